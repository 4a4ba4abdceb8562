"""Rows of cells from a text table, without its titles, headers, comments and labels."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.notation import strip_comments
from fastsubdiv.text.parser import is_reserved

_NUMERIC = re.compile(r"['=]?[-+−–]?(?=[.,/]*+\d)[\d.,/]++(?:[eEdD][-+−]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+−–]?\d*,\d+(?:[eE][-+−]?\d+)?")
_ACCOUNTING = re.compile(r"\([\d.,]+\)")
_COEFFICIENT_HEADER = re.compile(r"([^\d]*?)[ _({\[]*-?\d+[)}\]]?")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}( [\d:]+)?|\d\d?[-. ]+[A-Z][a-z]{2}(-\d\d)?")
_LABEL_HEADERS = {"", "name", "names", "id", "index", "label", "scheme", "no", "nr", "#", "row"}
_BLANK = ' \t\xa0,;|"'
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
    if re.fullmatch(r"[A-Za-z]\d*[.,/]\d+|#[A-Z/0!?]+|[-+]?(?i:n/?a|none|null)", cell):
        return False
    words = [w for w in re.findall(r"[^\W\d_]+", cell) if not is_reserved(w.lstrip("td") or w)]
    words = [word for word in words if not is_reserved(word) and word not in ("np", "cdot")]
    return any(len(word) > 1 for word in words) or (bool(words) and cell[0].isalpha())


def _is_formula(text: str) -> bool:
    """Whether text holds a bracketed list or a symbol in z."""
    inside = text[text.find("(") : text.rfind(")")] if "(" in text and ")" in text else ""
    if "[" in text or "{" in text or re.search(r"[,z]|\d\s+-?\d", inside):
        return True
    return bool(re.search(r"(?<![^\W\d])z[123]?\b", text)) and any(sign in text for sign in "+^*")


def number_text(cell: str) -> str:
    """A cell as the number parser takes it, refusing what a spreadsheet has disguised."""
    if not cell:
        raise MaskError("the cell is empty: write 0 for a zero coefficient")
    if _DATE.fullmatch(cell):
        raise MaskError(f"{quote(cell)} is a date; a spreadsheet may have changed a fraction")
    if cell.startswith("#"):
        raise MaskError(f"{quote(cell)} is a spreadsheet's error, not a number")
    if _ACCOUNTING.fullmatch(cell):
        raise MaskError(f"{quote(cell)} could be a negative number: write its sign")
    cell = cell.lstrip("'=").strip('"')
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines without comments. A list in brackets or a quoted cell may run over several."""
    held: list[str] = []
    depth = start = quotes = 0
    for number, line in enumerate(text.split("\n"), 1):
        limits.at_most(len(line), limits.TEXT_LENGTH, f"line {number}: its length")
        bare = line.lstrip('" \t')
        if bare.startswith(("#", "%", "//", "```")) and not re.match(
            r"#[,;\t]|#[A-Z/0]+[!?]", bare
        ):
            continue
        if re.search(r"[\d\])};,]\s*(?:%|#|//)", line) and not is_word(line.split()[0][:1]):
            line = strip_comments(line)
        elif comment := re.search(r"[\d\])};]\s+(%|#|//)(?!\d)", line):
            line = line[: comment.start(1)]
        if not held:
            start = number
        held.append(line)
        depth += line.count("[") + line.count("{") - line.count("]") - line.count("}")
        quotes += line.count('"')
        if depth <= 0 and quotes % 2 == 0:
            yield start, (" " if quotes else "\n").join(held)
            held, depth, quotes = [], 0, 0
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
        mostly = scores[delimiter] >= max(2, sum(map(bool, cells)) - 3)
        if mostly and delimiter != "," and (delimiter != " " or scores[" "] > line.count(", ")):
            return delimiter
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 1 else None


def _delimiter(lines: list[str], column_possible: bool) -> str:
    votes = Counter(_own_delimiter(line) for line in lines if not _is_formula(line))
    del votes[None]
    data = [line.strip() for line in lines if not is_word(line)]
    column = len(data) > 1 and all(
        _DECIMAL_COMMA.fullmatch(x) or x.lstrip("-").isdigit() for x in data
    )
    column &= column_possible and not any(
        re.fullmatch(r"\w+,\w+", x.strip()) and is_word(x) for x in lines
    )
    if column and any(re.search(r"\b0,\d|,\d+[eE]", x) for x in data):
        return ";"  # a single column with decimal commas
    if votes:
        return str(votes.most_common(1)[0][0])
    return next((d for d in "\t;|," if 2 * sum(d in line for line in lines) > len(lines)), " ")


def _counts_up(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in itertools.pairwise(cells))


def _whole_mask(line: str, delimiter: str, is_scheme: Callable[[str], bool]) -> Row | None:
    """The row of a line that holds a formula, a bracketed list or a scheme's name."""
    cells = [cell for cell in _split(line, delimiter) if cell] if delimiter != " " else []
    text = cells[0] if len(cells) == 1 else line.strip()
    name = None
    if len(cells) == 2 and is_word(cells[0]) and not _is_formula(cells[0]):
        name, text = cells
    elif named := _NAMED.fullmatch(text) or re.fullmatch(
        r"([^\W\d][\w -]*)(?:[;\t]|(?<![ -]\d),)\s*(\S.*)", text
    ):
        name, text = named[1], named[2]
    if is_scheme(text) and (name is None or len(cells) <= 2):
        return Row(0, name, [], text)
    words = re.findall(r"[^\W\d_]{3,}", re.sub(r"\\[a-z]+(\{[a-z]+\})?|dtype=\w+", "", text))
    prose = sum(not is_reserved(word) for word in words) > 1 or not re.search(r"\d", text)
    listed = name is not None and len(text.split()) > 1 and _own_delimiter(text) == " "
    if (_is_formula(text) or listed) and not prose and not _is_table_row(text, delimiter):
        return Row(0, name, [], text)
    return None


def _is_table_row(line: str, delimiter: str) -> bool:
    """Whether a line with brackets is a row of cells all the same, as in `spline(3,1);0.5;...`."""
    cells = [cell for cell in _split(line, delimiter) if cell]
    if len(cells) < 3:
        return False
    whole = all(len(re.findall(r"[(\[{]", c)) == len(re.findall(r"[)\]}]", c)) for c in cells)
    if whole and (delimiter != " " or any(map(_ACCOUNTING.fullmatch, cells))):
        return True
    return is_word(cells[0]) and all(map(_NUMERIC.fullmatch, cells[-2:]))


def read_rows(text: str, is_scheme: Callable[[str], bool], *, of_masks: bool = True) -> list[Row]:
    """The data rows. A row is kept, to be reported, unless it is clearly a title or a header.

    In a table `of_masks`, a first row or column that counts up is taken for indices, and lines
    such as `0,25` for a single column.
    """
    lines = _lines(text)
    sample = list(itertools.islice(lines, 300))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', sample[0][1]) if sample else None
    filled = [line[:10_000] for _, line in sample if line.strip(_BLANK)]
    delimiter = declared[1] if declared else _delimiter(filled, of_masks)
    rows: list[Row] = []
    headers: list[list[str]] = []
    block = alone = 0
    for number, line in itertools.chain(sample[bool(declared) :], lines):
        if not line.strip(_BLANK) or re.fullmatch(r"[-=+|:_\s]{3,}", line):
            block += 1
        elif whole := _whole_mask(line, delimiter, is_scheme):
            rows.append(Row(number, whole.name, [], whole.text, block))
        elif (cells := _cells(line, delimiter)) in headers[-3:]:
            pass
        elif not rows and _is_heading(cells, delimiter, of_masks):
            headers.append(cells)
            heading = Row(number, None, cells)
        else:
            rows.append(Row(number, None, cells, None, block))
            alone += len(cells) == 1
            limits.at_most(alone, limits.COEFFICIENTS, "the length of the column")
    if headers and not rows:  # it may be a mistyped mask, so its own error says more
        return [heading]
    table = [row for row in rows if row.text is None]
    _take_names(table, headers[-1] if headers else [], delimiter, of_masks)
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    """A line's cells; by its own delimiter, if the file's does not part it."""
    cells = _split(line, delimiter)
    if delimiter == " " or sum(map(bool, cells)) == 1:
        own = _own_delimiter(line) if len(line) < 10**5 else None
        if own is not None and (delimiter == " " or own != ","):
            cells = _split(line, own)
    return _trimmed(cells)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: 1 + max((i for i, cell in enumerate(cells) if cell), default=0)] or [""]


def _is_heading(cells: list[str], delimiter: str, of_masks: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled:
        return False
    words = sum(map(is_word, filled))
    indices = filled[1:] if is_word(filled[0]) else filled
    if of_masks and len(indices) > 2 and _counts_up(indices):
        return True
    if delimiter == " " and is_word(filled[0]):
        return len(filled) - words < max(2, words)
    return words > 0 and not any(re.match(r"[-+−]?[\d.]", c) and not is_word(c) for c in filled)


def _keep_coefficient_columns(rows: list[Row], header: list[str]) -> bool:
    """Where the header reads a0, a1, ..., the columns around those are labels or notes."""
    stems = [
        match and match[1]
        for match in (_COEFFICIENT_HEADER.fullmatch(cell[:80]) for cell in header)
    ]
    usual = Counter(stem for stem in stems if stem is not None).most_common(1)
    if not usual or usual[0][1] < 2:
        return False
    places = [i for i, stem in enumerate(stems) if stem == usual[0][0]]
    first, stop = places[0], places[-1] + 1
    others = [i for i in range(len(header)) if not first <= i < stop]
    # A header such as `name, a0, a1, ...` does not say where the coefficients end.
    unsure = any(not re.search(r"\w", cell) for cell in header[stop:])
    if not others or unsure or any(len(row.cells) > len(header) for row in rows):
        return False
    label = next((i for i in others if header[i].lower() in _LABEL_HEADERS), others[0])
    for row in rows:
        row.name = "".join(row.cells[label : label + 1]) or None
        row.cells = _trimmed(row.cells[first:stop])
    return True


def _take_names(rows: list[Row], header: list[str], delimiter: str, of_masks: bool) -> None:
    """Move labels out of the cells, and drop the empty columns of an indented table."""
    indent = min((next((i for i, cell in enumerate(r.cells) if cell), 0) for r in rows), default=0)
    header = header[indent:]
    for row in rows:
        del row.cells[:indent]
    if of_masks and delimiter != " " and _keep_coefficient_columns(rows, header):
        return
    firsts = [row.cells[0] for row in rows]
    counted = (
        of_masks
        and len(rows) > 2
        and _counts_up(firsts)
        and all(len(row.cells) > 1 for row in rows)
    )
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
