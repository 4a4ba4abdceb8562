"""Matrices whose entries are rational functions of one parameter.

Over a segment they lie in the convex hull of their Bernstein control points. Where a product's
spectral radius is at least 1 follows exactly from its characteristic polynomial.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet
from fastsubdiv.algebra.numbers import ball, objects, precision
from fastsubdiv.algebra.roots import Root, enclose, real_roots
from fastsubdiv.algebra.spectra import Word, has_root_outside, product
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline

_MOST_CONTROL_POINTS = 17  # for higher degrees, a Taylor polynomial and its remainder cost less
_TAYLOR_DEGREE = 5  # a higher one allows longer segments, with more matrices to each
_HIGHEST_DEGREE = 600  # of a characteristic polynomial, in the parameter
_HIGHEST_RESULTANT = 500  # its degree, beyond which complex eigenvalues are not followed
APART = fmpq(1, 2**400)  # a step from a point that is left out, far below the spacing of floats


class Piece(NamedTuple):
    """Something holds on [low, high], which may be empty, and up to and at its `ends`."""

    low: fmpq
    high: fmpq
    ends: tuple[Root, ...] = ()


class Pencil:
    """`numerators[power, e, i, j]` over `denominator`."""

    def __init__(self, numerators: Objects, denominator: fmpq_poly) -> None:
        self.numerators, self.denominator = numerators, denominator
        self.letters, self.size = numerators.shape[1:3]
        self.degree = max(len(numerators) - 1, denominator.degree())
        self._rows = fmpq_mat(numerators.reshape(len(numerators), -1).tolist())

    def _combinations(self, weights: list[list[fmpq]]) -> list[fmpq_mat]:
        entries, area = (fmpq_mat(weights) * self._rows).entries(), self.size**2
        return [
            fmpq_mat(self.size, self.size, entries[i : i + area])
            for i in range(0, len(entries), area)
        ]

    def numerators_at(self, point: fmpq) -> list[fmpq_mat]:
        return self._combinations([[point**k for k in range(len(self.numerators))]])

    def at(self, point: fmpq) -> MatrixSet:
        return MatrixSet.exact([m / self.denominator(point) for m in self.numerators_at(point)])

    def over(self, low: fmpq, high: fmpq) -> MatrixSet | None:
        """A set whose convex hull holds the matrices all along a segment; `None` near a pole."""
        if self.degree >= _MOST_CONTROL_POINTS:
            return self._balls(low, high)
        below = _bernstein(self.denominator, self.degree, low, high)
        if min(below) * max(below) <= 0:
            return None
        powers = (fmpq_poly([1]).left_shift(k) for k in range(len(self.numerators)))
        columns = [_bernstein(power, self.degree, low, high) for power in powers]
        weights = [[column[i] / below[i] for column in columns] for i in range(len(below))]
        return MatrixSet.exact(self._combinations(weights))

    def _balls(self, low: fmpq, high: fmpq) -> MatrixSet | None:
        """The control points of each entry's Taylor polynomial, widened by its remainder."""
        one, chart = fmpq(1), fmpq_poly([(low + high) / 2, (high - low) / 2])
        denominator = self.denominator(chart)
        below, wobble = enclose(denominator, -one, one)
        if not abs(below) > wobble:
            return None
        columns = [tuple(c) for c in self.numerators.reshape(len(self.numerators), -1).T]
        controls = {}
        for column in set(columns):  # transition matrices repeat their entries
            rest, taylor = fmpq_poly(list(column))(chart), fmpq_poly([0])
            for power in range(_TAYLOR_DEGREE + 1):
                term = fmpq_poly([rest[power] / below]).left_shift(power)
                rest, taylor = rest - term * denominator, taylor + term
            radius = sum(map(abs, rest.coeffs()), fmpq(0)) / (abs(below) - wobble)
            with precision(BITS):
                points = _bernstein(taylor, _TAYLOR_DEGREE, -one, one)
                controls[column] = [ball(point, radius) for point in points]
        balls = (controls[c][i] for i in range(_TAYLOR_DEGREE + 1) for c in columns)
        table = objects(balls, (-1, self.size, self.size))
        return MatrixSet([arb_mat(matrix.tolist()) for matrix in table])

    def unbounded(self, word: Word, low: fmpq, high: fmpq, deadline: Deadline) -> list[Piece]:
        """Where in [low, high] the word's product has spectral radius at least 1, but for poles.

        For a polynomial of very high degree that is only a part of the truth.
        """
        pieces = []
        for factor in self._characteristic(word, deadline):
            pieces += _unbounded(factor, self.denominator, low, high, deadline)
        return pieces

    def _characteristic(self, word: Word, deadline: Deadline) -> list[fmpq_mpoly]:
        """The irreducible factors, in x and the parameter, of the product's polynomial."""
        degree = (len(self.numerators) - 1) * len(word) * self.size
        if max(degree, self.denominator.degree() * len(word) * self.size) > _HIGHEST_DEGREE:
            return []
        nodes, samples = [fmpq(k - degree // 2) for k in range(degree + 1)], []
        for node in nodes:
            deadline.check()
            samples.append(product(self.numerators_at(node), word).charpoly().coeffs())
        scale = self.denominator ** len(word)
        terms: dict[tuple[int, int], fmpq] = {}
        for power, polynomial in enumerate(_interpolate(nodes, samples, deadline)):
            terms |= {(power, k): c for k, c in enumerate((polynomial * scale**power).coeffs())}
        whole = fmpq_mpoly_ctx.get(("x", "w"), "lex").from_dict(terms)
        return [factor for factor, _ in whole.factor()[1] if factor.degrees()[0]]


def _bernstein(polynomial: fmpq_poly, degree: int, low: fmpq, high: fmpq) -> list[fmpq]:
    local = polynomial(fmpq_poly([low, high - low]))
    return [
        sum((local[j] * math.comb(i, j) / math.comb(degree, j) for j in range(i + 1)), fmpq(0))
        for i in range(degree + 1)
    ]


def _interpolate(
    nodes: list[fmpq], samples: list[list[fmpq]], deadline: Deadline
) -> list[fmpq_poly]:
    """The polynomials through each column of samples at consecutive integers, in Newton's form."""
    differences, basis = np.array(samples, dtype=object), fmpq_poly([1])
    result = [fmpq_poly([0])] * len(samples[0])
    for k, node in enumerate(nodes):
        deadline.check()
        result = [polynomial + basis * d for polynomial, d in zip(result, differences[0])]
        differences, basis = np.diff(differences, axis=0), basis * fmpq_poly([-node, 1]) / (k + 1)
    return result


def _in_parameter(polynomial: fmpq_mpoly) -> list[fmpq_poly]:
    """The coefficient of each power of x."""
    rows = [fmpq_poly([0]) for _ in range(max(int(polynomial.degrees()[0]), 0) + 1)]
    for (power, k), c in polynomial.terms():
        rows[int(power)] += fmpq_poly([c]).left_shift(int(k))
    return rows


def _unbounded(
    factor: fmpq_mpoly, denominator: fmpq_poly, low: fmpq, high: fmpq, deadline: Deadline
) -> list[Piece]:
    """A root crosses the unit circle at ±1, or as a pair x, 1/x. There one has modulus >= 1."""
    rows = _in_parameter(factor)
    order, degree = len(rows) - 1, max(row.degree() for row in rows)
    sides: list[fmpq_poly] = [
        sum(c * side**k for k, c in enumerate(rows[::-1])) for side in (1, -1)
    ]
    complete, crossings = 2 * order * degree <= _HIGHEST_RESULTANT, list(sides)
    if complete and order > 1:
        reverse = factor.context().from_dict({(order - p, k): c for (p, k), c in factor.terms()})
        crossings.append(_in_parameter(factor.resultant(reverse, "x"))[0])
    if not all(crossings):
        return [Piece(low, high)]

    def holds_at(point: fmpq) -> bool:
        if any(side(point) * rows[-1](point) <= 0 for side in sides):
            return True  # the sign at ±1 is not that at ±infinity
        return complete and has_root_outside(fmpq_poly([r(point) for r in rows]).numer(), deadline)

    poles = set(real_roots([denominator], low, high, deadline))
    roots = real_roots([*crossings, denominator], low, high, deadline)
    starts, stops = [low, *(root.high for root in roots)], [*(root.low for root in roots), high]
    between = [a < b and holds_at(_short_between(a, b)) for a, b in zip(starts, stops)]
    pieces: list[Piece] = [Piece(low, stops[0])] if between[0] else []
    for root, before, after, stop in zip(roots, between, between[1:], stops[1:]):
        ends = () if root in poles or (before and after) else (root,)
        if before:
            start, _, earlier = pieces.pop()
            pieces.append(Piece(start, stop if after else root.low, earlier + ends))
        elif after or ends:
            pieces.append(Piece(root.high, stop if after else root.low, ends))
    return pieces


def _short_between(low: fmpq, high: fmpq) -> fmpq:
    """A number of few digits inside an open interval."""
    step = fmpq(1)
    while step * 2 >= high - low:
        step /= 16
    return ((low + high) / 2 / step).round() * step


def without(pieces: list[Piece], roots: list[Root]) -> list[Piece]:
    """The pieces with these points cut out."""
    for root in roots:
        cut = []
        for low, high, ends in pieces:
            if not low <= root.high or not root.low <= high:
                cut.append(Piece(low, high, tuple(end for end in ends if end != root)))
                continue
            left = Piece(low, root.low - APART, tuple(end for end in ends if end < root))
            right = Piece(root.high + APART, high, tuple(end for end in ends if end > root))
            cut += [part for part in (left, right) if part.low <= part.high]
        pieces = cut
    return pieces


def merged(pieces: list[Piece]) -> list[Piece]:
    """The union. An end that lies within another piece is no longer one."""
    union: list[Piece] = []
    for low, high, _ in sorted(piece for piece in pieces if piece.low <= piece.high):
        if union and low <= union[-1].high:
            low, high = union[-1].low, max(high, union.pop().high)
        union.append(Piece(low, high))
    ends = {end for piece in pieces for end in piece.ends}
    outer = sorted(e for e in ends if not any(p.low < e.low and e.high < p.high for p in union))
    return [*union, *(Piece(end.high, end.low, (end,)) for end in outer)]
