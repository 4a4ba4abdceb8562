"""`Comparison`: a table with one scheme a row."""

from collections.abc import Iterator, Sequence

from fastsubdiv.reports.description import Description
from fastsubdiv.reports.entries import LABELS, every_column
from fastsubdiv.reports.markup import Cell, Table, Tabulated, as_csv

# What papers tabulate most, and few enough to fit across a page.
_USUAL = ("support", "generation", "reproduction", "approximation_order")
_USUAL_SMOOTHNESS = ("order", "holder", "sobolev")
_PLACES = 4  # of the bounds on an exponent
_ROUNDED, _UNDECIDED, _NOT_APPLICABLE = Cell("*", "$^*$"), Cell("?"), Cell("n/a")


class Comparison(Tabulated):
    """The `Description` of each scheme, by position or in a loop."""

    def __init__(self, rows: Sequence[Description], columns: Sequence[str] | None = None) -> None:
        self.rows, self._columns = list(rows), columns

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Description]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Description:
        return self.rows[index]

    def _csv(self) -> str:
        names = self._columns or every_column(all(row.mask.is_plain for row in self.rows))
        records = [row.fields(names) for row in self.rows]
        return as_csv(list(records[0]), [list(record.values()) for record in records])

    def _usual_columns(self) -> list[str]:
        scaling = ["arity"] if any(row.arity != 2 for row in self.rows) else []
        if not all(row.mask.is_plain for row in self.rows):
            scaling = ["dilation"]
        usual = [name for name in _USUAL if any(row.finding(name).applies for row in self.rows)]
        return [*scaling, *usual, *_USUAL_SMOOTHNESS]

    def _table(self) -> Table:
        names = self._columns or self._usual_columns()
        header = [Cell("scheme"), *(Cell(LABELS[name][1]) for name in names)]
        rows = [[Cell(row.name), *(_cell(row, name) for name in names)] for row in self.rows]
        notes = []
        if any(row.finding(name).within_rounding for row in self.rows for name in names):
            notes.append(Cell("(") + _ROUNDED + Cell(") within rounding"))
        for row in self.rows:
            findings = map(row.finding, names)
            reasons = dict.fromkeys(each.why for each in findings if each.why and each.applies)
            if reasons:
                notes.append(Cell(f"(?) undecided for {row.name}: {'; '.join(reasons)}"))
            if row.mask.note:
                notes.append(Cell(f"Note on {row.name}: {row.mask.note}"))
        title = f"Properties of {len(self)} scheme{'s' * (len(self) != 1)}"
        return Table(title, header, rows, notes)


def _cell(row: Description, name: str) -> Cell:
    cell = row.cell(name, _PLACES) or (_UNDECIDED if row.finding(name).applies else _NOT_APPLICABLE)
    return cell + _ROUNDED if row.finding(name).within_rounding else cell
