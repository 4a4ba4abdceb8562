"""Turn each way that a test can end into a result, with its message and certificate."""

import math
from typing import Any

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.contraction import Decay
from fastsubdiv.algebra.numbers import above, fraction, nearest, show
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.symbols import FORWARD, Factors, coset_sums
from fastsubdiv.analysis.differences import factor_name, missing_factors, system_for
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.display import interval
from fastsubdiv.engines.decision import Contractive, Finding, Unbounded, Undecided
from fastsubdiv.engines.restricted import Evidence, Fails, Open, Passes
from fastsubdiv.engines.settler import Settled, Whole
from fastsubdiv.engines.system import System
from fastsubdiv.errors import option_name
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.nesting import nested_tuples
from fastsubdiv.proofs.certificate import Certificate, new_certificate

_MORE_DIGITS = "the mask is not given precisely enough to decide: more digits would help"
_ROOM = 1.0001  # for the verifier, whose bounds differ from the kernels' in their last digits
_NEARLY_ONE = 1 - 1e-10  # from here on, ten digits would show a norm as 1


def assumption(mask: Mask, *, on_lattice: bool = False) -> str:
    """The clause that says what a rounded mask was taken for; empty for an exact one."""
    if mask.exact or not mask.obeys_sum_rule:
        return ""
    if on_lattice or not mask.has_symbol:
        return f" (rounded mask: sum rules of order {mask.lattice.order} assumed)"
    count = mask.factors
    kind = f" {factor_name(mask.arity)}" if mask.dim == 1 else ""
    return f" (rounded mask: {count} factor{'s' * (count != 1)}{kind} assumed)"


class Answers:
    """One mask and one test. `divide` sets `system`."""

    system: System

    def __init__(self, mask: Mask, order: int, method: str) -> None:
        self.mask, self.order, self.method = mask, order, method
        self._on_lattice = not mask.has_symbol

    def divide(self) -> System | None:
        """q = a/(1+z), or the schemes that take its place; `None` if a factor is missing."""
        if (system := system_for(self.mask, self.order)) is not None:
            self.system = system
        return system

    @property
    def whole(self) -> Whole:
        return Whole(self.mask.symbol, self.order, lambda: self.mask.lattice)

    def breaks_sum_rule(self) -> Result:
        return self._diverges(Reason.SUM_RULE, sum_rule_failure(self.mask))

    def lacks_factors(self) -> Result:
        why = missing_factors(self.mask, self.order)
        if not self.mask.is_plain:
            return self._result(Reason.NO_FACTORS, why)
        return self._lacks(
            why, projection.excludes(self.mask.symbol, (FORWARD,) * (self.order + 1))
        )

    def lacks_sum_rules(self) -> Result:
        self._on_lattice, symbol = True, self.mask.lattice
        why = f"sum rules of order {self.order + 1} are needed, and the mask has {symbol.order}"
        return self._lacks(why, symbol.excludes(self.order + 1))

    def _lacks(self, why: str, surely: bool) -> Result:
        if surely:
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
            self._on_lattice = self.mask.dim > 1
            return self._settled(*finding)
        if isinstance(finding, Fails):
            self._on_lattice = self.mask.dim > 1
            return self._unbounded(finding.word, (), 0, finding.evidence)
        if isinstance(finding, Unbounded):
            schemes = (self.system.factors[finding.scheme],)
            return self._unbounded(finding.word, schemes, finding.searched, {})
        return self._undecided(finding)

    def found_on_lattice(self, finding: Passes | Fails | Open) -> Result:
        self._on_lattice = True
        if isinstance(finding, Passes):
            return self._settled(*finding)
        if isinstance(finding, Fails):
            return self._unbounded(finding.word, (), 0, finding.evidence)
        if finding.out_of_time:
            return self._result(Reason.TIME_LIMIT, "the time limit ended the search for a polytope")
        if finding.too_large:
            why = "the matrices are too large for a polytope, though holder may still give bounds"
            return self._result(Reason.WORK_LIMIT, why)
        if self.order and not self.mask.scaling.is_isotropic:
            why = "neither end of the test is proved, which lie apart for an anisotropic dilation"
            return self._result(Reason.WORK_LIMIT, why)
        if self.mask.lattice.radii is not None:
            return self._result(Reason.PRECISION, _MORE_DIGITS)
        return self._result(Reason.WORK_LIMIT, "no polytope closed within the limit on its size")

    def _contractive(self, found: Contractive, reason: Reason) -> Result:
        level, norm, bound, exact = found
        mu = min(nearest(norm), math.nextafter(1, 0))
        shown = show(norm, exact) if mu < _NEARLY_ONE else f"1 - {nearest(1 - norm):.3g}"
        why = f"the norm at level {level} is {shown} < 1"
        if reason is Reason.NONNEGATIVE:
            why = f"q is non-negative and {why}"
        evidence = self._certificate(reason, self.system.factors, level=level, bound=str(bound))
        return self._result(reason, why, level=level, mu=mu, searched=level, certificate=evidence)

    def _settled(self, decay: Decay, evidence: Evidence, searched: int = 0) -> Result:
        reason, level = Reason.POLYTOPE, decay.half_life()
        mu = above(decay.at(level) * _ROOM)
        round_ones = any("ellipsoid" in norm for norm in evidence["polytopes"])
        norm = "an ellipsoid" if round_ones else "a polytope"
        why = f"{norm} shows that the norm at level {level:,} is at most {mu:.3g} < 1"
        proof = self._certificate(reason, (), level=level, bound=mu, **evidence)
        fields = {"level": level, "mu": mu, "first": False, "searched": searched}
        return self._result(reason, why, certificate=proof, **fields)

    def _diverges(self, reason: Reason, why: str, schemes: tuple[Factors, ...] = ()) -> Result:
        evidence = self._certificate(reason, schemes, proof=str(reason))
        return self._result(reason, why, certificate=evidence)

    def _unbounded(
        self, word: Word, schemes: tuple[Factors, ...], searched: int, evidence: Evidence
    ) -> Result:
        reason, letters = (
            Reason.SPECTRAL_RADIUS,
            ("" if max(word) < 10 else ",").join(map(str, word)),
        )
        why = f"the product with the word {letters} has spectral radius at least 1"
        proof = self._certificate(reason, schemes, proof=str(reason), word=list(word), **evidence)
        return self._result(reason, why, word=word, searched=searched, certificate=proof)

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
        symbol = self.mask.lattice if self._on_lattice else self.mask.symbol
        return new_certificate(symbol, claim, smoothness=self.order, **evidence)

    def _result(self, reason: Reason, why: str, **fields: Any) -> Result:
        verdict, mask = reason.verdict, self.mask
        if (clause := assumption(mask, on_lattice=self._on_lattice)) and not self._on_lattice:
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
