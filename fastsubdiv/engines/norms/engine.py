"""Engines find N_1, N_2, ... in slices of well under a second.

Costs are estimated from counts of work and never timed, so the same engine wins on every run.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.norms import rounding

SLICE = 0.05  # seconds: shorter slices answer Ctrl-C sooner, and spend more time in Python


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
