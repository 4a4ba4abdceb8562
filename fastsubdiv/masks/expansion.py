"""A family in text, multiplied out: fixed masks, weighted by monomials in the parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from flint import arb, fmpq, fmpq_mpoly

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import binary_exponent, midpoint, objects
from fastsubdiv.algebra.symbols import support_box
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.errors import MaskError
from fastsubdiv.text.arithmetic import NO_DOUBT, Arithmetic, Doubt, product_doubt, sum_doubt

UNDEFINED = "the family is undefined at this point: a denominator is zero"
IMPRECISE_POINT = "the family cannot be evaluated precisely enough at this point"
Polynomial = tuple[Integers, Objects]  # the powers of each term, and its coefficient


@dataclass(frozen=True, eq=False)
class Expansion:
    """The mask is Σ_t masks[t]·p^powers[t] over Σ_t denominator[t]·p^powers[t].

    The text is also undefined where one of `poles` is zero, though this form no longer shows it.
    Irrational constants were rounded: each polynomial is off by at most `doubt` times the
    parameters' size, or 1 if that is more, to the power `doubt_degree`.
    """

    powers: Integers
    masks: Objects
    denominator: Objects
    irrational: bool
    poles: tuple[Polynomial, ...] = ()
    doubt: fmpq | int = 0
    doubt_degree: int = 0

    def at(self, point: Objects, errors: Objects | fmpq) -> tuple[Objects, fmpq]:
        """The mask at a point that is known to within `errors`, and the error in its entries."""
        monomials, error = _monomials(self.powers, point), max(np.ravel(errors))
        below = monomials @ self.denominator
        if not below or not all(_monomials(rows, point) @ terms for rows, terms in self.poles):
            raise MaskError(UNDEFINED)
        mask = np.tensordot(monomials / below, self.masks, 1)
        relative = self._doubt_at(point, error)[0] / abs(below)
        if relative > fmpq(1, 2):
            raise MaskError(IMPRECISE_POINT)
        return mask, 2 * relative * (1 + np.abs(mask).max())

    def fixed(self, places: Sequence[int], point: Objects, errors: Objects) -> "Expansion":
        """With the parameters at `places` given the values of `point`."""
        return self.substituted(places, point, max(errors)).trimmed()

    def substituted(self, places: Sequence[int], point: Objects, error: fmpq) -> Self:
        """The same, with the zeros that may leave at its ends."""
        powers, masks = _substituted((self.powers, self.masks), places, point)
        denominator = _substituted((self.powers, self.denominator), places, point)[1]
        poles = tuple(_substituted(pole, places, point) for pole in self.poles)
        if not denominator.any() or not all(terms.any() for _, terms in poles):
            raise MaskError(UNDEFINED)
        doubt, degree = self._doubt_at(point, error)
        inexact = self.irrational or bool(error)
        fixed = replace(self, irrational=inexact, poles=poles, doubt=doubt, doubt_degree=degree)
        return replace(fixed, powers=powers, masks=masks, denominator=denominator)

    def trimmed(self) -> Self:
        """Without the entries at its ends that are zero throughout."""
        if not self.masks.any():
            raise MaskError("every coefficient is zero")
        masks = self.masks[(slice(None), *support_box((self.masks != 0).any(axis=0)))]
        largest = max(np.abs(masks).max(), np.abs(self.denominator).max())
        limits.at_most(largest, limits.MAGNITUDE, "a coefficient")
        return replace(self, masks=masks)

    def _doubt_at(self, point: Objects, error: fmpq) -> tuple[fmpq, int]:
        """`doubt` and `doubt_degree` once some parameters have values, each off by `error`."""
        doubt, degree = fmpq(self.doubt), self.doubt_degree
        if error:
            highest = int(self.powers.sum(axis=1).max())
            doubt += error * highest * (np.abs(self.masks).sum() + np.abs(self.denominator).sum())
            degree = max(degree, highest)
        size = max(fmpq(1), *(np.abs(point) + error))
        return doubt * fmpq(2) ** (binary_exponent(size) * degree), degree


def expand(entries: Objects, arithmetic: Arithmetic, count: int, total: int | None) -> Expansion:
    """From `Ratio`s in `count` variables; rescaled to the sum `total`, if that is given."""
    common = arithmetic.ring.constant(1)
    for entry in entries.flat:
        common = arithmetic.times(common, entry.denominator / common.gcd(entry.denominator))
        limits.at_most(len(common), limits.FAMILY_TERMS, "the number of terms in the family")
    tops, doubt = [], NO_DOUBT
    for top, bottom, top_doubt, bottom_doubt in entries.flat:
        factor = common / bottom
        tops.append(arithmetic.times(top, factor))
        own = product_doubt(top, sum_doubt(top_doubt, bottom_doubt), factor, NO_DOUBT)
        doubt = sum_doubt(doubt, own)
    if not any(tops):
        raise MaskError("every coefficient is zero")
    if total is not None:
        common = sum(tops, arithmetic.ring.constant(0)) / total
        if common.is_zero():
            raise MaskError("the coefficients sum to zero, so they cannot be normalized")
    expansion = tabulated(objects(tops, entries.shape), common, doubt, count)
    poles = _hidden_poles(arithmetic, common, count)
    return replace(expansion, irrational=arithmetic.precision.irrational, poles=poles).trimmed()


def tabulated(tops: Objects, common: fmpq_mpoly, doubt: Doubt, count: int) -> Expansion:
    """Polynomials over a common denominator, term by term."""
    powers = sorted(
        {monomial for polynomial in [common, *tops.flat] for monomial in polynomial.monoms()}
    )
    limits.at_most(len(powers), limits.FAMILY_TERMS, "the number of terms in the family")
    limits.at_most(max(map(sum, powers)), limits.EXPONENT, "the degree of the family")

    def dense(polynomial: fmpq_mpoly) -> Objects:
        terms = polynomial.to_dict()
        return objects(terms.get(monomial, fmpq(0)) for monomial in powers)

    masks = np.array([dense(top) for top in tops.flat]).T.reshape(len(powers), *tops.shape)
    table, denominator = np.array(powers, dtype=int)[:, :count], dense(common)
    size = midpoint(arb(doubt.size).upper())
    return Expansion(table, masks, denominator, bool(size), (), size, doubt.degree)


def _hidden_poles(arithmetic: Arithmetic, common: fmpq_mpoly, count: int) -> tuple[Polynomial, ...]:
    """What the text divides by, as far as it was cancelled from the common denominator."""
    hidden: list[fmpq_mpoly] = []
    for divisor in arithmetic.divisors:
        if divisor.is_constant() or divisor in hidden or (common % divisor).is_zero():
            continue
        # Of a divisor in z, only a factor that is free of z can make it vanish for all z.
        parts: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for powers, coefficient in divisor.terms():
            free = powers[:count] + (0,) * (len(powers) - count)
            parts.setdefault(powers[count:], {})[free] = coefficient
        content = arithmetic.ring.constant(0)
        for terms in parts.values():
            content = content.gcd(arithmetic.ring.from_dict(terms))
        if not content.is_constant() and content not in hidden:
            hidden.append(content)
    return tuple((np.array(p.monoms(), dtype=int)[:, :count], objects(p.coeffs())) for p in hidden)


def _monomials(powers: Integers, point: Objects) -> Objects:
    return objects(math.prod(point ** row.astype(object), start=fmpq(1)) for row in powers)


def _substituted(polynomial: Polynomial, places: Sequence[int], point: Objects) -> Polynomial:
    powers, terms = polynomial
    weights = _monomials(powers[:, places], point)
    left, group = np.unique(np.delete(powers, places, axis=1), axis=0, return_inverse=True)
    merged = np.full((len(left), *terms.shape[1:]), fmpq(0), dtype=object)
    for row, weight, term in zip(group.ravel(), weights, terms):
        merged[row] = merged[row] + term * weight
    return left, merged
