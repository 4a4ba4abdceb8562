"""What can be read off the coefficients of a mask, in exact arithmetic.

Rounding can rule an equation out, but never prove it. One that it does not rule out is taken to
hold, and its `Finding` says so.
"""

import itertools

import numpy as np
from flint import fmpq, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.dilations import grid_points
from fastsubdiv.algebra.moments import exponents
from fastsubdiv.algebra.numbers import above, floats, fraction, nearest
from fastsubdiv.algebra.symbols import FORWARD, padded
from fastsubdiv.arrays import Objects
from fastsubdiv.masks.mask import Mask
from fastsubdiv.reports.findings import (
    NO_SUM_RULE,
    TOO_FEW_DIGITS,
    Finding,
    Number,
    not_applicable,
    undecided,
)
from fastsubdiv.reports.limit_stencils import limit_stencil

_FLOAT_ERROR = fmpq(1, 2**50)  # relative; for floats that break the sum rule, and have no radii
_IN_SEVERAL_VARIABLES = not_applicable("in several variables")


class Coefficients:
    """The coefficients from the index `start` on, each with a radius that may be zero."""

    def __init__(self, mask: Mask) -> None:
        self.mask, self.dilation = mask, mask.scaling
        self.values: Objects = mask.meant.values
        # Without the sum rule, nothing says which factors rounded numbers are meant to have.
        self.factors_known = mask.exact or mask.obeys_sum_rule
        radii = mask.meant.radii
        if radii is None:
            radii = np.abs(self.values) * (0 if self.factors_known else _FLOAT_ERROR)
        self.radii: Objects = radii
        self.rounded = not mask.exact
        self.start: Objects = np.array(mask.offset, dtype=object) - _leading_zeros(mask)
        self.places = grid_points(self.values.shape)

    def support(self) -> Finding:
        if self.mask.dim > 1:
            return _IN_SEVERAL_VARIABLES
        count = len(self.mask.coefficients)
        width = fmpq(count - 1, self.dilation.count - 1)
        return Finding(self._number(width), count != len(self.values))

    def generation(self) -> Finding:
        if self.mask.is_plain and self.factors_known:
            return Finding(self.mask.factors - 1, self.rounded)
        if not self.mask.obeys_sum_rule:
            return undecided(NO_SUM_RULE)
        return Finding(self._sum_rules() - 1, self.rounded)

    def shift(self) -> Finding:
        if not self.mask.obeys_sum_rule:
            return undecided(NO_SUM_RULE)
        centre, errors = self._centre()
        shift = tuple(map(self._number, centre + self.start))
        return Finding(shift if len(shift) > 1 else shift[0], self.rounded, above(errors.max()))

    def reproduction(self) -> Finding:
        """Degree d needs sum rules of order d + 1, and moments 1 to d about the shift to vanish."""
        if not self.mask.obeys_sum_rule:
            return undecided(NO_SUM_RULE)
        centre, errors = self._centre()
        distances = self.places.astype(object) - centre
        values, radii = self.values.ravel(), self.radii.ravel()

        def may_vanish(mu: tuple[int, ...]) -> bool:
            powers = (distances**mu).prod(axis=1)
            largest = ((np.abs(distances) + errors) ** mu).prod(axis=1)
            slack = radii @ largest + np.abs(values) @ (largest - np.abs(powers))
            return bool(abs(values @ powers) <= slack)

        degree, most = 0, self._sum_rules() - 1
        while degree < most and all(map(may_vanish, exponents(self.mask.dim, degree + 1))):
            degree += 1
        return Finding(degree, self.rounded)

    def symmetric(self) -> Finding:
        # Rounding may leave open where the mask begins and ends, and so where its middle is.
        certain, shape = np.argwhere(np.abs(self.values) > self.radii), np.array(self.values.shape)
        first, last = shape - 1, shape * 0
        if len(certain):
            first, last = certain.min(axis=0), certain.max(axis=0)
        totals = itertools.product(*map(range, last, first + shape))
        return self._equation(any(map(self._is_mirrored, totals)))

    def interpolatory(self) -> Finding:
        may_be_one = (np.abs(self.values - 1) <= self.radii).ravel()
        not_zero = (np.abs(self.values) > self.radii).ravel()
        cosets = self.dilation.cosets(self.places)
        others = np.bincount(cosets, not_zero)[cosets] - not_zero
        return self._equation(bool((may_be_one & (others == 0)).any()))

    def orthogonal(self) -> Finding:
        sizes = np.abs(self.values)
        misses = self._correlation(self.values)
        misses[len(misses) // 2] -= self.dilation.count
        slack = self._correlation(sizes + self.radii) - self._correlation(sizes)
        return self._equation(bool((np.abs(misses) <= slack).all()))

    def keeps_monotonicity(self) -> Finding:
        return self._quotient_is_nonnegative(1)

    def keeps_convexity(self) -> Finding:
        return self._quotient_is_nonnegative(2)

    def limit_stencil(self) -> Finding:
        """For a convergent scheme."""
        radii = self.radii if self.rounded else None
        return limit_stencil(self.values, radii, self.start, self.dilation)

    def _sum_rules(self) -> int:
        if not self.mask.is_plain:  # at the limit the search stopped, and the order may be higher
            limits.at_most(self.mask.sum_rules, limits.SUM_RULE_ORDER - 1, "the sum rules' order")
        return self.mask.sum_rules

    def _number(self, value: fmpq) -> Number:
        return fraction(value) if self.mask.exact else nearest(value)

    def _equation(self, may_hold: bool) -> Finding:
        return Finding(may_hold, may_hold and self.rounded)

    def _centre(self) -> tuple[Objects, Objects]:
        """The shift less `start`, and its errors. As the sum is fixed, they count from there."""
        places, total = self.places.astype(object), self.dilation.count
        centre = self.values.ravel() @ places / total
        return centre, self.radii.ravel() @ np.abs(places - centre) / total

    def _is_mirrored(self, totals: tuple[int, ...]) -> bool:
        """Whether entries whose places add up to `totals` may be equal."""
        shape = self.values.shape
        paired = tuple(slice(max(0, t + 1 - n), min(n, t + 1)) for t, n in zip(totals, shape))
        values, radii = self.values.copy(), self.radii.copy()
        values[paired] -= np.flip(self.values[paired])
        radii[paired] += np.flip(self.radii[paired])
        return bool((np.abs(values) <= radii).all())

    def _correlation(self, values: Objects) -> Objects:
        """Σ_k v[k] v[k + M j] for each j in reach, with j = 0 in the middle."""
        shape = tuple(2 * length - 1 for length in values.shape)

        def folded(part: Objects) -> fmpq_poly:
            room = [(0, length - 1) for length in part.shape]
            return fmpq_poly(list(np.pad(part, room, constant_values=fmpq(0)).flat))

        lags = grid_points(shape) + 1 - values.shape
        cosets = self.dilation.cosets(lags)
        product = padded(folded(values) * folded(np.flip(values)), len(lags))
        return np.asarray(product[cosets == cosets[len(lags) // 2]])

    def _quotient_is_nonnegative(self, times: int) -> Finding:
        if self.mask.dim > 1:
            return _IN_SEVERAL_VARIABLES
        if not self.mask.is_plain:
            return not_applicable("to a negative dilation")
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


def _leading_zeros(mask: Mask) -> Objects:
    """How many printed zeros the symbol keeps before the first coefficient, along each axis."""
    shown, kept = np.asarray(mask), floats(mask.meant.values)
    windows = np.lib.stride_tricks.sliding_window_view(kept, shown.shape)
    misses = np.abs(windows - shown).max(axis=tuple(range(-mask.dim, 0)))
    return np.array(np.unravel_index(misses.argmin(), misses.shape)).astype(object)
