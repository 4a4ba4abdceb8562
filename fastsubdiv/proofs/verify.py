"""Recheck a certificate. Every decision here is made in exact or ball arithmetic.

A certificate with `radii` makes its claim for every mask within them that has the smoothing
factors which the claim divides out.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb, fmpq

from fastsubdiv import clock, limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.contraction import Decay, Reduced
from fastsubdiv.algebra.directions import is_complete
from fastsubdiv.algebra.numbers import midpoint, precision, rational
from fastsubdiv.algebra.phases import IntegerMatrices, beam_norm, exact_norms
from fastsubdiv.algebra.spectra import radius_reaches_one
from fastsubdiv.algebra.symbols import FORWARD, Factors, Symbol, coset_sums, multiplicity
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.errors import LimitError
from fastsubdiv.proofs import exponents, lattices
from fastsubdiv.proofs.certificate import DEEPEST_SETTLED, Fields, read_certificates
from fastsubdiv.proofs.hulls import hull_norms
from fastsubdiv.proofs.polytopes import examine, read_polytope
from fastsubdiv.proofs.radii import encloses_radius
from fastsubdiv.proofs.ranges import covers


def verify(certificate: Any, *, time_limit: float | None = 600.0) -> bool:
    """Whether a certificate proves its claim; for several, whether all of them do.

    Parameters
    ----------
    certificate
        The `certificate` of a result, a list of them, JSON text, or the path of a file. Text and
        files may hold one a line, as `--certificate` and `check --json` write them.
    time_limit
        Seconds for each certificate, after which `LimitError` is raised. A malformed certificate
        raises `MaskError`.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> certificate = fs.check("four-point").certificate
    >>> fs.verify(certificate), fs.verify(certificate | {"bound": "1/2"})
    (True, False)

    What is checked, and how, is in docs/proofs.md, "The verifier".
    """
    certificates = [Fields(entry) for entry in read_certificates(certificate)]
    return all(holds(fields, time_limit) for fields in certificates)


def holds(fields: Fields, time_limit: float | None) -> bool:
    """Whether one certificate proves its claim."""
    deadline = Deadline(time_limit)
    claim = fields.choice("claim", ("converges", "diverges", "holder", "sobolev", "range", "jsr"))
    try:
        if claim in ("range", "jsr"):
            return bool((covers if claim == "range" else encloses_radius)(fields, deadline))
        if claim in ("holder", "sobolev"):
            return _encloses(fields, deadline)
        if fields.has("dilation"):
            on_lattice = lattices.converges if claim == "converges" else lattices.diverges
            return bool(on_lattice(fields, fields.lattice_symbol(), deadline))
        test = _converges if claim == "converges" else _diverges
        return bool(test(fields, fields.symbol(), deadline))
    except OutOfTime:
        raise LimitError(f"the certificate was not checked within {time_limit:g} s") from None


def _schemes(fields: Fields, symbol: Symbol, order: int) -> tuple[Factors, ...]:
    return ((FORWARD,) * (order + 1),) if symbol.dim == 1 else fields.schemes(symbol.dim)


def _converges(fields: Fields, symbol: Symbol, deadline: Deadline) -> bool:
    """Claim: the sum rule holds, and N_level <= bound < 1 for each scheme of the C^n test."""
    order = fields.integer("smoothness", 0, limits.SMOOTHNESS)
    settled = fields.has("polytopes")
    level = fields.integer("level", 0, DEEPEST_SETTLED if settled else limits.LEVEL)
    bound = fields.rational("bound")
    factors = _schemes(fields, symbol, order)
    if not (level and bound < 1 and symbol.obeys_sum_rule()):
        return False
    quotients = [projection.quotient(symbol, f, symbol.arity**order) for f in factors]
    schemes = [scheme for scheme in quotients if scheme is not None]
    if len(schemes) < len(factors) or not is_complete(symbol.dim, order, factors):
        return False
    if settled:
        decay = _decay(fields, symbol, order, deadline)
        return decay is not None and bool(decay.at(level) <= bound)
    delta = max(scheme.uncertainty() for scheme in schemes)
    if level == 1:
        return bool(max(scheme.norm() + scheme.uncertainty() for scheme in schemes) <= bound)

    # Two searches take turns. The exact one settles the claim either way, but stalls on near ties.
    matrices = IntegerMatrices(schemes)
    exact = _decide(exact_norms(matrices), level, bound, delta, True)
    searches = {exact: 0.0, _refute(matrices, level, bound): 0.1}
    searches[_decide(hull_norms(matrices), level, bound, delta, False)] = 0.5
    while searches:
        deadline.check()
        search, start = min(searches, key=searches.__getitem__), clock.now()
        try:
            if (answer := next(search)) is not None:
                return answer
            searches[search] += clock.now() - start
        except StopIteration:
            del searches[search]
    raise LimitError("the certificate cannot be checked within the limit on memory")


def _decay(fields: Fields, symbol: Symbol, order: int, deadline: Deadline) -> Decay | None:
    """What a polytope for the symbol over its `factors` shows of the norms, in one variable."""
    polytopes = [read_polytope(part) for part in fields.parts("polytopes", 1)]
    factors = fields.integer("factors", 0, limits.COEFFICIENTS)
    if symbol.dim > 1 or not polytopes:
        return None
    if not order < factors <= multiplicity(symbol.values, symbol.arity, FORWARD):
        return None
    reduced = Reduced.of(symbol, order, factors, deadline)
    if (shown := examine(reduced.matrices, polytopes[0], deadline)) is None:
        return None
    return reduced.decay(polytopes[0].distortion(shown.gauges), shown.norm)


def _refute(matrices: IntegerMatrices, level: int, bound: fmpq) -> Iterator[bool | None]:
    """One phase above the bound is enough to reject the claim."""
    for norm in beam_norm(matrices, level):
        yield False if norm is not None and norm > bound else None


def _decide(
    norms: Iterator[fmpq | None], level: int, bound: fmpq, delta: fmpq, sharp: bool
) -> Iterator[bool | None]:
    """Compare bounds on the centre's norms, widened to every mask in the set, with the claim."""
    centre, upper = [fmpq(1)], [fmpq(1)]
    balls: list[tuple[arb, arb]] = [(arb(1), arb(1))]
    for norm in norms:
        if norm is not None:
            done = len(upper)
            centre.append(norm)
            if delta:
                # Swap the factors of a product for the centre's one at a time.
                with precision(128):
                    growth = sum(balls[k][0] * balls[done - 1 - k][1] for k in range(done))
                    norm = midpoint((norm + delta * growth).upper())
                    balls.append((arb(centre[done]), arb(norm)))
            upper.append(norm)
            # The norms are submultiplicative, so an earlier level may already prove the claim.
            if norm < 1 and norm ** (level // done) * upper[level % done] <= bound:
                yield True
            if done == level:
                yield False if sharp else None
                return
        yield None


def _diverges(fields: Fields, symbol: Symbol, deadline: Deadline) -> bool:
    """Claim: the C^n test fails, for the reason given in `proof`."""
    order = fields.integer("smoothness", 0, limits.SMOOTHNESS)
    proofs = ("sum-rule", "missing-factor", "end-coefficient", "spectral-radius")
    proof = fields.choice("proof", proofs)
    if proof == "sum-rule":
        radii = symbol.values * 0 if symbol.radii is None else symbol.radii
        sums = zip(coset_sums(symbol.values, symbol.arity), coset_sums(radii, symbol.arity))
        return any(abs(total - 1) > radius for total, radius in sums)
    factors = _schemes(fields, symbol, order)[0]
    if proof == "missing-factor":
        return symbol.dim == 1 and projection.excludes(symbol, factors)
    scale = symbol.arity**order
    if proof == "end-coefficient":
        scheme = projection.quotient(symbol, factors, scale)
        return scheme is not None and len(factors) == order + 1 and scheme.has_large_end()
    word = fields.indices("word", symbol.arity**symbol.dim, limits.WORD)
    if len(factors) != order + 1:
        return False
    if symbol.dim == 1 and fields.has("factors"):  # more of them leave a block of the same matrices
        factors = (FORWARD,) * fields.integer("factors", 0, limits.COEFFICIENTS)
    scheme = projection.quotient(symbol, factors, scale) if len(factors) > order else None
    return scheme is not None and radius_reaches_one(scheme, word, deadline)


def _encloses(fields: Fields, deadline: Deadline) -> bool:
    """Claim: the exponent lies between `lower` and `upper`, where null stands for infinity."""
    claimed_low = fields.rational("lower")
    claimed_high = None if fields.get("upper") is None else fields.rational("upper")
    if fields.has("dilation"):
        low, high = lattices.bounds(fields, fields.lattice_symbol(), deadline)
    else:
        low, high = exponents.bounds(fields, fields.symbol(), deadline)
    if not (np.isfinite(low) and claimed_low <= rational(low)):
        return False
    return claimed_high is None or bool(np.isfinite(high) and rational(high) <= claimed_high)
