"""Conversions among rationals, balls and floats, rounded in a stated direction."""

import math
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq, fmpz

from fastsubdiv.arrays import Floats, Objects

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the precision of ball arithmetic, which FLINT's bindings share among threads."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def rational(value: Any) -> fmpq:
    """The exact value of an integer, float, `Fraction` or `Decimal`."""
    return fmpq(*value.as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def objects(items: Iterable[Any], shape: tuple[int, ...] = (-1,)) -> Objects:
    return np.fromiter(items, dtype=object).reshape(shape)


def nearest(value: fmpq) -> float:
    """The nearest float, or an infinity."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def floats(values: Objects) -> Floats:
    return np.array([nearest(value) for value in values.flat]).reshape(values.shape)


def midpoint(value: arb) -> fmpq:
    mantissa, exponent = value.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def ball(centre: fmpq, radius: fmpq) -> arb:
    return arb(centre) + arb(0, 1) * arb(radius) if radius else arb(centre)


def above(value: Any) -> float:
    """A float that is at least every number in a ball, or at least a rational."""
    top = arb(value).upper()
    if not top.is_finite():
        return math.inf
    guess = float(top)
    return guess if arb(guess) >= top else math.nextafter(guess, math.inf)


def below(value: Any) -> float:
    """A float that is at most every number in a ball, or at most a rational."""
    return 0.0 - above(-value)


def binary_exponent(value: fmpq) -> int:
    """The least e with value <= 2^e, for a positive value."""
    exponent = int(value.p.bit_length() - value.q.bit_length())
    return exponent if value <= fmpq(2) ** exponent else exponent + 1


def common_denominator(values: Iterable[fmpq]) -> int:
    common = fmpz(1)
    for value in values:
        common = common.lcm(value.q)
    return int(common)


def show(value: fmpq, exact: bool = True) -> str:
    """A short fraction as it is, anything else to ten digits."""
    return str(value) if exact and value.height_bits() <= 40 else f"{nearest(value):.10g}"
