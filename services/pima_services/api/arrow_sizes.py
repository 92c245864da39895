"""How large an Arrow stream is once unpacked. pyarrow tells that only by unpacking it."""

import struct

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Ints

# Positions of fields in the flatbuffers of Arrow's Message.fbs.
_HEADER_OF_MESSAGE, _BATCH_OF_DICTIONARY, _BUFFERS_OF_BATCH, _COMPRESSION_OF_BATCH = 2, 1, 2, 3
_OLD_COMPRESSION = b"ARROW:experimental_compression"
_VIEWS = (pa.string_view(), pa.binary_view())


def unpacked_bytes(message: pa.ipc.Message) -> int:
    """Of one message's buffers. A compressed buffer begins with its unpacked length, or -1 if it is not packed."""
    metadata = message.metadata.to_pybytes()
    batch = _field(metadata, _follow(metadata, 0), _HEADER_OF_MESSAGE)
    if batch and message.type == "dictionary":
        batch = _field(metadata, batch, _BATCH_OF_DICTIONARY)
    if not batch or message.type == "schema" or not (vector := _field(metadata, batch, _BUFFERS_OF_BATCH)):
        return 0
    (count,) = struct.unpack_from("<I", metadata, vector)
    buffers = np.frombuffer(metadata, "<i8", 2 * count, vector + 4).reshape(-1, 2).tolist()
    if not _field(metadata, batch, _COMPRESSION_OF_BATCH) and _OLD_COMPRESSION not in metadata:
        return sum(abs(length) for _, length in buffers)
    body = memoryview(message.body or b"")
    return sum(max(length, *struct.unpack_from("<q", body, start)) for start, length in buffers if length > 0)


def text_bytes(column: pa.Array) -> int:
    """What a column grows by as plain text. In a dictionary or a view, many rows may share one long text."""
    if pa.types.is_dictionary(column.type):
        return int(_lengths(column.dictionary)[np.asarray(column.indices.drop_null())].sum())
    return int(_lengths(column).sum()) if column.type in _VIEWS else 0


def _lengths(column: pa.Array) -> Ints:
    if len(column) and column.type in _VIEWS:
        return np.frombuffer(column.buffers()[1], "<u4", 4 * len(column), 16 * column.offset)[::4].astype(np.int64)
    try:
        return np.asarray(pc.binary_length(column).fill_null(0), np.int64)
    except pa.ArrowNotImplementedError:  # it holds no text
        return np.zeros(len(column), np.int64)


def _follow(data: bytes, position: int) -> int:
    return position + int(struct.unpack_from("<I", data, position)[0])


def _field(data: bytes, table: int, number: int) -> int:
    """Where the table or vector begins that a field points to; 0 if the field is absent."""
    layout = table - struct.unpack_from("<i", data, table)[0]
    if 4 + 2 * number >= struct.unpack_from("<H", data, layout)[0]:
        return 0
    (offset,) = struct.unpack_from("<H", data, layout + 4 + 2 * number)
    return _follow(data, table + offset) if offset else 0
