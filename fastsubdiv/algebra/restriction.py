"""A mask's transition matrices on V, the sequences whose moments vanish below its order.

Their joint spectral radius decides convergence and smoothness for any dilation, with or without
smoothing factors. See docs/mathematics.md, "Lattices".
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.index_sets import closed_set, slots
from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet, widened
from fastsubdiv.algebra.moments import LatticeSymbol, exponents, monomials
from fastsubdiv.algebra.numbers import objects, precision
from fastsubdiv.algebra.transitions import fill
from fastsubdiv.arrays import Integers, Objects

Corner = tuple[int, ...]
_TRANSIENT = 4  # times the limit on the matrices: points that the index set may pass through


class Kernel(NamedTuple):
    """The vectors on which some tests vanish. Their entries at `free` are their coordinates."""

    free: Integers
    basis: Objects

    @staticmethod
    def of(tests: Objects) -> "Kernel":
        """Each test is solved for the first of its largest entries, to keep the basis small."""
        rows, pivots = tests + fmpq(0), {}
        for index in range(len(rows)):
            if rows[index].any():
                pivot = int(np.abs(rows[index]).argmax())
                row = rows[index] / rows[index, pivot]
                rows -= np.multiply.outer(rows[:, pivot], row)
                rows[index], pivots[index] = row, pivot
        free = np.setdiff1d(np.arange(tests.shape[1]), list(pivots.values()))
        basis = np.eye(tests.shape[1], dtype=int).astype(object)[:, free]
        basis[list(pivots.values())] = -rows[list(pivots)][:, free]
        return Kernel(free, basis)

    def restrict(self, matrix: Objects) -> fmpq_mat:
        """For a matrix that keeps the space."""
        return fmpq_mat(matrix[self.free].tolist()) * fmpq_mat(self.basis.tolist())

    def spread(self, radii: Objects) -> Objects:
        """How far that moves if the entries move by `radii`."""
        moved = self._replace(basis=np.abs(self.basis)).restrict(radii)
        return objects(moved.entries(), (len(self.free), -1))


class Restriction:
    """For the masks on one support whose sum rules reach `order`. Any `corner` is right."""

    def __init__(self, support: Integers, dilation: Dilation, order: int, corner: Corner) -> None:
        self.corner, self.points = corner, index_set(support, dilation, order, corner)
        tests = np.vstack([monomials(self.points - corner, degree) for degree in range(order)])
        limits.at_most(
            len(self.points) - len(tests), limits.LATTICE_MATRIX, "the size of the mask's matrices"
        )
        self._kernel = Kernel.of(tests)
        self.size = len(self._kernel.free)
        rows = self.points @ dilation.matrix.T + dilation.digits[:, None]
        self._table = slots(rows, self.points, support.shape)

    @staticmethod
    def smallest(support: Integers, dilation: Dilation, order: int) -> "Restriction":
        """With the best corner around the point that the matrices draw sequences towards."""
        drift = np.argwhere(support).mean(axis=0) - dilation.digits.mean(axis=0)
        centre = np.linalg.solve(dilation.matrix - np.eye(dilation.dim), drift)
        sizes: dict[Corner, int] = {}
        for step in itertools.product((0, 1), repeat=dilation.dim):
            corner = tuple(math.floor(x + 1e-9) + t for x, t in zip(centre, step))
            sizes[corner] = len(index_set(support, dilation, order, corner))
        return Restriction(support, dilation, order, min(sizes, key=sizes.__getitem__))

    def exact(self, values: Objects) -> list[fmpq_mat]:
        """One matrix for each digit. They are linear in the values."""
        return [self._kernel.restrict(matrix) for matrix in fill(self._table, values)]

    def balls(self, symbol: LatticeSymbol) -> MatrixSet:
        """A set that holds the matrices of every mask that the symbol stands for."""
        with precision(BITS):
            centres = [arb_mat(matrix) for matrix in self.exact(symbol.values)]
            if symbol.radii is None:
                return MatrixSet(centres)
            spreads = [self._kernel.spread(matrix) for matrix in fill(self._table, symbol.radii)]
            return MatrixSet(widened(centres, np.array(spreads)))


def index_set(support: Integers, dilation: Dilation, order: int, corner: Corner) -> Integers:
    """It must start from every difference of this order: a smaller set proves false smoothness."""
    boxes = [
        grid_points(tuple(t + 1 for t in mu)) - np.array(mu) // 2 + corner
        for mu in exponents(dilation.dim, order)
    ]
    most = _TRANSIENT * limits.LATTICE_MATRIX
    return closed_set(np.vstack(boxes), support, dilation, dilation.digits, most)
