"""Masks from text, CSV, TSV, JSON and .npy files."""

import contextlib
import io
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.catalog import is_scheme
from fastsubdiv.masks.mask import Mask
from fastsubdiv.text.decoding import PathLike, decode, load_json, load_json_or_lines, read_bytes
from fastsubdiv.text.expressions import parse_number
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.notation import is_matlab_display
from fastsubdiv.text.tables import Row, is_word, number_text, read_rows


@dataclass
class _Item:
    """What may become one mask. `source` is an error if it is already known to be bad."""

    place: str
    source: Any
    options: dict[str, Any] = field(default_factory=dict)


def read_masks(path: PathLike, *, dim: int = 1, **mask_options: Any) -> list[Mask]:
    """The masks in a text, CSV, TSV, JSON or ``.npy`` file.

    A table holds one mask a row, perhaps after a name; a single column is one mask. With
    ``dim=2`` the whole table is one mask, and with ``dim=3`` blank lines part its layers.
    `mask_options` go to `Mask`. A bad row raises an error that names its line.
    """
    masks = []
    for mask in scan_masks(path, dim=dim, **mask_options):
        if not isinstance(mask, Mask):
            raise mask
        masks.append(mask)
    return masks


def scan_masks(path: PathLike, *, dim: int = 1, **mask_options: Any) -> Iterator[Mask | ValueError]:
    """Like `read_masks`, but a bad row yields its error and the rest are still read."""
    dim = limits.whole_number(dim, "dim", 1, limits.VARIABLES)
    arity = Mask([1], **mask_options).arity  # bad options are not the fault of a row
    data = read_bytes(path, limits.MASK_FILE_BYTES)
    try:
        items = _items(data, str(path).lower(), dim, arity)
    except (MaskError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from None
    found = False
    for item in items:
        found = True
        try:
            if isinstance(item.source, ValueError):
                raise item.source
            yield Mask(item.source, **(mask_options | item.options))
        except (MaskError, LimitError) as error:
            yield type(error)(f"{path}, {item.place}: {error}")
    if not found:
        raise MaskError(f"{path}: there is no mask in the file")


def read_points(path: PathLike) -> list[list[float]]:
    """A control polygon from a text table, one point a row."""
    data = read_bytes(path, limits.MASK_FILE_BYTES)
    try:
        return [_values(row) for row in read_rows(decode(data), lambda _: False, of_masks=False)]
    except MaskError as error:
        raise MaskError(f"{path}: {error}") from None


def _items(data: bytes, name: str, dim: int, arity: int) -> Iterator[_Item]:
    if data.startswith(b"\x93NUMPY") or name.endswith(".npy"):
        return _from_array(_load_npy(data), dim)
    text = decode(data)
    for flat in re.finditer(r'\[[^][{}"]{20000,}', text):  # sooner than a parser would get there
        limits.at_most(flat[0].count(","), limits.COEFFICIENTS, "the length of a list")
    if name.endswith((".json", ".jsonl")) or re.match(r'[\s\[]{0,99}\{\s*"', text):
        # Decimals stay text, so that they keep every digit.
        return _from_json(load_json_or_lines(text, str), dim, {})
    if re.match(r"\s*+\[\s*+\[", text):
        with contextlib.suppress(MaskError):  # else it is a matrix in another notation
            return _from_json(load_json(text, str), dim, {})
    if is_matlab_display(text):
        return iter([_Item("line 1", text)])
    return _from_rows(read_rows(text, is_scheme), dim, arity)


def _load_npy(data: bytes) -> Any:
    file = io.BytesIO(data)
    try:
        version = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0
        if version != (1, 0):
            read = np.lib.format.read_array_header_2_0
        shape, fortran, dtype = read(file)
    except Exception as error:  # NumPy's header parser lets several kinds through
        raise MaskError(f"this is not a valid .npy file ({quote(str(error), 80)})") from None
    if dtype.kind not in "iufcU" or not dtype.itemsize:
        raise MaskError(f"an array of {dtype} cannot be read; pickled objects never are")
    size = math.prod(shape)
    limits.at_most(size * dtype.itemsize, limits.MASK_FILE_BYTES, "the size in bytes of the array")
    if min(shape, default=0) <= 0 or size * dtype.itemsize > len(data) - file.tell():
        raise MaskError("the array is empty or cut short")
    return np.frombuffer(data, dtype, size, file.tell()).reshape(
        shape, order="F" if fortran else "C"
    )


def _from_array(array: Any, dim: int) -> Iterator[_Item]:
    if array.ndim == dim or (dim == 1 and array.shape[1:] == (1,)):
        return iter([_Item("the array", array)])
    if array.ndim != dim + 1:
        raise MaskError(f"the array has {array.ndim} axes, which does not fit dim={dim}")
    return (_Item(f"row {number}", row) for number, row in enumerate(array, 1))


def _is_entry(item: Any) -> bool:
    """Whether a JSON value is one coefficient, perhaps a bad one, rather than a mask."""
    if not isinstance(item, str):
        return not isinstance(item, list | dict)
    return not (is_scheme(item) or re.search(r"[,;z]|[\d)] +-?[\d(]", item))


def _from_json(data: Any, dim: int, options: dict[str, Any], place: str = "") -> Iterator[_Item]:
    if isinstance(data, dict) and "masks" in data:
        data = data["masks"]
    depth, first = 0, data
    while isinstance(first, list) and first:
        depth, first = depth + 1, first[0]
    if isinstance(data, dict):
        key = next((key for key in ("mask", "coefficients", "rec_lo") if key in data), None)
        if key is None and not place:
            for name, value in data.items():
                yield from _from_json(value, dim, {"name": name}, f"key {quote(name)}")
            return
        options = options | {k: data[k] for k in ("arity", "offset") if k in data}
        options |= {"name": str(data["name"])} if "name" in data else {}
        options |= {"normalize": True} if key == "rec_lo" else {}
        source = data[key] if key else MaskError('the object has no key "mask"')
        yield _Item(place or "the object", source, options)
    elif place or not depth or (_is_entry(first) and depth <= dim):
        yield _Item(place or "the list", data, options)
    elif dim == 1 and all(isinstance(r, list) and len(r) == 1 and _is_entry(r[0]) for r in data):
        yield _Item("the list", data, options)
    else:
        for number, item in enumerate(data, 1):
            yield from _from_json(item, dim, options, f"item {number}")


def _cells(row: Row) -> list[str]:
    limits.at_most(len(row.cells), limits.COEFFICIENTS, "the number of coefficients")
    cells = []
    for number, cell in enumerate(row.cells, 1):
        try:
            cells.append(number_text(cell))
        except MaskError as error:
            raise MaskError(f"entry {number}: {error}") from None
    return cells


def _values(row: Row) -> list[float]:
    """A row's numbers, roughly, for telling layouts apart."""
    try:
        return [nearest(parse_number(cell, Precision())) for cell in _cells(row)]
    except (MaskError, LimitError) as error:
        raise type(error)(f"line {row.line}: {error}") from None


def _near(total: float, target: float) -> bool:
    return abs(total - target) < 0.01


def _from_rows(rows: list[Row], dim: int, arity: int) -> Iterator[_Item]:
    if len(rows) > 2 and (rows[-1].name or "").lower() in ("total", "sum"):
        rows = rows[:-1]
    table = [row for row in rows if row.text is None]
    column = bool(table) and 2 * sum(len(row.cells) == 1 for row in table) > len(rows)
    if table and len(table) == len(rows) and (dim > 1 or column):
        return iter([_whole_table(rows, dim)])
    _refuse_other_layouts(table, arity)
    names_usual = 2 * sum(row.name is not None for row in rows) > len(rows)
    return (_one_row(row, names_usual, arity) for row in rows)


def _one_row(row: Row, names_usual: bool, arity: int) -> _Item:
    item = _Item(f"line {row.line}", row.text, {"name": row.name} if row.name else {})
    try:
        if row.text is None:
            item.source = _cells(row)
            if row.name and not _near(total := _row_sum(row), arity):
                _doubt_the_name(row, total, item, names_usual, arity)
            if len(row.cells) == 1 and not is_word(row.cells[0]):
                raise MaskError(f"{quote(row.cells[0])} stands alone among rows of masks")
    except (MaskError, LimitError) as error:
        item.source = error
    return item


def _doubt_the_name(row: Row, total: float, item: _Item, names_usual: bool, arity: int) -> None:
    """A named row misses the sum rule. Perhaps the name and the entries were parted wrongly."""
    assigned = re.fullmatch(r"(.+?)\s*[=:](\s*)([-+−]?[\d.][\d./eE+-]*)", row.name or "")
    if assigned:  # `a = 0.5, 1, 0.5` starts with an entry, and `w=0.5, 1, 2, 1` with a label
        whole = Row(row.line, assigned[1], [assigned[3], *row.cells])
        if assigned[2] or _near(_row_sum(whole), arity):
            item.source, item.options["name"] = _cells(whole), whole.name
            return
    if row.cells[0].isdigit() and _near(total - float(row.cells[0]), arity):
        raise MaskError(f"is {quote(row.cells[0])} part of the name? If so, put the name in quotes")
    if not names_usual and not math.isnan(total):
        raise MaskError(f"{quote(row.name)} could be a name or a mistyped first entry")


def _row_sum(row: Row) -> float:
    try:
        return sum(_values(row))
    except (MaskError, LimitError):
        return math.nan


def _whole_table(rows: list[Row], dim: int) -> _Item:
    limits.at_most(sum(len(row.cells) for row in rows), limits.COEFFICIENTS, "the number of cells")
    if dim == 1 and rows[0].name and len(rows) > 1 and not any(row.name for row in rows[1:]):
        rows = rows[1:]  # a title that ends in a number
    width = 1 if dim == 1 else len(rows[0].cells)
    for row in rows:
        if len(_values(row)) != width:
            raise MaskError(f"line {row.line}: it has {len(row.cells)} entries, not {width}")
    layers = [list(layer) for _, layer in itertools.groupby(rows, lambda row: row.block)]
    source = [[_cells(row) for row in layer] for layer in (layers if dim == 3 else [rows])]
    return _Item(f"lines {rows[0].line} to {rows[-1].line}", source)


def _refuse_other_layouts(rows: list[Row], arity: int) -> None:
    """Stop where the rows are no masks, but the columns or the whole table clearly are."""
    if len(rows) < 2 or sum(len(row.cells) for row in rows) > limits.COEFFICIENTS:
        return
    if 2 * sum(_near(_row_sum(row), arity) for row in rows) >= len(rows):
        return
    try:
        lists = [_values(row) for row in rows]
    except (MaskError, LimitError):
        return
    table = np.array(list(itertools.zip_longest(*lists, fillvalue=0.0))).T.clip(-1e100, 1e100)
    line = np.concatenate(lists).clip(-1e100, 1e100)
    causes = []
    if all(_near(total, 1) for i in range(arity) for total in table[i::arity].sum(axis=0)):
        causes.append("the columns are (transpose the table)")
    if all(_near(table[i::2, j::2].sum(), 1) for i in (0, 1) for j in (0, 1)) and len(table) > 2:
        causes.append("the whole table is a bivariate one (pass dim=2)")
    if causes:
        raise MaskError(f"the rows are not masks, but {' and '.join(causes)}")
    if all(_near(line[i::arity].sum(), 1) for i in range(arity)):
        raise MaskError("the lines seem to be one wrapped mask: put brackets around it")
