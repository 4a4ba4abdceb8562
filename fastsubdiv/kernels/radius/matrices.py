"""Small square matrices in the slots of one array: products, norms and leading eigenvalues.

A matrix lies column after column, padded with zeros to `HEIGHT` rows and columns.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.runtime.jit import routine
from fastsubdiv.kernels.runtime.vectors import (
    QUAD,
    aligned,
    fma,
    load,
    magnitude,
    peek,
    round_up,
    splat,
    store,
    total,
)

# Entries of `Matrices.state`: the size, that padded, the number of given matrices, multiply-adds.
SIZE, HEIGHT, LETTERS, WORK = range(4)
# Slots after the given matrices: three for `log_radius`, and two for a word's product.
POWER, _SQUARE, SPARE, PRODUCT, NEXT, SCRATCH = range(6)
NOTHING = -1e300  # the logarithm of 0
_SQUARINGS = 52  # after these, even the slowest estimate has all its digits


class Matrices(NamedTuple):
    slots: Floats
    state: Integers


def new_matrices(count: int, size: int, more: int) -> Matrices:
    """Room for `count` given matrices, the scratch slots, and `more`."""
    height = round_up(size, QUAD)
    return Matrices(
        aligned((count + SCRATCH + more) * height**2), np.array([size, height, count, 0])
    )


def set_matrices(matrices: Matrices, given: Floats) -> None:
    count, size, _ = given.shape
    height = matrices.state[HEIGHT]
    slots = matrices.slots[: count * height**2].reshape(count, height, height)
    slots[:, :size, :size] = given.transpose(0, 2, 1)


@routine
def multiply(matrices: Matrices, left: int, right: int, result: int, factor: float) -> float:
    """result = factor · left · right. Returns the sum of the squares of its entries."""
    slots, size, height = matrices.slots, matrices.state[SIZE], matrices.state[HEIGHT]
    area, scale, squares = height * height, splat(factor, QUAD), splat(0.0, QUAD)
    for j in range(0, height, QUAD):
        for i in range(0, height, QUAD):
            c0, c1, c2, c3 = splat(0.0, QUAD), splat(0.0, QUAD), splat(0.0, QUAD), splat(0.0, QUAD)
            a, b = left * area + i, right * area + j * height
            for inner in range(size):
                column = load(slots, a + inner * height, QUAD)
                c0 = fma(column, splat(peek(slots, b + inner), QUAD), c0)
                c1 = fma(column, splat(peek(slots, b + height + inner), QUAD), c1)
                c2 = fma(column, splat(peek(slots, b + 2 * height + inner), QUAD), c2)
                c3 = fma(column, splat(peek(slots, b + 3 * height + inner), QUAD), c3)
            c0, c1, c2, c3 = c0 * scale, c1 * scale, c2 * scale, c3 * scale
            c = result * area + j * height + i
            store(slots, c, c0)
            store(slots, c + height, c1)
            store(slots, c + 2 * height, c2)
            store(slots, c + 3 * height, c3)
            squares = squares + fma(c0, c0, c1 * c1) + fma(c2, c2, c3 * c3)
    matrices.state[WORK] += area * size + 200
    return float(total(squares))


@routine
def copy(matrices: Matrices, source: int, target: int, factor: float) -> float:
    """target = factor · source. Returns the sum of the squares of its entries."""
    area, squares = matrices.state[HEIGHT] ** 2, splat(0.0, QUAD)
    for i in range(0, area, QUAD):
        value = load(matrices.slots, source * area + i, QUAD) * splat(factor, QUAD)
        store(matrices.slots, target * area + i, value)
        squares = fma(value, value, squares)
    return float(total(squares))


@routine
def widest_column(matrices: Matrices, slot: int) -> tuple[float, int]:
    """The 1-norm of a matrix, and a column that has it. The norm is NaN if any entry is."""
    height, norm, widest = matrices.state[HEIGHT], 0.0, 0
    for j in range(matrices.state[SIZE]):
        sums = splat(0.0, QUAD)
        for i in range(0, height, QUAD):
            sums = sums + magnitude(load(matrices.slots, (slot * height + j) * height + i, QUAD))
        column = total(sums)
        if column > norm or column != column:
            norm, widest = column, j
    return norm, widest


@routine
def apply(
    matrices: Matrices, slot: int, source: Floats, start: int, result: Floats, at: int
) -> None:
    """result[at:] = matrix · source[start:]. It writes up to `HEIGHT` entries."""
    height = matrices.state[HEIGHT]
    for i in range(0, height, QUAD):
        value = splat(0.0, QUAD)
        for j in range(matrices.state[SIZE]):
            column = load(matrices.slots, (slot * height + j) * height + i, QUAD)
            value = fma(column, splat(peek(source, start + j), QUAD), value)
        store(result, at + i, value)


@routine
def product(matrices: Matrices, words: Integers, start: int, length: int) -> float:
    """Put a word's product, over e^result, into the slot PRODUCT. Its first letter acts first."""
    here, there = matrices.state[LETTERS] + PRODUCT, matrices.state[LETTERS] + NEXT
    if length % 2 == 0:
        here, there = there, here
    squares, log = copy(matrices, words[start], here, 1.0), 0.0
    for position in range(start + 1, start + length):
        squares += 1e-300
        log += 0.5 * np.log(squares)
        squares = multiply(matrices, words[position], here, there, 1.0 / np.sqrt(squares))
        here, there = there, here
    return log


@routine
def log_radius(matrices: Matrices, slot: int, floor: float, precision: float) -> float:
    """Estimate the logarithm of the spectral radius by squaring; `NOTHING` if it is below `floor`.

    A high power is left in the slot POWER, and its columns span the leading eigenvectors.
    """
    here, there = matrices.state[LETTERS] + POWER, matrices.state[LETTERS] + _SQUARE
    squares = copy(matrices, slot, here, 1.0)
    # `log` is that of the power's norm. Its growth over a squaring is free of any constant factor.
    log, power, estimate = 0.5 * np.log(squares), 1.0, NOTHING
    for _ in range(_SQUARINGS):
        if not log >= floor * power or not squares > 0.0:
            return NOTHING
        squares = multiply(matrices, here, here, there, 1.0 / squares)
        here, there = there, here
        gain = log + 0.5 * np.log(squares)
        log, before, estimate = log + gain, estimate, gain / power
        power *= 2.0
        if abs(estimate - before) < precision and power > matrices.state[SIZE]:
            break
    copy(matrices, here, there, 1.0)
    return estimate if squares > 0.0 else NOTHING
