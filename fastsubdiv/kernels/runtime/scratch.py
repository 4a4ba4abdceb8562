"""One set of scratch arrays for each thread."""

import operator
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from fastsubdiv.kernels.runtime.vectors import aligned, round_up

_COPIED = 1 << 14  # longer vectors hold no settings, and copying would touch all their pages
_APART = 32  # entries of any type that fill whole cache lines

Arrays = TypeVar("Arrays")


def for_threads(arrays: Arrays, threads: int) -> Arrays:
    """Named tuples of arrays, perhaps nested, with a leading axis for the threads.

    Short vectors keep their contents, and are lengthened so that no two threads write to the same
    cache line: kernels must not rely on their lengths. Other arrays start as zeros, and cost memory
    only once used.
    """

    def widened(item: Any) -> Any:
        if not isinstance(item, np.ndarray):
            return type(item)(*map(widened, item))
        shape = item.shape if item.ndim > 1 else (round_up(len(item), _APART),)
        result = aligned(threads, *shape[:-1], shape[-1] * item.itemsize // 8).view(item.dtype)
        if item.ndim == 1 and len(item) <= _COPIED:
            result[:, : len(item)] = item
        return result

    result: Arrays = widened(arrays)
    return result


def _narrowed(kind: types.Type) -> types.Type:
    if isinstance(kind, types.Array):
        return kind.copy(ndim=kind.ndim - 1)
    return types.BaseTuple.from_types([_narrowed(field) for field in kind], kind.instance_class)


def _part(typing: Any, arrays: Any, thread: Any) -> Any:
    """One thread's arrays."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def take(kind: types.Type, value: Any) -> Any:
            if isinstance(kind, types.Array):
                row = context.get_function(operator.getitem, _narrowed(kind)(kind, types.intp))
                return row(builder, (value, values[1]))
            fields = [take(field, builder.extract_value(value, i)) for i, field in enumerate(kind)]
            return context.make_tuple(builder, _narrowed(kind), fields)

        return take(arrays, values[0])

    return _narrowed(arrays)(arrays, types.intp), emit


part = intrinsic(_part)
