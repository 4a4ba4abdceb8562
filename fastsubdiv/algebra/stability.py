"""Stability of the integer shifts of the basic limit function, in one variable.

The shifts are unstable exactly when the symbol has symmetric zeros on the unit circle (all m-th
roots of one number) or a cycle (a factor c(z^m)/c(z) whose c has roots of unity only). Either way
a(z) = ã(z) c(z^m)/c(z), and the limit function of a is a finite combination of shifts of that of
ã, so the two are equally smooth.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from fastsubdiv.algebra.numbers import objects, precision
from fastsubdiv.algebra.projection import error_terms, quotient
from fastsubdiv.algebra.symbols import FORWARD, Divisor, Factors, Symbol, multiplicity
from fastsubdiv.algebra.transitions import matrix_size
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline

_ARCS = 1 << 14  # of the unit circle: finer ones tell closer zeros apart, and take longer
_NEGLIGIBLE = 2**100  # radii so many times smaller than the quotient survive any change of basis


@dataclass(frozen=True)
class Reduction:
    """A symbol as smooth as the given one, and what is left of it without smoothing factors.

    `stable` speaks of the given symbol, and is `None` if rounding hides the answer. `sharp` says
    that the reduced symbol is proved stable, so that formulas for its exponents are equalities.
    `floor` is a lower bound for |rest| on the unit circle, found for rounded symbols only.
    `terms` are the `error_terms` of `rest`, unless its radii are negligible.
    """

    symbol: Symbol
    factors: Factors
    rest: Symbol
    stable: bool | None
    sharp: bool
    floor: arb
    terms: Objects | None = None

    @property
    def size(self) -> int:
        """The size of the transition matrices of `rest`."""
        return matrix_size(self.rest.values.size, self.rest.arity)


def reduce(symbol: Symbol, deadline: Deadline | None = None) -> Reduction:
    """Remove symmetric zeros and cycles from an exact symbol; test a rounded one for them."""
    stable: bool | None = None
    if symbol.radii is None:
        symbol, stable = _without_cycles(symbol)
    factors = (FORWARD,) * multiplicity(symbol.values, symbol.arity, FORWARD)
    rest, terms = divide_out(symbol, factors, deadline)
    if rest.radii is None:
        return Reduction(symbol, factors, rest, stable, True, arb(0))
    sharp, floor = _clear_of_cycles(rest, deadline or Deadline(None))
    return Reduction(symbol, factors, rest, sharp or None, sharp, floor, terms)


def reduce_roughly(symbol: Symbol) -> Reduction:
    """For a rounded symbol when there is no time: wide radii, and nothing about stability."""
    factors = (FORWARD,) * multiplicity(symbol.values, symbol.arity, FORWARD)
    rest = quotient(symbol, factors, fit=False)
    assert rest is not None
    return Reduction(symbol, factors, rest, None, False, arb(0))


def divide_out(
    symbol: Symbol, factors: Factors, deadline: Deadline | None = None
) -> tuple[Symbol, Objects | None]:
    """The quotient by factors that divide the symbol, and its `error_terms` unless negligible."""
    rest = quotient(symbol, factors, fit=False)
    assert rest is not None
    if rest.radii is None or symbol.radii is None:
        return rest, None
    if rest.radii.sum() * _NEGLIGIBLE <= abs(rest.values.sum()):
        return rest, None
    terms = error_terms(Divisor(symbol.values.shape, symbol.arity, factors), symbol.radii, deadline)
    return Symbol(rest.values, rest.arity, np.minimum(rest.radii, np.abs(terms).sum(axis=0))), terms


def _without_cycles(symbol: Symbol) -> tuple[Symbol, bool]:
    m, a, stable = symbol.arity, fmpq_poly(list(symbol.values)), True
    power = fmpq_poly([1]).left_shift(m)
    while True:
        parts = [fmpq_poly(a.coeffs()[first::m]) for first in range(m)]
        common = functools.reduce(fmpq_poly.gcd, parts)
        if common.degree() < 1:
            common = _cycle(a, m)
        if common is None:
            return Symbol(objects(a.coeffs()), m), stable
        stable = stable and not _touches_circle(common)
        a = a * common // common(power)


def _cycle(a: fmpq_poly, m: int) -> fmpq_poly | None:
    """A cyclotomic c with c(z^m)/c(z) dividing a. A rational symbol has no other cycles."""
    power = fmpq_poly([1]).left_shift(m)
    for order in range(2, 6 * a.degree()):  # order/totient stays below 6 up to 2·10^8
        if math.gcd(order, m) == 1 and fmpz(order).euler_phi() * (m - 1) <= a.degree():
            c = fmpq_poly(fmpz_poly.cyclotomic(order))
            if a % (c(power) // c) == 0:
                return c
    return None


def _touches_circle(c: fmpq_poly) -> bool:
    """Whether c has a root of modulus 1; z = (t + i)/(t - i) makes that a real root t."""
    c = c.gcd(fmpq_poly(c.coeffs()[::-1]))
    real, imaginary, t = fmpq_poly([0]), fmpq_poly([0]), fmpq_poly([0, 1])
    x, y = fmpq_poly([1]), fmpq_poly([0])
    for coefficient in c.coeffs()[::-1]:
        real, imaginary = (
            real * t - imaginary + coefficient * x,
            imaginary * t + real + coefficient * y,
        )
        x, y = x * t + y, y * t - x
    roots = real.gcd(imaginary).complex_roots()
    return bool(c(1) == 0) or any(root.imag == 0 for root, _ in roots)


def _clear_of_cycles(rest: Symbol, deadline: Deadline) -> tuple[bool, arb]:
    """Find the arcs where a symbol in the set may vanish, and rule out the patterns on them."""
    m = rest.arity
    count = m * 2 ** math.ceil(math.log2(_ARCS / m))
    suspect, floor = np.zeros(count, dtype=bool), arb.pos_inf()
    assert rest.radii is not None
    with precision(128 + 4 * rest.values.size):
        polynomial, slack = acb_poly([acb(v) for v in rest.values]), arb(rest.radii.sum())
        arcs = [(first * count // m, count // m) for first in range(m)]
        while arcs:
            deadline.check()
            first, length = arcs.pop()
            centre = acb(arb(fmpq(2 * first + length, count))).exp_pi_i()
            taylor = polynomial(acb_poly([centre, arb.pi() * length / count])).coeffs()
            value = abs(taylor[0])
            change = sum((abs(c) for c in taylor[1:]), arb(0))
            if value > 2 * change + slack:
                floor = min(floor, (value - change).lower())
            elif length == 1 or value + change < slack:
                suspect[first : first + length], floor = True, arb(0)
            else:
                arcs += [(first, length // 2), (first + length // 2, length // 2)]
    if not suspect.any():
        return True, floor
    turns = [np.roll(suspect, j * count // m) for j in range(1, m)]
    cyclic = np.all(turns, axis=0)
    if (cyclic & suspect).any():
        return False, floor
    # A cycle is a set of such arcs that z -> z^m never leaves.
    images = (m * np.arange(count)[:, None] + np.arange(m)) % count
    while (leaving := cyclic & ~cyclic[images].any(axis=1)).any():
        cyclic &= ~leaving
    return not cyclic.any(), floor
