"""The result of `sweep`, and reading one back."""

import csv
import io
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Integers
from fastsubdiv.display import test_title
from fastsubdiv.errors import MaskError, import_extra, quote
from fastsubdiv.sweeps.outcomes import FIELDS, REASONS, VERDICT_OF_REASON, BatchResult, Outcomes
from fastsubdiv.sweeps.storage import Description, Folder, load_npz, save_npz
from fastsubdiv.writing import atomic

_KEPT_IN_MEMORY = 1 << 22
_BLOCK = 1 << 16


class SweepResult(BatchResult):
    """A `BatchResult` on a grid: `params` maps each name to its values, in the order of the axes.

    A large sweep with ``out=`` stays on disk, and each array is read when it is first used.
    """

    note = ""  # on a likely misread of the family

    def __init__(self, description: Description, source: Outcomes | Folder) -> None:
        self._description, self._folder = (
            description,
            source if isinstance(source, Folder) else None,
        )
        outcomes = None if isinstance(source, Folder) else source
        super().__init__(outcomes, description.shape, description.smoothness, description.max_level)
        self.params, self.family, self.arity = (
            description.params,
            description.family,
            description.arity,
        )
        if self._folder is not None and math.prod(self.shape) <= _KEPT_IN_MEMORY:
            self._outcomes = Outcomes(*map(np.concatenate, zip(*self._parts())))
            self._folder = None

    def _parts(self) -> Iterable[Outcomes]:
        if (folder := self._folder) is None:
            return super()._parts()
        return (folder.read(*chunk) for chunk in folder.description.chunks())

    def _field(self, name: str) -> Integers:
        if self._folder is None:
            return super()._field(name)
        size = math.prod(self.shape)
        limits.fits_memory(size * FIELDS[name].itemsize, f"the array of {name}")
        field: Integers = np.empty(size, dtype=FIELDS[name])
        for (start, stop), part in zip(self._folder.description.chunks(), self._parts()):
            field[start:stop] = getattr(part, name)
        return field.reshape(self.shape)

    def _headline(self) -> str:
        return f"{test_title(self.smoothness)} of {self.family}, to level {self.max_level}"

    def _rows(self) -> list[tuple[str, str]]:
        axes = [
            (
                name,
                f"{len(axis):,} value{'s' * (len(axis) > 1)} in [{axis.min():g}, {axis.max():g}]",
            )
            for name, axis in self.params.items()
        ]
        return axes + super()._rows() + ([("note", self.note)] if self.note else [])

    def first_point(self, reason: Reason) -> dict[str, float]:
        """The parameters of the first point that ended for this reason."""
        start = 0
        for part in self._parts():
            if len(found := np.flatnonzero(part.reason == reason.code)):
                place = np.unravel_index(start + found[0], self.shape)
                return {name: float(axis[i]) for (name, axis), i in zip(self.params.items(), place)}
            start += len(part.reason)
        raise MaskError(f"no point has the reason {reason}")

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """A strip for one parameter, a map for two, slices for more. Returns the figure."""
        from fastsubdiv.plots.maps import plot_sweep

        heading = f"{test_title(self.smoothness)} to level {self.max_level}"
        return plot_sweep(self.params, self.verdict, self.level, heading, self.family, path, ax)

    def to_xarray(self) -> Any:
        """A `Dataset` with verdict, level, mu and reason over the parameters."""
        xarray = import_extra("xarray", "xarray")
        names = self._column_names()
        fields = {name: (names, getattr(self, name)) for name in ("verdict", *FIELDS)}
        attributes = {
            name: getattr(self, name) for name in ("family", "arity", "smoothness", "max_level")
        }
        data = xarray.Dataset(fields, dict(zip(names, self.params.values())), attributes)
        data["reason"].attrs["meanings"] = " ".join(REASONS)
        return data

    def _column_names(self) -> list[str]:
        """A parameter that shares its name with a field, such as mu, gets the ending `_param`."""
        names: list[str] = []
        for name in self.params:
            while name in ("verdict", *FIELDS, *names):
                name += "_param"
            names.append(name)
        return names

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.npz`` file, which `load` reads, or a ``.csv`` table with one point a row."""
        if check_save_name(path) == ".npz":
            save_npz(Path(path), self._description, {name: getattr(self, name) for name in FIELDS})
            return
        # A leading apostrophe keeps a spreadsheet from taking a name for a formula.
        names = ["'" * (name.lstrip()[:1] in "=+-@") + name for name in self._column_names()]
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(
            [*names, "verdict", "level", "mu", "reason"]
        )
        with atomic(path) as file:
            file.write(header.getvalue().encode())
            for rows in self._tables():
                file.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())

    def _tables(self) -> Iterator[Iterator[tuple[Any, ...]]]:
        """Blocks of rows (parameters..., verdict, level, mu, reason), in the order of the grid."""
        start = 0
        for part in self._parts():
            for first in range(0, len(part.mu), _BLOCK):
                block = slice(first, first + _BLOCK)
                reason, level, mu = part.reason[block], part.level[block], part.mu[block]
                places = np.unravel_index(np.arange(len(mu)) + start + first, self.shape)
                columns: list[Integers] = [
                    axis[place] for axis, place in zip(self.params.values(), places)
                ]
                columns += [VERDICT_OF_REASON[reason], level, mu, np.array(REASONS)[reason]]
                yield zip(*(column.tolist() for column in columns))
            start += len(part.mu)

    def records(self) -> Iterator[dict[str, Any]]:
        """For each point, its parameters and the fields that `check` gives, ready for JSON."""
        for *point, _, level, mu, reason in itertools.chain.from_iterable(self._tables()):
            yield {
                "params": dict(zip(self.params, point)),
                "verdict": str(Reason(reason).verdict),
                "level": level or None,
                "mu": mu if level else None,
                "reason": reason,
            }


def check_save_name(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".npz", ".csv"):
        raise MaskError(f"a sweep is saved as .npz or .csv, not as {quote(Path(path).name)}")
    return suffix


def load(path: str | os.PathLike[str]) -> SweepResult:
    """Read a sweep from a ``.npz`` file or from an ``out`` folder.

    >>> import fastsubdiv as fs
    >>> fs.sweep("corner-cutting", {"w": [0.25, 1.25]}).save("sweep.npz")
    >>> fs.load("sweep.npz").verdict.tolist()
    [1, -1]

    The format is in docs/formats.md.
    """
    if not Path(path).is_dir():
        return SweepResult(*load_npz(Path(path)))
    folder = Folder(Path(path))
    folder.require_complete()
    return SweepResult(folder.description, folder)
