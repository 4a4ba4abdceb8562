"""`holder_map`: the Hölder exponent at every point of a grid."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.errors import MaskError
from fastsubdiv.masks import screening
from fastsubdiv.masks.family import Family
from fastsubdiv.sweeps.driver import Delivery, run
from fastsubdiv.sweeps.jobs import Job, Report, Worker
from fastsubdiv.sweeps.outcomes import Enclosures
from fastsubdiv.sweeps.results import HolderMap
from fastsubdiv.sweeps.storage import Description

_CHUNKS = (64, 1 << 14)  # points: the fewest that are worth sending, and a second or so of work
_FINEST, _WIDEST = 1e-10, 1.0  # widths beyond these change nothing
_ROUNDING = 1e-14  # covers the step from a logarithm to an exponent


def holder_map(
    family: Any,
    params: Mapping[str, Any],
    *,
    tol: float = 1e-3,
    out: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
    chunk_size: int | None = None,
    **family_options: Any,
) -> HolderMap:
    """Enclose the Hölder exponent of a family in one variable at every point of a product grid.

    Parameters
    ----------
    tol
        The width to aim for. A hard point gets a wider enclosure. The `tol` for rounded
        coefficients goes to `Family`.
    family, params, out, executor, progress, chunk_size, family_options
        As for `sweep`.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.holder_map("ternary-four-point", {"mu": [0, 1 / 11]}).upper.round(2).tolist()
    [1.63, 2.18]

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    tol, family = limits.real_number(tol, "tol"), Family(family, **family_options)
    job = Exponents(family, params, tol)
    description = Description(family.label, family.arity, 0, 0, job.grid.axes, width=tol)
    delivery = Delivery(out, executor, chunk_size, progress)
    result = HolderMap(*run(job, description, Enclosures, delivery, _CHUNKS))
    result.explain_sum_rule(family)
    return result


class Exponents(Job[Enclosures]):
    """With k factors, the exponent is k - 1 - log_m of the radius in the C^(k-1) test."""

    def __init__(self, family: Family, params: object, tol: float) -> None:
        super().__init__(family, params)
        if len(self.members.shape) > 1:
            raise MaskError("a map of exponents covers masks in one variable only")
        self.tol, self.options = tol, ("holder", tol, family.tol)
        factors = max(1, len(self.members.factors(self.members.shape[0])))
        # A point that lacks the usual factors still has the first.
        orders = [factors - 1] if self.members.is_exact or factors == 1 else [factors - 1, 0]
        self.plans = {order: self.members.plan(order) for order in orders}
        self.plan = self.plans[factors - 1]
        limits.at_most(
            self.plan.table.shape[2], limits.BATCH_MATRIX, "the size of the family's matrices"
        )

    def worker(self, *, parallel: bool) -> Worker[Enclosures]:
        from fastsubdiv.sweeps.batch_radii import Polytopes

        polytopes = {
            order: Polytopes(plan, parallel=parallel) for order, plan in self.plans.items()
        }
        log_arity = math.log(self.members.family.arity)
        width = min(max(self.tol, _FINEST), _WIDEST) * log_arity

        def enclose(start: int, stop: int, report: Report) -> Enclosures:
            features, result = (
                self.members.features(self.grid.run(start, stop)),
                Enclosures.empty(stop - start),
            )
            left = np.arange(stop - start)
            for order, plan in self.plans.items():
                own = features.of(left)
                deltas = plan.judge(own)
                passed = own.status == screening.OBEYS
                low, high = polytopes[order].bounds(
                    own.values[:, passed], deltas[passed], 0.0, width, report
                )
                lower, upper = (
                    order - high / log_arity,
                    np.minimum(order - low / log_arity, order + 1),
                )
                result.lower[left[passed]] = lower - _ROUNDING * (order + 1 + np.abs(lower))
                result.upper[left[passed]] = upper + _ROUNDING * (order + 1 + np.abs(upper))
                result.reason[left[own.status == screening.BREAKS_SUM_RULE]] = Reason.SUM_RULE.code
                result.reason[left[own.status == screening.UNDEFINED]] = Reason.UNDEFINED.code
                left = left[
                    (own.status == screening.LACKS_FACTOR) | (own.status == screening.UNSURE)
                ]
                if not len(left):
                    break
            result.reason[result.lower > 0] = Reason.POLYTOPE.code
            result.reason[result.upper < 0] = Reason.SPECTRAL_RADIUS.code
            return result

        return enclose
