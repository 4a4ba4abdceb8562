"""What can be read off the coefficients of a mask in one variable, in exact arithmetic.

Rounding can rule an equation out, but never prove it. One that it does not rule out is taken to
hold, and its `Finding` says so.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.numbers import above, ball, floats, fraction, nearest, precision
from fastsubdiv.algebra.symbols import FORWARD, padded
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.mask import Mask

Number = Fraction | float
_FLOAT_ERROR = fmpq(1, 2**50)  # relative; for floats that break the sum rule, and have no radii
_LONGEST_STENCIL = 256  # the linear system takes a second or so at this size
_BITS = 512  # more than the best known masks have
_USELESS = 0.5  # an error that leaves no digit of a stencil
NO_SUM_RULE = "the sum rule fails"
TOO_FEW_DIGITS = "the rounding hides it"


class Stencil(NamedTuple):
    start: int
    weights: tuple[Number, ...]


class Finding(NamedTuple):
    """A value, or `None` and why. Rounding may move a number by `error`."""

    value: bool | int | Number | Stencil | None
    within_rounding: bool = False
    error: float = 0.0
    why: str = ""


def undecided(why: str) -> Finding:
    return Finding(None, why=why)


class Coefficients:
    """The coefficients a[start], a[start + 1], ..., each with a radius that may be zero."""

    def __init__(self, mask: Mask) -> None:
        if mask.dim > 1:
            raise MaskError("the mask has several variables")
        self.mask, self.arity = mask, mask.arity
        self.values: Objects = mask.symbol.values
        # Without the sum rule, nothing says which factors rounded numbers are meant to have.
        self.factors_known = mask.exact or mask.obeys_sum_rule
        radii = mask.symbol.radii
        if radii is None:
            radii = np.abs(self.values) * (0 if self.factors_known else _FLOAT_ERROR)
        self.radii: Objects = radii
        self.rounded = not mask.exact
        assert isinstance(mask.offset, int)
        self.start = mask.offset - _leading_zeros(mask)
        self.indices: Objects = np.arange(len(self.values)).astype(object) + self.start

    def support(self) -> Finding:
        count = len(self.mask.coefficients)
        return Finding(self._number(fmpq(count - 1, self.arity - 1)), count != len(self.values))

    def generation(self) -> Finding:
        if not self.factors_known:
            return undecided(NO_SUM_RULE)
        return Finding(self.mask.factors - 1, self.rounded)

    def shift(self) -> Finding:
        if not self.mask.obeys_sum_rule:
            return undecided(NO_SUM_RULE)
        shift, error = self._shift()
        return Finding(self._number(shift), self.rounded, above(error))

    def reproduction(self) -> Finding:
        """Degree d needs d + 1 smoothing factors, and moments 1 to d about the shift to vanish."""
        if not self.mask.obeys_sum_rule:
            return undecided(NO_SUM_RULE)
        shift, error = self._shift()
        distances, sizes = self.indices - shift, np.abs(self.values)
        degree = 0
        while degree < self.mask.factors - 1:
            powers = distances ** (degree + 1)
            largest = (np.abs(distances) + error) ** (degree + 1)
            slack = self.radii @ largest + sizes @ (largest - np.abs(powers))
            if abs(self.values @ powers) > slack:
                break
            degree += 1
        return Finding(degree, self.rounded)

    def symmetric(self) -> Finding:
        # Rounding may leave open where the mask begins and ends, and so where its middle is.
        certain = np.flatnonzero(np.abs(self.values) > self.radii)
        count = len(self.values)
        first, last = (certain[0], certain[-1]) if len(certain) else (count - 1, 0)
        return self._equation(any(map(self._is_mirrored, range(last, first + count))))

    def interpolatory(self) -> Finding:
        may_be_one = np.abs(self.values - 1) <= self.radii
        not_zero = np.abs(self.values) > self.radii
        others = (
            not_zero[place % self.arity :: self.arity].sum() - int(not_zero[place])
            for place in np.flatnonzero(may_be_one)
        )
        return self._equation(any(count == 0 for count in others))

    def orthogonal(self) -> Finding:
        sizes = np.abs(self.values)
        misses = self._correlation(self.values)
        misses[0] -= self.arity
        slack = self._correlation(sizes + self.radii) - self._correlation(sizes)
        return self._equation(bool((np.abs(misses) <= slack).all()))

    def keeps_monotonicity(self) -> Finding:
        return self._quotient_is_nonnegative(1)

    def keeps_convexity(self) -> Finding:
        return self._quotient_is_nonnegative(2)

    def limit_stencil(self) -> Finding:
        """For a convergent scheme, whose limit function vanishes at the ends of its support."""
        m, end = self.arity, self.start + len(self.values) - 1
        integers = range(self.start // (m - 1) + 1, -(-end // (m - 1)))
        limits.at_most(len(integers), _LONGEST_STENCIL, "the length of the limit stencil")
        if self.rounded:
            return self._rounded_stencil(integers)
        matrix, right = self._eigenproblem(list(self.values), integers)
        weights = fmpq_mat(matrix).solve(fmpq_mat(right)).entries()
        return Finding(_trimmed(integers[0], [self._number(weight) for weight in weights]))

    def _rounded_stencil(self, integers: range) -> Finding:
        with precision(_BITS):
            balls = list(map(ball, self.values, self.radii))
            matrix, right = self._eigenproblem(balls, integers)
            weights = arb_mat(matrix).solve(arb_mat(right), nonstop=True).entries()
            error = max(above(weight.rad()) for weight in weights)
            if not error < _USELESS:
                return undecided(TOO_FEW_DIGITS)
            middles = [0.0 if w.contains(0) else float(w.mid()) for w in weights]
            error = max(above(abs(w - middle)) for w, middle in zip(weights, middles))
        return Finding(_trimmed(integers[0], middles), True, error)

    def _eigenproblem(
        self, values: list[fmpq], integers: range
    ) -> tuple[list[list[fmpq]], list[list[int]]]:
        """By the sum rule the equations add up to 0, so the sum of 1 takes the place of one."""
        a = dict(zip(self.indices, values))
        rows = [
            [a.get(self.arity * i - j, 0) - int(i == j) for j in integers] for i in integers[1:]
        ]
        return [[1] * len(integers), *rows], [[1]] + [[0]] * len(rows)

    def _number(self, value: fmpq) -> Number:
        return fraction(value) if self.mask.exact else nearest(value)

    def _equation(self, may_hold: bool) -> Finding:
        return Finding(may_hold, may_hold and self.rounded)

    def _shift(self) -> tuple[fmpq, fmpq]:
        """a'(1)/m and its error. The sum rule fixes the sum, so errors count from the shift."""
        shift = self.values @ self.indices / self.arity
        return shift, self.radii @ np.abs(self.indices - shift) / self.arity

    def _is_mirrored(self, total: int) -> bool:
        """Whether entries whose places add up to `total` may be equal."""
        for place, (value, radius) in enumerate(zip(self.values, self.radii)):
            if 0 <= (other := total - place) < len(self.values):
                value, radius = value - self.values[other], radius + self.radii[other]
            if abs(value) > radius:
                return False
        return True

    def _correlation(self, values: Objects) -> Objects:
        """Σ_k v[k] v[k + m j] for j = 0, 1, ..."""
        product = fmpq_poly(list(values)) * fmpq_poly(list(values[::-1]))
        return padded(product, 2 * len(values) - 1)[len(values) - 1 :: self.arity]

    def _quotient_is_nonnegative(self, times: int) -> Finding:
        if not self.factors_known:
            return undecided(NO_SUM_RULE)
        factors = (FORWARD,) * times
        quotient = projection.quotient(self.mask.symbol, factors)
        if quotient is None:
            ruled_out = projection.excludes(self.mask.symbol, factors)
            return Finding(False) if ruled_out else undecided(TOO_FEW_DIGITS)
        radii = 0 if quotient.radii is None else quotient.radii
        if (quotient.values >= radii).all():
            return Finding(True)
        if (quotient.values < -radii).any():
            return Finding(False)
        return undecided(TOO_FEW_DIGITS)


def _leading_zeros(mask: Mask) -> int:
    """How many printed zeros the symbol keeps before the first coefficient."""
    shown, kept = np.asarray(mask), floats(mask.symbol.values)
    windows = np.lib.stride_tricks.sliding_window_view(kept, len(shown))
    return int(np.abs(windows - shown).max(axis=1).argmin())


def _trimmed(start: int, weights: Sequence[Number]) -> Stencil:
    used = [place for place, weight in enumerate(weights) if weight] or [0]
    return Stencil(start + used[0], tuple(weights[used[0] : used[-1] + 1]))
