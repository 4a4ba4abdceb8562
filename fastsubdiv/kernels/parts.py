"""One set of scratch arrays for each thread."""

import operator
from typing import Any


from numba import types
from numba.extending import intrinsic

from fastsubdiv.kernels.simd import aligned, round_up


def for_threads(arrays: Any, threads: int) -> Any:
    """Zeroed arrays like those of a named tuple, with a leading axis for the threads.

    Vectors are lengthened to whole cache lines, so that no two threads write to the same line.
    """

    def widened(array: Any) -> Any:
        shape = array.shape if array.ndim > 1 else (round_up(len(array), 16),)
        return aligned(threads, *shape).view(array.dtype)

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
