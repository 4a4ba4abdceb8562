"""Number literals, and a record of how precisely the input was given."""

import re
from dataclasses import dataclass, field

from flint import fmpq, fmpz

from fastsubdiv import limits
from fastsubdiv.errors import quote


@dataclass
class Precision:
    """What kinds of number went into a mask."""

    epsilon: float = 0.0  # of the coarsest binary float
    irrational: bool = False
    places: int = 0  # the most decimal places in a literal
    digits: int = 0  # the most significant digits in a literal with places
    largest: fmpq = field(default_factory=fmpq)  # the largest such literal


def read_literal(text: str, precision: Precision) -> fmpq:
    """The exact value of an unsigned integer or decimal."""
    limits.at_most(len(text), limits.DIGITS, "the number of digits in an entry")
    if text.isdigit():
        return fmpq(fmpz(text))
    mantissa, *power = re.split("[eEdD]", text)
    exponent = int(power[0]) if power else 0
    limits.at_most(abs(exponent), limits.EXPONENT, f"the exponent of {quote(text)}")
    whole, _, decimals = mantissa.partition(".")
    places = len(decimals) - exponent
    value = fmpq(fmpz(whole + decimals)) / fmpq(10) ** places
    if places > 0 and value:
        precision.places = max(precision.places, places)
        precision.digits = max(precision.digits, len((whole + decimals).lstrip("0")))
        precision.largest = max(precision.largest, value)
    return value
