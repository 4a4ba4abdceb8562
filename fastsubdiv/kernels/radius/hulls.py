"""A queue of points, each of which is found inside a hull or becomes one of its vertices."""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.radius import simplex
from fastsubdiv.kernels.radius.simplex import (
    COUNT,
    DIM,
    GROUP,
    HEIGHT,
    PARTS,
    POINT,
    WEIGHTS,
    WORK,
    Points,
    Simplex,
)
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import SHORT, fma, load, magnitude, splat, store, total

QUEUED, SETTLED = range(2)  # entries of `Queue.state`


class Queue(NamedTuple):
    """A point becomes the vertex `became`, or keeps -1 there and gets its weights."""

    points: Points
    state: Integers
    became: Integers
    sources: Integers  # for each vertex, the point that it was
    support: Integers  # [point, place in the basis], flat
    weights: Floats  # [point, place in the basis, part], flat


def new_queue(dim: int, capacity: int, vertices: int) -> Queue:
    return Queue(
        simplex.new_points(dim, capacity),
        np.zeros(2, dtype=np.int64),
        np.zeros(capacity, dtype=np.int64),
        np.zeros(vertices, dtype=np.int64),
        np.zeros(capacity * dim, dtype=np.int64),
        np.zeros(capacity * dim * 2),
    )


@routine
def enqueue(lp: Simplex, queue: Queue, source: Floats, start: int) -> None:
    index = queue.state[QUEUED]
    simplex.put(queue.points, index, source, start, lp.state[DIM], lp.state[HEIGHT])
    queue.became[index] = -1
    queue.state[QUEUED] += 1


@routine
def _withdraw(lp: Simplex, queue: Queue, point: int) -> None:
    """Keep a point from being priced again."""
    dim = lp.state[DIM]
    for i in range(dim):
        queue.points.table[(point // GROUP * dim + i) * GROUP + point % GROUP] = 0.0


@routine
def subtract_mixture(lp: Simplex, queue: Queue, point: int, rest: Floats) -> None:
    """Take Σ w_j v_j, with the point's weights, from the start of `rest`."""
    dim, height, rows = lp.state[DIM], lp.state[HEIGHT], lp.vertices.rows
    for i in range(0, height, SHORT):
        value = load(rest, i, SHORT)
        for at in range(point * dim, (point + 1) * dim):
            vertex = load(rows, queue.support[at] * height + i, SHORT)
            value = fma(splat(-queue.weights[2 * at], SHORT), vertex, value)
        store(rest, i, value)
    for at in range(point * dim, (point + 1) * dim if lp.state[PARTS] == 2 else 0):
        first, imaginary = queue.support[at] * height, queue.weights[2 * at + 1]
        for i in range(dim // 2):
            rest[i] += imaginary * rows[first + dim // 2 + i]
            rest[dim // 2 + i] -= imaginary * rows[first + i]


@routine
def _misses_by(lp: Simplex, queue: Queue, point: int) -> float:
    """Keep the weights, and return the 1-norm of what they leave of the point."""
    dim, height = lp.state[DIM], lp.state[HEIGHT]
    for i in range(dim):
        at, weight = point * dim + i, lp.work[WEIGHTS * height + i]
        queue.support[at] = lp.basis[i]
        queue.weights[2 * at] = weight * lp.phases[2 * i]
        queue.weights[2 * at + 1] = weight * lp.phases[2 * i + 1]
    subtract_mixture(lp, queue, point, lp.work)
    sums = splat(0.0, SHORT)
    for i in range(0, height, SHORT):
        sums = sums + magnitude(load(lp.work, POINT * height + i, SHORT))
    return float(total(sums))


@routine
def settle_next(lp: Simplex, queue: Queue, limit: float, tolerance: float) -> None:
    """Settle the first open point, or add one vertex on the way. There must be room for it.

    If the point is outside, the vertex is the queued point furthest in the separating direction
    (Clarkson's rule), so that few vertices are added in vain.
    """
    current, height, rows = queue.state[SETTLED], lp.state[HEIGHT], queue.points.rows
    chosen = current
    for attempt in range(2 if queue.became[current] < 0 else 0):
        for i in range(0, height, SHORT):
            store(lp.work, POINT * height + i, load(rows, current * height + i, SHORT))
        simplex.solve(lp, POINT, WEIGHTS)
        _withdraw(lp, queue, current)
        if not simplex.inside(lp, limit):
            groups = (queue.state[QUEUED] + GROUP - 1) // GROUP
            furthest = simplex.price(lp, queue.points.table, current // GROUP, groups)
            chosen = furthest if lp.scores[furthest] > simplex.cost(lp) ** 2 else current
        elif _misses_by(lp, queue, current) <= tolerance:
            break
        elif attempt == 0:  # the inverse has drifted
            simplex.restart(lp)
            continue
        _withdraw(lp, queue, chosen)
        queue.became[chosen], queue.sources[lp.state[COUNT]] = lp.state[COUNT], chosen
        simplex.add_vertex(lp, rows, chosen * height)
        break
    if chosen == current:
        queue.state[SETTLED] += 1


@kernel
def absorb(
    lp: Simplex, queue: Queue, points: Floats, size: int, limit: float, tolerance: float, stop: int
) -> None:
    """Add rows of `size` coordinates to the unit ball's hull, until `state[WORK]` reaches `stop`.

    A later call carries on.
    """
    if lp.state[COUNT] == 0:
        simplex.begin(lp, size, 1, 1.0)
        for point in range(len(points)):
            enqueue(lp, queue, points, point * points.shape[1])
    while queue.state[SETTLED] < len(points) and lp.state[WORK] < stop:
        settle_next(lp, queue, limit, tolerance)
