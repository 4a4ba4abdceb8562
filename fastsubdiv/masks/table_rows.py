"""The masks of a text table: one a row, unless the whole table is one."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.candidates import Candidate, Expected, number_cells, rough, rough_cells
from fastsubdiv.masks.catalog import is_name, is_wavelet, resembles_scheme
from fastsubdiv.masks.layouts import MATRIX_MASK, is_matrix_mask
from fastsubdiv.masks.whole_tables import whole_table, without_total
from fastsubdiv.text.balance import has_usual_sum, near, rule_sums
from fastsubdiv.text.fields import NUMERIC, is_word, numbers_in
from fastsubdiv.text.labels import Row
from fastsubdiv.text.tables import Table

_ASSIGNED = re.compile(r"(.+?)\s*[=:](\s*)([-+−]?[\d.][\d./eE+-]*)")
_PLAIN_NAME = re.compile(r"(?![lIoO]\d)[^\W\d]+-?\d+")  # such as m1, which no number is mistyped as
_AS_A_NAME = "if it is a name, write the row as name = [...]"


def from_table(table: Table, expected: Expected) -> Iterator[Candidate]:
    _single_numbers_as_cells(table)
    table.rows = rows = without_total(table.rows)
    of_cells = [row for row in rows if row.text is None]
    column = 2 * sum(len(row.cells) == 1 for row in of_cells) > len(rows)
    column &= not all(is_wavelet(row.cells[0]) for row in of_cells)
    if column and len(of_cells) == len(rows) - 1 and is_name(rows[0].text or ""):
        del rows[0]  # the column is headed by the name of its scheme
    if of_cells and len(of_cells) == len(rows) and (expected.dim > 1 or column):
        yield whole_table(table, expected)
        return
    _refuse_matrices(rows, expected)
    yield from _doubtful_headings(table, expected)
    named = sum(row.name is not None for row in rows)
    for row in rows:
        yield _one_row(row, named, len(rows), expected)


def _single_numbers_as_cells(table: Table) -> None:
    r"""Lines such as `\frac{1}{4}` look like whole masks, but are the entries of a column."""
    texts = [row for row in table.rows if row.text is not None]
    if 1 < len(table.rows) <= limits.COEFFICIENTS:
        for row in texts:
            if is_name(row.text or "") or rough_cells([(row.text or "").strip("[]")]) is None:
                return
        for row in texts:
            row.cells, row.text = [(row.text or "").strip("[]")], None


def _refuse_matrices(rows: list[Row], expected: Expected) -> None:
    """Square blocks parted by blank lines, whose rows are no masks."""
    if not rows or rows[0].block == rows[-1].block or len(rows) > limits.COEFFICIENTS:
        return
    blocks = [[row.cells for row in rows] for _, rows in itertools.groupby(rows, lambda r: r.block)]
    if any(len(cells) != len(block) for block in blocks for cells in block):
        return
    arrays = [array for block in blocks if (array := rough(block, 2)) is not None]
    masks = 2 * sum(expected.fit_cells(row.cells) for row in rows) >= len(rows)
    if len(arrays) == len(blocks) and not masks and is_matrix_mask(arrays, expected):
        raise MaskError(MATRIX_MASK)


def _doubtful_headings(table: Table, expected: Expected) -> Iterator[Candidate]:
    """Lines above the data that are more likely to be masks than titles."""
    among_names = bool(table.rows) and table.rows[0].text is not None
    for heading in table.headings:
        text, place = " ".join(heading.cells), f"line {heading.line}"
        numbers = numbers_in(text)
        values = rough_cells(numbers) if len(numbers) > 2 else None
        if among_names and len(heading.cells) <= 2 and _is_lost_name(heading, table.rows[0]):
            yield Candidate(place, heading.cells[-1])
        elif (
            values is not None
            and has_usual_sum(values, expected.arity)
            and expected.fit_cells(numbers)
        ):
            yield Candidate(
                place,
                MaskError(
                    f"{quote(text)} could be a title or a mistyped mask: put # before a title"
                ),
            )


def _is_lost_name(heading: Row, below: Row) -> bool:
    return is_name(below.text or "") and resembles_scheme(heading.cells[-1])


def _one_row(row: Row, named: int, count: int, expected: Expected) -> Candidate:
    """`named` of the `count` rows of the table have a name."""
    source: object = row.text
    try:
        if row.text is None:
            source = _row_source(row, named, count, expected)
    except (MaskError, LimitError) as error:
        source = error
    return Candidate(f"line {row.line}", source, {"name": row.name} if row.name else {}, row.cells)


def _row_source(row: Row, named: int, count: int, expected: Expected) -> str | list[str]:
    for text in (" ".join(row.cells[:2]), row.cells[-1]):
        if len(row.cells) <= 2 and is_wavelet(text):
            return text
    cells = number_cells(row.cells)
    if row.name and not row.headed and _starts_in_the_name(row, expected):
        return number_cells(row.cells)
    if len(cells) == 1 and not is_word(cells[0]):
        raise MaskError(f"{quote(row.cells[0])} stands alone among rows of masks")
    if row.name or row.before or row.after:
        _doubt_the_labels(row, named, count, expected)
    return cells


def _starts_in_the_name(row: Row, expected: Expected) -> bool:
    """`a = 0.5, 1, 0.5` starts with an entry, which is moved; `w=0.5, 1, 2, 1` with a label."""
    assigned = _ASSIGNED.fullmatch(row.name or "")
    if assigned is None:
        return False
    name, spaced, first = assigned.groups()
    whole, rest = rough_cells([first, *row.cells]), rough_cells(row.cells)
    if whole is None or rest is None:
        return False
    arity = expected.arity
    better = np.ptp(rule_sums(whole, arity)) < np.ptp(rule_sums(rest, arity))
    if not (better and expected.fits([first, *row.cells], whole)):
        if expected.fits(row.cells, rest) and (not spaced or near(rest.sum(), arity)):
            return False
        if not spaced and not near(whole.sum(), arity):
            if near(rest.sum(), arity):
                return False
            raise MaskError(f"is {quote(first)} the first entry? Put brackets around the entries")
    row.name, row.cells = name, [first, *row.cells]
    return True


def _doubt_the_labels(row: Row, named: int, count: int, expected: Expected) -> None:
    """Where a row breaks the sum rule, perhaps its labels and entries were parted wrongly."""
    values, arity = rough_cells(row.cells), expected.arity
    if values is None or math.isclose(values.sum(), arity):
        return
    total, fits = values.sum(), expected.fits(row.cells, values)
    if fits and near(total, arity):
        return
    _doubt_the_neighbours(row, fits, expected)
    if not row.name or row.headed:
        return
    if row.cells[0].isdigit() and not near(total, arity) and near(total - values[0], arity):
        raise MaskError(f"is {quote(row.cells[0])} part of the name? {_AS_A_NAME.capitalize()}")
    if fits:
        return
    # With the first entry lost, only the rule that held it would miss its sum.
    one_short = all(near(part, 1) for part in rule_sums(values, arity)[:-1])
    one_short |= expected.fit_cells([row.cells[-1], *row.cells])  # a symmetric mask, scaled
    unusual = 2 * named <= count
    unproven = (named == 1 or len(row.before) > 1) and not _PLAIN_NAME.fullmatch(row.name)
    completed = expected.fit_cells([*numbers_in(row.name)[-1:], *row.cells]) and "." in row.name
    if (unusual and not near(total, arity)) or (one_short and unproven) or completed:
        raise MaskError(
            f"{quote(row.name)} could be a name or a mistyped first entry; {_AS_A_NAME}"
        )


def _doubt_the_neighbours(row: Row, fits: bool, expected: Expected) -> None:
    """Numbers that a header set aside, but which would complete the mask."""
    left = list(itertools.takewhile(NUMERIC.fullmatch, reversed(row.before)))[::-1]
    right = list(itertools.takewhile(NUMERIC.fullmatch, row.after))
    others = [
        (before + after, before + row.cells + after)
        for before in ([], left[-1:], left)
        for after in ([], right[:1], right)
    ]
    others += [(cells, cells) for cells in (left, right) if len(cells) > 1]
    for added, cells in others:
        values = rough_cells(cells) if added else None
        if values is None or not expected.fits(cells, values):
            continue
        # An index completes a row by chance more easily than a fraction does.
        by_chance = fits or (len(added) == 1 and added[0].isdigit() and added[0] != row.cells[-1])
        if near(values.sum(), expected.arity) or not by_chance:
            raise MaskError(
                f"the header makes {quote(added[0])} a label, but the sum rule needs it as a "
                "coefficient: head all the coefficients a0, a1, ..., and nothing else"
            )
