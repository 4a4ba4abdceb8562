"""`FamilyReport`: where each C^n test passes, for a family in one parameter."""

import re
from collections.abc import Mapping, Sequence

from fastsubdiv.errors import MaskError, option_name
from fastsubdiv.masks.family import Family
from fastsubdiv.reports import entries
from fastsubdiv.reports.entries import Json
from fastsubdiv.reports.markup import Cell, Field, Table, Tabulated, as_csv, escape_latex, joined
from fastsubdiv.sweeps.ranges import RangeResult, parameter_range

_PLACES, _MOST_PLACES = 8, 20  # a narrow interval gets more, so that rounding leaves it something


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
            for end in getattr(result, "ends", ()):
                records.append([*test, "end", end.value, end.value, end.text])
        return as_csv(header, records)

    def _table(self) -> Table:
        rows, notes = [], []
        for result in self.ranges:
            test = entries.smoothness_class(result.smoothness)
            proved = [_interval(low, high, inward=True) for low, high in result.converges]
            ends = [
                _end(end.value, len(end.polynomial) - 1, end.text)
                for end in getattr(result, "ends", ())
            ]
            rows.append([test, joined(proved or [Cell("no interval")]), joined(ends)])
            if result.undecided:
                ending = "; the time limit ended the search." if result.out_of_time else "."
                notes.append(test + Cell(" is undecided on ") + _gaps(result) + Cell(ending))
        notes += map(Cell, dict.fromkeys(result.note for result in self.ranges if result.note))
        header = [Cell("test"), Cell(f"passes for {self.parameter} in"), Cell("exact ends")]
        return Table(f"Smoothness of {self.family}, for {self._searched}", header, rows, notes)


def _interval(low: float, high: float, *, inward: bool) -> Cell:
    places = _PLACES
    while inward and high - low < 2 * 10.0**-places and places < _MOST_PLACES:
        places += 1
    return entries.bounds(low, high, places, inward=inward)


def _gaps(result: RangeResult) -> Cell:
    """Gaps that the printed places would hardly show are counted, and wider ones listed."""
    narrow = [gap for gap in result.undecided if gap[1] - gap[0] <= 10.0 ** (1 - _PLACES)]
    cells = [_interval(*gap, inward=False) for gap in result.undecided if gap not in narrow]
    if narrow:
        count = Cell(f"{len(narrow)} gap{'s' * (len(narrow) > 1)} of at most ")
        cells.append(count + Cell(f"1e{1 - _PLACES}", f"$10^{{{1 - _PLACES}}}$"))
    return joined(cells)


def _end(value: float, degree: int, text: str) -> Cell:
    if degree > 1:
        text = f"{value:.{_PLACES}f} ({text})"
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
