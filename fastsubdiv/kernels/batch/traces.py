"""Proofs of divergence with one mask in each vector lane.

If every eigenvalue of P were inside the unit circle, no power of P would have |trace| >= n. So P is
squared again and again, with a bound on the 1-norm of its error, until a trace is large enough.
"""

import numpy as np

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.batch.layout import Layout, Scratch
from fastsubdiv.kernels.runtime.jit import routine
from fastsubdiv.kernels.runtime.vectors import (
    LANES,
    REGISTER,
    fma,
    larger,
    load,
    magnitude,
    splat,
    store,
)

_NORM, _ERROR, _FACTOR_NORM, _TRACE, _CHOSEN = range(5)
_SQUARINGS = 16  # more would prove radii nearer to 1, but the error bound soon overtakes them
_LARGEST = 1e100  # the square of a smaller norm cannot overflow
_UNDERFLOW = 1e-290  # covers every product that underflows
_PART = REGISTER // 4  # lanes in two registers: four sums of more would spill on AVX2


@routine
def _multiply(matrices: Floats, size: int, left: int, right: int, result: int) -> None:
    """Two rows and two columns at a time, so that each load feeds a multiply-add."""
    row, area = size * LANES, size * size * LANES
    for i in range(0, size, 2):
        down = row if i + 1 < size else 0
        for j in range(0, size, 2):
            across = LANES if j + 1 < size else 0
            for lane in range(0, LANES, _PART):
                a, b = left * area + i * row + lane, right * area + j * LANES + lane
                c00, c01 = splat(0.0, _PART), splat(0.0, _PART)
                c10, c11 = splat(0.0, _PART), splat(0.0, _PART)
                for _ in range(size):
                    a0, a1 = load(matrices, a, _PART), load(matrices, a + down, _PART)
                    b0, b1 = load(matrices, b, _PART), load(matrices, b + across, _PART)
                    c00, c01 = fma(a0, b0, c00), fma(a0, b1, c01)
                    c10, c11 = fma(a1, b0, c10), fma(a1, b1, c11)
                    a, b = a + LANES, b + row
                c = result * area + i * row + j * LANES + lane
                store(matrices, c, c00)
                store(matrices, c + across, c01)
                store(matrices, c + down, c10)
                store(matrices, c + down + across, c11)


@routine
def _measure(scratch: Scratch, size: int, which: int, target: int) -> None:
    """The 1-norm of a matrix goes to `numbers[target]`, and its trace to `numbers[_TRACE]`."""
    start = which * size * size * LANES
    norm, trace = splat(0.0, LANES), splat(0.0, LANES)
    for j in range(size):
        column = splat(0.0, LANES)
        for i in range(size):
            column = column + magnitude(
                load(scratch.matrices, start + (i * size + j) * LANES, LANES)
            )
        norm = larger(column, norm)
        trace = trace + load(scratch.matrices, start + j * (size + 1) * LANES, LANES)
    store(scratch.numbers, target * LANES, norm)
    store(scratch.numbers, _TRACE * LANES, trace)


@routine
def _select(
    layout: Layout, scratch: Scratch, scheme: int, place: tuple[int, int, int, int]
) -> None:
    """Each lane's matrix for one position of its word; the identity past the word's end."""
    start, count, position, which = place
    _, letters, size, _ = layout.table.shape
    bits = 1
    while 1 << bits < letters:
        bits += 1
    first = which * size * size * LANES
    for entry in range(size * size):
        store(scratch.matrices, first + entry * LANES, splat(0.0, LANES))
    for letter in range(letters + 1):
        used = False
        for lane in range(LANES):
            index = scratch.active[start + min(lane, count - 1)]
            own = scratch.words[index, 0] >> position * bits & (1 << bits) - 1
            chosen = (own if position < scratch.words[index, 1] else letters) == letter
            scratch.numbers[_CHOSEN, lane] = chosen
            used |= chosen
        mask = load(scratch.numbers, _CHOSEN * LANES, LANES)
        for i in range(size if used else 0):
            for j in range(size):
                at = first + (i * size + j) * LANES
                if letter < letters:
                    value = load(scratch.lanes, layout.table[scheme, letter, i, j] * LANES, LANES)
                else:
                    value = splat(1.0 if i == j else 0.0, LANES)
                store(scratch.matrices, at, fma(value, mask, load(scratch.matrices, at, LANES)))


@routine
def diverging_lanes(layout: Layout, scratch: Scratch, scheme: int, start: int, count: int) -> int:
    """A bit for each lane whose word is proved to give a spectral radius of at least 1."""
    size, gamma, numbers = layout.table.shape[2], layout.gamma, scratch.numbers
    longest = 0
    for lane in range(count):
        index = scratch.active[start + lane]
        longest = max(longest, scratch.words[index, 1])
        numbers[_ERROR, lane] = scratch.deltas[index]
    current, factor = 0, 2
    _select(layout, scratch, scheme, (start, count, current, current))
    _measure(scratch, size, current, _NORM)
    for position in range(1, longest):
        _select(layout, scratch, scheme, (start, count, position, factor))
        _measure(scratch, size, factor, _FACTOR_NORM)
        for lane in range(count):
            index = scratch.active[start + lane]
            if position < scratch.words[index, 1]:  # a product with the identity is exact
                norm, other = numbers[_NORM, lane], numbers[_FACTOR_NORM, lane]
                error, delta = numbers[_ERROR, lane], scratch.deltas[index]
                error = error * (other + delta) + (delta + gamma * other) * norm
                numbers[_ERROR, lane] = error * (1.0 + 3.0 * gamma) + _UNDERFLOW
        _multiply(scratch.matrices, size, current, factor, 1 - current)
        current = 1 - current
        _measure(scratch, size, current, _NORM)
        for lane in range(count):
            if not numbers[_NORM, lane] < _LARGEST:  # before an overflow can hide in a maximum
                numbers[_ERROR, lane] = np.inf

    proved, undecided = 0, (1 << count) - 1
    for _ in range(_SQUARINGS):
        for lane in range(count):
            if undecided >> lane & 1:
                norm, error = numbers[_NORM, lane], numbers[_ERROR, lane]
                trace = abs(numbers[_TRACE, lane])
                needed = size * (1.0 + error + gamma * norm) * (1.0 + gamma)
                if needed <= trace < np.inf:  # two infinities would compare as equal
                    proved |= 1 << lane
                    undecided ^= 1 << lane
                elif not (1.0 < norm < _LARGEST and error < norm):
                    undecided ^= 1 << lane
                error = error * (2.0 * norm + error) + gamma * norm * norm
                numbers[_ERROR, lane] = error * (1.0 + 3.0 * gamma)
        if not undecided:
            break
        _multiply(scratch.matrices, size, current, current, 1 - current)
        current = 1 - current
        _measure(scratch, size, current, _NORM)
    return proved
