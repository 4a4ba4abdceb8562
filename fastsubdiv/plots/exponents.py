"""The Hölder exponent over one parameter as a curve, and over two as a colour map."""

import math
from typing import Any

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import MaskError, import_extra
from fastsubdiv.plots import canvas
from fastsubdiv.plots.canvas import LITERAL, PathOrNone
from fastsubdiv.plots.maps import DIVERGES, INCONCLUSIVE, edges, spread

_MOST_POINTS = (20_000, 1500)  # on an axis of a curve, and of a map: more than a page can show
_UNDEFINED = "white"


def plot_exponents(
    params: dict[str, Floats],
    fields: tuple[Floats, Floats, Integers],
    family: str,
    path: PathOrNone,
    ax: Any,
) -> Any:
    """`fields` are the lower and upper bounds and the verdicts."""
    names = [name for name, values in params.items() if len(values) > 1] or list(params)[:1]
    if len(names) > 2:
        raise MaskError("the picture covers one or two parameters: give the others one value each")
    heading = "Hölder exponent"
    heading += "".join(f", {name} = {params[name][0]:g}" for name in params if name not in names)
    most = _MOST_POINTS[len(names) - 1]
    picks = [
        np.argsort(values, kind="stable")[spread(len(values), most)] for values in params.values()
    ]
    axes = [params[name][pick] for name, pick in zip(params, picks) if name in names]
    lower, upper, verdict = (
        field[np.ix_(*picks)].reshape([len(x) for x in axes]) for field in fields
    )
    ax = canvas.axes(ax, path, (6.4, 4.0 if len(names) == 1 else 4.8))
    if len(names) == 1:
        _curve(ax, axes[0], lower, upper, verdict)
    else:
        _map(ax, axes, lower, verdict)
        ax.set_ylabel(names[1], **LITERAL)
    ax.set_xlabel(names[0], **LITERAL)
    ax.set_title(canvas.title(heading, family), fontsize=10, loc="left", **LITERAL)
    return canvas.finish(ax.figure, path)


def _curve(ax: Any, x: Floats, lower: Floats, upper: Floats, verdict: Integers) -> None:
    shown = (verdict >= 0) & np.isfinite(lower)
    low, high = (np.where(shown, np.maximum(bound, 0), np.nan) for bound in (lower, upper))
    ax.fill_between(x, low, high, color=canvas.BLUE, alpha=0.3, lw=0, label="enclosure")
    ax.plot(
        x, low, color=canvas.BLUE, marker="." if len(x) < 40 else None, label="proved lower bound"
    )
    for where, color, label in (
        (verdict < 0, DIVERGES, "diverges"),
        ((verdict == 0) & ~shown, canvas.ORANGE, "undefined"),
    ):
        if where.any():
            sides = edges(x)
            spans = list(zip(sides[:-1][where], np.diff(sides)[where]))
            style = {"color": color, "lw": 0, "zorder": 0, "antialiased": False, "label": label}
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
    ax.set_ylabel("Hölder exponent")
    ax.margins(x=0)
    ax.grid(axis="y", lw=0.4)
    if (verdict < 0).any():
        ax.set_ylim(bottom=0)
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4, fontsize=9)


def _map(ax: Any, axes: list[Floats], lower: Floats, verdict: Integers) -> None:
    sides, colors = [edges(values) for values in axes], import_extra("matplotlib.colors", "plot")
    kinds = {"diverges": DIVERGES, "inconclusive": INCONCLUSIVE, "undefined": _UNDEFINED}
    marks = np.ma.masked_where(verdict > 0, np.where(verdict < 0, 0, 1 + np.isnan(lower)))
    palette = colors.ListedColormap(list(kinds.values()))
    ax.pcolormesh(*sides, marks.T, cmap=palette, vmin=-0.5, vmax=2.5, rasterized=True)
    if (verdict > 0).any():
        exponents = np.ma.masked_where(verdict <= 0, lower)
        mesh = ax.pcolormesh(*sides, exponents.T, cmap="viridis", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="Hölder exponent, proved lower bound")
        whole = range(math.floor(exponents.min()) + 1, math.ceil(exponents.max()))
        if whole and min(lower.shape) > 1:
            lines = ax.contour(*axes, exponents.T, levels=whole, colors="white", linewidths=0.9)
            ax.clabel(lines, fmt="%d", fontsize=9)
    patch = import_extra("matplotlib.patches", "plot").Patch
    handles = [
        patch(facecolor=color, edgecolor="0.5", lw=0.4, label=label)
        for index, (label, color) in enumerate(kinds.items())
        if (marks == index).any()
    ]
    if handles:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 3}
        ax.legend(handles=handles, frameon=False, fontsize=9, **place)
