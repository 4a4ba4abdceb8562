"""Run a serial kernel on every thread, through one `prange` loop.

The loop calls the kernel by its address. Called by name, the kernel would be copied into the loop
and optimised three more times, which doubles the wait for a first answer.
"""

import functools
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from fastsubdiv.kernels.runtime import forks
from fastsubdiv.kernels.runtime.jit import driver, entry_point, kernel
from fastsubdiv.kernels.runtime.linking import address_of, call_at, emit_call

# The workqueue layer aborts the process if two Python threads enter it.
_busy = threading.Lock()
_addresses: dict[Any, int] = {}
_WORD = ir.IntType(64)
_TASK = ir.FunctionType(ir.VoidType(), [_WORD, _WORD])


def _pack(typing: Any, call: Any) -> Any:
    """Put (address, threads, arguments) on the stack, and make a function that unpacks and calls.

    Returns the addresses of both.
    """
    signature = (types.int64, types.int64, *call[2])

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        packed = cgutils.alloca_once_value(builder, values[0])
        task = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        task.linkage = "internal"
        inner = ir.IRBuilder(task.append_basic_block())
        fields = inner.load(inner.inttoptr(task.args[0], packed.type))
        address, threads, rest = cgutils.unpack_tuple(inner, fields)
        arguments = [task.args[1], threads, *cgutils.unpack_tuple(inner, rest)]
        emit_call(context, inner, address, signature, arguments)
        inner.ret_void()
        return cgutils.pack_array(builder, [builder.ptrtoint(x, _WORD) for x in (task, packed)])

    return types.UniTuple(types.int64, 2)(call), emit


def _run(typing: Any, task: Any, packed: Any, thread: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], _TASK.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), emit


pack, run = intrinsic(_pack), intrinsic(_run)


@driver
def _each_thread(threads: int, task: int, packed: int, finished: Any) -> None:
    for thread in prange(threads):
        run(task, packed, thread)
        finished[thread] = 1


@kernel
def _spread(address: int, threads: int, arguments: Any, pool: int, finished: Any) -> None:
    """`pool` is the address of `_each_thread`, or 0 to do every share in this thread."""
    task, packed = pack((address, threads, arguments))
    if pool:
        call_at(pool, (threads, task, packed, finished))
    else:
        for thread in range(threads):
            run(task, packed, thread)
            finished[thread] = 1


@functools.cache
def pool_address() -> int:
    return address_of(_each_thread, 0, 0, 0, np.zeros(1, dtype=np.int8))


def available_threads() -> int:
    """`NUMBA_NUM_THREADS` and `numba.set_num_threads` set this."""
    return 1 if forks.lost_pool else int(numba.get_num_threads())


def launch(worker: Any, threads: int, *arguments: Any) -> None:
    """Call `worker(thread, threads, *arguments)` for each thread; in parallel where that is safe.

    A worker must always be given arguments of the same types.
    """
    if worker not in _addresses:
        _addresses[worker] = entry_point(worker.py_func, 0, 0, *arguments)
    parallel = threads > 1 and _busy.acquire(blocking=False)
    try:
        if _addresses[worker]:
            finished = np.zeros(threads, dtype=np.int8)
            _spread(
                _addresses[worker], threads, arguments, pool_address() if parallel else 0, finished
            )
            assert finished.all()
        elif parallel:  # Python's threads start more slowly, but kernels release the GIL
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(lambda i: worker(i, threads, *arguments), range(threads)))
        else:
            for thread in range(threads):
                worker(thread, threads, *arguments)
    finally:
        if parallel:
            _busy.release()
