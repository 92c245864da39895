"""SIMD for the compiled path: 32 doubles that stay in registers, and the few products built from them.

LLVM splits the vector to suit the processor. Every array that these functions touch is C-contiguous, and padded
to a whole number of LANES.
"""

from collections.abc import Callable
from typing import Any, NewType

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled

LANES = 32
Lanes = NewType("Lanes", object)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_Lowering = tuple[Any, Callable[..., Any]]


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _zero(_: Any) -> _Lowering:
    return _lanes(), lambda *_: ir.Constant(_VECTOR, None)


def _add_scaled(_: Any, total: Any, weight: Any, array: Any, at: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, weight, data, at = arguments
        first = builder.insert_element(ir.Constant(_VECTOR, None), weight, cgutils.int32_t(0))
        weights = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, LANES), None))
        loaded = builder.load(_address(context, builder, array, data, at), align=8)
        return builder.fadd(total, builder.fmul(weights, loaded, flags=["contract"]), flags=["contract"])

    return _lanes(_lanes, types.float64, array, types.int64), lower


def _add_product(_: Any, total: Any, left: Any, right: Any, at: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a = builder.load(_address(context, builder, left, arguments[1], arguments[3]), align=8)
        b = builder.load(_address(context, builder, right, arguments[2], arguments[3]), align=8)
        return builder.fadd(arguments[0], builder.fmul(a, b, flags=["contract"]), flags=["contract"])

    return _lanes(_lanes, left, right, types.int64), lower


def _sum_lanes(_: Any, values: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f64")
        return builder.call(reduce, [ir.DoubleType()(0), arguments[0]], fastmath=["reassoc", "nsz"])

    return types.float64(_lanes), lower


def _store(_: Any, values: Any, array: Any, at: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[0], _address(context, builder, array, *arguments[1:]), align=8)

    return types.void(_lanes, array, types.int64), lower


def _negatives(_: Any, values: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_unordered("<", arguments[0], ir.Constant(_VECTOR, None))
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_lanes), lower


def _lowest_bit(_: Any, mask: Any) -> _Lowering:
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], cgutils.true_bit)


zero: Callable[[], Lanes] = intrinsic(_zero)
add_scaled: Callable[[Lanes, float, Floats, int], Lanes] = intrinsic(_add_scaled)  # total + weight * array.flat[at:]
add_product: Callable[[Lanes, Floats, Floats, int], Lanes] = intrinsic(_add_product)
sum_lanes: Callable[[Lanes], float] = intrinsic(_sum_lanes)
store: Callable[[Lanes, Floats, int], None] = intrinsic(_store)
negatives: Callable[[Lanes], int] = intrinsic(_negatives)  # one bit for each lane that is negative or NaN
lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)


def padded_zeros(*shape: int) -> Floats:
    """Zeros on a cache line's edge, with the last axis padded. Memory is only taken as it is written."""
    width = -(-shape[-1] // LANES) * LANES
    if len(shape) > 1 and width % 128 == 0:
        width += 8  # or all rows compete for the same sets of the cache
    size = int(np.prod(shape[:-1])) * width
    raw = np.zeros(size + 8)
    skip = -raw.ctypes.data // 8 % 8
    return raw[skip : skip + size].reshape(*shape[:-1], width)


@compiled
def blocks(count: int) -> int:
    return (count + LANES - 1) // LANES


@compiled
def affine(table: Floats, at: int, point: Floats, size: int) -> Lanes:
    """LANES affine functions of `point`, whose (size, LANES) coefficients start at `table[at]`."""
    total = zero()
    for p in range(size):
        total = add_scaled(total, point[p], table, at + p * LANES)
    return total


@compiled
def combine(matrix: Floats, rows: Ints, weights: Floats, count: int, out: Floats, width: int) -> None:
    """out[:width] = weights[:count] @ matrix[rows[:count]]"""
    stride = matrix.shape[1]
    for block in range(blocks(width)):
        total = zero()
        for i in range(count):
            total = add_scaled(total, weights[i], matrix, rows[i] * stride + block * LANES)
        store(total, out, block * LANES)


@compiled
def add_row(target: Floats, weight: float, source: Floats, width: int) -> None:
    """target[:width] += weight * source[:width]"""
    for block in range(blocks(width)):
        at = block * LANES
        store(add_scaled(add_scaled(zero(), 1.0, target, at), weight, source, at), target, at)


@compiled
def set_row(target: Floats, weight: float, source: Floats, width: int) -> None:
    """target[:width] = weight * source[:width]"""
    for block in range(blocks(width)):
        store(add_scaled(zero(), weight, source, block * LANES), target, block * LANES)


@compiled
def dot(left: Floats, right: Floats, width: int) -> float:
    """One of the two must be zero from `width` to the end of its block."""
    total = zero()
    for block in range(blocks(width)):
        total = add_product(total, left, right, block * LANES)
    return sum_lanes(total)


@compiled
def largest(values: Floats, width: int) -> float:
    size = 0.0
    for i in range(width):
        size = max(size, abs(values[i]))
    return size
