"""Verdicts for many masks, as arrays."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.display import Report, test_title

REASONS = tuple(Reason)
VERDICT_OF_REASON = np.array([reason.verdict.code for reason in REASONS], dtype=np.int8)
FIELDS: dict[str, np.dtype[Any]] = {
    "reason": np.dtype(np.int8),
    "level": np.dtype(np.int32),
    "mu": np.dtype(np.float64),
}


class Outcomes(NamedTuple):
    """Flat arrays for a run of points. The reason settles the verdict."""

    reason: Integers
    level: Integers
    mu: Floats

    @staticmethod
    def empty(count: int) -> "Outcomes":
        reason = np.full(count, Reason.WORK_LIMIT.code, dtype=FIELDS["reason"])
        return Outcomes(reason, np.zeros(count, dtype=FIELDS["level"]), np.full(count, np.nan))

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
        The first level proved below 1 in floating point, and its norm; 0 and NaN for none.
    reason
        int8 positions in `reasons`.
    """

    reasons = REASONS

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

    def _headline(self) -> str:
        total = int(self._tally[0].sum())
        return f"{test_title(self.smoothness)} of {total:,} masks, to level {self.max_level}"

    def _rows(self) -> list[tuple[str, str]]:
        counts, rows = self.counts(), []
        for verdict in Verdict:
            own = {reason: count for reason, count in counts.items() if reason.verdict is verdict}
            detail = ", ".join(f"{reason} {count:,}" for reason, count in own.items())
            if verdict is Verdict.CONVERGES:
                detail = f"deepest level {self._tally[1]}"
            share = sum(own.values()) / max(sum(counts.values()), 1)
            text = f"{sum(own.values()):,} ({share:.1%})"
            rows.append((str(verdict), f"{text}: {detail}" if own else text))
        return rows
