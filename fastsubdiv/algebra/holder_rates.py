"""Bounds on the Hölder exponent from a product and a nearly invariant polytope.

Write the reduced symbol as s^k b. The exponent is at least -log_m of the joint spectral radius of
b's matrices, with equality if it is stable. A product bounds that radius from below, and the
largest norm of a matrix, in the norm whose unit ball is the polytope, from above.
"""

import math

from flint import arb, arb_mat

from fastsubdiv.algebra.matrix_sets import BITS, least_rate
from fastsubdiv.algebra.numbers import above, below, precision
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.stability import Reduction


def holder_lower(reduction: Reduction, norm: arb | float) -> float:
    """A lower bound on the exponent, from an upper bound on the radius."""
    with precision(BITS):
        return below(-arb(norm).log() / arb(reduction.rest.arity).log())


def holder_upper(reduction: Reduction, matrices: list[arb_mat], word: Word) -> float:
    """An upper bound on the exponent."""
    if not reduction.sharp:
        return math.inf
    rate = least_rate(matrices, word, sharp=True)
    with precision(BITS):
        bound = above(-rate.log() / arb(reduction.rest.arity).log())
    return min(bound, float(len(reduction.factors)))  # b(1) = m^(1-k) gives a radius >= m^-k
