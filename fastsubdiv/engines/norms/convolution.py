"""The iterated symbol q_L, and its absolute sums over the phases."""

import numpy as np

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.norms.convolution import Split, convolve_upsampled, fill_rows
from fastsubdiv.kernels.runtime.threads import available_threads, launch
from fastsubdiv.kernels.runtime.vectors import BLOCK, aligned, on_boundary, round_up

_SLICE = 1 << 27  # multiply-adds between chances for Ctrl-C
_WRITING = 16  # multiply-adds that take as long as the first write to a number
_PARALLEL = 1 << 22  # multiply-adds that repay waking the threads
_ROW = 200  # least entries in a row: more shrink the outer factor, and grow the table
_WASTE = 1.1  # lanes in the blocks of a row, against its entries: less needs a larger table
_HUGE_PAGE = 1 << 18  # numbers in 2 MiB
_FEWEST_PAGES = 4  # for a smaller output, rounding up to whole ones wastes too much memory


def symbol_length(q: Floats, arity: int, level: int) -> int:
    return int((len(q) - 1) * (arity**level - 1) // (arity - 1) + 1)


def numbers_for_phases(q: Floats, arity: int, level: int) -> int:
    """How many numbers `phase_sums` holds at once, near enough."""
    inner = _inner_levels(arity) if _folds_at_once(q, arity, level) else 0
    return int(arity**level) + 2 * symbol_length(q, arity, level - inner)


def iterate(q: Floats, arity: int, level: int) -> Floats:
    if len(q) == 1:
        with np.errstate(over="ignore"):
            return q**level
    if level <= _inner_levels(arity):
        return _in_place(q, arity, level)
    length, stride = symbol_length(q, arity, level), arity ** _inner_levels(arity)
    rows = -(-length // stride)
    return _fill(_split(q, arity, level, rows), rows, 0)[:length]


def phase_sums(q: Floats, arity: int, level: int) -> Floats:
    phases = arity**level
    if _folds_at_once(q, arity, level):
        rows = arity ** (level - _inner_levels(arity))
        folds = -(-symbol_length(q, arity, level) // phases)
        return _fill(_split(q, arity, level, rows * folds), rows, folds)
    symbol, sums = iterate(q, arity, level), np.zeros(phases)
    with np.errstate(over="ignore"):
        for start in range(0, len(symbol), phases):
            piece = symbol[start : start + phases]
            sums[: len(piece)] += np.abs(piece)
    return sums


def _inner_levels(arity: int) -> int:
    """The k of the split: the fewest levels whose phases fill whole blocks with little waste."""
    levels = 1
    while arity**levels < _ROW or round_up(arity**levels, BLOCK) > _WASTE * arity**levels:
        levels += 1
    return levels


def _folds_at_once(q: Floats, arity: int, level: int) -> bool:
    """Whether there is a split, and one row of its phases fits a slice."""
    inner, terms = _inner_levels(arity), len(q) // (arity - 1) + 1
    return level > inner and terms**2 * arity**inner <= _SLICE


def _in_place(q: Floats, arity: int, level: int) -> Floats:
    symbol = np.zeros(symbol_length(q, arity, level))
    symbol[0], used, step = 1.0, 1, _SLICE // len(q)
    for stride in (arity**k for k in range(level)):
        used += (len(q) - 1) * stride
        for high in range(used, 0, -step):
            convolve_upsampled(symbol, q, stride, max(high - step, 0), high)
    return symbol


def _split(q: Floats, arity: int, level: int, rows: int) -> Split:
    """The factors of q_L, padded for so many of its rows."""
    inner = _inner_levels(arity)
    first, rest = iterate(q, arity, inner), iterate(q, arity, level - inner)
    terms = -(-len(first) // arity**inner)
    table, outer = aligned(terms, arity**inner), np.zeros(terms - 1 + rows)
    table.reshape(-1)[: len(first)] = first
    outer[terms - 1 : terms - 1 + len(rest)] = rest
    return Split(table, outer)


def _output(rows: int, stride: int) -> Floats:
    """A large output is put on whole huge pages: small ones at its ends take many more faults."""
    size = rows * stride
    if size < _FEWEST_PAGES * _HUGE_PAGE:
        return np.empty((rows, stride))
    buffer = np.empty(size + 2 * _HUGE_PAGE)  # a page to spare at each end
    return on_boundary(buffer, (rows, stride), _HUGE_PAGE)


def _fill(split: Split, rows: int, folds: int) -> Floats:
    terms, stride = split.table.shape
    out, cost = _output(rows, stride), stride * (terms * max(folds, 1) + _WRITING)
    threads = available_threads() if rows * cost > _PARALLEL else 1
    step = threads * max(_SLICE // cost, 1)
    for first in range(0, rows, step):
        launch(fill_rows, threads, split, out, first, min(first + step, rows), folds)
    return out.reshape(-1)
