"""Straight-line code for sparse matrices times vectors, from a pattern known at compile time."""

import json
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastsubdiv.kernels.runtime import vectors
from fastsubdiv.kernels.runtime.vectors import REGISTER


def _children(builder: Any, table: Any, weights: Any, parent: Any) -> Any:
    """Emit T_e · parent for each e: the entries and the 1-norm."""
    for matrix in table:
        entries, norm = [], None
        for row in matrix:
            value = None
            for slot, entry in zip(row, parent):
                if slot >= 0 and value is None:
                    value = builder.fmul(weights[slot], entry)
                elif slot >= 0:
                    value = vectors.call(builder, "fmuladd", weights[slot], entry, value)
            entries.append(parent[0].type(None) if value is None else value)
            if value is not None:
                size = vectors.call(builder, "fabs", value)
                norm = size if norm is None else builder.fadd(norm, size)
        yield entries, parent[0].type(None) if norm is None else norm


def _expand(typing: Any, pattern: Any, coefficients: Any, buffer: Any, shape: Any) -> Any:
    """Expand `width` vectors of phases at the buffer's start, in place; return the largest norm.

    `shape` is (width, keep), and the children are stored only if `keep` is not 0.
    """
    if not isinstance(pattern, types.StringLiteral):
        return None
    table = json.loads(pattern.literal_value)
    size, used = (
        len(table[0]),
        sorted({s for matrix in table for row in matrix for s in row} - {-1}),
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers, memory = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[1:3], values[1:3])
        )
        width, keep = cgutils.unpack_tuple(builder, values[3])
        kind = ir.VectorType(numbers.type.pointee, REGISTER * 8 // coefficients.dtype.bitwidth)
        memory = builder.bitcast(memory, kind.as_pointer())
        weights = {
            s: vectors.spread(builder, builder.load(cgutils.gep(builder, numbers, s)), kind)
            for s in used
        }
        top = cgutils.alloca_once_value(builder, kind(None))

        def place(phase: Any, i: int) -> Any:
            return builder.gep(
                memory, [builder.add(builder.mul(phase, phase.type(size)), phase.type(i))]
            )

        with builder.if_else(builder.icmp_signed("!=", keep, keep.type(0))) as branches:
            for stored, branch in zip((True, False), branches):
                with branch, cgutils.for_range(builder, width) as loop:
                    parent = [builder.load(place(loop.index, i), align=8) for i in range(size)]
                    child = loop.index
                    for entries, norm in _children(builder, table, weights, parent):
                        for i, entry in enumerate(entries if stored else []):
                            builder.store(entry, place(child, i), align=8)
                        builder.store(vectors.pick_larger(builder, norm, builder.load(top)), top)
                        child = builder.add(child, width)
        return vectors.fold(builder, builder.load(top), vectors.pick_larger)

    rest = types.UniTuple(types.int64, 2)
    return coefficients.dtype(pattern, coefficients, buffer, rest), emit


expand = intrinsic(prefer_literal=True)(_expand)
