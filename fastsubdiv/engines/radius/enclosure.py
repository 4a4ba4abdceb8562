"""Narrow the joint spectral radius of a set: the best product, then less and less slack."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.bases import Closed
from fastsubdiv.engines.radius.divergence import best_letter

_SLACK_SHARE = 0.6  # of the width, for the polytope: the rest is room for rounding
_FINEST_WIDTH = 1e-12  # floats can do no better
_FIRST_BEAM, _WIDE_BEAM, _DEEP_BEAM = (8, 8), (256, 48), (32, 200)  # (width, depth)
_FIRST_TRY, _BEAM_SHARE = 0.15, 0.05  # of the time, before looser polytopes are made as a fallback
_LOOSEST, _TIGHTER = 0.1, 4.0  # their slacks: finer steps end nearer the goal, and waste more time
_LOOSE_SHARE = 0.7  # of the time left, that one of them may take
_PROOF_SECONDS = 1.5e-7  # to write down each number of a certificate


class Enclosure(NamedTuple):
    """`closed` bounds the radius from above and `word` from below; `finished` within the limits."""

    closed: Closed
    word: Word
    finished: bool


def enclose(
    given: MatrixSet,
    width: float,
    deadline: Deadline,
    report: Callable[[int], None],
    floor: float = 0.0,
) -> Enclosure:
    """`width` is that of the radius's logarithm. `report` is told the number of vertices.

    A bound that reaches `floor` is good enough in any case.
    """
    rough = Deadline(None)
    best = Enclosure(
        bases.unit_ball(bases.view(given, bases.unit_of(given), [], rough)), (0,), False
    )
    if given.size == 1 or best.closed.bound <= floor:
        return Enclosure(best.closed, best_letter(best.closed.view.matrices)[1], True)
    narrowing = _Narrowing(given, best.closed, deadline, report)
    finished = False
    with contextlib.suppress(OutOfTime):
        finished = narrowing.run(_SLACK_SHARE * min(max(width, _FINEST_WIDTH), 1.0), floor)
    return Enclosure(narrowing.closed, narrowing.search.words.ties[0], finished)


class _Narrowing:
    def __init__(
        self, given: MatrixSet, closed: Closed, deadline: Deadline, report: Callable[[int], None]
    ) -> None:
        from fastsubdiv.engines.radius.races import RadiusSearch

        self.search, self.closed = RadiusSearch(given, deadline), closed
        self._deadline, self._report = deadline, report
        self._vertex_seconds = _PROOF_SECONDS * (len(given.balls) + 1) * (given.size + 4)
        self._paused: dict[tuple[float, float], Generator[None, None, Closed | None]] = {}

    def run(self, goal: float, floor: float) -> bool:
        deadline = self._deadline
        deadline.check()
        self._look(self.search.look(*_FIRST_BEAM), deadline.share(_FIRST_TRY))
        if floor and math.isfinite(self.search.log_rate):
            goal = max(goal, min(_SLACK_SHARE * (math.log(floor) - self.search.log_rate), 1.0))
        # Most sets close at once. For the rest, looser polytopes give a fallback on the way.
        if self._close(goal, deadline.share(_FIRST_TRY)):
            return True
        for beam in (_WIDE_BEAM, _DEEP_BEAM):
            self._look(self.search.look(*beam), deadline.share(_BEAM_SHARE))
        slack = _LOOSEST
        while slack > goal * _TIGHTER and self._close(slack, deadline.share(_LOOSE_SHARE)):
            slack /= _TIGHTER
        if slack > goal * _TIGHTER:
            self._close(slack, deadline)
            return False
        return self._close(goal, deadline)

    def _look(self, steps: Iterator[None], deadline: Deadline) -> None:
        for _ in steps:
            if not deadline.left:
                break

    def _close(self, slack: float, deadline: Deadline) -> bool:
        """Whether a polytope closed with this slack. A race that runs out of time is kept."""
        search = self.search
        while math.isfinite(rate := search.log_rate):
            if math.log(self.closed.bound) <= rate + slack:
                return True
            race = self._paused.pop((rate, slack), None) or search.race(slack)
            try:
                while deadline.left > search.vertices * self._vertex_seconds:
                    next(race)
                    self._report(search.vertices)
                self._paused = {(rate, slack): race} | dict(list(self._paused.items())[-1:])
                return False
            except StopIteration as ended:
                closed = ended.value
            if closed is not None and closed.bound < self.closed.bound:
                self.closed = closed
            if search.log_rate - rate < slack / 8:
                return closed is not None
        return False
