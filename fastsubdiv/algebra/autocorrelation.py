"""The operator B[i, j] = b[M i - j] of a mask's autocorrelation b, on symmetric sequences.

Its radius on the sequences with vanishing moments gives the Sobolev exponent, and its fixed point
tells whether the shifts of the limit are stable. See docs/mathematics.md, "Lattices".
"""

import contextlib
import math

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import grid_points
from fastsubdiv.algebra.index_sets import closed_set, orbits, slots
from fastsubdiv.algebra.matrix_sets import widened
from fastsubdiv.algebra.moments import LatticeSymbol, exponents, monomials
from fastsubdiv.algebra.numbers import objects, precision
from fastsubdiv.algebra.positivity import has_rational_zero, is_positive
from fastsubdiv.algebra.restriction import Kernel
from fastsubdiv.algebra.squaring import radius_by_squaring, separating_basis
from fastsubdiv.algebra.symbols import padded
from fastsubdiv.algebra.transitions import fill
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.clock import Deadline

_TRANSIENT = 12  # times the limit on the matrix: points that the index set may pass through
_BITS, _BITS_PER_ORDER = 128, 48  # high orders are ill-conditioned
_LARGEST_EXACT = 200  # beyond, instability is not worth an exact solution


def correlation(values: Objects) -> Objects:
    """Σ_j a[j + x] a[j], with x = 0 in the middle."""
    shape = tuple(2 * length - 1 for length in values.shape)
    box, polynomials = tuple(map(slice, values.shape)), []
    for factor in (values, np.flip(values)):
        folded = np.full(shape, fmpq(0), dtype=object)
        folded[box] = factor
        polynomials.append(fmpq_poly(list(folded.flat)))
    return padded(polynomials[0] * polynomials[1], math.prod(shape)).reshape(shape)


class Autocorrelation:
    """A sequence has one coordinate for each orbit of the index set under the symmetries of b."""

    def __init__(self, symbol: LatticeSymbol) -> None:
        dilation, self._order = symbol.dilation, symbol.order
        self._bits = _BITS + _BITS_PER_ORDER * symbol.order
        b, radii = correlation(symbol.values) / dilation.count, None
        support = correlation(symbol.support.astype(int).astype(object)) != 0
        middle = np.array([symbol.values.shape]) - 1  # as the only digit, it centres b
        boxes = [
            grid_points(tuple(2 * t + 1 for t in mu)) - mu
            for mu in exponents(dilation.dim, symbol.order)
        ]
        most = _TRANSIENT * limits.SOBOLEV_MATRIX
        self._points = points = closed_set(np.vstack(boxes), support, dilation, middle, most)
        if symbol.radii is None:
            firsts = orbits(points, b, dilation)
        else:  # all that is known of each such b is that it is even
            firsts = np.minimum(np.arange(len(points)), np.arange(len(points))[::-1])
            sizes = np.abs(symbol.values)
            radii = (correlation(sizes + symbol.radii) - correlation(sizes)) / dilation.count
        chosen, self._orbit = np.unique(firsts, return_inverse=True)
        limits.at_most(len(chosen), limits.SOBOLEV_MATRIX, "the size of the mask's matrices")
        table = slots(points[chosen] @ dilation.matrix.T + middle, points, b.shape)
        self._matrix = self._summed(fill(table, b))
        self._radii = None if radii is None else self._summed(fill(table, radii))

    def _summed(self, rows: Objects) -> Objects:
        """With the columns of each orbit added up."""
        order = np.argsort(self._orbit)
        starts = np.unique(self._orbit[order], return_index=True)[1]
        return np.add.reduceat(rows[:, order], starts, axis=1)

    def radius(self, deadline: Deadline, basis: Floats | None = None) -> tuple[arb, arb]:
        """Bounds on λ. Any basis is right, and a `separating_basis` suits rounded masks."""
        matrix = self._restricted()
        if basis is not None:
            with precision(self._bits):
                change = arb_mat(basis.tolist())
                matrix = change.inv() * matrix * change
        return radius_by_squaring(matrix, self._bits, deadline)

    def separating_basis(self) -> Floats | None:
        return separating_basis(self._restricted())

    def _restricted(self) -> arb_mat:
        """On the sequences whose moments vanish below twice the order."""
        tests = [monomials(self._points, degree) for degree in range(0, 2 * self._order, 2)]
        kernel = Kernel.of(self._summed(np.vstack(tests)))
        with precision(self._bits):
            matrix = arb_mat(kernel.restrict(self._matrix))
            if self._radii is None:
                return matrix
            return widened([matrix], kernel.spread(self._radii)[None])[0]

    def is_stable(self) -> bool | None:
        """For a scheme that converges in L²; `None` if neither answer is proved.

        The fixed point with sum 1 is then the autocorrelation of the limit function.
        """
        # The weighted columns of B - 1 sum to zero, so one row may give way to the sum.
        system = self._matrix - np.eye(len(self._matrix), dtype=int)
        system[0] = np.bincount(self._orbit).tolist()
        exact = fmpq_mat(system.tolist())
        first = fmpq_mat(len(system), 1, [1] + [0] * (len(system) - 1))
        with precision(self._bits), contextlib.suppress(ZeroDivisionError):
            balls = arb_mat(exact)
            if self._radii is not None:
                radii = self._radii.copy()
                radii[0] = fmpq(0)
                balls = widened([balls], radii[None])[0]
            terms: list[arb] = balls.solve(arb_mat(first)).entries()
            if is_positive(self._points, objects(terms)[self._orbit]):
                return True
            if self._radii is None and len(system) <= _LARGEST_EXACT:
                fixed = objects(exact.solve(first).entries())[self._orbit]
                return False if has_rational_zero(self._points, fixed) else None
        return None
