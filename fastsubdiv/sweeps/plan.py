"""Divide a whole family by its smoothing factors, once and exactly.

A mask is a linear combination of fixed masks, weighted by the point's features. Division is linear
too, so dividing the fixed masks gives every difference scheme as a small matrix product.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.directions import candidates, choose_schemes
from fastsubdiv.algebra.numbers import above, floats, objects
from fastsubdiv.algebra.symbols import Direction, Divisor, Factors, Shape, Symbol, coset_sums
from fastsubdiv.algebra.transitions import joint_table
from fastsubdiv.arrays import Floats, Integers, Objects
from fastsubdiv.masks.screening import TINY, Features, Screen, make_screen


@dataclass(frozen=True, eq=False)
class Plan:
    """How a point's features give its difference schemes. It is cheap to send.

    `screen` is `None` where the features are the difference schemes themselves.
    """

    linear: Floats  # [coefficient, feature]
    sizes: Floats  # for each feature, the norm of its difference schemes
    spread: float  # how much moving each entry of the mask by 1 can move a difference scheme
    table: Integers
    ends: Integers
    mirror: int
    dim: int
    screen: Screen | None = None
    identity: bytes = b""  # tells this family from others in a stored sweep

    def judge(self, features: Features) -> Floats:
        """Fill in `features.status`, and bound the error in each point's difference schemes."""
        assert self.screen is not None
        radii = self.screen.judge(features)
        with np.errstate(all="ignore"):
            sizes = np.einsum("f,fp->p", self.sizes + TINY, np.abs(features.values))
            drift = np.reshape(features.drift_of(self.sizes[None]), -1)
            return np.asarray(sizes * features.slack + drift + radii * self.spread)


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
    masks: Objects,
    one: Objects,
    arity: int,
    schemes: tuple[Factors, ...],
    tol: float,
    *,
    entries: bool = False,
    rounded: bool = True,
) -> Plan:
    """`masks[f]` goes with feature f, and `one` is the combination of features that equals 1."""
    count, shape = len(masks), masks.shape[1:]
    sums = np.array([coset_sums(mask, arity) for mask in masks]).T - one
    needed: Counter[Direction] = Counter()
    for factors in schemes:
        needed |= Counter(factors)
    every = tuple(needed.elements())
    divisor = Divisor(shape, arity, every)
    screen = make_screen(masks, one, arity, every, tol, entries=entries, rounded=rounded)
    if not divisor.fits:  # the screen lets no point through
        table = joint_table([np.ones((1,) * len(shape), dtype=bool)], arity)
        nothing, identity = np.zeros((1, count)), _identity([one * 0, sums, one], table)
        return Plan(nothing, nothing[0], 0.0, table, end_rows([]), -1, len(shape), screen, identity)

    flat = masks.reshape(count, -1)
    divisible = all(divisor.divide(mask) is not None for mask in masks)
    nearest = flat if divisible else projection.project(divisor, flat)
    scale, exact = arity ** (len(schemes[0]) - 1), divisible and not sums.any()
    quotients, supports, spread = [], [], 0.0
    for factors in schemes:
        own = Divisor(shape, arity, factors)
        quotients.append(np.array([own.split(mask)[0] for mask in nearest]) * scale)
        supports.append((quotients[-1] != 0).any(axis=0) | (not exact or len(shape) == 1))
        box = Symbol(masks[0] * 0, arity, masks[0] * 0 + 1)
        moved = projection.quotient(box, factors, scale, fit=not exact)
        spread = max(spread, above(moved.uncertainty()) if moved else math.inf)
    q = np.hstack([quotient.reshape(count, -1) for quotient in quotients]).T
    sizes = [max(Symbol(quotient[f], arity).norm() for quotient in quotients) for f in range(count)]
    mirror = len(q) - 1 if len(shape) == 1 and (q == q[::-1]).all() else -1
    table = joint_table(supports, arity)
    # In one variable a single factor is the sum rule over again.
    misses = (flat - nearest).T[: 0 if (len(shape), scale) == (1, 1) else None]
    broken = [rows[(rows != 0).any(axis=1)] for rows in (sums, misses)]
    return Plan(
        floats(q),
        np.array([above(size) for size in sizes]),
        spread,
        table,
        end_rows(supports),
        mirror,
        len(shape),
        screen,
        _identity([q, *broken], table),
    )


def _identity(rows: list[Objects], table: Integers) -> bytes:
    """Fingerprints of stored sweeps hash these bytes, so they must never change."""
    return floats(np.vstack(rows)).tobytes() + table.tobytes()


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
    return make_plan(masks, one, arity, schemes, tol, entries=True)
