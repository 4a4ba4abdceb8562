"""A family in text at many points, in floats whose errors hold through underflow and overflow."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import above, floats
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.masks.expansion import Expansion
from fastsubdiv.masks.screening import TINY, UNDEFINED, UNIT, UNSURE, Features
from fastsubdiv.text.arithmetic import TRUSTED_BITS

_SAFE_BITS = 900  # partial products within 2^±900 neither overflow nor underflow
_SMALLEST_DENOMINATOR = 2.0**-400  # dividing by no less keeps an underflow below `_UNDERFLOW`
_UNDERFLOW = 2.0**-670
_WORST_DENOMINATOR = 0.25  # a larger relative error leaves the point undefined


@dataclass(frozen=True, eq=False)
class Monomials:
    """The features of an `Expansion`: its monomials, over the denominator if that varies."""

    powers: Integers  # [feature, axis]
    denominator: Floats | None
    poles: tuple[tuple[Integers, Floats], ...]
    epsilon: float  # the spacing of the parameters' floats
    extreme: bool  # a partial product may leave the range of floats
    size: float  # the absolute sum of all the coefficients
    doubt: float
    doubt_degree: int

    @staticmethod
    def of(
        expansion: Expansion, places: list[int], axes: Iterable[Floats], epsilon: float
    ) -> "Monomials":
        """For parameters that come in the order of `places`, with the values in `axes`."""
        powers, below = expansion.powers[:, places], expansion.denominator
        varies = below[powers.any(axis=1)].any()
        scale = 1 if varies else abs(below.sum())
        poles = tuple((p[:, places], floats(c / np.abs(c).max())) for p, c in expansion.poles)
        highest = np.max([p.max(axis=0) for p in (powers, *(p for p, _ in poles))], axis=0)
        bits = [np.abs(np.frexp(axis)[1]).max() + 1 for axis in axes]
        return Monomials(
            powers,
            floats(below) if varies else None,
            poles,
            epsilon,
            bool(highest @ bits > _SAFE_BITS),
            above(np.abs(expansion.masks).sum() / scale),
            above(fmpq(expansion.doubt) / scale) + 2.0**-TRUSTED_BITS * expansion.irrational,
            expansion.doubt_degree,
        )

    def features(self, values: list[Floats]) -> Features:
        status = np.zeros(len(values[0]), dtype=np.int8)
        with np.errstate(all="ignore"):
            for powers, coefficients in self.poles:
                status[~(self._sum(powers, coefficients, values)[2] < 1)] = UNDEFINED
            slack: Floats | float = self._slack(self.powers)
            scale: Floats | float = 1.0
            if self.denominator is None:
                monomials = self._monomials(self.powers, values)
            else:
                monomials, scale, doubt = self._sum(self.powers, self.denominator, values)
                status[~(np.abs(scale) > _SMALLEST_DENOMINATOR)] = UNSURE
                status[~(doubt < _WORST_DENOMINATOR)] = UNDEFINED
                monomials, slack = monomials / scale, slack + 2 * doubt
            error: Floats | float = max(self.size * _UNDERFLOW, TINY)
            if self.doubt:
                largest = np.maximum(np.abs(values).max(axis=0), 1.0)
                relative = self.doubt * (2 * largest) ** self.doubt_degree / np.abs(scale)
                status[~(relative < 2.0**-80) & (status == 0)] = UNSURE
                error = error + 4 * relative * (1 + self.size * np.abs(monomials).max(axis=0))
        return Features(monomials, slack, self.epsilon, error, status)

    def _slack(self, powers: Integers) -> float:
        """Each parameter may be an ulp from the number that was meant, and each product rounds."""
        degree = int(powers.sum(axis=1).max())
        return (len(powers) + 8) * UNIT + 1.001 * math.expm1(degree * (self.epsilon + UNIT))

    def _sum(
        self, powers: Integers, coefficients: Floats, values: list[Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """A polynomial's monomials, its value, and the relative error of that."""
        monomials = self._monomials(powers, values)
        total = np.asarray(sum(coefficients[:, None] * monomials))
        sizes = sum((np.abs(coefficients[:, None]) + TINY) * (np.abs(monomials) + TINY))
        return monomials, total, (self._slack(powers) * sizes + TINY) / np.abs(total)

    def _monomials(self, powers: Integers, values: list[Floats]) -> Floats:
        if not self.extreme:
            return _products(powers, values)
        # Mantissas stay above 2^-degree, so only the last step can underflow or overflow.
        mantissas, exponents = np.frexp(np.array(values))
        return np.asarray(np.ldexp(_products(powers, list(mantissas)), powers @ exponents))


def _products(powers: Integers, values: list[Floats]) -> Floats:
    products = np.ones((len(powers), len(values[0])))
    for column, value in zip(powers.T, values):
        power = value
        for exponent in range(1, column.max() + 1):
            power = power * value if exponent > 1 else power
            for feature in np.flatnonzero(column == exponent):
                products[feature] *= power
    return products
