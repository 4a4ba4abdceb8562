"""A table as plain text, Markdown, LaTeX, HTML or CSV. What users wrote stays text in each."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fastsubdiv import limits
from fastsubdiv.display import format_report
from fastsubdiv.errors import option_name

FORMATS = ("text", "markdown", "latex", "csv")
Field = str | int | float | bool | None

# Brackets and stars would be read as arguments of the \\ that ends the row above.
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "{--}",
    "—": "{---}",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "√": r"$\surd$",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_LATEX |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0306\u0308\u030a\u030b\u030c\u0327", "`'^~u\"rHvc"))


class Cell(NamedTuple):
    """`latex` is our own markup for the text, where escaping it is not enough."""

    text: str
    latex: str | None = None

    def __add__(self, other: "Cell") -> "Cell":  # type: ignore[override]
        return Cell(self.text + other.text, self.as_latex() + other.as_latex())

    def as_latex(self) -> str:
        return escape_latex(self.text) if self.latex is None else self.latex


def joined(cells: Sequence[Cell], between: str = ", ") -> Cell:
    return Cell(between.join(c.text for c in cells), between.join(c.as_latex() for c in cells))


def one_line(text: str) -> str:
    """Without line breaks, and with other control characters spelled out."""
    spaced = re.sub(r"\s+", " ", text)
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spaced)


def escape_latex(text: str) -> str:
    """ASCII that builds without any package. A character that LaTeX lacks becomes its number."""

    def spelled(character: str) -> str:
        if character in _LATEX or character.isascii():
            return _LATEX.get(character, character)
        parts = unicodedata.normalize("NFD", character)
        letter, mark = parts[0], parts[1:]
        if letter.isalpha() and letter.isascii() and mark in _ACCENTS:
            return f"\\{_ACCENTS[mark]}{{{letter}}}"
        return f"(U+{ord(character):04X})"

    pieces = re.split(r"(?<=-)(?=-)", one_line(text))  # two hyphens would become a dash
    return "{}".join("".join(map(spelled, piece)) for piece in pieces)


def escape_markdown(text: str) -> str:
    """Brackets stay, as they make a link only before a parenthesis or another bracket."""
    text = html.escape(one_line(text), quote=False)
    return re.sub(r"[\\`*_|$~]|(?<=\])[(\[:]", lambda match: "\\" + match[0], text)


def as_csv(header: Sequence[str], records: Iterable[Sequence[Field]]) -> str:
    def guarded(field: Field) -> Field:
        if not isinstance(field, str):
            return field
        text = one_line(field).strip()
        # A leading apostrophe keeps a spreadsheet from taking text for a formula.
        return "'" + text if text.startswith(("=", "+", "-", "@")) else text

    output = io.StringIO()
    rows = ([guarded(field) for field in record] for record in (header, *records))
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue().rstrip("\n")


@dataclass(frozen=True)
class Table:
    """Without a `header`, each row is a label and its value."""

    title: str
    header: list[Cell] | None
    rows: list[list[Cell]]
    notes: list[Cell]

    def text(self) -> str:
        rows = [[one_line(cell.text) for cell in row] for row in self._with_header()]
        title, notes = one_line(self.title), [one_line(note.text) for note in self.notes]
        if self.header is None:
            labelled = [(label, value) for label, value in rows[1:]]
            return format_report(title, labelled + [("note", note) for note in notes])
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([title, *(f"  {line}" for line in lines + notes)])

    def markdown(self) -> str:
        rows = [[escape_markdown(cell.text) for cell in row] for row in self._with_header()]
        rows.insert(1, ["---"] * len(rows[0]))
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join([table, *(escape_markdown(note.text) for note in self.notes)])

    def latex(self) -> str:
        header, *rows = (
            " & ".join(cell.as_latex() for cell in row) + r" \\" for row in self._with_header()
        )
        columns = "l" * len(self._with_header()[0])
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows]
        lines += [r"\hline", r"\end{tabular}"]
        lines += [rf"\par{{\footnotesize {note.as_latex()}\par}}" for note in self.notes]
        return "\n".join(lines)

    def html(self) -> str:
        def escaped(text: str) -> str:
            return html.escape(one_line(text))

        def line(tag: str, row: list[Cell]) -> str:
            cells = (f'<{tag} style="text-align:left">{escaped(c.text)}</{tag}>' for c in row)
            return f"<tr>{''.join(cells)}</tr>"

        head = "" if self.header is None else line("th", self.header)
        body = "".join(line("td", row) for row in self.rows)
        notes = "".join(f"<p>{escaped(note.text)}</p>" for note in self.notes)
        # The classes keep MathJax from typesetting a name with dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escaped(self.title)}</b></p>'
            f"<table>{head}{body}</table>{notes}</div>"
        )

    def _with_header(self) -> list[list[Cell]]:
        return [self.header or [Cell("property"), Cell(self.title)], *self.rows]


class Tabulated:
    """A result that prints as a table, in a terminal, a notebook or a paper."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _csv(self) -> str:
        raise NotImplementedError

    def format(self, format: str = "text") -> str:
        """The table as ``"text"``, ``"markdown"``, ``"latex"`` or ``"csv"``."""
        limits.one_of(format, option_name("format"), FORMATS)
        if format == "csv":
            return self._csv()
        writers = {"text": Table.text, "markdown": Table.markdown, "latex": Table.latex}
        return writers[format](self._table())

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
