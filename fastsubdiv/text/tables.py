"""Rows of cells from a text table, with a record of the lines that were set aside."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from fastsubdiv import limits
from fastsubdiv.errors import MaskError
from fastsubdiv.text.fields import (
    ACCOUNTING,
    NUMERIC,
    cells_of,
    counts_up,
    find_delimiter,
    is_formula,
    is_fractional,
    is_word,
    numbered,
    own_delimiter,
    split,
)
from fastsubdiv.text.labels import Row, take_names
from fastsubdiv.text.notation import RULES, is_rule
from fastsubdiv.text.parser import is_reserved
from fastsubdiv.text.remarks import Line, has_remarks, numbered_lines, split_remark

_BLANK = ' \t\xa0,;|"'
_RULER = re.compile(r"[-=+|:_#\s]{3,}")
_NAMED = re.compile(r"([^\[({,;\t=:]{1,200}?) ?(?::=|=|:|<-)\s*(\S.*)", re.DOTALL)
_SAMPLE_LINES = 300  # enough to tell the delimiter


@dataclass
class Table:
    """`headings` are the titles and headers; `blanks` maps blank lines and rulers to their text."""

    rows: list[Row] = field(default_factory=list)
    headings: list[Row] = field(default_factory=list)
    blanks: dict[int, str] = field(default_factory=dict)


def read_table(text: str, is_scheme: Callable[[str], bool], *, of_masks: bool = True) -> Table:
    """The data rows. A row is kept, to be reported, unless it looks like a title or a header.

    In a table `of_masks`, a first row or column that counts up is taken for indices, lines such as
    `0,25` for a single column, and words beside a single column for remarks.
    """
    sample = [line for _, line in itertools.islice(numbered_lines(text), _SAMPLE_LINES)]
    filled = [line for line in sample if line.strip(_BLANK)]
    if of_masks and has_remarks(filled, lambda remark: is_scheme(remark) or "[" in remark[1:]):
        column = _column_with_remarks(text, is_scheme)
        if column is not None:
            return column
    return _table(numbered_lines(text), is_scheme, of_masks)


def _column_with_remarks(text: str, is_scheme: Callable[[str], bool]) -> Table | None:
    remarks: dict[int, str] = {}

    def lines() -> Iterator[Line]:
        for number, line in numbered_lines(text):
            kept, remarks[number] = split_remark(line)
            yield number, kept

    table = _table(lines(), is_scheme, True)
    if len(table.rows) < 2 or any(len(row.cells) != 1 for row in table.rows):
        return None
    for row in table.rows:
        row.remark = remarks[row.line]
    for heading in table.headings:
        if remarks[heading.line]:
            heading.cells.append(remarks[heading.line])
    return table


def _table(lines: Iterator[Line], is_scheme: Callable[[str], bool], of_masks: bool) -> Table:
    sample = list(itertools.islice(lines, _SAMPLE_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', sample[0][1]) if sample else None
    filled = [line[:10_000] for _, line in sample if line.strip(_BLANK)]
    delimiter = declared[1] if declared else find_delimiter(filled, of_masks)
    table = Table()
    rows, headings = table.rows, table.headings
    alone = 0
    for number, line in itertools.chain(sample[bool(declared) :], lines):
        block = len(table.blanks)
        if not line.strip(_BLANK) or _RULER.fullmatch(line):
            table.blanks[number] = line.strip()
        elif is_rule(line) and (rows or not _is_prose(line)):
            raise MaskError(f"line {number}: {RULES}")
        elif whole := _whole_mask(line, delimiter, is_scheme):
            rows.append(Row(number, whole.name, [], whole.text, block))
        else:
            row = Row(number, None, cells_of(line, delimiter), None, block)
            if not rows and _is_heading(row.cells, delimiter, of_masks):
                headings.append(row)
            elif any(row.cells == heading.cells for heading in headings[-3:]):
                table.blanks[number] = line.strip()  # a header again, as on a new page
            else:
                rows.append(row)
                alone += len(row.cells) == 1
                limits.at_most(alone, limits.COEFFICIENTS, "the length of the column")
    if headings and not rows:  # it may be a mistyped mask, so its own error says more
        if rule := next((row for row in headings if is_rule(" ".join(row.cells))), None):
            raise MaskError(f"line {rule.line}: {RULES}")
        return Table([headings[-1]])
    if headings and _is_too_short_for_indices(headings[-1], rows[0]):
        rows.insert(0, headings.pop())
    of_cells = [row for row in rows if row.text is None]
    take_names(of_cells, headings[-1] if headings else None, delimiter == " ", of_masks)
    return table


def _is_too_short_for_indices(heading: Row, below: Row) -> bool:
    """Whether `1 2 3` is a row after all. The row below may have a label more."""
    numbers = sum(not is_word(cell) for cell in below.cells)
    return counts_up(heading.cells) and len(heading.cells) + 1 < numbers


def _is_prose(text: str) -> bool:
    words = re.findall(r"[^\W\d_]{3,}", re.sub(r"\\[a-z]+(\{[a-z]+\})?|dtype=\w+", "", text))
    return sum(not is_reserved(word) for word in words) > 1 or not re.search(r"\d", text)


def _whole_mask(line: str, delimiter: str, is_scheme: Callable[[str], bool]) -> Row | None:
    """The row of a line that holds a formula, a bracketed list or a scheme's name."""
    cells = [cell for cell in split(line, delimiter) if cell] if delimiter != " " else []
    text = cells[0] if len(cells) == 1 else line.strip()
    name = None
    if len(cells) == 2 and is_word(cells[0]) and not is_formula(cells[0]):
        name, text = cells
    elif named := _NAMED.fullmatch(text) or re.fullmatch(
        r"([^\W\d][\w -]*)(?:[;\t]|(?<![ -]\d),)\s*(\S.*)", text
    ):
        name, text = named[1], named[2]
    if is_scheme(text) and (name is None or len(cells) <= 2):
        return Row(0, name, [], text)
    listed = name is not None and len(text.split()) > 1 and own_delimiter(text) == " "
    if (is_formula(text) or listed) and not _is_prose(text) and not _is_table_row(text, delimiter):
        return Row(0, name, [], text)
    return None


def _is_table_row(line: str, delimiter: str) -> bool:
    """Whether a line with brackets is a row of cells all the same, as in `spline(3,1);0.5;...`."""
    cells = [cell for cell in split(line, delimiter) if cell]
    if len(cells) < 3:
        return False
    whole = all(len(re.findall(r"[(\[{]", c)) == len(re.findall(r"[)\]}]", c)) for c in cells)
    if whole and (delimiter != " " or any(map(ACCOUNTING.fullmatch, cells))):
        return True
    return is_word(cells[0]) and all(map(NUMERIC.fullmatch, cells[-2:]))


def _is_heading(cells: list[str], delimiter: str, of_masks: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled:
        return False
    words = sum(map(is_word, filled))
    indices = filled[1:] if is_word(filled[0]) else filled
    if of_masks and len(indices) > 2 and counts_up(indices):
        return True
    if delimiter == " " and is_word(filled[0]):
        return len(filled) - words < max(2, words) and not _is_spaced_row(filled, of_masks)
    return words > 0 and not any(re.match(r"[-+−]?[\d.]", c) and not is_word(c) for c in filled)


def _is_spaced_row(cells: list[str], of_masks: bool) -> bool:
    """Whether words and numbers are data, although they have as many words as a title."""
    last = list(itertools.takewhile(NUMERIC.fullmatch, reversed(cells)))
    if len(last) > 2 or last == ["1", "1"]:
        return True
    if len(last) == 2:
        return not of_masks or any(map(is_fractional, last))
    if len(cells) == 2:  # `a0 0.25` starts a column, and `db4 8` may be a title
        label = numbered(cells[0])
        return of_masks and bool(last) and label is not None and len(label[0]) == 1
    return any(map(NUMERIC.fullmatch, cells)) and all(len(c) == 1 for c in cells if is_word(c))
