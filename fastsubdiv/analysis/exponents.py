"""`holder` and `sobolev`: enclosures of the exponents of the basic limit function."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from fastsubdiv import limits
from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.stability import Reduction, reduce, reduce_roughly
from fastsubdiv.algebra.transfer import sobolev_bounds
from fastsubdiv.algebra.transitions import matrix_size
from fastsubdiv.analysis.answers import assumption
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.display import Report, finite_or_none, interval
from fastsubdiv.engines.radius.enclosure import enclose
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask, MaskLike, MaskOptions, as_mask
from fastsubdiv.proofs.certificate import Certificate, new_certificate
from fastsubdiv.proofs.exponents import lower_bound, upper_bound


@dataclass(frozen=True, repr=False)
class Exponent(Report):
    """Attributes
    ----------
    lower, upper
        Proved bounds on the exponent; `upper` may be infinite.
    stable
        Whether the shifts of the limit function are proved stable. An exact unstable mask still
        gets a finite `upper`, from an equally smooth stable one.
    factors
        The number of smoothing factors that were divided out.
    """

    lower: float
    upper: float
    stable: bool
    factors: int
    message: str
    certificate: Certificate = field(hash=False)

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def raised_to(self, order: int) -> "Exponent":
        """With the lower bound that a passed C^order test gives, if that is higher."""
        if order < 0 or order <= self.lower:
            return self
        bounds = f"{interval(order, self.upper, 8)}, from below by the C^{order} test"
        message = re.sub(r"\[[^]]*\]", bounds, self.message, count=1)
        return replace(self, lower=float(order), message=message)

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON, with null for infinity and without the long certificate."""
        fields = {name: value for name, value in vars(self).items() if name != "certificate"}
        return fields | {"lower": finite_or_none(self.lower), "upper": finite_or_none(self.upper)}

    def _headline(self) -> str:
        return self.message

    def _rows(self) -> list[tuple[str, str]]:
        return []


def holder(
    mask: MaskLike,
    *,
    tol: float = 1e-6,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
    **mask_options: Any,
) -> Exponent:
    """Enclose the Hölder exponent of the basic limit function of a univariate mask.

    The exponent is the supremum: 2 means C^(2-ε) for every ε > 0, and need not mean C².

    Parameters
    ----------
    tol
        The width to aim for. The `tol` for rounded coefficients goes to `Mask`.
    time_limit
        Seconds after which the best enclosure so far is returned.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> round(fs.holder("db2").lower, 4)
    0.55

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    tol, deadline = limits.real_number(tol, "tol"), Deadline(time_limit)
    mask = as_mask(mask, mask_options)
    _require_exponents(mask, "holder")
    try:
        reduction = reduce(mask.symbol, deadline)
    except OutOfTime:
        reduction = reduce_roughly(mask.symbol)
    matrices = MatrixSet.of_scheme(reduction.rest, reduction.terms)
    with Progress(None, " vertices", progress) as bar:
        closed, word, finished = enclose(matrices, tol * math.log(mask.arity), deadline, bar.reach)
    low, high = (
        lower_bound(reduction, closed.bound),
        upper_bound(reduction, closed.view.balls, word),
    )
    note = ""
    if reduction.sharp and high - low > tol:
        obstacle = (
            "rounding" if reduction.rest.radii is None else "the precision of the coefficients"
        )
        obstacle = obstacle if finished else "the limits on time and size"
        note = f"; {obstacle} allowed no narrower enclosure"
    evidence = {"word": list(word)} | closed.polytope.fields()
    return _result(mask, reduction, "holder", (low, high), note, evidence)


def sobolev(mask: MaskLike, **mask_options: Unpack[MaskOptions]) -> Exponent:
    """Enclose the L² Sobolev exponent of the basic limit function of a univariate mask.

    >>> import fastsubdiv as fs
    >>> round(fs.sobolev("cubic").lower, 6)
    3.5

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    mask = as_mask(mask, mask_options)
    _require_exponents(mask, "sobolev")
    reduction = reduce(mask.symbol)
    return _result(mask, reduction, "sobolev", sobolev_bounds(reduction), "", {})


def _require_exponents(mask: Mask, what: str) -> None:
    mask.require_univariate(what)
    if not mask.obeys_sum_rule:  # `holder` has a tol of its own
        raise MaskError(sum_rule_failure(mask).replace("pass tol", "give Mask tol"))
    length = mask.symbol.values.size - mask.factors * (mask.arity - 1)
    limits.at_most(
        matrix_size(length, mask.arity), limits.EXPONENT_MATRIX, "the size of the mask's matrices"
    )


def _result(
    mask: Mask,
    reduction: Reduction,
    claim: str,
    bounds: tuple[float, float],
    note: str,
    evidence: dict[str, Any],
) -> Exponent:
    low, high = bounds
    if not reduction.sharp:
        note += "; there is no upper bound, as the shifts may be unstable for all that was proved"
        note += ", and more digits would help" * mask.printed
    elif not reduction.stable:
        note += "; the shifts are not stable, so symmetric zeros and cycles were removed first"
    if claim == "holder" and high <= 0:
        note += "; the limit is not a continuous function"
    if (
        not mask.exact
        and not high - low < 1e-4
        and (mask.name or "").startswith("db")
        and mask.uncertainty > 1e-30
    ):
        note += f'; the name "{mask.name}" gives this filter in high precision'
    name = "Hölder" if claim == "holder" else "Sobolev"
    places = 8 if high - low > 1e-9 or not math.isfinite(high) else 10
    message = f"The {name} exponent lies in {interval(low, high, places)}{note}{assumption(mask)}."
    message = f"{message} {mask.note}".rstrip()
    certificate = new_certificate(
        mask.symbol, claim, lower=low, upper=finite_or_none(high), **evidence
    )
    return Exponent(low, high, bool(reduction.stable), len(reduction.factors), message, certificate)
