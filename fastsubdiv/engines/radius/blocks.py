"""The joint spectral radius of exact matrices, block by block."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq, fmpq_mat

from fastsubdiv.algebra.matrix_sets import MatrixSet, least_rate
from fastsubdiv.algebra.numbers import below, binary_exponent
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.subspaces import Splitting, diagonal_blocks, triangular_basis
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.divergence import best_letter
from fastsubdiv.engines.radius.enclosure import Enclosure, enclose

_SPLITTING_SHARE = 0.2  # of the time: a set that is not split is still enclosed
_BLOCK_SHARE = 0.75  # of the time left, for a block that others follow: they are mostly easier
_UNBALANCED = 16  # bits between the scales of two axes, from which floats would lose too much
_BALANCING_ROUNDS = 100  # each about halves what is left


class Radius(NamedTuple):
    """`evidence` holds the fields of a certificate for the two bounds."""

    lower: float
    upper: float
    word: Word
    finished: bool
    evidence: dict[str, object]


def split(
    matrices: Sequence[fmpq_mat], deadline: Deadline
) -> tuple[list[MatrixSet], Splitting | None]:
    """The diagonal blocks, and the basis that gives them unless the set is left as it is."""
    with contextlib.suppress(OutOfTime):
        basis, sizes = triangular_basis(matrices, deadline.share(_SPLITTING_SHARE))
        blocks = diagonal_blocks(matrices, basis, sizes) if len(sizes) > 1 else [list(matrices)]
        assert blocks is not None
        shifts = [shift for block in blocks for shift in _balancing(block)]
        if any(shifts):
            scales = np.array([fmpq(2) ** shift for shift in shifts], dtype=object)
            basis = fmpq_mat((np.array(basis.tolist(), dtype=object) * scales).tolist())
            blocks = diagonal_blocks(matrices, basis, sizes)
        if blocks and (len(sizes) > 1 or any(shifts)):
            return [MatrixSet.exact(block) for block in blocks], Splitting(matrices, basis, sizes)
    return [MatrixSet.exact(matrices)], None


def _balancing(matrices: Sequence[fmpq_mat]) -> list[int]:
    """Powers of two for the axes, that make each row about as large as its column."""
    largest = np.abs(np.array([matrix.tolist() for matrix in matrices], dtype=object)).max(axis=0)
    bits = np.array([[binary_exponent(x) if x else -np.inf for x in row] for row in largest])
    shifts = np.zeros(len(bits))
    for _ in range(_BALANCING_ROUNDS):
        before = shifts.copy()
        for i in range(len(bits)):
            row, column = (bits[i] + shifts).max(), (bits[:, i] - shifts).max()
            if np.isfinite(row + column):
                shifts[i] += np.trunc((row - column) / 2 - shifts[i])
        if (shifts == before).all():
            break
    return [int(shift) if np.ptp(shifts) > _UNBALANCED else 0 for shift in shifts]


def enclose_blocks(
    blocks: list[MatrixSet], width: float, deadline: Deadline, report: Callable[[int], None]
) -> Radius:
    """`width` is that of the logarithm. A block below the best rate needs no narrow bound."""
    found: dict[int, Enclosure] = {}
    order = sorted(range(len(blocks)), key=lambda index: -_rough_rate(blocks[index]))
    lower, best = arb(0), order[0]
    for index in order:
        last = all(blocks[other].size == 1 for other in order[len(found) + 1 :])
        allowed = deadline if last else deadline.share(_BLOCK_SHARE)
        found[index] = enclose(blocks[index], width, allowed, report, floor=below(lower))
        if (rate := least_rate(found[index].closed.view.balls, found[index].word)) > lower:
            lower, best = rate, index
    polytopes = [found[index].closed.polytope.fields() for index in range(len(blocks))]
    upper, word = max(part.closed.bound for part in found.values()), found[best].word
    finished = all(part.finished for part in found.values())
    return Radius(below(lower), upper, word, finished, {"word": list(word), "polytopes": polytopes})


def _rough_rate(block: MatrixSet) -> float:
    unit = bases.unit_of(block)
    return float(
        best_letter(bases.view(MatrixSet(block.balls), unit, [], Deadline(None)).matrices)[0]
        + np.log(unit)
    )
