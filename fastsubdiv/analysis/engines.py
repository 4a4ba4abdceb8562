"""Three ways to find N_1, N_2, ..., each run in slices of well under a second.

Costs are estimated from counts of work and never timed, so the same engine wins on every run.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastsubdiv.analysis.hulls import thin
from fastsubdiv.arrays import Floats
from fastsubdiv.kernels import dense, pruned, rounding
from fastsubdiv.kernels.parallel import available_threads, launch
from fastsubdiv.kernels.parts import for_threads
from fastsubdiv.kernels.simd import BLOCK, SHORT, round_up

_SLICE = 0.05
_TREE_BYTES = 256 << 20
_MOST_VERTICES = 20_000


class Problem(NamedTuple):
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
        tree.columns[..., : matrices.shape[2]] = matrices.transpose(0, 3, 1, 2)
        return tree

    def advance(self, known: int) -> None:
        tree, problem = self._tree, self.problem
        stop = tree.state[pruned.WORK] + 1 + int(min(_SLICE, 1e-4 + self.spent / 2) / self._node_cost)
        error = (self.gamma, problem.delta)
        status = pruned.resume(tree, self.ledger, problem.mirror, problem.last, stop, error, problem.halt)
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

    def _run(self, known: int) -> Iterator[float]:
        level = self.level + 1
        images = [
            (vertices @ matrices.transpose(0, 2, 1)).reshape(-1, self._size)
            for vertices, matrices in zip(self._vertices, self.problem.matrices)
        ]
        value = max(float(np.abs(points).sum(axis=1).max()) for points in images)
        carried = self._dropped[1:level] @ self.ledger.upper[level - 1 : 0 : -1]
        self._record(level, value, value + 1.001 * carried)
        for scheme, points in enumerate(images if self.alive else []):
            self._vertices[scheme], loss = yield from thin(points)
            self._dropped[level] = max(self._dropped[level], loss)
        self.alive &= sum(map(len, self._vertices)) < _MOST_VERTICES


class Dense(Stepwise):
    """Visits every phase. Each run starts from the root, so it goes several levels further."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        _, self._count, self._size, _ = problem.matrices.shape
        self._phase_cost = 5e-11 * (np.count_nonzero(problem.matrices) / self._count + self._size)

    def _cost(self, level: int) -> float:
        return 2e-4 + self._phase_cost * 2.0 ** min(level * math.log2(self._count), 500)

    def bid(self, known: int) -> float:
        return min(self.spent + self._cost(known + 1), self._cost(self.problem.last) / 8)

    def _target(self, known: int) -> int:
        last, target = self.problem.last, known + 1
        allowed = max(0.02 if self.problem.halt == 0 else 0.0, 4 * self.spent)
        while target < last and self._cost(target + 1) <= allowed:
            target += 1
        # A run just short of the last level would be paid for twice.
        margin = math.ceil(4 / math.log2(self._count))
        if target > last - margin:
            return last - margin if target < last and last - margin > known else last
        return target

    def _run(self, known: int) -> Iterator[float]:
        target = self._target(known)
        norms = np.zeros(target)
        for matrices in self.problem.matrices:
            seeds, depth = self._seeds(matrices, norms)
            if depth < target:
                yield from self._walk(matrices, seeds, norms[depth:])
        self.spent += 2e-4
        for level, value in enumerate(norms.tolist(), 1):
            if self.alive:
                self._record(level, value, value)

    def _seeds(self, matrices: Floats, norms: Floats) -> tuple[Floats, int]:
        """The top of the tree, until its phases fill whole blocks with little waste."""
        vectors, phases, mirror = np.eye(self._size, 1), np.zeros(1, dtype=int), self.problem.mirror
        for depth in range(1, len(norms) + 1):
            with np.errstate(all="ignore"):
                vectors = np.concatenate(matrices @ vectors, axis=1)
                norms[depth - 1] = max(norms[depth - 1], np.abs(vectors).sum(axis=0).max())
            if mirror >= 0:  # phases r and -degree - r of a symmetric scheme have equal norms
                period = self._count**depth
                twins = (-mirror - phases) % (period // self._count) != phases
                phases = (np.arange(0, period, period // self._count)[:, None] + phases).ravel()
                keep = np.tile(twins, self._count) | (phases <= (-mirror - phases) % period)
                vectors, phases = vectors[:, keep], phases[keep]
            width = vectors.shape[1]
            if round_up(width, BLOCK) <= 1.06 * width or width * self._size > 1 << 16:
                break
        seeds = np.zeros((self._size, round_up(width, BLOCK)))
        seeds[:, :width] = vectors
        return np.ascontiguousarray(seeds.reshape(self._size, -1, BLOCK).swapaxes(0, 1)), depth

    def _walk(self, matrices: Floats, seeds: Floats, norms: Floats) -> Iterator[float]:
        levels, count = len(norms), self._count
        rows = dense.sparse_rows(matrices)
        cost = BLOCK * 5e-11 * (len(rows.weights) / count + self._size) * float(count) ** levels
        workers = available_threads() if cost * len(seeds) > 5e-4 else 1
        fixed = 0
        while fixed < levels and (cost > 0.002 or len(seeds) * count**fixed < 16 * (workers - 1)):
            fixed, cost = fixed + 1, cost / count
        space = for_threads(dense.new_space(levels, self._size), workers)
        tasks, step = len(seeds) * count**fixed, workers * (1 + int(_SLICE / cost))
        for first in range(0, tasks, step):
            stop = min(first + step, tasks)
            launch(dense.walk_share, workers, rows, seeds, (first, stop, fixed), space)
            if stop < tasks:
                yield cost * step
        self.spent += cost * (tasks - first)
        np.maximum(norms, space.maxima.max(axis=(0, 2)), out=norms)


ENGINES = {"pruned": Pruned, "hull": Hull, "dense": Dense}
