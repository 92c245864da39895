"""The part of MATLAB's arithmetic and indexing that cases use, on two-dimensional arrays.

Each operation either means exactly what it means in MATLAB, or raises `UnsupportedError`.
"""

import math
from collections.abc import Callable

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.matpower.fields import Value

Subscript = Value | None  # None is a bare colon

CONSTANTS = {
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "pi": math.pi,
    "true": True,
    "false": False,
}
_ELEMENTWISE: dict[str, np.ufunc] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide,
    "^": np.power, ".^": np.power, "==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "<": np.less,
    "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "&": np.logical_and, "&&": np.logical_and,
    "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip
_OF_ONE_ARGUMENT: dict[str, np.ufunc] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin,
    "acos": np.arccos, "atan": np.arctan, "floor": np.floor, "ceil": np.ceil, "isinf": np.isinf, "isnan": np.isnan,
}  # fmt: skip
FUNCTIONS = frozenset({*_OF_ONE_ARGUMENT, "find", "size", "zeros", "ones"})


class UnsupportedError(Exception):
    """An operation that is wrong in MATLAB, or that pima does not carry out."""


class Budget:
    """How many more numbers a file may compute. It keeps time and memory linear in the file's length."""

    def __init__(self, numbers: int) -> None:
        self._left = numbers

    def spend(self, numbers: float) -> None:
        if not numbers <= self._left:
            raise UnsupportedError("the file computes far more numbers than it holds")
        self._left -= int(numbers)


def scalar(value: float | str) -> Value:
    return np.array([[value]], dtype=object if isinstance(value, str) else None)


def numbers(value: Value) -> Floats:
    if value.dtype == object:
        raise UnsupportedError("text stands where a number is needed")
    return value.astype(np.float64, copy=False)


def combine(sign: str, left: Value, right: Value, budget: Budget) -> Value:
    one_left, one_right = left.size == 1, right.size == 1
    elementwise = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}.get(sign, True)
    if not elementwise:
        raise UnsupportedError(f'pima does not apply "{sign}" to matrices; the elementwise form is ".{sign}"')
    try:
        budget.spend(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    except ValueError:
        raise UnsupportedError(f"the sizes {_size(left.shape)} and {_size(right.shape)} do not agree") from None
    result: Value = _ELEMENTWISE[sign](numbers(left), numbers(right))
    return result


def span(bounds: list[Value], budget: Budget) -> Value:
    """`first:last` or `first:step:last`, of whole numbers."""
    first, *steps, last = (_whole(bound) for bound in bounds)
    step = steps[0] if steps else 1
    if step == 0 or len(steps) > 1:
        raise UnsupportedError("pima does not understand this range")
    count = max((last - first) // step + 1, 0)
    budget.spend(count)
    return first + step * np.arange(count, dtype=np.float64)[None, :]


def call(name: str, arguments: list[Value], budget: Budget) -> Value:
    budget.spend(sum(argument.size for argument in arguments if name != "size"))
    match name, arguments:
        case _, [value] if name in _OF_ONE_ARGUMENT:
            result: Value = _OF_ONE_ARGUMENT[name](numbers(value))
            return result
        case "find", [value]:
            found = np.flatnonzero(numbers(value).ravel(order="F")) + 1.0
            return found[None, :] if len(value) == 1 else found[:, None]
        case "size", [value, axis] if _whole(axis) in (1, 2):
            return scalar(float(value.shape[_whole(axis) - 1]))
        case "zeros" | "ones", [rows, columns]:
            shape = max(_whole(rows), 0), max(_whole(columns), 0)
            budget.spend(max(math.prod(shape), *shape))
            return np.full(shape, float(name == "ones"))
    raise UnsupportedError(f"pima does not understand these arguments of {name}")


def join(parts: list[Value], stack: Callable[[list[Value]], Value], budget: Budget) -> Value:
    """Concatenate with `np.hstack` or `np.vstack`. Empty parts drop out."""
    parts = [part for part in parts if part.size]
    budget.spend(sum(part.size for part in parts))
    try:
        return stack(parts) if parts else np.empty((0, 0))
    except ValueError:
        raise UnsupportedError("the sizes of the parts in brackets do not agree") from None


def select(value: Value, subscripts: list[Subscript], budget: Budget) -> Value:
    rows, columns = _rows_and_columns(value, subscripts, budget)
    selected: Value = value[np.ix_(rows, columns)]
    if len(subscripts) == 1 and subscripts[0] is None:
        return selected.reshape(-1, 1)
    return selected


def replace(value: Value, subscripts: list[Subscript], new: Value, budget: Budget) -> Value:
    """`value(subscripts) = new`. A subscript past the end makes the matrix grow."""
    rows, columns = _rows_and_columns(value, subscripts, budget, may_grow=True)
    shape = len(rows), len(columns)
    if new.size != 1 and new.shape != shape and not (1 in shape and new.shape == shape[::-1]):
        raise UnsupportedError(f"{_size(new.shape)} values cannot fill {_size(shape)} places")
    if value.dtype != object:
        value, new = numbers(value), numbers(new)
    needed = max(len(value), int(rows.max(initial=-1)) + 1), max(value.shape[1], int(columns.max(initial=-1)) + 1)
    if needed != value.shape or not value.flags.writeable or value.base is not None:  # or shared with a variable
        budget.spend(max(math.prod(needed), *needed))
        old, value = value, np.full(needed, "" if value.dtype == object else 0.0, value.dtype)
        value[: len(old), : old.shape[1]] = old
    value[np.ix_(rows, columns)] = new if new.size == 1 else new.reshape(shape)
    return value


def delete(value: Value, subscripts: list[Subscript], budget: Budget) -> Value:
    """`value(rows, :) = []` or `value(:, columns) = []`."""
    rows, columns = _rows_and_columns(value, subscripts, budget)
    budget.spend(value.size)
    if subscripts[-1] is None or (len(subscripts) == 1 and value.shape[1] == 1):
        return np.delete(value, rows, axis=0)
    if subscripts[0] is None or len(subscripts) == 1:
        return np.delete(value, columns, axis=1)
    raise UnsupportedError("only whole rows or columns can be deleted")


def _rows_and_columns(
    value: Value, subscripts: list[Subscript], budget: Budget, may_grow: bool = False
) -> tuple[Ints, Ints]:
    if len(subscripts) == 1 and 1 in value.shape:
        subscripts = [subscripts[0], None] if value.shape[1] == 1 else [None, subscripts[0]]
    if len(subscripts) != 2:
        raise UnsupportedError("pima needs a row and a column to index a matrix")
    rows, columns = (
        _positions(subscript, length, may_grow) for subscript, length in zip(subscripts, value.shape, strict=True)
    )
    budget.spend(
        (len(rows) + 1) * (len(columns) + 1) + sum(subscript.size for subscript in subscripts if subscript is not None)
    )
    return rows, columns


def _positions(subscript: Subscript, length: int, may_grow: bool) -> Ints:
    if subscript is None:
        return np.arange(length)
    flat = subscript.ravel(order="F")
    wanted = np.flatnonzero(flat) + 1.0 if flat.dtype == bool else numbers(flat)
    wrong = ~((wanted >= 1) & (wanted <= (2**53 if may_grow else length)) & (wanted == np.floor(wanted)))
    if wrong.any():
        raise UnsupportedError(f"the index {wanted[wrong][0]:g} is not one of 1 to {length}")
    return wanted.astype(np.int64) - 1


def _whole(value: Value) -> int:
    if value.size != 1 or not float(numbers(value).item()).is_integer() or abs(value.item()) > 2**53:
        raise UnsupportedError("a single whole number is needed here")
    return int(value.item())


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))
