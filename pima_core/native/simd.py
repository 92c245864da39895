"""SIMD vectors for compiled code: 64 bytes of floats that stay in registers, with the usual operators.

LLVM splits a vector to suit the processor. Either side of an operator may be a plain number.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8  # doubles in a vector; it holds twice as many singles
_Lowering = tuple[Any, Callable[..., Any]]  # numba has no types for its signatures and builders


class Mask(Protocol):
    def __and__(self, other: Self) -> Self: ...
    def __or__(self, other: Self) -> Self: ...
    def __invert__(self) -> Self: ...


class Vector(Protocol):
    def __add__(self, other: Self | float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __rmul__(self, other: float) -> Self: ...
    def __truediv__(self, other: Self | float) -> Self: ...
    def __lt__(self, other: Self | float) -> Mask: ...
    def __le__(self, other: Self | float) -> Mask: ...
    def __gt__(self, other: Self | float) -> Mask: ...
    def __ge__(self, other: Self | float) -> Mask: ...
    def __abs__(self) -> Self: ...


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        self.number, self.lanes = number, 64 * LANES // number.bitwidth
        self.layout = ir.VectorType(ir.DoubleType() if number.bitwidth == 64 else ir.FloatType(), self.lanes)
        super().__init__(f"Vector({number})")


class _MaskType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes, self.layout = lanes, ir.VectorType(ir.IntType(1), lanes)
        super().__init__(f"Mask({lanes})")


for _kind in (_VectorType, _MaskType):
    register_model(_kind)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _spread(context: Any, builder: Any, vector: Any, kinds: Any, values: Any) -> list[Any]:
    """Each value as a vector: a number goes into every lane."""
    spread, blank = [], ir.Constant(vector.layout, None)
    for kind, value in zip(kinds, values, strict=True):
        if kind != vector:
            first = builder.insert_element(blank, context.cast(builder, value, kind, vector.number), cgutils.int32_t(0))
            value = builder.shuffle_vector(
                first, blank, ir.Constant(ir.VectorType(cgutils.int32_t, vector.lanes), None)
            )
        spread.append(value)
    return spread


def _define(function: Callable[..., Any], build: Callable[..., Any], gives_mask: bool = False) -> None:
    """Extend a function of two numbers to vectors."""

    def result_type(left: Any, right: Any) -> Any:
        vector = _vector_among(left, right)
        return _MaskType(vector.lanes) if vector and gives_mask else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_spread(context, builder, _vector_among(*signature.args), signature.args, values))

    type_callable(function)(lambda _: result_type)
    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(lower)


def _define_for(kind: type, function: Callable[..., Any], count: int, build: Callable[..., Any]) -> None:
    """Extend a function of one or two values to this kind, which it also returns."""

    def of_one(value: Any) -> Any:
        return value if isinstance(value, kind) else None

    type_callable(function)(lambda _: of_one if count == 1 else lambda left, right: of_one(left))
    lower_builtin(function, *[kind] * count)(lambda _, builder, __, values: build(builder, *values))


def _call(builder: Any, name: str, returns: Any, values: list[Any], flags: tuple[str, ...] = ()) -> Any:
    layout = values[-1].type
    suffix = f"v{layout.count}f{64 * LANES // layout.count}"
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), values, fastmath=flags
    )


def maximum(left: Vector | float, right: Vector | float) -> Vector:
    """`right` where either is NaN."""
    raise NotImplementedError("for compiled code only")


def minimum(left: Vector | float, right: Vector | float) -> Vector:
    """`right` where either is NaN."""
    raise NotImplementedError("for compiled code only")


for _function in (operator.add, operator.iadd):
    _define(_function, lambda builder, left, right: builder.fadd(left, right, flags=["contract"]))
_define(operator.sub, lambda builder, left, right: builder.fsub(left, right, flags=["contract"]))
_define(operator.mul, lambda builder, left, right: builder.fmul(left, right, flags=["contract"]))
_define(operator.truediv, lambda builder, left, right: builder.fdiv(left, right))
_define(maximum, lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right))
_define(minimum, lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_function, lambda builder, left, right, sign=_sign: builder.fcmp_ordered(sign, left, right), True)
_define_for(_VectorType, abs, 1, lambda builder, value: _call(builder, "fabs", value.type, [value]))
_define_for(_MaskType, operator.and_, 2, lambda builder, left, right: builder.and_(left, right))
_define_for(_MaskType, operator.or_, 2, lambda builder, left, right: builder.or_(left, right))
_define_for(_MaskType, operator.invert, 1, lambda builder, mask: builder.not_(mask))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VectorType(kind.dtype).layout.as_pointer())


def _load(_: Any, array: Any, at: Any) -> _Lowering:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _VectorType(array.dtype)(array, types.int64), lower


def _store(_: Any, array: Any, at: Any, vector: Any) -> _Lowering:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        (spread,) = _spread(context, builder, _VectorType(array.dtype), [vector], values[2:])
        builder.store(spread, _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, vector), lower


def _splat(_: Any, number: Any) -> _Lowering:
    vector = _VectorType(number)
    return vector(number), lambda context, builder, _, values: _spread(context, builder, vector, [number], values)[0]


def _where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> _Lowering:
    vector = _vector_among(chosen, otherwise) or _VectorType(types.float64)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], *_spread(context, builder, vector, [chosen, otherwise], values[1:]))

    return vector(mask, chosen, otherwise), lower


def _total(_: Any, vector: Any) -> _Lowering:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        number = vector.layout.element
        return _call(builder, "vector.reduce.fadd", number, [number(0), *values], ("reassoc", "nsz"))

    return vector.number(vector), lower


def _largest(_: Any, vector: Any) -> _Lowering:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", vector.layout.element, list(values), ("nnan", "nsz"))

    return vector.number(vector), lower


def _bits(_: Any, mask: Any) -> _Lowering:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), lower


def _lowest_bit(_: Any, bits: Any) -> _Lowering:
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)


Padded = NDArray[np.floating]  # C-contiguous, and a whole number of vectors long: see `dense.padded_zeros`
load: Callable[[Padded, int], Vector] = intrinsic(_load)  # array.flat[at : at + LANES]
store: Callable[[Padded, int, Vector | float], None] = intrinsic(_store)
splat: Callable[[float | np.floating], Vector] = intrinsic(_splat)  # one number in every lane
where: Callable[[Mask, Vector | float, Vector | float], Vector] = intrinsic(_where)
total: Callable[[Vector], float] = intrinsic(_total)
largest: Callable[[Vector], float] = intrinsic(_largest)  # no lane may be NaN
bits: Callable[[Mask], int] = intrinsic(_bits)  # bit i is lane i
lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
