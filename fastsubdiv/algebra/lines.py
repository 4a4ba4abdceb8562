"""A family of masks in one parameter, and its C^n test as matrices that depend on the parameter."""

import functools

import numpy as np
from flint import fmpq, fmpq_poly

from fastsubdiv.algebra.directions import choose_schemes, find_factors
from fastsubdiv.algebra.pencils import Pencil, Piece, merged, without
from fastsubdiv.algebra.roots import Root, real_roots
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.symbols import FORWARD, Divisor, Factors, coset_sums
from fastsubdiv.algebra.transitions import slot_table
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline


class Line:
    """The mask is Σ_k numerators[k] w^k over `denominator`, and undefined where a pole is zero.

    The test fails wherever one of `obstacles` is not zero. If all of them are, it passes exactly
    where each of `pencils` has a joint spectral radius below 1. There may be neither.
    """

    sharp = True  # otherwise a radius of 1 or more may still leave the test open

    def __init__(
        self,
        numerators: Objects,
        denominator: fmpq_poly,
        poles: list[fmpq_poly],
        arity: int,
        order: int,
    ) -> None:
        self.numerators, self.denominator, self.poles = numerators, denominator, poles
        self.arity, self.order, shape = arity, order, numerators.shape[1:]
        sums = polynomials(np.array([coset_sums(mask, arity) for mask in numerators]))
        self.obstacles = [total - denominator for total in sums if total != denominator]
        self.breaks_sum_rule, self.pencils = bool(self.obstacles), list[Pencil]()
        schemes: tuple[Factors, ...] | None = None
        if len(shape) > 1:
            schemes = choose_schemes(len(shape), order, find_factors(numerators, arity, order + 1))
        elif len(shared := find_factors(numerators, arity, shape[0])) > order:
            schemes = (shared,)  # further factors leave the verdict as it is, on smaller matrices
        else:
            divisor = Divisor(shape, arity, (FORWARD,) * (order + 1))
            leftovers = [divisor.split(mask)[1] if divisor.fits else mask for mask in numerators]
            self.obstacles += [p for p in polynomials(np.array(leftovers)) if p]
        if schemes and not self.obstacles:
            self.pencils = [self._pencil(Divisor(shape, arity, factors)) for factors in schemes]

    def _pencil(self, divisor: Divisor) -> Pencil:
        quotients = np.array([divisor.split(mask)[0] for mask in self.numerators])
        table = slot_table((quotients != 0).any(axis=0), self.arity)
        rows = quotients.reshape(len(quotients), -1) * self.arity**self.order
        return Pencil(np.column_stack([rows, [fmpq(0)] * len(rows)])[:, table], self.denominator)

    def undefined(self, low: fmpq, high: fmpq, deadline: Deadline) -> list[Root]:
        return real_roots([self.denominator, *self.poles], low, high, deadline)

    def obstructed(self, low: fmpq, high: fmpq, deadline: Deadline) -> list[Piece]:
        """Where the sum rule or a factor is lacking."""
        if not self.obstacles:
            return []
        common = functools.reduce(fmpq_poly.gcd, self.obstacles)
        return without([Piece(low, high)], real_roots([common], low, high, deadline))

    def unbounded(
        self, scheme: int, word: Word, low: fmpq, high: fmpq, deadline: Deadline
    ) -> list[Piece]:
        return self.pencils[scheme].unbounded(word, low, high, deadline)

    def failing(
        self, pieces: list[Piece], low: fmpq, high: fmpq, deadline: Deadline
    ) -> list[Piece]:
        """The union of pieces from the two methods above, where the family is defined."""
        return merged(without(pieces, self.undefined(low, high, deadline)))


def polynomials(coefficients: Objects) -> list[fmpq_poly]:
    """From an array whose first axis is the power."""
    return [fmpq_poly(list(column)) for column in coefficients.reshape(len(coefficients), -1).T]
