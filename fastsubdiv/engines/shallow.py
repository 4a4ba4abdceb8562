"""A short list of floats that plainly converges at a low level, found without making a `Mask`.

The margins hold every mask that the floats may stand for. Anything nearer is left to `check`.
"""

import math
from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Objects

_LONGEST, _HIGHEST_ORDER = 32, 3
_MOST_PHASES, _MOST_EXACT_PHASES = 256, 64  # deeper levels repay the kernels
_SMALLEST, _LARGEST = 1e-30, 16.0  # of a coefficient that is not zero
_ROUNDING = 2.0**-49  # of a sum, against the sizes of its terms
_RADIUS = 1e-7  # above `meaning.outer_radius`, for the default `tol` and so few coefficients
_TIE = 1 - 2.0**-51  # a norm this near 1 is never proved below it
_SHORT_DENOMINATOR = 10**6  # as in `masks/spelling.py`


class Shallow(NamedTuple):
    level: int
    mu: float
    nonnegative: bool


def plain_floats(mask: object) -> list[float] | None:
    """A copy, if it is a short list of doubles and whole numbers of moderate size."""
    if type(mask) is np.ndarray and mask.dtype == np.float64 and mask.ndim == 1:
        mask = mask[: _LONGEST + 1].tolist()
    if not (isinstance(mask, list | tuple) and 2 < len(mask) <= _LONGEST):
        return None
    for x in mask:
        if type(x) not in (float, int, np.float64) or (x and not _SMALLEST < abs(x) < _LARGEST):
            return None
    return list(map(float, mask)) if mask[0] and mask[-1] else None


def shallow_level(a: list[float], order: int, max_level: int) -> Shallow | None:
    """The first contractive level of the C^order test, for a binary mask."""
    if order > _HIGHEST_ORDER or len(a) < order + 3:
        return None
    noise = _ROUNDING * sum(map(abs, a))
    if abs(sum(a[::2]) - 1) > noise or abs(sum(a[1::2]) - 1) > noise:
        return None
    # In whole numbers, `mu` is that of the fractions which the floats spell, to the last bit.
    whole = _spelled(a)
    q, denominator = whole or (a, 1)
    spread = [_RADIUS * 2**order] * len(a)
    for _ in range(order + 1):
        q, spread = _divided(q, -1), _divided(spread, 1)
        if abs(q.pop()) > (0 if whole else noise * len(a) ** order):
            return None
    scheme = np.array([x * 2**order for x in q], dtype=object if whole else float)
    signs_are_sure = whole or abs(min(q)) * 2**order > spread[-1]
    last = min(max_level, (_MOST_EXACT_PHASES if whole else _MOST_PHASES).bit_length() - 1)
    found = _first_level(scheme, denominator, sum(spread), last)
    if found is None or (found[0] == 1 and not signs_are_sure):
        return None
    return Shallow(*found, found[0] == 1 and min(q) >= 0)


def _divided(a: list[float], sign: int) -> list[float]:
    """By 1 - sign·z, with the remainder as the last entry."""
    carried: float = 0
    return [carried := x + sign * carried for x in a]


def _first_level(
    q: Floats | Objects, denominator: int, delta: float, last: int
) -> tuple[int, float] | None:
    """`delta` bounds the norm of the error in q, and is far above the rounding here."""
    power, first = q, 0.0
    for level in range(1, last + 1):
        phases = 1 << level
        padded = np.zeros(-(-len(power) // phases) * phases, dtype=q.dtype)
        padded[: len(power)] = np.abs(power)
        norm = max(padded.reshape(-1, phases).sum(axis=0).tolist()) / denominator**level
        first = first or norm
        if norm < _TIE:
            doubt = (first + delta) ** level - first**level
            return (level, norm) if norm + 2 * doubt < 1 else None
        spaced = np.zeros(2 * len(power) - 1, dtype=q.dtype)
        spaced[::2] = power
        power = np.convolve(spaced, q)
    return None


def _spelled(a: list[float]) -> tuple[list[float], int] | None:
    """The numerators over a short denominator, if each float is the nearest to its fraction."""
    common = 1
    for x in a:
        if round(x * common) / common != x:
            common = math.lcm(common, _denominator(x))
            if common > _SHORT_DENOMINATOR:
                return None
    numerators: list[float] = [round(x * common) for x in a]
    exact = all(n / common == x for n, x in zip(numerators, a))
    return (numerators, common) if exact and sum(numerators) == 2 * common else None


def _denominator(x: float) -> int:
    """That of the first convergent whose nearest float is x, or one that is too long."""
    top, bottom = x.as_integer_ratio()
    p, q, older_p, older_q = 1, 0, 0, 1
    while q <= _SHORT_DENOMINATOR and not (q and p / q == x):
        step, top, bottom = top // bottom, bottom, top % bottom
        p, q, older_p, older_q = step * p + older_p, step * q + older_q, p, q
    return q
