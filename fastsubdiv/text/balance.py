"""The sum rule in rough floats, as evidence of how numbers were laid out. It decides no verdict."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from fastsubdiv.arrays import Floats

ROUGHLY = 0.01  # lets through a table printed to three places
STENCILS = (
    "each line looks like one refinement rule: give them to Mask.from_stencils (--stencils), or "
    "if they are one mask, join them into one line"
)


def near(total: float, target: float) -> bool:
    return abs(total - target) < ROUGHLY


def rule_sums(values: Floats, arity: int) -> list[float]:
    """The sum of each refinement rule, in any number of variables."""
    starts = itertools.product(range(arity), repeat=values.ndim)
    return [float(values[tuple(slice(i, None, arity) for i in at)].sum()) for at in starts]


def is_balanced(values: Floats, arity: int, slack: float | None = None) -> bool:
    """Whether some multiple obeys the sum rule: its rules agree, roughly or within `slack`."""
    sums = rule_sums(values, arity)
    size = min(map(abs, sums))
    allowed = ROUGHLY * size if slack is None else slack
    return max(sums) - min(sums) <= allowed < size


def has_two_factors(values: Floats, arity: int) -> bool:
    """Whether the rules agree in their first moments too, which no wrong layout does by chance."""
    moments = rule_sums(values * np.arange(len(values)), arity)
    return is_balanced(values, arity) and near(max(moments), min(moments))


def has_usual_sum(values: Floats, arity: int) -> bool:
    """Whether the sum is that of a mask, or of a filter in one of its two usual scalings."""
    return any(near(values.sum(), total) for total in (arity, math.sqrt(arity), 1))


def are_stencils(rows: Sequence[Sequence[float] | Floats], arity: int) -> bool:
    """Whether each row is one refinement rule of a scheme, rather than a mask or a part of one.

    Rules have the sum 1, or share another sum if their denominator was left out. So do filters,
    but a filter's own rules have equal sums.
    """
    if len(rows) < 2 or all(len(row) == 1 for row in rows):
        return False
    arrays = [np.clip(np.array(row, dtype=float), -1e100, 1e100) for row in rows]
    sums = [float(row.sum()) for row in arrays]
    masks = sum(is_balanced(row, arity) for row in arrays)
    if all(near(total, 1) for total in sums):
        return masks < len(rows) if len(rows) == arity else 2 * masks <= len(rows)
    if has_usual_sum(arrays[0], arity) or sums[0] < 2 or len(set(sums)) > 1:
        return False
    whole = all((row == row.round()).all() for row in arrays)
    return whole and masks < len(rows) and (len(rows) == arity or (not masks and len(rows) <= 4))
