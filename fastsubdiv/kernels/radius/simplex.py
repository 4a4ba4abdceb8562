"""Membership in a symmetric convex hull, by a small simplex method.

A point c lies in the hull of ±v_j when some weights with Σ w_j v_j = c have Σ |w_j| <= 1. Signs are
free, so every basis is feasible: no first phase is needed, and each program starts from the last
one's basis. With two parts, the coordinates are real and imaginary parts and the weights complex:
pricing then also chooses a phase.

Nothing here is trusted. Callers bound the residual of the weights that it finds.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.runtime.jit import routine
from fastsubdiv.kernels.runtime.vectors import (
    SHORT,
    aligned,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    round_up,
    signs,
    splat,
    store,
    tag_of,
    tagged,
    total,
    where_above,
)

GROUP = 32  # points are stored as [group, coordinate, point], and priced a group at a time
# Entries of `Simplex.state`: coordinates; those padded to whole vectors; 1 or 2 parts;
# vertices; multiply-adds done.
DIM, HEIGHT, PARTS, COUNT, WORK = range(5)
# Rows of `Simplex.work`.
POINT, WEIGHTS, DUAL, _TWISTED, _COLUMN, _CHANGE, _RATIOS = range(7)
_POOL = 2 * GROUP  # promising vertices: a larger pool saves full pricings, and costs each pivot
_POOLED_FROM = 4 * _POOL  # vertices from which a pool pays
_SMALLEST_PIVOT = 1e-9  # a smaller one would ruin the inverse
_FLAT_SLOPE = -1e-13  # a cost that falls more slowly than this is rounding
_NEVER = -1e300  # in place of a ratio; they are stored negated, so that the largest is the nearest
_PIVOT_WORK = 600  # multiply-adds that a pivot's scalar steps are worth


class Points(NamedTuple):
    """The same points twice: by groups for pricing, and one a row. Both are flat."""

    table: Floats
    rows: Floats


class Simplex(NamedTuple):
    """The first vertices are `frame[0]` times the unit vectors: a basis that is always at hand."""

    vertices: Points
    state: Integers
    frame: Floats
    inverse: Floats  # column after column
    basis: Integers
    phases: Floats  # [place in the basis, part]
    work: Floats
    pool: Floats
    pooled: Integers
    scores: Floats


def new_points(dim: int, capacity: int) -> Points:
    return Points(
        aligned(round_up(capacity, GROUP) * dim), aligned(capacity * round_up(dim, SHORT))
    )


def new_simplex(dim: int, vertices: int, priced: int) -> Simplex:
    """Room for up to `dim` coordinates, and to price `priced` points at once."""
    height = round_up(dim, SHORT)
    return Simplex(
        new_points(dim, vertices),
        np.zeros(5, dtype=np.int64),
        np.zeros(1),
        aligned(dim * height),
        np.zeros(height, dtype=np.int64),
        np.zeros(2 * height),
        aligned(7 * height),
        aligned(_POOL * dim),
        np.zeros(_POOL, dtype=np.int64),
        aligned(round_up(max(vertices, priced, _POOL), GROUP)),
    )


@routine
def put(points: Points, index: int, source: Floats, start: int, dim: int, height: int) -> None:
    """Make `source[start:]` the last of the points."""
    first = index // GROUP * dim * GROUP
    if index % GROUP == 0:
        for i in range(dim):
            store(points.table, first + i * GROUP, splat(0.0, GROUP))
    for i in range(dim):
        points.table[first + i * GROUP + index % GROUP] = peek(source, start + i)
    for i in range(0, height, SHORT):
        store(points.rows, index * height + i, load(source, start + i, SHORT))


@routine
def add_vertex(lp: Simplex, source: Floats, start: int) -> None:
    put(lp.vertices, lp.state[COUNT], source, start, lp.state[DIM], lp.state[HEIGHT])
    lp.state[COUNT] += 1


@routine
def begin(lp: Simplex, size: int, parts: int, frame: float) -> None:
    """Empty the hull, but for the frame."""
    height = (size * parts + SHORT - 1) // SHORT * SHORT
    lp.state[DIM], lp.state[HEIGHT], lp.state[PARTS] = size * parts, height, parts
    lp.state[COUNT], lp.frame[0] = 0, frame
    for i in range(0, 7 * height, SHORT):
        store(lp.work, i, splat(0.0, SHORT))
    for j in range(size):
        lp.work[j] = frame
        add_vertex(lp, lp.work, 0)
        lp.work[j] = 0.0
    restart(lp)


@routine
def restart(lp: Simplex) -> None:
    """Take the frame for the basis, which sheds the errors that the inverse has gathered."""
    dim, height = lp.state[DIM], lp.state[HEIGHT]
    size = dim // lp.state[PARTS]
    for i in range(0, dim * height, SHORT):
        store(lp.inverse, i, splat(0.0, SHORT))
    for j in range(dim):
        lp.inverse[j * height + j] = 1.0 / lp.frame[0]
        lp.basis[j] = j if j < size else j - size
        lp.phases[2 * j], lp.phases[2 * j + 1] = j < size, j >= size


@routine
def solve(lp: Simplex, source: int, target: int) -> None:
    """work[target] = inverse · work[source]"""
    dim, height = lp.state[DIM], lp.state[HEIGHT]
    for i in range(0, height, SHORT):
        value = splat(0.0, SHORT)
        for j in range(dim):
            entry = splat(peek(lp.work, source * height + j), SHORT)
            value = fma(load(lp.inverse, j * height + i, SHORT), entry, value)
        store(lp.work, target * height + i, value)


@routine
def cost(lp: Simplex) -> float:
    sums = splat(0.0, SHORT)
    for i in range(0, lp.state[HEIGHT], SHORT):
        sums = sums + magnitude(load(lp.work, WEIGHTS * lp.state[HEIGHT] + i, SHORT))
    return float(total(sums))


@routine
def _dual(lp: Simplex) -> None:
    """The functional that is ±1 on the basis, with the signs of the weights."""
    work, dim, height = lp.work, lp.state[DIM], lp.state[HEIGHT]
    for j in range(dim):
        value = splat(0.0, SHORT)
        for i in range(0, height, SHORT):
            sign = signs(load(work, WEIGHTS * height + i, SHORT))
            value = fma(load(lp.inverse, j * height + i, SHORT), sign, value)
        work[np.uint64(DUAL * height + j)] = total(value)
    for i in range(dim // 2 if lp.state[PARTS] == 2 else 0):
        work[_TWISTED * height + i] = work[DUAL * height + dim // 2 + i]
        work[_TWISTED * height + dim // 2 + i] = -work[DUAL * height + i]


@routine
def price(lp: Simplex, table: Floats, first: int, stop: int) -> int:
    """Score points by |dual · point|², and return the best. `first` and `stop` count groups."""
    dim, height, parts = lp.state[DIM], lp.state[HEIGHT], lp.state[PARTS]
    best, winner = -1.0, first
    for group in range(first, stop):
        score = splat(0.0, GROUP)
        for part in range(parts):
            dot = splat(0.0, GROUP)
            for i in range(dim):
                weight = splat(peek(lp.work, (DUAL + part) * height + i), GROUP)
                dot = fma(load(table, (group * dim + i) * GROUP, GROUP), weight, dot)
            score = fma(dot, dot, score)
        store(lp.scores, group * GROUP, score)
        top = largest(tagged(score, 0))
        winner = group if top > best else winner
        best = top if top > best else best
    lp.state[WORK] += (stop - first) * dim * GROUP * parts
    return int(winner * GROUP + tag_of(best) % GROUP)


@routine
def _enter(lp: Simplex, vertex: int) -> tuple[float, float]:
    """Make the column of a vertex that is turned towards the dual, and return that phase."""
    work, rows, dim, height = lp.work, lp.vertices.rows, lp.state[DIM], lp.state[HEIGHT]
    along, across = splat(0.0, SHORT), splat(0.0, SHORT)
    for i in range(0, height, SHORT):
        entries = load(rows, vertex * height + i, SHORT)
        along = fma(entries, load(work, DUAL * height + i, SHORT), along)
        across = fma(entries, load(work, _TWISTED * height + i, SHORT), across)
    real, imaginary = np.copysign(1.0, total(along)), 0.0
    if lp.state[PARTS] == 2:
        length = np.sqrt(total(along) ** 2 + total(across) ** 2)
        real, imaginary = total(along) / length, total(across) / length
    for i in range(0, height, SHORT):
        entries = load(rows, vertex * height + i, SHORT)
        store(work, _COLUMN * height + i, entries * splat(real, SHORT))
    for i in range(dim // 2 if lp.state[PARTS] == 2 else 0):
        work[_COLUMN * height + i] -= imaginary * rows[vertex * height + dim // 2 + i]
        work[_COLUMN * height + dim // 2 + i] += imaginary * rows[vertex * height + i]
    return real, imaginary


@routine
def _leaving(lp: Simplex) -> int:
    """The cost is piecewise linear in the step. Pass its corners while it still falls."""
    work, dim, height = lp.work, lp.state[DIM], lp.state[HEIGHT]
    falls = splat(0.0, SHORT)
    for i in range(0, height, SHORT):
        weights = load(work, WEIGHTS * height + i, SHORT)
        towards = signs(weights) * load(work, _CHANGE * height + i, SHORT)
        falls = falls + towards
        ratios = splat(-1e-300, SHORT) - magnitude(weights) / towards
        ratios = where_above(towards, splat(_SMALLEST_PIVOT, SHORT), ratios, splat(_NEVER, SHORT))
        store(work, _RATIOS * height + i, tagged(ratios, i))
    slope, leaving, passed = 1.0 - total(falls), -1, 1.0
    while slope < _FLAT_SLOPE:
        nearest = splat(_NEVER, SHORT)
        for i in range(0, height, SHORT):
            ratios = load(work, _RATIOS * height + i, SHORT)
            nearest = larger(where_above(splat(passed, SHORT), ratios, ratios, nearest), nearest)
        passed = largest(nearest)
        if not passed > _NEVER / 2 or tag_of(passed) >= dim:
            break
        leaving = tag_of(passed)
        slope += 2.0 * abs(peek(work, _CHANGE * height + leaving))
        if peek(work, WEIGHTS * height + leaving) == 0.0:  # a zero that is passed changes its sign
            work[WEIGHTS * height + leaving] *= -1.0
    return leaving


@routine
def _pivot(lp: Simplex, vertex: int) -> bool:
    """Bring in a vertex as far as the cost falls, or return False."""
    work, inverse, dim, height = lp.work, lp.inverse, lp.state[DIM], lp.state[HEIGHT]
    real, imaginary = _enter(lp, vertex)
    solve(lp, _COLUMN, _CHANGE)
    leaving = _leaving(lp)
    if leaving < 0:
        return False
    reciprocal = 1.0 / peek(work, _CHANGE * height + leaving)
    step = abs(peek(work, WEIGHTS * height + leaving) * reciprocal)
    for i in range(0, height if step > 0.0 else 0, SHORT):
        change, at = load(work, _CHANGE * height + i, SHORT), WEIGHTS * height + i
        store(work, at, fma(splat(-step, SHORT), change, load(work, at, SHORT)))
    work[WEIGHTS * height + leaving] = step
    for j in range(dim):
        entry = peek(inverse, j * height + leaving) * reciprocal
        for i in range(0, height, SHORT):
            change, at = load(work, _CHANGE * height + i, SHORT), j * height + i
            store(inverse, at, fma(splat(-entry, SHORT), change, load(inverse, at, SHORT)))
        inverse[np.uint64(j * height + leaving)] = entry
    lp.basis[leaving] = vertex
    lp.phases[2 * leaving], lp.phases[2 * leaving + 1] = real, imaginary
    lp.state[WORK] += 4 * dim * height + _PIVOT_WORK
    return True


@routine
def _fill_pool(lp: Simplex) -> None:
    """Copy the best-scoring vertex of each of _POOL interleaved classes."""
    dim, height = lp.state[DIM], lp.state[HEIGHT]
    for slot in range(_POOL):
        best = slot
        for vertex in range(slot, lp.state[COUNT], _POOL):
            best = vertex if peek(lp.scores, vertex) > peek(lp.scores, best) else best
        lp.pooled[slot] = best
        for i in range(dim):
            at = (slot // GROUP * dim + i) * GROUP + slot % GROUP
            lp.pool[np.uint64(at)] = peek(lp.vertices.rows, best * height + i)


@routine
def inside(lp: Simplex, limit: float) -> bool:
    """Pivot until the weights cost at most `limit`, or the dual shows that they cannot."""
    groups, pooled = (lp.state[COUNT] + GROUP - 1) // GROUP, False
    for _ in range(60 * lp.state[DIM] + 100):
        ratio = cost(lp) / limit
        if ratio <= 1.0:
            return True
        _dual(lp)
        vertex = -1
        if pooled:  # pricing the pool costs less than a pivot; pricing every vertex, far more
            slot = price(lp, lp.pool, 0, _POOL // GROUP)
            vertex = lp.pooled[slot] if lp.scores[slot] > ratio * ratio else -1
        if vertex < 0:
            vertex = price(lp, lp.vertices.table, 0, groups)
            if not lp.scores[vertex] >= ratio * ratio:
                return False
            pooled = groups * GROUP > _POOLED_FROM
            if pooled:
                _fill_pool(lp)
        if not _pivot(lp, vertex):
            return False
    return False
