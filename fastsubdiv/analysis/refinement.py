"""`refine`: apply a scheme to data."""

import math
from typing import Any, Literal, overload

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis import lattice_refinement
from fastsubdiv.analysis.differences import require_sum_rule
from fastsubdiv.analysis.lattice_refinement import Placed
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option, option_name
from fastsubdiv.masks.mask import Mask, MaskLike, as_mask

BOUNDARIES = ("trim", "zero", "keep")
_SAME_PLACE = 1e-6  # of a refined step: a point so near an end gives way to the end point


@overload
def refine(
    mask: MaskLike, points: Any, levels: int, *, positions: Literal[False] = False, **options: Any
) -> Floats: ...
@overload
def refine(
    mask: MaskLike, points: Any, levels: int, *, positions: Literal[True], **options: Any
) -> tuple[Floats, Floats]: ...
def refine(
    mask: MaskLike,
    points: Any,
    levels: int,
    *,
    closed: bool = False,
    boundary: str = "trim",
    positions: bool = False,
    **mask_options: Any,
) -> Floats | tuple[Floats, Floats]:
    """Apply (S f)[i] = Σ_j a[i - M j] f[j] to data, `levels` times.

    Parameters
    ----------
    points
        An array with a leading axis for each variable of the mask. Further axes, such as the
        coordinates of a curve's points, are carried along. Its first entry is f[0].
    closed
        Whether the data is periodic. The result is then the smallest box from index 0 that is a
        period: for M = m I, m times as long at each level.
    boundary
        For open data: ``"trim"`` keeps only the points that the data determines, and ``"zero"``
        takes the data to be zero outside and keeps the whole support. Unless M = m I, those points
        fill no box: the result is the smallest box around them, with NaN or 0 elsewhere.
        ``"keep"``, for curves, starts at the first point and ends at the last: the data is
        continued by reflection in its end points, refined, and cut off there. See docs/reports.md,
        "Open curves".
    positions
        Return a pair: the result, and the position M^-L i of each of its entries i, with the
        coordinates along the first axis. See docs/reports.md, "Lattices".

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.refine("chaikin", [0, 4, 8], 1).tolist()
    [1.0, 3.0, 5.0, 7.0]
    >>> fs.refine("chaikin", [0, 4, 8], 1, boundary="keep").tolist()
    [0.0, 1.0, 3.0, 5.0, 7.0, 8.0]

    The convention is in docs/mathematics.md, "The test".
    """
    levels = limits.whole_number(levels, "levels", 0, limits.LEVEL)
    limits.one_of(boundary, option_name("boundary"), BOUNDARIES)
    mask = as_mask(mask, mask_options)
    data = _data(points, mask.dim)
    if boundary == "keep" and not closed:
        if positions:
            raise MaskError(
                f"the ends of {option('boundary', 'keep')} have no {option('positions')}"
            )
        return _keeping_ends(mask, data, levels)
    first, data = _refined(mask, data, levels, closed, boundary)
    if not positions:
        return data
    return data, lattice_refinement.positions(mask.scaling, levels, first, data.shape[: mask.dim])


def _refined(mask: Mask, data: Floats, levels: int, closed: bool, boundary: str) -> Placed:
    with np.errstate(over="ignore", invalid="ignore"):
        if mask.has_symbol:
            return _along_axes(mask, data, levels, closed, boundary)
        if closed:
            return lattice_refinement.periodic(mask, data, levels)
        return lattice_refinement.bounded(mask, data, levels, trim=boundary == "trim")


def _along_axes(mask: Mask, data: Floats, levels: int, closed: bool, boundary: str) -> Placed:
    """For M = m I, under which a box stays a box."""
    a, m, shape = np.asarray(mask), mask.arity, data.shape[: mask.dim]
    for _ in range(levels):
        shape = tuple(_length(n, width, m, closed, boundary) for n, width in zip(shape, a.shape))
        if min(shape) < 1:
            cure = option("boundary", "keep" if mask.dim == 1 else "zero")
            raise MaskError(
                f"{min(data.shape[: mask.dim])} points are too few to refine as "
                f"open data: give more, or pass {option('closed')} or {cure}"
            )
        size = np.prod(shape + data.shape[mask.dim :], dtype=object)
        limits.fits_memory(32 * int(size), f"refining {levels} times")
    for _ in range(levels):
        data = _step(mask, a, data, closed, boundary)
    starts = lattice_refinement.offset_of(mask) + _cut(a.shape, m, boundary)
    return Placed(starts * (0 if closed else (m**levels - 1) // (m - 1)), data)


def _keeping_ends(mask: Mask, data: Floats, levels: int) -> Floats:
    """Control point j belongs at the parameter j, and the result runs from 0 to the last one."""
    mask.require_univariate(option("boundary", "keep"))
    require_sum_rule(mask)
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
    fine = refine(mask, continued, levels, boundary="zero")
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


def _data(points: Any, dim: int) -> Floats:
    try:
        data = np.array(points)
        data = data if data.dtype.kind == "c" else data.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise MaskError("points must be a regular array of numbers") from None
    if data.ndim < dim or not data.size:
        raise MaskError(f"points must be an array of {dim} or more axes that is not empty")
    if not np.isfinite(data).all():
        raise MaskError(f"point {np.argwhere(~np.isfinite(data))[0][0] + 1} is not finite")
    return data


def _length(count: int, width: int, arity: int, closed: bool, boundary: str) -> int:
    if closed:
        return arity * count
    return (
        arity * (count - 1) + width if boundary == "zero" else arity * count - max(width - arity, 0)
    )


def _cut(widths: tuple[int, ...], arity: int, boundary: str) -> list[int]:
    """How many entries a step drops at the start of each axis."""
    return [0 if boundary == "zero" else max(width - arity, 0) for width in widths]


def _step(mask: Mask, a: Floats, data: Floats, closed: bool, boundary: str) -> Floats:
    m, counts, axes = mask.arity, data.shape[: mask.dim], tuple(range(mask.dim))
    full = [m * n if closed else m * (n - 1) + max(width, m) for n, width in zip(counts, a.shape)]
    result = np.zeros((*full, *data.shape[mask.dim :]), dtype=data.dtype)
    for place in np.argwhere(a):
        weight = a[tuple(place)]
        if closed:
            turns, coset = np.divmod(place + mask.offset, m)
            result[tuple(slice(e, None, m) for e in coset)] += weight * np.roll(data, turns, axes)
        else:
            result[tuple(slice(i, i + m * (n - 1) + 1, m) for i, n in zip(place, counts))] += (
                weight * data
            )
    if closed:
        return result
    starts = _cut(a.shape, m, boundary)
    lengths = [_length(n, width, m, False, boundary) for n, width in zip(counts, a.shape)]
    return result[tuple(slice(start, start + n) for start, n in zip(starts, lengths))]


def basic_limit(mask: Mask, levels: int) -> tuple[list[Floats], Floats]:
    """A single 1 refined, and for each variable the positions at which its values belong."""
    if not mask.has_symbol:
        return lattice_refinement.sampled_limit(mask, levels)
    values = refine(mask, np.ones((1,) * mask.dim), levels, boundary="zero")
    a, m, positions = np.asarray(mask), mask.arity, []
    for axis, offset in enumerate(np.atleast_1d(mask.offset)):
        # Each level moves the grid by the mask's first moment; this leaves linear data in place.
        moment = (np.indices(a.shape)[axis] * a).sum() / a.sum()
        positions.append(
            (np.arange(values.shape[axis]) + moment / (m - 1)) / m**levels + offset / (m - 1)
        )
    return positions, values
