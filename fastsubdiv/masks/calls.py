"""A family with functions of its parameters, at one point: exactly if it can be, else in balls."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from flint import arb, fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import ball, objects, precision
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.masks.expansion import IMPRECISE_POINT, UNDEFINED, Expansion, tabulated
from fastsubdiv.text import arithmetic
from fastsubdiv.text.arithmetic import TRUSTED_BITS, WORKING_BITS, centre_of, sum_doubt

Number: TypeAlias = fmpq | arb
AnyExpansion = TypeVar("AnyExpansion", bound=Expansion)
_OUTSIDE = {
    "sqrt": "the family is undefined at this point: it takes the root of a negative number",
    "log": "the family is undefined at this point: it takes the logarithm of no positive number",
}
# By Lindemann's theorem, no other rational argument gives a rational value.
_RATIONAL_AT = {"sin": (0, 0), "cos": (0, 1), "exp": (0, 1), "log": (1, 0)}


class Call(NamedTuple):
    """`argument` has one entry, in the parameters and the calls before this one."""

    name: str
    argument: Expansion


@dataclass(frozen=True, eq=False)
class Composite(Expansion):
    """An expansion whose variables are the parameters, and then the values of `calls`.

    It knows no identity among them, such as sin² + cos² = 1. It always counts as `irrational`.
    """

    calls: tuple[Call, ...] = ()

    @property
    def count(self) -> int:
        """Of the parameters."""
        return int(self.powers.shape[1]) - len(self.calls)

    def at(self, point: Objects, errors: Objects | fmpq) -> tuple[Objects, fmpq]:
        """The error is zero only if the mask is exact."""
        with precision(WORKING_BITS):
            given = zip(point, np.broadcast_to(errors, point.shape))
            values = self.variables([ball(x, error) if error else x for x, error in given])
            for powers, terms in self.poles:  # their constants were rounded with no record of it
                parts = _monomials(powers, values) * terms
                noise = arb(0, 1) * np.abs(parts).sum() / 2**TRUSTED_BITS if self.doubt else 0
                _check_divisor(parts.sum() + noise)
            entries = _evaluate(self, values)
            written = (self.masks != 0).any(axis=0)
            centres, radii = zip(*map(_rounded, entries.flat, written.flat))
        return objects(centres, entries.shape), max(radii)

    def variables(self, point: Sequence[Number], only: Collection[int] | None = None) -> Objects:
        """The parameters and the calls, or `only` those at some places with zeros for the rest."""
        values = objects([*point, *[fmpq(0)] * len(self.calls)])
        with precision(WORKING_BITS):
            for place, (name, argument) in enumerate(self.calls, self.count):
                if only is None or place in only:
                    values[place] = _apply(name, _evaluate(argument, values)[0])
        return values

    def sources(self, place: int) -> set[int]:
        """The places of a variable and of all that it depends on."""
        found = {place}
        for later in range(place, self.count - 1, -1):
            if later in found:
                argument = self.calls[later - self.count].argument
                found.update(np.flatnonzero(argument.powers.any(axis=0)).tolist())
                if argument.doubt and argument.doubt_degree:  # that grows with every variable
                    found.update(range(later))
        return found

    def fixed(self, places: Sequence[int], point: Objects, errors: Objects) -> Expansion:
        """Calls whose values become rational go. Without any, it is a plain expansion again."""
        left = self
        for index in np.argsort(places)[::-1]:
            left = left._with(places[index], point[index], errors[index])
        index = 0
        while index < len(left.calls):
            if (value := _rational_constant(left.calls[index])) is None:
                index += 1
            else:
                others = left.calls[:index] + left.calls[index + 1 :]
                left = replace(left, calls=others)._with(left.count + index, value, fmpq(0))
        if left.calls:
            return left.trimmed()
        return replace(Expansion(*_fields(left)), irrational=bool(left.doubt)).trimmed()

    def _with(self, place: int, value: fmpq, error: fmpq) -> "Composite":
        def substituted(expansion: AnyExpansion) -> AnyExpansion:
            used = any(
                rows[:, place].any()
                for rows in (expansion.powers, *(p for p, _ in expansion.poles))
            )
            return expansion.substituted([place], objects([value]), error * int(used))

        calls = tuple(Call(name, substituted(argument)) for name, argument in self.calls)
        return replace(substituted(self), calls=calls)


def with_calls(expansion: Expansion, parsed: Sequence[arithmetic.Call]) -> Expansion:
    """The last variables of the expansion stand for the calls, if there are any."""
    if not parsed:
        return expansion
    calls = []
    for name, (top, bottom, top_doubt, bottom_doubt), _ in parsed:
        doubt = sum_doubt(top_doubt, bottom_doubt)
        argument = tabulated(objects([top]), bottom, doubt, expansion.powers.shape[1])
        largest = max(np.abs(argument.masks).max(), np.abs(argument.denominator).max())
        limits.at_most(largest, limits.MAGNITUDE, f"a number in the argument of {name}")
        calls.append(Call(name, argument))
    terms = sum(len(call.argument.powers) for call in calls)
    limits.at_most(terms, limits.FAMILY_TERMS, "the number of terms in the arguments")
    return replace(Composite(*_fields(expansion)), irrational=True, calls=tuple(calls))


def _fields(expansion: Expansion) -> list[Any]:
    return [getattr(expansion, field.name) for field in fields(Expansion)]


def _monomials(powers: Integers, values: Objects) -> Objects:
    """By products, since FLINT's power of a ball around zero is not finite."""
    return objects(math.prod(np.repeat(values, row), start=fmpq(1)) for row in powers)


def _evaluate(expansion: Expansion, values: Objects) -> Objects:
    """Its entries: rationals if all that they depend on is rational, else balls."""
    monomials = _monomials(expansion.powers, values)
    tops, below = np.tensordot(monomials, expansion.masks, 1), monomials @ expansion.denominator
    if expansion.doubt:
        size = max(arb(1), *(abs(arb(value)).upper() for value in values))
        doubt = arb(0, 1) * expansion.doubt * size**expansion.doubt_degree
        tops, below = objects((top + doubt for top in tops.flat), tops.shape), below + doubt
    _check_divisor(below)
    return objects((top / below for top in tops.flat), tops.shape)


def _check_divisor(value: Number) -> None:
    if value == 0:
        raise MaskError(UNDEFINED)
    if not value != 0:  # a ball may be neither
        raise MaskError(f"{UNDEFINED}, or too near zero to tell")


def _rounded(value: Number, written: bool) -> tuple[fmpq, fmpq]:
    if isinstance(value, fmpq):
        return value, fmpq(0)
    limits.at_most(abs(value), limits.MAGNITUDE, "an entry")
    if not value.rad() < limits.MAGNITUDE:
        raise MaskError(IMPRECISE_POINT)
    centre, error = centre_of(value)
    if written and not centre:  # a zero would be cut off the end of a mask
        return error, 2 * error
    return centre, error


def _rational_value(name: str, x: Number) -> fmpq | None:
    """The function's value, if it is known to be rational. Outside its domain, an error."""
    if name in _OUTSIDE and (x < 0 or (name == "log" and x == 0)):
        raise MaskError(_OUTSIDE[name])
    if name != "sqrt":
        argument, value = _RATIONAL_AT[name]
        return fmpq(value) if x == argument else None
    if isinstance(x, arb):
        return fmpq(0) if x == 0 else None
    root = fmpq(x.p.isqrt(), x.q.isqrt())
    return root if root * root == x else None


def _rational_constant(call: Call) -> fmpq | None:
    argument = call.argument
    varying = argument.powers.any(axis=1)
    if argument.doubt or argument.masks[varying].any() or argument.denominator[varying].any():
        return None
    return _rational_value(call.name, argument.masks.sum() / argument.denominator.sum())


def _apply(name: str, x: Number) -> Number:
    if (exact := _rational_value(name, x)) is not None:
        return exact
    if name in _OUTSIDE and not x > 0:
        raise MaskError(
            f"{IMPRECISE_POINT}: the argument of {name} is too near zero to tell its sign"
        )
    value = getattr(arb(x), name)()
    if name == "exp" and not value < limits.MAGNITUDE:
        raise LimitError(f"a value of exp is past the limit of {limits.MAGNITUDE:.0e}")
    return value
