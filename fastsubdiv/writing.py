"""Writing a file so that it is either whole or untouched."""

import contextlib
import errno
import io
import os
import re
import stat
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
_MOST_LINKS = 40  # as many as Linux follows


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on disk.

    A device, a pipe, and a file that is open as a stream are added to, and never replaced.
    """
    with _errors_name(path):
        old = _status(path)
        if (descriptor := _own_descriptor(path, old)) is not None:
            buffer = io.BytesIO()  # writers of archives seek, which would garble a log
            yield buffer
            _add_to(descriptor, buffer.getvalue())
        elif _is_stream(path, old):
            with open(path, "ab") as stream:
                yield stream
        else:
            target = Path(os.path.realpath(path))
            with _beside(target) as temporary:
                with open(temporary, "xb") as file:
                    if old is not None:
                        _inherit(temporary, old)
                    yield file
                    _to_disk(file)
                os.replace(temporary, target)


def create(path: Path, data: bytes) -> None:
    """Write a file unless it is there. Of several processes that try at once, one succeeds."""
    with _errors_name(path), _beside(path) as temporary, contextlib.suppress(FileExistsError):
        with open(temporary, "xb") as file:
            file.write(data)
            _to_disk(file)
        try:
            os.link(temporary, path)
        except OSError:  # without hard links, hold the name with an empty file for a moment
            path.touch(exist_ok=False)
            os.replace(temporary, path)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `OSError` if `path` is no place to write a file. Nothing is changed."""
    with _errors_name(path):
        old = _status(path)
        if (descriptor := _own_descriptor(path, old)) is not None:
            os.write(descriptor, b"")
        elif os.path.isdir(path) or not os.path.basename(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        elif old is not None and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        elif not _is_stream(path, old):
            with _beside(Path(os.path.realpath(path))) as temporary:
                temporary.write_bytes(b"\n")  # a full disk still takes an empty file


@contextlib.contextmanager
def _errors_name(path: str | os.PathLike[str]) -> Iterator[None]:
    """Errors name the user's file, and not a temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextlib.contextmanager
def _beside(target: Path) -> Iterator[Path]:
    temporary = target.parent / f".{uuid.uuid4().hex}{PARTIAL}"
    try:
        yield temporary
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _to_disk(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _inherit(path: Path, old: os.stat_result) -> None:
    """Take over the group, owner and mode, as far as the user and the file system may."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, -1, old.st_gid)
            os.chown(path, old.st_uid, -1)
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))


def _status(path: str | os.PathLike[str]) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _named_descriptor(path: str | os.PathLike[str]) -> re.Match[str] | None:
    """Follow links one at a time: the last one leads from /dev/fd/N to the file behind it."""
    place = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(place))
        place = os.path.join(folder, os.path.basename(place))
        if (match := _DESCRIPTOR.fullmatch(place)) or not os.path.islink(place):
            return match
        place = os.path.join(folder, os.readlink(place))
    return None


def _own_descriptor(path: str | os.PathLike[str], status: os.stat_result | None) -> int | None:
    """The descriptor that `path` names, or the standard stream that is redirected to it."""
    match = _named_descriptor(path)
    if match and match["process"] in (None, str(os.getpid())):
        return int(match["number"])
    if status is not None and stat.S_ISREG(status.st_mode):
        for descriptor in (1, 2):
            with contextlib.suppress(OSError):  # it may be closed
                if os.path.samestat(status, os.fstat(descriptor)):
                    return descriptor
    return None


def _is_stream(path: str | os.PathLike[str], status: os.stat_result | None) -> bool:
    if status is None:
        return False
    return not stat.S_ISREG(status.st_mode) or _named_descriptor(path) is not None


def _add_to(descriptor: int, data: bytes) -> None:
    for printed in (sys.stdout, sys.stderr):
        if printed is not None:
            with contextlib.suppress(OSError, ValueError):  # what was printed comes first
                printed.flush()
    with open(descriptor, "wb", closefd=False) as stream:
        stream.write(data)
