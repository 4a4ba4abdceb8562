"""The one place where files become text or JSON."""

import codecs
import json
import os
import sys
from collections.abc import Callable
from typing import Any

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError

PathLike = str | os.PathLike[str]
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def source_name(path: PathLike) -> str:
    """What a message calls a file."""
    return "standard input" if path == "-" else str(path)


def read_bytes(path: PathLike, most: int) -> bytes:
    """A file of at most `most` bytes. The text `-` stands for standard input."""
    if not isinstance(path, str | os.PathLike):
        raise MaskError(f"a file name is needed, not a {type(path).__name__}")
    name = source_name(path)
    try:
        if path == "-":
            size, data = 0, _standard_input(most + 1)
        else:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                data = file.read(most + 1) if size <= most else b""
    except (OSError, ValueError) as error:
        raise MaskError(f"cannot read {name}: {getattr(error, 'strerror', 0) or error}") from None
    limits.at_most(max(size, len(data)), most, f"the size in bytes of {name}")
    return data


def _standard_input(count: int) -> bytes:
    if sys.stdin is None:
        raise OSError("it is closed")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer.read(count)
    return sys.stdin.read(count).encode()  # a notebook or an editor has replaced the stream


def decode(data: bytes) -> str:
    """Text with plain line ends. A wrong guess at a legacy code page can only garble names."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB 5", b"%PDF", b"\x1f\x8b")):
        raise MaskError("this is a workbook, archive or other binary file: save it as CSV or text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 3 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise MaskError(f"the file is not valid {encoding}: {error.reason}") from None
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise MaskError("this is a binary file: save it as CSV or text")
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    limits.at_most(text.count("\n"), limits.FILE_LINES, "the number of lines")
    return text


def load_json(text: str, parse_float: Callable[[str], Any] = float) -> Any:
    def integer(digits: str) -> int:
        limits.at_most(len(digits), limits.DIGITS, "the number of digits in a number")
        return int(digits)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            raise MaskError("a JSON object has the same key twice")
        return result

    try:
        return json.loads(
            text, parse_float=parse_float, parse_int=integer, object_pairs_hook=without_repeats
        )
    except RecursionError:
        raise LimitError(f"the nesting of the JSON is past the limit of {limits.NESTING}") from None
    except json.JSONDecodeError as error:
        raise MaskError(f"line {error.lineno}: this is not valid JSON ({error.msg})") from None


def load_json_or_lines(text: str, parse_float: Callable[[str], Any] = float) -> Any:
    """One JSON value, or a list of the values that stand one a line."""
    try:
        return load_json(text, parse_float)
    except MaskError as error:
        try:
            return [load_json(line, parse_float) for line in text.split("\n") if line.strip()]
        except MaskError:
            raise error from None
