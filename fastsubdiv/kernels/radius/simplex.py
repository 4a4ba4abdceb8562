"""Membership in a symmetric convex hull, by a small simplex method.

A point c lies in the hull of ±v_j when some weights with Σ w_j v_j = c have Σ |w_j| <= 1. Signs are
free, so every basis is feasible and no first phase is needed. With `parts = 2` the coordinates are
real and imaginary parts, and the weights are complex: pricing then also chooses a phase.

Nothing here is trusted. Callers bound the residual of the weights that it returns.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import (
    SHORT,
    aligned,
    fma,
    largest,
    load,
    round_up,
    splat,
    store,
)
from fastsubdiv.kernels.runtime.vectors import total as lane_total

GROUP = 32  # points are stored as [group, coordinate, point], and priced a group at a time
# Entries of `Hull.state`: vertices, candidates settled, multiply-adds done.
COUNT, SETTLED, WORK = range(3)
_POOL = 2 * GROUP
_COLUMN, _WEIGHTS, _DUAL, _TWISTED, _CHANGE, _POINT, _RATIOS = range(7)


class Hull(NamedTuple):
    """The first vertices are `frame` times the unit vectors: every program starts from them."""

    vertices: Floats
    scales: Floats  # 1/|v|² for each vertex
    state: Integers
    parts: int
    frame: float
    inverse: Floats  # [j, i] is entry (i, j) of the inverse of the basis
    basis: Integers
    phases: Floats
    rows: Floats
    pool: Floats  # the most promising vertices, copied together
    pooled: Integers
    scores: Floats


class Candidates(NamedTuple):
    """Points to absorb. Each becomes the vertex `became`, or gets -1 there and its weights."""

    points: Floats
    became: Integers
    support: Integers
    weights: Floats


def grouped(points: Floats, capacity: int) -> Floats:
    """Rows of points in the kernel's layout."""
    dim = points.shape[1]
    result = aligned(round_up(capacity, GROUP) // GROUP, dim, GROUP)
    index = np.arange(len(points))
    result[index // GROUP, :, index % GROUP] = points
    return result


def new_hull(size: int, parts: int, frame: float, capacity: int) -> Hull:
    dim = size * parts
    height, capacity = round_up(dim, SHORT), round_up(capacity + size, GROUP)
    scales = aligned(capacity)
    scales[:size] = frame**-2
    return Hull(
        grouped(frame * np.eye(size, dim), capacity),
        scales,
        np.array([size, 0, 0]),
        parts,
        frame,
        aligned(dim, height),
        np.zeros(dim, dtype=np.int64),
        np.zeros((dim, 2)),
        aligned(7, height),
        aligned(_POOL // GROUP, dim, GROUP),
        np.zeros(_POOL, dtype=np.int64),
        aligned(capacity),
    )


def add_vertex(hull: Hull, point: Floats) -> int:
    vertex = int(hull.state[COUNT])
    hull.vertices[vertex // GROUP, :, vertex % GROUP] = point
    hull.scales[vertex] = 1.0 / (point @ point + 1e-300)
    hull.state[COUNT] += 1
    return vertex


def new_candidates(points: Floats) -> Candidates:
    count, dim = points.shape
    return Candidates(
        grouped(points, count),
        np.full(count, -1),
        np.zeros((count, dim), dtype=np.int64),
        np.zeros((count, dim, 2)),
    )


@routine
def _price(hull: Hull, points: Floats, first: int, stop: int, scaled: bool) -> int:
    """Score points by |dual · point|², and return the best. `first` and `stop` count groups."""
    rows, dim = hull.rows, points.shape[1]
    if hull.parts == 2:
        for i in range(dim // 2):
            rows[_TWISTED, i] = rows[_DUAL, dim // 2 + i]
            rows[_TWISTED, dim // 2 + i] = -rows[_DUAL, i]
    best, winner = -1.0, first
    for group in range(first, stop):
        score = splat(0.0, GROUP)
        for part in range(hull.parts):
            dot = splat(0.0, GROUP)
            for i in range(dim):
                entries = load(points, (group * dim + i) * GROUP, GROUP)
                dot = fma(entries, splat(rows[_DUAL + part, i], GROUP), dot)
            score = fma(dot, dot, score)
        if scaled:
            score = score * load(hull.scales, group * GROUP, GROUP)
        store(hull.scores, group * GROUP, score)
        top = largest(score)
        if top > best:
            best, winner = top, group
    hull.state[WORK] += (stop - first + 2) * dim * GROUP * hull.parts
    for point in range(winner * GROUP, (winner + 1) * GROUP):
        if hull.scores[point] == best:
            return point
    return winner * GROUP


@routine
def _solve(hull: Hull, source: int, target: int) -> None:
    """rows[target] = inverse · rows[source]"""
    dim, height = hull.inverse.shape
    for i in range(0, height, SHORT):
        value = splat(0.0, SHORT)
        for j in range(dim):
            entry = splat(hull.rows[source, j], SHORT)
            value = fma(load(hull.inverse, j * height + i, SHORT), entry, value)
        store(hull.rows, target * height + i, value)


@routine
def _dual(hull: Hull) -> float:
    """Price the basis at the signs of its weights, and return their absolute sum."""
    rows = hull.rows
    dim, height = hull.inverse.shape
    cost = 0.0
    for i in range(dim):
        rows[_RATIOS, i] = np.copysign(1.0, rows[_WEIGHTS, i])
        cost += abs(rows[_WEIGHTS, i])
    for j in range(dim):
        value = splat(0.0, SHORT)
        for i in range(0, height, SHORT):
            signs = load(rows, _RATIOS * height + i, SHORT)
            value = fma(load(hull.inverse, j * height + i, SHORT), signs, value)
        rows[_DUAL, j] = lane_total(value)
    return cost


@routine
def _pivot(hull: Hull, vertex: int) -> bool:
    """Bring in a vertex, turned towards the dual, as far as the cost falls; or return False."""
    rows, inverse = hull.rows, hull.inverse
    dim, height = inverse.shape
    group, lane = vertex // GROUP, vertex % GROUP
    real, imaginary = 0.0, 0.0
    for i in range(dim):
        rows[_CHANGE, i] = hull.vertices[group, i, lane]
        real += rows[_CHANGE, i] * rows[_DUAL, i]
        imaginary += rows[_CHANGE, i] * rows[_TWISTED, i]
    length = np.sqrt(real * real + imaginary * imaginary)
    if not length > 0.0:
        return False
    real, imaginary = real / length, imaginary / length
    for i in range(dim):
        rows[_COLUMN, i] = real * rows[_CHANGE, i]
    for i in range(dim // 2 * (hull.parts - 1)):
        rows[_COLUMN, i] -= imaginary * rows[_CHANGE, dim // 2 + i]
        rows[_COLUMN, dim // 2 + i] += imaginary * rows[_CHANGE, i]
    _solve(hull, _COLUMN, _CHANGE)

    # The cost is piecewise linear in the step. Pass its corners while it still falls.
    slope = 1.0
    for i in range(dim):
        towards = np.copysign(1.0, rows[_WEIGHTS, i]) * rows[_CHANGE, i]
        slope -= towards
        rows[_RATIOS, i] = abs(rows[_WEIGHTS, i]) / towards if towards > 1e-9 else np.inf
    leaving, step = -1, 0.0
    while slope < -1e-13:
        nearest, distance = -1, np.inf
        for i in range(dim):
            if rows[_RATIOS, i] < distance:
                nearest, distance = i, rows[_RATIOS, i]
        if nearest < 0:
            break
        leaving, step = nearest, distance
        rows[_RATIOS, leaving] = np.inf
        if step == 0.0:  # a zero weight that is passed changes its sign all the same
            rows[_WEIGHTS, leaving] = -rows[_WEIGHTS, leaving]
        slope += 2.0 * abs(rows[_CHANGE, leaving])
    if leaving < 0:
        return False

    if step > 0.0:
        for i in range(dim):
            rows[_WEIGHTS, i] -= step * rows[_CHANGE, i]
    rows[_WEIGHTS, leaving] = step
    reciprocal = 1.0 / rows[_CHANGE, leaving]
    for j in range(dim):
        entry = inverse[j, leaving] * reciprocal
        for i in range(0, height, SHORT):
            at = j * height + i
            change = load(rows, _CHANGE * height + i, SHORT)
            store(inverse, at, fma(splat(-entry, SHORT), change, load(inverse, at, SHORT)))
        inverse[j, leaving] = entry
    hull.basis[leaving] = vertex
    hull.phases[leaving, 0], hull.phases[leaving, 1] = real, imaginary
    hull.state[WORK] += 8 * dim * height + 2000
    return True


@routine
def _start(hull: Hull) -> None:
    """Express the point in the frame, then bring in the vertex that is most nearly parallel."""
    dim, height = hull.inverse.shape
    size = dim // hull.parts
    for j in range(dim):
        for i in range(0, height, SHORT):
            store(hull.inverse, j * height + i, splat(0.0, SHORT))
        hull.inverse[j, j] = 1.0 / hull.frame
        hull.basis[j] = j % size
        hull.phases[j, 0], hull.phases[j, 1] = j < size, j >= size
        hull.rows[_WEIGHTS, j] = hull.rows[_POINT, j] / hull.frame
        hull.rows[_DUAL, j] = hull.rows[_POINT, j]
    groups = (hull.state[COUNT] + GROUP - 1) // GROUP
    _pivot(hull, _price(hull, hull.vertices, 0, groups, True))


@routine
def _fill_pool(hull: Hull, groups: int) -> None:
    """Copy the best-scoring vertex of each of _POOL interleaved classes."""
    for slot in range(_POOL):
        best = slot
        for vertex in range(slot, groups * GROUP, _POOL):
            if hull.scores[vertex] > hull.scores[best]:
                best = vertex
        hull.pooled[slot] = best
        for i in range(hull.pool.shape[1]):
            hull.pool[slot // GROUP, i, slot % GROUP] = hull.vertices[
                best // GROUP, i, best % GROUP
            ]


@routine
def _inside(hull: Hull, limit: float) -> bool:
    """Pivot until the cost is within the limit, or the dual shows that it cannot be."""
    groups = (hull.state[COUNT] + GROUP - 1) // GROUP
    pooled = False
    for _ in range(60 * len(hull.basis) + 100):
        cost = _dual(hull)
        if cost <= limit:
            return True
        if pooled:  # pricing the pool costs less than a pivot; pricing every vertex, far more
            slot = _price(hull, hull.pool, 0, _POOL // GROUP, False)
            if hull.scores[slot] * limit**2 > cost**2 and _pivot(hull, hull.pooled[slot]):
                continue
        vertex = _price(hull, hull.vertices, 0, groups, False)
        if not hull.scores[vertex] * limit**2 >= cost**2:
            return False
        if groups * GROUP > 4 * _POOL:
            _fill_pool(hull, groups)
            pooled = True
        if not _pivot(hull, vertex):
            return False
    return False


@kernel
def absorb(hull: Hull, candidates: Candidates, limit: float, stop: int) -> None:
    """Settle candidates from `state[SETTLED]` on, until `state[WORK]` reaches `stop`.

    When one is outside, the vertex that is added is the candidate furthest in the separating
    direction (Clarkson's rule), so that few vertices are added in vain. There must be room for all.
    """
    points, became, state = candidates.points, candidates.became, hull.state
    dim = len(hull.basis)
    while state[SETTLED] < len(became) and state[WORK] < stop:
        current = state[SETTLED]
        if became[current] < 0:
            for i in range(dim):
                hull.rows[_POINT, i] = points[current // GROUP, i, current % GROUP]
                points[current // GROUP, i, current % GROUP] = 0.0
            _start(hull)
        while became[current] < 0 and not _inside(hull, limit):
            cost = _dual(hull)
            chosen = _price(hull, points, current // GROUP, len(points), False)
            if not hull.scores[chosen] > cost * cost:
                chosen = current
            vertex, square = state[COUNT], 1e-300
            for i in range(dim):
                entry = points[chosen // GROUP, i, chosen % GROUP]
                entry = hull.rows[_POINT, i] if chosen == current else entry
                points[chosen // GROUP, i, chosen % GROUP] = 0.0
                hull.vertices[vertex // GROUP, i, vertex % GROUP] = entry
                square += entry * entry
            hull.scales[vertex] = 1.0 / square
            became[chosen] = vertex
            state[COUNT] += 1
        if became[current] < 0:
            for i in range(dim):
                candidates.support[current, i] = hull.basis[i]
                for part in range(2):
                    weight = hull.rows[_WEIGHTS, i] * hull.phases[i, part]
                    candidates.weights[current, i, part] = weight
        state[SETTLED] += 1
