"""A family with functions of its parameters at many points: floats, each with a bound on its error.

A point at which the bounds grow too wide, or leave the range of floats, is `UNSURE`. Its features,
and those of an `UNDEFINED` point, are NaN.
"""

import contextlib
from typing import NamedTuple

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import above, floats
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.masks.calls import Composite
from fastsubdiv.masks.expansion import Expansion
from fastsubdiv.masks.reading import read_parameter
from fastsubdiv.masks.screening import OBEYS, TINY, UNDEFINED, UNIT, UNSURE, Features
from fastsubdiv.text.literals import Precision

LIBRARY_ULPS = 32  # allowed to NumPy's sin, cos, exp, log and sqrt, which aim for 4 at most
_LIBRARY = LIBRARY_ULPS * 2 * UNIT
_PRODUCT_BITS = 300  # no product may pass 2^this, which keeps underflows below `_UNDERFLOW`
_UNDERFLOW = 2.0**-700
_SMALLEST_DIVISOR = 2.0**-300  # below this, one that seems to be zero may only have underflowed
_WORST_DIVISOR = 0.25  # a larger relative error leaves the point undefined
_WORST_ARGUMENT = 2.0**-8  # of sin, cos and exp: with a larger error, too little is left of them
_WORST_CONSTANTS = 2.0**-80  # the error of rounded constants, against a denominator
_MARGIN = 1.01  # covers the rounding of the bounds themselves, and e^x - 1 against x
_OF_DIVISION = 1.5  # more than 1 / (1 - `_WORST_DIVISOR`)
_BLOCK = 1 << 13  # points whose arrays stay in the cache


class _Ball(NamedTuple):
    value: Floats
    error: Floats


class _Quotient(NamedTuple):
    """An `Expansion` in floats. A constant denominator is divided into the rest."""

    powers: Integers
    numerator: Floats  # the sum of its entries, of which an argument has only one
    denominator: Floats | None
    doubt: float
    doubt_degree: int

    @staticmethod
    def of(expansion: Expansion, columns: list[int]) -> "_Quotient":
        powers, below = expansion.powers[:, columns], expansion.denominator
        varies = below[powers.any(axis=1)].any()
        scale = 1 if varies else below.sum()
        return _Quotient(
            powers,
            floats(expansion.masks.reshape(len(powers), -1).sum(axis=1) / scale),
            floats(below) if varies else None,
            above(abs(fmpq(expansion.doubt) / scale)),
            expansion.doubt_degree,
        )

    def key(self) -> tuple[object, ...]:
        below = None if self.denominator is None else self.denominator.tolist()
        return self.powers.tolist(), self.numerator.tolist(), below


class CallFeatures:
    """The features of a `Composite`, for parameters that come in the order of `places`.

    They are its monomials, over the denominator if that varies. `epsilon` is the spacing of the
    parameters' floats.
    """

    def __init__(self, composite: Composite, places: list[int], epsilon: float) -> None:
        self._composite, self._places, self._epsilon = composite, places, epsilon
        columns = [*places, *range(len(places), composite.powers.shape[1])]
        self._whole = _Quotient.of(composite, columns)
        self.powers, self.denominator = self._whole.powers, self._whole.denominator
        self._poles = [(p[:, columns], floats(c / np.abs(c).max())) for p, c in composite.poles]
        self._arguments = [_Quotient.of(call.argument, columns) for call in composite.calls]
        # sin and cos mostly come in pairs. Equal floats give equal bounds.
        keys = [(*a.key(), a.doubt, a.doubt_degree) for a in self._arguments]
        self._first = [keys.index(key) for key in keys]
        tables = [self.powers, *(a.powers for a in self._arguments), *(p for p, _ in self._poles)]
        degree = max(1, *(int(powers.sum(axis=1).max()) for powers in tables))
        self._largest = 2.0 ** (_PRODUCT_BITS / degree)
        scale = abs(composite.denominator.sum()) if self.denominator is None else 1
        self._size = above(np.abs(composite.masks).sum() / scale)

    def identity(self) -> bytes:
        """The calls and the poles. Stored sweeps hash these bytes, so they must never change."""
        calls = [(call.name, *a.key()) for call, a in zip(self._composite.calls, self._arguments)]
        return repr((calls, [(p.tolist(), c.tolist()) for p, c in self._poles])).encode()

    def features(self, values: list[Floats]) -> Features:
        count, terms = len(values[0]), len(self.powers)
        monomials, drift = np.empty((terms, count)), np.empty((terms, count))
        status = np.zeros(count, dtype=np.int8)
        error = np.full(count, TINY) if self._whole.doubt else None
        with np.errstate(all="ignore"):
            for start in range(0, count, _BLOCK):
                part = slice(start, start + _BLOCK)
                block = self._variables([run[part] for run in values], status[part])
                constants = self._fill(block, _Ball(monomials[:, part], drift[:, part]))
                if error is not None:
                    largest = np.abs(monomials[:, part]).max(axis=0)
                    error[part] += 4 * constants * (1 + self._size * largest)
        if status.any():
            monomials[:, status != OBEYS] = np.nan
        slack = (terms + 8) * UNIT
        return Features(
            monomials, slack, self._epsilon, TINY if error is None else error, status, drift
        )

    def _variables(self, parameters: list[Floats], status: Integers) -> "_Block":
        block = _Block(status, self._largest)
        for run in parameters:  # each may be an ulp from the number that was meant
            block.append(run, np.abs(run) * self._epsilon + TINY)
        arguments: list[_Ball] = []
        for index, (call, first) in enumerate(zip(self._composite.calls, self._first)):
            x = arguments[first] if first < index else block.quotient(self._arguments[index])
            arguments.append(x)
            if call.name in ("sqrt", "log"):
                self._tell_signs(block, x, len(parameters) + index)
            block.append(*block.function(call.name, x))
        return block

    def _tell_signs(self, block: "_Block", x: _Ball, place: int) -> None:
        """Where floats cannot, as for √(1 - w²) at w = 1: exactly, once for each such w."""
        points = np.flatnonzero((np.abs(x.value) <= x.error) & (block.status == OBEYS))
        if not len(points):
            return
        sources = self._composite.sources(place)
        runs = [
            block.values[self._places.index(parameter)][points] * (parameter in sources)
            for parameter in range(len(self._places))
        ]
        distinct, group = np.unique(np.column_stack(runs), axis=0, return_inverse=True)
        found = np.full(len(distinct), UNDEFINED, dtype=np.int8)
        for row, point in enumerate(distinct.tolist()):
            with contextlib.suppress(MaskError, LimitError):
                self._composite.variables([read_parameter(v, Precision()) for v in point], sources)
                found[row] = OBEYS
        block.status[points] = found[group.ravel()]

    def _fill(self, block: "_Block", features: _Ball) -> Floats | float:
        """Returns the error of the rounded constants, against the denominator."""
        for powers, coefficients in self._poles:
            block.check_divisor(_sum(coefficients, block.monomials(powers)))
        monomials, errors = block.monomials(self.powers)
        size: Floats | float = 1.0
        if self.denominator is not None:
            below = _sum(self.denominator, _Ball(monomials, errors))
            block.check_divisor(below)
            size = np.abs(below.value)
            monomials /= below.value
            errors += np.abs(monomials) * below.error + _UNDERFLOW
            errors *= _OF_DIVISION / size
        features.value[:] = monomials
        np.add(errors, _UNDERFLOW, out=features.error)
        return block.constants(self._whole, size)


def _sum(coefficients: Floats, monomials: _Ball) -> _Ball:
    """Term by term, so that no sum depends on how the points are grouped."""
    value, error = np.zeros(monomials.value.shape[1]), np.full(monomials.value.shape[1], _UNDERFLOW)
    for term in np.flatnonzero(coefficients):
        value += coefficients[term] * monomials.value[term]
        error += abs(coefficients[term]) * monomials.error[term]
    error += np.abs(coefficients).sum() * _UNDERFLOW
    return _Ball(value, error)


class _Block:
    """The variables at some points, with `bounds` on the size of their true values."""

    def __init__(self, status: Integers, largest: float) -> None:
        self.status, self._largest = status, largest
        self.values: list[Floats] = []
        self.bounds: list[Floats] = []

    def _unless(self, holds: Integers, status: int) -> None:
        """The first mark stays, since all that follows it is meaningless."""
        if not holds.all():
            self.status[~holds & (self.status == OBEYS)] = status

    def append(self, value: Floats, error: Floats) -> None:
        self.values.append(value)
        self.bounds.append(np.abs(value) + error)
        self._unless(self.bounds[-1] < self._largest, UNSURE)

    def monomials(self, powers: Integers) -> _Ball:
        """Their errors leave out underflow, but cover the rounding of a weighted sum of them."""
        values, errors = np.ones((2, len(powers), len(self.status)))
        for value, bound, row in zip(values, errors, powers):
            for variable in np.repeat(np.arange(len(row)), row):
                value *= self.values[variable]
                bound *= self.bounds[variable]
        errors *= 1 + 2 * UNIT * (len(powers) + 3 * int(powers.sum(axis=1).max()) + 4)
        errors -= np.abs(values)
        errors *= _MARGIN
        return _Ball(values, errors)

    def check_divisor(self, x: _Ball) -> None:
        size = np.abs(x.value)
        self._unless(size + x.error > _SMALLEST_DIVISOR, UNSURE)
        self._unless(x.error < _WORST_DIVISOR * size, UNDEFINED)

    def constants(self, quotient: _Quotient, denominator: Floats | float) -> Floats | float:
        """What the rounded constants in a quotient may add to it, against its denominator."""
        if not quotient.doubt:
            return 0.0
        largest = np.max(self.bounds, axis=0, initial=1.0)
        relative: Floats = quotient.doubt * largest**quotient.doubt_degree / denominator
        self._unless(relative < _WORST_CONSTANTS, UNSURE)
        return relative

    def quotient(self, quotient: _Quotient) -> _Ball:
        monomials = self.monomials(quotient.powers)
        value, error = _sum(quotient.numerator, monomials)
        size: Floats | float = 1.0
        if quotient.denominator is not None:
            below = _sum(quotient.denominator, monomials)
            self.check_divisor(below)
            value, size = value / below.value, np.abs(below.value)
            error = (error + np.abs(value) * below.error) * _OF_DIVISION / size + _UNDERFLOW
        if quotient.doubt:
            error += 4 * self.constants(quotient, size) * (1 + np.abs(value))
        return _Ball(value, error)

    def function(self, name: str, x: _Ball) -> _Ball:
        """By bounds on the slope. Arguments that may be zero are known to be in the domain."""
        if name in ("sqrt", "log"):
            self._unless(~(x.value + x.error < 0), UNDEFINED)
        else:
            self._unless(x.error < _WORST_ARGUMENT, UNSURE)
        if name == "sqrt":
            value = np.sqrt(np.maximum(x.value, 0.0))
            moved = x.error / np.maximum(value, np.sqrt(x.error))
        elif name == "log":
            self._unless(x.value > 2 * x.error, UNSURE)
            value, moved = np.log(x.value), x.error / (x.value - x.error)
        elif name == "exp":
            value = np.exp(x.value)
            moved = value * x.error
        else:
            value, moved = np.sin(x.value) if name == "sin" else np.cos(x.value), x.error
        return _Ball(value, _MARGIN * moved + _LIBRARY * np.abs(value) + _UNDERFLOW)
