"""A property of a scheme, with its standing."""

from fractions import Fraction
from typing import NamedTuple

from fastsubdiv.algebra.dilations import Dilation

Number = Fraction | float
Numbers = tuple["Number | Numbers", ...]  # nested, with an axis for each variable
NO_SUM_RULE = "the sum rule fails"
TOO_FEW_DIGITS = "the rounding hides it"


class Stencil(NamedTuple):
    start: int | tuple[int, ...]
    weights: Numbers


class Finding(NamedTuple):
    """A value, or `None` and why. Rounding may move a number by `error`."""

    value: bool | int | Number | Numbers | Stencil | Dilation | None
    within_rounding: bool = False
    error: float = 0.0
    why: str = ""
    applies: bool = True


def undecided(why: str) -> Finding:
    return Finding(None, why=why)


def not_applicable(where: str) -> Finding:
    return Finding(None, why=f"not applicable {where}", applies=False)
