"""The certificate format: writing it, and reading its fields with their types checked."""

import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.directions import candidates
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import objects, rational
from fastsubdiv.algebra.symbols import Factors, Symbol
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.decoding import decode, load_json_or_lines, read_bytes
from fastsubdiv.text.expressions import nested_array
from fastsubdiv.text.literals import Precision, read_literal
from fastsubdiv.text.tokens import NUMBER

FORMAT, VERSION = "fastsubdiv-certificate", 2
DEEPEST_SETTLED = 10**18
Certificate = dict[str, Any]
_RATIONAL = re.compile(rf"(-?)(?:([0-9]+)(?:/0*([1-9][0-9]*))?|({NUMBER}))")
_LONGEST = 100_000
_FARTHEST = 100_000  # of a corner: any mask's index set lies far nearer
_LARGEST_FLOAT = 1e280  # the verifier scales floats by 2^80, which must not overflow


def as_text(values: Objects) -> object:
    """Rationals as nested lists of fractions in text."""
    return objects(map(str, values.flat), values.shape).tolist()


def head(claim: str, version: int = VERSION) -> Certificate:
    return {"format": FORMAT, "version": version, "claim": claim}


def new_certificate(symbol: Symbol | LatticeSymbol, claim: str, **evidence: object) -> Certificate:
    """About one mask, in the oldest version that can hold it."""
    if isinstance(symbol, LatticeSymbol):
        fields = head(claim) | {"dilation": symbol.dilation.matrix.tolist()}
    else:
        new = (
            "polytopes" in evidence
            or "factors" in evidence
            or (symbol.dim > 1 and symbol.arity > 2)
        )
        fields = head(claim, VERSION if new else 1) | {"arity": symbol.arity}
    fields["mask"] = as_text(symbol.values)
    if symbol.radii is not None:
        fields["radii"] = as_text(symbol.radii)
    return fields | evidence


def malformed(cause: str) -> MaskError:
    return MaskError(f"malformed certificate: {cause}")


def _rational(value: Any, name: str) -> fmpq:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return rational(value)
    if isinstance(value, str):
        limits.at_most(len(value), _LONGEST, f"the number of digits in {name}")
        if match := _RATIONAL.fullmatch(value):
            if match[4]:
                size = read_literal(match[4], Precision())
            else:
                size = fmpq(fmpz(match[2]), fmpz(match[3] or 1))
            return -size if match[1] else size
    raise malformed(f"{name} must be a number or a fraction, not {quote(value)}")


def read_certificates(source: object) -> list[object]:
    """One or more certificates, from a mapping, a list, JSON text, JSON lines, or a file."""
    if isinstance(source, bytes) or (isinstance(source, str) and source.lstrip()[:1] in "{["):
        limits.at_most(
            len(source), limits.CERTIFICATE_BYTES, "the size in bytes of the certificate"
        )
        source = load_json_or_lines(source if isinstance(source, str) else decode(source))
    elif isinstance(source, str | os.PathLike):
        source = load_json_or_lines(decode(read_bytes(source, limits.CERTIFICATE_BYTES)))
    if not isinstance(source, list | tuple):
        return [source]
    if not source:
        raise MaskError("there is no certificate to verify")
    return list(source)


class Fields:
    """Typed access to one certificate, which may stand in a line of `check --json`."""

    def __init__(self, source: object) -> None:
        if isinstance(source, Mapping) and "format" not in source and "certificate" in source:
            source = source["certificate"]
            if source is None:
                raise MaskError("nothing is proved in this result, so it has no certificate")
        if not isinstance(source, Mapping):
            raise malformed(f"it must be a JSON object, not {quote(source)}")
        self._data = source
        if self.get("format") != FORMAT:
            raise malformed(f"format must be {FORMAT!r}, not {quote(self.get('format'))}")
        if type(version := self.get("version")) is not int or not 1 <= version <= VERSION:
            raise MaskError(
                f"the certificate has version {quote(version)}; this release reads 1 to {VERSION}"
            )

    def has(self, name: str) -> bool:
        return name in self._data

    def parts(self, name: str, most: int) -> list["Fields"]:
        """The objects in a list, which may be empty."""
        items = self.items(name, most) if self.get(name) != [] else []
        if not all(isinstance(item, Mapping) for item in items):
            raise malformed(f"{name} must be a list of objects")
        return [Fields(head(name) | dict(item)) for item in items]

    def array(self, name: str, ndim: int, most: int) -> Objects:
        """Nested lists of rationals, with exactly these axes."""

        def read(item: object, depth: int) -> object:
            if depth == ndim:
                return _rational(item, name)
            if not isinstance(item, list | tuple) or not item:
                raise malformed(f"{name} must be an array with {ndim} axes")
            rows = [read(row, depth + 1) for row in item]
            if len({getattr(row, "shape", ()) for row in rows}) > 1:
                raise malformed(f"{name} is ragged")
            array = np.array(rows, dtype=object)
            limits.at_most(array.size, most, f"the size of the certificate's {name}")
            return array

        return np.asarray(read(self.get(name), 0))

    def get(self, name: str) -> Any:
        if name not in self._data:
            raise malformed(f"the field {name!r} is missing")
        return self._data[name]

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        if not isinstance(value := self.get(name), str) or value not in choices:
            raise malformed(f"{name} must be one of {', '.join(choices)}, not {quote(value)}")
        return value

    def integer(self, name: str, low: int, high: int) -> int:
        return limits.whole_number(self.get(name), f"the certificate's {name}", low, high)

    def rational(self, name: str) -> fmpq:
        return _rational(self.get(name), name)

    def items(self, name: str, most: int) -> list[Any]:
        if not isinstance(value := self.get(name), list | tuple) or not value:
            raise malformed(f"{name} must be a list that is not empty")
        limits.at_most(len(value), most, f"the length of the certificate's {name}")
        return list(value)

    def indices(self, name: str, count: int, most: int) -> tuple[int, ...]:
        return indices(self.items(name, most), name, count)

    def symbol(self) -> Symbol:
        def array(name: str) -> Objects:
            rows = self.items(name, limits.COEFFICIENTS)
            return nested_array(rows, lambda item, place: _rational(item, f"{name} entry {place}"))

        values, arity = array("mask"), self.integer("arity", 2, limits.ARITY)
        radii = array("radii") if "radii" in self._data else None
        if radii is not None and (radii.shape != values.shape or (radii <= 0).any()):
            raise malformed("radii must be positive, one for each coefficient")
        limits.at_most(arity**values.ndim, limits.ARITY, "the number of refinement rules")
        return Symbol(values, arity, radii)

    def dilation(self) -> Dilation:
        entries = self.array("dilation", 2, limits.VARIABLES**2)
        if len(set(entries.shape)) > 1 or any(entry.q != 1 for entry in entries.flat):
            raise malformed("dilation must be a square matrix of integers")
        return Dilation.checked(entries, "the certificate's dilation")

    def lattice_symbol(self) -> LatticeSymbol:
        dilation = self.dilation()
        values = self.array("mask", dilation.dim, limits.COEFFICIENTS)
        radii = self.array("radii", dilation.dim, values.size) if self.has("radii") else None
        if radii is not None and (radii.shape != values.shape or (radii < 0).any()):
            raise malformed("radii must not be negative, one for each coefficient")
        return LatticeSymbol(values, dilation, radii)

    def corner(self, dim: int) -> tuple[int, ...]:
        corner = self.items("corner", dim)
        if len(corner) != dim or not all(type(x) is int and abs(x) <= _FARTHEST for x in corner):
            raise malformed("corner must hold a small integer for each variable")
        return tuple(corner)

    def schemes(self, dim: int) -> tuple[Factors, ...]:
        """For each difference scheme, the directions of the factors that are divided out."""
        known = [list(v) for v in candidates(dim)]
        schemes = self.items("schemes", 1000)
        for scheme in schemes:
            if not isinstance(scheme, list) or any(v not in known for v in scheme):
                raise malformed("schemes must hold lists of directions, such as [1, 0]")
        return tuple(tuple(tuple(map(int, v)) for v in scheme) for scheme in schemes)


def indices(value: Any, name: str, count: int) -> tuple[int, ...]:
    if not isinstance(value, list) or not all(type(i) is int and 0 <= i < count for i in value):
        raise malformed(f"{name} must be a list of integers from 0 to {count - 1}")
    return tuple(value)


def float_array(value: Any, name: str, ndim: int) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise malformed(f"{name} must be an array of numbers") from None
    if array.ndim != ndim or not (np.abs(array) < _LARGEST_FLOAT).all():
        raise malformed(f"{name} must be an array of finite numbers with {ndim} axes")
    return array
