"""Common invariant subspaces of rational matrices, which split a set into smaller ones.

The joint spectral radius is the largest of the diagonal blocks', and a Jordan block across two of
them does no harm. Subspaces are found as in Parker's MeatAxe.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq_mat, fmpq_poly, nmod_mat

from fastsubdiv.clock import Deadline

_TRIALS = 4  # combinations of the matrices whose eigenvectors are followed
_HIGHEST_FACTOR = 8  # a factor of higher degree costs much to evaluate, and rarely helps
_SMALL, _PRIME = 16, 2**61 - 1


class Splitting(NamedTuple):
    """In `basis` the matrices are block upper triangular, with blocks of these sizes."""

    matrices: Sequence[fmpq_mat]
    basis: fmpq_mat
    sizes: Sequence[int]

    def fields(self) -> dict[str, object]:
        """As a certificate holds it."""
        rows = [[str(entry) for entry in row] for row in self.basis.tolist()]
        return {"basis": rows, "blocks": list(self.sizes)}


def identity(size: int) -> fmpq_mat:
    return fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])


def triangular_basis(
    matrices: Sequence[fmpq_mat], deadline: Deadline
) -> tuple[fmpq_mat, list[int]]:
    """A basis in which every matrix is block upper triangular, and the sizes of the blocks."""
    size = matrices[0].nrows()
    rows = _invariant_rows(matrices, deadline) if size > 1 else None
    if rows is None:
        return identity(size), [size]
    pivots = {next(j for j, x in enumerate(row) if x) for row in rows}
    others = [row for j, row in enumerate(identity(size).tolist()) if j not in pivots]
    basis = fmpq_mat(rows + others).transpose()
    parts = diagonal_blocks(matrices, basis, [len(rows), len(others)])
    assert parts is not None
    (first, sizes), (second, more) = (triangular_basis(part, deadline) for part in parts)
    inner = [row + [0] * len(others) for row in first.tolist()]
    inner += [[0] * len(rows) + row for row in second.tolist()]
    return basis * fmpq_mat(inner), sizes + more


def diagonal_blocks(
    matrices: Sequence[fmpq_mat], basis: fmpq_mat, sizes: Sequence[int]
) -> list[list[fmpq_mat]] | None:
    """For each block its set of matrices, or `None` if they are not triangular in the basis."""
    inverse = basis.inv()
    changed = [(inverse * matrix * basis).tolist() for matrix in matrices]
    blocks = []
    for start, stop in itertools.pairwise([0, *itertools.accumulate(sizes)]):
        if any(any(row[start:stop]) for matrix in changed for row in matrix[stop:]):
            return None
        blocks.append([fmpq_mat([row[start:stop] for row in m[start:stop]]) for m in changed])
    return blocks


def kernel_rows(matrix: fmpq_mat) -> list[list[object]]:
    """Rows v with matrix · v = 0, that span all such."""
    reduced, rank = matrix.rref()
    rows = reduced.tolist()[:rank]
    pivots = [next(j for j, x in enumerate(row) if x) for row in rows]
    kernel = []
    for free in sorted(set(range(matrix.ncols())) - set(pivots)):
        vector: list[object] = [int(j == free) for j in range(matrix.ncols())]
        for pivot, row in zip(pivots, rows):
            vector[pivot] = -row[free]
        kernel.append(vector)
    return kernel


def _echelon(rows: list[list[object]]) -> list[list[object]]:
    reduced, rank = fmpq_mat(rows).rref()
    return list(reduced.tolist()[:rank])


def _orbit(vector: list[object], actions: list[fmpq_mat], deadline: Deadline) -> list[list[object]]:
    """The smallest space of rows that holds the vector, and that the actions map into itself."""
    if len(vector) > _SMALL and _spans_modulo_a_prime(vector, actions):
        return list(identity(len(vector)).tolist())
    rows, rank = _echelon([vector]), 0
    while rank < len(rows) < len(vector):
        deadline.check()
        span, rank = fmpq_mat(rows), len(rows)
        rows = _echelon(rows + [row for action in actions for row in (span * action).tolist()])
    return rows


def _spans_modulo_a_prime(vector: list[object], actions: list[fmpq_mat]) -> bool:
    """Whether the orbit is seen to fill the space. In fractions that takes seconds to find."""
    span, rank = nmod_mat(fmpq_mat([vector]).numer_denom()[0], _PRIME), 0
    moves = [nmod_mat(action.numer_denom()[0], _PRIME) for action in actions]
    while rank < len(vector):
        rows = span.tolist() + [row for move in moves for row in (span * move).tolist()]
        reduced, grown = nmod_mat(rows, _PRIME).rref()
        if grown == rank:
            return False
        span, rank = nmod_mat(reduced.tolist()[:grown], _PRIME), grown
    return True


def _trials(matrices: Sequence[fmpq_mat]) -> Iterator[fmpq_mat]:
    element = matrices[0] * 0
    for trial in range(_TRIALS):
        element = element * matrices[trial % len(matrices)]
        for index, matrix in enumerate(matrices):
            element = element + matrix * ((index + 1) * (trial + 2) % 7 + index)
        yield element
    yield from matrices[:_TRIALS]


def _invariant_rows(matrices: Sequence[fmpq_mat], deadline: Deadline) -> list[list[object]] | None:
    """A proper invariant subspace, as rows in echelon form; `None` if none is found."""
    size, transposes = matrices[0].nrows(), [matrix.transpose() for matrix in matrices]
    for element in _trials(matrices):
        deadline.check()
        factors = sorted((f for f, _ in element.charpoly().factor()[1]), key=fmpq_poly.degree)
        if factors[0].degree() == size:
            return None
        for factor in factors:
            if factor.degree() > _HIGHEST_FACTOR and factor is not factors[0]:
                break
            value = element * 0
            for c in factor.coeffs()[::-1]:
                deadline.check()
                value = value * element + identity(size) * c
            kernel = kernel_rows(value)
            if len(rows := _orbit(kernel[0], transposes, deadline)) < size:
                return rows
            dual = _orbit(kernel_rows(value.transpose())[0], list(matrices), deadline)
            if len(dual) < size:
                return _echelon(kernel_rows(fmpq_mat(dual)))
            if len(kernel) == factor.degree():  # Norton's criterion: the set is irreducible
                return None
    return None
