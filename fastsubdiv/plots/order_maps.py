"""The highest C^n over a grid, as a strip, a map, or slices."""

import itertools
import math
from typing import Any

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import MaskError, import_extra
from fastsubdiv.plots import canvas
from fastsubdiv.plots.canvas import LITERAL, PathOrNone
from fastsubdiv.plots.maps import edges, spread

DIVERGES = "#E3E3E3"
_MOST_CELLS, _MOST_SLICES, _COLUMNS = 2000, 6, 3


def class_name(order: int, decided: bool) -> str:
    if order < 0:
        return "diverges" if decided else "inconclusive"
    return f"C^{order}" if decided else f"C^{order}, and C^{order + 1} inconclusive"


def _palette(highest: int) -> list[Any]:
    """For each order from -1 on, a blue if it is decided, and then an orange if it is not."""
    maps = import_extra("matplotlib", "plot").colormaps
    blues = [DIVERGES, *maps["Blues"](np.linspace(0.35, 1, highest + 1))]
    oranges = maps["YlOrRd"](np.linspace(0.9, 0.25, highest + 2))
    return [color for pair in zip(blues, oranges) for color in pair]


def plot_orders(
    params: dict[str, Floats],
    order: Integers,
    decided: Integers,
    family: str,
    path: PathOrNone,
    ax: Any,
) -> Any:
    canvas.check_path(path)
    names = [name for name, values in params.items() if len(values) > 1] or list(params)[:1]
    heading = "Highest smoothness proved"
    heading += "".join(f", {name} = {params[name][0]:g}" for name in params if name not in names)
    picks = []
    for name, values in params.items():
        most = _MOST_SLICES if name in names[2:] else _MOST_CELLS * (10 if len(names) == 1 else 1)
        picks.append(np.argsort(values, kind="stable")[spread(len(values), most)])
    axes = [params[name][pick] for name, pick in zip(params, picks) if name in names]
    chosen = np.ix_(*picks)
    classes = (2 * (order[chosen] + 1) + ~decided[chosen]).reshape([len(x) for x in axes])
    colors = _palette(int(order.max()))
    title = canvas.title(heading, family)
    legend = {"handles": _handles(classes, colors), "frameon": False, "fontsize": 9}
    if len(names) > 2:
        if ax is not None:
            raise MaskError("slices of three or more parameters need a figure of their own")
        figure = _slices(names, axes, classes, colors, path)
        figure.suptitle(title, fontsize=10, **LITERAL)
        figure.legend(loc="outside right center", **legend)
        return canvas.finish(figure, path)
    ax = canvas.axes(ax, path, (7.6, 4.4 if len(names) == 2 else 2.4))
    _paint(ax, names, axes, classes, colors)
    ax.set_title(title, fontsize=10, loc="left", **LITERAL)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **legend)
    return canvas.finish(ax.figure, path)


def _handles(classes: Integers, colors: list[Any]) -> list[Any]:
    patch = import_extra("matplotlib.patches", "plot").Patch
    return [
        patch(
            facecolor=colors[i], edgecolor="0.5", lw=0.4, label=class_name(i // 2 - 1, i % 2 == 0)
        )
        for i in np.unique(classes)[::-1].tolist()
    ]


def _paint(
    ax: Any, names: list[str], axes: list[Floats], classes: Integers, colors: list[Any]
) -> None:
    ax.set_xlabel(names[0], **LITERAL)
    if len(names) == 1:
        y, rows = np.array([0.0, 1.0]), classes[None, :]
        ax.set_yticks([])
    else:
        y, rows = edges(axes[1]), classes.T
        ax.set_ylabel(names[1], **LITERAL)
    listed = import_extra("matplotlib.colors", "plot").ListedColormap(colors)
    limits = {"vmin": -0.5, "vmax": len(colors) - 0.5}
    ax.pcolormesh(edges(axes[0]), y, rows, cmap=listed, rasterized=True, **limits)


def _slices(
    names: list[str], axes: list[Floats], classes: Integers, colors: list[Any], path: PathOrNone
) -> Any:
    every = list(itertools.product(*(range(len(values)) for values in axes[2:])))
    places = [every[index] for index in spread(len(every), _MOST_SLICES)]
    columns = min(len(places), _COLUMNS)
    rows = math.ceil(len(places) / columns)
    figure = canvas.new_figure(path, (2.6 * columns + 2.4, 2.4 * rows + 0.6))
    for number, place in enumerate(places, 1):
        ax = figure.add_subplot(rows, columns, number)
        _paint(ax, names, axes, classes[(slice(None), slice(None), *place)], colors)
        fixed = (f"{name} = {values[i]:.4g}" for name, values, i in zip(names[2:], axes[2:], place))
        ax.set_title(", ".join(fixed), fontsize=9, **LITERAL)
    return figure
