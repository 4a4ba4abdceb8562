"""The set that rounded numbers stand for, where sum rules take the place of smoothing factors."""

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.moments import LatticeSymbol, solutions
from fastsubdiv.arrays import Objects
from fastsubdiv.masks.enclosing import DOUBT, powers_of_two


def order_within(values: Objects, dilation: Dilation, reach: Objects) -> tuple[int, Objects]:
    """The highest order of a mask within reach, and such a mask. Entries with no reach are kept."""
    free, best = reach != 0, values.copy()
    order = LatticeSymbol(values, dilation).order
    while order < limits.SUM_RULE_ORDER:
        rules = solutions(values, free, dilation, order + 1)
        near = None if rules is None else rules.within(values[free], reach[free])
        if near is None:
            break
        order, best[free] = order + 1, near
    return order, best


def with_sum_rules(values: Objects, dilation: Dilation, radii: Objects) -> LatticeSymbol | None:
    """The masks within the radii that have the highest order; `None` if none has any."""
    order, near = order_within(values, dilation, radii)
    return _around(near, dilation, radii + np.abs(near - values)) if order else None


def nearly_obeying(
    values: Objects, dilation: Dilation, order: int, radii: Objects, tol: fmpq
) -> LatticeSymbol:
    """For values with errors `radii`; wider, if those do not explain what the values miss by."""
    free, near = values != 0, values.copy()
    rules = solutions(values, free, dilation, order)
    assert rules is not None
    near[free] = rules.nearest(values[free])
    distance = np.abs(near - values).max()
    if distance > radii.max():
        radii = np.maximum(radii, max(distance, min(tol, DOUBT * distance)))
    return _around(near, dilation, (radii + np.abs(near - values)) * free)


def _around(centre: Objects, dilation: Dilation, radii: Objects) -> LatticeSymbol:
    if not radii.any():
        return LatticeSymbol(centre, dilation)
    return LatticeSymbol(centre, dilation, powers_of_two(radii) * (radii != 0))
