"""A SIMD vector of doubles for kernels.

LLVM's vectoriser cannot keep ten sums in registers across a short inner loop, as the vertical transforms do, and it
ends each short row with scalar code. Loads may run a vector past the end of a row; `Tile.zeros` leaves room for that.

Vectors add, subtract, multiply and divide, with each other and with plain numbers.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from parpe.arrays import Array
from parpe.kernels.fingerprints import source_of
from parpe.kernels.machine_code import CPU_FEATURES

SOURCE = source_of(__file__)
LANES = 8 if "+avx512f" in CPU_FEATURES else 4
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ARRAY_MEMBERS = "data", "shape", "strides"


def aligned_zeros(*shape: int, kind: type = np.float64) -> Array:
    """Starts on a cache line."""
    size = math.prod(shape)
    memory: Array = np.zeros(size + 16, kind)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        """So that a sum may begin as 0.0."""
        return Conversion.safe if isinstance(other, types.Float) else None


_lanes = LanesType()


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """numba's `make_array` would copy the array's description to the stack for every access, for LLVM to undo."""
    kind, is_tuple = signature.args[0], isinstance(signature.args[1], types.BaseTuple)
    data, *extents = (context.data_model_manager[kind].get(builder, arguments[0], each) for each in _ARRAY_MEMBERS)
    shape, strides = (cgutils.unpack_tuple(builder, each) for each in extents)
    index = cgutils.unpack_tuple(builder, arguments[1]) if is_tuple else [arguments[1]]
    item = cgutils.get_item_pointer2(context, builder, data, shape, strides, kind.layout, index)
    return builder.bitcast(item, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """LANES values from array[index] on, as doubles. Nothing checks the bounds."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments), align=array.dtype.bitwidth // 8)
        return values if array.dtype == types.float64 else builder.fpext(values, VECTOR)

    return _lanes(array, index), build


@intrinsic
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, values), build


@intrinsic
def store_within(_: Any, row: Any, index: Any, values: Any) -> Any:
    """As `store`, but drops the lanes that lie beyond the end of a one-dimensional array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        room = builder.sub(context.make_array(row)(context, builder, arguments[0]).nitems, arguments[1])
        with builder.if_else(builder.icmp_signed(">=", room, room.type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(arguments[2], address, align=8)
            with part:
                items = builder.bitcast(address, ir.DoubleType().as_pointer())
                for lane in map(room.type, range(LANES - 1)):
                    with builder.if_then(builder.icmp_signed("<", lane, room)):
                        builder.store(builder.extract_element(arguments[2], lane), builder.gep(items, [lane]))

    return types.void(row, index, values), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for a cache line that will be needed soon. Any address is safe."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, word(0), word(2), word(1)],
        )

    return types.void(array, index), build


@intrinsic
def total(_: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = arguments[0], LANES
        while count := count // 2:
            halves = (ir.VectorType(ir.IntType(32), count)(list(range(first, first + count))) for first in (0, count))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, each) for each in halves))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_lanes), build


@lower_cast(types.Number, LanesType)
def _in_every_lane(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    value = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One value in every lane."""
    return _lanes(_lanes), lambda *call: call[3][0]


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    """In each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _lanes(_lanes, _lanes), build


@intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    """In each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _lanes(_lanes, _lanes), build


@intrinsic
def by_sign(_: Any, values: Any, if_positive: Any, otherwise: Any) -> Any:
    """In each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", arguments[0], VECTOR(None)), *arguments[1:])

    return _lanes(_lanes, _lanes, _lanes), build


def _define(operation: Any, instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        fits = all(isinstance(each, LanesType | types.Float | types.Integer) for each in (left, right))
        return _lanes if fits and _lanes in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = (context.cast(builder, value, kind, _lanes) for value, kind in zip(arguments, signature.args))
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(operation)(lambda _: result)
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *pair)(build)


for _operation, _instruction in {
    operator.add: "fadd", operator.iadd: "fadd", operator.sub: "fsub", operator.isub: "fsub", operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():  # fmt: skip
    _define(_operation, _instruction)
type_callable(operator.neg)(lambda _: lambda value: _lanes if value == _lanes else None)
lower_builtin(operator.neg, LanesType)(lambda _, builder, __, arguments: builder.fneg(arguments[0]))
