"""Anything that stands for a mask, as exact numbers with a record of their precision."""

import contextlib
import itertools
import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpz
from numpy.typing import DTypeLike

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import ball, objects, rational
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks import catalog, wavelets
from fastsubdiv.masks.spelling import spelled_fraction
from fastsubdiv.text.expressions import nested_array, parse, parse_number, parse_rows
from fastsubdiv.text.literals import Precision, read_literal
from fastsubdiv.text.rule_notation import are_rules
from fastsubdiv.text.rules import parse_rules

_SYMPY_DIGITS = 110  # more than the bits to which irrational entries are claimed


@dataclass
class Reading:
    """`source` is the text or nested list that was read, if it can be read again for its digits.

    Stencils have `places`, the index in `values` of each entry of their source, which is text or
    a tuple with the source of each row.
    """

    values: Objects
    precision: Precision
    arity: int
    offset: tuple[int, ...] | None = None
    name: str | None = None
    normalize: bool = False
    source: Any = None
    derived: bool = False  # computed exactly from floats, so the entries are no floats themselves
    places: tuple[int, ...] = ()
    remark: str = ""  # what an answer should say of how the input was taken
    dilation: Dilation | None = None  # unless it is `arity` times the identity

    def digits(self) -> Precision:
        """The places and digits of the decimals, with each float as the shortest that gives it."""
        if not self.precision.epsilon or isinstance(self.source, str | None):
            return self.precision
        digits = replace(self.precision, roots={})
        for source in self.source if isinstance(self.source, tuple) else [self.source]:
            for item in np.array(source, dtype=object).flat:
                if isinstance(item, float | np.floating) and item != int(item):
                    read_literal(str(abs(item)), digits)
        return digits


def read_again(reading: Reading, digits: Precision) -> Objects:
    """The entries as balls that hold every number which rounds to their decimals."""
    precision = Precision(table_places=digits.places)
    if reading.places:
        if isinstance(reading.source, str):
            rows = parse_rows(reading.source, precision)
        else:
            rows = [
                read_again(replace(reading, source=s, places=()), digits) for s in reading.source
            ]
        return laid_out(np.concatenate(rows), reading.places)
    if isinstance(reading.source, str):
        return _read_text(reading.source, precision, reading.arity, reading.values.ndim).values

    def entry(item: Any, _: str) -> fmpq | arb:
        if not isinstance(item, float | np.floating):
            return read_number(item, precision)
        # A float forgets its trailing zeros, so it has the places or the digits of the longest.
        size = math.floor(math.log10(abs(float(item)))) + 1 if item else -digits.places
        places = min(digits.places, digits.digits - size)
        return ball(rational(item), fmpq(10) ** -places / 2)

    return nested_array(reading.source, entry, reading.values.ndim)


def laid_out(entries: Objects, places: tuple[int, ...]) -> Objects:
    """Each entry at its place, with zeros between them."""
    values = np.full(max(places) + 1, fmpq(0), dtype=object)
    values[list(places)] = entries
    return values


def read_number(item: Any, precision: Precision) -> fmpq:
    """One coefficient of any supported type."""
    if isinstance(item, fmpq | fmpz):
        return fmpq(item)
    if isinstance(item, str | Decimal):
        return parse_number(str(item), precision)
    if isinstance(item, bool | np.bool_):
        raise MaskError(f"{item} is not a number")
    if isinstance(item, float | np.floating):
        if not math.isfinite(item):
            raise MaskError(f"{item} is not a finite number")
        precision.epsilon = max(precision.epsilon, epsilon_of(type(item)))
        return rational(item)
    if isinstance(item, numbers.Rational):
        top, bottom = int(item.numerator), int(item.denominator)
        bits = max(top.bit_length(), bottom.bit_length())
        limits.at_most(bits * 0.3, limits.DIGITS, "the number of digits")
        return fmpq(top, bottom)
    if isinstance(item, complex | np.complexfloating):
        raise MaskError(f"{item} is complex; coefficients must be real")
    if getattr(item, "is_number", False) is True:  # SymPy
        if not item.is_real:
            raise MaskError(f"{quote(str(item))} is not a finite real number")
        if any(atom.is_Float for atom in item.atoms()):
            return read_number(float(item), precision)
        return _read_sympy(item, precision)
    if hasattr(item, "free_symbols"):
        raise MaskError(f"{quote(str(item))} is not a number")
    raise MaskError(f"{quote(item)} is not a number")


def read_parameter(item: Any, precision: Precision) -> fmpq:
    """A parameter's value. A float that spells a short fraction is that fraction."""
    before = precision.epsilon
    value = read_number(item, precision)
    if isinstance(item, float | np.floating):
        precision.from_floats = True
        if (spelled := spelled_fraction(value, epsilon_of(type(item)))) is not None:
            precision.epsilon, value = before, spelled
    return value


def epsilon_of(kind: DTypeLike) -> float:
    """The relative spacing of a type's numbers once they are doubles; 0 for integers."""
    if np.dtype(kind).kind != "f":
        return 0.0
    return max(float(np.spacing(np.ones((), kind))), sys.float_info.epsilon)


def _read_sympy(item: Any, precision: Precision) -> fmpq:
    with contextlib.suppress(MaskError):
        return parse_number(str(item), precision)
    value = parse_number(str(item.evalf(_SYMPY_DIGITS)), Precision())
    precision.irrational = True
    precision.error = max(precision.error, abs(value) / 10 ** (_SYMPY_DIGITS - 2))
    return value


def from_scheme(name: str, arguments: dict[str, Any], precision: Precision, arity: int) -> Reading:
    """A named scheme, centred on index 0 unless it is a wavelet filter."""
    scheme = catalog.SCHEMES[name]
    arguments = scheme.defaults | arguments
    if scheme.arity is None:
        arity = limits.whole_number(arguments.get("arity", arity), "arity", 2, limits.ARITY)
        arguments["arity"] = arity
    elif arity not in (2, scheme.arity):
        raise MaskError(f"{name} has arity {scheme.arity}, not {arity}")
    values = scheme.formula(**arguments)
    if name == "db":
        name = f"db{arguments['moments']}"
        return Reading(values, Precision(irrational=len(values) > 2), 2, name=name)
    offset = tuple(-(length // 2) for length in values.shape)
    arity = scheme.arity or arity
    return Reading(values, precision, arity, offset, name, derived=True, dilation=scheme.dilation)


def read(source: Any, arity: int, precision: Precision | None = None, dim: int = 1) -> Reading:
    """The parts of one mask share a `precision`. It gets `dim` axes if the source allows that."""
    precision = precision or Precision()
    if hasattr(source, "free_symbols") and not hasattr(source, "tolist"):
        source = str(source)  # a SymPy symbol in z
    if isinstance(source, str):
        return _read_text(source, precision, arity, dim)
    name, wavelet = None, hasattr(source, "rec_lo")
    if wavelet:
        name, source = str(getattr(source, "name", "")) or None, source.rec_lo

    items = []

    def entry(item: Any, place: str) -> fmpq:
        items.append(item)
        try:
            return read_number(item, precision)
        except (MaskError, LimitError) as error:
            raise type(error)(f"entry {place}: {error}") from None

    values = nested_array(as_sequence(source), entry, dim)
    copy = objects(items, values.shape).tolist()
    return Reading(values, precision, arity, None, name, wavelet, copy)


def as_sequence(source: Any) -> Any:
    if np.ma.isMaskedArray(source) and np.ma.is_masked(source):
        raise MaskError("the array has masked entries: fill them first")
    if isinstance(source, list | tuple | range | np.ndarray):
        return source
    if hasattr(source, "tolist"):
        return source.tolist()
    if hasattr(source, "__array__"):
        return np.asarray(source)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | Set | bytes | bytearray):
        return list(itertools.islice(source, limits.COEFFICIENTS + 1))
    raise MaskError(f"a mask is a sequence of numbers, text or a name, not {quote(source)}")


def _read_text(text: str, precision: Precision, arity: int, dim: int) -> Reading:
    if catalog.is_scheme(text):
        reading = from_scheme(*catalog.read_call(text, precision), precision, arity)
        reading.name, reading.source = text.strip(), text
        return reading
    if wavelets.is_named(text):
        name, taps, remark = wavelets.low_pass(text)
        if arity != 2:
            raise MaskError(f"{name} has arity 2, not {arity}")
        return replace(read(taps, arity, precision), name=name, normalize=True, remark=remark)
    if are_rules(text):
        parsed, arity = parse_rules(text, precision, arity)
        return Reading(parsed.entries, precision, arity, parsed.offset, source=text)
    if message := catalog.suggestion(text):
        raise MaskError(message)
    parsed = parse(text, precision, arity, dim=dim)
    return Reading(parsed.entries, precision, arity, parsed.offset, source=text)
