"""Arithmetic on parsed values, refusing each step that would be too large before it is taken.

A scalar is a rational, a surd, a ball around an irrational constant, or a ratio of polynomials.
In a family, each different call such as cos(2t) is one more variable of the polynomials.
"""

import math
import re
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import midpoint, rational
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.text import surds
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.surds import Surd

WORKING_BITS = 448
TRUSTED_BITS = 256  # irrational entries are claimed to this many bits only
IMPRECISE = "it cannot be evaluated precisely enough"
_TINY_BITS = 4096  # a smaller constant is covered by its error: its digits would fill the memory
_NUMBER_BITS = 1 << 16
_WORK = 1 << 28
_SPARE = "#"  # starts the name of a variable that is kept for a call
_WHOLE = r"(?:-?\d++(?![.eEdD])|[({]-?\d++[)}])(?!\s*+\^)"
_MAY_CALL = re.compile(rf"(?i:sqrt|sin|cos|tan|exp|log)|\^\s*+(?!{_WHOLE})")


class Doubt(NamedTuple):
    """How far a polynomial may be from the true one: the sum and the degree of the errors."""

    size: arb
    degree: int


NO_DOUBT = Doubt(arb(0), 0)


class Ratio(NamedTuple):
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly
    top_doubt: Doubt = NO_DOUBT
    bottom_doubt: Doubt = NO_DOUBT


Scalar: TypeAlias = fmpq | Surd | arb | Ratio


class Call(NamedTuple):
    """Arguments with rounded constants are known to be equal only by their `spelling`."""

    name: str
    argument: Ratio
    spelling: object


def with_room_for_calls(parameters: list[str], text: str) -> list[str]:
    """The parameters, and then spare variables: two for each function or root, as tan needs."""
    room = min(2 * len(_MAY_CALL.findall(text)), limits.FAMILY_CALLS) if parameters else 0
    return parameters + [f"{_SPARE}{place}" for place in range(room)]


def _bits(polynomial: fmpq_mpoly) -> int:
    return max((int(c.height_bits()) for c in polynomial.coeffs()), default=0)


def absolute_sum(polynomial: fmpq_mpoly) -> arb:
    return sum((abs(arb(c)) for c in polynomial.coeffs()), arb(0))


def product_doubt(x: fmpq_mpoly, of_x: Doubt, y: fmpq_mpoly, of_y: Doubt) -> Doubt:
    if of_x.size == 0 and of_y.size == 0:
        return NO_DOUBT
    size = absolute_sum(x) * of_y.size + of_x.size * (absolute_sum(y) + of_y.size)
    degree = max(int(x.total_degree()), of_x.degree) + max(int(y.total_degree()), of_y.degree)
    return Doubt(size.upper(), degree)


def sum_doubt(x: Doubt, y: Doubt) -> Doubt:
    return Doubt((x.size + y.size).upper(), max(x.degree, y.degree))


def _power_doubt(x: fmpq_mpoly, of_x: Doubt, n: int) -> Doubt:
    if of_x.size == 0 or n == 0:
        return NO_DOUBT
    size = n * of_x.size * (absolute_sum(x) + of_x.size) ** (n - 1)
    return Doubt(size.upper(), n * max(int(x.total_degree()), of_x.degree))


def centre_of(value: arb) -> tuple[fmpq, fmpq]:
    """A rational near a ball, and how far from it the ball's numbers may be."""
    tiny = fmpq(1, 2**_TINY_BITS)
    if abs(value) < arb(tiny):
        return fmpq(0), fmpq(0) if value == 0 else tiny
    radius = value.rad().max(arb(tiny))
    if value.contains(0) and abs(value) < arb(2) ** -WORKING_BITS:
        return fmpq(0), 2 * midpoint(radius)
    return midpoint(value), midpoint(radius)


class Arithmetic:
    """Operations on scalars in the given variables, under one budget of work.

    `divisors` lists the polynomials that were divided by: where one is zero, the text is undefined.
    `calls` says what the spare variables stand for. Any variables after those are a symbol's.
    """

    def __init__(self, variables: list[str], precision: Precision) -> None:
        self.variables, self.precision = variables, precision
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(variables), 1)), "lex")
        self.divisors: list[fmpq_mpoly] = []
        self.calls: list[Call] = []
        self.spare = [place for place, name in enumerate(variables) if name.startswith(_SPARE)]
        self._work = 0

    def variable(self, name: str) -> Ratio:
        return Ratio(self.ring.gen(self.variables.index(name)), self.ring.constant(1))

    def sample(self) -> list[fmpq]:
        """Some value for each variable, at which the calls have about their true values."""
        point = [fmpq(1, 7 + place) for place in range(self.ring.nvars())]
        for place, (name, (top, bottom, *_), _) in zip(self.spare, self.calls):
            self._spend(1000 * (len(top) + len(bottom)))
            value = getattr(arb(top(*point) / (bottom(*point) or 1)), name)()
            if abs(value) < limits.MAGNITUDE:
                point[place] = rational(float(value))
        return point

    def entry(self, value: Scalar) -> fmpq | arb:
        """A constant as a rational; an irrational one is rounded, and that is recorded."""
        precision, inexact = self.precision, surds.inexact(value)
        if not isinstance(inexact, arb) or precision.table_places:
            return inexact
        if not inexact.rad() < arb(2) ** -TRUSTED_BITS * abs(inexact).max(arb(1)):
            raise MaskError(IMPRECISE)
        centre, error = centre_of(inexact)
        if isinstance(value, Surd):  # all multiples of one root stay in their exact proportions
            centre, error = midpoint(arb(value.radicand).sqrt()) * value.factor, 2 * error
            precision.roots.setdefault(centre, value.radicand)
        else:
            if error and not centre:  # a zero would be cut off the end of a mask
                centre, error = error, 2 * error
            precision.roots[centre] = 0
        precision.irrational |= bool(error)
        precision.error = max(precision.error, error)
        return centre

    def ratio(self, value: Scalar) -> Ratio:
        if isinstance(value, Ratio):
            return value
        value, doubt = surds.inexact(value), NO_DOUBT
        if isinstance(value, arb):
            value, error = centre_of(value)
            doubt = Doubt(arb(error).upper(), 0)
            self.precision.irrational = True
        return Ratio(self.ring.constant(value), self.ring.constant(1), doubt)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _WORK:
            raise LimitError("the expression is past the limit on the size of its expansion")

    def _constant(self, value: Scalar) -> Scalar:
        if isinstance(value, Surd):
            self._constant(value.factor)
            self._constant(value.ball())
        elif isinstance(value, arb):
            self._spend(2000)
            if not value.is_finite():
                raise MaskError("it is not a finite real number")
            if abs(value) > limits.MAGNITUDE:
                raise LimitError(f"a number in it is past the limit of {limits.MAGNITUDE:.0e}")
        elif not isinstance(value, Ratio):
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
            return self._constant(surds.add(x, y))
        (a, b, of_a, of_b), (c, d, of_c, of_d) = self.ratio(x), self.ratio(y)
        self._spend(4 * (len(a) + len(c)))
        exact_below = of_b.size == 0 and of_d.size == 0
        if exact_below and b == d:
            return Ratio(a + c, b, sum_doubt(of_a, of_c))
        common = self.ring.constant(1)
        if exact_below and 1 in (len(b), len(d)):  # sums of negative powers would square the degree
            common = b.gcd(d)
            b, d = b / common, d / common
        return Ratio(
            self.times(a, d) + self.times(c, b),
            self.times(b, d) * common,
            sum_doubt(product_doubt(a, of_a, d, of_d), product_doubt(c, of_c, b, of_b)),
            product_doubt(b, of_b, d, of_d),
        )

    def negate(self, x: Scalar) -> Scalar:
        return x._replace(numerator=-x.numerator) if isinstance(x, Ratio) else -x

    def multiply(self, x: Scalar, y: Scalar) -> Scalar:
        if not isinstance(x, Ratio) and not isinstance(y, Ratio):
            return self._constant(surds.multiply(x, y))
        (a, b, of_a, of_b), (c, d, of_c, of_d) = self.ratio(x), self.ratio(y)
        top, bottom = self.times(a, c), self.times(b, d)
        return Ratio(top, bottom, product_doubt(a, of_a, c, of_c), product_doubt(b, of_b, d, of_d))

    def invert(self, x: Scalar) -> Scalar:
        if x.numerator.is_zero() if isinstance(x, Ratio) else not surds.inexact(x) != 0:
            raise MaskError("division by zero")
        if not isinstance(x, Ratio):
            return self._constant(surds.invert(x))
        lead = x.numerator.leading_coefficient()
        if not x.top_doubt.size < arb(abs(lead)):
            raise MaskError(IMPRECISE)
        self.divisors.append(x.numerator / lead)
        top, bottom = (
            Doubt((doubt.size / abs(lead)).upper(), doubt.degree)
            for doubt in (x.bottom_doubt, x.top_doubt)
        )
        return Ratio(x.denominator / lead, x.numerator / lead, top, bottom)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        if isinstance(exponent, Ratio) and self.spare:
            raise MaskError("an exponent must be a rational number: write e^w as exp(w)")
        if not isinstance(exponent, fmpq):
            raise MaskError("an exponent must be a rational number")
        limits.at_most(abs(exponent), limits.COEFFICIENTS, "an exponent")
        if exponent < 0:
            x, exponent = self.invert(x), -exponent
        if exponent.q != 1:
            x = self._root(x, int(exponent.q))
        n = int(exponent.p)
        if isinstance(x, Ratio):
            return Ratio(
                self._raised(x.numerator, n),
                self._raised(x.denominator, n),
                _power_doubt(x.numerator, x.top_doubt, n),
                _power_doubt(x.denominator, x.bottom_doubt, n),
            )
        if isinstance(x, Surd):
            even = self.power(self.multiply(x, x), fmpq(n // 2))
            return self.multiply(even, x) if n % 2 else even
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
            if n != 2:
                raise MaskError("of a parameter only square roots are covered, and of z no roots")
            return self._call("sqrt", x, object())
        limits.at_most(n, limits.EXPONENT, "the order of a root")
        x = surds.inexact(x)
        if x < 0:
            raise MaskError("the root of a negative number is complex")
        if isinstance(x, fmpq) and (exact := fmpq(x.p.root(n), x.q.root(n))) ** n == x:
            return exact
        # A family's roots stay plain balls: stored sweeps know it by the floats that those give.
        if isinstance(x, fmpq) and n == 2 and not self.variables:
            return self._constant(surds.square_root(x))
        return self._constant(arb(x).root(n))

    def _call(self, name: str, x: Ratio, spelling: object) -> Ratio:
        self._spend(100 * (1 + len(self.calls)) * (len(x.numerator) + len(x.denominator)))
        if not self.spare or any(d > 0 for p in x[:2] for d in p.degrees()[self.spare[-1] + 1 :]):
            raise MaskError(f"{name} of z is not polynomial or rational")
        rounded = not (x.top_doubt.size == 0 and x.bottom_doubt.size == 0)
        call = Call(name, x, spelling if rounded else None)
        known = [(other.name, other.argument[:2], other.spelling) for other in self.calls]
        if (key := (name, x[:2], call.spelling)) not in known:
            limits.at_most(len(known) + 1, len(self.spare), "the number of different calls")
            self.calls.append(call)
            known.append(key)
        return self.variable(f"{_SPARE}{known.index(key)}")

    def function(self, name: str, x: Scalar, spelling: str) -> Scalar:
        """`spelling` is the text of the argument."""
        if isinstance(x, Ratio) and name == "tan" and self.spare:
            sine, cosine = (self._call(part, x, spelling) for part in ("sin", "cos"))
            return self.multiply(sine, self.invert(cosine))
        if isinstance(x, Ratio):
            return self._call(name, x, spelling)
        if name == "sqrt":
            return self._root(x, 2)
        x = surds.inexact(x)
        limits.at_most(abs(x), 10**6, f"the argument of {name}")
        return self._constant(getattr(arb(x), name)())
