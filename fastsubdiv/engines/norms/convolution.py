"""The iterated symbol q_L, and its absolute sums over the phases."""

import numpy as np

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.norms.convolution import add_magnitudes, convolve_upsampled

_SLICE = 1 << 27  # multiply-adds between chances for Ctrl-C


def iterate(q: Floats, arity: int, level: int) -> Floats:
    if len(q) == 1:
        with np.errstate(over="ignore"):
            return q**level
    symbol = np.zeros((len(q) - 1) * (arity**level - 1) // (arity - 1) + 1)
    symbol[0], used, step = 1.0, 1, _SLICE // len(q)
    for stride in (arity**k for k in range(level)):
        used += (len(q) - 1) * stride
        for high in range(used, 0, -step):
            convolve_upsampled(symbol, q, stride, max(high - step, 0), high)
    return symbol


def phase_sums(q: Floats, arity: int, level: int) -> Floats:
    symbol, sums = iterate(q, arity, level), np.zeros(arity**level)
    for start in range(0, len(symbol), len(sums)):
        add_magnitudes(symbol[start : start + len(sums)], sums)
    return sums
