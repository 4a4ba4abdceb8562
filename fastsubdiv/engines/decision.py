"""Is some N_L below 1? The levels share the time with a hunt for divergence and with polytopes."""

import contextlib
import math
from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from fastsubdiv import clock
from fastsubdiv.algebra.numbers import above, nearest, rational
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.norms.exact import ExactNorms, pinned_norm
from fastsubdiv.engines.radius.divergence import Hunt
from fastsubdiv.engines.restricted import Fails
from fastsubdiv.engines.settler import Settled, Settler, Whole
from fastsubdiv.engines.system import System

if TYPE_CHECKING:
    from fastsubdiv.engines.norms.search import Search

_HEAD_START = 6e-4  # seconds for the levels alone: most masks then need no other kernel
_HUNT_SHARE = 1 / 3  # of the levels' time: more finds long words sooner, and deep levels later
_SHARP_NORM = 1e-6  # an exact mask's norm is redone in integers if its enclosure is wider
_LONG_FRACTION = 200  # bits from which a certificate holds a decimal bound, not the norm itself
_LAST_DECIMAL = 1e-14  # a norm nearer to 1 leaves no room for such a bound


class Contractive(NamedTuple):
    """`norm` is N_level, exactly or nearly, and `bound` < 1 is proved to be above it."""

    level: int
    norm: fmpq
    bound: fmpq
    exact: bool


class Unbounded(NamedTuple):
    """A product of one scheme's matrices has spectral radius at least 1."""

    scheme: int
    word: Word
    searched: int


class Obstacle(Enum):
    MAX_LEVEL = auto()
    TIME_LIMIT = auto()
    WORK_LIMIT = auto()
    PRECISION = auto()


class Undecided(NamedTuple):
    obstacle: Obstacle
    searched: int
    rates: tuple[float, float]


Finding = Contractive | Settled | Unbounded | Fails | Undecided


class Effort(NamedTuple):
    """How far a search may go. `report` is told each level that it reaches."""

    max_level: int
    deadline: Deadline
    report: Callable[[int], None]
    settle: bool = False  # by polytopes, where the levels leave it open


def first_contractive_level(system: System, effort: Effort) -> Finding:
    """Compute N_1, N_2, ... until one is below 1."""
    return _Decision(system, effort, refute=False).run()


def decide(system: System, whole: Whole, effort: Effort) -> Finding:
    """The same, side by side with the search for a product that proves divergence."""
    return _Decision(system, effort, refute=True, whole=whole if effort.settle else None).run()


def contracts_within(system: System, levels: int) -> bool:
    """Whether one of a few levels is proved contractive. No clock decides what is tried."""
    from fastsubdiv.engines.norms.search import Search

    decision = _Decision(system, Effort(levels, Deadline(None), lambda _: None), refute=False)
    search = Search(system, levels, "pruned", halt=True)
    while search.alive:
        search.step()
        if (outcome := decision.examine(search)) is not None:
            return isinstance(outcome, Contractive)
    return False


def _short_bound(upper: float) -> fmpq:
    """A short decimal a little above `upper` and below 1: the slack spares the verifier's hulls."""
    places = max(6, math.ceil(-math.log10((1 - upper) / 4)))
    return fmpq((rational(upper) * 10**places).ceil() + 1, 10**places)


class _Decision:
    def __init__(
        self, system: System, effort: Effort, *, refute: bool, whole: Whole | None = None
    ) -> None:
        self.system, self.effort, self.deadline = system, effort, effort.deadline
        self.hunt = Hunt(system, prove=refute)
        self.settler = None if whole is None else Settler(system, whole, self.hunt, self.deadline)
        self.search: Search | None = None
        self.exact: ExactNorms | None = None
        self.examined, self.obstacle = 0, Obstacle.WORK_LIMIT

    def run(self) -> Finding:
        try:
            if (found := self._alternate()) is not None:
                return found
        except OutOfTime:
            self.obstacle = Obstacle.TIME_LIMIT
        if self.hunt.proof is not None:
            return Unbounded(*self.hunt.proof, self.examined)
        if self.settler is not None and self.settler.settled is not None:
            return self.settler.settled._replace(searched=self.examined)
        if self.settler is not None and self.settler.fails is not None:
            return self.settler.fails
        upper = above(self.system.norm + self.system.uncertainty)
        if self.search is not None:
            upper = min(upper, self.search.best_rate())
        return Undecided(self.obstacle, self.examined, (self.hunt.least_rate(), upper))

    def _alternate(self) -> Contractive | None:
        hunt, settler = self.hunt, self.settler
        if hunt.alive:
            hunt.step(self.deadline)
        if hunt.proof is not None:
            return None
        from fastsubdiv.engines.norms.search import Search

        search = self.search = Search(self.system, self.effort.max_level, "auto", halt=True)
        spent = {"levels": 0.0, "hunt": 0.0, "polytopes": 0.0}
        while search.alive and hunt.proof is None and not hunt.doomed:
            turn, start = self._next_turn(spent, search.spent), clock.now()
            if turn == "hunt":
                hunt.step(self.deadline)
            elif turn == "polytopes" and settler is not None:
                settler.step()
                if settler.fails is not None or settler.outruns_levels(self.effort.max_level):
                    break
            else:
                search.step()
                if isinstance(outcome := self.examine(search), Contractive):
                    return outcome
                if outcome is not None:
                    break
            spent[turn] += clock.now() - start
            self.effort.report(self.examined)
            self.deadline.check()
        if self.examined == self.effort.max_level:
            self.obstacle = Obstacle.MAX_LEVEL
        elif not self.system.exact:
            self.obstacle = Obstacle.PRECISION
        with contextlib.suppress(OutOfTime):  # the levels have ended, for a reason of their own
            self._finish_the_others()
        return None

    def _next_turn(self, spent: dict[str, float], reckoned: float) -> str:
        settler = self.settler
        if reckoned < _HEAD_START or (settler is not None and settler.settled is not None):
            return "levels"
        if settler is not None and settler.alive and spent["polytopes"] < spent["levels"]:
            return "polytopes"
        if self.hunt.alive and spent["hunt"] < spent["levels"] * _HUNT_SHARE:
            return "hunt"
        return "levels"

    def _finish_the_others(self) -> None:
        hunt, settler = self.hunt, self.settler
        if settler is not None and settler.settled is not None:
            return
        while hunt.alive and not hunt.has_short_words:
            hunt.step(self.deadline)
            self.deadline.check()
        while settler is not None and settler.alive and hunt.proof is None and not hunt.doomed:
            settler.step()
            self.deadline.check()
        if settler is not None and hunt.proof is None:
            settler.refute()

    def examine(self, search: "Search") -> Contractive | Obstacle | None:
        """Compare the new levels with 1."""
        values, lower, upper = search.ledger
        first = self.examined + 1
        for level in ((lower[first : search.level + 1] < 1).nonzero()[0] + first).tolist():
            self.examined = level - 1
            low, high = float(lower[level]), float(upper[level])
            norm = pinned_norm(self.system, level, low, high)
            if norm is None and high < 1 and (high - low < _SHARP_NORM or not self.system.exact):
                return Contractive(level, rational(float(values[level])), _short_bound(high), False)
            if norm is None and self.system.exact:
                self.exact = self.exact or ExactNorms(self.system)
                if not self.exact.reach(level, self.deadline):
                    return Obstacle.WORK_LIMIT
                norm = self.exact.known[level]
            if norm is not None and norm < 1:
                long = norm.height_bits() > _LONG_FRACTION and nearest(norm) < 1 - _LAST_DECIMAL
                return Contractive(level, norm, _short_bound(above(norm)) if long else norm, True)
        self.examined = search.level
        return None
