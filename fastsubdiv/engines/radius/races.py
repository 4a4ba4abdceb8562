"""The joint spectral radius of one set: the best word, and polytopes with a given slack above it.

No one way to start a polytope suits every set, so several race, and the first to close wins.
"""

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto
from typing import NamedTuple

from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.bases import Closed, View
from fastsubdiv.engines.radius.growth import Growth
from fastsubdiv.engines.radius.words import SLICE, BestWords
from fastsubdiv.kernels.radius import polytopes

_CERTIFICATE_NUMBERS = 1_500_000  # keeps a certificate within the limit on files
_FIRST_SLICE = 20_000_000  # multiply-adds in which the first start has the race to itself
_HANDICAP = 3  # each later start runs so many times more slowly than the one before
_SMALL, _MEDIUM = 12, 26  # sizes up to which the given basis nearly always, and mostly, serves
_WIDE_SLACK = 1e-3  # from here on the unit ball is a better start than the eigenvectors
_TOO_LOOSE = 1.5  # a bound that exceeds the slack by this factor shows that rounding dominates


class Basis(Enum):
    GIVEN = auto()
    ROUNDER = auto()  # one round of `round_bases`
    ROUNDEST = auto()


class Start(NamedTuple):
    """A frame below 1 goes with the eigenvectors: a thin one suits orbits that settle slowly."""

    basis: Basis
    frame: float


_BALL, _SEEDED, _THIN = (
    Start(Basis.GIVEN, 1.0),
    Start(Basis.GIVEN, 2**-4),
    Start(Basis.GIVEN, 2**-10),
)
_ROUNDER, _ROUNDEST = Start(Basis.ROUNDER, 2**-4), Start(Basis.ROUNDEST, 2**-8)


class RadiusSearch:
    """Rates and slacks are logarithms. `work` counts multiply-adds, for limits that never vary."""

    def __init__(self, given: MatrixSet, deadline: Deadline) -> None:
        self._given, self._deadline = given, deadline
        self._unit = bases.unit_of(given)
        self._rounds = bases.round_bases(given, self._unit, deadline)
        self._bases: list[list[Floats]] = []
        self._views: dict[Basis, View] = {}
        self.words, self.work, self.vertices = BestWords(), 0, 0
        self.most_vertices = _CERTIFICATE_NUMBERS // ((1 + len(given.balls)) * (given.size + 4))

    @property
    def log_rate(self) -> float:
        """An estimate of the best word's."""
        return self.words.log_rate + math.log(self._unit)

    def view(self, basis: Basis) -> View:
        if basis not in self._views:
            if basis is not Basis.GIVEN and not self._bases:
                self._bases.append(next(self._rounds))
            if basis is Basis.ROUNDEST:
                self._bases += self._rounds
            chosen = (
                [] if basis is Basis.GIVEN else self._bases[0 if basis is Basis.ROUNDER else -1]
            )
            self._views[basis] = bases.view(self._given, self._unit, chosen, self._deadline)
        return self._views[basis]

    def look(self, width: int, depth: int) -> Iterator[None]:
        """Search for better words with a beam, in slices."""
        large = self._given.size > _MEDIUM  # rounding would spoil the rates in the given basis
        return self.words.search(
            self.view(Basis.ROUNDEST if large else Basis.GIVEN).matrices, width, depth
        )

    def _starts(self, slack: float, ball_first: bool) -> list[Start]:
        size = self._given.size
        if self._given.terms is not None:  # in the given basis, errors of one size swamp thin axes
            return [_ROUNDER, _ROUNDEST, _ROUNDER._replace(frame=1.0)]
        first = [_BALL, _SEEDED] if ball_first or slack > _WIDE_SLACK else [_SEEDED, _BALL]
        if size <= _SMALL:
            return [*first, _THIN, _ROUNDEST]
        return [*first, _ROUNDER, _ROUNDEST] if size <= _MEDIUM else [_ROUNDER, *first, _ROUNDEST]

    def race(
        self, slack: float, *, ball_first: bool = False
    ) -> Generator[None, None, Closed | None]:
        """A polytope whose bound is about `slack` above the best word, which may improve meanwhile.

        It pauses after each slice. `None` means that the word improved, or that none closed.
        """
        rate, best = self.words.log_rate, None
        waiting = dict(enumerate(self._starts(slack, ball_first)))
        running: dict[int, Growth] = {}

        def lag(index: int) -> int:
            work = running[index].work if index in running else 0
            return int((work + _FIRST_SLICE * bool(index)) * _HANDICAP ** (index - min(waiting)))

        while waiting:
            index = min(waiting, key=lag)
            if index not in running:
                basis, frame = waiting[index]
                running[index] = Growth(
                    self.view(basis), self.words, rate + slack, frame, self.most_vertices
                )
            growth, before = running[index], running[index].work
            growth.advance(min(SLICE, max(_FIRST_SLICE, before // 2)))
            self.work, self.vertices = self.work + growth.work - before, growth.vertices
            if growth.status == polytopes.BETTER_WORD:
                return best
            if growth.status == polytopes.CLOSED:
                closed = growth.proved()
                best = closed if best is None or closed.bound < best.bound else best
                if math.log(closed.bound / self._unit) <= rate + _TOO_LOOSE * slack:
                    return best
                # Only a rounder basis can do better.
                tried = waiting[index].basis.value
                waiting = {i: start for i, start in waiting.items() if start.basis.value > tried}
            elif growth.status == polytopes.FULL:
                del waiting[index]
            yield
        return best
