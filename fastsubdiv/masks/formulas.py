"""The formulas of the named schemes. A tension may be a rational or a polynomial generator."""

import math
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import midpoint, objects, precision
from fastsubdiv.algebra.symbols import Divisor
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError

_HALF, _ZERO, _ONE = fmpq(1, 2), fmpq(0), fmpq(1)
_BOX_DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))


def _mirrored(half: list[Any], middle: list[Any]) -> Objects:
    return objects(half + middle + half[::-1])


def bspline(degree: int, arity: int) -> Objects:
    degree = limits.whole_number(degree, "degree", 0, (limits.COEFFICIENTS - 1) // (arity - 1) - 1)
    return objects((fmpq_poly([1] * arity) ** (degree + 1) / arity**degree).coeffs())


def four_point(w: Any) -> Objects:
    return _mirrored([-w, _ZERO, _HALF + w], [_ONE])


def six_point(w: Any) -> Objects:
    return _mirrored([w, _ZERO, -fmpq(1, 16) - 3 * w, _ZERO, fmpq(9, 16) + 2 * w], [_ONE])


def dual_four_point(w: Any) -> Objects:
    return _mirrored([-5 * w, -7 * w, fmpq(1, 4) + 3 * w, fmpq(3, 4) + 9 * w], [])


def corner_cutting(w: Any) -> Objects:
    return _mirrored([w, 1 - w], [])


def ternary_three_point(b: Any) -> Objects:
    a = b - fmpq(1, 3)
    return _mirrored([a, _ZERO, b, 1 - a - b], [_ONE])


def ternary_four_point(mu: Any) -> Objects:
    outer = [mu / 6 - fmpq(1, 18), -mu / 6 - fmpq(1, 18), _ZERO]
    return _mirrored([*outer, fmpq(7, 18) - mu / 2, fmpq(13, 18) + mu / 2], [_ONE])


def dubuc_deslauriers(points: int, arity: int) -> Objects:
    """The cardinal function of local Lagrange interpolation, sampled at steps of 1/arity."""
    points = limits.whole_number(points, "points", 2, min(256, limits.COEFFICIENTS // arity))
    if points % 2:
        raise MaskError(f"points must be even, not {points}")
    half = []
    for step in range(1 - arity * points // 2, 0):
        x, left = fmpq(step, arity), step // arity
        nodes = range(left - points // 2 + 1, left + points // 2 + 1)
        half.append(math.prod((1 - x / node for node in nodes if node), start=_ONE))
    return _mirrored(half, [_ONE])


def _pseudo_spline(n: int, terms: int, dual: bool) -> Objects:
    """2 σ^n Σ_j C(n - 1 + j, j) δ^j with σ = (1+z)²/4z and δ = 1 - σ; n + ½ in the dual case."""
    n = limits.whole_number(n, "n", 1, 500)
    terms = limits.whole_number(terms, "l", 0, 500)
    delta, z = fmpq_poly([-1, 2, -1]) / 4, fmpq_poly([0, 1])
    series, binomial, power = fmpq_poly([1]), _ONE, fmpq_poly([1])
    for j in range(1, terms + 1):
        binomial *= (n - 1 + j + _HALF * dual) / j
        power *= delta
        series = series * z + binomial * power
    return objects((2 * series * fmpq_poly([_HALF, _HALF]) ** (2 * n + dual)).coeffs())


def pseudo_spline(n: int, l: int) -> Objects:  # noqa: E741
    return _pseudo_spline(n, l, False)


def dual_pseudo_spline(n: int, l: int) -> Objects:  # noqa: E741
    return _pseudo_spline(n, l, True)


def daubechies(moments: int) -> Objects:
    """(1+z)^N times the minimum-phase factor of Σ C(N - 1 + j, j) y^j, y = (2 - z - 1/z)/4.

    The second factor is rounded to 2^-300 or so, and the first is exact.
    """
    moments = limits.whole_number(moments, "the number of vanishing moments", 1, 60)
    with precision(640):
        roots = []
        bezout = fmpz_poly([math.comb(moments - 1 + j, j) for j in range(moments)])
        for y, _ in bezout.complex_roots():
            mean = 1 - 2 * y
            z = mean + (mean - 1).sqrt() * (mean + 1).sqrt()  # the branch outside the circle
            assert abs(z) > 1
            roots.append(z)
        factor = acb_poly.from_roots(roots)
        balls = [(c / factor(acb(1))).real for c in factor.coeffs()]
        assert all(c.rad() < arb(2) ** -320 for c in balls)
    rounded = [fmpq((midpoint(c) * 2**300).round(), 2**300) for c in balls]
    rounded[0] += 1 - sum(rounded)
    return objects((2 * fmpq_poly(rounded) * fmpq_poly([_HALF, _HALF]) ** moments).coeffs())


def box_spline(i: int, j: int, k: int, l: int) -> Objects:  # noqa: E741
    """Multiplicities of the directions (1, 0), (0, 1), (1, 1) and (1, -1)."""
    counts = [limits.whole_number(count, "a multiplicity", 0, 30) for count in (i, j, k, l)]
    if sum(map(bool, counts)) < 2:
        raise MaskError("a box spline needs at least two directions")
    factors = tuple(v for v, count in zip(_BOX_DIRECTIONS, counts) for _ in range(count))
    shape = (1 + i + k + l, 1 + j + k + l)
    return Divisor(shape, 2, factors).multiply(objects([fmpq(4, 2 ** len(factors))], (1, 1)))


def butterfly(w: Any) -> Objects:
    """Each edge takes 1/2 of its ends, 2w of the opposite vertices and -w of the four wings."""
    mask = np.full((7, 7), _ZERO, dtype=object)
    mask[3, 3] = _ONE
    edges = np.array([(1, 0), (0, 1), (-1, -1)])
    for turn in range(3):
        edge, second, third = np.roll(edges, turn, axis=0)
        across = second - third
        stencil = [(edge, _HALF), (across, 2 * w), (across + 2 * edge, -w), (across - 2 * edge, -w)]
        for place, weight in stencil:
            mask[tuple(3 + place)] = mask[tuple(3 - place)] = weight
    return mask


def _by_distance(weights: dict[int, fmpq], reach: int) -> Objects:
    """A mask on the triangular grid with the diagonal (1, 1), by the square of the distance."""
    steps = range(-reach, reach + 1)
    entries = (weights.get(x * x - x * y + y * y, _ZERO) for x in steps for y in steps)
    return objects(entries, (len(steps), len(steps)))


def sqrt3() -> Objects:
    return _by_distance({0: fmpq(2, 3), 1: fmpq(1, 3), 3: fmpq(1, 18)}, 2)


def interpolatory_sqrt3() -> Objects:
    return _by_distance({0: _ONE, 1: fmpq(32, 81), 4: fmpq(-1, 81), 7: fmpq(-2, 81)}, 3)


def quincunx(order: int) -> Objects:
    """The smallest square mask that interpolates the polynomials of lower degree than `order`.

    Along the two diagonals it is a Boolean sum of midpoint rules.
    """
    order = limits.whole_number(order, "order", 2, limits.SUM_RULE_ORDER)
    if order % 2:
        raise MaskError(f"order must be even, not {order}")
    half = order // 2
    rules = [
        np.pad(dubuc_deslauriers(2 * n, 2), order + 1 - 2 * n, constant_values=_ZERO)
        for n in range(1, half + 1)
    ]
    steps = np.diff([rules[0] * 0, *rules], axis=0)
    turned = sum(np.multiply.outer(step, rule) for step, rule in zip(steps, rules[::-1]))
    x, y = np.indices((order + 1, order + 1)) - half
    return np.asarray(np.asarray(turned)[order + x + y, order + x - y] + _ZERO)
