"""The best products that are known of a set of matrices, and beams that look for better ones."""

import math
from collections.abc import Iterator

import numpy as np

from fastsubdiv.algebra.spectra import Word, canonical
from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.radius import products
from fastsubdiv.kernels.radius.matrices import NOTHING, WORK, Matrices, new_matrices, set_matrices

SLICE = 300_000_000  # multiply-adds between chances for Ctrl-C
MOST_TIES = 24  # enough for the symmetries of a lattice
_LONGEST_WORD = 400
_PRECISION = 1e-13  # of a rate's logarithm
_BEAM_WORK = 1 << 24  # for each letter and level: large matrices get narrow beams


def loaded(matrices: Floats, width: int = 0) -> Matrices:
    """The matrices as the kernels take them, with room for a beam."""
    count, size, _ = matrices.shape
    slots = new_matrices(count, size, width * (count + 1))
    set_matrices(slots, matrices)
    return slots


class BestWords:
    """`record` is shared with the polytopes, which find words too."""

    def __init__(self) -> None:
        self.record = products.new_words(MOST_TIES, _LONGEST_WORD, _PRECISION)

    @property
    def log_rate(self) -> float:
        """An estimate, for the matrices as they were given to the kernels."""
        log = float(self.record.numbers[products.RATE])
        return log if log > NOTHING else -math.inf

    @property
    def ties(self) -> list[Word]:
        """The words with the best rate, shortest first."""
        rows = self.record.letters.reshape(-1, _LONGEST_WORD)[: self.record.state[products.TIES]]
        words = {canonical(tuple(row[:n].tolist())) for row, n in zip(rows, self.record.lengths)}
        return sorted(words, key=lambda word: (len(word), word)) or [(0,)]

    def search(self, matrices: Floats, width: int, depth: int) -> Iterator[None]:
        """Run a beam, and pause after each slice of work."""
        slots, beam = _new_beam(matrices, width, depth)
        while beam.state[products.DEPTH] < depth:
            products.search(slots, self.record, beam, depth, True, slots.state[WORK] + SLICE)
            yield


def norm_floors(matrices: Floats, width: int, depth: int) -> Iterator[Floats]:
    """Estimates from below of log N_0, log N_1, ...: after each slice, as far as it has got."""
    (slots, beam), unused = _new_beam(matrices, width, depth), products.new_words(1, 1, 1.0)
    while beam.state[products.DEPTH] < depth:
        products.search(slots, unused, beam, depth, False, slots.state[WORK] + SLICE)
        yield np.array(beam.norms[: beam.state[products.DEPTH] + 1])


def _new_beam(matrices: Floats, width: int, depth: int) -> tuple[Matrices, products.Beam]:
    count, size, _ = matrices.shape
    width = max(count, min(width, _BEAM_WORK // size**3))
    return loaded(matrices, width), products.new_beam(width, depth)
