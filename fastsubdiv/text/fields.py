"""The cells of one line of a table: what parts them, and which are words or numbers."""

import csv
import itertools
import re
from collections import Counter

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.parser import is_reserved

NUMERIC = re.compile(r"['=]?[-+−–]?(?=[.,/]*+\d)[\d.,/]++(?:[eEdD][-+−]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+−–]?\d*,\d+(?:[eE][-+−]?\d+)?")
ACCOUNTING = re.compile(r"\([\d.,]+\)")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}( [\d:]+)?|\d\d?[-. ]+[A-Z][a-z]{2}(-\d\d)?")
_NUMBERED = re.compile(r"([^\d]*?)[ _({\[]*([-−]?\d{1,9})[)}\]]{0,2}")


def is_word(cell: str) -> bool:
    """Whether a cell is a name, rather than a number that may be mistyped."""
    if not cell or NUMERIC.fullmatch(cell) or _DATE.fullmatch(cell):
        return False
    if re.fullmatch(r"[A-Za-z]\d*[.,/]\d+|#[A-Z/0!?]+|[-+]?(?i:n/?a|none|null)", cell):
        return False
    words = [w for w in re.findall(r"[^\W\d_]+", cell) if not is_reserved(w.lstrip("td") or w)]
    words = [word for word in words if not is_reserved(word) and word not in ("np", "cdot")]
    return any(len(word) > 1 for word in words) or (bool(words) and cell[0].isalpha())


def is_formula(text: str) -> bool:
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
    if ACCOUNTING.fullmatch(cell):
        raise MaskError(f"{quote(cell)} could be a negative number: write its sign")
    cell = cell.lstrip("'=").strip('"')
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def is_fractional(cell: str) -> bool:
    """Whether a cell is a decimal or a fraction, which an index or a year is not."""
    return bool(NUMERIC.fullmatch(cell) and re.search(r"[.,/]\d", cell) and not _DATE.match(cell))


def numbers_in(text: str) -> list[str]:
    """The numbers that stand among words."""
    return re.findall(r"[-+−]?(?<![\w.])\.?\d++(?:[.,/]\d++)?+(?:[eE][-+]?\d+)?", text)


def numbered(cell: str) -> tuple[str, int] | None:
    """The stem and the index of a label such as `a3`, `h(-1)` or `7`."""
    match = _NUMBERED.fullmatch(cell[:80])
    return (match[1], int(match[2].replace("−", "-"))) if match else None


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' in line and len(line) < csv.field_size_limit() and "\n" not in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def own_delimiter(line: str) -> str | None:
    """The delimiter that cuts a line into the most numbers, if it gives two or more."""
    scores = {}
    for delimiter in "\t;|, ":
        cells = split(line, delimiter) if delimiter in line else []
        numbers = [cell for cell in cells if NUMERIC.fullmatch(cell) and cell.count(",") < 2]
        scores[delimiter] = sum(not cell.endswith(",") for cell in numbers)
        # Commas between digits are decimal commas if something else separates the numbers.
        mostly = scores[delimiter] >= max(2, sum(map(bool, cells)) - 3)
        if mostly and delimiter != "," and (delimiter != " " or scores[" "] > line.count(", ")):
            return delimiter
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 1 else None


def find_delimiter(lines: list[str], column_possible: bool) -> str:
    votes = Counter(own_delimiter(line) for line in lines if not is_formula(line))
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


def counts_up(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in itertools.pairwise(cells))


def cells_of(line: str, delimiter: str) -> list[str]:
    """A line's cells; by its own delimiter, if the file's does not part it."""
    cells = split(line, delimiter)
    if delimiter == " " or sum(map(bool, cells)) == 1:
        own = own_delimiter(line) if len(line) < 10**5 else None
        if own is not None and (delimiter == " " or own != ","):
            cells = split(line, own)
    return trimmed(cells)


def trimmed(cells: list[str]) -> list[str]:
    return cells[: 1 + max((i for i, cell in enumerate(cells) if cell), default=0)] or [""]
