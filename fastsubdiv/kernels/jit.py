"""The one decorator of all kernels: compile options, the cache, and the notice of compiling."""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from fastsubdiv import clock
from fastsubdiv.kernels.linking import linked

Function = TypeVar("Function", bound=Callable[..., Any])
_HERE = Path(__file__).parent


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _HERE / "__pycache__"
    with contextlib.suppress(RuntimeError):  # there may be no home at all
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _cache_folder() -> str | None:
    """A writable folder named for all kernel sources: Numba misses a change in a callee's file."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py"))))
    for root in _cache_roots():
        folder = root / f"fastsubdiv-{digest.hexdigest()[:16]}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


_CACHE = _cache_folder()


def _compile(function: Function, **options: bool) -> Function:
    # No fastmath: the rounding bound covers the explicit fused multiply-adds and nothing else.
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if _CACHE is not None:
        with global_compiler_lock:  # the setting is shared by all threads
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
            try:
                with contextlib.suppress(RuntimeError):  # Numba found nowhere to write
                    dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = before
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A serial kernel that Python calls. It cannot allocate, so it counts no references."""
    return _compile(function, _nrt=False)


def routine(function: Function) -> Function:
    """A part of a kernel, called only from compiled code and cached with its callers."""
    return cast(Function, linked(function))


def driver(function: Function) -> Function:
    """A `prange` loop."""
    return _compile(function, parallel=True)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled. A load from the cache raises no such event."""

    said = False

    def on_start(self, happened: Any) -> None:
        module = happened.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(__package__) and sys.stderr is not None:
            self.said = True
            later = "later runs reuse them" if _CACHE else "there is no writable cache folder"
            print(f"fastsubdiv: compiling kernels for this machine; {later}", file=sys.stderr)

    def on_end(self, happened: Any) -> None:
        pass


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Takes compiling and loading, which both hold Numba's lock, off the time limits."""

    state = threading.local()

    def on_start(self, happened: Any) -> None:
        self.state.depth = getattr(self.state, "depth", 0) + 1
        if self.state.depth == 1:
            self.state.since = time.monotonic()

    def on_end(self, happened: Any) -> None:
        self.state.depth = getattr(self.state, "depth", 0) - 1
        if self.state.depth == 0:
            clock.discount(time.monotonic() - self.state.since)


event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _Stopwatch())
