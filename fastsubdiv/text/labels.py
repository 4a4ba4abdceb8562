"""The rows of a table, and which of their cells are labels."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.fields import NUMERIC, counts_up, is_word, numbered, trimmed

_LABEL_HEADERS = {"", "name", "names", "id", "index", "label", "scheme", "no", "nr", "#", "row"}


@dataclass
class Row:
    """One line's coefficients as cells, or its `text` if it is a whole mask in some notation."""

    line: int
    name: str | None
    cells: list[str]
    text: str | None = None
    block: int = 0  # how many blank lines have gone before
    remark: str = ""
    headed: bool = False  # a header says which cell is the name
    before: list[str] = field(default_factory=list)  # cells that a header set aside
    after: list[str] = field(default_factory=list)


def take_names(rows: list[Row], heading: Row | None, spaced: bool, of_masks: bool) -> None:
    """Move labels out of the cells, and drop the empty columns of an indented table."""
    header = _unindent(rows, heading.cells if heading else [])
    if heading and rows:
        if of_masks and _keep_coefficient_columns(rows, header, heading.line, spaced):
            return
        if not of_masks and _keep_coordinates(rows, header):
            return
    firsts = [row.cells[0] for row in rows]
    wide = [row for row in rows if len(row.cells) > 1]
    counted = of_masks and len(rows) > 2 and counts_up(firsts) and 2 * len(wide) > len(rows)
    labelled = len(header) > 1 and header[0].lower() in _LABEL_HEADERS
    if spaced and any(map(NUMERIC.fullmatch, header)) and not _coefficient_places(header):
        labelled = False  # a title such as `Scheme 3`
    labelled |= counted and all(len(row.cells) == 2 or is_word(row.cells[1]) for row in wide)
    if counted and not labelled:
        raise MaskError(
            f"line {rows[0].line}: the first column counts up, so it could number the rows: "
            "remove it, or head it 'name'"
        )
    for row in rows:
        if labelled and 2 * len(wide) > len(rows) and len(row.cells) == 1:
            row.cells += [""] * row.cells[0].lstrip("-").isdigit()  # an index beside an empty cell
        _take_name(row, labelled, several=spaced or counted)


def _take_name(row: Row, labelled: bool, several: bool) -> None:
    cells = row.cells
    taken = 1 if labelled and len(cells) > 1 else 0
    while taken < len(cells) - 1 and is_word(cells[taken]) and (several or not taken):
        taken += 1
    if taken == 1 and cells[1:2] == ["="] and len(cells) == 3:
        taken = 2
    if taken:
        row.name = " ".join(cells[:taken]).rstrip(":= ") or None
        row.headed = labelled and taken == 1
        row.before, row.cells = cells[:taken], cells[taken:]


def _unindent(rows: list[Row], header: list[str]) -> list[str]:
    """Drop the empty columns at the left, but none that is headed as a coefficient's."""
    indent = min((next((i for i, cell in enumerate(r.cells) if cell), 0) for r in rows), default=0)
    indent = min([indent, *_coefficient_places(header)])
    for row in rows:
        del row.cells[:indent]
    return header[indent:]


def _coefficient_places(header: list[str]) -> list[int]:
    """Where the header reads a0, a1, ..."""
    stems = [label and label[0] for label in map(numbered, header)]
    usual = Counter(stem for stem in stems if stem is not None).most_common(1)
    if not usual or usual[0][1] < 2:
        return []
    return [i for i, stem in enumerate(stems) if stem == usual[0][0]]


def first_jump(labels: list[str]) -> int | None:
    """The place of the first numbered label that does not go on counting up, or down."""
    indices = [label[1] for label in map(numbered, labels) if label]
    steps = [b - a for a, b in itertools.pairwise(indices)]
    step = -1 if steps[:1] == [-1] else 1
    return next((place for place, found in enumerate(steps, 1) if found != step), None)


def _keep_coefficient_columns(rows: list[Row], header: list[str], line: int, spaced: bool) -> bool:
    """Where the header reads a0, a1, ..., the columns around those are labels or notes."""
    places = _coefficient_places(header)
    if not places or (spaced and any(len(row.cells) != len(header) for row in rows)):
        return False
    # A header such as `name, a0, a1, ..., a9` does not say where the coefficients end.
    unsure = any(not re.search(r"\w", cell) for cell in header[places[0] :])
    if any(len(row.cells) > len(header) for row in rows):
        return False
    labels = [header[i] for i in places]
    if not unsure and (jump := first_jump(labels)):
        raise MaskError(
            f"line {line}: {quote(labels[jump])} follows {quote(labels[jump - 1])}: "
            "give every coefficient a column, zeros too, in the order of the indices"
        )
    first, stop = places[0], places[-1] + 1
    others = [i for i in range(len(header)) if not first <= i < stop]
    if not others or any(not re.search(r"\w", cell) for cell in header[stop:]):
        return False
    label = next((i for i in others if header[i].lower() in _LABEL_HEADERS), others[0])
    for row in rows:
        row.name, row.headed = "".join(row.cells[label : label + 1]) or None, True
        row.before, row.after = row.cells[:first], row.cells[stop:]
        row.cells = trimmed(row.cells[first:stop])
    return True


def _keep_coordinates(rows: list[Row], header: list[str]) -> bool:
    """Where the header names x, y and perhaps z, the other columns are labels or notes."""
    names = [re.sub(r" ?[(\[].*", "", cell.lower()) for cell in header]
    axes = sorted(name for name in names if name in ("x", "y", "z"))
    if axes not in (["x", "y"], ["x", "y", "z"]):
        return False
    places = [names.index(axis) for axis in axes]
    if axes == names or any(len(row.cells) > len(names) for row in rows):
        return False
    if all(len(row.cells) <= max(places) for row in rows):  # a title such as `points x y`
        return False
    for row in rows:
        row.name = row.cells[0] if is_word(row.cells[0]) else None
        row.cells = ["".join(row.cells[i : i + 1]) for i in places]
    return True
