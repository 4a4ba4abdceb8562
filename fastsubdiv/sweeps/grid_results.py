"""What every result on a grid has: arrays that may stay on disk, files, and xarray."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Integers
from fastsubdiv.errors import MaskError, import_extra, quote
from fastsubdiv.masks.diagnosis import family_failure
from fastsubdiv.masks.family import Family
from fastsubdiv.sweeps.outcomes import REASONS, VERDICT_OF_REASON, Enclosures, Outcomes
from fastsubdiv.sweeps.storage import Description, Folder, save_npz
from fastsubdiv.writing import atomic

KEPT_IN_MEMORY = 1 << 22  # points: a larger folder is read only as its arrays are used
_BLOCK = 1 << 16  # rows of a table that are formatted at once


class OnGrid:
    """`params` maps each name to its values, in the order of the axes."""

    note = ""  # on a likely misread of the family
    _columns: tuple[str, ...]  # of a table, after the parameters
    _attributes: tuple[str, ...]

    def _hold(self, description: Description, source: Outcomes | Enclosures | Folder) -> None:
        self._description, self.shape = description, description.shape
        self.params, self.family, self.arity = (
            description.params,
            description.family,
            description.arity,
        )
        self._folder = source if isinstance(source, Folder) else None
        self._outcomes: Any = None if isinstance(source, Folder) else source
        if self._folder is not None and math.prod(self.shape) <= KEPT_IN_MEMORY:
            self._outcomes = description.part(*map(np.concatenate, zip(*self._parts())))
            self._folder = None

    def _parts(self) -> Iterable[Any]:
        """The results in order, in pieces that fit in memory."""
        if (folder := self._folder) is None:
            return [self._outcomes]
        return (folder.read(*chunk) for chunk in folder.description.chunks())

    def _field(self, name: str) -> Integers:
        if self._folder is None:
            return np.asarray(getattr(self._outcomes, name)).reshape(self.shape)
        size, kind = math.prod(self.shape), getattr(self._description.part.empty(0), name).dtype
        limits.fits_memory(size * kind.itemsize, f"the array of {name}")
        field: Integers = np.empty(size, dtype=kind)
        for (start, stop), part in zip(self._folder.description.chunks(), self._parts()):
            field[start:stop] = getattr(part, name)
        return field.reshape(self.shape)

    def _axis_rows(self) -> list[tuple[str, str]]:
        return [
            (
                name,
                f"{len(axis):,} value{'s' * (len(axis) > 1)} in [{axis.min():g}, {axis.max():g}]",
            )
            for name, axis in self.params.items()
        ]

    def explain_sum_rule(self, family: Family) -> None:
        """If most points break the sum rule, the family was probably misread: set the `note`."""
        broken, defined, start, first = 0, 0, 0, 0
        for part in self._parts():
            breaks = part.reason == Reason.SUM_RULE.code
            first = first if broken else start + int(breaks.argmax())
            broken, start = broken + int(np.count_nonzero(breaks)), start + len(breaks)
            defined += int(np.count_nonzero(part.reason != Reason.UNDEFINED.code))
        if 2 * broken > defined:
            place = np.unravel_index(first, self.shape)
            point = {name: float(axis[i]) for (name, axis), i in zip(self.params.items(), place)}
            where = "at every point" if broken == defined else "at most points"
            self.note = family_failure(family, point, where)

    def to_xarray(self) -> Any:
        """A `Dataset` with the result's arrays over the parameters."""
        xarray, names = import_extra("xarray", "xarray"), self._column_names()
        fields = {name: (names, getattr(self, name)) for name in self._columns}
        attributes = {name: getattr(self, name) for name in self._attributes}
        data = xarray.Dataset(fields, dict(zip(names, self.params.values())), attributes)
        data["reason"].attrs["meanings"] = " ".join(REASONS)
        return data

    def _column_names(self) -> list[str]:
        """A parameter that shares its name with a field, such as mu, gets the ending `_param`."""
        names: list[str] = []
        for name in self.params:
            while name in (*self._columns, *names):
                name += "_param"
            names.append(name)
        return names

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.npz`` file, which `load` reads, or a ``.csv`` table with one point a row."""
        if check_save_name(path) == ".npz":
            fields = {name: getattr(self, name) for name in self._description.part._fields}
            save_npz(Path(path), self._description, fields)
            return
        # A leading apostrophe keeps a spreadsheet from taking a name for a formula.
        names = [
            f"'{name}" if name.lstrip()[:1] in "=+-@" else name for name in self._column_names()
        ]
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow([*names, *self._columns])
        with atomic(path) as file:
            file.write(header.getvalue().encode())
            for rows in self._tables():
                file.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())

    def _tables(self) -> Iterator[Iterator[tuple[Any, ...]]]:
        """Blocks of rows, with the parameters and then the columns, in the order of the grid."""
        start = 0
        for part in self._parts():
            for first in range(0, len(part.reason), _BLOCK):
                fields = {
                    name: array[first : first + _BLOCK] for name, array in part._asdict().items()
                }
                codes = fields["reason"]
                fields |= {"verdict": VERDICT_OF_REASON[codes], "reason": np.array(REASONS)[codes]}
                places = np.unravel_index(np.arange(len(codes)) + start + first, self.shape)
                columns = [axis[place] for axis, place in zip(self.params.values(), places)]
                yield zip(
                    *(c.tolist() for c in [*columns, *(fields[name] for name in self._columns)])
                )
            start += len(part.reason)


def check_save_name(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".npz", ".csv"):
        raise MaskError(f"a sweep is saved as .npz or .csv, not as {quote(Path(path).name)}")
    return suffix
