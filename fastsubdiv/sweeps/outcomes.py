"""Verdicts for many masks, as arrays."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.display import Report, test_title
from fastsubdiv.errors import option_and_flag

REASONS = tuple(Reason)
VERDICT_OF_REASON = np.array([reason.verdict.code for reason in REASONS], dtype=np.int8)


class Search(NamedTuple):
    """A C^order test to the level `last`, with `budget` nodes for each mask."""

    order: int
    last: int
    budget: int
    settle: bool

    @staticmethod
    def checked(smoothness: int, max_level: int, budget: int, settle: bool) -> "Search":
        return Search(
            limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS),
            limits.whole_number(max_level, "max_level", 1, limits.BATCH_LEVEL),
            limits.whole_number(budget, "budget", 1, limits.BATCH_BUDGET),
            bool(settle),
        )


class Enclosures(NamedTuple):
    """Flat arrays of bounds on an exponent, for a run of points."""

    reason: Integers
    lower: Floats
    upper: Floats

    @staticmethod
    def empty(count: int) -> "Enclosures":
        reason = np.full(count, Reason.PRECISION.code, dtype=np.int8)
        return Enclosures(reason, np.full(count, np.nan), np.full(count, np.nan))


class Outcomes(NamedTuple):
    """Flat arrays for a run of points. The reason settles the verdict."""

    reason: Integers
    level: Integers
    mu: Floats

    @staticmethod
    def empty(count: int) -> "Outcomes":
        reason = np.full(count, Reason.WORK_LIMIT.code, dtype=np.int8)
        return Outcomes(reason, np.zeros(count, dtype=np.int32), np.full(count, np.nan))

    def is_open(self) -> Integers:
        """Where the levels gave up."""
        reason = self.reason
        gave_up = (reason == Reason.MAX_LEVEL.code) | (reason == Reason.WORK_LIMIT.code)
        return np.asarray(gave_up | (reason == Reason.PRECISION.code))

    def put(self, places: slice | Integers, part: "Outcomes") -> None:
        for whole, values in zip(self, part):
            whole[places] = values


class BatchResult(Report):
    """The answers for many masks, in arrays of the input's shape.

    Attributes
    ----------
    verdict
        int8: 1 converges, -1 diverges, 0 inconclusive.
    level, mu
        The first level proved below 1 in floating point, and its norm; 0 and NaN for none,
        as where a polytope settled the test.
    reason
        int8 positions in `reasons`.
    """

    reasons = REASONS
    settled = False  # polytopes were tried on what the levels left open

    def __init__(
        self, outcomes: Outcomes | None, shape: tuple[int, ...], smoothness: int, max_level: int
    ) -> None:
        self._outcomes = outcomes
        self.shape, self.smoothness, self.max_level = shape, smoothness, max_level

    def _parts(self) -> Iterable[Outcomes]:
        """The outcomes in order, in pieces that fit in memory."""
        assert self._outcomes is not None
        return [self._outcomes]

    def _field(self, name: str) -> Integers:
        field: Integers = getattr(self._outcomes, name).reshape(self.shape)
        return field

    @cached_property
    def reason(self) -> Integers:
        return self._field("reason")

    @cached_property
    def verdict(self) -> Integers:
        return VERDICT_OF_REASON[self.reason]

    @cached_property
    def level(self) -> Integers:
        return self._field("level")

    @cached_property
    def mu(self) -> Floats:
        return self._field("mu")

    @cached_property
    def _tally(self) -> tuple[Integers, int]:
        counts, deepest = np.zeros(len(REASONS), dtype=np.int64), 0
        for part in self._parts():
            counts += [np.count_nonzero(part.reason == code) for code in range(len(REASONS))]
            deepest = max(deepest, int(part.level.max(initial=0)))
        return counts, deepest

    def counts(self) -> dict[Reason, int]:
        """How many points ended for each reason that occurs."""
        return {reason: int(count) for reason, count in zip(REASONS, self._tally[0]) if count}

    def summary(self) -> str:
        """The share of each verdict, with its reasons."""
        return repr(self)

    def __len__(self) -> int:
        return self.shape[0]

    def _depth(self) -> str:
        return f"to level {self.max_level}" + (", then by polytopes" if self.settled else "")

    def _headline(self) -> str:
        total = int(self._tally[0].sum())
        return f"{test_title(self.smoothness)} of {total:,} masks, {self._depth()}"

    def _rows(self) -> list[tuple[str, str]]:
        counts, rows = self.counts(), []
        for verdict in Verdict:
            own = {reason: count for reason, count in counts.items() if reason.verdict is verdict}
            detail = ", ".join(f"{reason} {count:,}" for reason, count in own.items())
            if verdict is Verdict.CONVERGES:
                parts = [f"deepest level {self._tally[1]}"] * bool(self._tally[1])
                parts += [f"polytope {own[r]:,}" for r in own.keys() & {Reason.POLYTOPE}]
                detail = ", ".join(parts)
            share = sum(own.values()) / max(sum(counts.values()), 1)
            text = f"{sum(own.values()):,} ({share:.1%})"
            rows.append((str(verdict), f"{text}: {detail}" if own else text))
        if not self.settled and counts.keys() & {Reason.MAX_LEVEL, Reason.WORK_LIMIT}:
            rows.append(
                (
                    "next",
                    f"{option_and_flag('settle')} decides nearly all that the levels leave open",
                )
            )
        return rows
