"""Engines find N_1, N_2, ... in slices of well under a second. These two cut the tree.

Costs are estimated from counts of work and never timed, so the same engine wins on every run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastsubdiv.analysis.hulls import thin
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels import pruned, rounding
from fastsubdiv.kernels.simd import SHORT, round_up

SLICE = 0.05
_TREE_BYTES = 256 << 20
_MOST_VERTICES = 20_000


class Problem(NamedTuple):
    coefficients: Floats
    table: Integers
    matrices: Floats  # [scheme, e, i, j]
    delta: float
    mirror: int
    last: int
    halt: float  # the pruned search pauses after a level that may be below this


class Engine:
    """Fills a ledger up to `level`. It stops being `alive` when it can go no further."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ledger = rounding.new_ledger(problem.last)
        self.gamma = rounding.gamma(problem.matrices.shape[2])
        self.level, self.spent, self.alive, self.out_of_range = 0, 0.0, True, False

    def bid(self, known: int) -> float:
        """The engine with the lowest bid runs next; `known` levels have been found by any."""
        return self.spent

    @property
    def stalled(self) -> bool:
        return not self.alive

    def advance(self, known: int) -> None:
        raise NotImplementedError

    def _record(self, level: int, value: float, ceiling: float) -> None:
        rounding.record_level(self.ledger, level, value, ceiling, self.gamma, self.problem.delta)
        self.level = max(self.level, level)
        if not (value > rounding.SMALLEST and self.ledger.upper[level] < rounding.LARGEST):
            self.alive, self.out_of_range = False, True


class Pruned(Engine):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = problem.matrices.shape[2]
        height = round_up(size, SHORT)
        self._node_cost = 3e-8 + 1e-10 * size * height
        self._largest = _TREE_BYTES // (8 * height + 40)
        self._tree = self._new_tree(min(4096, self._largest))

    def _new_tree(self, capacity: int) -> pruned.Tree:
        matrices = self.problem.matrices
        tree = pruned.new_tree(matrices.shape, self.problem.last, capacity)
        pruned.set_matrices(tree, matrices)
        return tree

    def advance(self, known: int) -> None:
        tree, problem = self._tree, self.problem
        stop = (
            tree.state[pruned.WORK] + 1 + int(min(SLICE, 1e-4 + self.spent / 2) / self._node_cost)
        )
        error = (self.gamma, problem.delta)
        status = pruned.resume(
            tree, self.ledger, problem.mirror, problem.last, stop, error, problem.halt
        )
        self.level = int(tree.state[pruned.LEVEL])
        self.spent = tree.state[pruned.WORK] * self._node_cost
        self.out_of_range = status == pruned.OUT_OF_RANGE
        if self.out_of_range or (status == pruned.FULL and len(tree.norms) >= self._largest):
            self.alive = False
        elif status == pruned.FULL:
            self._tree = self._new_tree(min(8 * len(tree.norms), self._largest))
            for name in ("vectors", "norms", "tags", "heads", "tops", "state"):
                getattr(self._tree, name)[: len(getattr(tree, name))] = getattr(tree, name)


class Stepwise(Engine):
    """An engine whose work is a generator of the costs of its slices."""

    _steps: Iterator[float] | None = None

    def _run(self, known: int) -> Iterator[float]:
        raise NotImplementedError

    def advance(self, known: int) -> None:
        self._steps = self._steps or self._run(known)
        cost = next(self._steps, None)
        if cost is None:
            self._steps = None
        self.spent += cost or 0.0


class Hull(Stepwise):
    """Keeps only the vertices of the symmetric convex hull of each level's vectors."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._size = problem.matrices.shape[2]
        self._vertices = [np.eye(1, self._size) for _ in problem.matrices]
        self._dropped = np.zeros(problem.last + 1)

    def bid(self, known: int) -> float:
        # Hulls have few vertices only in few dimensions.
        return (0.005 + self.spent) * max(1.0, self._size / 4) ** 2

    @property
    def stalled(self) -> bool:
        return not self.alive or sum(map(len, self._vertices)) > _MOST_VERTICES // 40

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
