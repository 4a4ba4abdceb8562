"""Anything that stands for a mask, as exact numbers with a record of their precision."""

import itertools
import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import rational
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks import catalog
from fastsubdiv.text.expressions import nested_array, parse, parse_number
from fastsubdiv.text.literals import Precision


@dataclass
class Reading:
    values: Objects
    precision: Precision
    arity: int
    offset: tuple[int, ...] | None = None
    name: str | None = None
    normalize: bool = False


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
        epsilon = max(float(np.finfo(type(item)).eps), sys.float_info.epsilon)
        precision.epsilon = max(precision.epsilon, epsilon)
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
        precision.irrational = True
        return parse_number(str(item.evalf(110)), Precision())
    if hasattr(item, "free_symbols"):
        raise MaskError(f"{quote(str(item))} is not a number")
    raise MaskError(f"{quote(item)} is not a number")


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
        return Reading(values, Precision(irrational=True), 2, name=f"db{arguments['moments']}")
    offset = tuple(-(length // 2) for length in values.shape)
    return Reading(values, precision, scheme.arity or arity, offset, name)


def read(source: Any, arity: int) -> Reading:
    precision = Precision()
    if hasattr(source, "free_symbols") and not hasattr(source, "tolist"):
        source = str(source)  # a SymPy symbol in z
    if isinstance(source, str):
        return _read_text(source, precision, arity)
    name, wavelet = None, hasattr(source, "rec_lo")
    if wavelet:
        name, source = str(getattr(source, "name", "")) or None, source.rec_lo

    def entry(item: Any, place: str) -> fmpq:
        try:
            return read_number(item, precision)
        except (MaskError, LimitError) as error:
            raise type(error)(f"entry {place}: {error}") from None

    return Reading(nested_array(_sequence(source), entry), precision, arity, None, name, wavelet)


def _sequence(source: Any) -> Any:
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


def _read_text(text: str, precision: Precision, arity: int) -> Reading:
    if catalog.is_scheme(text):
        reading = from_scheme(*catalog.read_call(text, precision), precision, arity)
        reading.name = text.strip()
        return reading
    if message := catalog.suggestion(text):
        raise MaskError(message)
    parsed = parse(text, precision, arity)
    return Reading(parsed.entries, precision, arity, parsed.offset)
