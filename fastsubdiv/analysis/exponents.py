"""`holder` and `sobolev`: enclosures of the exponents of the basic limit function."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from fastsubdiv import limits
from fastsubdiv.analysis.answers import assumption
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.display import Report, finite_or_none, interval
from fastsubdiv.engines import restricted, univariate
from fastsubdiv.engines.univariate import Bounds
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask, MaskLike, MaskOptions, as_mask
from fastsubdiv.proofs.certificate import Certificate, new_certificate

_MAY_BE_UNSTABLE = "may be unstable for all that was proved"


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
        The number of smoothing factors that were divided out; in several variables, the order of
        the sum rules.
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
    """Enclose the Hölder exponent of the basic limit function.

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
    _require_sum_rule(mask)
    with Progress(None, " vertices", progress) as bar:
        if mask.is_plain:
            bounds = univariate.holder_bounds(mask.symbol, tol, deadline, bar.reach)
        else:
            bounds = restricted.holder_bounds(mask.lattice, tol, deadline, bar.reach)
    return _result(mask, "holder", bounds, tol)


def sobolev(mask: MaskLike, **mask_options: Unpack[MaskOptions]) -> Exponent:
    """Enclose the L² Sobolev exponent of the basic limit function.

    >>> import fastsubdiv as fs
    >>> round(fs.sobolev("cubic").lower, 6)
    3.5

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    mask = as_mask(mask, mask_options)
    _require_sum_rule(mask)
    if mask.is_plain:
        return _result(mask, "sobolev", univariate.sobolev_bounds(mask.symbol), math.inf)
    return _result(mask, "sobolev", restricted.sobolev_bounds(mask.lattice), math.inf)


def _require_sum_rule(mask: Mask) -> None:
    if not mask.obeys_sum_rule:  # `holder` has a tol of its own
        raise MaskError(sum_rule_failure(mask).replace("pass tol", "give Mask tol"))


def _result(mask: Mask, claim: str, bounds: Bounds, tol: float) -> Exponent:
    low, high = bounds.lower, bounds.upper
    name = "Hölder" if claim == "holder" else "Sobolev"
    places = 8 if high - low > 1e-9 or not math.isfinite(high) else 10
    notes = "".join(f"; {note}" for note in _notes(mask, claim, bounds, tol))
    clause = assumption(mask, on_lattice=not mask.is_plain)
    message = f"The {name} exponent lies in {interval(low, high, places)}{notes}{clause}."
    symbol = mask.symbol if mask.is_plain else mask.lattice
    certificate = new_certificate(
        symbol, claim, lower=low, upper=finite_or_none(high), **bounds.evidence
    )
    message = f"{message} {mask.note}".rstrip()
    return Exponent(low, high, bool(bounds.stable), bounds.factors, message, certificate)


def _notes(mask: Mask, claim: str, bounds: Bounds, tol: float) -> Iterator[str]:
    width, rounded = bounds.upper - bounds.lower, mask.meant.radii is not None
    if not math.isfinite(width) and not bounds.stable:
        shifts = "are not stable" if bounds.stable is False else _MAY_BE_UNSTABLE
        cure = ", and more digits would help" * mask.printed
        yield f"there is no upper bound, as the shifts {shifts}{cure}"
        if not bounds.finished:
            yield "the limits on time and size kept the lower one down"
    elif not mask.scaling.is_isotropic:
        yield "the dilation is anisotropic, so its least and largest eigenvalues give the two ends"
    elif width > tol:
        obstacle = "the precision of the coefficients" if rounded else "rounding"
        obstacle = obstacle if bounds.finished else "the limits on time and size"
        yield f"{obstacle} allowed no narrower enclosure"
    if math.isfinite(width) and not bounds.stable:
        yield "the shifts are not stable, so symmetric zeros and cycles were removed first"
    if claim == "holder" and (bounds.upper < 0 or (bounds.upper == 0 and mask.is_plain)):
        yield "the limit is not a continuous function"
    if mask.uncertainty > 1e-30 and not width < 1e-4 and (mask.name or "").startswith("db"):
        yield f'the name "{mask.name}" gives this filter in high precision'
