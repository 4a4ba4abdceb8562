"""A control polygon from a text table."""

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.candidates import rough, row_values
from fastsubdiv.masks.whole_tables import is_plain_heading, without_total
from fastsubdiv.text.fields import numbers_in
from fastsubdiv.text.labels import Row
from fastsubdiv.text.tables import Table


def points_of(table: Table) -> list[list[float]]:
    """One point a row, or a list of points in brackets."""
    found = [(row, point) for row in without_total(table.rows) for point in _points(row)]
    if not found:
        raise MaskError("there are no points in the file")
    widths = [len(point) for _, point in found]
    width = max(set(widths), key=widths.count)
    for row, point in found:
        if len(point) != width:
            lost = f", if {quote(row.name)} is its name" if row.name else ""
            raise MaskError(
                f"line {row.line}: the point has {len(point)} coordinates{lost}, not {width}"
            )
    if table.headings:
        _doubt_the_heading(table.headings[-1], table.rows[0], width)
    return [point for _, point in found]


def _points(row: Row) -> list[list[float]]:
    if row.text is None:
        return [row_values(row)]
    values = rough(row.text, 2)
    if values is None or values.ndim > 2:
        raise MaskError(f"line {row.line}: {quote(row.text)} is not a point or a list of points")
    return [[float(x) for x in point] for point in values.reshape(-1, values.shape[-1])]


def _doubt_the_heading(heading: Row, first: Row, width: int) -> None:
    """No sum rule shows that a point was lost, so a title must not have the shape of one."""
    text = " ".join(heading.cells)
    shaped = len(heading.cells) == width + bool(first.name) and heading.block == first.block
    if shaped and numbers_in(text) and not is_plain_heading(heading):
        raise MaskError(
            f"line {heading.line}: {quote(text)} could be a title or a mistyped point: "
            "put # before a title"
        )
