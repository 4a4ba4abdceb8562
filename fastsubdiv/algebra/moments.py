"""The sum rules of any order, for any dilation.

Their order is k + 1 if each coset sums to 1, and Σ a[x] x^μ is the same over all cosets for every
|μ| <= k.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.multiples import Multiples
from fastsubdiv.algebra.numbers import objects
from fastsubdiv.arrays import Integers, Objects


@dataclass(frozen=True, eq=False)
class LatticeSymbol:
    """Coefficients with their dilation.

    With `radii` it stands for every mask within them whose sum rules reach its `order`. An entry
    whose radius is zero is exact.
    """

    values: Objects
    dilation: Dilation
    radii: Objects | None = None

    @property
    def support(self) -> Integers:
        """Where a coefficient may be non-zero."""
        return np.asarray((self.values != 0) | (self.radii is not None and self.radii != 0))

    @cached_property
    def order(self) -> int:
        """That of the sum rules, or 0."""
        if any(total != 1 for total in self.dilation.coset_sums(self.values)):
            return 0
        return shared_order(self.values[None], self.dilation)

    @property
    def is_interpolatory(self) -> bool:
        """Whether some coset is a single 1, given the sum rule."""
        cosets = self.dilation.cosets(np.argwhere(self.support))
        return bool((np.bincount(cosets) == 1).any())

    def excludes(self, order: int) -> bool:
        """Whether no mask within the radii has sum rules of this order."""
        if self.order >= min(order, limits.SUM_RULE_ORDER):
            return False
        if self.radii is None or not self.radii.any():
            return True
        free = self.radii != 0
        for needed in range(self.order + 1, order + 1):
            rules = solutions(self.values, free, self.dilation, needed)
            if rules is None:
                return True
            # Least squares give the shortest steps, and the box holds none longer than this.
            values, radii = self.values[free], self.radii[free]
            steps = (rules.nearest(values, radii) - values) / radii
            if steps @ steps > np.abs(steps).sum():
                return True
        return False


def exponents(dim: int, degree: int) -> list[tuple[int, ...]]:
    """Each μ with |μ| = degree."""
    return [mu for mu in itertools.product(range(degree + 1), repeat=dim) if sum(mu) == degree]


def monomials(points: Integers, degree: int) -> Objects:
    """x^μ in integers of any size, with a row for each |μ| = degree and a column for each x."""
    whole = points.astype(object)
    return np.array([(whole**mu).prod(axis=1) for mu in exponents(points.shape[1], degree)])


def moment_tests(shape: tuple[int, ...], dilation: Dilation, degree: int) -> Objects:
    """Rows that vanish on the masks whose cosets agree in their moments of this degree."""
    points = grid_points(shape)
    cosets = dilation.cosets(points)
    signs = [(cosets == e).astype(int) - (cosets == 0) for e in range(1, dilation.count)]
    # Given the lower moments, the origin makes no difference. The middle keeps the numbers small.
    powers = monomials(2 * points + 1 - np.array(shape), degree)
    return np.array([row * sign for row in powers for sign in signs])


def shared_order(masks: Objects, dilation: Dilation) -> int:
    """Up to which degree, exclusive, the cosets agree in their moments in all of the masks."""
    columns = fmpq_mat(masks.reshape(len(masks), -1).T.tolist())
    for degree in range(limits.SUM_RULE_ORDER):
        tests = fmpq_mat(moment_tests(masks.shape[1:], dilation, degree).tolist())
        if any((tests * columns).entries()):
            return degree
    return limits.SUM_RULE_ORDER


def solutions(values: Objects, free: Integers, dilation: Dilation, order: int) -> Multiples | None:
    """What the `free` entries must be for the sum rules of an order; `None` if nothing will do."""
    blocks = [moment_tests(values.shape, dilation, degree) for degree in range(order)]
    tests = np.vstack([np.ones((1, values.size), dtype=int).astype(object), *blocks])
    targets = -(tests @ np.where(free, fmpq(0), values).ravel())
    targets[0] += dilation.count
    system, rank = fmpq_mat(np.column_stack([tests[:, free.ravel()], targets]).tolist()).rref()
    rows = objects(system.entries(), (len(tests), -1))[:rank]
    return Multiples(rows[:, :-1].T, list(rows[:, -1])) if rows[-1, :-1].any() else None
