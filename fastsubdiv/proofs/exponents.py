"""The claims "holder" and "sobolev" for a mask in one variable."""

import math

from fastsubdiv import limits
from fastsubdiv.algebra.holder_rates import holder_lower, holder_upper
from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.algebra.numbers import below
from fastsubdiv.algebra.stability import reduce, reduce_roughly
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transfer import sobolev_bounds
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields
from fastsubdiv.proofs.polytopes import examine, read_polytope


def bounds(fields: Fields, symbol: Symbol, deadline: Deadline) -> tuple[float, float]:
    """What the evidence proves of the exponent that the claim names."""
    if symbol.dim > 1 or not symbol.obeys_sum_rule():
        return -math.inf, math.inf
    reduction = reduce(symbol, deadline)
    limits.at_most(reduction.size, limits.EXPONENT_MATRIX, "the size of the mask's matrices")
    if fields.get("claim") == "sobolev":
        return sobolev_bounds(reduction)
    word = fields.indices("word", reduction.rest.arity, limits.WORD)
    polytope = read_polytope(fields)
    shown = examine(MatrixSet.of_scheme(reduction.rest, reduction.terms), polytope, deadline)
    if shown is None:
        return -math.inf, math.inf
    lower = holder_lower(reduction, shown.norm)
    if reduction.terms is not None and fields.get("upper") is None:
        # A search that had no time for the error terms went by the radii of long division.
        rough = examine(
            MatrixSet.of_scheme(reduce_roughly(reduction.symbol).rest), polytope, deadline
        )
        lower = lower if rough is None else max(lower, holder_lower(reduction, rough.norm))
    goal = math.inf if fields.get("upper") is None else below(fields.rational("upper"))
    return lower, holder_upper(reduction, shown.balls, word, goal)
