"""`smoothness_map`: the highest C^n at every point of a grid, by one sweep for each n."""

import csv
import io
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastsubdiv.arrays import Integers
from fastsubdiv.display import Report
from fastsubdiv.errors import MaskError, option_name, quote
from fastsubdiv.plots.order_maps import class_name, plot_orders
from fastsubdiv.sweeps.results import SweepResult
from fastsubdiv.sweeps.sweep import sweep
from fastsubdiv.writing import atomic

_CONVERGES, _DIVERGES = 1, -1


class SmoothnessMap(Report):
    """Arrays in the shape of the grid, whose axes are `params`.

    Attributes
    ----------
    order
        The largest n whose C^n test passes, or -1.
    decided
        Whether the next test is proved to fail. Elsewhere it is inconclusive.
    sweeps
        The `SweepResult` of each test, from C^0 on.
    """

    def __init__(self, sweeps: Sequence[SweepResult]) -> None:
        self.sweeps, first = tuple(sweeps), sweeps[0]
        self.params, self.family = first.params, first.family
        self.order: Integers = np.full(first.shape, -1, dtype=np.int16)
        self.decided: Integers = np.zeros(first.shape, dtype=bool)
        for n, result in enumerate(sweeps):
            self.order[result.verdict == _CONVERGES] = n
        for n, result in enumerate(sweeps):
            self.decided |= (self.order == n - 1) & (result.verdict == _DIVERGES)

    def _headline(self) -> str:
        return f"Highest smoothness of {self.family}, to level {self.sweeps[0].max_level}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (name, f"{len(x):,} value{'s' * (len(x) > 1)} in [{x.min():g}, {x.max():g}]")
            for name, x in self.params.items()
        ]
        for order in range(int(self.order.max()), -2, -1):
            for decided in (True, False):
                if count := int(((self.order == order) & (self.decided == decided)).sum()):
                    share = f"{count:,} ({count / self.order.size:.1%})"
                    rows.append((class_name(order, decided), share))
        note = self.sweeps[0].note
        return [*rows, ("note", note)] if note else rows

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """A strip for one parameter, a map for two, slices for more. Returns the figure."""
        return plot_orders(self.params, self.order, self.decided, self.family, path, ax)

    def _points(self) -> Iterator[tuple[tuple[float, ...], int, bool]]:
        grid = itertools.product(*(values.tolist() for values in self.params.values()))
        return zip(grid, map(int, self.order.flat), map(bool, self.decided.flat))

    def records(self) -> Iterator[dict[str, object]]:
        """For each point, its parameters, `order` and `decided`, ready for JSON."""
        for point, order, decided in self._points():
            yield {"params": dict(zip(self.params, point)), "order": order, "decided": decided}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.csv`` table with one point a row."""
        check_table_name(path)
        # A leading apostrophe keeps a spreadsheet from taking a name for a formula.
        names = ["'" * (name.lstrip()[:1] in "=+-@") + name for name in self.params]
        names = [name + "_param" * (name in ("order", "decided")) for name in names]
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow([*names, "order", "decided"])
        with atomic(path) as file:
            file.write(header.getvalue().encode())
            for point, order, decided in self._points():
                file.write(f"{','.join(map(str, point))},{order},{decided}\n".encode())


def check_table_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise MaskError(
            f"a map of the highest smoothness is saved as .csv, not as {quote(Path(path).name)}"
        )


def smoothness_map(
    family: Any,
    params: Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    **sweep_options: Any,
) -> SmoothnessMap:
    """Find the highest n whose C^n test passes, at every point of a product grid.

    It sweeps for n = 0, 1, ... until no point passes. The arguments are those of `sweep`, without
    `smoothness`. The sweep for each n streams to a folder C0, C1, ... inside `out`.

    >>> import fastsubdiv as fs
    >>> fs.smoothness_map("four-point", {"w": [-0.1, 0.0625, 0.6]}).order.tolist()
    [0, 1, -1]

    What the orders mean is in docs/reports.md, "The highest smoothness over a grid".
    """
    if "smoothness" in sweep_options:
        raise MaskError(f"the map tries every order, so it takes no {option_name('smoothness')}")
    sweeps: list[SweepResult] = []
    while not sweeps or (sweeps[-1].verdict == _CONVERGES).any():
        order = len(sweeps)
        folder = None if out is None else Path(out, f"C{order}")
        sweeps.append(sweep(family, params, smoothness=order, out=folder, **sweep_options))
    return SmoothnessMap(sweeps)
