"""The one definition of which masks given numbers stand for.

`interpret` applies it to one mask. `screening.py` bounds it for many at once, from the numbers
that are defined here, and hands back whatever its bounds cannot tell.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import floats, rational
from fastsubdiv.algebra.symbols import FORWARD, Divisor, Symbol, coset_sums, support_box
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.errors import LimitError, MaskError, option_name
from fastsubdiv.masks import printed, rounded_rules
from fastsubdiv.masks.enclosing import DOUBT, enclose, powers_of_two
from fastsubdiv.masks.factors import factors_within, require_factors
from fastsubdiv.masks.keywords import Options
from fastsubdiv.masks.reading import Reading
from fastsubdiv.masks.spelling import nearby_fractions, spelled_fractions
from fastsubdiv.text.arithmetic import IMPRECISE, TRUSTED_BITS

LONG_DECIMALS = 7  # from this many places on, decimals are taken for a program's output
_LARGEST_MULTIVARIATE = 1024
_IRRATIONAL = fmpq(1, 2**TRUSTED_BITS)
_ERROR_GAIN = 1 << 10  # covers what a named scheme's formula does to the error of its tension
_LOOSEST_IRRATIONAL = fmpq(1, 2**64)


class Meaning(NamedTuple):
    """`shown` is the mask as given, in the box `box` of the input. `symbol` is what it stands for.

    The symbol is wider than `shown` where a printed zero at an end may hide a small coefficient.
    """

    shown: Objects
    box: tuple[slice, ...]
    symbol: Symbol | LatticeSymbol
    exact: bool
    printed: bool = False  # its radii are those of its digits


def float_noise(epsilon: Floats | float, count: int) -> Floats | float:
    """How far `count` floats may miss a sum through rounding alone, against their absolute sum."""
    return 2 * epsilon + 2 * (count + 8) * sys.float_info.epsilon * (epsilon > 0)


def outer_radius(own: Floats, distance: Floats, tol: float) -> Floats:
    """No mask that `interpret` lets floats stand for is further from them than this, in any entry.

    `own` is their largest rounding error, and `distance` that of the nearest mask, by least
    squares, with the factors that are assumed. The multiples follow from `enclose`.
    """
    radius: Floats = 6.01 * (own + distance) + 2 * np.minimum(tol, DOUBT * distance)
    return radius


def sum_rule_miss(values: Objects, rules: int | Dilation) -> fmpq:
    """For an arity, or a dilation."""
    sums = rules.coset_sums(values) if isinstance(rules, Dilation) else coset_sums(values, rules)
    return max(abs(total - 1) for total in sums)


def interpret(reading: Reading, options: Options) -> Meaning:
    """An exact symbol; a set around a symbol that obeys the sum rule; or one that breaks it."""
    given, arity = reading.values, reading.arity
    if not given.any():
        raise MaskError("every coefficient is zero")
    if (given.ndim > 1 or reading.dilation) and options.factors is not None:
        raise MaskError(f"{option_name('factors')} covers masks in one variable only")
    normalize = options.normalize or reading.normalize
    scale = _scale(reading) if normalize else fmpq(1)
    if (largest := np.abs(floats(given * scale))).max() > limits.MAGNITUDE:
        raise LimitError(
            f"entry {largest.argmax() + 1} is past the limit of {limits.MAGNITUDE:.0e}"
        )
    if reading.dilation is not None:
        return _on_lattice(reading, reading.dilation, options, scale)
    box = support_box(given != 0)
    values, halves = given[box] * scale, None
    if _is_printed(reading, options, values, normalize):
        halves = printed.half_units(reading)
        if halves is not None and printed.finest(halves) * abs(scale) >= rational(options.tol):
            _check_size(given)
            symbol = printed.enclose_digits(given, halves, arity, normalize, options.factors)
            if symbol is not None:
                return Meaning(values, box, _single(symbol), False, True)
        halves = None if halves is None else halves[box] * abs(scale)
    numbers = _Numbers(reading, box, scale, normalize, options)
    symbol = numbers.symbol(halves)
    if options.tol_is_given and symbol.radii is not None and not normalize:
        symbol = printed.narrowed(symbol, reading, box, rational(options.tol))
    exact = symbol.radii is None and not numbers.inexact
    if not exact and symbol.obeys_sum_rule():
        symbol = _single(symbol)
    return Meaning(symbol.values if exact else values, box, symbol, exact)


def _on_lattice(reading: Reading, dilation: Dilation, options: Options, scale: fmpq) -> Meaning:
    """For a dilation that is no multiple of the identity. Zeros are exact, but for 0.00."""
    given, normalize = reading.values, options.normalize or reading.normalize
    box = support_box(given != 0)
    halves = printed.half_units(reading) if options.rounded else None
    if halves is not None:
        _check_size(given)
        wide = support_box((given != 0) | (halves != 0))
        radii = halves * abs(scale)
        if normalize:  # the sum is as uncertain as all the entries together
            if (doubt := halves.sum() / abs(given.sum())) >= fmpq(1, 2):
                raise MaskError("the digits leave the sum too uncertain to normalize")
            radii = (radii + np.abs(given * scale) * doubt) / (1 - doubt)
        symbol = rounded_rules.with_sum_rules(given[wide] * scale, dilation, radii[wide])
        if symbol is not None:
            return Meaning(given[box] * scale, box, symbol, False, True)
    numbers = _Numbers(reading, box, scale, normalize, options)
    symbol = numbers.lattice_symbol(dilation)
    exact = symbol.radii is None and not numbers.inexact
    return Meaning(symbol.values if exact else numbers.values, box, symbol, exact)


def _rule_count(reading: Reading) -> int:
    return reading.dilation.count if reading.dilation else int(reading.arity**reading.values.ndim)


def _scale(reading: Reading) -> fmpq:
    values, precision = reading.values, reading.precision
    total, size = values.sum(), np.abs(values).sum()
    noise = size * rational(precision.epsilon) * 2 + values.size * precision.error * 2**64
    if abs(total) <= noise:
        raise MaskError("the coefficients sum to zero, so they cannot be normalized")
    return _rule_count(reading) / total


def _is_printed(reading: Reading, options: Options, values: Objects, normalize: bool) -> bool:
    """Whether decimals are to be read as rounded to their last digit."""
    if options.rounded:
        return True
    if options.factors is not None:
        held = find_factors([values], reading.arity, options.factors)
        return len(held) < options.factors or bool(sum_rule_miss(values, reading.arity))
    return normalize and bool(options.tol) and printed.sums_to_a_root(reading)


def _check_size(values: Objects) -> None:
    if values.ndim > 1:
        limits.at_most(
            values.size, _LARGEST_MULTIVARIATE, "the size of a rounded multivariate mask"
        )


def _single(symbol: Symbol) -> Symbol:
    """A set that holds one mask, because the factors and the sum leave no freedom, is that mask."""
    factors = find_factors([symbol.values], symbol.arity, limits.COEFFICIENTS)
    freedom = math.prod(Divisor(symbol.values.shape, symbol.arity, factors).quotient_shape)
    return Symbol(symbol.values, symbol.arity) if freedom == 1 else symbol


class _Numbers:
    """Numbers that are exact, or rounded to within `tol`. `symbol` also sets `inexact`."""

    def __init__(
        self,
        reading: Reading,
        box: tuple[slice, ...],
        scale: fmpq,
        normalize: bool,
        options: Options,
    ) -> None:
        self.precision, self.arity, self.options = reading.precision, reading.arity, options
        self.rules = reading.dilation or reading.arity
        self.given, self.scale, self.normalize = reading.values[box], scale, normalize
        self.values: Objects = self.given * scale
        self.tol = rational(options.tol)
        self.derived, self.inexact = reading.derived, False
        roots = {self.precision.roots.get(value) for value in self.given.flat if value}
        # Normalizing removes a root that every entry is a rational multiple of.
        one_root = normalize and len(roots) == 1 and all(roots)
        self.irrational = self.precision.irrational and not one_root
        # Normalizing passes the error of the sum on to every entry.
        self.gain = 1 + np.abs(self.given).sum() / abs(self.given.sum()) if normalize else fmpq(1)

    def symbol(self, halves: Objects | None) -> Symbol:
        """`halves` are the half units of decimals that are known to be rounded."""
        values, arity = self.values, self.arity
        own, noise, allowed = self._own_errors(halves)
        certain = halves is None and not self.irrational
        fractions = self._fractions() if certain else None
        miss = sum_rule_miss(values, arity)
        if fractions is None and miss > allowed and (miss > noise or not self._nearly_fractions()):
            self.inexact = self.irrational or bool(self.precision.epsilon)
            require_factors(0, self.options.factors)
            return Symbol(values, arity, self._irrational_error() if self.irrational else None)
        held = find_factors(
            [values if fractions is None else fractions], arity, limits.COEFFICIENTS
        )
        if fractions is not None and not self._may_have_more():
            require_factors(len(held), self.options.factors)
            return Symbol(fractions, arity)

        _check_size(values)
        rounded = miss > noise or self._digits_are_rounded()
        radii = own + self._last_digits() if rounded else own
        lenient = rounded or self._may_have_more()
        reach = np.full(values.shape, noise + self.tol * lenient, dtype=object)
        factors = factors_within(values, arity, held, reach, max(miss, radii.max()))
        if self.options.factors is not None:
            require_factors(len(factors), self.options.factors)
            factors = (FORWARD,) * self.options.factors
        if fractions is not None and len(factors) <= len(held) and not self._tol_covers_digits():
            return Symbol(fractions, arity)
        self.inexact = True
        if not miss and len(factors) == len(find_factors([values], arity, len(factors) + 1)):
            return Symbol(values, arity, powers_of_two(radii))
        return enclose(values, arity, factors, radii, self.tol)

    def lattice_symbol(self, dilation: Dilation) -> LatticeSymbol:
        """The same, with sum rules in the place of smoothing factors."""
        values = self.values
        own, noise, allowed = self._own_errors(None)
        fractions = None if self.irrational else self._fractions()
        exact = LatticeSymbol(values if fractions is None else fractions, dilation)
        if fractions is not None and not self._may_have_more():
            return exact
        miss = sum_rule_miss(values, dilation)
        rounded = miss > noise or self._digits_are_rounded()
        reach = (noise + self.tol * (rounded or self._may_have_more())) * (values != 0)
        _check_size(values)
        order = rounded_rules.order_within(values, dilation, reach)[0]
        if fractions is not None and order <= exact.order and not self._tol_covers_digits():
            return exact
        self.inexact = self.irrational or bool(self.precision.epsilon)
        if not order or (fractions is None and miss > allowed):
            return LatticeSymbol(values, dilation, own if self.irrational else None)
        self.inexact = True
        radii = own + self._last_digits() if rounded else own
        return rounded_rules.nearly_obeying(values, dilation, order, radii, self.tol)

    def _own_errors(self, halves: Objects | None) -> tuple[Objects, fmpq, fmpq]:
        """For each entry; for a sum of them; and what the sum rule may be missed by."""
        sizes = np.abs(self.values)
        own = self._irrational_error() if self.irrational else sizes * 0
        if halves is not None:
            own = own + halves + sizes * halves.sum() * self.normalize / self.arity**sizes.ndim
        epsilon = rational(self.precision.epsilon) * self.gain
        of_floats = rational(float_noise(self.precision.epsilon, sizes.size)) * self.gain
        noise = own.sum() + of_floats * sizes.sum()
        allowed = self.tol + noise if self.tol else own.sum()  # tol=0 takes floats literally
        return own + sizes * epsilon, noise, allowed

    def _irrational_error(self) -> Objects:
        size = max(np.abs(self.values).max(), fmpq(1))
        error = self.precision.error * abs(self.scale) * _ERROR_GAIN
        error *= 1 + size * self.values.size * self.normalize
        if error > _LOOSEST_IRRATIONAL * size:
            raise MaskError(IMPRECISE.replace("it", "the mask", 1))
        return np.full(self.values.shape, max(error, _IRRATIONAL * size), dtype=object)

    def _fractions(self) -> Objects | None:
        """The exact mask that the numbers spell, if it obeys the sum rule."""
        epsilon, obeys = self.precision.epsilon, not sum_rule_miss(self.values, self.rules)
        if obeys and (self.derived or not (epsilon and self.tol)):
            return self.values
        if not epsilon and self.precision.digits > sys.float_info.dig:  # floats, printed in full
            epsilon = sys.float_info.epsilon
        if not epsilon or self.derived:
            return None
        spelled = spelled_fractions(self.given, self.scale, self.gain, epsilon)
        return None if spelled is None or sum_rule_miss(spelled, self.rules) else spelled

    def _nearly_fractions(self) -> bool:
        """Floats that were computed from short fractions are not taken to break the sum rule."""
        near = nearby_fractions(self.values, self.precision.epsilon)
        return near is not None and not sum_rule_miss(near, self.rules)

    def _tol_covers_digits(self) -> bool:
        places = self.precision.places
        return self.options.tol_is_given and places > 0 and 2 * self.options.tol >= 10.0**-places

    def _digits_are_rounded(self) -> bool:
        places = self.precision.places
        long = bool(self.tol) and places >= LONG_DECIMALS
        return long or (self.options.tol_is_given and places > 0)

    def _may_have_more(self) -> bool:
        """Whether numbers that obey the sum rule may still be `tol` away from further factors."""
        from_floats = self.precision.from_floats or (
            bool(self.precision.epsilon) and not self.derived
        )
        return bool(self.tol) and (from_floats or self._digits_are_rounded())

    def _last_digits(self) -> Objects | int:
        """A unit in the last place or in the last significant digit, but no more than `tol`."""
        precision, sizes = self.precision, np.abs(self.values)
        if not precision.places:
            return 0
        last_place = fmpq(1, 10**precision.places) * sizes.max() / precision.largest
        digits = sizes * fmpq(10) ** (1 - precision.digits)
        return np.array(np.minimum(np.maximum(digits, last_place), self.tol))
