"""The joint spectral radius of exact matrices, block by block."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq_mat

from fastsubdiv.algebra.matrix_sets import MatrixSet, least_rate
from fastsubdiv.algebra.numbers import below
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.subspaces import diagonal_blocks, triangular_basis
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.divergence import best_letter
from fastsubdiv.engines.radius.enclosure import Enclosure, enclose

_SPLITTING_SHARE = 0.2  # of the time: a set that is not split is still enclosed
_BLOCK_SHARE = 0.75  # of the time left, for a block that others follow: they are mostly easier


class Radius(NamedTuple):
    """`evidence` holds the fields of a certificate for the two bounds."""

    lower: float
    upper: float
    word: Word
    finished: bool
    evidence: dict[str, object]


def split(
    matrices: Sequence[fmpq_mat], deadline: Deadline
) -> tuple[list[MatrixSet], dict[str, object]]:
    """The diagonal blocks, and the fields of a certificate that give them."""
    with contextlib.suppress(OutOfTime):
        basis, sizes = triangular_basis(matrices, deadline.share(_SPLITTING_SHARE))
        if len(sizes) > 1 and (blocks := diagonal_blocks(matrices, basis, sizes)):
            rows = [[str(entry) for entry in row] for row in basis.tolist()]
            return [MatrixSet.exact(block) for block in blocks], {"basis": rows, "blocks": sizes}
    return [MatrixSet.exact(matrices)], {}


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
