"""Claims about a mask with its `dilation`. The index set is built here, from any `corner`."""

import contextlib
import math

from flint import arb

from fastsubdiv import limits
from fastsubdiv.algebra.contraction import Decay
from fastsubdiv.algebra.ellipsoids import Ellipsoid
from fastsubdiv.algebra.lattice_rates import (
    MeanSquares,
    exponent_bounds,
    scaled_decay,
    stability_given,
    word_fails,
)
from fastsubdiv.algebra.matrix_sets import MatrixSet, least_rate
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.restriction import Restriction
from fastsubdiv.algebra.subspaces import Splitting
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import DEEPEST_SETTLED, Fields, float_array
from fastsubdiv.proofs.polytopes import examine, read_polytope
from fastsubdiv.proofs.radii import radius_bounds, read_blocks


def _restriction(fields: Fields, symbol: LatticeSymbol) -> Restriction:
    corner = fields.corner(symbol.dilation.dim)
    return Restriction(symbol.support, symbol.dilation, symbol.order, corner)


def _blocks(fields: Fields, symbol: LatticeSymbol) -> tuple[list[MatrixSet], Splitting | None]:
    restriction = _restriction(fields, symbol)
    if symbol.radii is not None:
        return [restriction.balls(symbol)], None
    return read_blocks(fields, restriction.exact(symbol.values))


def converges(fields: Fields, symbol: LatticeSymbol, deadline: Deadline) -> bool:
    """Claim: the sum rules pass the order n, and the scaled matrices have N_level <= bound < 1."""
    order = fields.integer("smoothness", 0, limits.MULTIVARIATE_SMOOTHNESS)
    level, bound = fields.integer("level", 0, DEEPEST_SETTLED), fields.rational("bound")
    norms = fields.parts("polytopes", limits.LATTICE_MATRIX)
    if not (level and bound < 1 and symbol.order > order):
        return False
    blocks, splitting = _blocks(fields, symbol)
    found = (_decay(block, norm, deadline) for block, norm in zip(blocks, norms))
    decays = [decay for decay in found if decay is not None]
    if not 0 < len(decays) == len(blocks):
        return False
    decay = scaled_decay(decays, splitting, symbol.dilation, order)
    return bool(decay.rate < 1 and decay.at(level) <= bound)


def _decay(block: MatrixSet, norm: Fields, deadline: Deadline) -> Decay | None:
    if norm.has("ellipsoid"):
        basis = float_array(norm.get("ellipsoid"), "ellipsoid", 2)
        scale = float(float_array(norm.get("scale"), "scale", 0))
        return Ellipsoid(basis, scale).decay(block, deadline)
    polytope = read_polytope(norm)
    shown = examine(block, polytope, deadline)
    return None if shown is None else Decay(polytope.distortion(shown.gauges), shown.norm)


def diverges(fields: Fields, symbol: LatticeSymbol, deadline: Deadline) -> bool:
    """Claim: the C^n test fails, for the reason given in `proof`."""
    order = fields.integer("smoothness", 0, limits.MULTIVARIATE_SMOOTHNESS)
    proof = fields.choice("proof", ("sum-rule", "missing-factor", "spectral-radius"))
    if proof != "spectral-radius":
        return symbol.excludes(1 if proof == "sum-rule" else order + 1)
    word = fields.indices("word", symbol.dilation.count, limits.WORD)
    if symbol.order <= order:
        return False
    return word_fails(symbol, _restriction(fields, symbol), word, order, deadline)


def bounds(fields: Fields, symbol: LatticeSymbol, deadline: Deadline) -> tuple[float, float]:
    """What the evidence proves of the exponent that the claim names."""
    nothing, squares = (-math.inf, math.inf), None
    if not symbol.order:
        return nothing
    if fields.get("claim") == "sobolev" or fields.has("mean_squares"):
        squares, basis = MeanSquares(symbol), None
        if fields.has("separation"):
            basis = float_array(fields.get("separation"), "separation", 2)
        with contextlib.suppress(ZeroDivisionError, ValueError):  # the basis does not fit
            squares.enclose(deadline, basis)
        deadline.check()
    if squares is not None and fields.get("claim") == "sobolev":
        return exponent_bounds(symbol, squares.least, squares.most, squares.is_stable())
    if fields.has("polytopes") or squares is None:
        if (found := radius_bounds(fields, _blocks(fields, symbol)[0], deadline)) is None:
            return nothing
        least, most = found
    else:
        word = fields.indices("word", symbol.dilation.count, limits.WORD)
        least = least_rate(_restriction(fields, symbol).balls(symbol).balls, word)
        most = arb.pos_inf()
    if squares is not None:
        least, most = squares.narrowed(least, most)
    stable = stability_given(symbol, most, squares)
    return exponent_bounds(symbol, least, most, stable)
