"""A sweep as a strip, a map, or slices."""

import itertools
import math
from typing import Any

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import MaskError, import_extra
from fastsubdiv.plots import canvas
from fastsubdiv.plots.canvas import LITERAL, PathOrNone

DIVERGES, INCONCLUSIVE = "#E3E3E3", canvas.VERMILION
_SETTLED = "#CC79A7"
_MOST_CELLS, _MOST_SLICES = 2000, 12


def edges(values: Floats) -> Floats:
    if len(values) == 1:
        half = abs(values[0]) / 20 or 0.5
        return np.array([values[0] - half, values[0] + half])
    return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])


def spread(length: int, most: int) -> Integers:
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(int))


class _Classes:
    """Divergent, inconclusive, bands of levels that double in width, and settled by a polytope."""

    def __init__(self, deepest: int) -> None:
        colors = import_extra("matplotlib.colors", "plot")
        viridis = import_extra("matplotlib", "plot").colormaps["viridis"]
        bands = max(deepest - 1, 0).bit_length() + 1
        self.tops = np.minimum(2 ** np.arange(bands), max(deepest, 1))
        spans = zip([1, *(self.tops[:-1] + 1)], self.tops)
        names = [f"level {low}" if low == high else f"levels {low}–{high}" for low, high in spans]
        self.names = ["diverges", "inconclusive", *(f"converges, {name}" for name in names)]
        self.colors = [DIVERGES, INCONCLUSIVE, *viridis(np.linspace(0.1, 0.95, bands))]
        self.names.append("converges, by a polytope")
        self.colors.append(_SETTLED)
        self.map = colors.ListedColormap(self.colors)
        self.used: set[int] = set()

    def paint(self, ax: Any, x: Floats, y: Floats, verdict: Integers, level: Integers) -> None:
        classes = np.where(verdict > 0, 2 + np.searchsorted(self.tops, level), verdict + 1)
        classes[(verdict > 0) & (level == 0)] = len(self.names) - 1
        self.used |= set(np.unique(classes).tolist())
        limits = {"vmin": -0.5, "vmax": len(self.names) - 0.5}
        ax.pcolormesh(x, y, classes.T, cmap=self.map, rasterized=True, **limits)

    def handles(self) -> list[Any]:
        patch = import_extra("matplotlib.patches", "plot").Patch
        order = sorted(self.used, key=lambda index: (index < 2, index if index > 1 else -index))
        return [
            patch(facecolor=self.colors[i], edgecolor="0.5", lw=0.4, label=self.names[i])
            for i in order
        ]


def plot_sweep(
    params: dict[str, Floats],
    verdict: Integers,
    level: Integers,
    heading: str,
    family: str,
    path: PathOrNone,
    ax: Any,
) -> Any:
    names = [name for name, values in params.items() if len(values) > 1] or list(params)[:1]
    heading += "".join(f", {name} = {params[name][0]:g}" for name in params if name not in names)
    picks = []
    for name, values in params.items():
        order = np.argsort(values, kind="stable")
        most = _MOST_CELLS * (10 if len(names) == 1 else 1)
        if name in names[2:]:
            most = max(2, int(_MOST_SLICES ** (1 / (len(names) - 2)))) if len(names) > 3 else 6
        picks.append(order[spread(len(values), most)])
    axes = [params[name][pick] for name, pick in zip(params, picks) if name in names]
    shape = [len(values) for values in axes]
    verdict, level = (field[np.ix_(*picks)].reshape(shape) for field in (verdict, level))
    classes = _Classes(int(level.max()))
    if len(names) > 2:
        if ax is not None:
            raise MaskError("slices of three or more parameters need a figure of their own")
        figure = _slices(classes, names, axes, verdict, level, path)
        figure.suptitle(canvas.title(heading, family), fontsize=10, **LITERAL)
        figure.legend(
            handles=classes.handles(), loc="outside right center", frameon=False, fontsize=9
        )
        return canvas.finish(figure, path)
    ax = canvas.axes(ax, path, (7.2, 4.4 if len(names) == 2 else 3.2))
    if len(names) == 2:
        _map(ax, classes, names, axes, verdict, level)
    else:
        _strip(ax, classes, names[0], axes[0], verdict, level)
    ax.set_title(canvas.title(heading, family), fontsize=10, loc="left", **LITERAL)
    ax.legend(
        handles=classes.handles(),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
    )
    return canvas.finish(ax.figure, path)


def _strip(
    ax: Any, classes: _Classes, name: str, x: Floats, verdict: Integers, level: Integers
) -> None:
    top = max(2, int(level.max())) * 1.3
    band = top**-0.1 * 0.85
    classes.paint(ax, edges(x), np.array([band**2, band]), verdict[:, None], level[:, None])
    ax.stairs(np.where(level > 0, level, np.nan), edges(x), baseline=None, color="black")
    ax.set_yscale("log", base=2)
    ticks = [2**k for k in range(int(math.log2(top)) + 1)]
    ax.set_yticks(ticks, [str(tick) for tick in ticks])
    ax.set_ylim(band**2, top)
    ax.set_xlabel(name, **LITERAL)
    ax.set_ylabel("first contractive level")


def _map(
    ax: Any,
    classes: _Classes,
    names: list[str],
    axes: list[Floats],
    verdict: Integers,
    level: Integers,
) -> None:
    classes.paint(ax, edges(axes[0]), edges(axes[1]), verdict, level)
    ax.set_xlabel(names[0], **LITERAL)
    ax.set_ylabel(names[1], **LITERAL)


def _slices(
    classes: _Classes,
    names: list[str],
    axes: list[Floats],
    verdict: Integers,
    level: Integers,
    path: PathOrNone,
) -> Any:
    every = list(itertools.product(*(range(len(values)) for values in axes[2:])))
    places = [every[index] for index in spread(len(every), _MOST_SLICES)]
    columns = len(places) if len(places) < 4 else 2 if len(places) == 4 else 3
    rows = math.ceil(len(places) / columns)
    figure = canvas.new_figure(path, (2.6 * columns + 2.2, 2.4 * rows + 0.6))
    for number, place in enumerate(places, 1):
        ax, at = figure.add_subplot(rows, columns, number), (slice(None), slice(None), *place)
        _map(ax, classes, names, axes, verdict[at], level[at])
        fixed = (f"{name} = {values[i]:.4g}" for name, values, i in zip(names[2:], axes[2:], place))
        ax.set_title(", ".join(fixed), fontsize=9, **LITERAL)
    return figure
