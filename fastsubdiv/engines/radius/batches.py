"""The radii of many small sets of matrices with one pattern, on every thread."""

from collections.abc import Callable

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.batch.radii import Points, Space, Task, enclose
from fastsubdiv.kernels.radius.matrices import NOTHING, new_matrices
from fastsubdiv.kernels.radius.polytopes import new_polytope
from fastsubdiv.kernels.radius.products import new_beam, new_words
from fastsubdiv.kernels.runtime.scratch import for_threads
from fastsubdiv.kernels.runtime.threads import available_threads, launch
from fastsubdiv.kernels.runtime.vectors import SHORT, aligned, round_up

_WIDTH, _DEPTH = 2, 3  # of the beam: the polytope finds the longer words that it misses
_TIES, _LONGEST_WORD = 2, 48
_PRECISION = 1e-10  # of a word's rate
_VERTICES = 1500  # a point that needs more is left open, or gets more slack
_QUOTA = 500_000_000  # multiply-adds between chances for Ctrl-C


class Radii:
    """For `table[scheme, e, i, j]`, the places of the coefficients in each point's matrices."""

    def __init__(self, table: Integers, *, symmetric: bool, parallel: bool) -> None:
        self._table = np.ascontiguousarray(table, dtype=np.int64)
        reverse = np.where(table < 0, -1, table.max() - table)[:, ::-1, ::-1, ::-1]
        self._mirrored = symmetric and np.array_equal(table, reverse)
        self._threads = available_threads() if parallel else 1
        _, count, size, _ = table.shape
        width = max(_WIDTH, count)
        space = Space(
            new_matrices(count, size, width * (count + 1)),
            new_words(_TIES, _LONGEST_WORD, _PRECISION),
            new_beam(width, _DEPTH),
            new_polytope(count, size, _VERTICES, _TIES),
            *aligned(2, round_up(2 * size, SHORT)),
        )
        self._spaces = for_threads(space, self._threads)

    def bounds(
        self,
        coefficients: Floats,
        deltas: Floats,
        threshold: float,
        width: float,
        report: Callable[[int], None],
    ) -> tuple[Floats, Floats]:
        """On the logarithm of each radius: if possible, no further apart than `width`.

        With a width of 0 they need only lie on one side of the threshold. The lower one is then
        -inf, unless the radius seems to be near the threshold or above it.
        """
        task = Task(self._table, int(self._mirrored), float(threshold), width, _DEPTH, _VERTICES)
        lower, upper = np.full(len(deltas), -np.inf), np.full(len(deltas), np.inf)
        points = Points(np.ascontiguousarray(coefficients), deltas, lower, upper)
        cursors = np.repeat(
            np.arange(self._threads)[:, None], 16, axis=1
        )  # a cache line or two each
        while (done := int(cursors[:, 0].min())) < len(deltas):
            report(done)
            launch(enclose, self._threads, task, points, self._spaces, cursors, _QUOTA)
        lower[~(lower > NOTHING)], upper[np.isnan(upper)] = -np.inf, np.inf
        return lower, upper
