"""Symbols as arrays of rationals, and exact division by their smoothing factors.

The factor of direction v is 1 + z^v + ... + z^((m-1)v). In one variable v = (1,). Several
variables are folded into one, by z_i = x^(stride of axis i), so one division serves every case.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from flint import fmpq, fmpq_poly

from fastsubdiv.algebra.numbers import objects
from fastsubdiv.arrays import Integers, Objects

Direction = tuple[int, ...]
Factors = tuple[Direction, ...]
Shape = tuple[int, ...]
FORWARD: Direction = (1,)


@dataclass(frozen=True, eq=False)
class Symbol:
    """Coefficients with an axis for each variable.

    With `radii` it stands for every symbol that lies within them of `values`, entry by entry,
    and has the same smoothing factors.
    """

    values: Objects
    arity: int
    radii: Objects | None = None

    @property
    def dim(self) -> int:
        return self.values.ndim

    def norm(self) -> fmpq:
        """The norm of one step of the scheme of `values`."""
        return max(coset_sums(np.abs(self.values), self.arity))

    def uncertainty(self) -> fmpq:
        """A bound on the norm of the difference between that step and any other in the set."""
        return fmpq(0) if self.radii is None else max(coset_sums(self.radii, self.arity))

    def obeys_sum_rule(self) -> bool:
        return all(total == 1 for total in coset_sums(self.values, self.arity))

    def has_large_end(self) -> bool:
        """Whether the first or last coefficient is at least 1 in size: so are all its powers."""
        sizes = np.abs(self.values).ravel()
        sizes = sizes[sizes != 0] if self.radii is None else sizes - self.radii.ravel()
        return len(sizes) > 0 and bool(max(sizes[0], sizes[-1]) >= 1)


def coset_sums(values: Objects, arity: int) -> list[fmpq]:
    """The sums over each class of indices modulo the arity."""
    return [
        sum(values[tuple(slice(first, None, arity) for first in coset)].flat, fmpq(0))
        for coset in itertools.product(range(arity), repeat=values.ndim)
    ]


def support_box(support: Integers) -> tuple[slice, ...]:
    """The smallest box that holds the true entries; there must be one."""
    return tuple(slice(int(axis.min()), int(axis.max()) + 1) for axis in np.nonzero(support))


def padded(polynomial: fmpq_poly, length: int) -> Objects:
    """The first `length` coefficients."""
    coefficients = polynomial.coeffs()[:length]
    return objects(coefficients + [fmpq(0)] * (length - len(coefficients)))


class Divisor:
    """A product of smoothing factors, for symbols of one shape."""

    def __init__(self, shape: Shape, arity: int, factors: Factors) -> None:
        self.shape, self.size = shape, math.prod(shape)
        self.quotient_shape = tuple(
            length - (arity - 1) * sum(abs(v[axis]) for v in factors)
            for axis, length in enumerate(shape)
        )
        self.fits = min(self.quotient_shape) > 0
        self.polynomial = fmpq_poly([1])
        strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        for v in set(factors) if self.fits else ():
            start = sum(
                -(arity - 1) * step * stride for step, stride in zip(v, strides) if step < 0
            )
            shift = sum(step * stride for step, stride in zip(v, strides))
            powers = range(start, start + arity * shift, shift)
            factor = fmpq_poly([int(k in powers) for k in range(max(powers) + 1)])
            self.polynomial *= factor ** factors.count(v)
        self.inside = np.zeros(shape, dtype=bool)
        self.inside[tuple(slice(max(length, 0)) for length in self.quotient_shape)] = True

    def split(self, values: Objects) -> tuple[Objects, Objects]:
        """The quotient, and the leftover that is zero exactly for multiples. Both are linear."""
        quotient, remainder = divmod(fmpq_poly(list(values.flat)), self.polynomial)
        degree = self.polynomial.degree()
        if len(self.shape) == 1 and self.fits:
            return padded(quotient, self.size - degree), padded(remainder, degree)
        folded, inside = padded(quotient, self.size), self.inside.ravel()
        stray = folded[: self.size - degree][~inside[: self.size - degree]]
        leftover = np.concatenate([padded(remainder, degree), stray])
        return folded[inside].reshape(self.quotient_shape), leftover

    def divide(self, values: Objects) -> Objects | None:
        """The exact quotient, or `None`."""
        if not self.fits:
            return None
        quotient, leftover = self.split(values)
        return None if any(leftover) else quotient

    def multiply(self, quotient: Objects) -> Objects:
        folded = np.full(self.shape, fmpq(0), dtype=object)
        folded[self.inside] = quotient.ravel()
        product = fmpq_poly(list(folded.flat)) * self.polynomial
        return padded(product, self.size).reshape(self.shape)


def multiplicity(values: Objects, arity: int, direction: Direction, most: int | None = None) -> int:
    """How many times the factor of a direction divides a non-zero symbol, up to `most`."""
    count = 0
    if values.ndim == 1:  # it stays a polynomial throughout, which is ten times as fast
        rest, factor = fmpq_poly(values.tolist()), fmpq_poly([1] * arity)
        while count != most and (count + 1) * (arity - 1) < len(values):
            rest, remainder = divmod(rest, factor)
            if remainder:
                break
            count += 1
        return count
    while count != most:
        quotient = Divisor(values.shape, arity, (direction,)).divide(values)
        if quotient is None:
            break
        values, count = quotient, count + 1
    return count
