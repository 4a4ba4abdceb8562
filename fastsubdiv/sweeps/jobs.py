"""What is computed on a grid: small enough to send to a worker, and enough for any chunk."""

import copy
import math
from collections.abc import Callable
from typing import Generic, Self, TypeVar

import numpy as np

from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.screening import LACKS_FACTOR, OBEYS, UNSURE
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.members import Members
from fastsubdiv.sweeps.neutral import fails_throughout
from fastsubdiv.sweeps.outcomes import Enclosures, Outcomes, Search
from fastsubdiv.sweeps.plan import Plan
from fastsubdiv.sweeps.restricted_blocks import RestrictedBlocks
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
        self.search, self.blocks = search, None
        self.on_lattice = family.lattice is not None
        if self.on_lattice or (search.settle and len(self.members.shape) > 1):
            self.blocks = RestrictedBlocks.of(self.members, search.order)
        self.plan = self._no_levels() if self.on_lattice else self.members.plan(search.order)
        self.options = (search.last, search.budget, family.tol, *["settle"] * search.settle)
        plain = search.settle and len(self.members.shape) == 1 and not self.on_lattice
        self.neutral = plain and fails_throughout(self.members, search.order)
        # Further factors leave the radius as it is, on smaller matrices.
        self.smaller: tuple[Plan, int] | None = None
        if plain and self.members.is_exact:
            spare = len(self.members.factors(self.members.shape[0])) - search.order - 1
            if spare > 0:
                self.smaller = self.members.plan(search.order + spare), family.arity**spare

    def _no_levels(self) -> Plan:
        """A plan that only tells this family from others."""
        fixed = self.members.fixed
        nothing = np.zeros((0, math.prod(self.members.shape) if fixed is None else len(fixed.one)))
        masks = [] if fixed is None else [part.tolist() for part in fixed]
        family, table = self.members.family, nothing.astype(int)
        identity = repr(
            (str(family.lattice), self.search.order, self.members.shape, masks)
        ).encode()
        return Plan(
            nothing, nothing, 0.0, table, table, -1, len(self.members.shape), None, identity
        )

    def worker(self, *, parallel: bool) -> Worker[Outcomes]:
        from fastsubdiv.sweeps.runner import Runner

        search, runner = self.search._replace(settle=self.search.settle and not self.blocks), None
        if not self.on_lattice:
            runner = Runner(self.plan, search, self.size, parallel=parallel, smaller=self.smaller)

        def decide(start: int, stop: int, report: Report) -> Outcomes:
            values = self.grid.run(start, stop)
            features = self.members.features(values)
            if runner is None:
                outcomes, on_the_edge = Outcomes.empty(stop - start), np.zeros(0, dtype=int)
                outcomes.reason[:] = Reason.NO_FACTORS.code
            else:
                outcomes, on_the_edge = runner.run(features, report)

            def point(index: int) -> dict[str, float]:
                return {name: float(run[index]) for name, run in values.items()}

            def read(index: int) -> Mask | None:
                return self.members.mask(point(index))

            in_floats = self.members.monomials is None or self.members.family.has_calls
            singly = (features.status == UNSURE) & in_floats
            lacking = (outcomes.reason == Reason.NO_FACTORS.code) & (
                runner is None or self.search.settle
            )
            if self.blocks is not None:
                known = np.isin(features.status, (OBEYS, LACKS_FACTOR))
                places = np.flatnonzero(known & (lacking | outcomes.is_open()))
                on_the_edge = self.blocks.settle(features, places, outcomes, parallel=parallel)
                lacking &= ~known
            places = np.flatnonzero(singly | lacking)
            check_singly(places, read, self.search, outcomes, lambda _: None, parallel=parallel)
            for index in on_the_edge.tolist():
                if (reason := self._on_the_edge(point(index))) is not None:
                    outcomes.reason[index] = reason.code
            return outcomes

        return decide

    def _on_the_edge(self, point: dict[str, float]) -> Reason | None:
        """An evenly spaced axis means exact values, from which its floats stray to either side.

        The point is decided for the exact ones, unless the floats are seen to disagree.
        """
        if self.neutral:
            return Reason.SPECTRAL_RADIUS
        given = self.members.mask(point)
        if self.members.family.has_calls and not (given and given.exact):
            return None  # the float of π/2 may lie on the other side of an edge than π/2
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
