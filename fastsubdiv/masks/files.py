"""Masks from text, CSV, TSV, JSON and .npy files."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from typing import Any

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.masks.candidates import Candidate, Expected
from fastsubdiv.masks.catalog import is_scheme
from fastsubdiv.masks.json_objects import from_json
from fastsubdiv.masks.layouts import refuse_other_layouts
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.npy_arrays import from_npy
from fastsubdiv.masks.points import points_of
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
from fastsubdiv.text.tables import read_table

_ROWS_OF_ONE_MASK = limits.COEFFICIENTS // 2  # more rows than this are not the parts of one mask


def read_masks(path: PathLike, *, dim: int = 1, **mask_options: Any) -> list[Mask]:
    """The masks in a text, CSV, TSV, JSON or ``.npy`` file.

    A table holds one mask a row, perhaps after a name; a single column is one mask. With
    ``dim=2`` the whole table is one mask, and with ``dim=3`` blank lines part its layers.
    `mask_options` go to `Mask`. A bad row raises an error that names its line. The path
    ``"-"`` stands for standard input.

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
    for mask in scan_masks(path, dim=dim, **mask_options):
        if not isinstance(mask, Mask):
            raise mask
        masks.append(mask)
    return masks


def scan_masks(path: PathLike, *, dim: int = 1, **mask_options: Any) -> Iterator[Mask | ValueError]:
    """Like `read_masks`, but a bad row yields its error and the rest are still read."""
    expected = _expected(dim, mask_options)
    data, name = read_bytes(path, limits.MASK_FILE_BYTES), source_name(path)
    try:
        candidates = _candidates(data, name.lower(), expected)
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
    of_any_mask = {k: v for k, v in mask_options.items() if k not in ("offset", "factors")}
    arity = Mask([1], **of_any_mask).arity
    tol, normalize = mask_options.get("tol") or 0, mask_options.get("normalize")
    return Expected(dim, arity, float(tol), bool(normalize))


def _candidates(data: bytes, name: str, expected: Expected) -> Iterator[Candidate]:
    _refuse_archives(data, name)
    if data.startswith(b"\x93NUMPY") or name.endswith(".npy"):
        return from_npy(data, expected.dim)
    text = decode(data)
    for flat in re.finditer(r'\[[^][{}"]{20000,}', text):  # sooner than a parser would get there
        limits.at_most(flat[0].count(","), limits.COEFFICIENTS, "the length of a list")
    if name.endswith((".json", ".jsonl")) or re.match(r'[\s\[]{0,99}\{\s*"', text):
        # Decimals stay text, so that they keep every digit.
        return from_json(load_json_or_lines(text, str), expected)
    if re.match(r"\s*+\[\s*+\[", text):
        with contextlib.suppress(MaskError):  # else it is a matrix in another notation
            return from_json(load_json(text, str), expected)
    if is_matlab_display(text):
        return iter([Candidate("line 1", text)])
    return from_table(read_table(text, is_scheme), expected)


def _refuse_archives(data: bytes, name: str) -> None:
    """Files of several named arrays. A .mat file that is plain text is read as a table."""
    start = data[:300]
    if start.startswith(b"PK") and (name.endswith(".npz") or b".npy" in start):
        raise MaskError(
            "a .npz archive cannot be read: save the mask alone, with numpy.save or numpy.savetxt"
        )
    matlab = re.match(rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]", start)
    if matlab or (name.endswith(".mat") and b"\0\0\0" in start):
        raise MaskError(
            "a binary .mat file cannot be read: save the mask as text, "
            "with save('mask.txt', 'a', '-ascii', '-double')"
        )
