"""The rounding bound: from computed norms to enclosures of the true ones."""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import RUN, fma, load, peek, reverse, splat, total

UNIT = 2.0**-53
# Between these, products of two norms are normal floats and underflow is far below the bound.
SMALLEST, LARGEST = 2.0**-400, 2.0**400


class Ledger(NamedTuple):
    """For each level from 0: the computed norm, and bounds on that of any mask in a set."""

    value: Floats
    lower: Floats
    upper: Floats


def new_ledger(levels: int) -> Ledger:
    return Ledger(*np.ones((3, levels + 1)))


def gamma(size: int) -> float:
    """The relative error of a sum of `size` products, with room for the bound's own arithmetic."""
    return (size + 6) * UNIT * 1.001


@routine
def _paired_sum(x: Floats, y: Floats, count: int, last: int) -> float:
    """The sum of x[k] y[last - k] for k below `count`."""
    whole, result = count // RUN * RUN, 0.0
    if whole:
        sums = splat(0.0, RUN)
        for k in range(0, whole, RUN):
            sums = fma(load(x, k, RUN), reverse(load(y, last - k - RUN + 1, RUN)), sums)
        result = total(sums)
    for k in range(whole, count):
        result += peek(x, k) * peek(y, last - k)
    return result


@routine
def record(
    ledger: Ledger, level: int, value: float, ceiling: float, gamma: float, delta: float
) -> None:
    """Enter a level whose largest computed norm is `value`.

    `ceiling >= value` also covers the branches that were cut, and `delta` bounds the norm of the
    error in the stored matrices. Step k errs by at most (gamma N_1 + delta) N_(k-1), and the
    remaining steps enlarge that by at most N_(level-k).
    """
    upper = ledger.upper
    growth = 2.0 * _paired_sum(upper, upper, level // 2, level - 1)
    if level % 2:
        growth += upper[level // 2] * upper[level // 2]
    first = upper[1] if level > 1 else ceiling
    error = (gamma * first + delta) * growth * (1.0 + 2.0**-30)
    ledger.value[level] = value
    ledger.lower[level] = value * (1.0 - gamma) - error
    upper[level] = ceiling * (1.0 + gamma) + error


@kernel
def record_level(
    ledger: Ledger, level: int, value: float, ceiling: float, gamma: float, delta: float
) -> None:
    """`record`, for calls from Python."""
    record(ledger, level, value, ceiling, gamma, delta)


@kernel
def widen(ledger: Ledger, centre: Floats, first: int, stop: int, delta: float) -> None:
    """Let some levels' bounds cover every mask within `delta` of the one that they are for.

    `centre` keeps that one's upper bounds. Swap a product's factors for its own, one at a time.
    """
    for level in range(first, stop):
        centre[level] = ledger.upper[level]
        growth = _paired_sum(centre, ledger.upper, level, level - 1)
        error = (delta * growth + SMALLEST) * (1.0 + 2.0**-30)
        ledger.lower[level] -= error + UNIT * centre[level]
        ledger.upper[level] = (centre[level] + error) * (1.0 + 4.0 * UNIT)
