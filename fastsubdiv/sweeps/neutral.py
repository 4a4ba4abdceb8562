"""Families in which one transition matrix has the eigenvalue 1 or -1 at every point.

Floats cannot tell such a radius from one just below 1, so each point would need exact arithmetic.
"""

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from fastsubdiv.algebra.numbers import objects
from fastsubdiv.algebra.symbols import Divisor
from fastsubdiv.algebra.transitions import fill, slot_table
from fastsubdiv.sweeps.members import Members

_LARGEST_MATRIX = 32
_MOST_TERMS = 2000  # of a minor: beyond it the points are cheaper one by one


def fails_throughout(members: Members, order: int) -> bool:
    """Whether det(I ∓ T_e) vanishes identically, for exact text in one variable.

    Then the C^order test fails wherever the family is defined. `False` proves nothing.
    """
    family, expansion = members.family, members.family.expansion
    if expansion is None or len(members.shape) > 1 or family.is_rounded or not members.is_exact:
        return False
    factors = members.factors(members.shape[0])
    if len(factors) <= order:
        return False
    # Further factors only add eigenvalues, so the smallest matrices serve.
    divisor = Divisor(members.shape, family.arity, factors)
    quotients = np.array([divisor.split(mask)[0] for mask in expansion.masks]) * family.arity**order
    table = slot_table((quotients != 0).any(axis=0), family.arity)
    if table.shape[1] > _LARGEST_MATRIX:
        return False
    ring = fmpq_mpoly_ctx.get(("p", expansion.powers.shape[1]), "lex")
    powers = [tuple(row) for row in expansion.powers.tolist()]
    entries = objects(ring.from_dict(dict(zip(powers, column))) for column in quotients.T)
    one = ring.from_dict(dict(zip(powers, expansion.denominator)))
    return any(
        _is_singular(
            [[x + one * (sign * (i == j)) for j, x in enumerate(row)] for i, row in enumerate(rows)]
        )
        for rows in fill(table, entries)
        for sign in (-1, 1)
    )


def _is_singular(rows: list[list[fmpq_mpoly]]) -> bool:
    """Bareiss's elimination, unless the value at one point already says no."""
    point = [fmpq(2 * k + 3, 101) for k in range(rows[0][0].context().nvars())]
    if fmpq_mat([[x(*point) for x in row] for row in rows]).det():
        return False
    previous = rows[0][0].context().constant(1)
    while rows and max(len(x) for row in rows for x in row) <= _MOST_TERMS:
        place = next((i for i, row in enumerate(rows) if not row[0].is_zero()), None)
        if place is None:
            return True
        pivot, *top = rows.pop(place)
        rows = [[(x * pivot - row[0] * y) / previous for x, y in zip(row[1:], top)] for row in rows]
        previous = pivot
    return False
