"""The decorators of all kernels: compile options, and the notice of compiling."""

import contextlib
import gc
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fastsubdiv import clock, kernels
from fastsubdiv.errors import MaskError
from fastsubdiv.kernels.runtime import cache, internals
from fastsubdiv.kernels.runtime.linking import address_of, linked, one_pass_options

if numba.config.DISABLE_JIT:  # the kernels are made of vector instructions, which Python lacks
    raise MaskError("this needs compiled kernels, and NUMBA_DISABLE_JIT turns them off: unset it")

Function = TypeVar("Function", bound=Callable[..., Any])
_entry_points: list[object] = []  # their code must outlive every use of its address


def _compile(function: Function, **options: object) -> Function:
    # No fastmath: the rounding bound covers the explicit fused multiply-adds and nothing else.
    wanted = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    for private in ("no_cfunc_wrapper", "no_cpython_wrapper", "_nrt"):  # these only save time
        if not internals.present("cpu", f"CPUTargetOptions.{private}"):
            wanted.pop(private, None)
    return cast(Function, cache.cached(function, wanted))


def kernel(function: Function) -> Function:
    """A serial kernel that Python calls. It cannot allocate, so it counts no references."""
    return _compile(function, _nrt=False, **one_pass_options())


def routine(function: Function) -> Function:
    """A part of a kernel, called only from compiled code and cached with its callers."""
    return cast(Function, linked(function))


def entry_point(function: Callable[..., None], *arguments: object) -> int:
    """Compile a serial kernel that is called only by its address, as `address_of` gives it.

    It needs no wrapper for Python, which for many arrays takes long to compile.
    """
    bare = _compile(function, _nrt=False, no_cpython_wrapper=True, **one_pass_options())
    _entry_points.append(bare)
    return address_of(bare, *arguments)


def driver(function: Function) -> Function:
    """A `prange` loop."""
    return _compile(function, parallel=True)


def _is_ours(happened: Any) -> bool:
    return (happened.data["dispatcher"].py_func.__module__ or "").startswith(kernels.__name__)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled. A load from the cache raises no such event."""

    said = False

    def on_start(self, happened: Any) -> None:
        if not self.said and _is_ours(happened) and sys.stderr is not None:
            self.said = True
            later = "later runs reuse them"
            if cache.WRITABLE is None:
                later = "there is no writable cache folder"
            with contextlib.suppress(OSError):  # standard error may be on the full disk too
                print(f"fastsubdiv: compiling kernels for this machine; {later}", file=sys.stderr)

    def on_end(self, happened: Any) -> None:
        pass


class _NoCollections(event.Listener):  # type: ignore[misc]
    """Compiling a kernel makes millions of objects that stay alive, and searching them is slow."""

    depth, resume = 0, False  # Numba compiles under a lock

    def on_start(self, happened: Any) -> None:
        if _is_ours(happened):
            self.depth += 1
            if self.depth == 1:
                self.resume = gc.isenabled()
                gc.disable()

    def on_end(self, happened: Any) -> None:
        if _is_ours(happened):
            self.depth -= 1
            if self.depth == 0 and self.resume:
                gc.enable()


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
event.register("numba:compile", _NoCollections())
event.register("numba:compiler_lock", _Stopwatch())
