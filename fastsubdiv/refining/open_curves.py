"""Open curves that keep their end points."""

import math

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.mask import Mask
from fastsubdiv.refining.axes import along_axes

_SAME_PLACE = 1e-6  # of a refined step: a point so near an end gives way to the end point


def keeping_ends(mask: Mask, data: Floats, levels: int) -> Floats:
    """Control point j belongs at the parameter j, and the result runs from 0 to the last one."""
    if len(data) < 2:
        raise MaskError("a curve that keeps its ends needs at least 2 points")
    if levels == 0:
        return data
    a, m, last = np.asarray(mask), mask.arity, len(data) - 1
    support, centre = (len(a) - 1) / (m - 1), np.arange(len(a)) @ a / (m * (m - 1))
    margin = math.ceil(support + abs(centre)) + 1
    limits.fits_memory(32 * margin * data[0].size, "continuing the data past its ends")
    margins = [(margin, margin)] + [(0, 0)] * (data.ndim - 1)
    continued = np.pad(data, margins, "reflect", reflect_type="odd")
    with np.errstate(over="ignore", invalid="ignore"):
        fine = along_axes(mask, continued, levels, False, "zero")[1]
    # As in `basic_limit`, refined point i belongs at (i + centre) / m^levels - centre.
    steps = m**levels
    start = (margin + centre) * steps - centre
    stop = start + last * steps
    inside = np.arange(math.floor(start + _SAME_PLACE) + 1, math.ceil(stop - _SAME_PLACE))
    curve = fine[inside]
    # A symmetric scheme passes through the ends. Any other is bent onto them, within its reach.
    for point, place, reach in ((data[0], start, support - centre), (data[-1], stop, centre)):
        before, part = math.floor(place), place % 1
        with np.errstate(over="ignore", invalid="ignore"):
            miss = point - ((1 - part) * fine[before] + part * fine[before + 1])
            length = steps * min(last, max(reach - 1, 1))
            curve += np.multiply.outer(_fading(np.abs(inside - place) / length), miss)
    return np.concatenate([data[:1], curve, data[-1:]])


def _fading(x: Floats) -> Floats:
    """1 at 0 and 0 from 1 on, with every derivative, so that bending costs no smoothness."""
    weights, near = np.zeros_like(x), x < 1
    weights[near] = np.exp(x[near] / (x[near] - 1))
    return weights
