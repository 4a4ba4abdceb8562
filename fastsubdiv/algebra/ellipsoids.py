"""The Euclidean norm in a basis: coarser than a polytope's, but within reach for large matrices."""

import contextlib
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from fastsubdiv.algebra.contraction import Decay
from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.numbers import precision
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline

_BITS = 128
_THREADED = 8192  # entries from which LAPACK may wake its threads for each column of a QR
_MOST_ROUNDS, _BETWEEN_TESTS = 400, 8
_WIDEST = 1e13  # the condition of a basis that floats can still hold
_ROOM = 1 / 1024  # relative, between the norm in floats, the claim and the threshold


def triangular_root(rows: Floats) -> Floats:
    """R with RᵀR = rowsᵀ rows. On a busy machine a large QR can be a hundred times slower."""
    if rows.size > _THREADED:
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.cholesky(rows.T @ rows).T)
    return np.asarray(np.linalg.qr(rows, mode="r"))


class Ellipsoid(NamedTuple):
    """In `basis`, each matrix is meant to have a 2-norm below `scale`."""

    basis: Floats
    scale: float

    @staticmethod
    def below(matrices: Floats, threshold: float, deadline: Deadline) -> "Ellipsoid | None":
        """From the root of G = I + Σ A G Aᵀ / threshold², if that series converges soon."""
        size = matrices.shape[1]
        root, scaled = np.eye(size), matrices.transpose(0, 2, 1) / (threshold * (1 - 4 * _ROOM))
        for done in range(1, _MOST_ROUNDS + 1):
            root = triangular_root(np.vstack([*(root @ scaled), np.eye(size)]))
            if not (np.abs(root).max() < _WIDEST and deadline.left):
                break
            if done % _BETWEEN_TESTS == 0:
                changed = np.linalg.solve(root.T, matrices @ root.T) / (threshold * (1 - 2 * _ROOM))
                with contextlib.suppress(np.linalg.LinAlgError):  # unless each norm is below 1
                    np.linalg.cholesky(np.eye(size) - changed.transpose(0, 2, 1) @ changed)
                    return Ellipsoid(root.T, threshold * (1 - _ROOM))
        return None

    def fields(self) -> dict[str, object]:
        return {"ellipsoid": self.basis.tolist(), "scale": self.scale}

    def decay(self, given: MatrixSet, deadline: Deadline) -> Decay | None:
        """What it proves of the 1-norms of products. Floats only propose the factor L.

        If scale² I - CᵀC = L Lᵀ + E, the square of C's norm is at most scale² + ‖E‖.
        """
        size = given.size
        if self.basis.shape != (size, size) or given.terms is not None:
            return None
        try:
            with precision(_BITS):
                basis, worst = arb_mat(self.basis.tolist()), arb(0)
                inverse, ceiling = (
                    basis.inv(),
                    arb_mat(np.eye(size).tolist()) * arb(self.scale) ** 2,
                )
                for matrix in given.balls:
                    deadline.check()
                    changed = inverse * matrix * basis
                    rest = ceiling - changed.transpose() * changed
                    middle = np.reshape([float(x) for x in rest.entries()], (size, size))
                    factor = arb_mat(np.linalg.cholesky(middle).tolist())
                    worst = max(worst, _norm(rest - factor * factor.transpose()))
                constant = arb(size).sqrt() * _norm(basis) * _norm(inverse)
                return Decay(constant.upper(), (arb(self.scale) ** 2 + worst).sqrt().upper())
        except (ZeroDivisionError, np.linalg.LinAlgError):
            return None


def _norm(matrix: arb_mat) -> arb:
    """A bound on the 1-norm, and so on the 2-norm of a symmetric matrix."""
    sums = [sum((x.abs_upper() for x in row), arb(0)) for row in matrix.transpose().tolist()]
    return (
        max(total.upper() for total in sums) if all(s.is_finite() for s in sums) else arb.pos_inf()
    )
