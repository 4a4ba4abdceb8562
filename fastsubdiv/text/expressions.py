"""Text as an array of coefficients: a list of entries, or a symbol in z."""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq

from fastsubdiv import limits
from fastsubdiv.algebra import numbers
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.arithmetic import (
    IMPRECISE,
    WORKING_BITS,
    Arithmetic,
    Ratio,
    with_room_for_calls,
)
from fastsubdiv.text.balance import STENCILS, are_stencils, has_two_factors
from fastsubdiv.text.literals import Precision, read_literal
from fastsubdiv.text.notation import plain
from fastsubdiv.text.parser import Parser, is_reserved
from fastsubdiv.text.tokens import NUMBER, Token, tokenize

_SYMBOL_VARIABLES = ("z", "z1", "z2", "z3")
_ROUGH_TOKEN = re.compile(r"[\w.]+|[,;]")
_SIMPLE = re.compile(rf"\s*([+-]?)({NUMBER})(?:/0*([1-9][0-9]*))?\s*")


@dataclass(frozen=True)
class Parsed:
    """Rationals, or a family's `Ratio`s; `offset` is a symbol's lowest power."""

    entries: Objects
    offset: tuple[int, ...] | None
    parameters: list[str]
    arithmetic: Arithmetic


def nested_array(nested: Any, read: Callable[[Any, str], Any], dim: int = 1) -> Objects:
    """Nested sequences as an array; `read` gets each entry and its place.

    Axes of length 1 are dropped, unless it takes all of them to make `dim` axes.
    """
    entries: list[Any] = []

    def visit(item: Any, place: tuple[int, ...]) -> tuple[int, ...]:
        limits.at_most(len(place), limits.NESTING, "the nesting of the mask")
        label = ", ".join(map(str, place))
        label = f"({label})" if len(place) > 1 else label or "1"
        if isinstance(item, np.ndarray):
            limits.at_most(item.size, limits.COEFFICIENTS, "the number of coefficients")
            item = list(np.asanyarray(item).view(np.ndarray)) if item.ndim else item[()]
        if isinstance(item, Ratio) or not isinstance(item, list | tuple | range):
            limits.at_most(len(entries) + 1, limits.COEFFICIENTS, "the number of coefficients")
            entries.append(read(item, label))
            return ()
        if not item:
            raise MaskError("there are no coefficients" + (f" in row {label}" if place else ""))
        shape = visit(item[0], (*place, 1))
        for index, other in enumerate(item[1:] if len(item) < 10**6 else item[1 : 10**6], 2):
            if visit(other, (*place, index)) != shape:
                where = ", ".join(map(str, (*place, index)))
                raise MaskError(
                    f"the nesting is ragged: entry {where} differs from the first in size"
                )
        return shape if len(item) == 1 else (len(item), *shape)

    shape = visit(nested, ())
    if len(shape) < dim == len(whole := _first_lengths(nested)):
        shape = whole
    limits.at_most(len(shape), limits.VARIABLES, "the number of variables")
    return numbers.objects(entries, shape or (1,))


def _first_lengths(item: Any) -> tuple[int, ...]:
    if isinstance(item, np.ndarray) and item.ndim:
        return (*item.shape, *_first_lengths(item.flat[0]))
    if isinstance(item, Ratio) or not isinstance(item, list | tuple | range):
        return ()
    return (len(item), *_first_lengths(item[0]))


def _tokens(text: str) -> tuple[str, list[Token], list[str]]:
    limits.at_most(len(text), limits.TEXT_LENGTH, "the length of the text")
    if len(text) > limits.TOKENS:  # a rough count first, since rewriting a long text is slow
        rough = sum(1 for _ in itertools.islice(_ROUGH_TOKEN.finditer(text), limits.TOKENS + 1))
        limits.at_most(rough, limits.TOKENS, "the number of symbols in the text")
    text = plain(text)
    tokens, names = tokenize(text)
    return text, tokens, [name for name in names if not is_reserved(name)]


def plain_name(name: str) -> str:
    """A parameter's name as text is read: µ as μ, ϵ as ε, and `\\mu` as mu."""
    name = unicodedata.normalize("NFKC", name).strip().strip("$").removeprefix("\\")
    return re.sub(r"_\{(\w+)\}", r"_\1", name)


def parse_number(text: str, precision: Precision) -> fmpq:
    """One real constant; a ball in a reading with `table_places`."""
    if len(text) <= limits.DIGITS and (simple := _SIMPLE.fullmatch(text)):
        value = read_literal(simple[2], precision) / int(simple[3] or 1)
        return -value if simple[1] == "-" else value
    text, tokens, _ = _tokens(text)
    arithmetic = Arithmetic([], precision)
    with numbers.precision(WORKING_BITS):
        value = Parser(text, arithmetic, symbol=True, rows=False).parse(tokens)
        if isinstance(value, list):
            raise MaskError(f"{quote(text)}: a list stands where one number is needed")
        return arithmetic.entry(value)


def parse(
    text: str, precision: Precision, arity: int, *, family: bool = False, dim: int = 1
) -> Parsed:
    """A mask, or with `family` a mask whose other names are parameters.

    It gets `dim` axes if the text allows that, though some may have length 1.
    """
    text, tokens, names = _tokens(text)
    zs = [name for name in _SYMBOL_VARIABLES if name in names]
    if family and ("," in text or len(zs) == len(names)):
        zs = []  # in a list, or alone, z is a parameter like any other
    zs = zs if zs and "x" not in names else _symbol_in_x(tokens, names, family) or zs
    parameters = [name for name in names if name not in zs] if family else []
    limits.at_most(len(parameters), limits.PARAMETERS, "the number of parameters")
    if "z" in zs and "x" not in zs and len(zs) > 1:
        raise MaskError("write a symbol in z, or in z1, z2, z3, but not in both")
    variables = with_room_for_calls(parameters, text)
    arithmetic = Arithmetic(variables + zs, precision)
    convert = arithmetic.ratio if family else arithmetic.entry

    def read(rows: bool, singles: bool = False) -> tuple[Any, bool]:
        parser = Parser(text, arithmetic, symbol=bool(zs), rows=rows)
        parser.singles = singles
        return parser.parse(tokens), parser.wrapped

    def as_array(value: Any) -> Objects:
        return nested_array(value, lambda item, _: convert(item), dim)

    with numbers.precision(WORKING_BITS):
        value, wrapped = read(rows=False)
        if zs:
            if isinstance(value, list):
                raise MaskError("z may stand in a symbol, but not in a list of coefficients")
            entries, offset = _expand(arithmetic, arithmetic.ratio(value), len(variables))
            return Parsed(*_on_axes(entries, offset, zs, dim), parameters, arithmetic)
        entries = as_array(value)
        if entries.ndim < dim:
            entries = as_array(read(rows=wrapped, singles=True)[0])
        elif wrapped and entries.ndim == 1:
            entries = _rows_or_line(entries, read(rows=True)[0], as_array, arithmetic, arity)
        return Parsed(entries, None, parameters, arithmetic)


def parse_rows(text: str, precision: Precision) -> list[Objects]:
    """Rows of constants that may differ in length, parted by lines, semicolons or brackets."""
    text, tokens, _ = _tokens(text)
    arithmetic = Arithmetic([], precision)
    with numbers.precision(WORKING_BITS):
        value = Parser(text, arithmetic, symbol=False, rows=True).parse(tokens)
        while isinstance(value, list) and len(value) == 1:
            value = value[0]
        nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
        rows = [
            nested_array(row, lambda item, _: arithmetic.entry(item))
            for row in (value if nested else [value])
        ]
    if any(row.ndim > 1 for row in rows):
        raise MaskError("each row must be one list of numbers")
    return rows


def _symbol_in_x(tokens: list[Token], names: list[str], family: bool) -> list[str]:
    """The variables of a symbol in x, y and z. Elsewhere those names are parameters or slips."""
    variables: list[str] = [name for name in ("x", "y", "z") if name in names]
    if variables not in (["x"], ["x", "y"], ["x", "y", "z"]) or family == (
        len(names) == len(variables)
    ):
        return []
    if len(tokens) == 1 and tokens[0].kind == "group":
        return _symbol_in_x(tokens[0].inner, names, family)
    if any(token.kind == "separator" or token.text == "[" for token in _every(tokens)):
        return []
    # A space may stand between two factors, but a space before anything else parts entries.
    for before, token, after in zip(tokens, tokens[1:], [*tokens[2:], None]):
        signed = token.text in "+-" and after is not None and not after.space
        spaced = token.space and before.is_operand and (token.is_operand or signed)
        if spaced and (family or token.kind != "group" or "y" not in variables):
            return []
    return variables


def _every(tokens: list[Token]) -> Iterator[Token]:
    for token in tokens:
        yield token
        yield from _every(token.inner)


def _rows_or_line(
    line: Objects, rows: Any, as_array: Callable[[Any], Objects], arithmetic: Arithmetic, arity: int
) -> Objects:
    """Lines of several entries are a wrapped list or the rows of a matrix: the sum says which."""
    if line.size and isinstance(line[0], Ratio):
        point = arithmetic.sample()
        line_at = [n(*point) / (d(*point) or 1) for n, d, *_ in line]
    else:
        line_at = list(line)
    rough = np.clip([float(arb(entry)) for entry in line_at], -1e200, 1e200)
    lengths = [len(row) if isinstance(row, list) else 1 for row in rows]
    parts = np.split(rough, np.cumsum(lengths)[:-1])
    if are_stencils(parts, arity) and not has_two_factors(rough, arity):
        raise MaskError(STENCILS)
    total = float(rough.sum())
    if max(lengths) == 1 or math.isclose(total, arity, rel_tol=0.01):
        return line
    if (arity == 2 or len(set(lengths)) == 1) and math.isclose(total, arity**2, rel_tol=0.01):
        return as_array(rows)
    if len(set(lengths)) > 1 or math.isclose(total * total, arity, rel_tol=0.01):
        return line
    raise MaskError(
        "these lines could be one wrapped list or the rows of a matrix: "
        "join them into one line, or end each row with ';'"
    )


def _expand(arithmetic: Arithmetic, symbol: Ratio, first: int) -> tuple[Objects, tuple[int, ...]]:
    """The coefficients of a symbol whose variables follow `first` parameters."""
    numerator, denominator, top_doubt, bottom_doubt = symbol
    if numerator.is_zero():
        raise MaskError("every coefficient is zero")
    if len({powers[first:] for powers in denominator.monoms()}) > 1:
        arithmetic.times(numerator, denominator)  # the same guard on size serves the division
        common = numerator.gcd(denominator)
        numerator, denominator = numerator / common, denominator / common
        # Mahler's bound: a factor is at most 2^degree times as large as the monic whole.
        gain = arb(2) ** int(sum(symbol.numerator.degrees()) + sum(symbol.denominator.degrees()))
        top_doubt, bottom_doubt = (d._replace(size=d.size * gain) for d in symbol[2:])
    shifts = {powers[first:] for powers in denominator.monoms()}
    if len(shifts) > 1:
        raise MaskError("the symbol is not a polynomial in z and 1/z")
    shift = np.array(shifts.pop(), dtype=int)
    powers = np.array([powers[first:] for powers in numerator.monoms()], dtype=int)
    low, shape = powers.min(axis=0), np.ptp(powers, axis=0) + 1
    limits.at_most(math.prod(shape.tolist()), limits.COEFFICIENTS, "the number of coefficients")
    rest = (0,) * len(shift)
    terms: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for place, (monomial, coefficient) in zip(powers - low, numerator.terms()):
        terms.setdefault(tuple(place), {})[monomial[:first] + rest] = coefficient
    ring = arithmetic.ring
    below = ring.from_dict({monomial[:first] + rest: c for monomial, c in denominator.terms()})
    ratios = [
        Ratio(ring.from_dict(terms.get(place, {})), below, top_doubt, bottom_doubt)
        for place in np.ndindex(*shape)
    ]
    if not first:
        ratios = [_constant_of(ratio, arithmetic.precision) for ratio in ratios]
    return numbers.objects(ratios, tuple(shape)), tuple((low - shift).tolist())


def _on_axes(
    entries: Objects, offset: tuple[int, ...], names: list[str], dim: int
) -> tuple[Objects, tuple[int, ...]]:
    """Without the variables that a symbol hardly has; or with `dim` axes, where its names tell."""
    kept = [axis for axis, length in enumerate(entries.shape) if length > 1] or [0]
    numbered = {"z1": 0, "z2": 1, "z3": 2, "x": 0, "y": 1} | ({"z": 2} if "x" in names else {})
    axes = [numbered.get(name, dim) for name in names]
    if len(kept) >= dim or max(axes) >= dim:
        return entries.reshape([entries.shape[t] for t in kept]), tuple(offset[t] for t in kept)
    lengths, starts = dict(zip(axes, entries.shape)), dict(zip(axes, offset))
    shape = [lengths.get(axis, 1) for axis in range(dim)]
    return entries.reshape(shape), tuple(starts.get(axis, 0) for axis in range(dim))


def _constant_of(ratio: Ratio, precision: Precision) -> fmpq | arb:
    top, bottom = sum(ratio.numerator.coeffs(), fmpq(0)), ratio.denominator.leading_coefficient()
    if ratio.top_doubt.size == 0 and ratio.bottom_doubt.size == 0:
        return top / bottom
    below = bottom + arb(0, 1) * ratio.bottom_doubt.size
    value = (top + arb(0, 1) * ratio.top_doubt.size) / below
    if not value.is_finite():
        raise MaskError(IMPRECISE)
    precision.error = max(precision.error, 2 * numbers.midpoint(value.rad()))
    return value if precision.table_places else top / bottom
