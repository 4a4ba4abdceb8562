"""Bounds on the Hölder exponent from a product and a nearly invariant polytope.

Write the reduced symbol as s^k b. The exponent is at least -log_m of the joint spectral radius of
b's matrices, with equality if it is stable. A product bounds that radius from below, and the
largest norm of a matrix, in the norm whose unit ball is the polytope, from above.
"""

import math

from flint import arb, arb_mat

from fastsubdiv import limits
from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet, least_rate
from fastsubdiv.algebra.numbers import above, below, precision
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.stability import Reduction, reduce_roughly
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields
from fastsubdiv.proofs.polytopes import examine, read_polytope


def lower_bound(reduction: Reduction, norm: arb | float) -> float:
    """A lower bound on the exponent, from an upper bound on the radius."""
    with precision(BITS):
        return below(-arb(norm).log() / arb(reduction.rest.arity).log())


def upper_bound(reduction: Reduction, matrices: list[arb_mat], word: Word) -> float:
    """An upper bound on the exponent."""
    if not reduction.sharp:
        return math.inf
    with precision(BITS):
        bound = above(-least_rate(matrices, word).log() / arb(reduction.rest.arity).log())
    return min(bound, float(len(reduction.factors)))  # b(1) = m^(1-k) gives a radius >= m^-k


def holder_bounds(reduction: Reduction, fields: Fields, deadline: Deadline) -> tuple[float, float]:
    """The bounds that a certificate's evidence proves."""
    word = fields.indices("word", reduction.rest.arity, limits.WORD)
    polytope = read_polytope(fields)
    shown = examine(MatrixSet.of_scheme(reduction.rest, reduction.terms), polytope, deadline)
    if shown is None:
        return -math.inf, math.inf
    lower = lower_bound(reduction, shown.norm)
    if reduction.terms is not None and fields.get("upper") is None:
        # A search that had no time for the error terms went by the radii of long division.
        rough = examine(
            MatrixSet.of_scheme(reduce_roughly(reduction.symbol).rest), polytope, deadline
        )
        lower = lower if rough is None else max(lower, lower_bound(reduction, rough.norm))
    return lower, upper_bound(reduction, shown.balls, word)
