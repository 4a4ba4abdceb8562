"""Floats as a way to write fractions: 0.1 is how a program spells 1/10, and 1 - 0.9 is not."""

import math
import sys
from fractions import Fraction

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import binary_exponent, fraction, objects, rational
from fastsubdiv.arrays import Objects

# So few fractions are this short that a float is the nearest to one only by design.
_SHORT_DENOMINATOR = 10**6
_SHORT_IN_SINGLE_PRECISION = 256
_COMPUTED_ULPS = 4  # the error of a float that took a few operations to compute


def spelled_fraction(value: fmpq, epsilon: float) -> fmpq | None:
    """The short fraction whose nearest float this is."""
    spelled = spelled_fractions(objects([value]), fmpq(1), fmpq(1), epsilon)
    return None if spelled is None else spelled[0]


def spelled_fractions(given: Objects, scale: fmpq, gain: fmpq, epsilon: float) -> Objects | None:
    """Short fractions near `given` times `scale`, whose nearest floats are the given ones.

    A `gain` above 1 says that the scale comes from normalizing. Then any multiple of the fractions
    will do, such as √2 times them.
    """
    values: Objects = given * scale
    if math.lcm(*(int(value.q) for value in values.flat)) <= _SHORT_DENOMINATOR:
        return values
    widths = np.abs(values) * rational(epsilon) * gain
    short = _short_fractions(values, widths, epsilon)
    if short is None:
        return None
    lowest, highest = (1 / scale, 1 / scale) if gain == 1 else (None, None)
    for value, exact in zip(given.flat, short.flat):
        if value:
            half_ulp = fmpq(2) ** binary_exponent(abs(value)) * rational(epsilon) / 4
            low, high = sorted([(value - half_ulp) / exact, (value + half_ulp) / exact])
            lowest = low if lowest is None else max(lowest, low)
            highest = high if highest is None else min(highest, high)
    return short if lowest is not None and lowest <= highest else None


def nearby_fractions(values: Objects, epsilon: float) -> Objects | None:
    """Short fractions that the floats may have been computed from. They prove nothing."""
    if not epsilon:
        return None
    width = _COMPUTED_ULPS * rational(epsilon) * max(np.abs(values).max(), fmpq(1))
    return _short_fractions(values, np.full(values.shape, width, dtype=object), epsilon)


def _short_fractions(values: Objects, widths: Objects, epsilon: float) -> Objects | None:
    most = _SHORT_DENOMINATOR if epsilon <= sys.float_info.epsilon else _SHORT_IN_SINGLE_PRECISION
    common, short = 1, []
    for value, width in zip(values.flat, widths.flat):
        near = simplest(fraction(value - width), fraction(value + width))
        common = math.lcm(common, near.denominator)
        if common > most:
            return None
        short.append(rational(near))
    return objects(short, values.shape)


def simplest(low: Fraction, high: Fraction) -> Fraction:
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
