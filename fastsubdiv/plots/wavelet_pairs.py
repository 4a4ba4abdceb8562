"""The wavelet beside its scaling function, for an orthogonal filter or a biorthogonal pair."""

from typing import Any

import numpy as np

from fastsubdiv.analysis.differences import require_sum_rule
from fastsubdiv.analysis.refinement import basic_limit, refine
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.mask import Mask, MaskLike
from fastsubdiv.plots import canvas
from fastsubdiv.plots.canvas import LITERAL, PathOrNone
from fastsubdiv.plots.curves import enough_levels, heading, subject

_UNSEEN = 1e-2  # a pair may miss biorthogonality by this much: a picture does not show it
_POINTS = 4000
_OTHER = "(dual)"  # ends the name of the other filter of a pair


def plot_wavelet(
    mask: MaskLike,
    path: PathOrNone = None,
    *,
    dual: MaskLike | None = None,
    levels: int | None = None,
    ax: Any = None,
) -> Any:
    """The scaling function φ of a binary mask, and the wavelet ψ(x) = Σ_k g[k] φ(2x - k).

    Parameters
    ----------
    dual
        The other low-pass filter of a biorthogonal pair, in either direction; g is that filter
        reversed, with alternating signs. An orthogonal mask needs none, and a PyWavelets object
        or name brings its own.
    ax
        Two axes, or one for both functions.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> figure = fs.plot_wavelet("db4", "db4.png")
    >>> figure = fs.plot_wavelet("linear", "pair.png", dual="[-1, 2, 6, 2, -1]/4")

    The convention is in docs/reports.md, "Wavelets".
    """
    canvas.check_path(path)
    primal = Mask(mask)
    primal.require_univariate("plot_wavelet")
    if primal.arity != 2:
        raise MaskError(f"plot_wavelet covers masks of arity 2, not {primal.arity}")
    require_sum_rule(primal)
    start, high_pass = _high_pass(primal, _own_dual(mask, primal) if dual is None else Mask(dual))
    what = heading("Scaling function and wavelet", primal)
    levels = enough_levels(primal, _POINTS) if levels is None else levels
    (x,), phi = basic_limit(primal, levels)
    psi = refine(primal, high_pass, levels, boundary="zero")
    x_psi = (x[0] + start + np.arange(len(psi)) / 2**levels) / 2

    panels = np.ravel(canvas.new_figure(path, (8.0, 3.4)).subplots(1, 2) if ax is None else ax)
    left, right = panels[0], panels[-1]
    for panel, places, values, color, label in (
        (left, x, phi, canvas.BLUE, "scaling function φ(x)"),
        (right, x_psi, psi, canvas.VERMILION, "wavelet ψ(x)"),
    ):
        panel.axhline(0, color=canvas.GREY, lw=0.8)
        panel.plot(places, values, color=color, lw=1.2, label=label)
        panel.set(xlabel="x", ylabel="" if left is right else label)
    if left is right:
        left.legend(frameon=False)
    set_title = left.figure.suptitle if ax is None else left.set_title
    set_title(canvas.title(what, subject(primal)), fontsize=10, **LITERAL)
    return canvas.finish(left.figure, path)


def _own_dual(source: MaskLike, mask: Mask) -> Mask | None:
    if hasattr(source, "dec_lo"):
        return Mask(source.dec_lo, normalize=True)
    name = (mask.name or "").strip().lower()
    if not name.startswith(("bior", "rbio")):
        return None
    try:
        return Mask(name.removesuffix(_OTHER) if name.endswith(_OTHER) else name + _OTHER)
    except MaskError:  # a label that only looks like such a name
        return None


def _high_pass(mask: Mask, dual: Mask | None) -> tuple[int, Floats]:
    """The first index and the entries of g, with the signs of PyWavelets' pictures."""
    other = dual or mask
    other.require_univariate(option("dual", ...))
    require_sum_rule(other)
    a, b = np.asarray(mask), np.asarray(other)
    allowed = _UNSEEN + mask.uncertainty * np.abs(b).sum() + other.uncertainty * np.abs(a).sum()
    miss, lag = _best_lag(a, b)
    # Filters for decomposition are listed in reverse.
    if dual is not None and _best_lag(a, b[::-1])[0] < miss:
        b = b[::-1]
        miss, lag = _best_lag(a, b)
    if miss > allowed and dual is None:
        raise MaskError(
            "the mask is not orthogonal, so its wavelet depends on the other filter of a "
            f"biorthogonal pair: give that with {option('dual', ...)}"
        )
    if miss > allowed or other.arity != 2:
        raise MaskError("the two filters are not biorthogonal, however they are aligned")
    # Reverse b within the shortest window of even length that holds both filters.
    first, stop = min(0, lag), max(len(a), lag + len(b))
    stop += (stop - first) % 2
    start = first + stop - (lag + len(b))
    signs = 1 - 2 * ((np.arange(len(b)) + start - first) % 2)
    g = signs * b[::-1]
    if np.allclose(b, b[::-1]) and g[(len(g) - 1) // 2] < 0:  # the middle lobe points up
        g = -g
    assert isinstance(mask.offset, int)
    return mask.offset + start, g


def _best_lag(a: Floats, b: Floats) -> tuple[float, int]:
    """Where b must start for Σ_k a[k] b[k + 2j] to be 2 at j = 0 and else 0, and the miss."""
    products = np.correlate(a, b, "full")
    candidates = []
    for parity in range(min(2, len(products))):
        misses = products[parity::2].copy()
        peak = int(misses.argmax())
        misses[peak] -= 2
        candidates.append((float(np.abs(misses).max()), 2 * peak + parity - (len(b) - 1)))
    return min(candidates)
