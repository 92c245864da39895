"""The markets of a run's intervals, stored as one whole hour and, for each day, what differs from that hour.

A day is a Parquet file with a row for each interval. Beside `time`, it has a column of lists for each array that
differs somewhere, under its name in `market.stored`; a null is the base's. `other` holds any further differences,
as JSON.
"""

import hashlib
import json
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pima_core.errors import InputError
from pima_core.formats.instants import seconds_of, time_column
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.market.stored import SCHEMA
from pima_core.packing import Stored

_NOT_OF_THE_PROBLEM = ("source", "notices")


class MarketWriter:
    def __init__(self, base: Hour) -> None:
        self._base, self._digest = base, hashlib.sha256()
        self._add(SCHEMA.flattened(base))

    @property
    def digest(self) -> str:
        """Equal for runs whose days so far have the same markets, but for differences in the last digits."""
        return self._digest.hexdigest()

    def day(self, hours: Mapping[Interval, Hour]) -> bytes:
        rows = [SCHEMA.flattened(hour, self._base) for hour in hours.values()]
        names = sorted({name for row in rows for name, part in row.items() if isinstance(part, np.ndarray)})
        others = [{name: part for name, part in row.items() if not isinstance(part, np.ndarray)} for row in rows]
        columns = {"time": time_column(list(hours)), "other": pa.array(map(json.dumps, others))}
        for name in names:
            parts = [part if isinstance(part := row.get(name), np.ndarray) else None for row in rows]
            values = np.concatenate([part for part in parts if part is not None])
            offsets = np.cumsum([0, *(0 if part is None else len(part) for part in parts)], dtype=np.int32)
            columns[name] = pa.ListArray.from_arrays(offsets, values, mask=pa.array([part is None for part in parts]))
            self._add({name: values, "offsets": offsets})
        for other in others:
            self._add(other)
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table(columns), sink, compression="zstd", use_dictionary=False, write_statistics=False)
        return bytes(sink.getvalue())

    def _add(self, stored: Stored) -> None:
        for name, part in stored.items():
            if not name.endswith(_NOT_OF_THE_PROBLEM):
                numbers = isinstance(part, np.ndarray)
                self._digest.update(
                    name.encode() + ((part.astype("<f4") + 0).tobytes() if numbers else repr(part).encode())
                )


class StoredDay:
    """A file that `MarketWriter.day` wrote."""

    def __init__(self, base: Hour, data: bytes, source: str) -> None:
        self._base, self._source = base, source
        try:
            table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
            self._row = {begins: row for row, begins in enumerate(seconds_of(table["time"]).tolist())}
            self._others = table["other"].to_pylist()
            lists = {name: table[name].combine_chunks() for name in table.column_names if name not in ("time", "other")}
        except (pa.ArrowException, OSError, KeyError) as error:
            raise InputError(source, f"this file of the run is damaged ({error})") from error
        self._arrays = {
            name: (column.is_valid().to_pylist(), column.offsets.to_pylist(), np.array(column.values))
            for name, column in lists.items()
        }

    def hour(self, interval: Interval) -> Hour:
        if (row := self._row.get(interval.begins)) is None:
            raise InputError(self._source, f"this file of the run is damaged: it lacks {interval}")
        differences = json.loads(self._others[row])
        for name, (valid, offsets, values) in self._arrays.items():
            if valid[row]:
                differences[name] = values[offsets[row] : offsets[row + 1]]
        return SCHEMA.changed(self._base, differences)
