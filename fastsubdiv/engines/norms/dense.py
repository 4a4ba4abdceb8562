"""The engine that visits every phase."""

import math
from collections.abc import Iterator

import numpy as np

from fastsubdiv.algebra.transitions import mirror_phase
from fastsubdiv.arrays import Floats
from fastsubdiv.engines.norms.engine import SLICE, Problem, Stepwise
from fastsubdiv.kernels.norms import banded, dense, unrolled
from fastsubdiv.kernels.runtime.scratch import for_threads
from fastsubdiv.kernels.runtime.threads import available_threads, launch
from fastsubdiv.kernels.runtime.vectors import BLOCK, round_up

_SECONDS = 5e-11  # reckoned for each entry of a matrix and each phase of the last level
_START_SECONDS = 2e-4  # reckoned for the Python around a run
_FREE_SECONDS = 0.02  # a run this short is worth making, if all the levels are wanted anyway
_RERUN_FACTOR = 4  # a run may cost so many times all the earlier ones, which bounds the waste
_LAST_LEVEL_ODDS = 8  # it takes over once the others have spent this share of a run to the end
_WASTE = 1.06  # lanes in the blocks of seeds, against the seeds
_MOST_SEED_NUMBERS = 1 << 16  # more would fall out of the cache
_LONG = 400  # entries of the matrices from which tiles beat straight-line code
_BAND_SHARE = 0.3  # of the entries, that must be non-zero: a mask in one variable fills about half
_PARALLEL_SECONDS = 5e-4  # a shorter job does not repay waking the threads
_TASK_SECONDS, _TASKS_A_THREAD = 0.002, 16  # small tasks share out evenly, but each has a set-up


class Dense(Stepwise):
    """Each run starts from the root, so it goes several levels further."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        _, self._count, self._size, _ = problem.matrices.shape
        self._phase_cost = _SECONDS * float(
            np.count_nonzero(problem.matrices) / self._count + self._size
        )
        entries = np.count_nonzero(problem.table[0] >= 0)
        self._banded = entries > _LONG and entries > _BAND_SHARE * problem.table[0].size
        self._leaf_levels = unrolled.depth_for(self._count, self._size)
        if self._banded:
            self._leaf_levels = banded.depth_for(self._count)

    def _cost(self, level: int) -> float:
        return _START_SECONDS + self._phase_cost * math.exp2(
            min(level * math.log2(self._count), 500)
        )

    def bid(self, known: int) -> float:
        return min(
            self.spent + self._cost(known + 1), self._cost(self.problem.last) / _LAST_LEVEL_ODDS
        )

    def _target(self, known: int) -> int:
        last, target = self.problem.last, known + 1
        allowed = max(_FREE_SECONDS if self.problem.halt == 0 else 0.0, _RERUN_FACTOR * self.spent)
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
        for scheme, matrices in enumerate(self.problem.matrices):
            with np.errstate(all="ignore"):
                seeds, depth = self._seeds(matrices, norms)
            if depth < target:
                yield from self._walk(scheme, seeds, norms[:depth], norms[depth:])
        self.spent += _START_SECONDS
        for level, value in enumerate(norms.tolist(), 1):
            if self.alive:
                self._record(level, value, value)

    def _seeds(self, matrices: Floats, norms: Floats) -> tuple[Floats, int]:
        """The top of the tree, until its phases fill whole blocks with little waste."""
        # The last levels' rounding bound needs the norms of as many first ones.
        least = min(self._leaf_levels, len(norms) // 2)
        vectors, phases, mirror = np.eye(self._size, 1), np.zeros(1, dtype=int), self.problem.mirror
        for depth in range(1, len(norms) + 1):
            vectors = np.concatenate(matrices @ vectors, axis=1)
            norms[depth - 1] = max(norms[depth - 1], np.abs(vectors).sum(axis=0).max())
            if mirror >= 0:
                m = self._count
                paired = mirror_phase(phases, mirror, m, depth - 1) != phases
                phases = (np.arange(m)[:, None] * m ** (depth - 1) + phases).ravel()
                keep = np.tile(paired, m) | (phases <= mirror_phase(phases, mirror, m, depth))
                vectors, phases = vectors[:, keep], phases[keep]
            width = vectors.shape[1]
            filled = round_up(width, BLOCK) <= _WASTE * width and depth >= least
            if filled or width * self._size > _MOST_SEED_NUMBERS:
                break
        seeds = np.zeros((self._size, round_up(width, BLOCK)))
        # The largest go first and together, so that few blocks need double precision.
        seeds[:, :width] = vectors[:, np.argsort(-np.abs(vectors).sum(axis=0))]
        return np.ascontiguousarray(seeds.reshape(self._size, -1, BLOCK).swapaxes(0, 1)), depth

    def _leaves(
        self, scheme: int, levels: int, seconds: float, workers: int
    ) -> tuple[int, unrolled.Leaves]:
        """The address of a kernel for the last levels, or 0, and its numbers for each thread."""
        weights, address = self.problem.coefficients, 0
        if self._banded and levels > 1 and seconds > unrolled.WORTHWHILE_SECONDS:
            bands, weights = banded.pack(self.problem.matrices[scheme])
            leaves = for_threads(banded.leaves_for(bands, weights, self._size, levels), workers)
            leaves.bands[:], address = bands, banded.address()
        else:
            if levels > 1 and not self._banded:
                address = unrolled.kernel_for(self.problem.table[scheme], seconds)
            room = unrolled.new_leaves(
                len(weights), self._count, self._size, levels * bool(address)
            )
            leaves = for_threads(room, workers)
        leaves.coefficients[:, : len(weights)] = weights
        return address, leaves

    def _walk(self, scheme: int, seeds: Floats, known: Floats, norms: Floats) -> Iterator[float]:
        """Raise `norms` to those of the levels below the seeds; `known` are those above."""
        levels, count = len(norms), self._count
        rows = dense.sparse_rows(self.problem.matrices[scheme])
        cost = BLOCK * _SECONDS * (len(rows.weights) / count + self._size) * float(count) ** levels
        workers = available_threads() if cost * len(seeds) > _PARALLEL_SECONDS else 1
        depth = min(self._leaf_levels, levels - 1, len(known))
        address, leaves = self._leaves(scheme, depth, cost * len(seeds), workers)
        depth = depth if address else 0
        fixed = 0
        while fixed < levels - depth and (
            cost > _TASK_SECONDS or len(seeds) * count**fixed < _TASKS_A_THREAD * (workers - 1)
        ):
            fixed, cost = fixed + 1, cost / count
        spaces = (for_threads(dense.new_space(levels, self._size), workers), leaves)
        tasks, step = len(seeds) * count**fixed, workers * (1 + int(SLICE / cost))
        for first in range(0, tasks, step):
            stop = min(first + step, tasks)
            job = dense.Job(first, stop, 1, fixed, levels, depth, address)
            launch(dense.walk_share, workers, rows, seeds, job, np.append(1.0, known), spaces)
            if stop < tasks:
                yield cost * step
        self.spent += cost * (tasks - first)
        np.maximum(norms, spaces[0].maxima.max(axis=0)[:levels], out=norms)
