"""Parquet files: all of one, or some rows and columns alone, in memory that does not grow with a row group."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pima_core.errors import InputError
from pima_core.formats.limits import MB, check_packing
from pima_core.formats.tables.headings import Header
from pima_core.formats.tables.table import Table

PARQUET_MAGIC = b"PAR1"
_BATCH_CELLS = 4_000_000
BATCH_TEXT_BYTES = 64 * MB


def table_of(data: pa.Table | pa.RecordBatch, source: str, first: int = 0) -> Table:
    """Arrow data as a Table whose first row is row `first` of its file."""
    header = Header.of(data.schema.names, source)
    columns = {heading: data.column(position) for position, heading in header.headings.items()}
    cells = {name: c.combine_chunks() if isinstance(c, pa.ChunkedArray) else c for name, c in columns.items()}
    positions = np.arange(first, first + data.num_rows)
    for name, start, step in _named_ranges(data.schema):
        cells.setdefault(name, pa.array(start + step * positions))
    return Table(source, cells, positions + 1, "row", form="Parquet")


def _named_ranges(schema: pa.Schema) -> list[tuple[str, int, int]]:
    """pandas stores an evenly spaced index, such as scenario numbers, in the metadata alone."""
    try:
        ranges = [index for index in schema.pandas_metadata["index_columns"] if isinstance(index, dict)]
        named = [(str(index["name"]), int(index["start"]), int(index["step"])) for index in ranges if index["name"]]
        return [(name, start, step) for name, start, step in named if max(abs(start), abs(step)) < 2**63]
    except (TypeError, KeyError, ValueError, OverflowError, RecursionError):
        return []


class ParquetTable:
    """An open Parquet file, of which only the footer has been read."""

    def __init__(self, stream: BinaryIO, source: str, threads: bool = False) -> None:
        self._stream, self._source, self._threads = stream, source, threads
        with self._damage_refused():
            self._file = pq.ParquetFile(stream, buffer_size=MB, pre_buffer=False, page_checksum_verification=True)
            groups = [self._file.metadata.row_group(group) for group in range(self._file.num_row_groups)]
            self.row_groups = tuple(int(group.num_rows) for group in groups)
            self._names = self._file.schema_arrow.names
            self._texts = [at for at, each in enumerate(self._file.schema) if each.physical_type == "BYTE_ARRAY"]
            self.header = table_of(pa.RecordBatch.from_pylist([], self._file.schema_arrow), source)
        check_packing(sum(group.total_byte_size for group in groups), stream.seek(0, 2), source)

    def stream(
        self, rows: range | None = None, headings: Collection[str] | None = None, batch_rows: int = 65_536
    ) -> Iterator[Table]:
        """The given rows and columns, or all. Only the row groups that hold them are read."""
        rows = range(sum(self.row_groups)) if rows is None else rows
        names = [name for name in self._names if headings is None or " ".join(name.split()) in headings]
        if headings is not None and not names:
            names = self._names[:1]  # the wanted columns are in the metadata
        batch_rows = max(1, min(batch_rows, _BATCH_CELLS // len(names)))
        first = 0
        for group, count in enumerate(self.row_groups):
            if first < rows.stop and first + count > rows.start:
                yield from self._stream_group(group, first, rows, names, batch_rows)
            first += count

    def _stream_group(self, group: int, first: int, rows: range, names: list[str], size: int) -> Iterator[Table]:
        end = min(rows.stop, first + self.row_groups[group])
        with self._damage_refused():
            size = max(1, min(size, BATCH_TEXT_BYTES // max(1, self._shared_text(group, names))))
            for batch in self._file.iter_batches(size, [group], names, use_threads=self._threads):
                batch.validate(full=True)
                start, stop = max(rows.start, first), min(end, first + len(batch))
                if start < stop:
                    yield table_of(batch.slice(start - first, stop - start), self._source, start)
                first += len(batch)
                if first >= end:
                    return
        if first < end:
            raise InputError(self._source, "the Parquet file is damaged: it has fewer rows than it declares")

    def _shared_text(self, group: int, names: list[str]) -> int:
        """The most bytes that a row takes from dictionaries, in which many rows may share one long text."""
        metadata = self._file.metadata
        wanted, rows = set(names), self.row_groups[group]
        sizes = {
            chunk.path_in_schema: chunk.total_uncompressed_size
            for chunk in map(metadata.row_group(group).column, self._texts)
            if chunk.path_in_schema in wanted
        }
        if rows * sum(sizes.values()) <= BATCH_TEXT_BYTES:
            return 0
        coded = pq.ParquetFile(
            self._stream, metadata=metadata, read_dictionary=list(sizes), buffer_size=MB, pre_buffer=False
        )
        columns = (
            column for batch in islice(coded.iter_batches(1, [group], list(sizes)), 1) for column in batch.columns
        )
        texts = (column.dictionary for column in columns if pa.types.is_dictionary(column.type))
        return sum(pc.max(pc.binary_length(each)).as_py() or 0 for each in texts)

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            # Parquet's own faults are bare OSErrors. Any other comes from the disk or the network, and may pass.
            if isinstance(error, OSError) and (type(error) is not OSError or error.errno is not None):
                raise
            raise InputError(self._source, "the Parquet file is cut short or damaged") from error
