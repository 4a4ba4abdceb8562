"""Straight-line code for sparse matrices times vectors, from a pattern known at compile time."""

import json
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastsubdiv.kernels.runtime import vectors
from fastsubdiv.kernels.runtime.vectors import REGISTER, REGISTERS

Table = list[list[list[int]]]  # [e][i][j]: a place among the coefficients, or -1 for a zero
_WORKING = 5  # registers for an entry, two norms, the largest norm, and the mask of a sign
_SPARSE = 0.3  # with a smaller share of non-zero entries, few rows would share a load
_LETTERS, _ROWS = 2, 3  # that share a load of the parent: more save loads, and need registers


class _Reload(ir.LoadInstr):  # type: ignore[misc]
    """A volatile load. LLVM would merge plain ones, run out of registers, and spill the sums."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("load ", "load volatile ", 1)


class _Products:
    """Emits T_e · parent for every e. A parent that does not fit the registers is reloaded."""

    def __init__(self, builder: Any, table: Table, numbers: Any, kind: Any) -> None:
        self._builder, self._table, self._size = builder, table, len(table[0])
        used = sorted({slot for matrix in table for row in matrix for slot in row} - {-1})
        self._weights = {
            slot: vectors.spread(builder, builder.load(cgutils.gep(builder, numbers, slot)), kind)
            for slot in used
        }
        entries = sum(slot >= 0 for matrix in table for row in matrix for slot in row)
        sparse = entries < _SPARSE * len(table) * self._size**2
        self._loads_once = sparse or self._size + len(used) + _WORKING <= REGISTERS
        self._parent: list[Any] = []

    def take(self, places: list[Any], overwritten: bool) -> None:
        """Make the vector at these places the parent."""
        self._parent = places
        if self._loads_once or overwritten:
            self._parent = [self._builder.load(place, align=8) for place in places]
        if overwritten and not self._loads_once:
            self._parent = [cgutils.alloca_once_value(self._builder, x) for x in self._parent]

    def entries(self, letters: range) -> Iterator[tuple[int, int, Any]]:
        """(e, i, entry) for some letters; the entry of a row of zeros is None."""
        height = 1 if self._loads_once else _ROWS
        for first in range(0, self._size, height):
            rows = range(first, min(first + height, self._size))
            sums = dict.fromkeys((e, i) for i in rows for e in letters)
            for j in range(self._size):
                users = [(e, i) for e, i in sums if self._table[e][i][j] >= 0]
                factor = self._parent_entry(j) if users else None
                for e, i in users:
                    sums[e, i] = self._add(self._weights[self._table[e][i][j]], factor, sums[e, i])
            yield from ((e, i, entry) for (e, i), entry in sums.items())

    def _parent_entry(self, j: int) -> Any:
        if self._loads_once:
            return self._parent[j]
        entry = self._builder.load(self._parent[j], align=8)
        entry.__class__ = _Reload
        return entry

    def _add(self, weight: Any, factor: Any, partial: Any) -> Any:
        if partial is None:
            return self._builder.fmul(weight, factor)
        return vectors.call(self._builder, "fmuladd", weight, factor, partial)


def _expand(typing: Any, pattern: Any, coefficients: Any, buffer: Any, shape: Any) -> Any:
    """Expand `width` vectors of phases at the buffer's start, in place; return the largest norm.

    `shape` is (width, keep), and the children are stored only if `keep` is not 0.
    """
    if not isinstance(pattern, types.StringLiteral):
        return None
    table = json.loads(pattern.literal_value)
    count, size = len(table), len(table[0])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers, memory = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[1:3], values[1:3])
        )
        width, keep = cgutils.unpack_tuple(builder, values[3])
        kind = ir.VectorType(numbers.type.pointee, REGISTER * 8 // coefficients.dtype.bitwidth)
        memory = builder.bitcast(memory, kind.as_pointer())
        products = _Products(builder, table, numbers, kind)
        top = cgutils.alloca_once_value(builder, kind(None))

        def place(parent: Any, letter: int, i: int) -> Any:
            phase = builder.add(parent, builder.mul(width, width.type(letter)))
            start = builder.mul(phase, phase.type(size))
            return builder.gep(memory, [builder.add(start, phase.type(i))])

        def emit_children(parent: Any, letters: range, stored: bool) -> None:
            norms: dict[int, Any] = {}
            for e, i, entry in products.entries(letters):
                if stored:
                    value = kind(None) if entry is None else entry
                    builder.store(value, place(parent, e, i), align=8)
                if entry is not None:
                    magnitude = vectors.call(builder, "fabs", entry)
                    norms[e] = builder.fadd(norms[e], magnitude) if e in norms else magnitude
            for norm in norms.values():
                builder.store(vectors.pick_larger(builder, norm, builder.load(top)), top)

        with builder.if_else(builder.icmp_signed("!=", keep, keep.type(0))) as branches:
            for stored, branch in zip((True, False), branches):
                with branch, cgutils.for_range(builder, width) as loop:
                    products.take([place(loop.index, 0, i) for i in range(size)], stored)
                    for first in range(0, count, _LETTERS):
                        letters = range(first, min(first + _LETTERS, count))
                        emit_children(loop.index, letters, stored)
        return vectors.fold(builder, builder.load(top), vectors.pick_larger)

    rest = types.UniTuple(types.int64, 2)
    return coefficients.dtype(pattern, coefficients, buffer, rest), emit


expand = intrinsic(prefer_literal=True)(_expand)
