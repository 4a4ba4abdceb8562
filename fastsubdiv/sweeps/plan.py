"""Divide a whole family by its smoothing factors, once and exactly.

A mask is a linear combination of fixed masks, weighted by the point's features. Division is linear
too, so dividing the fixed masks gives every difference scheme as a small matrix product.
"""

import math
import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.directions import candidates, choose_schemes
from fastsubdiv.algebra.numbers import above, floats, objects
from fastsubdiv.algebra.symbols import Divisor, Factors, Shape, Symbol, coset_sums
from fastsubdiv.algebra.transitions import joint_table
from fastsubdiv.arrays import Floats, Integers, Objects

UNIT = sys.float_info.epsilon / 2


@dataclass(frozen=True, eq=False)
class Plan:
    """The parts of `kernels.layout.Layout` that describe the masks. It is cheap to send."""

    linear: Floats
    weights: Floats
    coefficients: int
    sums: int
    tol: float
    spread: float
    table: Integers
    ends: Integers
    mirror: int
    dim: int

    @property
    def slack(self) -> float:
        """The relative error of a row of `linear` times features that are good to an ulp or two."""
        return (len(self.linear[0]) + 8) * UNIT


def schemes_for(dim: int, order: int, available: Factors) -> tuple[Factors, ...]:
    """The schemes from the factors that a family shares; failing that, from the axes."""
    axes = candidates(dim)[:dim] * (order + 1)
    schemes = choose_schemes(dim, order, available) if dim > 1 else None
    return schemes or choose_schemes(dim, order, axes) or ()


def end_rows(supports: list[Integers]) -> Integers:
    """The places of the first and last coefficient of schemes that are laid end to end."""
    starts = np.cumsum([0] + [support.size for support in supports])
    places = [start + np.flatnonzero(support) for start, support in zip(starts, supports)]
    return np.array([p[end] for p in places if len(p) for end in (0, -1)], dtype=np.int64)


def make_plan(
    masks: Objects, one: Objects, arity: int, schemes: tuple[Factors, ...], tol: float
) -> Plan:
    """`masks[f]` goes with feature f, and `one` is the combination of features that equals 1."""
    count, shape = len(masks), masks.shape[1:]
    sums = np.array([coset_sums(mask, arity) for mask in masks]).T - one
    needed: Counter[tuple[int, ...]] = Counter()
    for factors in schemes:
        needed |= Counter(factors)
    divisor = Divisor(shape, arity, tuple(needed.elements()))
    flat = masks.reshape(count, -1)
    if not divisor.fits:  # every point misses a factor, by a distance of 1
        rows = floats(np.vstack([one * 0, sums, one]))
        table = joint_table([np.ones((1,) * len(shape), dtype=bool)], arity)
        weights = np.abs(rows).max(axis=0) * np.ones((2, 1))
        return Plan(rows, weights, 1, len(sums), tol, 0.0, table, end_rows([]), -1, len(shape))

    divisible = all(divisor.divide(mask) is not None for mask in masks)
    nearest = flat if divisible else projection.project(divisor, flat)
    scale, exact = arity ** (len(schemes[0]) - 1), divisible and not sums.any()
    quotients, supports, spread = [], [], 0.0
    for factors in schemes:
        own = Divisor(shape, arity, factors)
        quotients.append(np.array([own.split(mask)[0] for mask in nearest]) * scale)
        supports.append((quotients[-1] != 0).any(axis=0) | (not exact or len(shape) == 1))
        if not exact:
            box = Symbol(masks[0] * 0, arity, masks[0] * 0 + 1)
            moved = projection.quotient(box, factors, scale)
            spread = max(spread, above(moved.uncertainty()) if moved else math.inf)
    q = np.hstack([quotient.reshape(count, -1) for quotient in quotients]).T
    # In one variable a single factor is the sum rule over again.
    misses = (flat - nearest).T[: 0 if (len(shape), scale) == (1, 1) else None]
    sums, misses = sums[(sums != 0).any(axis=1)], misses[(misses != 0).any(axis=1)]
    sizes = [max(Symbol(quotient[f], arity).norm() for quotient in quotients) for f in range(count)]
    noise = np.abs(floats(np.vstack([sums, misses, one * 0]))).max(axis=0)
    weights = np.array([[above(size) for size in sizes], noise])
    mirror = len(q) - 1 if len(shape) == 1 and (q == q[::-1]).all() else -1
    linear, table = floats(np.vstack([q, sums, misses])), joint_table(supports, arity)
    ends = end_rows(supports)
    return Plan(linear, weights, len(q), len(sums), tol, spread, table, ends, mirror, len(shape))


def entry_plan(
    shape: Shape, arity: int, schemes: tuple[Factors, ...], tol: float, symmetric: bool = False
) -> Plan:
    """The plan whose features are the entries of a mask in floats, and then the number 1.

    Of a `symmetric` mask only the first half of the entries are features.
    """
    size = math.prod(shape)
    units = np.eye(size, dtype=int)
    if symmetric:
        units = np.maximum(units, units[:, ::-1])[: (size + 1) // 2]
    units = np.vstack([units, np.zeros(size, dtype=int)])
    masks = objects(map(fmpq, units.ravel().tolist()), (len(units), *shape))
    one = objects(fmpq(int(f == len(units) - 1)) for f in range(len(units)))
    plan = make_plan(masks, one, arity, schemes, tol)
    # Floats near short fractions stand for them, to within a few units of 1's last place.
    plan.weights[:, -1] += np.array([plan.spread, size]) * 8 * UNIT / plan.slack
    return plan
