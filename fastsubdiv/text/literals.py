"""Number literals, and a record of how precisely the input was given."""

import re
from dataclasses import dataclass, field

from flint import arb, fmpq, fmpz

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import ball
from fastsubdiv.errors import quote


@dataclass
class Precision:
    """What kinds of number went into a mask."""

    epsilon: float = 0.0  # of the coarsest binary float
    from_floats: bool = False  # the entries are exact, but come from a family at float parameters
    irrational: bool = False
    error: fmpq = field(default_factory=fmpq)  # the most that an irrational entry was moved by
    roots: dict[fmpq, int] = field(
        default_factory=dict
    )  # d for an entry q·√d; 0 if irrational otherwise
    places: int = 0  # the most decimal places in a literal
    digits: int = 0  # the most significant digits in a literal with places
    largest: fmpq = field(default_factory=fmpq)  # the largest such literal
    # Set for a second reading, in which each decimal becomes the ball of all that rounds to it.
    table_places: int = 0


def read_literal(text: str, precision: Precision) -> fmpq | arb:
    """The exact value of an unsigned integer or decimal; a ball if `table_places` is set."""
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
    if not precision.table_places:
        return value
    if not value or (decimals in ("", "0") and not exponent):
        places = precision.table_places  # programs print 1.0000 as "1.0" or "1."
    return ball(value, fmpq(1, 2 * 10**places)) if places > 0 else value
