"""Arithmetic on parsed values, refusing each step that would be too large before it is taken.

A scalar is a rational, a ball around an irrational constant, or a ratio of polynomials.
"""

import math
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import midpoint
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.text.literals import Precision

WORKING_BITS = 448
TRUSTED_BITS = 256  # irrational entries are claimed to this many bits only
_NUMBER_BITS = 1 << 16
_WORK = 1 << 28
Scalar = Any


class Ratio(NamedTuple):
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly


def _bits(polynomial: fmpq_mpoly) -> int:
    return max((int(c.height_bits()) for c in polynomial.coeffs()), default=0)


class Arithmetic:
    """Operations on scalars in the given variables, under one budget of work."""

    def __init__(self, variables: list[str], precision: Precision) -> None:
        self.variables, self.precision = variables, precision
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(variables), 1)), "lex")
        self._work = 0

    def variable(self, name: str) -> Ratio:
        return Ratio(self.ring.gen(self.variables.index(name)), self.ring.constant(1))

    def rational(self, value: Scalar) -> fmpq:
        """A constant as a rational; an irrational one is rounded, and that is recorded."""
        if not isinstance(value, arb):
            return value
        if not value.rad() < arb(2) ** (-TRUSTED_BITS - 100):
            raise MaskError("it cannot be evaluated precisely enough")
        self.precision.irrational = True
        return midpoint(value) if abs(value) > arb(2) ** -WORKING_BITS else fmpq(0)

    def ratio(self, value: Scalar) -> Ratio:
        if isinstance(value, Ratio):
            return value
        return Ratio(self.ring.constant(self.rational(value)), self.ring.constant(1))

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _WORK:
            raise LimitError("the expression is past the limit on the size of its expansion")

    def _constant(self, value: Scalar) -> Scalar:
        if isinstance(value, arb):
            self._spend(2000)
            if not value.is_finite():
                raise MaskError("it is not a finite real number")
            if abs(value) > limits.MAGNITUDE:
                raise LimitError(f"a number in it is past the limit of {limits.MAGNITUDE:.0e}")
        else:
            self._spend(8 * value.height_bits())
            limits.at_most(value.height_bits(), _NUMBER_BITS, "the number of bits in a value")
        return value

    def times(self, x: fmpq_mpoly, y: fmpq_mpoly) -> fmpq_mpoly:
        if x.is_one() or y.is_one():
            return x * y
        self._spend(100 * (len(x) + len(y)) + len(x) * len(y) * (30 + (_bits(x) + _bits(y)) // 16))
        limits.at_most(x.total_degree() + y.total_degree(), 2 * limits.COEFFICIENTS, "the degree")
        return x * y

    def add(self, x: Scalar, y: Scalar) -> Scalar:
        if not isinstance(x, Ratio) and not isinstance(y, Ratio):
            return self._constant(x + y)
        (a, b), (c, d) = self.ratio(x), self.ratio(y)
        self._spend(4 * (len(a) + len(c)))
        if b == d:
            return Ratio(a + c, b)
        if len(b) == 1 or len(d) == 1:  # sums of negative powers would square their degree
            common = b.gcd(d)
            b, d = b / common, d / common
            return Ratio(self.times(a, d) + self.times(c, b), self.times(b, d) * common)
        return Ratio(self.times(a, d) + self.times(c, b), self.times(b, d))

    def negate(self, x: Scalar) -> Scalar:
        return Ratio(-x.numerator, x.denominator) if isinstance(x, Ratio) else -x

    def multiply(self, x: Scalar, y: Scalar) -> Scalar:
        if not isinstance(x, Ratio) and not isinstance(y, Ratio):
            return self._constant(x * y)
        (a, b), (c, d) = self.ratio(x), self.ratio(y)
        return Ratio(self.times(a, c), self.times(b, d))

    def invert(self, x: Scalar) -> Scalar:
        if x.numerator.is_zero() if isinstance(x, Ratio) else not x != 0:
            raise MaskError("division by zero")
        if not isinstance(x, Ratio):
            return self._constant(1 / x)
        lead = x.numerator.leading_coefficient()
        if self.precision.irrational and abs(lead) * 2**64 < 1:
            raise MaskError("it cannot be evaluated precisely enough")
        return Ratio(x.denominator / lead, x.numerator / lead)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        if not isinstance(exponent, fmpq):
            raise MaskError("an exponent must be a rational number")
        limits.at_most(abs(exponent), limits.COEFFICIENTS, "an exponent")
        if exponent < 0:
            x, exponent = self.invert(x), -exponent
        if exponent.q != 1:
            x = self._root(x, int(exponent.q))
        n = int(exponent.p)
        if isinstance(x, Ratio):
            return Ratio(self._raised(x.numerator, n), self._raised(x.denominator, n))
        if isinstance(x, fmpq):
            limits.at_most((x.height_bits() - 1) * n, _NUMBER_BITS, "the number of bits in a power")
        return self._constant(x**n)

    def _raised(self, x: fmpq_mpoly, n: int) -> fmpq_mpoly:
        limits.at_most(x.total_degree() * n, 2 * limits.COEFFICIENTS, "the degree")
        if len(x) > 0 and not x.is_one():
            terms = math.prod(n * int(degree) + 1 for degree in x.degrees()) if len(x) > 1 else 1
            if len(x) <= 20:
                terms = min(terms, math.comb(n + len(x) - 1, n))
            self._spend(terms * len(x) * (100 + n * (_bits(x) + len(x).bit_length())) // 2)
        return x**n

    def _root(self, x: Scalar, n: int) -> Scalar:
        if isinstance(x, Ratio):
            raise MaskError("roots of a parameter or of z are not polynomial or rational")
        limits.at_most(n, limits.EXPONENT, "the order of a root")
        if x < 0:
            raise MaskError("the root of a negative number is complex")
        if isinstance(x, fmpq) and (exact := fmpq(x.p.root(n), x.q.root(n))) ** n == x:
            return exact
        return self._constant(arb(x).root(n))

    def function(self, name: str, x: Scalar) -> Scalar:
        if name == "sqrt":
            return self._root(x, 2)
        if isinstance(x, Ratio):
            raise MaskError(f"{name} of a parameter or of z is not polynomial or rational")
        limits.at_most(abs(x), 10**6, f"the argument of {name}")
        return self._constant(getattr(arb(x), name)())
