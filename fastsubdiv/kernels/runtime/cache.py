"""Compiled kernels on disk. A full or damaged cache costs time, and never the answer.

Numba's own cache raises on a full disk or a short file, runs damaged machine code, and reads only
where it can write. Here each compiled kernel is one file with a checksum, and there is no index.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba

from fastsubdiv import kernels
from fastsubdiv.kernels.runtime import internals
from fastsubdiv.writing import atomic

_KERNELS = Path(kernels.__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_setting = threading.Lock()


def folder_name(sources: Path) -> str | None:
    """A name for all kernel sources, since a kernel holds the code of callees in other files."""
    paths = sorted(path for path in sources.rglob("*.py") if path.is_file())
    if not paths:  # in an archive, nothing would tell one release from the next
        return None
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.relative_to(sources).as_posix().encode() + b"\0" + path.read_bytes())
    return f"fastsubdiv-{digest.hexdigest()[:16]}"


def _roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    yield _KERNELS / "__pycache__"
    with contextlib.suppress(RuntimeError):  # there may be no home at all
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()


def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, which end at the first that can be written, and that one."""
    readable: list[Path] = []
    if (name := folder_name(_KERNELS)) is not None:
        for root in _roots():
            readable.append(folder := root / name)
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return readable, folder
    return readable, None


READABLE, WRITABLE = _folders()
_CAN_REPLACE_NUMBAS = (
    internals.present("caching", "NullCache.load_overload", "NullCache.save_overload")
    and internals.present("compiler", "CompileResult._reduce", "CompileResult._rebuild")
    and internals.present("codegen", "JITCPUCodegen.magic_tuple")
    and internals.present("serialize", "dumps")
)


class _Files:
    """Stands in for a dispatcher's cache. Whatever goes wrong, the kernel is compiled anew."""

    def __init__(self, function: FunctionType, options: list[str]) -> None:
        self._function, self._options = function, options
        self.cache_path = None if WRITABLE is None else str(WRITABLE)

    def _name(self, signature: object, codegen: Any) -> str:
        function = self._function
        key = (
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            pickle.dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            (str(signature), self._options),
            codegen.magic_tuple(),  # the processor
            (sys.implementation.cache_tag, getattr(sys, "abiflags", "")),
            (numba.__version__, llvmlite.__version__),
        )
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, signature: object, context: Any) -> object:
        context.refresh()
        for folder in READABLE:
            with contextlib.suppress(Exception):
                name = self._name(signature, context.codegen())
                content = (folder / name).read_bytes()
                checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, data):
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            # Dynamic globals are addresses, which hold in this process only.
            if WRITABLE is not None and not compiled.library.has_dynamic_globals:
                name = self._name(signature, compiled.codegen)
                data = numba.core.serialize.dumps(compiled._reduce())
                WRITABLE.mkdir(parents=True, exist_ok=True)  # it may have been cleared meanwhile
                with atomic(WRITABLE / name) as file:
                    file.write(_checksum(name, data) + data)

    def flush(self) -> None:
        """Numba asks for this before it recompiles. A file's name fixes its code, so all stay."""


def _checksum(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def cached(function: Any, options: dict[str, object]) -> Any:
    """`numba.njit` with these options, and with the best cache that is to be had."""
    dispatcher = numba.njit(**options)(function)
    if _CAN_REPLACE_NUMBAS and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _Files(function, sorted(options))
    elif WRITABLE is not None:
        with _setting:  # it is shared by all threads
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(WRITABLE)
            try:
                with contextlib.suppress(RuntimeError):  # Numba found nowhere to write
                    dispatcher = numba.njit(cache=True, **options)(function)
            finally:
                numba.config.CACHE_DIR = before
    return dispatcher
