"""From polytopes to a contractive level: N_L <= constant · rate^L."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq, fmpq_mat

from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet
from fastsubdiv.algebra.numbers import precision
from fastsubdiv.algebra.stability import divide_out
from fastsubdiv.algebra.subspaces import Splitting
from fastsubdiv.algebra.symbols import FORWARD, Symbol
from fastsubdiv.clock import Deadline

_ROOM = 1 / 8  # of the way from the blocks' rate to 1, that is given up for the steps between them


class Decay(NamedTuple):
    constant: arb
    rate: arb

    def at(self, level: int) -> arb:
        with precision(BITS):
            return self.constant * self.rate**level

    def half_life(self) -> int:
        """A level whose norm is at most 1/2. The rate must be below 1."""
        with precision(BITS):
            levels = (2 * self.constant).log() / -self.rate.log()
            return max(1, int(levels.upper().ceil().unique_fmpz()))


class Reduced(NamedTuple):
    """Smaller matrices for a C^n test in one variable: those of b = a/s^k, for k >= n + 1.

    The test's scheme is q = `gain` · s^(k-n-1) b, and its radius is that of `gain` · b, unless
    that is below 1/m.
    """

    matrices: MatrixSet
    gain: int
    spare_factors: int
    rest: Symbol

    @staticmethod
    def of(symbol: Symbol, order: int, factors: int, deadline: Deadline) -> "Reduced":
        rest, terms = divide_out(symbol, (FORWARD,) * factors, deadline)
        matrices = MatrixSet.of_scheme(rest, terms)
        return Reduced(matrices, symbol.arity**order, factors - order - 1, rest)

    def decay(self, constant: arb, rate: arb) -> Decay:
        """For q, given N_L(b) <= constant · rate^L. The argument is in docs/proofs.md."""
        m, rest = self.rest.arity, self.rest
        with precision(BITS):
            rate = (rate * self.gain).upper()
            if self.spare_factors:
                rate = rate.max(arb(fmpq(m + 1, 2 * m))).upper()
            radii = 0 if rest.radii is None else rest.radii.sum()
            norm, length = arb((abs(rest.values).sum() + radii) * self.gain), rest.values.size
            for _ in range(self.spare_factors):
                # Each phase of s·c is its sum at the root, plus differences that c's matrices move.
                length += m - 1
                constant = 1 + length * (norm + 1) * constant / (rate - fmpq(1, m))
                norm *= m
            return Decay(constant.upper(), rate)


def slowest(decays: Sequence[Decay]) -> Decay:
    return Decay(max(d.constant.upper() for d in decays), max(d.rate.upper() for d in decays))


def through_blocks(decay: Decay, splitting: Splitting, scale: arb) -> Decay:
    """For `scale` times a whole set, given the decay of its diagonal blocks times `scale`.

    A product moves on to an earlier block at most once for each block, at any of its L steps, and
    C(L, j) x^(L-j) is at most y^L / (y - x)^j.
    """
    matrices, basis, sizes = splitting
    inverse = basis.inv()
    with precision(BITS):
        rate = (decay.rate + (1 - decay.rate) * _ROOM).upper() if decay.rate < 1 else arb.pos_inf()
        step = max(_norm(inverse * matrix * basis) for matrix in matrices) * scale
        jump = step * decay.constant / (rate - decay.rate)
        paths = sum((jump**j for j in range(len(sizes))), arb(0))
        return Decay((paths * decay.constant * _norm(basis) * _norm(inverse)).upper(), rate)


def _norm(matrix: fmpq_mat) -> fmpq:
    return max(sum(map(abs, column), fmpq(0)) for column in matrix.transpose().tolist())
