"""The Sobolev exponent from the spectral radius of the transfer operator."""

import math

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq

from fastsubdiv.algebra.numbers import above, ball, below, precision
from fastsubdiv.algebra.stability import Reduction
from fastsubdiv.algebra.symbols import Symbol


def sobolev_bounds(reduction: Reduction) -> tuple[float, float]:
    """Enclose -½ log_m(λ/m), λ being the spectral radius of c[m i - j] for c = b(z) b(1/z)."""
    rest = reduction.rest
    with precision(256 + 24 * rest.values.size):
        low, high = _radius(Symbol(rest.values, rest.arity))
        if rest.radii is not None:
            # λ grows with |b| on the unit circle, so a relative change of b bounds that of λ.
            change = arb(rest.radii.sum()) / reduction.floor
            if change < 1e-9:
                low, high = low * (1 - change) ** 2, high * (1 + change) ** 2
            else:
                wide_low, wide_high = _radius(rest)
                if change < 1:
                    wide_low = max(wide_low.lower(), (low * (1 - change) ** 2).lower())
                    wide_high = min(wide_high.upper(), (high * (1 + change) ** 2).upper())
                low, high = wide_low, wide_high
        scale = -2 * arb(rest.arity).log()
        upper = above((low / rest.arity).log() / scale) if reduction.sharp else math.inf
        return below((high / rest.arity).log() / scale), upper


def _radius(rest: Symbol) -> tuple[arb, arb]:
    """Bisect for λ.

    The operator is positive, so λ is an eigenvalue, with an even eigenvector. The characteristic
    polynomial therefore has positive Taylor coefficients at x exactly when x > λ.
    """
    m, degree = rest.arity, rest.values.size - 1
    radii = rest.values * 0 if rest.radii is None else rest.radii
    b = [ball(value, radius) for value, radius in zip(rest.values, radii)]
    c = dict(enumerate((arb_poly(b) * arb_poly(b[::-1])).coeffs(), -degree))
    span = range(degree // (m - 1) + 1)
    rows = [[c.get(m * i - j, 0) + (c.get(m * i + j, 0) if j else 0) for j in span] for i in span]
    polynomial = arb_mat(rows).charpoly()

    def taylor(x: arb) -> list[arb]:
        return list(polynomial(arb_poly([x, 1])).coeffs())

    ceiling = arb((np.abs(rest.values) + radii).sum() ** 2 * fmpq(9, 8)).upper()
    floor = (ceiling / arb(4) ** (rest.values.size + 256)).lower()
    bounds = []
    for upper in (False, True):
        low, high = floor, ceiling
        for _ in range(64):
            x = (low * high).sqrt().mid()
            terms = taylor(x)
            beyond = all(t > 0 for t in terms) if upper else not any(t < 0 for t in terms)
            low, high = (low, x) if beyond else (x, high)
        bounds.append(high if upper else low if low > floor else arb(0))
    return bounds[0], bounds[1]
