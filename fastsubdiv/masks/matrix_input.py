"""Sets of square matrices from arrays, text and files, as exact numbers."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import objects
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.npy_arrays import load_npy
from fastsubdiv.masks.reading import read_parameter
from fastsubdiv.text.decoding import PathLike, decode, load_json, read_bytes
from fastsubdiv.text.expressions import parse
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.notation import plain, strip_comments

_NAME = re.compile(r"(?:^|(?<=[\s,;]))[^\W\d][\w{}]*\s*(?::=|=|:)")
_DECORATION = re.compile(r"\A\s*sep=.$|^[ \t]*```\w*[ \t]*$", re.MULTILINE)
_RULE = re.compile(r"^[ \t,;]*[-=_]{3}[-=_ \t,;]*$", re.MULTILINE)
_ACCOUNTING = re.compile(r"(?<![^\s,;])\([\d.,]+\)(?![^\s,;])")


def read_matrices(source: Any) -> tuple[Objects, fmpq]:
    """The entries as `[matrix, i, j]`, and the most that an irrational one was moved by."""
    precision = Precision()
    if isinstance(source, os.PathLike) or (isinstance(source, str) and source == "-"):
        source = _from_file(source)
    if isinstance(source, str):
        source = _from_text(source)
    if isinstance(source, Mapping):
        source = source["matrices"] if "matrices" in source else list(source.values())
    items = _items(source, "a set of matrices")
    if not isinstance(items[0], str) and _depth(items) == 2:
        items = [items]  # one matrix
    limits.at_most(len(items), limits.JSR_MATRICES, "the number of matrices")
    matrices: list[Objects] = []
    for number, item in enumerate(items, 1):
        try:
            matrices += _matrices(item, precision)
            limits.at_most(
                sum(m.size for m in matrices), limits.JSR_ENTRIES, "the number of entries"
            )
        except (MaskError, LimitError) as error:
            raise type(error)(f"matrix {number}: {error}") from None
    limits.at_most(len(matrices), limits.JSR_MATRICES, "the number of matrices")
    for number, matrix in enumerate(matrices, 1):
        if len(matrix) != len(matrices[0]):
            raise MaskError(
                f"matrix {number} has size {len(matrix)}, and the first {len(matrices[0])}"
            )
    entries = np.array(matrices)
    largest = np.abs(entries).max()
    limits.at_most(largest, limits.MAGNITUDE, "an entry")
    if 0 < largest * limits.MAGNITUDE < 1:
        raise LimitError(
            f"every entry is below the limit of {1 / limits.MAGNITUDE:.0e}: scale them"
        )
    return entries, precision.error


def _from_file(path: PathLike) -> object:
    data = read_bytes(path, limits.MASK_FILE_BYTES)
    return load_npy(data) if data.startswith(b"\x93NUMPY") else decode(data)


def _from_text(text: str) -> object:
    """JSON; matrices in brackets; or tables that blank lines part."""
    limits.at_most(len(text), limits.TEXT_LENGTH, "the length of the text")
    text = _DECORATION.sub("", text)
    if re.match(r'\s*\{\s*"', text):
        return load_json(text, str)
    with contextlib.suppress(MaskError):
        if isinstance(nested := load_json(text, str), list):
            return nested
    text = _NAME.sub("", strip_comments(text)).strip()
    if re.search(r"[\[{]", text):
        return list(_bracketed(plain(text)))
    blocks = re.split(r"\n(?:[ \t,;]*\n)+", _RULE.sub("", text))
    return [_table(cells) for block in blocks if (cells := block.strip(" \t\n,;"))]


def _table(block: str) -> str:
    """Lines as rows. Among them a semicolon parts cells, and then a comma is a decimal one."""
    lines = [line.strip(" \t,;").replace('"', "") for line in block.split("\n")]
    if cell := _ACCOUNTING.search("\n".join(lines)):
        raise MaskError(
            f"{quote(cell[0])} may be a negative number: give it a sign, not parentheses"
        )
    if len(lines) > 1 and any(";" in line for line in lines):
        lines = [line.replace(",", ".").replace(";", ",") for line in lines]
    return f"[{'; '.join(lines)}]"


def _bracketed(text: str) -> Iterator[str]:
    """Cut between the matrices, and end each row of one that runs over several lines."""
    depth, start = 0, 0
    for match in re.finditer(r"[\[({]|[\])}]|[,;\n]|(?<=\])\s+(?=\[)|\Z", text):
        depth += (match[0] in ("[", "(", "{")) - (match[0] in ("]", ")", "}"))
        if (depth == 0 and match[0] not in ("]", ")", "}")) or match.start() == len(text):
            if chunk := text[start : match.start()].strip():
                yield re.sub(r"(?<=[\w.)])[ \t]*\n\s*(?=[-+\w.(])", ";", chunk)
            start = match.end()


def _items(source: Any, what: str) -> list[Any]:
    if np.ma.isMaskedArray(source) and np.ma.is_masked(source):
        raise MaskError("the array has masked entries: fill them first")
    if hasattr(source, "tolist") and not isinstance(source, np.ndarray):
        source = source.tolist()
    if isinstance(source, np.ndarray) and source.ndim:
        limits.at_most(source.size, limits.JSR_ENTRIES, "the number of entries")
        source = list(np.asarray(source))
    if not isinstance(source, list | tuple):
        raise MaskError(f"{what} must be a list, an array or text, not {quote(source)}")
    if not source:
        raise MaskError(f"{what} is empty")
    return list(source)


def _depth(item: Any) -> int:
    depth = 0
    while isinstance(item, list | tuple) and item and depth < limits.NESTING:
        depth, item = depth + 1, item[0]
    return depth + len(getattr(item, "shape", ()))


def _matrices(item: Any, precision: Precision) -> list[Objects]:
    if isinstance(item, str):
        entries = parse(item, precision, 2).entries
        entries = entries.reshape(1, 1) if entries.size == 1 else entries
    else:
        rows = [_items(row, "a row") for row in _items(item, "a matrix")]
        limits.at_most(max(len(rows), *map(len, rows)), limits.EXPONENT_MATRIX, "the size")
        if len({len(row) for row in rows}) > 1:
            raise MaskError("its rows differ in length")
        flat = (read_parameter(entry, precision) for row in rows for entry in row)
        entries = objects(flat, (len(rows), -1))
    shape = (1, *entries.shape)[-2:]
    if shape[0] != shape[1]:
        hint = " (in a table, a blank line ends a matrix)" * isinstance(item, str)
        raise MaskError(f"it is {shape[0]} × {shape[1]}, and must be square{hint}")
    limits.at_most(shape[0], limits.EXPONENT_MATRIX, "the size")
    return list(entries.reshape(-1, *shape))
