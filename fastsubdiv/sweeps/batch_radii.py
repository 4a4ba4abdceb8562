"""Polytopes for the points of a batch: the radius against 1, or the Hölder exponent."""

import math
from collections.abc import Callable

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.engines.radius.batches import Radii
from fastsubdiv.sweeps.outcomes import Outcomes
from fastsubdiv.sweeps.plan import Plan

_LARGEST = 1e30  # of a coefficient or an error: no product in the kernels can then overflow
_LOGARITHM = 1e-14  # covers the rounding of a logarithm


class Polytopes:
    """For the difference schemes of a plan."""

    def __init__(self, plan: Plan, *, parallel: bool) -> None:
        self._plan, self._parallel = plan, parallel
        self._radii: Radii | None = None

    def bounds(
        self,
        features: Floats,
        deltas: Floats,
        threshold: float,
        width: float,
        report: Callable[[int], None],
    ) -> tuple[Floats, Floats]:
        """On the logarithm of each point's radius, as `Radii.bounds` gives them."""
        plan = self._plan
        lower, upper = np.full(len(deltas), -np.inf), np.full(len(deltas), np.inf)
        with np.errstate(all="ignore"):  # feature by feature, so that no sum depends on the chunk
            coefficients = np.asarray(
                sum(f[:, None] * row for f, row in zip(features, plan.linear.T))
            )
            usable = np.abs(coefficients).sum(axis=1) + deltas < _LARGEST
        if usable.any() and plan.table.shape[2] <= limits.BATCH_MATRIX:
            if self._radii is None:
                self._radii = Radii(plan.table, symmetric=plan.mirror >= 0, parallel=self._parallel)
            found = self._radii.bounds(
                coefficients[usable], deltas[usable], threshold, width, report
            )
            lower[usable], upper[usable] = found
        return lower, upper

    def settle(
        self, features: Floats, deltas: Floats, gain: int, places: Integers, outcomes: Outcomes
    ) -> Integers:
        """Decide whether each radius is below `gain`. Returns the places that are on the edge."""
        threshold = math.log(gain)
        margin = _LOGARITHM * threshold
        lower, upper = self.bounds(features, deltas, threshold + 2 * margin, 0.0, lambda _: None)
        converges, diverges = upper < threshold - margin, lower >= threshold + margin
        outcomes.reason[places[converges]] = Reason.POLYTOPE.code
        outcomes.reason[places[diverges]] = Reason.SPECTRAL_RADIUS.code
        return np.asarray(places[~converges & ~diverges & (lower > -np.inf)])
