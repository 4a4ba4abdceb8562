"""Masks from text, CSV, TSV, JSON, .npy, .npz and .mat files."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from typing import Any

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError, option, option_name
from fastsubdiv.masks import archives
from fastsubdiv.masks.candidates import Candidate, Expected
from fastsubdiv.masks.catalog import is_name
from fastsubdiv.masks.json_objects import from_json
from fastsubdiv.masks.keywords import check_options
from fastsubdiv.masks.layouts import refuse_other_layouts
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.npy_arrays import from_npy
from fastsubdiv.masks.points import points_of
from fastsubdiv.masks.scaling import Scaling
from fastsubdiv.masks.stencil_files import stencil_rows
from fastsubdiv.masks.table_rows import from_table
from fastsubdiv.text.decoding import (
    PathLike,
    decode,
    load_json,
    load_json_or_lines,
    read_bytes,
    source_name,
)
from fastsubdiv.text.notation import is_matlab_display
from fastsubdiv.text.rule_notation import are_rules
from fastsubdiv.text.tables import read_table

_JSON_OBJECT = re.compile(r'[\s\[]{0,99}\{\s*"')
_ROWS_OF_ONE_MASK = limits.COEFFICIENTS // 2  # more rows than this are not the parts of one mask


def read_masks(
    path: PathLike,
    *,
    dim: int = 1,
    key: str | None = None,
    stencils: bool = False,
    **mask_options: Any,
) -> list[Mask]:
    """The masks in a text, CSV, TSV, JSON, ``.npy``, ``.npz`` or ``.mat`` file.

    A table holds one mask a row, perhaps after a name; a single column is one mask. With
    ``dim=2`` the whole table is one mask, and with ``dim=3`` blank lines part its layers.
    `mask_options` go to `Mask`, and a `dilation` matrix among them implies `dim`. A bad row raises
    an error that names its line. The path ``"-"`` stands for standard input. `key` chooses among
    the arrays of a ``.npz`` or ``.mat`` file. With `stencils`, the rows are the refinement rules of
    one scheme.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> with open("masks.csv", "w") as file:
    ...     print("linear, 1/2, 1, 1/2", "Chaikin, 1/4, 3/4, 3/4, 1/4", sep="\\n", file=file)
    >>> fs.read_masks("masks.csv")
    [Mask('[1/2, 1, 1/2]'), Mask('[1/4, 3/4, 3/4, 1/4]')]

    The layouts that are read, and those that are refused, are in docs/input.md.
    """
    masks = []
    for mask in scan_masks(path, dim=dim, key=key, stencils=stencils, **mask_options):
        if not isinstance(mask, Mask):
            raise mask
        masks.append(mask)
    return masks


def scan_masks(
    path: PathLike,
    *,
    dim: int = 1,
    key: str | None = None,
    stencils: bool = False,
    **mask_options: Any,
) -> Iterator[Mask | ValueError]:
    """Like `read_masks`, but a bad row yields its error and the rest are still read."""
    expected = _expected(dim, mask_options)
    data, name = read_bytes(path, limits.MASK_FILE_BYTES), source_name(path)
    try:
        data, kind = _unpacked(data, name.lower(), key, expected)
        if stencils:
            yield Mask.from_stencils(_stencils(data, kind, expected), **mask_options)
            return
        candidates = _candidates(data, kind, expected)
        first = list(itertools.islice(candidates, _ROWS_OF_ONE_MASK + 1))
        if not first:
            raise MaskError("there is no mask in the file")
        if len(first) <= _ROWS_OF_ONE_MASK:
            refuse_other_layouts(first, expected)
    except (MaskError, LimitError) as error:
        raise type(error)(f"{name}: {error}") from None
    for candidate in itertools.chain(first, candidates):
        try:
            if isinstance(candidate.source, ValueError):
                raise candidate.source
            options: dict[str, Any] = mask_options | candidate.options
            yield Mask(candidate.source, **options)
        except (MaskError, LimitError) as error:
            yield type(error)(f"{name}, {candidate.place}: {error}")


def read_points(path: PathLike) -> list[list[float]]:
    """A control polygon from a text table, one point a row."""
    data = read_bytes(path, limits.MASK_FILE_BYTES)
    try:
        return points_of(read_table(decode(data), lambda _: False, of_masks=False))
    except (MaskError, LimitError) as error:
        raise type(error)(f"{source_name(path)}: {error}") from None


def _expected(dim: int, mask_options: dict[str, Any]) -> Expected:
    """Check the options first, as bad ones are not the fault of a row."""
    dim = limits.whole_number(dim, "dim", 1, limits.VARIABLES)
    check_options({k: v for k, v in mask_options.items() if k not in ("offset", "factors")})
    scaling = Scaling.checked(mask_options.get("arity", 2), mask_options.get("dilation"))
    if scaling.matrix is not None and dim not in (1, scaling.dim):
        raise MaskError(f"{option('dim', dim)} contradicts the dilation {scaling.matrix}")
    tol, normalize = float(mask_options.get("tol") or 0), bool(mask_options.get("normalize"))
    matrix = scaling.matrix if scaling.dim > 1 else None
    return Expected(max(dim, scaling.dim), scaling.arity, tol, normalize, matrix)


def _unpacked(data: bytes, name: str, key: str | None, expected: Expected) -> tuple[bytes, str]:
    """The chosen array of an archive as a .npy file. Other files stay as they are."""
    if archives.is_archive(data, name):
        axes = 0 if expected.matrix is None else expected.dim
        return archives.extract(data, key, axes), ".npy"
    if key is not None:
        raise MaskError(f"{option_name('key')} chooses an array of a .npz or .mat file only")
    return data, name


def _is_npy(data: bytes, name: str) -> bool:
    return data.startswith(b"\x93NUMPY") or name.endswith(".npy")


def _stencils(data: bytes, name: str, expected: Expected) -> object:
    if expected.dim > 1:
        raise MaskError(f"{option_name('stencils')} covers schemes in one variable only")
    if _is_npy(data, name):
        return (row.source for row in from_npy(data, 1))
    text = decode(data)
    if not _JSON_OBJECT.match(text):
        return stencil_rows(text)
    content = load_json_or_lines(text, str)
    if isinstance(content, dict) and list(content) == ["stencils"]:
        return content["stencils"]
    objects = from_json(content, expected)
    rows = [row.source for row in itertools.islice(objects, limits.ARITY + 1)]
    for row in rows:
        if isinstance(row, ValueError):
            raise row
    return rows[0] if len(rows) == 1 else rows


def _candidates(data: bytes, name: str, expected: Expected) -> Iterator[Candidate]:
    if _is_npy(data, name):
        return from_npy(data, expected.dim)
    text = decode(data)
    for flat in re.finditer(r'\[[^][{}"]{20000,}', text):  # sooner than a parser would get there
        limits.at_most(flat[0].count(","), limits.COEFFICIENTS, "the length of a list")
    if name.endswith((".json", ".jsonl")) or _JSON_OBJECT.match(text):
        # Decimals stay text, so that they keep every digit.
        return from_json(load_json_or_lines(text, str), expected)
    if re.match(r"\s*+\[\s*+\[", text):
        with contextlib.suppress(MaskError):  # else it is a matrix in another notation
            return from_json(load_json(text, str), expected)
    if are_rules(text):
        return iter([Candidate("as refinement rules", text)])
    if is_matlab_display(text):
        return iter([Candidate("line 1", text)])
    return from_table(read_table(text, is_name), expected)
