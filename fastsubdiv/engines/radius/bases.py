"""Coordinates in which a set of matrices is well conditioned, and its floats in them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from fastsubdiv.algebra.ellipsoids import triangular_root
from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet, Polytope, basis_of, widened
from fastsubdiv.algebra.numbers import precision
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline

_ROBUSTNESS = 1e11  # larger keeps more of a rounded mask's digits, and makes the basis less round
_THINNEST = 1e-5  # of one round's basis: thinner ones are built up in several rounds
_ROUND_ENOUGH = 1e3  # a condition number at which another round would change little
_MOST_ROUNDS = 5
_VERIFIERS_GRID = 2.0**-70  # covers what the verifier loses by cutting numbers short
_COARSE = 1e-3  # by how much floats may overstate the errors, in return for their speed
_UNIT_BITS = 900  # the unit, and the scale of a polytope, stay floats


class View(NamedTuple):
    """A set in the product of `bases`: as balls, and over `unit` as floats with their errors."""

    bases: list[Floats]
    balls: list[arb_mat]
    unit: float
    matrices: Floats
    errors: Floats  # [i, j], the largest over the matrices


def unit_of(given: MatrixSet) -> float:
    """A power of two near the largest entry."""
    largest = max(abs(entry).upper() for matrix in given.balls for entry in matrix.entries())
    exponent = int(float(largest.log()) / np.log(2)) if largest > 0 else 0
    return float(2.0 ** np.clip(exponent, -_UNIT_BITS, _UNIT_BITS))


def _midpoints(balls: list[arb_mat], unit: float) -> Floats:
    entries = [float(entry) for matrix in balls for entry in (matrix / arb(unit)).entries()]
    return np.reshape(entries, (len(balls), balls[0].nrows(), -1))


def view(given: MatrixSet, unit: float, bases: list[Floats], deadline: Deadline) -> View:
    """With no bases, the set as it is."""
    balls = MatrixSet(given.balls).in_basis(bases, deadline) if bases else given.balls
    bases = bases or [np.eye(given.size)]
    with precision(BITS):
        if given.terms is not None:
            spreads = _spreads(given.terms.rough, basis_of(bases))
            balls = given.in_basis(bases, deadline) if spreads is None else widened(balls, spreads)
        matrices = _midpoints(balls, unit)
        radii = [float(entry.rad()) for matrix in balls for entry in matrix.entries()]
    errors = (np.reshape(radii, matrices.shape) + 5e-324) / unit + np.abs(matrices) * 2.0**-52
    return View(bases, balls, unit, matrices, errors.max(axis=0) + 1e-300)


def _spreads(terms: Floats, basis: arb_mat) -> Floats | None:
    """A bound on Σ |X^-1 term X| from floats, or `None` if cancellation would make it coarse."""
    right, left = _midpoints([basis, basis.inv()], 1.0)
    spreads = np.abs(left @ terms @ right).sum(axis=0)
    gamma = (2 * len(right) + len(terms) + 8) * 2.0**-52
    rounding = gamma * np.abs(left) @ np.abs(terms).sum(axis=0) @ np.abs(right)
    if not rounding.max() <= _COARSE * spreads.max():
        return None
    return np.asarray((spreads + rounding) * (1 + _COARSE) + 1e-300)


def round_bases(given: MatrixSet, unit: float, deadline: Deadline) -> Iterator[list[Floats]]:
    """High-order masks are too ill-conditioned for floats, so the basis improves in rounds."""
    centres = MatrixSet([matrix.mid() for matrix in given.balls])
    errors = (
        np.zeros((1, 1, given.size, given.size))
        if given.terms is None
        else given.terms.rough / unit
    )
    bases: list[Floats] = []
    while len(bases) < _MOST_ROUNDS and not (bases and np.linalg.cond(bases[-1]) < _ROUND_ENOUGH):
        deadline.check()
        with precision(BITS):
            matrices = _midpoints(
                centres.in_basis(bases, deadline) if bases else centres.balls, unit
            )
        doubts = np.abs(errors).sum(axis=0).max(axis=0)
        bases = [*bases, _rounder_basis(matrices, doubts, deadline)]
        yield bases
        errors = np.linalg.inv(bases[-1]) @ errors @ bases[-1]


def _rounder_basis(matrices: Floats, doubts: Floats, deadline: Deadline) -> Floats:
    """A square root of G = Σ A G Aᵀ, up to scale: in it the orbits are about as wide as long.

    No direction is made so thin that the `doubts` of the matrices' entries would matter in it.
    """
    size = matrices.shape[1]
    root = np.eye(size)
    for _ in range(8 + 2 * size):
        deadline.check()
        floor = np.diag(_ROBUSTNESS * doubts @ np.linalg.norm(root, axis=0))
        stacked = np.vstack([*(root @ matrices.transpose(0, 2, 1)), floor])
        stacked /= np.abs(stacked).max() or 1.0
        root = triangular_root(np.vstack([stacked, _THINNEST * np.eye(size)]))
    return np.array(root.T)


class Closed(NamedTuple):
    """Each matrix has a norm of at most `bound` in the polytope, and the i-th axis `gauges[i]`."""

    polytope: Polytope
    bound: float
    gauges: Floats
    view: View


def unit_ball(view: View) -> Closed:
    """The 1-norm: a poor bound that is always at hand, and needs no kernel."""
    size = len(view.errors)
    images = [[list(range(size)), column] for m in view.matrices for column in m.T.tolist()]
    polytope = Polytope(view.bases, view.unit, np.eye(size)[:, None, :], images, range(size))
    norm = float((np.abs(view.matrices) + 2 * view.errors).sum(axis=1).max())
    bound = norm * (1 + (size + 4) * 2.0**-52) + size * _VERIFIERS_GRID
    if all(entry == 0 for matrix in view.balls for entry in matrix.entries()):
        bound = 0.0
    return Closed(polytope, bound * view.unit, np.ones(size), view)
