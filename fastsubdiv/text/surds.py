"""Rational multiples of a square root, kept exact so that √2/√8 is 1/2 and not merely near it."""

import math
from dataclasses import dataclass

from flint import arb, fmpq

_LARGEST_RADICAND = 10**12  # small enough to factor at once


@dataclass(frozen=True)
class Surd:
    """factor·√radicand, for a squarefree radicand."""

    factor: fmpq
    radicand: int

    def ball(self) -> arb:
        return arb(self.radicand).sqrt() * self.factor

    def __neg__(self) -> "Surd":
        return Surd(-self.factor, self.radicand)


def _simplified(factor: fmpq, radicand: int) -> Surd | fmpq | arb:
    if radicand == 1 or not factor:
        return factor
    surd = Surd(factor, radicand)
    return surd if radicand <= _LARGEST_RADICAND else surd.ball()


def _as_surd(x: Surd | fmpq) -> Surd:
    return x if isinstance(x, Surd) else Surd(x, 1)


def inexact(x: Surd | fmpq | arb) -> fmpq | arb:
    return x.ball() if isinstance(x, Surd) else x


def square_root(x: fmpq) -> Surd | fmpq | arb:
    """Of a positive number."""
    if (whole := x.p * x.q) > _LARGEST_RADICAND:
        return arb(x).sqrt()
    factors = whole.factor()
    outside = math.prod(int(p) ** (e // 2) for p, e in factors)
    return _simplified(fmpq(outside) / x.q, math.prod(int(p) for p, e in factors if e % 2))


def add(x: Surd | fmpq | arb, y: Surd | fmpq | arb) -> Surd | fmpq | arb:
    if isinstance(x, Surd) and isinstance(y, Surd) and x.radicand == y.radicand:
        return _simplified(x.factor + y.factor, x.radicand)
    return inexact(x) + inexact(y)


def multiply(x: Surd | fmpq | arb, y: Surd | fmpq | arb) -> Surd | fmpq | arb:
    if isinstance(x, arb) or isinstance(y, arb):
        return inexact(x) * inexact(y)
    x, y = _as_surd(x), _as_surd(y)
    common = math.gcd(x.radicand, y.radicand)
    return _simplified(x.factor * y.factor * common, x.radicand * y.radicand // common**2)


def invert(x: Surd | fmpq | arb) -> Surd | fmpq | arb:
    return Surd(1 / (x.factor * x.radicand), x.radicand) if isinstance(x, Surd) else 1 / x
