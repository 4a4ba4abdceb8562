"""Bounds on the Hölder exponent from a product and a nearly invariant polytope.

Write the reduced symbol as s^k b. The exponent is at least -log_m of the joint spectral radius of
b's matrices, with equality if it is stable. A product bounds that radius from below, and the
largest norm of a matrix, in the norm whose unit ball is the polytope, from above.
"""

import math

from flint import arb, arb_mat

from fastsubdiv.algebra.matrix_sets import BITS, rate_by_roots, rate_by_traces
from fastsubdiv.algebra.numbers import above, below, precision
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.stability import Reduction


def holder_lower(reduction: Reduction, norm: arb | float) -> float:
    """A lower bound on the exponent, from an upper bound on the radius."""
    with precision(BITS):
        return below(-arb(norm).log() / arb(reduction.rest.arity).log())


def holder_upper(reduction: Reduction, matrices: list[arb_mat], word: Word, goal: float) -> float:
    """An upper bound on the exponent. A second way is tried if the first misses the `goal`."""
    if not reduction.sharp:
        return math.inf
    bound = float(len(reduction.factors))  # b(1) = m^(1-k) gives a radius of at least m^-k
    for rate_of in (rate_by_roots, rate_by_traces):
        rate = rate_of(matrices, word)
        with precision(BITS):
            bound = min(bound, above(-rate.log() / arb(reduction.rest.arity).log()))
        if bound <= goal:
            break
    return bound
