"""The norms N_L, the iterated symbol, and its sums over phases."""

import sys
import warnings
from fractions import Fraction
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import fraction, nearest, objects, rational
from fastsubdiv.analysis.differences import require_system
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.engines.norms.exact import ExactNorms
from fastsubdiv.engines.system import System
from fastsubdiv.errors import LimitError, MaskError, option
from fastsubdiv.masks.mask import Mask, MaskLike, as_mask
from fastsubdiv.masks.meaning import sum_rule_miss
from fastsubdiv.masks.spelling import nearby_fractions

METHODS = ("auto", "dense", "pruned", "hull")
_SLICE = 1 << 27  # multiply-adds between chances for Ctrl-C


def norms(
    mask: MaskLike,
    max_level: int,
    *,
    smoothness: int = 0,
    method: str = "auto",
    exact: bool = False,
    time_limit: float | None = 60.0,
    progress: bool | None = None,
    **mask_options: Any,
) -> Any:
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
    """
    max_level = limits.whole_number(max_level, "max_level", 0, limits.LEVEL)
    limits.one_of(method, "method", METHODS)
    deadline = Deadline(time_limit)
    mask = as_mask(mask, mask_options)
    system = require_system(mask, smoothness)
    if exact and not system.exact:
        system = require_system(_fractions_for(mask), smoothness)
    with Progress(max_level, " levels", progress) as bar:
        found: Any
        if exact:
            found = _exact(system, max_level, deadline, bar)
        else:
            found = _rounded(system, max_level, method, deadline, bar)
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


def _exact(system: System, last: int, deadline: Deadline, bar: Progress) -> list[Fraction]:
    search = ExactNorms(system)
    try:
        while len(search.known) <= last and search.reach(len(search.known), deadline):
            bar.reach(len(search.known) - 1)
    except OutOfTime:
        pass
    return [fraction(norm) for norm in search.known[1:]]


def _rounded(system: System, last: int, method: str, deadline: Deadline, bar: Progress) -> Floats:
    from fastsubdiv.engines.norms.search import Search

    search = Search(system, last, method, halt=False)
    while search.alive and deadline.left:
        search.step()
        bar.reach(search.level)
    values, lower, _ = (column[1 : search.level + 1] for column in search.ledger)
    if system.exact and (lower < values * (1 - 1e-6) - 1e-300).any():  # ruinous cancellation
        return np.array([nearest(rational(norm)) for norm in _exact(system, last, deadline, bar)])
    return np.array(values)


def iterated_symbol(
    mask: MaskLike, level: int, *, smoothness: int = 0, **mask_options: Any
) -> Floats:
    """The coefficients of q_L(z) = q(z) q(z^m) ... q(z^(m^(L-1))), for a univariate mask."""
    return _iterate(mask, level, smoothness, mask_options, "iterated_symbol")[0]


def phase_norms(mask: MaskLike, level: int, *, smoothness: int = 0, **mask_options: Any) -> Floats:
    """Σ_j |q_L[r + m^L j]| for each of the m^L phases r, for a univariate mask."""
    symbol, phases = _iterate(mask, level, smoothness, mask_options, "phase_norms")
    from fastsubdiv.kernels.symbol import add_magnitudes

    sums = np.zeros(phases)
    for start in range(0, len(symbol), phases):
        add_magnitudes(symbol[start : start + phases], sums)
    return sums


def _iterate(
    source: MaskLike, level: int, smoothness: int, options: dict[str, Any], what: str
) -> tuple[Floats, int]:
    level = limits.whole_number(level, "level", 0, limits.LEVEL)
    mask = as_mask(source, options)
    mask.require_univariate(what)
    q, m = require_system(mask, smoothness).stored()[0], mask.arity
    length = (len(q) - 1) * (m**level - 1) // (m - 1) + 1
    size = 8 * (length + m**level * (what == "phase_norms"))
    limits.fits_memory(size, f"{what} at level {level}", "; norms needs almost none")
    if len(q) == 1:
        with np.errstate(over="ignore"):
            return q**level, m**level
    from fastsubdiv.kernels.symbol import convolve_upsampled

    symbol = np.zeros(length)
    symbol[0], used, step = 1.0, 1, _SLICE // len(q)
    for stride in (m**k for k in range(level)):
        used += (len(q) - 1) * stride
        for high in range(used, 0, -step):
            convolve_upsampled(symbol, q, stride, max(high - step, 0), high)
    return symbol, m**level
