"""The set that rounded numbers stand for: a centre with the assumed factors, and radii."""

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.multiples import Multiples
from fastsubdiv.algebra.numbers import binary_exponent, objects
from fastsubdiv.algebra.symbols import FORWARD, Divisor, Factors, Symbol, multiplicity
from fastsubdiv.arrays import Objects

DOUBT = 100  # data that misses by more than its digits explain may be this many times worse
_GRID_STEPS = 1024  # the centre is cut to a grid so much finer than the radii, to keep it short


def powers_of_two(radii: Objects) -> Objects:
    """Radii rounded up, which keeps the numbers short. A zero becomes the least of the others."""
    least = min(radius for radius in radii.flat if radius)
    return objects((fmpq(2) ** binary_exponent(r or least) for r in radii.flat), radii.shape)


def enclose(values: Objects, arity: int, factors: Factors, radii: Objects, tol: fmpq) -> Symbol:
    """For values with errors `radii`; wider, if those do not explain what the values miss by."""
    if radii.any():
        radii = powers_of_two(radii)
        near = centre(values, arity, factors, radii)
        if (np.abs(near - values) <= radii).all():
            return Symbol(near, arity, radii * 2)
    divisor = Divisor(values.shape, arity, factors)
    nearest = Multiples.of(divisor, fmpq(arity**values.ndim)).nearest(values)
    distance = np.abs(_obeying(nearest, arity) - values).max()
    radii = powers_of_two(np.maximum(radii, max(distance, min(tol, DOUBT * distance))))
    fine = min(radii.min(), distance or radii.min())
    near = centre(values, arity, factors, np.full(values.shape, fine, dtype=object))
    return Symbol(near, arity, radii + powers_of_two(np.abs(near - values) + fine / _GRID_STEPS))


def centre(values: Objects, arity: int, factors: Factors, radii: Objects) -> Objects:
    """A mask near the values, in short numbers, with just these factors and the sum rule."""
    divisor, whole = Divisor(values.shape, arity, factors), fmpq(arity**values.ndim)
    rest = divisor.split(Multiples.of(divisor, whole).nearest(values, radii))[0]
    total = whole / divisor.polynomial(1)
    grid = fmpq(2) ** binary_exponent(radii.min() * total / (_GRID_STEPS * values.size))
    rest = objects(((value / grid).round() * grid for value in rest.flat), rest.shape)
    rest.flat[int(np.abs(rest).argmax())] += total - rest.sum()
    if rest.ndim == 1 and rest.size > 1 and multiplicity(rest, arity, FORWARD, 1):
        rest[:2] += [grid, -grid]  # a further factor in the centre would count as assumed
    return _obeying(divisor.multiply(rest), arity)


def _obeying(values: Objects, arity: int) -> Objects:
    """Mend the sum rule. This changes nothing unless factors are lacking, in several variables."""
    values = values.copy()
    for coset in np.ndindex(*[arity] * values.ndim):
        part = values[tuple(slice(first, None, arity) for first in coset)]
        if part.size:
            part += (1 - part.sum()) / part.size
    return values
