"""Turn each way that a test can end into a result, with its message and certificate."""

import math
from typing import Any

from flint import fmpq

from fastsubdiv.algebra.numbers import fraction, nearest, show
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.symbols import Factors, coset_sums
from fastsubdiv.analysis.differences import factor_name
from fastsubdiv.analysis.reports import interval
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.engines.system import System
from fastsubdiv.errors import option_name
from fastsubdiv.masks.mask import Mask, nested_tuples
from fastsubdiv.proofs.certificate import new_certificate

MORE_DIGITS = "the mask is not given precisely enough to decide: more digits would help"


def assumption(mask: Mask) -> str:
    """The clause that says what a rounded mask was taken for; empty for an exact one."""
    if mask.exact or not mask.obeys_sum_rule:
        return ""
    count = mask.factors
    kind = f" {factor_name(mask.arity)}" if mask.dim == 1 else ""
    return f" (rounded mask: {count} factor{'s' * (count != 1)}{kind} assumed)"


class Answers:
    """Results for one mask and one test. `system` is set once the schemes are known."""

    def __init__(self, mask: Mask, order: int, method: str) -> None:
        self.mask, self.order, self.method = mask, order, method
        self.system: System | None = None

    def result(self, reason: Reason, why: str, **fields: Any) -> Result:
        verdict, mask = reason.verdict, self.mask
        opening = {
            Verdict.CONVERGES: ("The scheme converges", f"The C^{self.order} test passes"),
            Verdict.DIVERGES: ("The scheme diverges", f"The C^{self.order} test fails"),
            Verdict.INCONCLUSIVE: ("Inconclusive", f"The C^{self.order} test is inconclusive"),
        }[verdict][self.order > 0]
        if reason in (Reason.PAPER_NONNEGATIVE, Reason.PAPER_Q_MINUS_ONE):
            opening = f'Algorithm 2 as printed in the paper answers "{verdict}"'
        if clause := assumption(mask):
            fields["assumed_factors"] = mask.factors
        if self.system is not None and mask.dim == 1:
            q, number = self.system.schemes[0].values, fraction if mask.exact else nearest
            fields["q"] = nested_tuples(q, mask.exact)
            if mask.arity == 2:
                even, odd = coset_sums(q, 2)
                fields |= {
                    "q_minus_one": number(even - odd),
                    "s_even": number(even),
                    "s_odd": number(odd),
                }
        if "mu" in fields:
            fields["rate"] = fields["mu"] ** (1 / fields["level"])
        fields["proved"] = "certificate" in fields
        message = f"{opening}: {why}{clause}. {mask.note}".rstrip()
        return Result(verdict, reason, message, mask, self.order, self.method, **fields)

    def _certificate(self, claim: Verdict, schemes: tuple[Factors, ...], **evidence: Any) -> Any:
        if self.mask.dim > 1 and schemes:
            evidence["schemes"] = [[list(v) for v in factors] for factors in schemes]
        return new_certificate(self.mask.symbol, str(claim), smoothness=self.order, **evidence)

    def contractive(
        self, level: int, mu: fmpq, bound: fmpq, *, exact: bool, reason: Reason = Reason.CONTRACTIVE
    ) -> Result:
        """`mu` is N_level, exactly or nearly, and `bound` < 1 is proved to be above it."""
        assert self.system is not None
        value = min(nearest(mu), math.nextafter(1, 0))
        shown = show(mu, exact) if value < 1 - 1e-10 else f"1 - {nearest(1 - mu):.3g}"
        why = f"the norm at level {level} is {shown} < 1"
        why = f"q is non-negative and {why}" if reason is Reason.NONNEGATIVE else why
        evidence = self._certificate(
            reason.verdict, self.system.factors, level=level, bound=str(bound)
        )
        return self.result(reason, why, level=level, mu=value, searched=level, certificate=evidence)

    def diverges(self, reason: Reason, why: str, scheme: int | None = None) -> Result:
        factors = (self.system.factors[scheme],) if self.system and scheme is not None else ()
        evidence = self._certificate(reason.verdict, factors, proof=str(reason))
        return self.result(reason, why, certificate=evidence)

    def unbounded(self, scheme: int, word: Word, searched: int) -> Result:
        assert self.system is not None
        reason, factors = Reason.SPECTRAL_RADIUS, (self.system.factors[scheme],)
        letters = ("" if max(word) < 10 else ",").join(map(str, word))
        why = f"the product with the word {letters} has spectral radius at least 1"
        evidence = self._certificate(reason.verdict, factors, proof=str(reason), word=list(word))
        return self.result(reason, why, word=word, searched=searched, certificate=evidence)

    def undecided(self, reason: Reason, searched: int, rates: tuple[float, float]) -> Result:
        cause = {
            Reason.MAX_LEVEL: f"raise {option_name('max_level')} to go on",
            Reason.TIME_LIMIT: "the time limit ended the search",
            Reason.WORK_LIMIT: "the search reached its limit on memory or on the range of floats",
            Reason.PRECISION: MORE_DIGITS,
        }[reason]
        if self.mask.printed and reason is not Reason.PRECISION:
            cause += ", and more digits would help"
        why = f"no level up to {searched} has a norm proved below 1, and the rate lies in"
        why = f"{why} {interval(*rates)}; {cause}"
        return self.result(reason, why, searched=searched, rate_bounds=rates)
