"""Decimals as a table prints them: each stands for every number that rounds to it."""

import math

import numpy as np
from flint import arb, fmpq

from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.directions import candidates, find_factors
from fastsubdiv.algebra.multiples import Multiples
from fastsubdiv.algebra.numbers import (
    binary_exponent,
    midpoint,
    nearest,
    objects,
    precision,
    rational,
)
from fastsubdiv.algebra.symbols import Divisor, Factors, Symbol, coset_sums, support_box
from fastsubdiv.arrays import Objects
from fastsubdiv.masks.enclosing import centre
from fastsubdiv.masks.factors import MOST_ASSUMED, require_factors, with_one_more
from fastsubdiv.masks.reading import Reading, read_again
from fastsubdiv.text.arithmetic import WORKING_BITS
from fastsubdiv.text.literals import Precision

ROOT_WINDOW = (
    0.02  # a sum further than this from a root is not taken for it, however few the digits
)
NOTED_PLACES = 3  # shorter decimals, such as 0.25, are no printed figures
_EXACT_ENTRY = fmpq(1, 2**24)  # the radius of a whole number among decimals, against theirs
_RADIUS_BITS = 6  # kept of each radius: fewer would widen the set, more lengthen the proofs
_EVIDENCE = 8  # the next factor must be ruled out this many times over for the last to be believed


def roots(arity: int, dim: int) -> set[int]:
    """The squares of the sums that orthonormal filters have."""
    return {2, arity**dim}


def float_digits(epsilon: float) -> int:
    """The most digits that floats of this spacing may have, to be taken for a table's."""
    return int(-math.log10(epsilon)) - 1


def half_units(reading: Reading) -> Objects | None:
    """For each entry, how far the numbers that round to it reach. `None` if there is no decimal."""
    if reading.source is None or not (digits := reading.digits()).places:
        return None
    if reading.precision.epsilon and digits.digits > float_digits(reading.precision.epsilon):
        return None  # floats that use all their digits were computed, not printed
    with precision(WORKING_BITS):
        balls = read_again(reading, digits)
    if balls.shape != reading.values.shape:
        return None
    halves = (
        midpoint(arb(ball).rad()) if isinstance(ball, arb) else fmpq(0) for ball in balls.flat
    )
    result = objects(halves, balls.shape)
    if reading.precision.epsilon:  # floats cannot tell 1 from 1.0000, but interpolation is exact
        dilation = reading.dilation or Dilation.scalar(reading.arity, result.ndim)
        cosets = dilation.cosets(grid_points(result.shape)).reshape(result.shape)
        for part in (cosets == e for e in range(dilation.count)):
            if [value for value in reading.values[part] if value] == [1]:
                result[part] = fmpq(0)
    return result if result.any() else None


def finest(halves: Objects) -> fmpq:
    """The half unit of the most precise entry. Irrational ones are left out."""
    return min(half for half in halves.flat if half > halves.max() / 2**128)


def sums_to_a_root(reading: Reading) -> bool:
    """Whether decimals sum to √2 or to the root of the arity, as far as their digits tell."""
    total = abs(reading.values.sum())
    squares = roots(reading.arity, reading.values.ndim)
    near = [root for root in squares if abs(nearest(total) - math.sqrt(root)) <= ROOT_WINDOW]
    if not near or reading.source is None or reading.digits().places < 2:
        return False
    if total * total == near[0] and len(set(coset_sums(reading.values, reading.arity))) == 1:
        return False  # the root of 4 is rational, and these digits obey the sum rule
    halves = half_units(reading)
    return halves is not None and _known_sum(total, 2 * halves.sum(), near) is not None


def _known_sum(total: fmpq, slack: fmpq, squares: list[int]) -> fmpq | None:
    with precision(WORKING_BITS):
        sums = [midpoint(arb(square).sqrt()) for square in squares]
    best = min(sums, key=lambda root: abs(root - abs(total)))
    if abs(best - abs(total)) > min(slack, fmpq(*ROOT_WINDOW.as_integer_ratio())):
        return None
    return best if total > 0 else -best


def enclose_digits(
    given: Objects, halves: Objects, arity: int, normalize: bool, wanted: int | None
) -> Symbol | None:
    """The masks that round to the given one, with the factors that its digits bear out.

    It is `None` if none of those masks obeys the sum rule.
    """
    box = support_box((given != 0) | (halves != 0))
    given, halves, whole = given[box], halves[box], fmpq(arity**given.ndim)
    true_sum: fmpq | None = whole
    if normalize:
        true_sum = _known_sum(given.sum(), halves.sum(), sorted(roots(arity, given.ndim)))
    if true_sum is None and abs(given.sum()) <= 2 * halves.sum():
        return None
    scale = whole / (given.sum() if true_sum is None else true_sum)
    values, radii = given * scale, halves * abs(scale)
    radii = np.maximum(radii, finest(radii) * _EXACT_ENTRY)
    total = None if true_sum is None else whole
    misses = np.array(coset_sums(values, arity)) - 1
    if total is not None and (np.abs(misses) > np.array(coset_sums(radii, arity))).any():
        require_factors(0, wanted)
        return None
    factors = _possible_factors(values, radii, arity, total, wanted)
    if values.ndim == 1:
        require_factors(len(factors), wanted)
        if not factors:
            return None
        if wanted is None:
            factors = _borne_out(values, radii, arity, factors, total)
    if total is None:  # the true sum is as uncertain as the entries together
        radii = radii + (np.abs(values) + radii) * radii.sum() / (whole - radii.sum())
    radii = _rounded_up(radii)
    near = centre(values, arity, factors, radii)
    return Symbol(near, arity, _rounded_up(radii + np.abs(near - values)))


def narrowed(symbol: Symbol, reading: Reading, box: tuple[slice, ...], tol: fmpq) -> Symbol:
    """For a set that `tol` defines: the part within the decimals' last digits, if there is one."""
    values, arity, epsilon = reading.values[box], symbol.arity, reading.precision.epsilon
    if epsilon and max(abs(x - 1) for x in coset_sums(values, arity)) > rational(epsilon) * 4:
        return symbol  # floats that miss the sum rule have no digits to go by
    halves = half_units(reading)
    if halves is None or not symbol.obeys_sum_rule() or halves.max() > tol:
        return symbol
    radii = np.minimum(2 * halves[box], tol)  # a table may have cut its digits off
    radii = _rounded_up(np.maximum(radii, finest(halves) * _EXACT_ENTRY))
    factors = find_factors([symbol.values], arity, MOST_ASSUMED)
    multiples = Multiples.of(Divisor(values.shape, arity, factors), fmpq(arity**values.ndim))
    if multiples.within(values, radii) is None:
        return symbol
    near = centre(values, arity, factors, radii)
    radii = _rounded_up(radii + np.abs(near - values))
    narrower = symbol.radii is not None and radii.max() <= symbol.radii.max()
    return Symbol(near, arity, radii) if narrower or not epsilon else symbol


def _possible_factors(
    values: Objects, radii: Objects, arity: int, total: fmpq | None, wanted: int | None
) -> Factors:
    factors: Factors = ()
    for v in candidates(values.ndim):
        while len(factors) < (wanted or MOST_ASSUMED):
            if with_one_more(values, arity, factors, v, radii, total) is None:
                break
            factors = (*factors, v)
    return factors


def _borne_out(
    values: Objects, radii: Objects, arity: int, factors: Factors, total: fmpq | None
) -> Factors:
    """Drop the factors that may fit by chance.

    In a long filter each further factor needs a change a few times as large as the one before, so
    the first false ones can hide in the last digit. True ones end at a step.
    """

    def distance(count: int) -> fmpq | None:
        divisor = Divisor(values.shape, arity, factors[:1] * count)
        if not divisor.fits:
            return None
        return np.abs((Multiples.of(divisor, total).nearest(values, radii) - values) / radii).max()

    count = len(factors)
    beyond = distance(count + 1)
    if beyond is None or beyond >= _EVIDENCE:
        return factors
    held = len(find_factors([values], arity, count))
    return factors[: max(count - 2, held, 1)]


def _rounded_up(radii: Objects) -> Objects:
    def up(radius: fmpq) -> fmpq:
        step = fmpq(2) ** (binary_exponent(radius) - _RADIUS_BITS)
        return (radius / step).ceil() * step

    return objects(map(up, radii.flat), radii.shape)


def hides_factors(symbol: Symbol, given: Objects, digits: Precision) -> bool:
    """Whether exact decimals lie within their last digit of a mask with more factors."""
    if digits.places < NOTED_PLACES:
        return False
    values, arity, given = symbol.values, symbol.arity, given[support_box(given != 0)]
    unit = fmpq(1, 10**digits.places) * np.abs(values).max() / np.abs(given).max()
    radii = objects((unit * _EXACT_ENTRY if v.q == 1 else unit for v in given.flat), given.shape)
    held, total = find_factors([values], arity, MOST_ASSUMED), fmpq(arity**values.ndim)
    return len(held) < MOST_ASSUMED and any(
        with_one_more(values, arity, held, v, radii, total) is not None
        for v in candidates(values.ndim)
    )
