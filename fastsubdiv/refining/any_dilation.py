"""Refinement with any dilation M, under which a box of data does not stay a box."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat, fmpz_mat

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.numbers import floats, objects
from fastsubdiv.arrays import Floats, Integers, Objects
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.mask import Mask

Shape = tuple[int, ...]
_BYTES_A_NUMBER, _BYTES_AN_INDEX = 32, 48  # with the copies that a step makes
_SAMPLES = {1: 4096, 2: 160}  # the most along an axis of a picture


class Placed(NamedTuple):
    """A box of values, and the index of its first entry in integers of any size."""

    first: Objects
    values: Floats


def offset_of(mask: Mask) -> Objects:
    return np.atleast_1d(np.array(mask.offset, dtype=object))


def bounded(mask: Mask, data: Floats, levels: int, *, trim: bool) -> Placed:
    """The smallest box around the support or, with `trim`, around what the data determines."""
    a, dilation, dim = np.asarray(mask), mask.scaling, mask.dim
    given, carried = data.shape[:dim], data.shape[dim:]
    for shape in itertools.islice(support_shapes(mask, given), levels):
        _require_memory(shape, carried, levels)
    taps = np.argwhere(a)
    rule_sizes = np.bincount(dilation.cosets(taps), minlength=dilation.count)
    first = np.zeros(dim, dtype=object)
    points, values = grid_points(given), data.reshape(-1, *carried)
    for _ in range(levels):
        images = points @ dilation.matrix.T
        low = images.min(axis=0)
        shape = tuple(images.max(axis=0) - low + a.shape)
        places = np.ravel_multi_index(tuple((images - low).T), shape)
        sums = np.zeros((math.prod(shape), *carried), dtype=data.dtype)
        terms = np.zeros(len(sums), dtype=np.int32)
        for tap in taps:
            targets = places + np.ravel_multi_index(tuple(tap), shape)
            sums[targets] += a[tuple(tap)] * values
            terms[targets] += 1
        points, values = np.argwhere(terms.reshape(shape)), sums[terms > 0]
        if trim:  # a point is determined if every term of its rule was there
            complete = terms[terms > 0] == rule_sizes[dilation.cosets(points + low)]
            points, values = points[complete], values[complete]
        if not len(points):
            raise MaskError(
                f"{' × '.join(map(str, given))} points are too few to refine as open data: give "
                f"more, or pass {option('closed')} or {option('boundary', 'zero')}"
            )
        first = dilation.matrix.astype(object) @ first + low.astype(object) + offset_of(mask)
    low = points.min(axis=0)
    shape = tuple(points.max(axis=0) - low + 1)
    box = np.full((*shape, *carried), np.nan if trim else 0, dtype=data.dtype)
    box[tuple((points - low).T)] = values
    return Placed(first + low.astype(object), box)


def support_shapes(mask: Mask, given: Shape) -> Iterator[Shape]:
    """The box around the support after 1, 2, ... levels. The widths of a sum of sets add up."""
    matrix, taps = (
        mask.scaling.matrix.astype(object),
        np.argwhere(np.asarray(mask)).T.astype(object),
    )
    power, widths = np.identity(mask.dim, dtype=object), np.ones(mask.dim, dtype=object)
    while True:
        widths = widths + np.ptp(power @ taps, axis=1)
        power = matrix @ power
        yield tuple(widths + np.abs(power) @ [length - 1 for length in given])


def periodic(mask: Mask, data: Floats, levels: int) -> Placed:
    """The smallest box from index 0 that is a period.

    Until the end only one point of each class is kept, as the boxes on the way may be far larger.
    """
    a, dilation, dim = np.asarray(mask), mask.scaling, mask.dim
    carried = data.shape[dim:]
    lattices = [_Periods(fmpz_mat(np.diag(data.shape[:dim]).tolist()))]
    for _ in range(levels):
        lattices.append(lattices[-1].times(dilation))
        _require_memory(lattices[-1].classes, carried, levels)
    box = lattices[-1].box()
    _require_memory(box, carried, levels)
    for coarse, fine in itertools.pairwise(lattices):
        start = fine.reduced(offset_of(mask)[None]).astype(np.int64)
        images = grid_points(coarse.classes) @ dilation.matrix.T + start
        values = data.reshape(-1, *carried)
        data = np.zeros((*fine.classes, *carried), dtype=data.dtype)
        for tap in np.argwhere(a):
            data[tuple(fine.reduced(images + tap).T)] += a[tuple(tap)] * values
    values = data[tuple(lattices[-1].reduced(grid_points(box)).T)]
    return Placed(np.zeros(dim, dtype=object), values.reshape(*box, *carried))


class _Periods:
    """The lattice that the rows of a matrix span. The box `classes` has one point of each class."""

    def __init__(self, rows: fmpz_mat) -> None:
        self.rows = rows.hnf()
        self.classes = tuple(int(self.rows[t, t]) for t in range(rows.nrows()))

    def times(self, dilation: Dilation) -> "_Periods":
        return _Periods(self.rows * fmpz_mat(dilation.matrix.T.tolist()))

    def box(self) -> Shape:
        """The least multiple of each unit vector that lies in the lattice."""
        return tuple(
            math.lcm(*(int(x.q) for x in row)) for row in fmpq_mat(self.rows).inv().tolist()
        )

    def reduced(self, points: Integers) -> Integers:
        for t, row in enumerate(self.rows.tolist()):
            points = points - np.outer(points[:, t] // self.classes[t], list(map(int, row)))
        return points


def _require_memory(shape: Shape, carried: Shape, levels: int) -> None:
    each = _BYTES_A_NUMBER * math.prod(carried) + _BYTES_AN_INDEX * len(shape)
    limits.fits_memory(each * math.prod(shape), f"refining {levels} times")


def positions(dilation: Dilation, levels: int, first: Objects, shape: Shape) -> Floats:
    """M^-L i for each index i of a box, with the coordinates along the first axis."""
    limits.fits_memory(_BYTES_A_NUMBER * len(shape) * math.prod(shape), "giving the positions")
    exact = fmpq_mat(dilation.matrix.tolist()).inv() ** levels
    inverse = objects(exact.entries(), (dilation.dim,) * 2)
    steps = grid_points(shape) @ floats(inverse).T
    return np.asarray((floats(inverse @ first) + steps).T.reshape(len(shape), *shape))


def sampled_limit(mask: Mask, levels: int) -> tuple[list[Floats], Floats]:
    """A single 1 refined, and interpolated linearly onto a grid along the axes.

    Entry i belongs at M^-L (i + c), where c is the limit function's centre of mass. That leaves
    linear data in place.
    """
    a, dim, matrix = np.asarray(mask), mask.dim, mask.scaling.matrix.astype(float)
    first, values = bounded(mask, np.ones((1,) * dim), levels, trim=False)
    shift = grid_points(a.shape).T @ a.ravel() / a.sum() + offset_of(mask).astype(float)
    origin = first.astype(float) + np.linalg.solve(matrix - np.identity(dim), shift)
    power = np.linalg.matrix_power(matrix, levels)
    inverse = np.linalg.matrix_power(np.linalg.inv(matrix), levels)
    places = (np.argwhere(values) + origin) @ inverse.T
    cell = np.abs(inverse).sum(axis=1)
    axes = list(map(_axis, places.min(axis=0) - cell, places.max(axis=0) + cell, [dim] * dim))
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return axes, _interpolated(values, grid @ power.T - origin)


def _axis(low: float, high: float, dim: int) -> Floats:
    """Multiples of a power of two, so that peaks at the integers are among them."""
    step = 2.0 ** math.ceil(math.log2((high - low) / _SAMPLES[dim]))
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=float) * step


def _interpolated(values: Floats, indices: Floats) -> Floats:
    """At real indices, given along the last axis, with zeros outside the array."""
    padded, result = np.pad(values, 1), np.zeros(indices.shape[:-1])
    below = np.floor(indices)
    for corner in grid_points((2,) * values.ndim):
        weights = (1 - np.abs(indices - below - corner)).prod(axis=-1)
        at = np.clip(below + corner + 1, 0, np.array(padded.shape) - 1).astype(int)
        result += weights * padded[tuple(np.moveaxis(at, -1, 0))]
    return result
