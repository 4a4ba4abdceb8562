"""The rows of a file that holds the stencils of one scheme."""

import contextlib
import itertools

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.candidates import number_cells
from fastsubdiv.text.decoding import load_json
from fastsubdiv.text.fields import is_fractional, numbers_in
from fastsubdiv.text.labels import Row
from fastsubdiv.text.remarks import numbered_lines
from fastsubdiv.text.rule_notation import are_rules
from fastsubdiv.text.tables import read_table


def stencil_rows(text: str) -> object:
    """What `Mask.from_stencils` takes: the rows of a table or of JSON, or else the text itself."""
    limits.at_most(len(text), limits.TEXT_LENGTH, "the length of the text")
    if text.lstrip().startswith("["):
        with contextlib.suppress(MaskError):  # else it is a matrix in another notation
            return load_json(text, str)
    if are_rules(text) or sum(bool(line.strip()) for _, line in numbered_lines(text)) < 2:
        return text
    table = read_table(text, lambda _: False)
    for heading in table.headings:
        words = " ".join(heading.cells).strip()
        if any(map(is_fractional, numbers_in(words))):
            raise MaskError(
                f"line {heading.line}: {quote(words)} could be a title or a mistyped stencil: "
                "put # before a title"
            )
    if len(table.rows) == 1 and table.rows[0].text:
        return table.rows[0].text
    named = [row for row in table.rows if row.name and row.text is None]
    if named and not all(row.name for row in table.rows):
        raise MaskError(
            f"line {named[0].line}: {quote(named[0].name)} could be a label or a mistyped entry: "
            "label every stencil, or none"
        )
    return [row.text or _cells(row) for row in table.rows]


def _cells(row: Row) -> list[str]:
    """A short stencil may be indented, to stand under its points."""
    try:
        return number_cells(list(itertools.dropwhile(lambda cell: not cell, row.cells)))
    except MaskError as error:
        raise MaskError(f"line {row.line}: {error}") from None
