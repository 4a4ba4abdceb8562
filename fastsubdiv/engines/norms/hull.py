"""Thin a set of vectors to the vertices of its symmetric convex hull."""

from collections.abc import Generator, Iterator

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.engines.norms.engine import Problem, Stepwise
from fastsubdiv.engines.radius.growth import spanning_rows
from fastsubdiv.kernels.norms import rounding
from fastsubdiv.kernels.radius import hulls, simplex
from fastsubdiv.kernels.runtime.vectors import SHORT, round_up

_MOST_VERTICES = 20_000  # a level with more takes seconds
_CROWDED = 500  # vertices from which the other engines are called in
_START_SECONDS = 0.005  # a handicap, since most masks are pruned before a hull would pay
_FLAT = 2e-15  # a direction in which the hull is thinner than this is rounding
_INSIDE = 1 + 1e-14  # the absolute sum of weights up to which a vector counts as inside
_GREATEST_LOSS = 1e-12  # relative; a vector that its weights miss by more is kept after all
_SLICE = 200_000_000  # multiply-adds
_SECONDS = 2e-10  # that one of them is reckoned to take
_CALL_SECONDS = 1e-4  # and the Python around a slice


def _absorb(points: Floats) -> Generator[float, None, tuple[Integers, Integers, Floats]]:
    """Add points to the unit ball, yielding the cost of each slice.

    Returns the vertex that each became, or -1 there and its support and weights.
    """
    count, size = points.shape
    lp, queue = (
        simplex.new_simplex(size, count + size, count),
        hulls.new_queue(size, count, count + size),
    )
    rows = np.zeros((count, round_up(size, SHORT)))
    rows[:, :size] = points
    while queue.state[hulls.SETTLED] < count:
        before = int(lp.state[simplex.WORK])
        hulls.absorb(lp, queue, rows, size, _INSIDE, _GREATEST_LOSS / 8, before + _SLICE)
        yield _CALL_SECONDS + (lp.state[simplex.WORK] - before) * _SECONDS
    return queue.became, queue.support.reshape(count, size), queue.weights[::2].reshape(count, size)


def thin(points: Floats) -> Generator[float, None, tuple[Floats, float]]:
    """The rows to keep, and a bound on the 1-distance of any other from their hull."""
    top = float(np.abs(points).sum(axis=1).max())
    unit = points / (top or 1.0)
    frame = spanning_rows(unit, _FLAT)
    others = np.delete(np.arange(len(points)), frame)
    if not frame or not len(others):
        return points[frame or [0]], 0.0
    # In the frame's coordinates the hull is well rounded, however flat it is in truth.
    orthogonal, triangular = np.linalg.qr(unit[frame].T)
    coordinates = np.linalg.solve(triangular, (unit[others] @ orthogonal).T).T
    became, support, weights = yield from _absorb(coordinates)
    added = became >= 0
    rows = np.concatenate([frame, others[added][np.argsort(became[added])]])
    inside, weights = others[~added], weights[~added]
    mixtures = np.einsum("pj,pji->pi", weights, points[rows[support[~added]]])
    costs, gamma = np.abs(weights).sum(axis=1), rounding.gamma(points.shape[1])
    losses = np.abs(points[inside] - mixtures).sum(axis=1)
    losses += top * (np.maximum(costs - 1, 0) + gamma * (2 * costs + 1))
    safe = losses <= _GREATEST_LOSS * top
    return points[np.concatenate([rows, inside[~safe]])], float(losses[safe].max(initial=0.0))


class Hull(Stepwise):
    """Keeps only the vertices of the symmetric convex hull of each level's vectors."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._size = problem.matrices.shape[2]
        self._vertices = [np.eye(1, self._size) for _ in problem.matrices]
        self._dropped = np.zeros(problem.last + 1)

    def bid(self, known: int) -> float:
        # It is of no use until it has caught up, and hulls are small only in few dimensions.
        catching_up = self.spent * (known + 1) / (self.level + 1)
        return (_START_SECONDS + catching_up) * max(1.0, self._size / 4) ** 2

    @property
    def stalled(self) -> bool:
        return not self.alive or sum(map(len, self._vertices)) > _CROWDED

    def _run(self, known: int) -> Iterator[float]:
        level = self.level + 1
        images = [
            (vertices @ matrices.transpose(0, 2, 1)).reshape(-1, self._size)
            for vertices, matrices in zip(self._vertices, self.problem.matrices)
        ]
        value = max(float(np.abs(points).sum(axis=1).max()) for points in images)
        carried = self._dropped[1:level] @ self.ledger.upper[level - 1 : 0 : -1]
        self._record(level, value, value + 1.001 * float(carried))
        for scheme, points in enumerate(images if self.alive else []):
            self._vertices[scheme], loss = yield from thin(points)
            self._dropped[level] = max(self._dropped[level], loss)
        self.alive &= sum(map(len, self._vertices)) < _MOST_VERTICES
