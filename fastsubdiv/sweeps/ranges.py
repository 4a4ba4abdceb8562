"""`parameter_range`: split an interval into proved parts, by bisection."""

import dataclasses
import heapq
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest, rational
from fastsubdiv.analysis.verdicts import Verdict
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.display import Report, interval, test_title
from fastsubdiv.engines.system import System
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import family_failure
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.reading import read_number
from fastsubdiv.sweeps.cells import Line
from fastsubdiv.text.literals import Precision

Intervals = list[tuple[float, float]]
_FINEST = 64  # cells go down to tol/64 in a gap that stays wider than tol


@dataclass(frozen=True, repr=False)
class RangeResult(Report):
    """Sorted closed intervals that cover the range.

    The verdict is proved for every real value in those of `converges` and `diverges`.
    """

    converges: Intervals
    diverges: Intervals
    undecided: Intervals
    family: str
    parameter: str
    smoothness: int
    out_of_time: bool
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def _headline(self) -> str:
        ending = " (the time limit ended the search)" * self.out_of_time
        return f"{test_title(self.smoothness)} of {self.family}, in {self.parameter}{ending}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for name in ("converges", "diverges", "undecided"):
            parts = [
                interval(
                    low, high, max(7, 2 - int(math.log10(high - low))), inward=name != "undecided"
                )
                for low, high in getattr(self, name)
            ]
            rows.append((name, ", ".join(parts) or "nowhere"))
        return [*rows, ("note", self.note)] if self.note else rows


class _Cell(NamedTuple):
    minus_width: float
    low: float
    high: float


def parameter_range(
    family: Any,
    low: Any,
    high: Any,
    *,
    smoothness: int = 0,
    tol: float = 1e-4,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
    **family_options: Any,
) -> RangeResult:
    """Prove where a one-parameter family converges and where it diverges.

    Parameters
    ----------
    family
        Text or a name, with rational numbers; `family_options` go to `Family`.
    low, high
        The ends of the interval.
    smoothness, progress
        As for `check`.
    tol
        The width to aim for in each undecided gap.
    time_limit
        Seconds after which what is left stays undecided.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.parameter_range("corner-cutting", 0.25, 0.75).converges
    [(0.25, 0.75)]

    The mathematics is in docs/mathematics.md, "Ranges".
    """
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    tol, deadline = limits.real_number(tol, "tol"), Deadline(time_limit)
    low, high = (nearest(read_number(end, Precision())) for end in (low, high))
    if not low < high:
        raise MaskError(f"low must be less than high, but they are {low:g} and {high:g}")
    limits.at_most(max(-low, high), limits.MAGNITUDE, "an end of the range")
    family = Family(family, **family_options)
    line = Line(family, order)
    proved: dict[Verdict, Intervals] = {Verdict.CONVERGES: [], Verdict.DIVERGES: []}
    cells = [_Cell(low - high, low, high)] if line.schemes or any(line.obstacles) else []
    out_of_time = False
    with Progress(
        max(1, math.ceil(math.log2(high - low) - math.log2(tol))), " halvings", progress
    ) as bar:
        try:
            while cells:
                deadline.check()
                cell = heapq.heappop(cells)
                middle, width = (cell.low + cell.high) / 2, -cell.minus_width
                bar.reach(round(math.log2((high - low) / max(width, min(tol, high - low)))))
                if width < tol / 2 and not _in_wide_gap(cell, proved, low, high, tol):
                    continue
                verdict = _prove(line, cell, deadline, min(1.0, width / (high - low)))
                if verdict is not None:
                    proved[verdict] = _merged([*proved[verdict], (cell.low, cell.high)])
                elif width > tol / _FINEST and cell.low < middle < cell.high:
                    heapq.heappush(cells, _Cell(cell.low - middle, cell.low, middle))
                    heapq.heappush(cells, _Cell(middle - cell.high, middle, cell.high))
        except OutOfTime:
            out_of_time = True
    converges, diverges = proved.values()
    assert family.parameters is not None
    undecided = _gaps(proved, low, high)
    name, note = family.parameters[0], ""
    if line.breaks_sum_rule and diverges:
        widest = max(diverges, key=lambda part: part[1] - part[0])
        where = "throughout" if not undecided else "throughout, but perhaps at single points"
        note = family_failure(family, {name: sum(widest) / 2}, where)
    return RangeResult(converges, diverges, undecided, family.label, name, order, out_of_time, note)


def _merged(intervals: Intervals) -> Intervals:
    merged: Intervals = []
    for low, high in sorted(intervals):
        if merged and merged[-1][1] == low:
            low = merged.pop()[0]
        merged.append((low, high))
    return merged


def _gaps(proved: dict[Verdict, Intervals], low: float, high: float) -> Intervals:
    ends = [low, *sorted(end for parts in proved.values() for part in parts for end in part), high]
    return [(a, b) for a, b in zip(ends[::2], ends[1::2]) if a < b]


def _in_wide_gap(
    cell: _Cell, proved: dict[Verdict, Intervals], low: float, high: float, tol: float
) -> bool:
    """Whether a fine cell lies in a gap that is wider than `tol`, or that splits one verdict."""
    start, stop = next(gap for gap in _gaps(proved, low, high) if gap[1] >= cell.high)
    return stop - start > tol or any(
        any(b == start for _, b in parts) and any(a == stop for a, _ in parts)
        for parts in proved.values()
    )


def _prove(line: Line, cell: _Cell, deadline: Deadline, share: float) -> Verdict | None:
    low, high = rational(cell.low), rational(cell.high)
    centre, radius = (low + high) / 2, (high - low) / 2
    if not line.is_defined(centre, radius):
        return None
    if line.is_obstructed(centre, radius):
        return Verdict.DIVERGES
    if not line.schemes:
        return None
    system, delta = line.system(centre), line.variation(centre, radius)
    if delta < 1 and system.norm + rational(delta) < 1:
        return Verdict.CONVERGES
    rate, index, word = line.best_product(system, 4 if share > 0.01 else 12)
    if rate > 1 - 1e-9 and line.diverges(index, word, centre, radius, deadline):
        return Verdict.DIVERGES
    # The widened norms grow at least as fast as rate + delta.
    if rate + delta < 1 and _stays_contractive(system, delta, 1 - rate - delta, deadline):
        return Verdict.CONVERGES
    return None


def _stays_contractive(system: System, delta: float, room: float, deadline: Deadline) -> bool:
    """Whether one level is contractive for every scheme within `delta` of the centre."""
    from fastsubdiv.engines.norms.search import Search
    from fastsubdiv.kernels.norms.rounding import widen

    last = int(min(8 + 4 / room, limits.LEVEL // 4))
    search, upper, tried = Search(system, last, "auto", halt=False), np.empty(last + 1), 0
    allowance = deadline.share(0.02)
    while search.alive and allowance.left:
        search.step()
        if search.level > 1.5 * tried or not (search.alive and allowance.left):
            tried = search.level
            if widen(search.ledger, upper, tried, delta):
                return True
            # Once the centre is contractive and the widened norms still rise, more levels fail.
            if search.ledger.upper[tried] < 0.5 and upper[tried] > upper[tried // 2]:
                break
    deadline.check()
    return False
