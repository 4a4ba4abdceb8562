"""The claim "jsr", and the bounds on a joint spectral radius that other claims rest on."""

from collections.abc import Sequence

from flint import arb, fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.matrix_sets import MatrixSet, least_rate
from fastsubdiv.algebra.subspaces import Splitting, diagonal_blocks
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields, malformed
from fastsubdiv.proofs.polytopes import examine, read_polytope


def encloses_radius(fields: Fields, deadline: Deadline) -> bool:
    """Claim: the radius of every set within `radius` of the matrices lies between the bounds."""
    entries = fields.array("matrices", 3, limits.JSR_ENTRIES)
    if entries.shape[1] != entries.shape[2]:
        raise malformed("the matrices must be square")
    limits.at_most(entries.shape[1], limits.EXPONENT_MATRIX, "the size of the matrices")
    matrices = [fmpq_mat(matrix.tolist()) for matrix in entries]
    if fields.has("radius"):
        blocks = [MatrixSet.around(matrices, abs(fields.rational("radius")))]
    else:
        blocks = read_blocks(fields, matrices)[0]
    bounds = radius_bounds(fields, blocks, deadline)
    if bounds is None:
        return False
    return bool(fields.rational("lower") <= bounds[0] and bounds[1] <= fields.rational("upper"))


def read_blocks(
    fields: Fields, matrices: Sequence[fmpq_mat]
) -> tuple[list[MatrixSet], Splitting | None]:
    """The diagonal blocks in the certificate's `basis`; none if they are not triangular in it."""
    if not fields.has("basis"):
        return [MatrixSet.exact(matrices)], None
    size = matrices[0].nrows()
    basis, sizes = fields.array("basis", 2, size**2), fields.indices("blocks", size + 1, size)
    if basis.shape != (size, size) or sum(sizes) != size or not all(sizes):
        return [], None
    splitting = Splitting(matrices, fmpq_mat(basis.tolist()), sizes)
    try:
        blocks = diagonal_blocks(*splitting)
    except ZeroDivisionError:
        return [], None
    return [MatrixSet.exact(block) for block in blocks or []], splitting


def radius_bounds(
    fields: Fields, blocks: list[MatrixSet], deadline: Deadline
) -> tuple[arb, arb] | None:
    """What the `word` and a polytope for each block prove, or `None` if they do not fit."""
    polytopes = [read_polytope(part) for part in fields.parts("polytopes", limits.LATTICE_MATRIX)]
    if not blocks or len(polytopes) != len(blocks):
        return None
    word = fields.indices("word", len(blocks[0].balls), limits.WORD)
    lower = upper = arb(0)
    for block, polytope in zip(blocks, polytopes):
        if (shown := examine(block, polytope, deadline)) is None:
            return None
        lower, upper = max(lower, least_rate(shown.balls, word)), max(upper, shown.norm.upper())
    return lower, upper
