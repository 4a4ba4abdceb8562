"""Dilation matrices: their cosets, and how fast they expand."""

import functools
import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, fmpq, fmpz_mat, fmpz_poly

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import midpoint, precision
from fastsubdiv.algebra.spectra import has_root_outside
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.errors import MaskError

Rows = tuple[tuple[int, ...], ...]
_BITS = 256
_JUST_BELOW = 1 - fmpq(1, 2**50)


@dataclass(frozen=True)
class Dilation:
    """The integer matrix M in (S f)[i] = Σ_j a[i - M j] f[j]."""

    rows: Rows

    @staticmethod
    @functools.cache
    def scalar(arity: int, dim: int) -> "Dilation":
        return Dilation(tuple(tuple(arity * (i == j) for j in range(dim)) for i in range(dim)))

    @staticmethod
    def checked(entries: Objects, name: str) -> "Dilation":
        """From a square array of whole numbers, which must be expanding and within the limits."""
        limits.at_most(len(entries), limits.VARIABLES, "the number of variables")
        limits.at_most(np.abs(entries).max(), limits.ARITY, f"an entry of {name}")
        dilation = Dilation(tuple(tuple(map(int, row)) for row in entries))
        reverse = fmpz_poly(dilation.characteristic.coeffs()[::-1])
        if not dilation.count or has_root_outside(reverse, Deadline(None)):
            raise MaskError(
                f"{name} must be expanding, but {dilation} has an eigenvalue of modulus at most 1"
            )
        limits.at_most(dilation.count, limits.ARITY, f"the determinant of {name}")
        return dilation

    @property
    def dim(self) -> int:
        return len(self.rows)

    @property
    def matrix(self) -> Integers:
        return np.array(self.rows, dtype=np.int64)

    @property
    def _exact(self) -> fmpz_mat:
        return fmpz_mat([list(row) for row in self.rows])

    @cached_property
    def determinant(self) -> int:
        return int(self._exact.det())

    @property
    def count(self) -> int:
        """The number of cosets of M Z^d, and so of refinement rules."""
        return abs(self.determinant)

    @property
    def arity(self) -> int | None:
        """m if M = m I with m >= 2."""
        m = self.rows[0][0]
        return m if m >= 2 and self == Dilation.scalar(m, self.dim) else None

    @cached_property
    def adjugate(self) -> Integers:
        """`count` times the inverse."""
        inverse = (self._exact.inv() * self.count).tolist()
        return np.array([[int(entry) for entry in row] for row in inverse], dtype=np.int64)

    def cosets(self, points: Integers) -> Integers:
        """For each row, the place in `digits` of its coset."""
        keys = self._keys(self.digits)
        order = np.argsort(keys)
        return np.asarray(order[np.searchsorted(keys[order], self._keys(points))])

    def _keys(self, points: Integers) -> Integers:
        return np.asarray(points @ self.adjugate.T % self.count @ self.count ** np.arange(self.dim))

    @cached_property
    def digits(self) -> Integers:
        """One point of each coset: those of M [0, 1)^d, in lexicographic order."""
        normal = self._exact.transpose().hnf()
        box = itertools.product(*(range(int(normal[t, t])) for t in range(self.dim)))
        points = np.array(list(box), dtype=np.int64)
        inside = points - points @ self.adjugate.T // self.count @ self.matrix.T
        return np.unique(inside, axis=0)

    def coset_sums(self, values: Objects) -> list[fmpq]:
        cosets = self.cosets(grid_points(values.shape))
        return [sum(values.ravel()[cosets == e], fmpq(0)) for e in range(self.count)]

    @property
    def characteristic(self) -> fmpz_poly:
        return self._exact.charpoly()

    @property
    def _is_diagonalisable(self) -> bool:
        return all(power == 1 for _, power in self._exact.minpoly().factor()[1])

    @cached_property
    def is_isotropic(self) -> bool:
        """Whether it is diagonalisable, with eigenvalues of one modulus.

        Those of M^d then have the modulus m. For d <= 3 they are ±m, or a complex pair.
        """
        m = self.count

        def has_modulus_m(factor: fmpz_poly) -> bool:
            if factor.degree() == 1:
                return bool(abs(factor[0]) == m)
            return bool(factor.degree() == 2 and factor[0] == m * m and abs(factor[1]) < 2 * m)

        factors = (self._exact**self.dim).charpoly().factor()[1]
        return self._is_diagonalisable and all(has_modulus_m(factor) for factor, _ in factors)

    def moduli(self) -> tuple[arb, arb]:
        """The least and the largest modulus of an eigenvalue."""
        with precision(_BITS):
            sizes = [abs(root) for root, _ in self.characteristic.complex_roots()]
            return functools.reduce(arb.min, sizes), functools.reduce(arb.max, sizes)

    def slowest_growth(self) -> tuple[int, fmpq]:
        """(p, g) such that M^-L is at most a constant times g^(-L/p), and hardly any less."""
        if self.is_isotropic:
            root = round(self.count ** (1 / self.dim))
            return (1, fmpq(root)) if root**self.dim == self.count else (self.dim, fmpq(self.count))
        least = self.moduli()[0]
        whole = int(midpoint(least).round())
        if self._is_diagonalisable and self._all_reach(whole) and least.contains(whole):
            return 1, fmpq(whole)
        return 1, midpoint(least.lower()) * _JUST_BELOW

    def _all_reach(self, size: int) -> bool:
        """Whether each eigenvalue is ±size, or is seen to be larger."""
        others = [f for f, _ in self.characteristic.factor()[1] if f(size) and f(-size)]
        with precision(_BITS):
            return all(abs(root) > size for f in others for root, _ in f.complex_roots())

    def __str__(self) -> str:
        if self.arity is not None and self.dim > 1:
            return f"{self.arity}I"
        return str([list(row) for row in self.rows])


def grid_points(shape: tuple[int, ...]) -> Integers:
    """The index of each entry of an array, one a row."""
    return np.indices(shape).reshape(len(shape), -1).T
