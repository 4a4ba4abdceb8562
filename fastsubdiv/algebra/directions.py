"""Which difference schemes make up the C^n test.

A scheme converges exactly when a/(1 + z^v) is contractive for each v in a basis of the integer
lattice, and passes the C^n test when m·a/(1 + z^v) passes the C^(n-1) test for each v in a basis.
In one variable that leaves the single scheme m^n a/s^(n+1).
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable

from flint import fmpz_mat

from fastsubdiv import limits
from fastsubdiv.algebra.symbols import FORWARD, Direction, Factors, multiplicity
from fastsubdiv.arrays import Objects


@functools.cache
def candidates(dim: int) -> tuple[Direction, ...]:
    """The directions that are looked for: the axes first, then the diagonals, then longer ones."""
    reach = 3 if dim == 2 else 2
    found = [
        v
        for v in itertools.product(range(reach, -reach - 1, -1), repeat=dim)
        if v > (0,) * dim and math.gcd(*v) == 1
    ]
    return tuple(sorted(found, key=lambda v: sum(map(abs, v))))


def find_factors(symbols: Iterable[Objects], arity: int, most: int) -> Factors:
    """The factors that all the symbols share, each at most `most` times."""
    symbols = list(symbols)
    found: list[Direction] = []
    for v in candidates(symbols[0].ndim):
        count = most
        for values in symbols:
            count = multiplicity(values, arity, v, count)
        found += [v] * count
    return tuple(found)


def _assemble(
    dim: int, order: int, directions: Iterable[Direction], usable: Callable[[Factors], bool]
) -> tuple[Factors, ...] | None:
    limits.at_most(order, limits.MULTIVARIATE_SMOOTHNESS, "smoothness in several variables")
    bases = [
        basis
        for basis in itertools.combinations(directions, dim)
        if abs(fmpz_mat([list(v) for v in basis]).det()) == 1
    ]

    @functools.cache
    def after(removed: Factors) -> frozenset[Factors] | None:
        if not usable(removed):
            return None
        if len(removed) > order:
            return frozenset([removed])
        for basis in bases:
            parts = [after(tuple(sorted((*removed, v), reverse=True))) for v in basis]
            if all(parts):
                return frozenset().union(*filter(None, parts))
        return None

    schemes = after(())
    return None if schemes is None else tuple(sorted(schemes, reverse=True))


def choose_schemes(dim: int, order: int, available: Factors) -> tuple[Factors, ...] | None:
    """The factors to divide out for each scheme of the C^order test, or `None` if too few."""
    if dim == 1:
        return ((FORWARD,) * (order + 1),) if len(available) > order else None
    have = Counter(available)
    return _assemble(dim, order, have, lambda removed: Counter(removed) <= have)


def is_complete(dim: int, order: int, schemes: tuple[Factors, ...]) -> bool:
    """Whether these schemes include all of a C^order test, and nothing of another order."""
    if any(len(factors) != order + 1 for factors in schemes):
        return False
    if dim == 1:
        return (FORWARD,) * (order + 1) in schemes
    counts = [Counter(factors) for factors in schemes]
    directions = sorted({v for factors in schemes for v in factors})
    found = _assemble(dim, order, directions, lambda r: any(Counter(r) <= c for c in counts))
    return found is not None
