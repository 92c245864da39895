"""Open a table whatever its kind, which its first bytes tell better than its name does."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.limits import File, check_size, name_of, opened
from pima_core.formats.tables.archive import only_text_file
from pima_core.formats.tables.delimited import stream_delimited
from pima_core.formats.tables.headings import Wanted
from pima_core.formats.tables.other_rows import without_other_rows
from pima_core.formats.tables.parquet import PARQUET_MAGIC, ParquetTable
from pima_core.formats.tables.table import Table, concatenate
from pima_core.formats.tables.workbook import ZIP_MAGIC, stream_workbook

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "this is an old .xls workbook, or one with a password: save it as plain .xlsx or CSV",
    b"ARROW1": "this is an Arrow or Feather file: save it as Parquet or CSV",
    b"\xfd7zXZ": "this is an .xz archive: unpack it",
    b"\x28\xb5\x2f\xfd": "this is a .zst archive: unpack it",
    b"BZh91AY": "this is a .bz2 archive: unpack it",
}


def read_table(file: File, source: str = "", expected: Iterable[str] | Wanted = ()) -> Table:
    """A whole table. `expected` holds headings that it may have, which help to find its header under a title.

    Rows of units and of totals are left out with a notice. A ragged table, such as a time series, keeps every row.
    """
    source, wanted = source or name_of(file), expected if isinstance(expected, Wanted) else Wanted.of(expected)
    parts, cells, size = [], 0, 0
    with seekable(file, source) as stream:
        check_size(stream.seek(0, io.SEEK_END), limits.MAX_FILE_BYTES, source)
        for part in _parts(stream, source, wanted, limits.MAX_UNPACKED_BYTES):
            parts.append(part)
            cells += len(part) * len(part.cells)
            size += sum(column.nbytes for column in part.cells.values())
            limits.check_cells(cells, source)
            check_size(size, limits.MAX_UNPACKED_BYTES, source, "the unpacked table")
    return concatenate(parts) if wanted.ragged else without_other_rows(concatenate(parts))


def stream_table(
    file: File, source: str = "", expected: Iterable[str] | Wanted = (), is_numeric: Callable[[str], bool] | None = None
) -> Iterator[Table]:
    """A table of any size, in one or more parts. Columns whose heading `is_numeric` are read faster as numbers."""
    source, wanted = (
        source or name_of(file),
        expected if isinstance(expected, Wanted) else Wanted.of(expected, is_numeric),
    )
    with seekable(file, source) as stream:
        check_size(stream.seek(0, io.SEEK_END), limits.MAX_STREAM_BYTES, source)
        yield from _parts(stream, source, wanted, limits.MAX_STREAM_BYTES)


@contextmanager
def seekable(file: File, source: str) -> Iterator[BinaryIO]:
    with opened(file, source) as stream:
        if not stream.seekable():
            raise InputError(source, "a table cannot be read from a pipe: save it to a file")
        yield stream


def is_parquet(stream: BinaryIO) -> bool:
    return _first_bytes(stream).startswith(PARQUET_MAGIC)


def _first_bytes(stream: BinaryIO) -> bytes:
    stream.seek(0)
    start = stream.read(8)
    stream.seek(0)
    return start


def _parts(stream: BinaryIO, source: str, wanted: Wanted, limit: int) -> Iterator[Table]:
    start = _first_bytes(stream)
    for magic, cause in _NOT_READ.items():
        if start.startswith(magic):
            raise InputError(source, cause)
    if start.startswith(PARQUET_MAGIC):
        parquet = ParquetTable(stream, source)
        check_size(8 * sum(parquet.row_groups) * len(parquet.header.cells), limit, source, "the unpacked table")
        yield from parquet.stream() if any(rows > 0 for rows in parquet.row_groups) else [parquet.header]
    elif start.startswith(ZIP_MAGIC):
        data = stream.read(limits.MAX_FILE_BYTES + 1)
        check_size(len(data), limits.MAX_FILE_BYTES, source)
        if (text := only_text_file(data, source)) is not None:
            yield from stream_delimited(io.BytesIO(text), source, wanted, limit)
        else:
            yield from stream_workbook(data, source, wanted)
    else:
        yield from stream_delimited(stream, source, wanted, limit)
