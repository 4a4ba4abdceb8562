"""The last levels of the dense tree for long masks, whose phases do not fit the registers.

The matrices are bands. A tile of two rows and four registers of phases stays in eight registers
while it crosses the band; with a third row, AVX2 would spill one. As in `unrolled`, every
phase is found in single precision, and again in double precision if it may be a level's largest.
One kernel serves all sizes.
"""

import functools
import math
from typing import Any

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.norms.unrolled import ROOM, Leaves, new_leaves
from fastsubdiv.kernels.runtime.jit import entry_point, routine
from fastsubdiv.kernels.runtime.vectors import (
    BLOCK,
    aligned,
    fma,
    largest,
    load,
    load_registers,
    magnitude,
    peek,
    splat,
    splat_like,
    store,
    store_singles,
)

_ROWS, _REGISTERS = 2, 4  # of a tile; four registers hold a block in single precision
_PHASES = 256  # below one phase: more leave less to the walk above, and widen the rounding bound
_PATIENCE = 24  # misses over hits after which the phases are taken to tie, and screening stops
# For each tile: its first column, the column after its last, and the place of its first weight.
_FIRST, _STOP, _PLACE = range(3)


def depth_for(count: int) -> int:
    return max(2, int(math.log(_PHASES + 0.5, count)))


def pack(matrices: Floats) -> tuple[Integers, Floats]:
    """The bands [letter, tile], and their weights by letter, tile, column and row."""
    count, size, _ = matrices.shape
    padded = np.zeros((count, -(-size // _ROWS) * _ROWS, size))
    padded[:, :size] = matrices
    tiles = padded.reshape(count, -1, _ROWS, size).swapaxes(2, 3)
    used = np.count_nonzero(tiles, axis=3) > 0
    begun = np.logical_or.accumulate(used, axis=2)
    inside = begun & np.logical_or.accumulate(used[..., ::-1], axis=2)[..., ::-1]
    first, widths = inside.argmax(axis=2), inside.sum(axis=2)
    places = _ROWS * (widths.cumsum().reshape(widths.shape) - widths)
    return np.stack([first, first + widths, places], axis=2), tiles[inside].ravel()


def leaves_for(bands: Integers, weights: Floats, size: int, levels: int) -> Leaves:
    """Room for the results of `pack`."""
    room = new_leaves(len(weights), 1, 1, levels)
    return room._replace(buffer=aligned(levels * size * BLOCK // 2), bands=np.zeros_like(bands))


@routine
def _child(
    bands: Integers, weights: Any, blocks: Any, size: int, step: tuple[int, int, bool]
) -> Any:
    """The largest norm among the children of four registers of phases, in their precision.

    `step` is the letter, where the phases start, and whether to store them in the next block.
    """
    letter, source, keep = step
    zero = splat_like(0, load_registers(blocks, source, _REGISTERS))
    norms, target = zero, source + size * BLOCK
    for tile in range(bands.shape[1]):
        band = (letter * bands.shape[1] + tile) * bands.shape[2]
        place = peek(bands, band + _PLACE)
        a, b = zero, zero
        for column in range(peek(bands, band + _FIRST), peek(bands, band + _STOP)):
            parent = load_registers(blocks, source + column * BLOCK, _REGISTERS)
            a = fma(splat_like(peek(weights, place), zero), parent, a)
            b = fma(splat_like(peek(weights, place + 1), zero), parent, b)
            place += _ROWS
        if keep:
            row = tile * _ROWS
            store(blocks, target + row * BLOCK, a)
            if row + 1 < size:
                store(blocks, target + (row + 1) * BLOCK, b)
        norms = norms + (magnitude(a) + magnitude(b))
    return largest(norms)


def _finish(leaves: Leaves, levels: int, blocks: Floats, depth: int, maxima: Floats) -> None:
    """Raise the maxima below the block at `depth`; its norms are <= `maxima[depth - 1]`."""
    bands, singles = leaves.bands, leaves.buffer.view(np.float32)
    count, size, parent = len(bands), blocks.shape[1], maxima[depth - 1]
    span = size * BLOCK
    for i in range(0, span, BLOCK):
        doubles = load(blocks, depth * span + i, BLOCK)
        store_singles(leaves.buffer, i // 2, doubles * splat(1.0 / parent, BLOCK))
    # The digits of `word` lead to the block in hand; so many of them are done in double precision.
    level, word, redone, misses = 0, 0, 0, 0
    while level >= 0:
        clear = False
        if misses < _PATIENCE:
            step = (word % count, level * span, level < levels - 1)
            top = _child(bands, leaves.singles, singles, size, step)
            unit = leaves.units[level + 1] * parent * ROOM
            clear = (top + leaves.errors[level + 1]) * unit < maxima[depth + level]
            misses = max(misses - 1, 0) if clear else misses + 1
        if not clear:
            for k in range(redone, level + 1):
                letter = word // count ** (level - k) % count
                for half in range(0, BLOCK, BLOCK // 2):
                    step = (letter, (depth + k) * span + half, k < levels - 1)
                    norm = _child(bands, leaves.coefficients, blocks, size, step)
                    maxima[depth + k] = max(maxima[depth + k], norm)
            redone = level + 1
        if level < levels - 1:
            level, word = level + 1, word * count
            continue
        while level >= 0 and word % count == count - 1:
            level, word = level - 1, word // count
        word, redone = word + 1, min(redone, level)


@functools.cache
def address() -> int:
    return entry_point(_finish, new_leaves(1, 1, 1, 1), 0, np.zeros((1, 1, 1)), 0, np.zeros(1))
