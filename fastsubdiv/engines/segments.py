"""Cover an interval of one parameter: by words where a test fails, by polytopes where it passes.

A word's share is found exactly. What it leaves is split until each segment has a polytope.
"""

import contextlib
import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from fastsubdiv.algebra.lines import Line
from fastsubdiv.algebra.matrix_sets import MatrixSet, Polytope
from fastsubdiv.algebra.numbers import above, below, rational
from fastsubdiv.algebra.pencils import Piece
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.divergence import LARGEST_MATRIX as LARGEST_PRODUCT

_MARGIN = 0.45  # of `tol`, left open beside a point that fails, so that both sides stay within it
_FINEST = 1 / 16  # of `tol`: a narrower segment is not split again
_FIRST_WORK = 1e8  # multiply-adds: a segment that needs more is cheaper to split
_MORE_WORK, _FAR_MORE_WORK = 1.15, 3.0  # after a split; and if it will not make more room
_SAMPLES = 64  # parts of the range that are looked at, where a test has no sharp end
_MORE_FOR_SURFACES = 2.5  # their polytopes are large, however short the segment
_USUAL_SIZE = 10  # larger matrices get more work, by the square of their size
_NO_ROOM = 2e-13  # so near a radius of 1, floats find no polytope however short the segment
_BEAM = (8, 10)  # (width, depth) of the search for a point's best word
_WORTH_SOLVING = 0.05  # a word whose rate is this near 1, or above, may fail close by
_LOPSIDED, _TOWARDS_EDGE = 8.0, 1 / 8  # where one end has far less room, cut so near to it


class Segment(NamedTuple):
    low: float
    high: float
    polytopes: list[Polytope]


class _Cell(NamedTuple):
    minus_width: float
    low: float
    high: float
    work: float


class Cover:
    """After `run`: `segments` pass, and `failing` fail by `words` or for lack of a factor."""

    def __init__(self, line: Line, low: float, high: float, tol: float, deadline: Deadline) -> None:
        self._line, self._tol, self._deadline = line, tol, deadline
        self._low, self._high = low, high
        # A point that fails just outside the interval matters inside it too.
        beyond = [rational(max(tol, 2 * math.ulp(end))) for end in (low, high)]
        self.reach = (rational(low) - beyond[0], rational(high) + beyond[1])
        self.segments: list[Segment] = []
        self.failing: list[Piece] = []
        self.words: list[tuple[int, Word]] = []
        self._solved: set[tuple[int, Word]] = set()
        self._pieces: list[Piece] = []
        self._blocked: list[tuple[float, float]] = []
        self._gaps: dict[float, float] = {}

    def run(self, report: Callable[[float], None]) -> bool:
        """Whether it ended in time. `report` is told the width of each segment that is tried."""
        with contextlib.suppress(OutOfTime):
            self._deadline.check()
            self._add(self._line.obstructed(*self.reach, self._deadline))
            cells = [_Cell(0.0, self._low, self._high, _FIRST_WORK)] if self._line.pencils else []
            while cells:
                self._deadline.check()
                cell = heapq.heappop(cells)
                report(cell.high - cell.low)
                for part in self._treat(cell):
                    heapq.heappush(cells, part)
            return True
        return False

    def _add(self, pieces: list[Piece]) -> None:
        self._pieces += pieces
        self.failing = self._line.failing(self._pieces, *self.reach, self._deadline)
        poles = self._line.undefined(*self.reach, self._deadline)
        margin = rational(_MARGIN * self._tol)
        spans = [sorted(span[:2]) for span in [*self.failing, *poles]]
        self._blocked = sorted((below(a - margin), above(b + margin)) for a, b in spans)

    def _open_parts(self, cell: _Cell) -> list[_Cell]:
        parts, start = [], cell.low
        for low, high in [*self._blocked, (cell.high, cell.high)]:
            if start < (stop := min(low, cell.high)):
                parts.append(_Cell(start - stop, start, stop, cell.work))
            start = max(start, high)
        return parts

    def _treat(self, cell: _Cell) -> list[_Cell]:
        """Prove a cell, or return the parts of it that are still open."""
        _, low, high, work = cell
        middle = (low + high) / 2
        for point in (middle, low, high, None):
            parts = self._open_parts(cell)
            if [part[1:3] for part in parts] != [(low, high)]:
                return parts
            if point is not None and point not in self._gaps:
                self._gaps[point] = self._solve_best_words(point)
        gaps = [self._gaps[point] for point in (low, middle, high)]
        narrow = (high - low) * _SAMPLES < self._high - self._low
        if max(map(abs, gaps)) < _NO_ROOM or (max(gaps) < 0 and not self._line.sharp and narrow):
            return []
        if min(gaps) > 0 and (polytopes := self._polytopes(low, high, work)) is not None:
            self.segments.append(Segment(low, high, polytopes))
            return []
        share = 0.5
        if 0 < _LOPSIDED * min(gaps[0], gaps[2]) < gaps[1]:
            share = _TOWARDS_EDGE if gaps[0] < gaps[2] else 1 - _TOWARDS_EDGE
        cut = low + share * (high - low)
        if high - low < _FINEST * self._tol or not low < cut < high:
            return []
        more = _MORE_WORK if self._line.numerators.ndim == 2 else _MORE_FOR_SURFACES
        work *= _FAR_MORE_WORK if max(gaps) < 1.5 * min(gaps) else more
        return [_Cell(low - cut, low, cut, work), _Cell(cut - high, cut, high, work)]

    def _solve_best_words(self, point: float) -> float:
        """Find where the best words of a point fail, and return how far their rate is below 1."""
        from fastsubdiv.engines.radius.races import RadiusSearch

        gap = math.inf
        for scheme, pencil in enumerate(self._line.pencils):
            if pencil.size > LARGEST_PRODUCT:
                continue
            search = RadiusSearch(pencil.at(rational(point)), self._deadline)
            for _ in search.look(*_BEAM):
                self._deadline.check()
            gap, key = min(gap, -search.log_rate), (scheme, search.words.ties[0])
            if -search.log_rate < _WORTH_SOLVING and key not in self._solved:
                self._solved.add(key)
                if pieces := self._line.unbounded(*key, *self.reach, self._deadline):
                    self.words.append(key)
                    self._add(pieces)
        return gap

    def _polytopes(self, low: float, high: float, work: float) -> list[Polytope] | None:
        found = []
        for pencil in self._line.pencils:
            matrices = pencil.over(rational(low), rational(high))
            if matrices is None or (polytope := self._polytope(matrices, work)) is None:
                return None
            found.append(polytope)
        return found

    def _polytope(self, matrices: MatrixSet, work: float) -> Polytope | None:
        ball = bases.unit_ball(bases.view(matrices, bases.unit_of(matrices), [], self._deadline))
        if ball.bound < 1:
            return ball.polytope
        from fastsubdiv.engines.radius.settling import LARGEST_MATRIX, Settling

        if matrices.size > LARGEST_MATRIX:
            return None
        settling = Settling(matrices, 1.0, self._deadline)
        for _ in settling.steps():
            self._deadline.check()
            if settling.search.work > work * max(1.0, matrices.size / _USUAL_SIZE) ** 2:
                break
        return None if settling.closed is None else settling.closed.polytope
