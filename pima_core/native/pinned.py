"""Named tuples of arrays, passed to compiled code by reference.

numba passes a tuple by copying every field of every array in it, at each call. A `Pinned` tuple is laid out in memory
once. Compiled code reads it like any tuple, but hands on a single pointer to it, or to a tuple inside it.
"""

from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, lower_getattr_generic, models, register_model, unbox
from numpy.typing import NDArray

from pima_core.native.compiled import entry_point

Value = TypeVar("Value")


class Pinned(Generic[Value]):
    """Give this to an entry point in place of `value`, whose arrays stay writable."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self._numba_type_ = _Reference(numba.typeof(value))
        self._memory = np.zeros(_lay_out(value, np.zeros(0, dtype=np.uint8)), dtype=np.uint8)
        _lay_out(value, self._memory)
        self.address = self._memory.ctypes.data


def pinned(value: Value) -> Value:
    """A `Pinned`, with the type under which compiled code sees it."""
    return cast(Value, Pinned(value))


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target

    def member(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def _model(manager: Any, kind: _Reference) -> Any:
    return models.PrimitiveModel(manager, kind, manager[kind.target].get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.member(name) if name in kind.target.fields else None


def _read_member(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place, member = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)), kind.member(name)
    if isinstance(member, _Reference):
        return place
    value = builder.load(place)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that it is hoisted out of loops
    return value


def _unbox(kind: _Reference, pinned: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(pinned, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(call.builder.bitcast(pointer, call.context.get_value_type(kind)))


def _write(_: Any, value: Any, memory: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(memory)(context, builder, arguments[1])
        size = cgutils.intp_t(context.get_abi_sizeof(arguments[0].type))
        with builder.if_then(builder.icmp_signed(">=", array.nitems, size)):
            builder.store(arguments[0], builder.bitcast(array.data, arguments[0].type.as_pointer()))
        return size

    return types.intp(value, memory), lower


register_model(_Reference)(_model)
lower_getattr_generic(_Reference)(_read_member)
unbox(_Reference)(_unbox)
_write_if_room = intrinsic(_write)


@entry_point
def _lay_out(value: Any, memory: NDArray[np.uint8]) -> int:
    """Returns the bytes that it takes."""
    return int(_write_if_room(value, memory))
