"""Rows of cells from a text table, without its titles, headers, comments and labels."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.notation import strip_comments
from fastsubdiv.text.parser import is_reserved

_NUMERIC = re.compile(r"['=]?[-+−–]?[\d.,/]*\d[\d.,/]*(?:[eEdD][-+−]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+−–]?\d*,\d+(?:[eE][-+−]?\d+)?")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}( [\d:]+)?|\d\d?[-. ]+[A-Z][a-z]{2}(-\d\d)?")
_LABEL_HEADERS = {"", "name", "names", "id", "index", "label", "scheme", "no", "nr", "#", "row"}
_FORMULA = re.compile(r"[\[{]|\(.*[,z].*\)|\([^()]*\d\s+-?\d[^()]*\)|\bz[123]?\b.*[+^*]|[+*]z")
_NAMED = re.compile(r"([^\[({,;\t=:]{1,200}?) ?(?::=|=|:|<-)\s*(\S.*)", re.DOTALL)


@dataclass
class Row:
    """One line's coefficients as cells, or its `text` if it is a whole mask in some notation."""

    line: int
    name: str | None
    cells: list[str]
    text: str | None = None
    block: int = 0  # how many blank lines have gone before


def is_word(cell: str) -> bool:
    """Whether a cell is a name, rather than a number that may be mistyped."""
    if not cell or _NUMERIC.fullmatch(cell) or _DATE.fullmatch(cell):
        return False
    if re.fullmatch(r"[A-Za-z]\d*[.,/]\d+|#[A-Z/0!?]+|[-+]?(?:N/?A|None|null)", cell):
        return False
    words = [w for w in re.findall(r"[^\W\d_]+", cell) if not is_reserved(w.lstrip("td") or w)]
    words = [word for word in words if not is_reserved(word) and word not in ("np", "cdot")]
    return any(len(word) > 1 for word in words) or (bool(words) and cell[0].isalpha())


def number_text(cell: str) -> str:
    """A cell as the number parser takes it, refusing what a spreadsheet has disguised."""
    if not cell:
        raise MaskError("the cell is empty: write 0 for a zero coefficient")
    if _DATE.fullmatch(cell):
        raise MaskError(f"{quote(cell)} is a date; a spreadsheet may have changed a fraction")
    if re.fullmatch(r"\([\d.,]+\)", cell):
        raise MaskError(f"{quote(cell)} could be a negative number: write its sign")
    cell = cell.lstrip("'=").strip('"')
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines without comments. A list in brackets may run over several."""
    held: list[str] = []
    depth = start = 0
    for number, line in enumerate(text.split("\n"), 1):
        limits.at_most(len(line), limits.TEXT_LENGTH, f"line {number}: its length")
        bare = line.lstrip('" \t')
        if bare.startswith(("#", "%", "//")) and not re.match(r"#[,;\t]|#[A-Z/0]+[!?]", bare):
            continue
        if re.search(r"[\d\])};,]\s*(?:%|#|//)", line) and not is_word(line.split()[0][:1]):
            line = strip_comments(line)
        elif comment := re.search(r"[\d\])};]\s+(%|#|//)(?!\d)", line):
            line = line[: comment.start(1)]
        if not held:
            start = number
        held.append(line)
        depth += line.count("[") + line.count("{") - line.count("]") - line.count("}")
        if depth <= 0:
            yield start, "\n".join(held)
            held, depth = [], 0
    yield from enumerate(held, start)  # never closed: each line answers for itself


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' in line and len(line) < csv.field_size_limit() and "\n" not in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _own_delimiter(line: str) -> str | None:
    """The delimiter that cuts a line into the most numbers, if it gives two or more."""
    scores = {}
    for delimiter in "\t;|, ":
        cells = _split(line, delimiter) if delimiter in line else []
        numbers = [cell for cell in cells if _NUMERIC.fullmatch(cell) and cell.count(",") < 2]
        scores[delimiter] = sum(not cell.endswith(",") for cell in numbers)
        # Commas between digits are decimal commas if something else separates the numbers.
        if delimiter != "," and scores[delimiter] >= max(2, sum(map(bool, cells)) - 3):
            if delimiter != " " or scores[" "] > line.count(", "):
                return delimiter
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 1 else None


def _delimiter(lines: list[str]) -> str:
    votes = Counter(_own_delimiter(line) for line in lines if not _FORMULA.search(line))
    del votes[None]
    data = [line.strip() for line in lines if not is_word(line)]
    if len(data) > 1 and all(_NUMERIC.fullmatch(x) and x.count(",") < 2 for x in data):
        if not any("." in x or "/" in x for x in data) and any(re.search(r"\b0,\d", x) for x in data):
            return ";"  # a single column with decimal commas
    if votes:
        return str(votes.most_common(1)[0][0])
    return next((d for d in "\t;|," if 2 * sum(d in line for line in lines) > len(lines)), " ")


def _counts_up(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in zip(cells, cells[1:]))


def _whole_mask(line: str, delimiter: str, is_scheme: Callable[[str], bool]) -> Row | None:
    """The row of a line that holds a formula, a bracketed list or a scheme's name."""
    cells = [cell for cell in _split(line, delimiter) if cell] if delimiter != " " else []
    text = cells[0] if len(cells) == 1 else line.strip()
    name = None
    if len(cells) == 2 and is_word(cells[0]) and not _FORMULA.search(cells[0]):
        name, text = cells
    elif named := _NAMED.fullmatch(text) or re.fullmatch(r"([^\W\d][\w -]*)[,;\t]\s*(\S.*)", text):
        name, text = named[1], named[2]
    if is_scheme(text) and (name is None or len(cells) <= 2):
        return Row(0, name, [], text)
    words = re.findall(r"[^\W\d_]{3,}", re.sub(r"\\[a-z]+(\{[a-z]+\})?|dtype=\w+", "", text))
    prose = sum(not is_reserved(word) for word in words) > 1 or not re.search(r"\d", text)
    listed = name is not None and len(text.split()) > 1 and _own_delimiter(text) == " " != delimiter
    if (_FORMULA.search(text) or listed) and not prose and not _is_table_row(text, delimiter):
        return Row(0, name, [], text)
    return None


def _is_table_row(text: str, delimiter: str) -> bool:
    """Whether a name with brackets, such as `spline(3,1)`, is followed by plain cells."""
    cells = [cell for cell in _split(text, delimiter) if cell]
    tail = cells[-2:]
    return len(cells) > 2 and is_word(cells[0]) and all(map(_NUMERIC.fullmatch, tail))


def read_rows(text: str, is_scheme: Callable[[str], bool]) -> list[Row]:
    """The data rows. A row is kept, to be reported, unless it is clearly a title or a header."""
    lines = list(_lines(text))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0][1]) if lines else None
    lines = lines[1:] if declared else lines
    filled = [line for _, line in lines if line.strip(' \t,;|"') and len(line) < 10**5]
    delimiter = declared[1] if declared else _delimiter(filled[:200])
    rows: list[Row] = []
    headers: list[list[str]] = []
    block = 0
    for number, line in lines:
        if not line.strip(' \t\xa0,;|"') or re.fullmatch(r"[-=+|:_\s]{3,}", line):
            block += 1
            continue
        if whole := _whole_mask(line, delimiter, is_scheme):
            rows.append(Row(number, whole.name, [], whole.text, block))
            continue
        cells = _split(line, delimiter)
        if sum(map(bool, cells)) == 1 and (own := _own_delimiter(line)) not in (None, ","):
            cells = _split(line, str(own))
        elif delimiter == " " and (own := _own_delimiter(line)) is not None:
            cells = _split(line, own)
        while not cells[-1] and len(cells) > 1:
            cells.pop()
        if not rows and _is_heading(cells, delimiter, last=line is filled[-1] if filled else True):
            headers.append(cells)
        elif cells not in headers:
            rows.append(Row(number, None, cells, None, block))
    _take_names([row for row in rows if row.text is None], headers[-1] if headers else [], delimiter)
    return rows


def _is_heading(cells: list[str], delimiter: str, last: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if last or not filled:
        return False
    words = sum(map(is_word, filled))
    indices = filled[1:] if is_word(filled[0]) else filled
    if len(indices) > 2 and _counts_up(indices):
        return True
    if delimiter == " " and is_word(filled[0]):
        return len(filled) - words < max(2, words)
    return words > 0 and not any(re.match(r"[-+−]?[\d.]", c) and not is_word(c) for c in filled)


def _take_names(rows: list[Row], header: list[str], delimiter: str) -> None:
    """Move labels out of the cells, and drop the empty columns of an indented table."""
    while rows and all(len(row.cells) > 1 and not row.cells[0] for row in rows):
        header = header[1:]
        for row in rows:
            del row.cells[0]
    firsts = [row.cells[0] for row in rows]
    counted = len(rows) > 2 and _counts_up(firsts) and all(len(row.cells) > 1 for row in rows)
    labelled = len(header) > 1 and header[0].lower() in _LABEL_HEADERS
    labelled |= counted and all(len(row.cells) == 2 or is_word(row.cells[1]) for row in rows)
    if counted and not labelled:
        raise MaskError(
            f"line {rows[0].line}: the first column counts up, so it could number the rows: "
            "remove it, or head it 'name'"
        )
    for row in rows:
        taken = 1 if labelled and len(row.cells) > 1 else 0
        several = delimiter == " " or counted
        while taken < len(row.cells) - 1 and is_word(row.cells[taken]) and (several or not taken):
            taken += 1
        if taken:
            row.name = " ".join(row.cells[:taken]).rstrip(":= ") or None
            del row.cells[:taken]
