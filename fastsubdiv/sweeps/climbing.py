"""Search a box of parameters for the highest Hölder exponent. Its values only propose.

The exponent has kinks, so the search uses no derivatives: it samples, and then closes in.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import floats, fraction, objects, rational
from fastsubdiv.algebra.varieties import Branch, exact_points, rough_points
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline
from fastsubdiv.masks import screening
from fastsubdiv.masks.spelling import simplest
from fastsubdiv.sweeps.batch_radii import Polytopes
from fastsubdiv.sweeps.members import Members

_SAMPLES, _ROUGH_WIDTH = 1500, 1e-2  # of the first look: finer ones find narrower peaks
_BLOCK = 64  # points between looks at the clock
_PEAKS, _APART = 3, 0.1  # that are climbed, each this share of the box from the others
_NEIGHBOURS = 12  # for each free parameter, in a step
_SHRINK, _CLOSE_ENOUGH, _MOST_STEPS = 0.6, 1e-9, 150
_CLOSE_BY = 1e-4  # of the box
_FINEST_WIDTH = 2e-7
_SHORT_FRACTION = 64  # bits: far fewer than an irrational number is held to
AS_GOOD = 2e-6  # an exponent this much lower is a fair price for simpler fractions

_NO_MEMBER = (screening.BREAKS_SUM_RULE, screening.LACKS_FACTOR, screening.UNDEFINED)


class Candidate(NamedTuple):
    exponent: float
    point: list[fmpq]
    exact: bool  # or a root was cut to many digits


class Climb:
    """Among the members that have so many `factors`, which lie on a branch."""

    def __init__(
        self,
        members: Members,
        box: dict[str, tuple[fmpq, fmpq]],
        factors: int,
        branch: Branch,
        deadline: Deadline,
    ) -> None:
        self._members, self._box, self._branch, self._deadline = members, box, branch, deadline
        self._order, self._plan = factors - 1, members.plan(factors - 1)
        self._polytopes = Polytopes(self._plan, parallel=True)
        self._low, self._high = floats(np.array(list(box.values()), dtype=object)).T
        self._free = sorted(set(range(len(box))) - {place for place, _ in branch})
        self._random = np.random.default_rng(0)

    def candidates(self) -> Iterator[Candidate]:
        """Each peak, in the simplest fractions that are as good. It ends early with the time."""
        shares = self._random.random((_SAMPLES if self._free else 1, len(self._free)))
        shares[:2] = [[0.0], [1.0]][: len(shares)]
        values = self._exponents(shares, _ROUGH_WIDTH)
        for _ in range(_PEAKS):
            if not np.isfinite(values).any():
                break
            start = shares[values.argmax()]
            yield from self._simplified(self._climb(start))
            values[np.abs(shares - start).max(axis=1, initial=0.0) < _APART] = -np.inf

    def _climb(self, centre: Floats) -> Floats:
        count = len(centre)
        radius = 2 * _SAMPLES ** (-1 / count) if count else 0.0
        for _ in range(_MOST_STEPS):
            if radius < _CLOSE_ENOUGH or not self._deadline.left:
                break
            moves = self._random.uniform(-radius, radius, (_NEIGHBOURS * count, count))
            shares = np.vstack([centre, (centre + moves).clip(0, 1)])
            best = shares[self._exponents(shares, max(radius / 50, _FINEST_WIDTH)).argmax()]
            if np.abs(best - centre).max() < radius / 2:  # a far move may lie on a long ridge
                radius *= _SHRINK
            centre = best
        return centre

    def _simplified(self, shares: Floats) -> Iterator[Candidate]:
        box, peak = list(self._box.values()), self._points(shares[None])[0]
        found: list[Candidate] = []
        for halvings in range(0, 60 if self._free else 1, 2):
            point = [rational(x) for x in peak]
            for i in self._free:
                reach = (box[i][1] - box[i][0]) / 2**halvings
                low, high = max(point[i] - reach, box[i][0]), min(point[i] + reach, box[i][1])
                point[i] = rational(simplest(fraction(min(low, high)), fraction(high)))
            for whole, exact in exact_points(self._branch, point, box, Deadline(None)):
                if all(whole != earlier.point for earlier in found):
                    found.append(Candidate(0.0, whole, exact and self._is_rational(whole)))
        if found:
            values = self._at(np.array([floats(objects(c.point)) for c in found]), _FINEST_WIDTH)
            first = int((values >= values.max() - AS_GOOD).argmax())
            yield found[first]._replace(exponent=float(values[first]))
            # A simpler member close by may be reducible, which only `holder` can see through.
            near = [
                np.abs(floats(objects(c.point)) - floats(objects(found[first].point)))
                for c in found
            ]
            close = [(distance <= _CLOSE_BY * (self._high - self._low)).all() for distance in near]
            if close.index(True) < first:
                yield found[close.index(True)]._replace(exponent=float(values[first]))

    def _is_rational(self, point: list[fmpq]) -> bool:
        """Equations in irrational numbers are solved for their long approximations."""
        expansion = self._members.family.expansion
        if expansion is None or not expansion.irrational:
            return True
        return all(point[place].height_bits() <= _SHORT_FRACTION for place, _ in self._branch)

    def _points(self, shares: Floats) -> Floats:
        points = np.tile(self._low, (len(shares), 1))
        points[:, self._free] += shares * (self._high - self._low)[self._free]
        return points

    def _exponents(self, shares: Floats, width: float) -> Floats:
        """For each row of shares of the free parameters, the best over its solutions in the box."""
        best = np.full(len(shares), -np.inf)
        points, origins = rough_points(self._branch, self._points(shares))
        slack = 1e-12 * (np.abs(self._low) + np.abs(self._high))
        inside = np.flatnonzero(
            ((points >= self._low - slack) & (points <= self._high + slack)).all(axis=1)
        )
        for first in range(0, len(inside), _BLOCK):
            block = inside[first : first + _BLOCK]
            np.maximum.at(best, origins[block], self._at(points[block], width))
            if not self._deadline.left:
                break
        return best

    def _at(self, points: Floats, width: float) -> Floats:
        features = self._members.features(dict(zip(self._box, points.T.copy())))
        deltas = self._plan.judge(features)
        log_arity = math.log(self._members.family.arity)
        rough = np.minimum(deltas, _FINEST_WIDTH**2)
        upper = self._polytopes.bounds(
            features.values, rough, 0.0, width * log_arity, lambda _: None
        )[1]
        lacking = np.isin(features.status, _NO_MEMBER)
        return np.where(lacking, -np.inf, self._order - upper / log_arity)
