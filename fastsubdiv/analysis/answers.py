"""Turn each way that a test can end into a result, with its message and certificate."""

import math
from typing import Any

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.numbers import above, fraction, nearest, show
from fastsubdiv.algebra.symbols import FORWARD, Factors, coset_sums
from fastsubdiv.analysis.differences import factor_name, missing_factors, system_for
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.display import interval
from fastsubdiv.engines.decision import Contractive, Finding, Unbounded, Undecided
from fastsubdiv.engines.settler import Settled, Whole
from fastsubdiv.engines.system import System
from fastsubdiv.errors import option_name
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask, nested_tuples
from fastsubdiv.proofs.certificate import Certificate, new_certificate

_MORE_DIGITS = "the mask is not given precisely enough to decide: more digits would help"
_ROOM = 1.0001  # for the verifier, whose bounds differ from the kernels' in their last digits
_NEARLY_ONE = 1 - 1e-10  # from here on, ten digits would show a norm as 1


def assumption(mask: Mask) -> str:
    """The clause that says what a rounded mask was taken for; empty for an exact one."""
    if mask.exact or not mask.obeys_sum_rule:
        return ""
    count = mask.factors
    kind = f" {factor_name(mask.arity)}" if mask.dim == 1 else ""
    return f" (rounded mask: {count} factor{'s' * (count != 1)}{kind} assumed)"


class Answers:
    """One mask and one test. `divide` sets `system`."""

    system: System

    def __init__(self, mask: Mask, order: int, method: str) -> None:
        self.mask, self.order, self.method = mask, order, method

    def divide(self) -> System | None:
        """q = a/(1+z), or the schemes that take its place; `None` if a factor is missing."""
        if (system := system_for(self.mask, self.order)) is not None:
            self.system = system
        return system

    @property
    def whole(self) -> Whole:
        return Whole(self.mask.symbol, self.order)

    def breaks_sum_rule(self) -> Result:
        return self._diverges(Reason.SUM_RULE, sum_rule_failure(self.mask))

    def lacks_factors(self) -> Result:
        symbol, why = self.mask.symbol, missing_factors(self.mask, self.order)
        if symbol.dim > 1:
            return self._result(Reason.NO_FACTORS, why)
        if projection.excludes(symbol, (FORWARD,) * (self.order + 1)):
            return self._diverges(Reason.MISSING_FACTOR, why)
        return self._result(
            Reason.PRECISION, f"{why}, but rounding could hide more; {_MORE_DIGITS}"
        )

    def contracts_at_once(self, reason: Reason) -> Result:
        q = self.system
        return self._contractive(Contractive(1, q.norm, q.norm + q.uncertainty, q.exact), reason)

    def has_large_end(self, scheme: int) -> Result:
        why = "the first or last coefficient of q is at least 1 in size"
        return self._diverges(Reason.END_COEFFICIENT, why, (self.system.factors[scheme],))

    def diverges_by_the_paper(self) -> Result:
        size = show(abs(self.system.at_minus_one), self.system.exact)
        why = f"|q(-1)| = {size} > 1, which does not prove divergence"
        return self._result(Reason.PAPER_Q_MINUS_ONE, why)

    def converges_by_the_paper(self) -> Result:
        why = "q is non-negative, which does not prove convergence when |q(-1)| = 1"
        return self._result(Reason.PAPER_NONNEGATIVE, why, level=1, mu=nearest(self.system.norm))

    def found(self, finding: Finding) -> Result:
        if isinstance(finding, Contractive):
            return self._contractive(finding, Reason.CONTRACTIVE)
        if isinstance(finding, Settled):
            return self._settled(finding)
        if isinstance(finding, Unbounded):
            return self._unbounded(finding)
        return self._undecided(finding)

    def _contractive(self, found: Contractive, reason: Reason) -> Result:
        level, norm, bound, exact = found
        mu = min(nearest(norm), math.nextafter(1, 0))
        shown = show(norm, exact) if mu < _NEARLY_ONE else f"1 - {nearest(1 - norm):.3g}"
        why = f"the norm at level {level} is {shown} < 1"
        if reason is Reason.NONNEGATIVE:
            why = f"q is non-negative and {why}"
        evidence = self._certificate(reason, self.system.factors, level=level, bound=str(bound))
        return self._result(reason, why, level=level, mu=mu, searched=level, certificate=evidence)

    def _settled(self, found: Settled) -> Result:
        reason, level = Reason.POLYTOPE, found.decay.half_life()
        mu = above(found.decay.at(level) * _ROOM)
        why = f"a polytope shows that the norm at level {level:,} is at most {mu:.3g} < 1"
        polytopes = [polytope.fields() for polytope in found.polytopes]
        evidence = self._certificate(
            reason,
            self.system.factors,
            level=level,
            bound=mu,
            factors=found.factors,
            polytopes=polytopes,
        )
        fields = {"level": level, "mu": mu, "first": False, "searched": found.searched}
        return self._result(reason, why, certificate=evidence, **fields)

    def _diverges(self, reason: Reason, why: str, schemes: tuple[Factors, ...] = ()) -> Result:
        evidence = self._certificate(reason, schemes, proof=str(reason))
        return self._result(reason, why, certificate=evidence)

    def _unbounded(self, found: Unbounded) -> Result:
        reason, (scheme, word, searched) = Reason.SPECTRAL_RADIUS, found
        letters = ("" if max(word) < 10 else ",").join(map(str, word))
        why = f"the product with the word {letters} has spectral radius at least 1"
        schemes = (self.system.factors[scheme],)
        evidence = self._certificate(reason, schemes, proof=str(reason), word=list(word))
        return self._result(reason, why, word=word, searched=searched, certificate=evidence)

    def _undecided(self, found: Undecided) -> Result:
        reason = Reason[found.obstacle.name]
        cause = {
            Reason.MAX_LEVEL: f"raise {option_name('max_level')} to go on",
            Reason.TIME_LIMIT: "the time limit ended the search",
            Reason.WORK_LIMIT: "the search reached its limit on memory or on the range of floats",
            Reason.PRECISION: _MORE_DIGITS,
        }[reason]
        if self.mask.printed and reason is not Reason.PRECISION:
            cause += ", and more digits would help"
        why = f"no level up to {found.searched} has a norm proved below 1, and the rate lies in"
        why = f"{why} {interval(*found.rates)}; {cause}"
        return self._result(reason, why, searched=found.searched, rate_bounds=found.rates)

    def _certificate(
        self, reason: Reason, schemes: tuple[Factors, ...], **evidence: object
    ) -> Certificate:
        if self.mask.dim > 1 and schemes:
            evidence["schemes"] = [[list(v) for v in factors] for factors in schemes]
        claim = str(reason.verdict)
        return new_certificate(self.mask.symbol, claim, smoothness=self.order, **evidence)

    def _result(self, reason: Reason, why: str, **fields: Any) -> Result:
        verdict, mask = reason.verdict, self.mask
        if clause := assumption(mask):
            fields["assumed_factors"] = mask.factors
        if hasattr(self, "system") and mask.dim == 1:
            fields |= self._sums()
        if "mu" in fields:
            fields["rate"] = fields["mu"] ** (1 / fields["level"])
        fields["proved"] = "certificate" in fields
        message = f"{self._opening(reason)}: {why}{clause}. {mask.note}".rstrip()
        return Result(verdict, reason, message, mask, self.order, self.method, **fields)

    def _opening(self, reason: Reason) -> str:
        if reason in (Reason.PAPER_NONNEGATIVE, Reason.PAPER_Q_MINUS_ONE):
            return f'Algorithm 2 as printed in the paper answers "{reason.verdict}"'
        of_scheme, of_test = {
            Verdict.CONVERGES: ("The scheme converges", "passes"),
            Verdict.DIVERGES: ("The scheme diverges", "fails"),
            Verdict.INCONCLUSIVE: ("Inconclusive", "is inconclusive"),
        }[reason.verdict]
        return f"The C^{self.order} test {of_test}" if self.order else of_scheme

    def _sums(self) -> dict[str, object]:
        q, exact = self.system.schemes[0].values, self.mask.exact
        fields: dict[str, object] = {"q": nested_tuples(q, exact)}
        if self.mask.arity == 2:
            number = fraction if exact else nearest
            even, odd = coset_sums(q, 2)
            fields.update(q_minus_one=number(even - odd), s_even=number(even), s_odd=number(odd))
        return fields
