"""The difference schemes of a test, as k matrices of size n for the kernels."""

import math
import sys
from functools import cached_property

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import above, floats, rational
from fastsubdiv.algebra.symbols import Factors, Symbol, coset_sums
from fastsubdiv.algebra.transitions import joint_table, support
from fastsubdiv.arrays import Floats, Integers

_ROUND_UP = 1 + 2.0**-48  # covers the rounding of the scale


class System:
    """Schemes that must all be contractive; N_L is the largest of their norms."""

    def __init__(self, schemes: list[Symbol], factors: tuple[Factors, ...] = ()) -> None:
        self.schemes, self.factors = schemes, factors
        self.arity = schemes[0].arity
        self.exact = schemes[0].radii is None
        self.norm: fmpq = max(scheme.norm() for scheme in schemes)
        self.uncertainty: fmpq = max(scheme.uncertainty() for scheme in schemes)

    @property
    def contracts_at_once(self) -> bool:
        return bool(self.norm + self.uncertainty < 1)

    @property
    def is_nonnegative(self) -> bool:
        return all((scheme.values >= 0).all() for scheme in self.schemes)

    @property
    def at_minus_one(self) -> fmpq:
        """q(-1) = S_e - S_o, for a binary scheme in one variable."""
        even, odd = coset_sums(self.schemes[0].values, 2)
        return even - odd

    @cached_property
    def table(self) -> Integers:
        """`table[scheme, e, i, j]` is a place in `stored`'s coefficients, or -1 for a zero."""
        return joint_table([support(scheme) for scheme in self.schemes], self.arity)

    def stored(self, shift: float = 0.0, *, centre: bool = False) -> tuple[Floats, float]:
        """The coefficients times 2^shift as floats, and a bound on the norm of their error.

        For the `centre` of a rounded mask, that leaves out its radii.
        """
        whole = math.floor(shift)
        scale = fmpq(2) ** whole * rational(2.0 ** (shift - whole))
        values = np.concatenate([scheme.values.ravel() for scheme in self.schemes])
        ulps = 2 if shift else 0.51  # a fractional shift is itself rounded
        rounding = self.norm * rational(sys.float_info.epsilon * ulps)
        delta = above((rounding if centre else self.uncertainty + rounding) * scale) * _ROUND_UP
        return floats(values * scale if shift else values), delta

    def matrices(self, coefficients: Floats) -> Floats:
        filled: Floats = np.append(coefficients, 0.0)[self.table]
        return filled

    def mirror(self, coefficients: Floats) -> int:
        """The degree of a symmetric univariate scheme, whose phases pair off; otherwise -1."""
        symmetric = self.schemes[0].dim == 1 and (coefficients == coefficients[::-1]).all()
        return len(coefficients) - 1 if symmetric else -1
