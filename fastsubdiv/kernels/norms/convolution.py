"""The iterated symbol, and its absolute sums over the phases.

With S = m^k, q_L(z) = q_k(z) q_(L-k)(z^S). So S coefficients in a row are a short combination of
the rows of q_k, a table that stays in cache, and each is written once. The first k levels come from
upsampled convolution in place.
"""

from typing import Any, NamedTuple

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import (
    BLOCK,
    LANES,
    fma,
    load,
    magnitude,
    peek,
    splat,
    store,
)

_WIDTH = BLOCK // 2  # entries of a row at a time: two rows of them fill eight registers


class Split(NamedTuple):
    """The two factors of q_L."""

    table: Floats  # [j, r] = q_k[r + S j], with rows of at least BLOCK entries
    outer: Floats  # q_(L-k), after len(table) - 1 zeros and before enough of them


@kernel
def convolve_upsampled(symbol: Floats, q: Floats, stride: int, low: int, high: int) -> None:
    """Multiply by q(z^stride), for the coefficients from `high - 1` down to `low`.

    A new coefficient needs only old ones at or below it, so going down needs no second buffer.
    Those past the old length must be zero.
    """
    while high > low:
        first = high - LANES
        taps = min(len(q), (high - 1) // stride + 1)
        if first >= max(low, (taps - 1) * stride):
            values = splat(0.0, LANES)
            for tap in range(taps):
                values = fma(
                    splat(q[tap], LANES), load(symbol, first - tap * stride, LANES), values
                )
            store(symbol, first, values)
            high = first
        else:
            high -= 1
            value = 0.0
            for tap in range(taps):
                value += q[tap] * symbol[high - tap * stride]
            symbol[high] = value


@routine
def _two_rows(split: Split, row: int, other: int, column: int) -> Any:
    """Some coefficients of q_L from S·row + column on, and from S·other + column on."""
    terms, stride = split.table.shape
    a, b = splat(0.0, _WIDTH), splat(0.0, _WIDTH)
    for j in range(terms):
        entries, back = load(split.table, j * stride + column, _WIDTH), terms - 1 - j
        a = fma(splat(peek(split.outer, row + back), _WIDTH), entries, a)
        b = fma(splat(peek(split.outer, other + back), _WIDTH), entries, b)
    return a, b


@kernel
def fill_rows(
    thread: int, threads: int, split: Split, out: Floats, first: int, stop: int, folds: int
) -> None:
    """Write a thread's share of the rows `first` to `stop` of `out`, which has S columns.

    With no `folds` they are those of q_L. Otherwise q_L is cut into so many pieces of the shape of
    `out`, and their absolute values are added.
    """
    rows, stride = out.shape
    share = (stop - first + threads - 1) // threads
    end = min(first + (thread + 1) * share, stop)
    for row in range(first + thread * share, end, 2):
        other = min(row + 1, end - 1)  # two rows share each load of the table
        for start in range(0, stride, _WIDTH):
            column = min(start, stride - _WIDTH)  # the last vector may overlap the one before
            if folds:
                a, b = splat(0.0, _WIDTH), splat(0.0, _WIDTH)
                for shift in range(0, folds * rows, rows):
                    x, y = _two_rows(split, shift + row, shift + other, column)
                    a, b = a + magnitude(x), b + magnitude(y)
            else:
                a, b = _two_rows(split, row, other, column)
            store(out, row * stride + column, a)
            store(out, other * stride + column, b)
