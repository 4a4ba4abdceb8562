"""Whether a cosine sum G(ξ) = Σ_j c_j cos(j·ξ) is positive for every ξ."""

import numpy as np
from flint import arb, fmpq

from fastsubdiv.algebra.dilations import grid_points
from fastsubdiv.algebra.numbers import midpoint, objects
from fastsubdiv.arrays import Integers, Objects

_VALUE_BITS, _WAVE_BITS = 31, 30  # a product of two, and the sum of two products, fit in 63 bits
_FIRST_GRID, _MOST_POINTS = 16, 1 << 23
_COSINES = {  # twice the cosines of the angles 2π k / n, for each n that makes them rational
    4: np.array([2, 0, -2, 0]),
    6: np.array([2, 1, -1, -2, -1, 1]),
}


def is_positive(points: Integers, terms: Objects) -> bool:
    """Whether that is proved for all terms in the balls. The sums on a grid are in integers.

    At its minimum G has no slope, so the nearest point of a grid exceeds it by at most half the
    largest second derivative times the square of the distance.
    """
    total = sum((term.abs_upper() for term in terms), arb(0)).upper()
    if not total.is_finite():
        return False
    scaled = terms * (2**_VALUE_BITS / total)
    whole = np.array([int(midpoint(term).floor()) for term in scaled], dtype=np.int64)
    table = np.zeros(np.ptp(points, axis=0) + 1, dtype=np.int64)
    table[tuple((points - points.min(axis=0)).T)] = whole
    doubt = sum((term.rad() for term in scaled), arb(0)) + 8 * table.size + 16 * table.ndim
    bending = np.abs(scaled) @ objects(np.abs(points).sum(axis=1).tolist()) ** 2
    count = _FIRST_GRID
    while count**table.ndim <= _MOST_POINTS:
        least = _least_on_grid(table, points.min(axis=0), count)
        if least > doubt + bending * (arb.pi() / count) ** 2 / 2:
            return True
        if not least > doubt:
            break
        count *= 2
    return False


def _least_on_grid(table: Integers, starts: Integers, count: int) -> int:
    """Axis by axis. Each costs under 2 units for every sum that it cuts, and 8 for its waves."""
    angles = (arb(fmpq(2 * k, count)).sin_cos_pi() for k in range(count))
    waves = np.array([[int(midpoint(x * 2**_WAVE_BITS).round()) for x in pair] for pair in angles])
    real, imaginary = table, table * 0
    for start, length in zip(starts, table.shape):
        steps = np.outer(start + np.arange(length), np.arange(count)) % count
        sin, cos = waves[steps, 0], waves[steps, 1]
        real, imaginary = (
            np.tensordot(real, cos, (0, 0)) - np.tensordot(imaginary, sin, (0, 0)) >> _WAVE_BITS,
            np.tensordot(real, sin, (0, 0)) + np.tensordot(imaginary, cos, (0, 0)) >> _WAVE_BITS,
        )
    return int(real.min())


def has_rational_zero(points: Integers, terms: Objects) -> bool:
    """Whether G, with rational terms, vanishes at a multiple of π/2 or of π/3."""
    for count, cosines in _COSINES.items():
        steps = grid_points((count,) * points.shape[1]) @ points.T % count
        if not (cosines[steps].astype(object) @ terms).all():
            return True
    return False
