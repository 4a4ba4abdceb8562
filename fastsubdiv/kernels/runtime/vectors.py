"""Explicit vectors of floats for Numba.

LLVM's own vectoriser needs the matrix size at compile time. With explicit vectors one compiled
kernel keeps its accumulators in registers for every size. LLVM splits a vector into as many
registers as the processor needs, and lanes never mix, so widths do not change results.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fastsubdiv.arrays import Floats


def _has_wide_registers() -> bool:
    if config.CPU_FEATURES is not None:
        return "+avx512f" in config.CPU_FEATURES
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


REGISTER = 64 if _has_wide_registers() else 32  # bytes
REGISTERS = 32 if REGISTER == 64 else 16
BLOCK = REGISTER  # phases in a block: eight registers of them hide a multiply-add's latency
LANES = 16  # masks that the batch kernels work on at once
RUN = 32  # levels that a scan of the ledger takes at once
SHORT = 8  # entries of one phase vector at a time
QUAD = 4  # rows and columns in a tile of a small matrix product
TAGS = 256  # lanes that `tagged` can number, at the cost of 8 bits of precision


def on_boundary(buffer: Floats, shape: tuple[int, ...], step: int) -> Floats:
    """The part of a buffer, with `step` numbers to spare, that starts at a multiple of so many."""
    skip = -(buffer.ctypes.data // buffer.itemsize) % step
    return buffer[skip : skip + math.prod(shape)].reshape(shape)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line. Pages cost memory only once they are written."""
    return on_boundary(np.zeros(math.prod(shape) + 8), shape, 8)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, element: Any = types.float64) -> None:
        self.width, self.element = width, element
        number = ir.FloatType() if element == types.float32 else ir.DoubleType()
        self.llvm = ir.VectorType(number, width)
        super().__init__(f"Vector{width}x{element}")


def _model(manager: Any, vector: Vector) -> Any:
    return models.PrimitiveModel(manager, vector, vector.llvm)


register_model(Vector)(_model)


def _address(context: Any, builder: Any, kind: Any, values: Any, vector: Vector) -> Any:
    array, index = values[:2]
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.llvm.as_pointer())


def call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, order)


def pick_larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def spread(builder: Any, number: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), number, ir.IntType(32)(0))
    return _pick(builder, first, [0] * kind.count)


def fold(builder: Any, vector: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        vector = combine(
            builder, *(_pick(builder, vector, [*range(s, s + half)]) for s in (0, half))
        )
    return builder.extract_element(vector, ir.IntType(32)(0))


def _load(typing: Any, array: Any, index: Any, width: Any) -> Any:
    """`width` entries of a contiguous array of doubles, from a flat index on."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    vector = Vector(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, vector), align=8)

    return vector(array, types.intp, width), emit


def _load_registers(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """As many entries as fill `count` registers, from an array of either precision."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    vector = Vector(count.literal_value * REGISTER * 8 // array.dtype.bitwidth, array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, vector), align=4)

    return vector(array, types.intp, count), emit


def _store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values, vector), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


def _store_singles(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Round to single precision, and store in the memory of an array of doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.FloatType(), vector.width)
        place = builder.bitcast(
            _address(context, builder, array, values, vector), kind.as_pointer()
        )
        builder.store(builder.fptrunc(values[2], kind), place, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


def _splat(typing: Any, number: Any, width: Any) -> Any:
    """One number in every lane."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    vector = Vector(width.literal_value)
    return vector(types.float64, width), lambda _, builder, __, x: spread(
        builder, x[0], vector.llvm
    )


def _splat_like(typing: Any, number: Any, x: Any) -> Any:
    """One number in every lane of a vector of the width and precision of x."""
    return x(x.element, x), lambda _, builder, __, values: spread(builder, values[0], x.llvm)


def _reverse(typing: Any, x: Any) -> Any:
    lanes = list(reversed(range(x.width)))
    return x(x), lambda _, builder, __, values: _pick(builder, values[0], lanes)


def _lanes_above(typing: Any, x: Any, y: Any) -> Any:
    """A bit for each lane in which x > y, the first lane's lowest."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(x.width))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(x, x), emit


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), emit


def _fma(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z, fused where the processor can."""
    return x(x, x, x), lambda context, builder, _, values: call(builder, "fmuladd", *values)


def _magnitude(typing: Any, x: Any) -> Any:
    return x(x), lambda context, builder, _, values: call(builder, "fabs", *values)


def _maximum(typing: Any, x: Any, y: Any) -> Any:
    """The larger of two floats, or in each lane; y where x is NaN."""
    return x(x, x), lambda context, builder, _, values: pick_larger(builder, *values)


def _signs(typing: Any, x: Any) -> Any:
    """1 or -1 in each lane, with the sign of x even where that is zero."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return call(builder, "copysign", x.llvm([1.0] * x.width), values[0])

    return x(x), emit


def _where_above(typing: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return x(x, x, x, x), emit


def _tagged(typing: Any, x: Any, first: Any) -> Any:
    """Each lane's number, from `first` on, in its last bits: then a maximum says where it was."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), x.width)
        tags = builder.add(spread(builder, values[1], whole), whole(list(range(x.width))))
        cleared = builder.and_(builder.bitcast(values[0], whole), whole([-TAGS] * x.width))
        return builder.bitcast(builder.or_(cleared, tags), x.llvm)

    return x(x, types.int64), emit


def _tag_of(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(64))
        return builder.and_(bits, bits.type(TAGS - 1))

    return types.int64(types.float64), emit


def _peek(typing: Any, array: Any, index: Any) -> Any:
    """One entry by its flat index, without the test for a negative one."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.load(builder.gep(data, [values[1]]))

    return array.dtype(array, types.intp), emit


def _across(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(typing: Any, x: Any) -> Any:
        return x.element(x), lambda _, builder, __, values: fold(builder, values[0], combine)

    return intrinsic(typer)


def _operator(operation: Any, combine: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(operation)(lambda _: lambda x, y: x if isinstance(x, Vector) and x == y else None)
    lower_builtin(operation, Vector, Vector)(
        lambda _, builder, __, values: combine(builder, *values)
    )


load = intrinsic(prefer_literal=True)(_load)
load_registers = intrinsic(prefer_literal=True)(_load_registers)
splat = intrinsic(prefer_literal=True)(_splat)
store = intrinsic(_store)
store_singles = intrinsic(_store_singles)
splat_like = intrinsic(_splat_like)
reverse = intrinsic(_reverse)
lanes_above = intrinsic(_lanes_above)
lowest_bit = intrinsic(_lowest_bit)
fma = intrinsic(_fma)
magnitude = intrinsic(_magnitude)
larger = intrinsic(_maximum)
signs = intrinsic(_signs)
where_above = intrinsic(_where_above)
tagged = intrinsic(_tagged)
tag_of = intrinsic(_tag_of)
peek = intrinsic(_peek)
total = _across(ir.IRBuilder.fadd)
largest = _across(pick_larger)
_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.sub, ir.IRBuilder.fsub)
_operator(operator.truediv, ir.IRBuilder.fdiv)
