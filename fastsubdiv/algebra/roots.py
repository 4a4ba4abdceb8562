"""Real roots of rational polynomials, each with its minimal polynomial and a narrow enclosure."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_poly

from fastsubdiv.algebra.numbers import midpoint, precision
from fastsubdiv.clock import Deadline

BITS = 192  # of an enclosure: far finer than any two floats


class Root(NamedTuple):
    """`polynomial` is irreducible, with its lowest power first and its leading one positive."""

    low: fmpq
    high: fmpq
    polynomial: tuple[int, ...]


def real_roots(
    polynomials: Iterable[fmpq_poly], low: fmpq, high: fmpq, deadline: Deadline
) -> list[Root]:
    """The distinct roots that may lie in [low, high], in order. No polynomial may be zero."""
    factors = {
        tuple(int(c) for c in factor.coeffs())
        for polynomial in polynomials
        for factor, _ in polynomial.numer().factor()[1]
    }
    found = []
    for factor in factors:
        deadline.check()
        if len(factor) == 2:
            found.append(Root(fmpq(-factor[0], factor[1]), fmpq(-factor[0], factor[1]), factor))
        elif _may_vanish(fmpq_poly(list(factor)), low, high):
            with precision(BITS):
                balls = [z.real for z, _ in fmpz_poly(list(factor)).complex_roots() if z.imag == 0]
            radii = [midpoint(ball.rad()) for ball in balls]
            found += [Root(midpoint(b) - r, midpoint(b) + r, factor) for b, r in zip(balls, radii)]
    return sorted(root for root in found if root.high >= low and root.low <= high)


def enclose(polynomial: fmpq_poly, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """The value at the middle of an interval, and a bound on its change over the interval."""
    local = polynomial(fmpq_poly([(low + high) / 2, (high - low) / 2]))
    value, *terms = local.coeffs() or [fmpq(0)]
    return value, sum(map(abs, terms), fmpq(0))


def _may_vanish(polynomial: fmpq_poly, low: fmpq, high: fmpq) -> bool:
    value, change = enclose(polynomial, low, high)
    return bool(abs(value) <= change)
