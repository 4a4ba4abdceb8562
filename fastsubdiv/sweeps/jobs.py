"""What is computed on a grid: small enough to send to a worker, and enough for any chunk."""

import copy
from collections.abc import Callable
from typing import Generic, Self, TypeVar

import numpy as np

from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.screening import UNSURE
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.members import Members
from fastsubdiv.sweeps.outcomes import Enclosures, Outcomes, Search
from fastsubdiv.sweeps.plan import Plan
from fastsubdiv.sweeps.singly import check_singly, decide_exactly

Part = TypeVar("Part", Outcomes, Enclosures)
Report = Callable[[int], None]
Worker = Callable[[int, int, Report], Part]  # for a run of points; `Report` hears how far it is


class Job(Generic[Part]):
    """`options` tell it from other jobs on the same family and grid."""

    plan: Plan
    options: tuple[object, ...]

    def __init__(self, family: Family, params: object) -> None:
        self.grid = Grid.read(params)
        self.members, self.size = Members(family, self.grid), self.grid.size

    def worker(self, *, parallel: bool) -> Worker[Part]:
        raise NotImplementedError

    def narrowed(self, start: int, stop: int) -> tuple[Self, int, int]:
        """A run of points as a job of its own. It keeps the `size` of the whole."""
        job = copy.copy(self)
        job.grid, start, stop = self.grid.narrowed(start, stop)
        return job, start, stop

    def fingerprint(self, samples: Floats | None) -> str:
        return self.members.fingerprint(self.grid, self.options, self.plan, samples)


class Verdicts(Job[Outcomes]):
    """The C^n test at each point."""

    def __init__(self, family: Family, params: object, search: Search) -> None:
        super().__init__(family, params)
        self.search, self.plan = search, self.members.plan(search.order)
        self.options = (search.last, search.budget, family.tol, *["settle"] * search.settle)
        # Further factors leave the radius as it is, on smaller matrices.
        self.smaller: tuple[Plan, int] | None = None
        if search.settle and self.plan.dim == 1 and self.members.is_exact:
            spare = len(self.members.factors(self.members.shape[0])) - search.order - 1
            if spare > 0:
                self.smaller = self.members.plan(search.order + spare), family.arity**spare

    def worker(self, *, parallel: bool) -> Worker[Outcomes]:
        from fastsubdiv.sweeps.runner import Runner

        runner = Runner(self.plan, self.search, self.size, parallel=parallel, smaller=self.smaller)

        def decide(start: int, stop: int, report: Report) -> Outcomes:
            values = self.grid.run(start, stop)
            features = self.members.features(values)
            outcomes, on_the_edge = runner.run(features, report)

            def point(index: int) -> dict[str, float]:
                return {name: float(run[index]) for name, run in values.items()}

            def read(index: int) -> Mask | None:
                return self.members.mask(point(index))

            if self.members.monomials is None:
                unsure = np.flatnonzero(features.status == UNSURE)
                check_singly(unsure, read, self.search, outcomes, lambda _: None, parallel=parallel)
            for index in on_the_edge.tolist():
                if (reason := self._on_the_edge(point(index))) is not None:
                    outcomes.reason[index] = reason.code
            return outcomes

        return decide

    def _on_the_edge(self, point: dict[str, float]) -> Reason | None:
        """An evenly spaced axis means exact values, from which its floats stray to either side.

        The point is decided for the exact ones, unless the floats are seen to disagree.
        """
        given = self.members.mask(point)
        of_floats = decide_exactly(given, self.search, thorough=not self.grid.steps)
        if (
            of_floats is Reason.SPECTRAL_RADIUS
            or self.members.monomials is None
            or not self.grid.steps
        ):
            return of_floats
        reason = decide_exactly(
            self.members.mask(self.grid.meant(point)), self.search, thorough=True
        )
        return reason if of_floats in (None, reason) else None
