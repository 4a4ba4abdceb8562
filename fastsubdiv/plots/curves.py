"""Pictures of one mask: its basic limit function, a limit curve, and its norms.

Each function returns the figure, saves it if given a `path`, and draws on `ax` if given one.
"""

import itertools
import math
import warnings
from typing import Any

import numpy as np

from fastsubdiv.analysis.convergence import check
from fastsubdiv.analysis.differences import require_sum_rule
from fastsubdiv.analysis.norms import norms
from fastsubdiv.analysis.refinement import basic_limit, refine
from fastsubdiv.analysis.verdicts import Verdict
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.mask import Mask, MaskLike
from fastsubdiv.masks.nesting import format_coefficients
from fastsubdiv.plots import canvas
from fastsubdiv.plots.canvas import LITERAL, PathOrNone
from fastsubdiv.refining.any_dilation import support_shapes

_CHECK_SECONDS = 3.0  # decides all but the very edge of convergence, without holding up a picture
_MOST_POINTS = 4_000_000  # about a second of refining
_UNDER_LABELS = 3.5  # font sizes from the axes to a legend below them, however flat they are
_DECADE = 10  # a shorter logarithmic axis needs labels between the powers of ten


def enough_levels(mask: Mask, points: int) -> int:
    """Enough refinement to give about this many points along the mask's support."""
    growth = mask.arity if mask.has_symbol else float(mask.scaling.moduli()[0])
    levels = max(1, round(math.log(points / max(mask.meant.values.shape), growth)))
    if mask.has_symbol:
        return levels
    # That suits the slowest direction. The others may grow so much faster that it is too many.
    shapes = itertools.islice(support_shapes(mask, (1,) * mask.dim), levels + mask.dim)
    return max(1, len(list(itertools.takewhile(lambda s: math.prod(s) <= _MOST_POINTS, shapes))))


def heading(what: str, mask: Mask) -> str:
    """A picture of a scheme that diverges shows no limit, and must not claim to."""
    require_sum_rule(mask)
    result = check(mask, time_limit=_CHECK_SECONDS, progress=False)
    if result.verdict is Verdict.CONVERGES:
        return what
    warnings.warn(f"{result.message} The picture may show no limit.", stacklevel=3)
    if result.verdict is Verdict.DIVERGES:
        return "The scheme diverges, so this is no limit"
    return "Refined data, not proved to converge"


def subject(mask: Mask) -> str:
    shape = " × ".join(map(str, mask.meant.values.shape))
    label = format_coefficients(mask.coefficients, 9) if mask.dim == 1 else f"a {shape} mask"
    return mask.name or label


def _finish(ax: Any, what: str, mask: Mask, path: PathOrNone) -> Any:
    ax.set_title(canvas.title(what, subject(mask)), fontsize=10, **LITERAL)
    return canvas.finish(ax.figure, path)


def plot_limit(
    mask: MaskLike, path: PathOrNone = None, *, levels: int | None = None, ax: Any = None
) -> Any:
    """The basic limit function: a curve for one variable, a surface for two.

    >>> import fastsubdiv as fs
    >>> figure = fs.plot_limit("four-point", "limit.png")

    It is the limit of refining a single 1: see docs/mathematics.md, "The test".
    """
    canvas.check_path(path)
    mask = Mask(mask)
    require_sum_rule(mask)
    if mask.dim > 2:
        raise MaskError("plot_limit covers masks in one or two variables; this one has 3")
    what = heading("Basic limit function", mask)
    levels = enough_levels(mask, 4000 if mask.dim == 1 else 120) if levels is None else levels
    positions, values = basic_limit(mask, levels)
    if mask.dim == 1:
        ax = canvas.axes(ax, path)
        ax.axhline(0, color=canvas.GREY, lw=0.8)
        ax.plot(positions[0], values, color=canvas.BLUE)
        ax.set(xlabel="x", ylabel=f"φ(x), after {levels} steps")
    else:
        ax = canvas.axes(ax, path, (6.0, 5.0), projection="3d")
        x, y = np.meshgrid(*positions, indexing="ij")
        rows, columns = (120, 120) if mask.has_symbol else values.shape
        ax.plot_surface(
            x, y, values, cmap="viridis", rcount=rows, ccount=columns, lw=0, antialiased=False
        )
        ax.set(xlabel="x", ylabel="y", zlabel=f"φ(x, y), after {levels} steps")
        ax.locator_params(nbins=5)
        ax.set_box_aspect(None, zoom=0.9)
    return _finish(ax, what, mask, path)


def plot_curve(
    mask: MaskLike,
    points: Any,
    path: PathOrNone = None,
    *,
    levels: int | None = None,
    closed: bool = False,
    boundary: str = "trim",
    ax: Any = None,
) -> Any:
    """A control polygon in the plane or in space, with its limit curve.

    `closed` and `boundary` are as for `refine`: with ``"keep"`` an open curve keeps its ends.

    >>> import fastsubdiv as fs
    >>> figure = fs.plot_curve("chaikin", [[0, 0], [1, 0], [1, 1]], "curve.png", closed=True)

    The convention for refining is in docs/mathematics.md, "The test".
    """
    canvas.check_path(path)
    mask = Mask(mask)
    mask.require_univariate("plot_curve")
    what = heading("Limit curve", mask)
    polygon = refine(mask, points, 0)
    if polygon.ndim != 2 or polygon.shape[1] not in (2, 3):
        raise MaskError("points must be rows of two or three coordinates")
    levels = enough_levels(mask, 400) if levels is None else levels
    curve = refine(mask, polygon, levels, closed=closed, boundary=boundary)
    if closed:
        polygon, curve = (np.vstack([part, part[:1]]) for part in (polygon, curve))
    ax = canvas.axes(ax, path, (5.5, 4.5), projection="3d" if polygon.shape[1] == 3 else None)
    ax.plot(*polygon.T, "o--", color=canvas.ORANGE, lw=1, ms=4, label="control polygon")
    ax.plot(*curve.T, color=canvas.BLUE, label=f"after {levels} steps")
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": _UNDER_LABELS}
    ax.legend(frameon=False, ncols=2, **below)
    return _finish(ax, what, mask, path)


def plot_norms(
    mask: MaskLike,
    max_level: int = 20,
    path: PathOrNone = None,
    *,
    smoothness: int = 0,
    ax: Any = None,
) -> Any:
    """N_L against L, beside the threshold 1.

    >>> import fastsubdiv as fs
    >>> figure = fs.plot_norms("four-point(0.19)", 40, "norms.png", smoothness=1)

    The norms are defined in docs/mathematics.md, "The test".
    """
    canvas.check_path(path)
    mask = Mask(mask)
    values = norms(mask, max_level, smoothness=smoothness)
    ax = canvas.axes(ax, path)
    ax.axhline(1, color=canvas.VERMILION, lw=1, ls="--", label="contractive below 1")
    marker = "o" if max_level <= 60 else None
    ax.semilogy(
        range(1, max_level + 1), values, marker=marker, ms=3, color=canvas.BLUE, label="norm"
    )
    ax.set(xlabel="level", ylabel="norm of the difference scheme")
    # The usual labels of a logarithmic axis are formulas, which are saved letter by letter.
    ax.yaxis.set_major_formatter("{x:g}")
    low, high = ax.get_ylim()
    ax.yaxis.set_minor_formatter("{x:g}" if high / _DECADE < low else "")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(frameon=False)
    return _finish(ax, f"Norms in the C^{smoothness} test" if smoothness else "Norms", mask, path)
