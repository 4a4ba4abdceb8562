"""`check`: does a scheme converge, and how fast?

Below it stand the algorithms of Dyn and Sharon, with the steps in the paper's order.
"""

import warnings
from typing import Unpack

from fastsubdiv import limits
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.engines import restricted
from fastsubdiv.engines.decision import Effort, decide, first_contractive_level
from fastsubdiv.engines.shallow import plain_floats, shallow_level
from fastsubdiv.engines.system import System
from fastsubdiv.errors import MaskError, PaperMethodWarning, option
from fastsubdiv.masks.mask import Mask, MaskLike, MaskOptions, as_mask

METHODS = ("auto", "classic", "paper")
DEFAULT_LEVELS = 1000


def check(
    mask: MaskLike,
    *,
    smoothness: int = 0,
    max_level: int | None = None,
    method: str = "auto",
    time_limit: float | None = 10.0,
    progress: bool | None = None,
    **mask_options: Unpack[MaskOptions],
) -> Result:
    """Decide whether a scheme converges.

    With q = a/(1+z), the scheme converges exactly when the sum rule holds and some
    N_L = ‖S_q^L‖ is below 1.

    Parameters
    ----------
    mask
        Anything that `Mask` takes; `mask_options` go to it.
    smoothness
        n runs the C^n test: the convergence test on 2^n a/(1+z)^n.
    max_level
        The highest L to try. If it is left out, 1000 are tried, and with ``method="auto"`` a
        polytope settles what they leave open. A dilation other than m I has no levels, and is
        always settled.
    method
        ``"auto"`` uses every sound early exit and proves divergence too. ``"classic"`` is
        Algorithm 1 of Dyn and Sharon. ``"paper"`` is their Algorithm 2 as printed, which can be
        wrong: such answers have ``proved=False`` and raise `PaperMethodWarning`.
    time_limit
        Seconds, not counting compilation, after which the result is inconclusive.
    progress
        Whether to show a bar; by default, for long searches in terminals and notebooks.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> result = fs.check("(3, 2, 2, 3)/5")
    >>> print(result.verdict, result.level, result.mu)
    converges 2 0.6

    The mathematics is in docs/mathematics.md, "The test".
    """
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    settle, max_level = max_level is None, DEFAULT_LEVELS if max_level is None else max_level
    max_level = limits.whole_number(max_level, "max_level", 1, limits.LEVEL)
    limits.one_of(method, "method", METHODS)
    deadline = Deadline(time_limit)
    plain = plain_floats(mask) if method == "auto" and not (mask_options or progress) else None
    if plain is not None and (found := shallow_level(plain, order, max_level)) is not None:
        given = list(mask)
        return Result.deferred(
            found, order, lambda: check(Mask(given), smoothness=order, time_limit=None)
        )
    mask = as_mask(mask, mask_options)
    if method == "paper" and (mask.arity != 2 or not mask.is_plain):
        paper, auto = option("method", "paper"), option("method", "auto")
        raise MaskError(f"{paper} covers binary univariate masks only: use {auto}")
    algorithm = {"auto": corrected, "classic": algorithm_1, "paper": algorithm_2}[method]
    with Progress(max_level, " levels", progress) as bar:
        result = algorithm(
            Answers(mask, order, method), Effort(max_level, deadline, bar.reach, settle)
        )
    if result.reason in (Reason.PAPER_Q_MINUS_ONE, Reason.PAPER_NONNEGATIVE):
        advice = f"Use {option('method', 'auto')}."
        warnings.warn(f"{result.message} {advice}", PaperMethodWarning, stacklevel=2)
    return result


def algorithm_1(test: Answers, effort: Effort) -> Result:
    """The classical test: the sum rule, then the norms of the powers of S_q."""
    if not test.mask.obeys_sum_rule:
        return test.breaks_sum_rule()
    q = test.divide()
    if q is None:
        return test.lacks_factors()
    if q.contracts_at_once:
        return test.contracts_at_once(Reason.CONTRACTIVE)
    return test.found(first_contractive_level(q, effort))


def algorithm_2(test: Answers, effort: Effort) -> Result:
    """As printed. Its two exits rest on statements that have counterexamples."""
    if not test.mask.obeys_sum_rule:
        return test.breaks_sum_rule()
    q = test.divide()
    if q is None:
        return test.lacks_factors()
    if abs(q.at_minus_one) > 1:
        return test.diverges_by_the_paper()
    if q.is_nonnegative and not q.contracts_at_once:
        return test.converges_by_the_paper()
    if q.contracts_at_once:
        return test.contracts_at_once(
            Reason.NONNEGATIVE if q.is_nonnegative else Reason.CONTRACTIVE
        )
    return test.found(first_contractive_level(q, effort))


def corrected(test: Answers, effort: Effort) -> Result:
    """Algorithm 2 with sound exits, and with a search that can prove divergence too."""
    q = early_exit(test)
    if not isinstance(q, Result):
        return test.found(decide(q, test.whole, effort))
    if q.reason is Reason.NO_FACTORS and (effort.settle or not test.mask.has_symbol):
        return without_factors(test, effort.deadline)
    return q


def without_factors(test: Answers, deadline: Deadline) -> Result:
    """For any dilation: the sum rules, then the radius of the restricted matrices."""
    limits.at_most(test.order, limits.MULTIVARIATE_SMOOTHNESS, "smoothness in several variables")
    symbol = test.mask.lattice
    if symbol.order <= test.order:
        return test.lacks_sum_rules()
    return test.found_on_lattice(restricted.settle(symbol, test.order, deadline))


def early_exit(test: Answers) -> Result | System:
    """The result if the coefficients alone decide it, with no Numba; else the schemes to search."""
    if not test.mask.obeys_sum_rule:
        return test.breaks_sum_rule()
    q = test.divide()
    if q is None:
        return test.lacks_factors()
    if q.contracts_at_once:  # for q >= 0 this is |q(-1)| < 1
        return test.contracts_at_once(
            Reason.NONNEGATIVE if q.is_nonnegative else Reason.CONTRACTIVE
        )
    for index, scheme in enumerate(q.schemes):
        if scheme.has_large_end():  # in place of |q(-1)| > 1, which proves nothing
            return test.has_large_end(index)
    return q
