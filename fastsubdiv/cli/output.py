"""Results to standard output, everything else to standard error."""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import click

from fastsubdiv.errors import MaskError
from fastsubdiv.writing import atomic, check_writable

CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


def complain(message: object, kind: str = "error") -> None:
    click.echo(f"{kind}: {' '.join(str(message).split())}", err=True)


def as_json(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def check_destination(path: str | None) -> None:
    """Refuse a file that cannot be written before any work is done for it."""
    try:
        if path is not None:
            check_writable(path)
    except FileNotFoundError:
        raise MaskError(f"cannot write {path}: its folder does not exist") from None
    except OSError as error:
        raise MaskError(f"cannot write {path}: {error.strerror}") from None


def save_then_print(saves: Iterable[Callable[[], object]], texts: Iterable[str]) -> None:
    """Files come first, as the reader may leave. A file that fails costs none of the rest."""
    failures = []
    for save in saves:
        try:
            save()
        except Exception as error:
            failures.append(error)
    try:
        for text in texts:
            click.echo(text)
    finally:
        if failures:
            raise failures[0]


class Certified(Protocol):
    @property
    def certificate(self) -> object: ...

    def to_dict(self) -> dict[str, Any]: ...


def print_with_certificate(result: Certified, path: str | None, json_lines: bool) -> None:
    def save() -> None:
        if path is not None:
            with atomic(path) as file:
                file.write(f"{as_json(result.certificate)}\n".encode())

    save_then_print([save], [as_json(result.to_dict()) if json_lines else repr(result)])


class _Lossy(io.FileIO):
    """Drops what cannot be written."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def open_streams() -> None:
    """Neither a strange name nor a progress bar that has lost its reader may stop the work."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    stderr = sys.__stderr__
    if stderr is not None and not stderr.isatty() and stderr is sys.stderr:
        lossy = _Lossy(stderr.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(lossy, stderr.encoding, stderr.errors, write_through=True)


def close_streams() -> None:
    """Drop output that cannot be written: Python would try again at exit, and change the status."""
    if sys.stdout is not None:
        try:
            sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
