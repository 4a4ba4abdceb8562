"""Sets of square matrices whose entries may be uncertain, and polytopes that bound their radius."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from fastsubdiv.algebra.numbers import floats, objects, precision
from fastsubdiv.algebra.spectra import Word, product, radius_at_least
from fastsubdiv.algebra.squaring import radius_by_squaring
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices, slot_table, support
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.clock import Deadline

BITS = 448  # a change of basis may cancel hundreds of them
_SMALL = 32  # up to this size a characteristic polynomial in balls is the quicker way


class Terms(NamedTuple):
    """Independent errors: `exact[i, e]` goes with matrix e, and `rough` is the same in floats."""

    exact: Objects
    rough: Floats


@dataclass(frozen=True, eq=False)
class MatrixSet:
    """Matrix e is in `balls[e]` plus Σ_i t_i terms[i, e], for some |t_i| <= 1."""

    balls: list[arb_mat]
    terms: Terms | None = None

    @staticmethod
    def exact(matrices: Sequence[fmpq_mat]) -> "MatrixSet":
        with precision(BITS):
            return MatrixSet([arb_mat(matrix) for matrix in matrices])

    @staticmethod
    def around(matrices: Sequence[fmpq_mat], radius: fmpq) -> "MatrixSet":
        """With one radius for every entry."""
        radii = np.full((len(matrices), matrices[0].nrows() ** 2), radius, dtype=object)
        with precision(BITS):
            return MatrixSet(widened([arb_mat(matrix) for matrix in matrices], radii))

    @staticmethod
    def of_scheme(scheme: Symbol, terms: Objects | None = None) -> "MatrixSet":
        """A scheme's transition matrices. `terms`, if given, take the place of its radii."""
        with precision(BITS):
            if terms is None:
                return MatrixSet(ball_matrices(scheme))
            centres = ball_matrices(Symbol(scheme.values, scheme.arity, scheme.values * 0))
        table = slot_table(support(scheme), scheme.arity)
        rows = np.column_stack([terms.reshape(len(terms), -1), [fmpq(0)] * len(terms)])
        return MatrixSet(centres, Terms(rows[:, table], floats(rows)[:, table]))

    @property
    def size(self) -> int:
        return int(self.balls[0].nrows())

    def in_basis(self, bases: Sequence[Floats], deadline: Deadline) -> list[arb_mat]:
        """Balls that hold X^-1 T X, for the product X of the bases.

        The errors are strongly correlated, so each independent one changes basis by itself.
        """
        with precision(BITS):
            basis = basis_of(bases)
            inverse = basis.inv()
            balls = [inverse * matrix * basis for matrix in self.balls]
            if self.terms is None:
                return balls
            spreads = np.zeros((len(balls), self.size**2), dtype=object)
            for term in self.terms.exact:
                deadline.check()
                changed = (inverse * arb_mat(matrix.tolist()) * basis for matrix in term)
                spreads += np.abs([objects(matrix.entries()) for matrix in changed])
            return widened(balls, spreads)


def widened(balls: list[arb_mat], spreads: Objects | Floats) -> list[arb_mat]:
    size, unit = balls[0].nrows(), arb(0, 1)
    errors = (
        arb_mat(size, size, [unit * x for x in spread.ravel().tolist()]) for spread in spreads
    )
    return [matrix + error for matrix, error in zip(balls, errors)]


def basis_of(bases: Sequence[Floats]) -> arb_mat:
    return functools.reduce(operator.mul, (arb_mat(basis.tolist()) for basis in bases))


def least_rate(balls: Sequence[arb_mat], word: Word) -> arb:
    """A lower bound on the joint spectral radius: the rate of a word."""
    return rate_by_roots(balls, word) if balls[0].nrows() <= _SMALL else rate_by_traces(balls, word)


def rate_by_roots(balls: Sequence[arb_mat], word: Word) -> arb:
    """Sharp, unless the product is too ill-conditioned to guess its leading eigenvalue."""
    with precision(BITS + 2 * len(word)):
        radius = radius_at_least(product(balls, word))
        return radius.root(len(word)).lower() if radius > 0 else arb(0)


def rate_by_traces(balls: Sequence[arb_mat], word: Word) -> arb:
    """Good to eight digits at best, but sure, and quicker for large matrices."""
    with precision(BITS + 2 * len(word)):
        bits = BITS if balls[0].nrows() <= 2 * _SMALL else BITS // 2
        radius = radius_by_squaring(product(balls, word), bits, Deadline(None))[0]
        return radius.root(len(word)).lower() if radius > 0 else arb(0)


@dataclass(frozen=True, eq=False)
class Polytope:
    """The absolutely convex hull of the vertices, in the product of the bases. It may be complex.

    `vertices[j, part]` is a real or imaginary part. For each matrix in turn and each vertex,
    `images` holds indices, and weights for each part, that nearly give that vertex's image over
    `scale`. The vertices in `frame` span the space.
    """

    bases: Sequence[Floats]
    scale: float
    vertices: Floats
    images: Sequence[Sequence[Sequence[float]]]
    frame: Sequence[int]

    def fields(self) -> dict[str, object]:
        return {
            "bases": [basis.tolist() for basis in self.bases],
            "scale": self.scale,
            "vertices": self.vertices.tolist(),
            "images": self.images,
            "frame": list(self.frame),
        }

    def distortion(self, gauges: Floats) -> arb:
        """A bound on a matrix's 1-norm over its norm in this polytope.

        In the polytope's norm, the i-th vector of the basis measures at most `gauges[i]`.
        """
        with precision(BITS):
            basis = basis_of(self.bases)
            sizes = [np.abs(np.array(m.tolist(), dtype=object)) for m in (basis, basis.inv())]
            widest = max(x.upper() for x in objects(map(arb, gauges)) @ sizes[1])
            reach = np.abs(self.vertices).max(axis=0).sum(axis=0) * (1 + 2.0**-50)
            return (widest * (sizes[0].sum(axis=0) @ objects(map(arb, reach)))).upper()
