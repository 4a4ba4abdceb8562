"""The last levels of the dense tree, which hold nearly all of its phases, compiled for one size.

With the pattern of the matrices known, a phase and the coefficients stay in registers, and the
multiply-add units become the limit. Each vector of phases is first expanded in single precision,
which is twice as fast. Only if a norm comes within that pass's rounding bound of a level's largest
is it expanded again in double precision, so the results are those of double precision.
"""

import functools
import hashlib
import json
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.runtime import vectors
from fastsubdiv.kernels.runtime.jit import entry_point, routine
from fastsubdiv.kernels.runtime.sparse_products import expand
from fastsubdiv.kernels.runtime.vectors import BLOCK, REGISTER, aligned

DOUBLES, SINGLES = REGISTER // 8, REGISTER // 4
ROOM = 1.0 + 1e-9  # covers the rounding of double precision in the comparison of the two
_CACHE_BYTES = 24 << 10  # of the first-level cache, leaving room for the walk above
_MOST_UNROLLED = 1500  # entries of the matrices: more take too long to compile
WORTHWHILE_SECONDS, _QUICK_ENTRIES = 2e-3, 200  # a job worth a kernel of up to so many entries
_NORM_RANGE = 1e3  # outside it, the powers of N_1 could leave the range of single precision
_NORM_ERROR = 1e-10  # covers the rounding of the norms that `tune` is given


class Leaves(NamedTuple):
    """One mask's numbers for the kernel, and its work space."""

    coefficients: Floats
    singles: NDArray[np.float32]  # the coefficients over a power of two that is at least N_1
    units: Floats  # for each level, that power to the level
    errors: Floats  # of single precision at each level, for a phase of norm 1
    buffer: Floats
    bands: Integers  # only for the kernel in `banded`


def depth_for(count: int, size: int) -> int:
    """As many levels as expand within the first-level cache."""
    return max(2, 1 + int(math.log(_CACHE_BYTES / (size * REGISTER), count)))


def new_leaves(coefficients: int, count: int, size: int, levels: int) -> Leaves:
    buffer = aligned(count ** max(levels - 1, 0) * size * DOUBLES)
    singles = np.zeros(coefficients, np.float32)
    units, errors = np.zeros((2, levels + 1))
    bands = np.zeros((1, 1, 1), np.int64)
    return Leaves(np.zeros(coefficients), singles, units, errors, buffer, bands)


@routine
def tune(leaves: Leaves, norms: Floats, levels: int, size: int) -> bool:
    """Fit the single precision pass to the coefficients, given N_0 to N_levels; False if unfit.

    Its errors are those of `rounding.record`, with the coefficients and phases rounded as well.
    """
    if not 1 / _NORM_RANGE < norms[1] < _NORM_RANGE:
        return False
    step, gamma = 2.0**-10, (size + 4) * 2.0**-24 * 1.01
    while step < 1.01 * norms[1]:
        step *= 2.0
    for slot in range(len(leaves.coefficients)):
        leaves.singles[slot] = leaves.coefficients[slot] / step
    leaves.units[0], leaves.errors[0] = 1.0, 0.0
    for level in range(1, levels + 1):
        leaves.units[level] = leaves.units[level - 1] * step
        growth = 2.0 * (norms[level] / leaves.units[level] + _NORM_ERROR)
        for k in range(level):
            before, after = k, level - 1 - k
            computed = norms[before] / leaves.units[before] + leaves.errors[before] + _NORM_ERROR
            growth += computed * (norms[after] / leaves.units[after] + _NORM_ERROR)
        leaves.errors[level] = gamma * growth + 1e-30  # the last term covers underflow
    return True


@functools.cache
def _address(pattern: str, count: int, size: int) -> int:
    def finish(leaves: Leaves, levels: int, blocks: Floats, depth: int, maxima: Floats) -> None:
        """Raise the maxima below the block at `depth`; its norms are <= `maxima[depth - 1]`."""
        buffer, parent = leaves.buffer, maxima[depth - 1]
        for first in range(0, BLOCK, SINGLES):
            for i in range(size):
                doubles = vectors.load(blocks, (depth * size + i) * BLOCK + first, SINGLES)
                vectors.store_singles(
                    buffer, i * DOUBLES, doubles * vectors.splat(1.0 / parent, SINGLES)
                )
            width, clear = 1, True
            for level in range(levels):
                top = expand(pattern, leaves.singles, buffer, (width, levels - 1 - level))
                width, unit = width * count, leaves.units[level + 1] * parent * ROOM
                clear &= (top + leaves.errors[level + 1]) * unit < maxima[depth + level]
            for half in range(0 if clear else 2):
                for i in range(size):
                    at = (depth * size + i) * BLOCK + first + half * DOUBLES
                    vectors.store(buffer, i * DOUBLES, vectors.load(blocks, at, DOUBLES))
                width = 1
                for level in range(levels):
                    norm = expand(pattern, leaves.coefficients, buffer, (width, levels - 1 - level))
                    width *= count
                    maxima[depth + level] = max(maxima[depth + level], norm)

    # Its own cache index: processes that add to a shared one can overwrite each other's code.
    finish.__qualname__ = "finish_" + hashlib.sha256(pattern.encode()).hexdigest()[:16]
    return entry_point(finish, new_leaves(1, 1, 1, 1), 0, np.zeros((1, 1, 1)), 0, np.zeros(1))


def kernel_for(table: Integers, seconds: float) -> int:
    """The address of the kernel for a scheme's `table[e, i, j]` of places among the coefficients.

    It is 0 if a job of so many `seconds` is not worth compiling one for.
    """
    entries = np.count_nonzero(table >= 0)
    worthwhile = seconds >= WORTHWHILE_SECONDS * max(1, entries / _QUICK_ENTRIES) ** 2
    if entries > _MOST_UNROLLED or not worthwhile:
        return 0
    return _address(json.dumps(table.tolist()), len(table), table.shape[1])
