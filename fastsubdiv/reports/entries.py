"""How a property is written: in a cell of a table, in JSON, and in CSV."""

import math
from fractions import Fraction

from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import nearest, rational
from fastsubdiv.display import finite_or_none, interval
from fastsubdiv.reports.findings import Finding, Number, Numbers, Stencil
from fastsubdiv.reports.markup import Cell, Field, joined

Json = Field | list["Json"] | dict[str, "Json"]
# Each property's label on a row of its own, and at the head of a column.
LABELS = {
    "arity": ("arity", "arity"),
    "dilation": ("dilation", "dilation"),
    "support": ("support width", "support"),
    "generation": ("generation degree", "gen."),
    "reproduction": ("reproduction degree", "repr."),
    "shift": ("shift", "shift"),
    "approximation_order": ("approximation order", "approx."),
    "limit_stencil": ("limit stencil", "limit stencil"),
    "symmetric": ("symmetric", "symmetric"),
    "interpolatory": ("interpolatory", "interp."),
    "orthogonal": ("orthogonal", "orthogonal"),
    "keeps_monotonicity": ("keeps monotonicity", "monotone"),
    "keeps_convexity": ("keeps convexity", "convex"),
    "order": ("smoothness", "smoothness"),
    "holder": ("Hölder exponent", "Hölder"),
    "sobolev": ("Sobolev exponent", "Sobolev"),
}
_MOST_PLACES = 8
_LONGEST_FRACTION = 40  # bits; a longer one is shown as a decimal


def every_column(plain: bool) -> list[str]:
    """In one variable the arity says all that the dilation would."""
    return [name for name in LABELS if name != "dilation" or not plain]


def smoothness_class(order: int) -> Cell:
    return Cell(f"C^{order}", f"$C^{{{order}}}$")


def bounds(low: float, high: float, places: int, *, inward: bool = False) -> Cell:
    text = interval(low, high, places, inward=inward)
    return Cell(text, "$" + text.replace("inf", r"\infty") + "$")


def value_cell(finding: Finding) -> Cell:
    value = finding.value
    assert value is not None
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, Stencil):
        return _nested(value.weights, finding.error) + Cell(" from ") + _point(value.start, 0.0)
    if isinstance(value, Dilation):
        return _matrix(value)
    return _point(value, finding.error)


def _matrix(dilation: Dilation) -> Cell:
    if dilation.dim == 1:
        return _number(dilation.determinant, 0.0)
    if dilation.arity:
        return Cell(str(dilation), f"${dilation}$")
    rows = "; ".join(" ".join(map(str, row)) for row in dilation.rows)
    return Cell(f"[{rows}]", "$[" + rows.replace(" ", r"\ ").replace("-", "{-}") + "]$")


def _nested(value: Number | Numbers, error: float) -> Cell:
    if not isinstance(value, tuple):
        return _number(value, error)
    return Cell("[") + joined([_nested(item, error) for item in value]) + Cell("]")


def _point(value: Number | Numbers, error: float) -> Cell:
    if not isinstance(value, tuple):
        return _number(value, error)
    return Cell("(") + joined([_nested(item, error) for item in value]) + Cell(")")


def _number(value: Number | int, error: float) -> Cell:
    """A float gets only the places that its error leaves."""
    if not isinstance(value, float) and rational(value).height_bits() <= _LONGEST_FRACTION:
        return Cell(str(value), f"${value}$")
    places = _MOST_PLACES
    if error:
        places = min(places, max(0, math.floor(-math.log10(2 * error))))
    text = f"{round(float(value), places) + 0.0:.{places}f}"  # adding 0.0 turns -0.0 into 0.0
    if not isinstance(value, float):
        return Cell(f"{text}...", rf"${text}\ldots$")
    if places and not error:
        text = text.rstrip("0").rstrip(".")
    return Cell(text, f"${text}$")


def as_json(value: object) -> Json:
    """Exact numbers become text."""
    if isinstance(value, tuple):
        return [as_json(item) for item in value]
    if isinstance(value, Fraction):
        return str(rational(value))  # FLINT prints integers of any length
    if isinstance(value, float):
        return finite_or_none(value)
    assert isinstance(value, int | str | None)
    return value


def as_field(finding: Finding) -> Field:
    """Numbers become decimals, since a spreadsheet takes 1/2 for a date."""
    value = finding.value
    if isinstance(value, Dilation) and value.dim == 1:
        return value.determinant
    if isinstance(value, tuple | Dilation):
        return value_cell(finding).text
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else nearest(rational(value))
    return value
