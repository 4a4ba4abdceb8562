"""The early exits: exact arithmetic on the coefficients, with no search and no Numba."""

import warnings

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.numbers import nearest, show
from fastsubdiv.algebra.symbols import FORWARD, coset_sums
from fastsubdiv.analysis.answers import MORE_DIGITS, Answers
from fastsubdiv.analysis.differences import missing_factors, system_for
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.engines.system import System
from fastsubdiv.errors import PaperMethodWarning, option
from fastsubdiv.masks.diagnosis import sum_rule_failure


def early_exit(answers: Answers) -> Result | System:
    """The result if the coefficients alone decide it, or else the system to search."""
    mask, order = answers.mask, answers.order
    if not mask.obeys_sum_rule:
        return answers.diverges(Reason.SUM_RULE, sum_rule_failure(mask))
    system = answers.system = system_for(mask, order)
    if system is None:
        why = missing_factors(mask, order)
        if mask.dim > 1:
            return answers.result(Reason.NO_FACTORS, why)
        if mask.symbol.radii is None or projection.excludes(mask.symbol, (FORWARD,) * (order + 1)):
            return answers.diverges(Reason.MISSING_FACTOR, why)
        return answers.result(
            Reason.PRECISION, f"{why}, but rounding could hide more; {MORE_DIGITS}"
        )

    nonnegative = all((scheme.values >= 0).all() for scheme in system.schemes)
    if answers.method == "paper" and (result := _as_printed(answers, system, nonnegative)):
        return result
    if (bound := system.norm + system.uncertainty) < 1:
        shortcut = nonnegative and answers.method != "classic"
        reason = Reason.NONNEGATIVE if shortcut else Reason.CONTRACTIVE
        return answers.contractive(1, system.norm, bound, exact=system.exact, reason=reason)
    for index, scheme in enumerate(system.schemes if answers.method == "auto" else []):
        if scheme.has_large_end():
            why = "the first or last coefficient of q is at least 1 in size"
            return answers.diverges(Reason.END_COEFFICIENT, why, index)
    return system


def _as_printed(answers: Answers, system: System, nonnegative: bool) -> Result | None:
    """The two exits of the paper's Algorithm 2, where they rest on its false statements."""
    even, odd = coset_sums(system.schemes[0].values, 2)
    if abs(even - odd) > 1:
        why = (
            f"|q(-1)| = {show(abs(even - odd), system.exact)} > 1, which does not prove divergence"
        )
        result = answers.result(Reason.PAPER_Q_MINUS_ONE, why)
    elif nonnegative and system.norm + system.uncertainty >= 1:
        why = "q is non-negative, which does not prove convergence when |q(-1)| = 1"
        result = answers.result(Reason.PAPER_NONNEGATIVE, why, level=1, mu=nearest(system.norm))
    else:
        return None
    warnings.warn(
        f"{result.message} Use {option('method', 'auto')}.", PaperMethodWarning, stacklevel=4
    )
    return result
