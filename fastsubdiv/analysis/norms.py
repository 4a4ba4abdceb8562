"""The norms N_L, the iterated symbol, and its sums over phases."""

import sys
import warnings
from fractions import Fraction
from typing import Unpack

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import fraction, objects, rational
from fastsubdiv.analysis.differences import require_system
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.engines.norms.exact import norms_in_integers
from fastsubdiv.errors import LimitError, MaskError, option
from fastsubdiv.masks.mask import Mask, MaskLike, MaskOptions, as_mask
from fastsubdiv.masks.meaning import sum_rule_miss
from fastsubdiv.masks.spelling import nearby_fractions

METHODS = ("auto", "dense", "pruned", "hull")


def norms(
    mask: MaskLike,
    max_level: int,
    *,
    smoothness: int = 0,
    method: str = "auto",
    exact: bool = False,
    time_limit: float | None = 60.0,
    progress: bool | None = None,
    **mask_options: Unpack[MaskOptions],
) -> list[Fraction] | Floats:
    """N_1, ..., N_M, where N_L = max_r Σ_j |q_L[r + m^L j]| is the norm of L steps of S_q.

    Parameters
    ----------
    mask, smoothness, progress, mask_options
        As for `check`.
    max_level
        M.
    method
        ``"dense"`` visits every phase, ``"pruned"`` cuts the branches that cannot hold the
        maximum, ``"hull"`` keeps the vertices of each level's convex hull, and ``"auto"`` lets
        the three compete. All give the true norms, and one that stalls is relieved by the others.
    exact
        Return a list of `Fraction`s, found in integer arithmetic, instead of an array.
    time_limit
        Seconds after which `LimitError` is raised; its `partial` holds the norms found.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.norms("(3, 2, 2, 3)/5", 2, exact=True)
    [Fraction(6, 5), Fraction(3, 5)]

    The mathematics is in docs/mathematics.md, "Finding the norms".
    """
    max_level = limits.whole_number(max_level, "max_level", 0, limits.LEVEL)
    limits.one_of(method, "method", METHODS)
    deadline = Deadline(time_limit)
    mask = as_mask(mask, mask_options)
    system = require_system(mask, smoothness)
    if exact and not system.exact:
        system = require_system(_fractions_for(mask), smoothness)
    with Progress(max_level, " levels", progress) as bar:
        found: list[Fraction] | Floats
        if exact:
            found = [fraction(norm) for norm in norms_in_integers(system, max_level, deadline, bar)]
        else:
            from fastsubdiv.engines.norms.search import norms_in_floats

            found = norms_in_floats(system, max_level, method, deadline, bar)
    if len(found) < max_level:
        cause = "the limit on memory" if deadline.left else f"the time limit of {time_limit:g} s"
        raise LimitError(f"{cause} was reached after level {len(found)} of {max_level}", found)
    return found


def _fractions_for(mask: Mask) -> Mask:
    """For floats that were computed from short fractions, those fractions, with a warning."""
    values = objects(map(rational, np.asarray(mask).flat), np.shape(mask))
    near = nearby_fractions(values, sys.float_info.epsilon)
    if near is None or sum_rule_miss(near, mask.arity):
        raise MaskError(
            f"exact norms need an exact mask: give fractions, or pass {option('tol', 0)}"
        )
    fractions = Mask(near, arity=mask.arity)
    warnings.warn(
        f"the mask is rounded; these are the norms of the nearby {fractions}", stacklevel=3
    )
    return fractions


def iterated_symbol(
    mask: MaskLike, level: int, *, smoothness: int = 0, **mask_options: Unpack[MaskOptions]
) -> Floats:
    """The coefficients of q_L(z) = q(z) q(z^m) ... q(z^(m^(L-1))), for a univariate mask.

    >>> import fastsubdiv as fs
    >>> fs.iterated_symbol("linear", 2).tolist()
    [0.25, 0.25, 0.25, 0.25]

    The mathematics is in docs/mathematics.md, "The test".
    """
    from fastsubdiv.engines.norms.convolution import iterate

    return iterate(*_scheme(as_mask(mask, mask_options), level, smoothness, "iterated_symbol"))


def phase_norms(
    mask: MaskLike, level: int, *, smoothness: int = 0, **mask_options: Unpack[MaskOptions]
) -> Floats:
    """Σ_j |q_L[r + m^L j]| for each of the m^L phases r, for a univariate mask.

    >>> import fastsubdiv as fs
    >>> fs.phase_norms("four-point", 1).tolist()
    [0.625, 0.625]

    The mathematics is in docs/mathematics.md, "The test".
    """
    from fastsubdiv.engines.norms.convolution import phase_sums

    return phase_sums(*_scheme(as_mask(mask, mask_options), level, smoothness, "phase_norms"))


def _scheme(mask: Mask, level: int, smoothness: int, what: str) -> tuple[Floats, int, int]:
    """q, the arity and the level, once it is known that the result fits the memory."""
    from fastsubdiv.engines.norms.convolution import numbers_for_phases, symbol_length

    level = limits.whole_number(level, "level", 0, limits.LEVEL)
    mask.require_univariate(what)
    q, m = require_system(mask, smoothness).stored()[0], mask.arity
    length = (numbers_for_phases if what == "phase_norms" else symbol_length)(q, m, level)
    limits.fits_memory(8 * length, f"{what} at level {level}", "; norms needs almost none")
    return q, m, level
