"""`FamilyReport`: where each C^n test passes, for a family in one parameter."""

import re
from collections.abc import Mapping, Sequence

from fastsubdiv.errors import MaskError, option_name
from fastsubdiv.masks.family import Family
from fastsubdiv.reports import entries
from fastsubdiv.reports.entries import Json
from fastsubdiv.reports.markup import Cell, Field, Table, Tabulated, as_csv, escape_latex, joined
from fastsubdiv.sweeps.ranges import End, RangeResult, parameter_range

_PLACES = 8  # as many as the usual width of the gaps leaves


class FamilyReport(Tabulated):
    """`ranges[n]` is the `RangeResult` of the C^n test. The last is proved on no interval."""

    def __init__(self, ranges: Sequence[RangeResult], low: object, high: object) -> None:
        self.ranges = tuple(ranges)
        self.family, self.parameter = ranges[0].family, ranges[0].parameter
        low, high = (f"{end:.15g}" if isinstance(end, float) else end for end in (low, high))
        self._searched = f"{self.parameter} in [{low}, {high}]"

    def to_dict(self) -> dict[str, Json]:
        """The ranges as strict JSON."""
        ranges: list[Json] = [result.to_dict() for result in self.ranges]
        return {"family": self.family, "parameter": self.parameter, "ranges": ranges}

    def _csv(self) -> str:
        header = ["family", "parameter", "smoothness", "kind", "low", "high", "exact"]
        records: list[list[Field]] = []
        for result in self.ranges:
            test: list[Field] = [self.family, self.parameter, result.smoothness]
            for kind in ("converges", "diverges", "undecided"):
                records += [[*test, kind, low, high, None] for low, high in getattr(result, kind)]
            for end in result.ends:
                records.append([*test, "end", end.value, end.value, end.text])
        return as_csv(header, records)

    def _table(self) -> Table:
        rows, notes = [], []
        for result in self.ranges:
            test = entries.smoothness_class(result.smoothness)
            proved = [_interval(low, high, inward=True) for low, high in result.converges]
            ends = [_end(end) for end in result.ends]
            rows.append([test, joined(proved or [Cell("no interval")]), joined(ends)])
            if result.undecided:
                ending = "; the time limit ended the search." if result.out_of_time else "."
                notes.append(test + Cell(" is undecided ") + _gaps(result) + Cell(ending))
        notes += map(Cell, dict.fromkeys(result.note for result in self.ranges if result.note))
        header = [Cell("test"), Cell(f"passes for {self.parameter} in"), Cell("exact ends")]
        return Table(f"Smoothness of {self.family}, for {self._searched}", header, rows, notes)


def _interval(low: float, high: float, *, inward: bool) -> Cell:
    if inward and high - low < 2 * 10.0**-_PLACES:  # rounding might leave nothing of it
        return Cell(f"{{{low!r}}}" if low == high else f"[{low!r}, {high!r}]")
    return entries.bounds(low, high, _PLACES, inward=inward)


def _gaps(result: RangeResult) -> Cell:
    """Wide gaps as intervals, and those that the printed places would hardly show as points."""
    places, wide, points = _PLACES - 1, [], []
    for low, high in result.undecided:
        if high - low > 10.0**-places:
            wide.append(_interval(low, high, inward=False))
        else:
            middle = f"{round((low + high) / 2, places) + 0.0:.{places}f}".rstrip("0").rstrip(".")
            points.append(Cell(middle, f"${middle}$"))
    parts = [Cell("on ") + joined(wide)] if wide else []
    if points:
        near = Cell(f"within 1e-{places} of ", f"within $10^{{-{places}}}$ of ")
        parts.append(near + joined(list(dict.fromkeys(points))))
    return joined(parts, ", and ")


def _end(end: End) -> Cell:
    is_rational = len(end.polynomial) == 2
    text = end.text if is_rational else f"{end.value:.{_PLACES}f} ({end.text})"
    latex = re.sub(r"\\textasciicircum\{\}(\d+)", r"${}^{\1}$", escape_latex(text))
    return Cell(text, latex.replace("-", "$-$"))


def report_family(
    family: Family,
    params: Mapping[str, object],
    width: float,
    time_limit: float | None,
    progress: bool | None,
) -> FamilyReport:
    """Find the range for n = 0, 1, ... until the test passes on no interval."""
    varying = {name: ends for name, ends in params.items() if isinstance(ends, tuple | list)}
    if len(varying) != 1 or len(ends := next(iter(varying.values()))) != 2:
        raise MaskError(
            f"{option_name('params')} must give one parameter a range (low, high), and each other "
            "a value"
        )
    family.check_names(params)
    family = family.fix(**{name: params[name] for name in params if name not in varying})
    (low, high), ranges = ends, list[RangeResult]()
    while not ranges or ranges[-1].converges:
        ranges.append(
            parameter_range(
                family,
                low,
                high,
                smoothness=len(ranges),
                tol=width,
                time_limit=time_limit,
                progress=progress,
            )
        )
    return FamilyReport(ranges, low, high)
