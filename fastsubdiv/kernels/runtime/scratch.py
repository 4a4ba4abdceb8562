"""One set of scratch arrays for each thread."""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic

from fastsubdiv.kernels.runtime.vectors import aligned, round_up

_COPIED = 1 << 14


def for_threads(arrays: Any, threads: int) -> Any:
    """A named tuple of arrays, with a leading axis for the threads.

    Short vectors keep their contents, and are lengthened so that no two threads write to the same
    cache line: kernels must not rely on their lengths. Other arrays start as zeros, and cost memory
    only once used.
    """

    def widened(array: Any) -> Any:
        shape = array.shape if array.ndim > 1 else (round_up(len(array), 32),)
        result = aligned(threads, *shape[:-1], shape[-1] * array.itemsize // 8).view(array.dtype)
        if array.ndim == 1 and len(array) <= _COPIED:
            result[:, : len(array)] = array
        return result

    return type(arrays)(*map(widened, arrays))


def _part(typing: Any, arrays: Any, thread: Any) -> Any:
    """One thread's arrays."""
    rows = [kind.copy(ndim=kind.ndim - 1) for kind in arrays]
    result = types.BaseTuple.from_types(rows, arrays.instance_class)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = []
        for index, (row, whole) in enumerate(zip(rows, arrays)):
            take = context.get_function(operator.getitem, row(whole, types.intp))
            fields.append(take(builder, (builder.extract_value(values[0], index), values[1])))
        return context.make_tuple(builder, result, fields)

    return result(arrays, types.intp), emit


part = intrinsic(_part)
