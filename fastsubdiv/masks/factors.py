"""The smoothing factors that rounded numbers can be given by a small change in each entry."""

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.directions import candidates
from fastsubdiv.algebra.multiples import Multiples
from fastsubdiv.algebra.numbers import floats, objects
from fastsubdiv.algebra.symbols import Direction, Divisor, Factors, Shape
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.enclosing import DOUBT

FEW = 8  # so many factors in one direction are assumed on the strength of `tol` alone
MOST_ASSUMED = 64


def require_factors(possible: int, wanted: int | None) -> None:
    if wanted is not None and possible < wanted:
        raise MaskError(
            f"the coefficients rule out {option('factors', wanted)}: at their precision they allow "
            f"at most {possible}"
        )


def moment_test(shape: Shape, arity: int, power: int, coset: int = 1) -> Objects:
    """Weights that sum to zero against every univariate symbol with more than `power` factors."""
    signs = {0: -1, coset: 1}
    length = shape[0]
    return objects(
        fmpq(signs.get(i % arity, 0) * (2 * i + 1 - length) ** power) for i in range(length)
    )


def with_one_more(
    values: Objects, arity: int, factors: Factors, v: Direction, radii: Objects, total: fmpq | None
) -> Objects | None:
    """A mask within the radii that has the factors, that of v, and the sum `total` if given."""
    if not _may_vanish(values, arity, len(factors), v, radii):
        return None
    divisor = Divisor(values.shape, arity, (*factors, v))
    return Multiples.of(divisor, total).within(values, radii) if divisor.fits else None


def factors_within(
    values: Objects, arity: int, held: Factors, reach: Objects, noise: fmpq
) -> Factors:
    """Add factors to those held exactly while some multiple stays within reach of the values.

    A long filter with many factors comes within any usual `tol` of one more. So after the first
    few, a factor must be about as near as the earlier ones, or as the data's `noise`.
    """
    factors, total = held, fmpq(arity**values.ndim)
    if values.ndim == 1 and not held:
        factors = candidates(1)  # the sum rule, which was tested in its own way
    for v in candidates(values.ndim):
        while len(factors) < MOST_ASSUMED:
            allowed = reach if factors.count(v) < FEW else np.minimum(reach, DOUBT * noise)
            if not allowed.all():
                break
            near = with_one_more(values, arity, factors, v, allowed, total)
            if near is None:
                break
            factors, noise = (*factors, v), max(noise, np.abs(near - values).max())
    return factors


def _may_vanish(values: Objects, arity: int, count: int, v: Direction, radii: Objects) -> bool:
    """A quick necessary test: one moment, or in several variables one zero of the factor."""
    if values.ndim == 1:
        test = moment_test(values.shape, arity, count)
        return bool(abs(test @ values) <= 2 * (np.abs(test) @ radii))
    direction, angles = np.array(v), np.array([0.7, 1.3, 0.4])[: len(v)]
    angles = angles + direction * (2 * np.pi / arity - angles @ direction) / (direction @ direction)
    terms = floats(values) * np.exp(1j * np.tensordot(angles, np.indices(values.shape), 1))
    return bool(abs(terms.sum()) <= 2 * float(radii.sum()) + 1e-12 * np.abs(terms).sum())
