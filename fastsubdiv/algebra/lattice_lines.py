"""A family in one parameter, with its C^n test on the restricted matrices."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.lattice_rates import gain
from fastsubdiv.algebra.lines import Line, polynomials
from fastsubdiv.algebra.moments import moment_tests, shared_order
from fastsubdiv.algebra.numbers import above, rational
from fastsubdiv.algebra.pencils import Pencil, Piece
from fastsubdiv.algebra.restriction import Corner, Restriction
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline


class LatticeLine(Line):
    """`matrices` are those of each numerator in turn, and `take_blocks` makes pencils of them."""

    def __init__(
        self,
        numerators: Objects,
        denominator: fmpq_poly,
        poles: list[fmpq_poly],
        dilation: Dilation,
        order: int,
        corner: Corner | None = None,
    ) -> None:
        self.numerators, self.denominator, self.poles = numerators, denominator, poles
        limits.at_most(order, limits.MULTIVARIATE_SMOOTHNESS, "smoothness in several variables")
        self.dilation, self.order = dilation, order
        sums = polynomials(np.array([dilation.coset_sums(mask) for mask in numerators]))
        self.obstacles = [total - denominator for total in sums if total != denominator]
        self.breaks_sum_rule, self.pencils = bool(self.obstacles), list[Pencil]()
        self.sharp, self._failing = dilation.is_isotropic or not order, list[Pencil]()
        self.matrices, self.corner = list[fmpq_mat](), (0,) * dilation.dim
        shared, flat = shared_order(numerators, dilation), numerators.reshape(len(numerators), -1)
        for degree in range(shared, order + 1):
            tests = moment_tests(numerators.shape[1:], dilation, degree)
            self.obstacles += [p for p in polynomials(flat @ tests.T) if p]
        if shared > order and not self.obstacles:
            support = (numerators != 0).any(axis=0)
            restriction = (
                Restriction.smallest(support, dilation, shared)
                if corner is None
                else Restriction(support, dilation, shared, corner)
            )
            self.corner = restriction.corner
            self.matrices = [m for mask in numerators for m in restriction.exact(mask)]

    def take_blocks(self, blocks: Sequence[Sequence[fmpq_mat]]) -> None:
        """Where the gain of a step is irrational, a letter stands for several steps."""
        steps, growth = self.dilation.slowest_growth()
        scale = growth**self.order
        if self.order % steps == 0:
            steps, scale = 1, growth ** (self.order // steps)
        for block in blocks:
            shape = (len(self.numerators), self.dilation.count, block[0].nrows(), -1)
            one = longer = np.array([m.tolist() for m in block], dtype=object).reshape(shape)
            for _ in range(steps - 1):
                longer = _followed_by(longer, one)
            self._failing.append(Pencil(longer * scale, self.denominator**steps))
            if not self.sharp:
                most = rational(above(gain(self.dilation, self.order)))
                self.pencils.append(Pencil(longer * most, self.denominator))
        self.pencils = self.pencils or self._failing

    def unbounded(
        self, scheme: int, word: Word, low: fmpq, high: fmpq, deadline: Deadline
    ) -> list[Piece]:
        return self._failing[scheme].unbounded(word, low, high, deadline)


def _followed_by(first: Objects, second: Objects) -> Objects:
    """All products, for matrices that are indexed by the power of the parameter and the letter."""
    shape = (len(first) + len(second) - 1, first.shape[1] * second.shape[1], *first.shape[2:])
    products = np.full(shape, fmpq(0), dtype=object)
    for i, e, j, f in np.ndindex(*first.shape[:2], *second.shape[:2]):
        product = fmpq_mat(second[j, f].tolist()) * fmpq_mat(first[i, e].tolist())
        products[i + j, e * second.shape[1] + f] += np.array(product.tolist(), dtype=object)
    return products
