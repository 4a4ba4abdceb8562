"""The exponents of a mask in one variable: its smoothing factors, then the radius of the rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastsubdiv import limits
from fastsubdiv.algebra import transfer
from fastsubdiv.algebra.holder_rates import holder_lower, holder_upper
from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.stability import reduce, reduce_roughly
from fastsubdiv.algebra.symbols import FORWARD, Symbol, multiplicity
from fastsubdiv.algebra.transitions import matrix_size
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius.enclosure import enclose

_SECOND_TRY = 1e-6  # below this width the slower bound on a word's rate is no better


class Bounds(NamedTuple):
    """On an exponent. It is `finished` if no limit on time or size kept it wide."""

    lower: float
    upper: float
    stable: bool | None
    factors: int
    finished: bool
    evidence: dict[str, object]


def holder_bounds(
    symbol: Symbol, tol: float, deadline: Deadline, report: Callable[[int], None]
) -> Bounds:
    _check_size(symbol)
    try:
        reduction = reduce(symbol, deadline)
    except OutOfTime:
        reduction = reduce_roughly(symbol)
    matrices = MatrixSet.of_scheme(reduction.rest, reduction.terms)
    closed, word, finished = enclose(matrices, tol * math.log(symbol.arity), deadline, report)
    lower = holder_lower(reduction, closed.bound)
    upper = holder_upper(reduction, closed.view.balls, word, lower + max(tol, _SECOND_TRY))
    evidence = {"word": list(word)} | closed.polytope.fields()
    return Bounds(lower, upper, reduction.stable, len(reduction.factors), finished, evidence)


def sobolev_bounds(symbol: Symbol) -> Bounds:
    _check_size(symbol)
    reduction = reduce(symbol)
    bounds = transfer.sobolev_bounds(reduction)
    return Bounds(*bounds, reduction.stable, len(reduction.factors), True, {})


def _check_size(symbol: Symbol) -> None:
    m, values = symbol.arity, symbol.values
    size = matrix_size(values.size - multiplicity(values, m, FORWARD) * (m - 1), m)
    limits.at_most(size, limits.EXPONENT_MATRIX, "the size of the mask's matrices")
