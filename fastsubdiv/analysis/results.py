"""The result of `check`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.display import Report, finite_or_none, interval
from fastsubdiv.engines.shallow import Shallow
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.nesting import format_coefficients
from fastsubdiv.proofs.certificate import Certificate

Number = Fraction | float


def _nothing() -> None:
    """A default that is no attribute of the class, so that its field can be deferred."""


@dataclass(frozen=True, repr=False)
class Result(Report):
    """The answer for one mask.

    Attributes
    ----------
    verdict, reason, message
        The verdict of the test, why, and one sentence that says both.
    level, mu, rate
        The first L with N_L < 1, that norm, and ``mu ** (1 / level)``; otherwise `None`.
    first
        False if a polytope settled the test. `level` is then a level that is proved contractive,
        but not the first, and `mu` a bound on its norm.
    proved, certificate
        Whether the verdict is a theorem about this mask, and the evidence that `verify` checks.
    q, q_minus_one, s_even, s_odd
        The difference scheme that was tested, with its first coefficient at z^0; q(-1); and the
        sums of its even and odd coefficients. The last three are for binary univariate masks.
    word
        The product that proves divergence; its first letter acts first.
    searched, rate_bounds
        The last level whose norm was found, and bounds on the asymptotic rate if inconclusive.
    assumed_factors
        For a rounded mask, how many smoothing factors it is taken to have.
    """

    verdict: Verdict
    reason: Reason
    message: str
    mask: Mask
    smoothness: int
    method: str
    level: int | None = None
    mu: float | None = None
    rate: float | None = None
    proved: bool = False
    certificate: Certificate | None = field(default_factory=_nothing, hash=False)
    q: tuple[Any, ...] | None = field(default_factory=_nothing)
    q_minus_one: Number | None = field(default_factory=_nothing)
    s_even: Number | None = field(default_factory=_nothing)
    s_odd: Number | None = field(default_factory=_nothing)
    word: tuple[int, ...] | None = None
    searched: int = 0
    rate_bounds: tuple[float, float] | None = None
    assumed_factors: int | None = field(default_factory=_nothing)
    first: bool = True

    @staticmethod
    def deferred(found: Shallow, order: int, in_full: Callable[[], "Result"]) -> "Result":
        """The mask, message, certificate and q are worked out when one is first asked for."""
        result, (level, mu, nonnegative) = Result.__new__(Result), found
        reason = Reason.NONNEGATIVE if nonnegative else Reason.CONTRACTIVE
        vars(result).update(verdict=Verdict.CONVERGES, reason=reason, proved=True, method="auto")
        vars(result).update(smoothness=order, level=level, mu=mu, rate=mu ** (1 / level))
        vars(result).update(searched=level, _in_full=in_full)
        return result

    def __getstate__(self) -> dict[str, Any]:
        if (in_full := vars(self).get("_in_full")) is not None:
            vars(self).update(vars(in_full()) | vars(self))
            vars(self).pop("_in_full", None)
        return vars(self)

    if not TYPE_CHECKING:  # or any name would pass for an attribute

        def __getattr__(self, name: str) -> Any:
            if name in self.__dataclass_fields__ and name in self.__getstate__():
                return vars(self)[name]
            raise AttributeError(f"'Result' object has no attribute {name!r}")

    @property
    def optimal_rate(self) -> float:
        """No scheme of this arity has a lower rate; B-splines attain it."""
        mask = self.mask
        return 1 / (mask.arity if mask.has_symbol else float(mask.scaling.moduli()[0]))

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON; exact numbers become text."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, Fraction | str):
                return str(value)
            return finite_or_none(value) if isinstance(value, float) else value

        fields = {name: plain(getattr(self, name)) for name in self.__dataclass_fields__}
        if self.mask.scaling.arity != 2:
            fields["dilation"] = plain(self.mask.dilation)
        return fields | {"mask": plain(self.mask.coefficients), "name": self.mask.name}

    def _headline(self) -> str:
        return f"{self.mask.name}: {self.message}" if self.mask.name else self.message

    def _rows(self) -> list[tuple[str, str]]:
        standing = "proved" if self.proved else "not proved"
        if self.method == "paper":
            standing += ", by Algorithm 2 as printed in the paper"
        rows = [("verdict", f"{self.verdict} ({standing})")]
        if self.rate is not None:
            rate = f"{self.rate:.6g} a step (optimal: 1/{self.mask.arity})"
            rows += [("level", str(self.level)), ("mu", f"{self.mu:.12g}"), ("rate", rate)]
        if not self.first:
            rows[1:] = [
                ("level", f"{self.level} (not the first)"),
                ("mu", f"{self.mu:.6g} (a bound)"),
            ]
        if self.rate_bounds is not None:
            rows += [
                ("searched", f"to level {self.searched}"),
                ("rate", interval(*self.rate_bounds)),
            ]
        if self.q is not None:
            rows.append(("q", format_coefficients(self.q)))
        if self.q_minus_one is not None:
            rows.append(("q(-1)", format_coefficients((self.q_minus_one,))[1:-1]))
            rows.append(("S_e, S_o", format_coefficients((self.s_even, self.s_odd))[1:-1]))
        return rows
