"""Find a repeated scenario id among any number of them, in flat memory.

Ids are reduced to 64-bit hashes, which go to a temporary file in sorted runs. One narrow range of hashes at a
time is then read back from every run. Equal hashes are only suspects: the ids themselves are compared afterwards.
"""

from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from pima_core.arrays import Ints
from pima_core.formats.scenario_file.columns import Columns
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import quoted

RUN_LENGTH = 2**20
_RANGE_STARTS = np.arange(-128, 128, dtype=np.int64) << 56
_ID_MIX, _HOUR_MIX = 0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F  # odd, so multiplying by them loses nothing


def id_hashes(table: Table, id_column: str, hours: Ints | None) -> Ints:
    """Equal for equal ids in the same hour, within one process."""
    ids = table.cells[id_column]
    if pa.types.is_integer(ids.type) and not ids.null_count:
        hashes: Ints = ids.to_numpy().astype(np.int64) * _ID_MIX
    else:
        hashes = np.fromiter(map(hash, table.strings(id_column).to_numpy(zero_copy_only=False)), np.int64, len(ids))
    return hashes if hours is None else hashes + hours * _HOUR_MIX


class HashRuns:
    """Hashes, of which at most about RUN_LENGTH are in memory."""

    def __init__(self, spill: IO[bytes]) -> None:
        self._spill = spill
        self._pending: list[Ints] = [np.arange(0)]
        self._pending_count = 0
        self._offsets: list[Ints] = []  # of each run, where each range starts in the file, and where the last ends

    def add(self, hashes: Ints) -> None:
        self._pending.append(hashes)
        self._pending_count += len(hashes)
        if self._pending_count >= RUN_LENGTH:
            self._write_run()

    def repeats(self) -> Iterator[Ints]:
        """Groups of hashes that were added more than once."""
        for hashes in self._ranges() if self._offsets else [np.concatenate(self._pending)]:
            hashes.sort()
            if len(repeated := hashes[1:][hashes[1:] == hashes[:-1]]):
                yield np.unique(repeated)

    def _write_run(self) -> None:
        run = np.sort(np.concatenate(self._pending))
        self._pending, self._pending_count = [np.arange(0)], 0
        self._offsets.append(self._spill.tell() + run.itemsize * np.append(run.searchsorted(_RANGE_STARTS), len(run)))
        self._spill.write(run.data)

    def _ranges(self) -> Iterator[Ints]:
        self._write_run()
        for part in range(len(_RANGE_STARTS)):
            data = bytearray()
            for offsets in self._offsets:
                self._spill.seek(offsets[part])
                data += self._spill.read(offsets[part + 1] - offsets[part])
            yield np.frombuffer(data, np.int64)


def refuse_duplicate(tables: Iterable[Table], columns: Columns, id_column: str, suspects: Ints) -> None:
    """Raise for the first id, among those with a suspect hash, that its hour already has."""
    seen: dict[tuple[str, str], str] = {}
    for table in tables:
        hours, ids = columns.keys(table), table.strings(id_column)
        for row in np.flatnonzero(np.isin(id_hashes(table, id_column, hours), suspects)):
            key = name, of_hour = ids[row].as_py(), "" if hours is None else f" of {columns.named(int(hours[row]))}"
            if key in seen:
                raise table.error(
                    row, id_column, f"duplicate id: scenario {quoted(name)}{of_hour} is also on {seen[key]}"
                )
            seen[key] = table.place(row)
