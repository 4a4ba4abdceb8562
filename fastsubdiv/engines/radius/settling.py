"""Prove that a set's joint spectral radius is below a threshold, however narrowly."""

import math
from collections.abc import Iterator

from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.radius.bases import Closed
from fastsubdiv.engines.radius.races import RadiusSearch

LARGEST_MATRIX = 128  # the simplex numbers its rows in eight bits, and may need twice the size
_BEAMS = ((4, 6), (64, 32))  # (width, depth): the second is for when no polytope closed
_SHARES = (15 / 16, 1 / 2)  # of the gap, as slack: most of it, unless rounding needs the room
_NARROWEST = 2e-13  # a smaller gap is lost in rounding
_WIDEST = 0.3  # more slack would not make the polytope smaller, and would state a slower rate


class Settling:
    """`word` is the best one found, and `log_gap` how far below the threshold its rate is."""

    def __init__(self, given: MatrixSet, threshold: float, deadline: Deadline) -> None:
        self.search, self._threshold = RadiusSearch(given, deadline), threshold
        self.closed: Closed | None = None

    @property
    def word(self) -> Word:
        return self.search.words.ties[0]

    @property
    def log_gap(self) -> float:
        return math.log(self._threshold) - self.search.log_rate

    def steps(self) -> Iterator[None]:
        """Look for a polytope whose bound is below the threshold, which becomes `closed`."""
        for beam in _BEAMS:
            yield from self.search.look(*beam)
            shares = list(_SHARES)
            while shares and (gap := self.log_gap) > _NARROWEST and math.isfinite(gap):
                slack = max(min(shares[0] * gap, _WIDEST), gap - 1)
                closed = yield from self.search.race(slack, ball_first=True)
                if closed is not None and closed.bound < self._threshold:
                    self.closed = closed
                    return
                if self.log_gap < gap - slack / 8:
                    continue  # with a better word
                if closed is None:
                    break
                del shares[0]
            if not shares or self.log_gap <= _NARROWEST:
                break
