"""`check`: does a scheme converge, and how fast?"""

import math
from typing import TYPE_CHECKING, Any

from flint import fmpq

from fastsubdiv import clock, limits
from fastsubdiv.algebra.numbers import above, nearest, rational
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.exits import early_exit
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.engines.norms.exact import ExactNorms, pinned_norm
from fastsubdiv.engines.radius.divergence import Hunt
from fastsubdiv.engines.system import System
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.mask import MaskLike, as_mask

if TYPE_CHECKING:
    from fastsubdiv.engines.norms.search import Search

METHODS = ("auto", "classic", "paper")
_SHORT_WORDS = 40  # steps of the hunt that cover the words up to length 32


def check(
    mask: MaskLike,
    *,
    smoothness: int = 0,
    max_level: int = 1000,
    method: str = "auto",
    time_limit: float | None = 10.0,
    progress: bool | None = None,
    **mask_options: Any,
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
        The highest L to try.
    method
        ``"auto"`` uses every sound early exit and proves divergence too. ``"classic"`` is
        Algorithm 1 of Dyn and Sharon. ``"paper"`` is their Algorithm 2 as printed, which can be
        wrong: such answers have ``proved=False`` and raise `PaperMethodWarning`.
    time_limit
        Seconds, not counting compilation, after which the result is inconclusive.
    progress
        Whether to show a bar; by default, for long searches in terminals and notebooks.
    """
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    max_level = limits.whole_number(max_level, "max_level", 1, limits.LEVEL)
    limits.one_of(method, "method", METHODS)
    deadline = Deadline(time_limit)
    mask = as_mask(mask, mask_options)
    if method == "paper" and (mask.arity, mask.dim) != (2, 1):
        paper, auto = option("method", "paper"), option("method", "auto")
        raise MaskError(f"{paper} covers binary univariate masks only: use {auto}")
    answers = Answers(mask, order, method)
    outcome = early_exit(answers)
    if isinstance(outcome, Result):
        return outcome
    with Progress(max_level, " levels", progress) as bar:
        return _Decision(answers, outcome, deadline).run(max_level, bar)


def _short_bound(upper: float) -> fmpq:
    """A short decimal a little above `upper` and below 1: the slack spares the verifier's hulls."""
    places = max(6, math.ceil(-math.log10((1 - upper) / 4)))
    return fmpq((rational(upper) * 10**places).ceil() + 1, 10**places)


class _Decision:
    """Shares the time between the search for a contractive level and the hunt for divergence."""

    def __init__(self, answers: Answers, system: System, deadline: Deadline) -> None:
        self.answers, self.system, self.deadline = answers, system, deadline
        self.hunt = Hunt(system, prove=answers.method == "auto")
        self.search: Search | None = None
        self.exact: ExactNorms | None = None
        self.examined = 0

    def run(self, max_level: int, bar: Progress) -> Result:
        try:
            outcome = self._alternate(max_level, bar)
        except OutOfTime:
            outcome = Reason.TIME_LIMIT
        if isinstance(outcome, Result):
            return outcome
        if self.hunt.proof is not None:
            return self.answers.unbounded(*self.hunt.proof, self.examined)
        upper = above(self.system.norm + self.system.uncertainty)
        upper = min(upper, self.search.best_rate()) if self.search else upper
        return self.answers.undecided(outcome, self.examined, (self.hunt.least_rate(), upper))

    def _alternate(self, max_level: int, bar: Progress) -> Result | Reason:
        hunt = self.hunt
        if hunt.alive:  # single matrices settle most divergent masks, and need no kernel
            hunt.step(self.deadline)
        if hunt.proof is not None:
            return Reason.SPECTRAL_RADIUS
        from fastsubdiv.engines.norms.search import Search

        search = self.search = Search(self.system, max_level, "auto", halt=True)
        credit = -1e-3  # the hunt gets a quarter of the time, once the search has had a start
        while search.alive and hunt.proof is None and not hunt.doomed:
            start = clock.now()
            if credit > 0 and hunt.alive:
                hunt.step(self.deadline)
                credit -= clock.now() - start
            else:
                search.step()
                if (outcome := self._examine(search)) is not None:
                    return outcome
                credit += (clock.now() - start) / 3
            bar.reach(self.examined)
            self.deadline.check()
        try:
            while hunt.alive and hunt.steps < _SHORT_WORDS:
                hunt.step(self.deadline)
                self.deadline.check()
        except OutOfTime:
            pass  # the search had already ended, for a reason of its own
        if self.examined == max_level:
            return Reason.MAX_LEVEL
        return Reason.WORK_LIMIT if self.system.exact else Reason.PRECISION

    def _examine(self, search: "Search") -> Result | Reason | None:
        """Compare the new levels with 1."""
        values, lower, upper = search.ledger
        first = self.examined + 1
        for level in ((lower[first : search.level + 1] < 1).nonzero()[0] + first).tolist():
            self.examined = level - 1
            low, high = float(lower[level]), float(upper[level])
            norm = pinned_norm(self.system, level, low, high)
            if norm is None and high < 1 and (high - low < 1e-6 or not self.system.exact):
                mu = rational(float(values[level]))
                return self.answers.contractive(level, mu, _short_bound(high), exact=False)
            if norm is None and self.system.exact:
                self.exact = self.exact or ExactNorms(self.system)
                if not self.exact.reach(level, self.deadline):
                    return Reason.WORK_LIMIT
                norm = self.exact.known[level]
            if norm is not None and norm < 1:
                short = norm.height_bits() > 200 and nearest(norm) < 1 - 1e-14
                bound = _short_bound(above(norm)) if short else norm
                return self.answers.contractive(level, norm, bound, exact=True)
        self.examined = search.level
        return None
