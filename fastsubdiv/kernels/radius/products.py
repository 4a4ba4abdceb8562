"""The search for products of large spectral radius. Its rates are estimates, and only propose.

A beam keeps the products of largest norm at each length, as in Gripenberg's method with a bounded
width. The rate of a word is its product's spectral radius to the power 1/length.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.radius import matrices as slots
from fastsubdiv.kernels.radius.matrices import LETTERS, NOTHING, SCRATCH, WORK, Matrices
from fastsubdiv.kernels.runtime.jit import kernel, routine

# Entries of `Words.state`: words that tie, the room for them, and the room for each one's letters.
TIES, _MOST_TIES, LONGEST = range(3)
RATE, PRECISION = range(2)  # entries of `Words.numbers`; the rate is a logarithm
DEPTH, _KEPT, WIDTH = range(3)  # entries of `Beam.state`
_TIE = 16  # rates that differ by less than so many times the precision count as equal


class Words(NamedTuple):
    """The best words so far, one a row of `letters`. The row after them is the word on trial."""

    letters: Integers
    lengths: Integers
    state: Integers
    numbers: Floats


class Beam(NamedTuple):
    """The kept products are in the slots after the scratch ones, and their children after those."""

    state: Integers
    choices: Integers  # [depth, rank], flat: the parent's rank times k, plus the letter
    squares: Floats  # of the norms of the children that are kept, largest first
    logs: Floats  # for each depth, the logarithm of what its products were divided by
    norms: Floats  # for each depth, the logarithm of the largest 1-norm among them


def new_words(ties: int, longest: int, precision: float) -> Words:
    letters, lengths = np.zeros((ties + 1) * longest, np.int64), np.zeros(ties + 1, np.int64)
    return Words(letters, lengths, np.array([0, ties, longest]), np.array([NOTHING, precision]))


def new_beam(width: int, depth: int) -> Beam:
    """It needs `width` times k + 1 slots for matrices."""
    choices = np.zeros(depth * width, np.int64)
    return Beam(np.array([0, 0, width]), choices, np.zeros(width), *np.zeros((2, depth + 1)))


@routine
def trial(words: Words) -> int:
    """Where the letters of the word on trial go."""
    return int(words.state[_MOST_TIES] * words.state[LONGEST])


@routine
def _is_known(words: Words, length: int) -> bool:
    """Whether the word on trial repeats, from some letter on, one of the best."""
    letters, start = words.letters, trial(words)
    for tie in range(words.state[TIES]):
        period, first = words.lengths[tie], tie * words.state[LONGEST]
        for shift in range(period if length % period == 0 else 0):
            matched, place = 0, shift
            while matched < length and letters[start + matched] == letters[first + place]:
                matched += 1
                place = place + 1 if place + 1 < period else 0
            if matched == length:
                return True
    return False


@routine
def consider(matrices: Matrices, words: Words, length: int, slot: int, log: float) -> None:
    """Keep the word on trial if it is among the best. Its product over e^log is in the slot."""
    best, tie = words.numbers[RATE], _TIE * words.numbers[PRECISION]
    if _is_known(words, length):
        return
    floor = max((best - tie) * length - log, NOTHING)
    estimate = slots.log_radius(matrices, slot, floor, words.numbers[PRECISION])
    rate = (estimate + log) / length
    if estimate == NOTHING or not rate >= best - tie:
        return
    if rate > best + tie:
        words.numbers[RATE], words.state[TIES] = rate, 0
    row = words.state[TIES]
    if row < words.state[_MOST_TIES]:
        for i in range(length):
            words.letters[row * words.state[LONGEST] + i] = words.letters[trial(words) + i]
        words.lengths[row] = length
        words.state[TIES] += 1


@routine
def _keep(beam: Beam, row: int, kept: int, child: int, squares: float) -> int:
    """Insert a child among the largest so far; return how many are kept."""
    rank = min(kept, beam.state[WIDTH] - 1)
    if not squares > (beam.squares[rank] if rank < kept else 0.0):
        return kept
    kept = rank + 1
    while rank and beam.squares[rank - 1] < squares:
        beam.squares[rank] = beam.squares[rank - 1]
        beam.choices[row + rank] = beam.choices[row + rank - 1]
        rank -= 1
    beam.squares[rank], beam.choices[row + rank] = squares, child
    return kept


@routine
def deepen(matrices: Matrices, words: Words, beam: Beam, first_letters: int, rated: bool) -> None:
    """One letter more. If `rated`, the products are considered; otherwise their norm is kept.

    Where the matrices are mirror images of each other, half of the first letters are enough.
    """
    count, depth, width = matrices.state[LETTERS], beam.state[DEPTH], beam.state[WIDTH]
    parents, children, kept = count + SCRATCH, count + SCRATCH + width, 0
    for rank in range(beam.state[_KEPT] if depth else 1):
        for letter in range(count if depth else first_letters):
            child = rank * count + letter
            if depth:
                squares = slots.multiply(matrices, letter, parents + rank, children + child, 1.0)
            else:
                squares = slots.copy(matrices, letter, children + child, 1.0)
            kept = _keep(beam, depth * width, kept, child, squares)
    largest = np.sqrt(beam.squares[0]) if kept else 1.0
    log = beam.logs[depth + 1] = beam.logs[depth] + np.log(largest)
    beam.state[DEPTH], beam.state[_KEPT], norm = depth + 1, kept, 0.0
    for rank in range(kept):
        slots.copy(
            matrices, children + beam.choices[depth * width + rank], parents + rank, 1 / largest
        )
        if rated:
            ancestor = rank
            for position in range(depth, -1, -1):
                choice = beam.choices[position * width + ancestor]
                ancestor = choice // count
                words.letters[trial(words) + position] = choice - ancestor * count
            consider(matrices, words, depth + 1, parents + rank, log)
        else:
            norm = max(norm, slots.widest_column(matrices, parents + rank)[0])
    beam.norms[depth + 1] = log if rated else log + np.log(norm)


@kernel
def search(
    matrices: Matrices, words: Words, beam: Beam, depth: int, rated: bool, stop: int
) -> None:
    """Deepen the beam to `depth`, or until the work reaches `stop`. A later call carries on."""
    while beam.state[DEPTH] < depth and matrices.state[WORK] < stop:
        deepen(matrices, words, beam, matrices.state[LETTERS], rated)
