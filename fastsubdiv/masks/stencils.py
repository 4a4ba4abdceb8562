"""Stencils, one refinement rule a row, interleaved into a mask.

A stencil does not say where it is applied. Every alignment has the first smoothing factor, and the
second needs the centres of mass of all stencils at one index of the mask. So at most one alignment
has two factors, and without it they all tie.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Number

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest, objects, rational, show
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import LimitError, MaskError, option
from fastsubdiv.masks import printed
from fastsubdiv.masks.keywords import Options
from fastsubdiv.masks.meaning import float_noise
from fastsubdiv.masks.reading import Reading, as_sequence, laid_out, read
from fastsubdiv.text.expressions import parse_rows
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.notation import EXAMPLE
from fastsubdiv.text.rule_notation import are_rules

_SAME_SUM = fmpq(1, 20)  # sums nearer than this may be rounded, and the sum rule will judge them
_ROUNDED_HALF = 0.01  # a centre this near to a midpoint is placed as the midpoint is
_LARGEST_MISS = fmpq(1, 4)  # digits that allow a centre to be further off do not tell its place


def read_stencils(rows: object, arity: int, options: Options) -> Reading:
    """The mask, with the first row as the rule for the new points next to the old ones."""
    flat, lengths = _flat_reading(rows)
    count = len(lengths)
    if count < 2:
        raise MaskError(
            "a scheme has at least two stencils: give one a row, as in '3/4 1/4; 1/4 3/4'"
        )
    limits.at_most(count, limits.ARITY, "the number of stencils")
    if arity not in (2, count):
        raise MaskError(f"there are {count} stencils, which contradicts {option('arity', arity)}")
    cuts = np.cumsum(lengths)[:-1]
    stencils = np.split(flat.values, cuts)
    _check_sums(stencils)
    starts = _alignment(stencils, np.split(_errors(flat, options), cuts))
    indices = [start - count * k for start, n in zip(starts, lengths) for k in range(n)]
    first = min(indices)
    limits.at_most(max(indices) - first + 1, limits.COEFFICIENTS, "the number of coefficients")
    places = tuple(index - first for index in indices)
    values = laid_out(flat.values, places)
    return replace(flat, values=values, arity=count, offset=(first,), places=places)


def _flat_reading(rows: object) -> tuple[Reading, list[int]]:
    """All entries in one line, and how many each row has."""
    precision = Precision()
    if isinstance(rows, str):
        if are_rules(rows):
            raise MaskError("these are refinement rules, not stencils: give them as a mask")
        table = parse_rows(rows, precision)
        return _joined(table, precision, rows)
    parts: list[Reading] = []
    size = 0
    for number, row in enumerate(as_sequence(rows), 1):
        limits.at_most(number, limits.ARITY, "the number of stencils")
        try:
            part = read([row] if isinstance(row, Number) else row, 2, precision)
            if part.values.ndim > 1 or part.offset or part.name:
                raise MaskError("it is not one row of numbers")
        except (MaskError, LimitError) as error:
            raise type(error)(f"stencil {number}: {error}") from None
        parts.append(part)
        size += part.values.size
        limits.at_most(size, limits.COEFFICIENTS, "the number of coefficients")
    return _joined([part.values for part in parts], precision, tuple(part.source for part in parts))


def _joined(rows: list[Objects], precision: Precision, source: object) -> tuple[Reading, list[int]]:
    values = objects(itertools.chain(*rows))
    # With arity 1, no entry passes for an interpolatory rule before it is in its place.
    reading = Reading(values, precision, 1, source=source, places=tuple(range(len(values))))
    return reading, [len(row) for row in rows]


def _check_sums(stencils: Sequence[Objects]) -> None:
    sums = [stencil.sum() for stencil in stencils]
    if not all(sums) or any(abs(total - sums[0]) > abs(sums[0]) * _SAME_SUM for total in sums):
        shown = ", ".join(show(total, total.q < 10**4) for total in sums[:8])
        raise MaskError(
            f"the stencils sum to {shown}, and each must sum to 1: "
            "is an entry or a denominator lost?"
        )


def _errors(flat: Reading, options: Options) -> Objects:
    """How far each entry may be from the one that is meant."""
    sizes, precision = np.abs(flat.values), flat.precision
    noise = rational(float_noise(precision.epsilon, sizes.size))
    errors: Objects = sizes * noise + rational(options.tol) + 2 * precision.error
    told = options.rounded or options.factors is not None
    if told or flat.digits().places >= printed.NOTED_PLACES:
        halves = printed.half_units(flat)
        errors = errors if halves is None else errors + halves
    return errors


def _alignment(stencils: Sequence[Objects], errors: Sequence[Objects]) -> list[int]:
    """The index in the mask of each stencil's first entry. The others follow downward."""
    arity = len(stencils)
    if all(np.count_nonzero(stencil) == 1 for stencil in stencils):  # each copies the same point
        return [e + arity * int(np.flatnonzero(row)[0]) for e, row in enumerate(stencils)]
    centres, doubts = [], []
    for stencil, error in zip(stencils, errors):
        places = objects(map(fmpq, range(len(stencil))))
        centre = (places @ stencil) / stencil.sum()
        centres.append(arity * centre)
        doubts.append(arity * (np.abs(places - centre) @ error) / abs(stencil.sum()))
    limits.at_most(max(map(abs, centres)), limits.COEFFICIENTS, "the centre of a stencil")
    origin = arity * math.ceil(nearest(centres[0]) / arity - 0.5 - _ROUNDED_HALF)
    starts = []
    for centre, doubt in zip(centres, doubts):
        apart = centre - centres[0]
        steps = round(nearest(apart))
        if abs(apart - steps) > min(doubt + doubts[0], _LARGEST_MISS):
            raise _tie()
        starts.append(origin + steps)
    if len({start % arity for start in starts}) < arity:
        raise _tie()
    return starts


def _tie() -> MaskError:
    return MaskError(
        "these stencils can be aligned in several ways, which give different schemes with one "
        f"smoothing factor each: write the refinement rules, as in {EXAMPLE}, or pass "
        f"{option('rounded')} if the decimals are rounded"
    )
