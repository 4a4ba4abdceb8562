"""`meaning.interpret` for many masks at once, in floating point with bounds on every error.

Each mask is a combination of fixed masks, weighted by its features. The screen tells for each
whether `Mask` would surely find the sum rule and the factors of a test, or surely not, and gives a
radius that holds every mask that `Mask` would let it stand for. The rest are `UNSURE`.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.multiples import orthogonal_rows
from fastsubdiv.algebra.numbers import floats
from fastsubdiv.algebra.projection import conditions
from fastsubdiv.algebra.symbols import Divisor, Factors, coset_sums
from fastsubdiv.arrays import Floats, Integers, Objects
from fastsubdiv.masks.enclosing import DOUBT
from fastsubdiv.masks.factors import FEW, MOST_ASSUMED, moment_test
from fastsubdiv.masks.meaning import float_noise, outer_radius
from fastsubdiv.masks.printed import ROOT_WINDOW, float_digits, roots

OBEYS, BREAKS_SUM_RULE, LACKS_FACTOR, UNDEFINED, UNSURE = range(5)
UNIT = sys.float_info.epsilon / 2
TINY = 2.0**-1000  # added to every weight, which covers its underflow
_FURTHER_TESTS = 8  # for factors beyond those needed: more would only narrow the radii of splines
_OWN_ERRORS = 1 << 13  # the radius that `Mask` gives irrational entries, against their error
_MARGIN = 1.001  # covers the rounding of the bounds themselves

Numbers = TypeVar("Numbers", bound=Floats | float)


class Features(NamedTuple):
    """`values[feature, point]`, each known to within `slack` times its size.

    `epsilon` is the spacing of the floats that the user gave: 0 for integers. `error` bounds any
    other error in a mask's entries. `status` holds what is already known of each point.
    `drift[feature, point]` is a further, absolute error: a cosine near zero has no relative one.
    """

    values: Floats
    slack: Floats | float
    epsilon: Floats | float
    error: Floats | float
    status: Integers
    drift: Floats | float = 0.0

    def of(self, points: Integers) -> "Features":
        """A copy for some of the points."""
        return Features._make(_at(field, points) for field in self)

    def drift_of(self, weights: Floats, points: Integers | slice = slice(None)) -> Floats | float:
        """How far the drift can move each combination of the features."""
        drift = _at(self.drift, points)
        return _combine(np.abs(weights) + TINY, drift) if isinstance(drift, np.ndarray) else 0.0


class Stage(NamedTuple):
    """Tests that vanish on the masks with one more factor, or with the right sum.

    Each is a lower bound on the distance to those masks, and the tests times their `gains` add up
    to an upper bound. Those that vanish on the whole family are left out.
    """

    tests: Floats
    gains: Floats


@dataclass(frozen=True, eq=False)
class Screen:
    """`stages[0]` holds the sum rule, the next `needed` the factors of a test, and then others."""

    sums: Floats
    ends: Floats  # the first and last entry: `Mask` cuts off zeros, which changes its distances
    stages: tuple[Stage, ...]
    needed: int
    complete: bool  # no factor can fit beyond the stages
    lengths: Floats  # for each feature, a bound on the absolute sum of its mask
    count: int  # of coefficients
    factors: int  # the most that the test needs in one direction
    tol: float
    entries: bool  # the features are the mask's own entries, then the number 1
    rounded: bool  # numbers that obey the sum rule may be `tol` away from a needed factor

    def judge(self, features: Features) -> Floats:
        """Fill in `features.status`, and return the radii."""
        with np.errstate(all="ignore"):
            suspects = self._suspects(features)
            if suspects is None:
                return _Judgement(self, features).radii()
            radii = np.full(len(features.status), _OWN_ERRORS * features.error)
            if len(suspects):
                few = features.of(suspects)
                radii[suspects] = _Judgement(self, few).radii()
                features.status[suspects] = few.status
            return radii

    def _suspects(self, features: Features) -> Integers | None:
        """Of a family that has all it needs throughout, the few points that may have more."""
        tested = [stage.tests for stage in self.stages if len(stage.tests)]
        exact = not any(len(stage.tests) for stage in self.stages[: self.needed + 1])
        if self.entries or not exact or not tested or self.needed >= len(self.stages):
            return None
        values = features.values
        sizes = np.maximum(values.max(axis=1), -values.min(axis=1))
        noise = float_noise(np.max(features.epsilon), self.count) + np.max(features.slack)
        reach = 2 * (self.tol + noise * (self.lengths * sizes).sum() + 2 * np.max(features.error))
        reach += 2 * features.drift_of(tested[0][:1])
        return np.flatnonzero(~(np.abs(_combine(tested[0][:1], values)) > reach))


def make_screen(
    masks: Objects,
    one: Objects,
    arity: int,
    needed: Factors,
    tol: float,
    *,
    entries: bool,
    rounded: bool,
) -> Screen:
    """`masks[f]` goes with feature f, and `one` is the combination of features that equals 1."""
    shape, count = masks.shape[1:], masks[0].size
    flat = masks.reshape(len(masks), -1)
    groups, complete = _tests(shape, arity, needed)
    # A test's last entry is what it must equal, times -1, so it goes with the combination `one`.
    rows = orthogonal_rows(np.vstack(groups), count)
    stages, informative = [], 0
    first_extra = len(needed) if len(shape) == 1 else 2
    for group in np.split(rows, np.cumsum([len(group) for group in groups])[:-1]):
        if informative >= _FURTHER_TESTS or (informative >= 2 and not entries):
            complete = False
            break
        stages.append(_stage(group, np.column_stack([flat, one])))
        informative += len(stages) > first_extra and len(stages[-1].tests) > 0
    sums = np.array([coset_sums(mask, arity) for mask in masks]).T - one
    return Screen(
        floats(sums[(sums != 0).any(axis=1)]),
        floats(flat.T[[0, -1]] if len(shape) == 1 else flat.T[:1] * 0),
        tuple(stages),
        first_extra - 1,
        complete or (len(shape) > 1 and not rounded),
        floats(np.abs(flat).sum(axis=1)) * _MARGIN + TINY,
        count,
        max(map(needed.count, needed)),
        tol,
        entries,
        rounded,
    )


def _tests(shape: tuple[int, ...], arity: int, needed: Factors) -> tuple[list[Objects], bool]:
    """Groups of rows, and whether they reach the most factors that fit this shape."""
    count, units = math.prod(shape), np.eye(math.prod(shape), dtype=int).astype(object) * fmpq(1)
    sums = np.array([coset_sums(unit.reshape(shape), arity) for unit in units]).T
    groups = [np.column_stack([sums, np.full(len(sums), fmpq(-1))])]
    if len(shape) > 1:
        divisor = Divisor(shape, arity, needed)
        further = [conditions(divisor).T if divisor.fits else units]
        complete = False
    else:
        possible = (count - 1) // (arity - 1)
        last = min(possible, len(needed) + max(1, 2 * _FURTHER_TESTS // (arity - 1)))
        complete = last == possible
        further = [
            np.array([moment_test(shape, arity, power, coset) for coset in range(1, arity)])
            for power in range(1, last)
        ]
    return groups + [np.column_stack([rows, rows[:, 0] * 0]) for rows in further], complete


def _stage(rows: Objects, masks: Objects) -> Stage:
    tests, gains = [], []
    for row in rows:
        weights, values = row[:-1], masks @ row
        if weights.any() and values.any():
            length = np.abs(weights).sum()
            tests.append(values / length)
            gains.append(length * np.abs(weights).max() / (weights @ weights))
    table = np.array(tests, dtype=object).reshape(len(tests), len(masks))
    return Stage(floats(table), floats(np.array(gains, dtype=object)) * _MARGIN)


class _Judgement:
    def __init__(self, screen: Screen, features: Features) -> None:
        self.screen, self.features, self.status = screen, features, features.status
        self.sizes = np.abs(features.values)
        self.total = _combine(screen.lengths[None], self.sizes)[0]
        self.noise = float_noise(features.epsilon, screen.count) * self.total + features.error
        self.reach: Floats = (screen.tol + self.noise) * _MARGIN
        # Cancellation may make a family's mask far smaller than the bound on its size.
        exactly_known = screen.entries and screen.tol > 0
        self.sure_reach = (screen.tol + self.noise * exactly_known / _MARGIN**2) / _MARGIN

    def _mark(self, where: Integers, status: int) -> None:
        if where.any():
            self.status[where & (self.status == OBEYS)] = status

    def _measure(self, tests: Floats, points: Integers | slice) -> tuple[Floats, Floats]:
        """Lower and upper bounds on the size of each test."""
        features = self.features
        values = np.abs(_combine(tests, features.values[:, points]))
        rounding = _combine(np.abs(tests) + TINY, self.sizes[:, points])
        rounding *= _at(features.slack, points)
        rounding += _at(features.error, points) + features.drift_of(tests, points)
        return values - rounding, values + rounding

    def radii(self) -> Floats:
        screen, everywhere = self.screen, slice(None)
        self._mark(~(self.total < np.inf), UNDEFINED)
        if len(screen.sums):
            low, high = (bound.max(axis=0) for bound in self._measure(screen.sums, everywhere))
            self._mark(low > self.reach + screen.count * self.features.error, BREAKS_SUM_RULE)
            self._mark(~(high <= self.sure_reach), UNSURE)
        distance = np.zeros(len(self.status))
        own = self.total * self.features.epsilon
        for index, stage in enumerate(screen.stages[: screen.needed + 1]):
            if len(stage.tests):
                low, high = self._measure(stage.tests, everywhere)
                before, least = distance, low.max(axis=0)
                distance = before + _combine(stage.gains[None], high)[0]
                if index:
                    beyond = 2 * (outer_radius(own, before, screen.tol) + self.reach)
                    self._mark(least > beyond, LACKS_FACTOR)
                    self._mark(~self._holds_factor(distance, least), UNSURE)
        if screen.needed >= len(screen.stages):  # the mask is too short
            self._mark(self.status == OBEYS, LACKS_FACTOR)
        return self._radii_with_further_factors(distance, own)

    def _may_be_shorter(self, points: Integers | slice) -> Integers:
        return np.asarray(self._measure(self.screen.ends, points)[0].min(axis=0) <= 0)

    def _holds_factor(self, distance: Floats, least: Floats) -> Integers:
        screen = self.screen
        holds: Integers = distance <= self.sure_reach
        if screen.factors > FEW:
            largest = self.total / screen.count / _MARGIN**2 * screen.entries
            holds &= distance <= DOUBT * largest * self.features.epsilon
        if screen.factors > MOST_ASSUMED:
            holds &= distance == 0
        # Only rounded numbers get a factor that they are seen to lack.
        lacking = np.flatnonzero(holds & (least > 0))
        rounded = screen.rounded & (_at(self.features.epsilon, lacking) > 0)
        holds[lacking] = rounded & ~self._may_be_shorter(lacking)
        return holds

    def _radii_with_further_factors(self, distance: Floats, own: Floats) -> Floats:
        """`Mask` assumes every factor within reach, and that change widens its set."""
        screen = self.screen
        near: Integers | slice = slice(None)
        for stage in screen.stages[screen.needed + 1 :]:
            if len(stage.tests):
                low, high = self._measure(stage.tests, near)
                kept = np.flatnonzero(low.max(axis=0) <= _at(self.reach, near))
                near = kept if isinstance(near, slice) else near[kept]
                distance[near] += _combine(stage.gains[None], high[:, kept])[0]
        # An exact family at given parameters stands for itself, unless it has to be moved.
        moved = slice(None) if screen.entries else np.flatnonzero(distance)
        unknown = np.zeros(len(distance), dtype=bool)
        unknown[near] = not screen.complete
        unknown[moved] |= self._may_be_shorter(moved)
        if unknown.any():  # least squares move an entry at most √n times as far as need be
            distance[unknown] += math.sqrt(screen.count) * self.reach[unknown]
            moved = slice(None) if screen.entries else np.flatnonzero(distance)
        radii = np.full(len(distance), _OWN_ERRORS * self.features.error)
        radii[moved] += outer_radius(own[moved], distance[moved], screen.tol) + distance[moved]
        return radii


def _combine(weights: Floats, values: Floats) -> Floats:
    """A matrix product. Not by BLAS, whose threads would spin beside the kernels'."""
    return np.asarray(np.einsum("tf,fp->tp", weights, values))


def _at(numbers: Numbers, points: Integers | slice) -> Numbers:
    """What belongs to some points, of numbers that are given for each point or once for all."""
    return cast(Numbers, numbers[..., points]) if isinstance(numbers, np.ndarray) else numbers


def entry_features(
    masks: Floats, epsilon: Floats | float, arity: int, dim: int, *, normalize: bool
) -> Features:
    """For `masks[entry, point]` in floats or integers: the entries, and then the number 1."""
    count, points = masks.shape
    values, status = np.ones((count + 1, points)), np.zeros(points, dtype=np.int8)
    slack: Floats | float = (count + 8) * UNIT
    with np.errstate(all="ignore"):
        entries = values[:-1]
        entries[:] = masks
        if np.any(epsilon == 0):  # no float tells long integers from their neighbours
            status[(epsilon == 0) & (np.abs(entries).max(axis=0) > 2**24)] = UNSURE
        if normalize:
            status[_may_be_printed(entries, epsilon, roots(arity, dim))] = UNSURE
            entries[:] = np.ldexp(entries, -np.frexp(np.abs(entries).max(axis=0))[1])
            total = entries.sum(axis=0)
            gain = 1 + np.abs(entries).sum(axis=0) / np.abs(total)
            slack, epsilon = slack * (1 + gain), epsilon * gain
            status[~(np.maximum(slack, epsilon) < 2.0**-12)] = UNSURE
            status[~np.isfinite(gain)] = UNDEFINED
            entries *= arity**dim / total
    return Features(values, slack, epsilon, TINY, status)


def _may_be_printed(entries: Floats, epsilon: Floats | float, squares: set[int]) -> Integers:
    """Whether a mask's sum is near a root, and its floats may be short decimals."""
    total = np.abs(entries.sum(axis=0))
    near = np.any([abs(total - math.sqrt(square)) <= 2 * ROOT_WINDOW for square in squares], axis=0)
    digits = float_digits(max(float(np.min(epsilon)), 2 * UNIT))
    doubtful = entries[:, near]
    scaled = doubtful * 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(doubtful) + 1e-200)))
    slack = np.abs(scaled) * (_at(epsilon, near) + 4 * UNIT)
    near[near] = (np.abs(scaled - scaled.round()) <= slack).all(axis=0)
    return np.asarray(near)
