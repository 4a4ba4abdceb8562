"""Coefficients as users see them: nested tuples, and those on one line."""

from typing import Any

from fastsubdiv.algebra.numbers import fraction, nearest
from fastsubdiv.arrays import Objects


def nested_tuples(values: Objects, exact: bool) -> tuple[Any, ...]:
    """Rationals as nested tuples of `Fraction`s, or of floats."""
    if values.ndim > 1:
        return tuple(nested_tuples(row, exact) for row in values)
    return tuple(map(fraction if exact else nearest, values))


def format_coefficients(coefficients: tuple[Any, ...], most: int = 40) -> str:
    """Nested coefficients on one line, shortened in the middle if there are many."""
    items = list(coefficients)
    if len(items) > most:
        items[most // 2 : -most // 2] = ["..."]

    def one(item: Any) -> str:
        if isinstance(item, tuple):
            return format_coefficients(item, most)
        short = isinstance(item, str) or (not isinstance(item, float) and item.denominator < 10**12)
        return str(item) if short else f"{float(item):.10g}"

    return "[" + ", ".join(map(one, items)) + "]"
