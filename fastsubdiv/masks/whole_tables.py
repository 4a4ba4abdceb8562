"""A table that is one mask: a column, a matrix, or layers.

Nothing marks where such a table starts, or whether a blank line is an empty cell. So a line is
set aside in silence only if it plainly is no entry, or if the sum rule holds without it.
"""

import dataclasses
import itertools
import re

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option, quote
from fastsubdiv.masks.candidates import (
    Candidate,
    Expected,
    bounded,
    number_cells,
    rough_cells,
    row_values,
    stencils_flag,
)
from fastsubdiv.text.balance import are_stencils, has_usual_sum
from fastsubdiv.text.fields import is_fractional, is_word, numbered, numbers_in
from fastsubdiv.text.labels import Row, first_jump
from fastsubdiv.text.tables import Table

_PLAIN_HEADING = re.compile(
    r".*\b(?:[ck]oeff?\w*|mask\w*|filt\w+|weights?|values?|wert\w*|taps?|schemes?|table|figure|"
    r"column|polygon|curve|points|example|(?:rec|dec)_lo)\b.*|[achp](?:_?[ijkn]|[(\[][ijkn][])])?",
    re.IGNORECASE,
)
_TOTALS = ("total", "totals", "sum", "grand total")
_TOTAL_SLACK = 0.1  # a total is often shown with fewer digits than its terms
_EMPTY = "the cell is empty: write 0 for a zero coefficient, or remove the line"


def without_total(rows: list[Row]) -> list[Row]:
    """The rows without a last one that adds up the others."""
    if len(rows) < 3 or rows[-1].text is not None:
        return rows
    *terms, last = rows
    if (last.name or last.cells[0]).lower() not in _TOTALS:
        return rows
    totals = rough_cells(last.cells)
    if totals is None or (len(totals) == 1 and len(terms[0].cells) > 1):
        return terms  # it has not the shape of the data
    sums = np.zeros(len(totals))
    for row in terms:
        values = rough_cells(row.cells[: len(sums)])
        if values is None:
            return terms  # that row has its own error
        sums[: len(values)] += values
    if np.allclose(totals, sums, rtol=_TOTAL_SLACK, atol=_TOTAL_SLACK):
        return terms
    raise MaskError(
        f"line {last.line}: {quote(last.name)} is not the sum of the rows above: "
        "remove the line, or give it another name"
    )


def is_plain_heading(heading: Row) -> bool:
    """Whether a line above the data could not be its first line, mistyped."""
    text = " ".join(heading.cells).strip()
    if any(map(is_fractional, numbers_in(text))):
        return False
    if not is_word(re.split(r"[\s,;|]", text)[0]):
        return False
    last = re.split(r"[\s,;|]", text)[-1]
    return any(_PLAIN_HEADING.fullmatch(part[:200]) for part in (text, last))


def whole_table(table: Table, expected: Expected) -> Candidate:
    rows, dim = table.rows, expected.dim
    limits.at_most(sum(len(row.cells) for row in rows), limits.COEFFICIENTS, "the number of cells")
    if dim == 1 and rows[0].name and len(rows) > 1 and not any(row.name for row in rows[1:]):
        title = rows.pop(0)  # it ends in a number
        table.headings.append(Row(title.line, None, title.before + title.cells))
    if expected.matrix is not None:
        _part_at_commas(rows, expected)
    width = 1 if dim == 1 else len(rows[0].cells)
    lists = []
    for row in rows:
        lists.append(row_values(row))
        if len(row.cells) != width:
            raise MaskError(f"line {row.line}: it has {len(row.cells)} entries, not {width}")
    values = bounded(lists)[:, 0] if dim == 1 else bounded(lists)
    blocks = [list(block) for _, block in itertools.groupby(rows, lambda row: row.block)]
    layers = blocks if dim == 3 else [rows]
    if _is_column(rows, expected):
        _check_indices(rows)
    if dim < 3:
        _check_gaps(table, values, [len(block) for block in blocks], expected)
    elif len({len(layer) for layer in layers}) == 1:
        values = values.reshape(len(layers), -1, width)
    squeezed = values.size > 1 and expected.matrix is None
    _check_skipped(table, values.squeeze() if squeezed else values, expected)
    source = [[number_cells(row.cells) for row in layer] for layer in layers]
    return Candidate(f"lines {rows[0].line} to {rows[-1].line}", source if dim == 3 else source[0])


def _part_at_commas(rows: list[Row], expected: Expected) -> None:
    """`0,1` is a decimal or two integers, since a mask on a lattice may be one column."""
    cells = _all_cells(rows)
    if len(cells) > len(rows) or not all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells):
        return
    pairs = [cell.split(",") for cell in cells]
    column, both = bounded([row_values(row) for row in rows]), bounded(pairs)
    if has_usual_sum(column, expected.arity) or not expected.is_balanced(both):
        return
    if expected.is_balanced(column):
        raise MaskError(
            f"line {rows[0].line}: {quote(cells[0])} could be one entry or two: write a decimal "
            "point, or part the entries by spaces"
        )
    for row, pair in zip(rows, pairs):
        row.cells = pair


def _is_column(rows: list[Row], expected: Expected) -> bool:
    """Whether each line is one entry, so that a blank line or a label may stand for another."""
    if expected.matrix is None:
        return expected.dim == 1
    return expected.dim == 2 and len(rows[0].cells) == 1


def _all_cells(rows: list[Row]) -> list[str]:
    return [cell for row in rows for cell in row.cells]


def _check_indices(rows: list[Row]) -> None:
    """Labels that skip an index, as tables do that leave out zeros, or that start again."""
    names = [row.name or "" for row in rows]
    labels = [numbered(name) for name in names]
    if all(labels) and (jump := first_jump(names)):
        raise MaskError(
            f"line {rows[jump].line}: {quote(names[jump])} follows {quote(names[jump - 1])}: give "
            "every coefficient of one mask, zeros too, in the order of the indices"
        )


def _check_gaps(table: Table, values: Floats, heights: list[int], expected: Expected) -> None:
    """A blank line inside the table may be spacing, an empty cell, or the end of a mask."""
    rows = table.rows
    inside = [line for line in table.blanks if rows[0].line < line < rows[-1].line]
    if not inside:
        return
    column = _is_column(rows, expected)
    if column and (quoted := [line for line in inside if table.blanks[line] == '""']):
        raise MaskError(f"line {quoted[0]}: {_EMPTY}")
    gaps = [below.block - above.block for above, below in itertools.pairwise(rows)]
    if len(set(gaps)) == 1:
        return  # double spacing
    parts = np.split(values, np.cumsum(heights)[:-1])
    if expected.dim == 1 and are_stencils(parts, expected.arity):
        raise MaskError(
            f"line {inside[0]} parts the column into stencils: give one a row, and pass "
            f"{stencils_flag()}"
        )
    if all(expected.is_balanced(part) for part in parts):
        raise MaskError(
            f"line {inside[0]}: this seems to end one mask and start another: give one mask a "
            + ("row" if expected.dim == 1 else f"file, or layers with {option('dim', 3)}")
        )
    cells = _all_cells(rows)
    with_zeros = np.insert(values, np.repeat(np.arange(1, len(rows)), gaps), 0, axis=0)
    if not expected.fits(cells, values) or (column and expected.fits(cells, with_zeros)):
        if column:
            raise MaskError(f"line {inside[0]}: {_EMPTY}")
        raise MaskError(f"line {inside[0]} parts the table: remove it if the table is one mask")


def _check_skipped(table: Table, values: Floats, expected: Expected) -> None:
    """Where the sum rule fails, name a line that may have been misjudged."""
    rows = table.rows
    cells = _all_cells(rows)
    if dataclasses.replace(expected, tol=0).fits(cells, values):
        return
    within_tol = expected.fits(cells, values)
    for heading in reversed(table.headings):
        if is_plain_heading(heading):
            break  # the data starts below it
        text = " ".join(heading.cells).strip()
        holds_entry = any(map(is_fractional, numbers_in(text)))
        if holds_entry or not (within_tol or _is_safe(heading, table, expected)):
            raise MaskError(
                f"line {heading.line}: {quote(text)} is not a number, and the sum rule fails "
                "without it: correct it, or put # before it if it is a title"
            )
    if within_tol or not _is_column(rows, expected):
        return
    for line in (rows[0].line - 1, rows[-1].line + 1):
        if re.fullmatch(r'""|#+', table.blanks.get(line, "")):
            raise MaskError(f"line {line}: {_EMPTY}")
    for row in rows:
        # `4 point scheme` is a title, and `1 over 4` is not 1.
        title = row is rows[0] and not is_fractional(row.cells[0])
        if row.remark and (title or numbers_in(row.remark)):
            raise MaskError(
                f"line {row.line}: the sum rule fails if {quote(row.remark)} is a remark on the "
                f"entry {row.cells[0]}: put # before a remark or a title"
            )
    odd = [row for row in rows if row.name and not numbered(row.name)]
    if odd and 2 * len(odd) < len(rows):
        raise MaskError(
            f"line {odd[0].line}: the sum rule fails if {quote(odd[0].name)} only labels an "
            "entry: remove the label, or put # before the line if it is no entry"
        )


def _is_safe(heading: Row, table: Table, expected: Expected) -> bool:
    """Whether a heading stands apart from the data, or is a matrix's row of words."""
    if heading.block != table.rows[0].block:
        return True
    words = all(is_word(cell) for cell in heading.cells if cell)
    return words and not _is_column(table.rows, expected)
