"""Decide whether given numbers are exact, and if not, which masks they stand for."""

import math
import sys
from fractions import Fraction

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.directions import candidates, find_factors
from fastsubdiv.algebra.numbers import binary_exponent, floats, fraction, objects, rational
from fastsubdiv.algebra.projection import project
from fastsubdiv.algebra.symbols import Direction, Divisor, Factors, Symbol, coset_sums
from fastsubdiv.arrays import Objects
from fastsubdiv.text.arithmetic import TRUSTED_BITS
from fastsubdiv.text.literals import Precision

SHORT_DENOMINATOR = 10**6
DOUBT = 100  # data that misses by more than its digits explain may be this many times worse
_FEW, _MOST_ASSUMED = 8, 64
_LARGEST_MULTIVARIATE = 1024
_IRRATIONAL = fmpq(1, 2**TRUSTED_BITS)


def sum_rule_miss(values: Objects, arity: int) -> fmpq:
    return max(abs(total - 1) for total in coset_sums(values, arity))


def settle(values: Objects, precision: Precision, arity: int, tol: float) -> Symbol:
    """An exact symbol; a set around a symbol that obeys the sum rule; or one that breaks it."""
    miss, size = sum_rule_miss(values, arity), max(np.abs(values).max(), fmpq(1))
    printed = sys.float_info.epsilon if miss and 15 <= precision.digits <= 19 else 0.0
    width = 4 * rational(max(precision.epsilon, printed)) + _IRRATIONAL * precision.irrational
    short = _short_fractions(values, width * size) if width else None
    if short is not None and not sum_rule_miss(short, arity):
        return Symbol(short, arity)

    inherent = np.full(values.shape, _IRRATIONAL * size * precision.irrational, dtype=object)
    if tol:
        inherent += np.abs(values) * rational(precision.epsilon)
    noise = inherent.sum()
    if miss > rational(tol) + noise:
        return Symbol(values, arity, inherent if precision.irrational else None)
    long_decimals = bool(tol) and precision.places > 6
    if not (miss or noise or long_decimals):
        return Symbol(values, arity)

    if values.ndim > 1:
        limits.at_most(
            values.size, _LARGEST_MULTIVARIATE, "the size of a rounded multivariate mask"
        )
    rounded = miss > noise or long_decimals
    reach = noise + (rational(tol) if rounded or precision.epsilon else 0)
    radii = inherent
    if rounded and precision.places:
        last_place = fmpq(1, 10**precision.places) * np.abs(values).max() / precision.largest
        digits = np.abs(values) * fmpq(10) ** (1 - precision.digits)
        radii = radii + np.minimum(np.maximum(digits, last_place), rational(tol))
    held = find_factors([values], arity, limits.COEFFICIENTS)
    factors = _nearby_factors(values, arity, held, reach, max(miss, radii.max()))
    if not (miss or noise) and factors == held:
        return Symbol(values, arity)
    if not miss and factors == held:
        return Symbol(values, arity, _powers_of_two(radii))
    return _enclose(values, Divisor(values.shape, arity, factors), radii, arity, rational(tol))


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator in an interval."""
    (a, b), (c, d) = low.as_integer_ratio(), high.as_integer_ratio()
    p, q, older_p, older_q = 1, 0, 0, 1
    while True:
        whole = -(-a // b)
        if whole * d <= c:
            return Fraction(whole * p + older_p, whole * q + older_q)
        whole -= 1
        p, q, older_p, older_q = whole * p + older_p, whole * q + older_q, p, q
        a, b, c, d = d, c - whole * d, b, a - whole * b


def _short_fractions(values: Objects, width: fmpq) -> Objects | None:
    common, short = 1, []
    for value in values.flat:
        near = _simplest(fraction(value - width), fraction(value + width))
        common = math.lcm(common, near.denominator)
        if common > SHORT_DENOMINATOR:
            return None
        short.append(rational(near))
    return objects(short, values.shape)


def _nearby_factors(
    values: Objects, arity: int, held: Factors, reach: fmpq, noise: fmpq
) -> Factors:
    """Add factors to those held exactly while some multiple stays within reach of the values.

    A long filter with many factors comes within any usual `tol` of one more. So after the first
    few, a factor must be about as near as the earlier ones, or as the data's `noise`.
    """
    row, factors = values.reshape(1, -1), held
    for v in candidates(values.ndim):
        while len(factors) < _MOST_ASSUMED and _nearly_vanishes(values, v, reach):
            divisor = Divisor(values.shape, arity, (*factors, v))
            if not divisor.fits:
                break
            distance = np.abs(project(divisor, row) - row).max()
            allowed = reach if factors.count(v) < _FEW else min(reach, DOUBT * noise)
            # In one variable the first factor is the sum rule, which was tested in its own way.
            if distance > allowed and (values.ndim > 1 or factors):
                break
            factors, noise = (*factors, v), max(noise, distance)
    return factors


def _nearly_vanishes(values: Objects, v: Direction, reach: fmpq) -> bool:
    """A quick necessary test in several variables, at one point where z^v = -1."""
    if values.ndim == 1:
        return True
    direction, angles = np.array(v), np.array([0.7, 1.3, 0.4])[: len(v)]
    angles = angles + direction * (np.pi - angles @ direction) / (direction @ direction)
    terms = floats(values) * np.exp(1j * np.tensordot(angles, np.indices(values.shape), 1))
    return bool(abs(terms.sum()) <= values.size * float(reach) + 1e-12 * np.abs(terms).sum())


def _powers_of_two(radii: Objects) -> Objects:
    least = min(radius for radius in radii.flat if radius)
    return objects((fmpq(2) ** binary_exponent(r or least) for r in radii.flat), radii.shape)


def _enclose(values: Objects, divisor: Divisor, radii: Objects, arity: int, tol: fmpq) -> Symbol:
    if radii.any():
        radii = _powers_of_two(radii)
        centre = _centre(values, divisor, radii, arity)
        if (np.abs(centre - values) <= radii).all():
            return Symbol(centre, arity, radii * 2)
    nearest = project(divisor, values.reshape(1, -1)).reshape(values.shape)
    correction = max(np.abs(nearest - values).max(), sum_rule_miss(values, arity) / values.size)
    radii = _powers_of_two(np.maximum(radii, max(correction, min(tol, DOUBT * correction))))
    centre = _centre(values, divisor, np.full(values.shape, radii.min(), dtype=object), arity)
    return Symbol(centre, arity, radii + _powers_of_two(np.abs(centre - values)))


def _centre(values: Objects, divisor: Divisor, radii: Objects, arity: int) -> Objects:
    """A multiple of the divisor near the values, in short numbers, that obeys the sum rule."""
    near = project(divisor, values.reshape(1, -1), radii) if divisor.polynomial != 1 else values
    rest = divisor.split(near)[0]
    total = fmpq(arity**values.ndim) / divisor.polynomial(1)
    grid = fmpq(2) ** binary_exponent(radii.min() * total / (1024 * values.size))
    scale = total / (rest.sum() or total) / grid
    rest = objects(((value * scale).round() * grid for value in rest.flat), rest.shape)
    rest.flat[int(np.abs(rest).argmax())] += total - rest.sum()
    centre = divisor.multiply(rest)
    for coset in np.ndindex(*[arity] * values.ndim):  # changes nothing if the factors suffice
        part = centre[tuple(slice(first, None, arity) for first in coset)]
        if part.size:
            part += (1 - part.sum()) / part.size
    return centre
