"""Reads a case from a MAT-file of level 5, which MATLAB writes with -v6 and -v7 (its default).

`scipy.io.loadmat` is not used: a damaged file can crash its compiled reader, and it unpacks without a bound.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.matpower.fields import READ_FIELDS, USER_PROBLEM, Field, Value
from pima_core.formats.tables.table import listed

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_HDF5_VERSION = 0x0200
# Types of data element, then classes of array, as the format numbers them.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800
_DEEPEST_CASE = 4  # levels of structs
_UNREAD = Field(np.empty((0, 0)))


class _Element(NamedTuple):
    type: int
    data: memoryview


class _Array(NamedTuple):
    name: str
    kind: int
    shape: tuple[int, ...]
    contents: Iterator[_Element]


def is_mat_file(data: bytes) -> bool:
    return data[126:128] in _BYTE_ORDERS and 0 in data[124:126]


def read_fields(data: bytes, source: str) -> dict[str, Field]:
    """The fields of the file's case: the struct `mpc`, any other struct with a bus table, or plain variables."""
    try:
        return _Reader(data, source).fields()
    except InputError:
        raise
    except (ValueError, KeyError, OverflowError, struct.error, zlib.error):
        raise InputError(source, "the MAT-file is cut short or damaged") from None


def _next(elements: Iterator[_Element]) -> _Element:
    for element in elements:
        return element
    raise ValueError


class _Reader:
    def __init__(self, data: bytes, source: str) -> None:
        self._data = memoryview(data)
        self._source = source
        self._order = _BYTE_ORDERS[data[126:128]]
        self._unpacked = 0

    def fields(self) -> dict[str, Field]:
        if struct.unpack_from(f"{self._order}H", self._data, 124)[0] == _HDF5_VERSION:
            raise InputError(self._source, "pima does not read MAT-files of version 7.3; save the case with -v7")
        arrays = (self._array(self._inflated(each)) for each in self._elements(self._data[_HEADER_BYTES:]))
        variables = {array.name: array for array in arrays}
        members = self._case(variables) or {name: array for name, array in variables.items() if name in READ_FIELDS}
        if variables and not members:
            cause = f"it holds {listed(list(variables))}, and no struct with a bus table; save the case as mpc"
            raise InputError(self._source, f"this is not a whole MATPOWER case: {cause}")
        return {name: self._field(name, array) for name, array in members.items()}

    def _case(self, variables: dict[str, _Array]) -> dict[str, _Array]:
        """The members of the outermost struct with a bus table. It may be inside another, as MOST's `mdi.mpc` is."""
        for _ in range(_DEEPEST_CASE):
            structs = {
                path: self._members(array) for path, array in variables.items() if array.kind in (_STRUCT, _CELL)
            }
            cases = [path for path, members in structs.items() if "bus" in members]
            named = [path for path in cases if path.rpartition(".")[2] == "mpc"]
            if len(named or cases) > 1:
                cause = f"the file holds several cases ({listed(cases)}): save the one that you mean as mpc"
                raise InputError(self._source, cause)
            if cases:
                return structs[(named or cases)[0]]
            if "bus" in variables:
                break
            variables = {f"{path}.{name}": array for path in structs for name, array in structs[path].items()}
        return {}

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            start = position + 8
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, size, start = kind & 0xFFFF, kind >> 16, position + 4
            if start + size > len(data):
                raise ValueError
            yield _Element(kind, data[start : start + size])
            end = start + size
            position = end if kind == _COMPRESSED else end + (position - end) % 8

    def _inflated(self, element: _Element) -> _Element:
        if element.type != _COMPRESSED:
            return element
        stream, unpacked = zlib.decompressobj(), bytearray()
        for start in range(0, len(element.data), 4096):  # each step gives at most about 4 MB
            unpacked += stream.decompress(element.data[start : start + 4096])
            total = self._unpacked + len(unpacked)
            limits.check_size(total, limits.MAX_UNPACKED_BYTES, self._source, "the unpacked file")
            limits.check_packing(total, len(self._data), self._source)
        if not stream.eof:
            raise ValueError
        self._unpacked += len(unpacked)
        return _next(self._elements(memoryview(unpacked)))

    def _array(self, element: _Element) -> _Array:
        if element.type != _MATRIX:
            raise ValueError
        parts = self._elements(element.data)
        if not element.data:
            return _Array("", _NUMERIC[0], (0, 0), parts)
        (flags,) = struct.unpack_from(f"{self._order}I", _next(parts).data)
        kind = flags & (0xFF | _COMPLEX)
        if flags & 0xFF > _NUMERIC[-1]:  # an object or a function handle, laid out in its own way
            return _Array("", kind, (1, 1), parts)
        shape = tuple(np.frombuffer(_next(parts).data, f"{self._order}u4").tolist())
        return _Array(bytes(_next(parts).data).decode("latin-1"), kind, shape, parts)

    def _members(self, array: _Array) -> dict[str, _Array]:
        if array.shape != (1, 1):
            return {}
        if array.kind == _CELL:
            return {"1": self._array(_next(array.contents))}
        (width,) = struct.unpack(f"{self._order}I", _next(array.contents).data)
        packed = bytes(_next(array.contents).data)
        names = [packed[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(packed), width or 1)]
        return dict(zip(names, map(self._array, array.contents), strict=True))

    def _field(self, name: str, array: _Array) -> Field:
        if name not in READ_FIELDS or 0 in array.shape:
            return _UNREAD
        if name in USER_PROBLEM:  # usually sparse, and it matters only that it is there
            return Field(np.ones((1, 1)))
        return Field(self._cells(name, array) if array.kind == _CELL else self._plain(name, array))

    def _cells(self, name: str, array: _Array) -> Value:
        rows, columns = array.shape
        values = (self._plain(name, self._array(each)) for each in array.contents)
        cells = [value.item() if value.size else "" for value in values]
        return np.array(cells, object).reshape((rows, columns), order="F")

    def _plain(self, name: str, array: _Array) -> Value:
        if 0 in array.shape:
            return np.empty((0, 0))
        if len(array.shape) != 2 or (array.kind != _CHAR and array.kind not in _NUMERIC):
            cause = f"mpc.{name} is not a full matrix of real numbers, nor text; for strings, use cellstr"
            raise InputError(self._source, cause)
        element = _next(array.contents)
        if array.kind == _CHAR:
            return self._text_rows(element, array.shape)
        values: NDArray[Any] = np.frombuffer(element.data, self._order + _NUMBER_TYPES[element.type])
        with np.errstate(invalid="ignore"):
            return values.astype(np.float64).reshape(array.shape, order="F")

    def _text_rows(self, element: _Element, shape: tuple[int, ...]) -> Value:
        encoding = _TEXT_TYPES[element.type]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        text, rows = bytes(element.data).decode(encoding, "replace"), shape[0]
        if rows > 1 and len(text) != math.prod(shape):
            raise ValueError
        return np.array([[text[row::rows]] for row in range(rows)], object)
