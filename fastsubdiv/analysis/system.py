"""The difference schemes of a test, as k matrices of size n for the kernels."""

import math
import sys
from functools import cached_property

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.directions import choose_schemes, find_factors
from fastsubdiv.algebra.numbers import above, floats, rational
from fastsubdiv.algebra.symbols import FORWARD, Factors, Symbol
from fastsubdiv.algebra.transitions import joint_table, support
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask


class System:
    """Schemes that must all be contractive; N_L is the largest of their norms."""

    def __init__(self, schemes: list[Symbol], factors: tuple[Factors, ...] = ()) -> None:
        self.schemes, self.factors = schemes, factors
        self.arity = schemes[0].arity
        self.exact = schemes[0].radii is None
        self.norm: fmpq = max(scheme.norm() for scheme in schemes)
        self.uncertainty: fmpq = max(scheme.uncertainty() for scheme in schemes)

    @cached_property
    def table(self) -> Integers:
        """`table[scheme, e, i, j]` is a place in `stored`'s coefficients, or -1 for a zero."""
        return joint_table([support(scheme) for scheme in self.schemes], self.arity)

    def stored(self, shift: float = 0.0) -> tuple[Floats, float]:
        """The coefficients times 2^shift as floats, and a bound on the norm of their error."""
        whole = math.floor(shift)
        scale = fmpq(2) ** whole * rational(2.0 ** (shift - whole))
        values = np.concatenate([scheme.values.ravel() for scheme in self.schemes])
        rounding = self.norm * rational(sys.float_info.epsilon * (2 if shift else 0.51))
        delta = above((self.uncertainty + rounding) * scale) * (1 + 2.0**-48)
        return floats(values * scale if shift else values), delta

    def matrices(self, coefficients: Floats) -> Floats:
        filled: Floats = np.append(coefficients, 0.0)[self.table]
        return filled

    def mirror(self, coefficients: Floats) -> int:
        """The degree of a symmetric univariate scheme, whose phases pair off; otherwise -1."""
        symmetric = self.schemes[0].dim == 1 and (coefficients == coefficients[::-1]).all()
        return len(coefficients) - 1 if symmetric else -1


def system_for(mask: Mask, order: int) -> System | None:
    """The schemes of the C^order test, or `None` if the mask lacks the factors."""
    symbol = mask.symbol
    available: Factors = (FORWARD,) * (order + 1)
    if symbol.dim > 1:
        available = find_factors([symbol.values], symbol.arity, order + 1)
    factors = choose_schemes(symbol.dim, order, available) or ()
    quotients = [projection.quotient(symbol, f, symbol.arity**order) for f in factors]
    schemes = [scheme for scheme in quotients if scheme is not None]
    return System(schemes, factors) if schemes else None


def require_sum_rule(mask: Mask) -> None:
    if not mask.obeys_sum_rule:
        raise MaskError(sum_rule_failure(mask))


def require_system(mask: Mask, smoothness: int) -> System:
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    require_sum_rule(mask)
    if (system := system_for(mask, order)) is None:
        raise MaskError(missing_factors(mask, order))
    return system


def missing_factors(mask: Mask, order: int) -> str:
    if mask.dim > 1:
        return (
            "the mask obeys the sum rules, but has too few directional factors 1 + z^v to form "
            "the difference schemes"
        )
    name = factor_name(mask.arity)
    return f"{order + 1} factors {name} are needed, and the symbol has {mask.factors}"


def factor_name(arity: int) -> str:
    return {2: "1+z", 3: "1+z+z^2"}.get(arity, f"1+z+...+z^{arity - 1}")
