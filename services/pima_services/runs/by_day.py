"""Reading runs a day at a time, although they are stored hour after hour."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.analysis.days import Days
from pima_services.runs.codec import result_from_table
from pima_services.runs.run import Run

BYTES_IN_HAND = 1 << 27  # of stored rows, over all hours and runs


def read_days(runs: Sequence[Run], hours: Sequence[int | None]) -> Iterator[list[Days]]:
    """Batches of the scenarios that every run has in each of `hours`, matched by id: the same days from each run.

    Memory is flat as long as all hours list their scenarios in one order. Any other row waits for its partners.
    """
    size = BYTES_IN_HAND // (len(runs) * len(hours))
    readers = [[_HourReader(run, key, size) for key in hours] for run in runs]
    every = [reader for of_run in readers for reader in of_run]
    while True:
        # Whichever has least in hand holds up the others. If it has no more to give, they must read on.
        unfinished = [reader for reader in every if reader.unread]
        if not unfinished or any(not reader.unread and not len(reader) for reader in every):
            return
        least = min(map(len, unfinished))
        for reader in unfinished:
            if len(reader) <= max(least, reader.step // 2):
                reader.read_on()
        ids = reduce(lambda ours, theirs: ours.filter(pc.is_in(ours, theirs)), (reader.ids for reader in every))
        if len(ids):
            labels = ids.to_numpy(zero_copy_only=False)
            yield [
                Days(labels, {each.key: result_from_table(each.take(ids), run.hour(each.key)) for each in of_run})
                for run, of_run in zip(runs, readers, strict=True)
            ]


class _HourReader:
    """One hour's rows. A part is read again for each step through it, since one of every hour would be too much."""

    def __init__(self, run: Run, key: int | None, size: int) -> None:
        self.key, self._run, self._size = key, run, size
        self.unread = run.parts_with(key)
        self.step = 0  # rows
        self._position = 0  # among the hour's rows in the first unread part
        self._held = pa.table({"scenario": pa.array([], pa.string())})

    def __len__(self) -> int:
        return len(self._held)

    @property
    def ids(self) -> pa.Array:
        return self._held["scenario"].combine_chunks()

    def read_on(self) -> None:
        part = self._run.read_part(self.unread[0], self.key)
        self.step = max(1, self._size * len(part) // part.nbytes)
        stop = min(self._position + self.step, len(part))
        rows = part.take(np.arange(self._position, stop))  # a copy, which lets go of the part
        self._held = pa.concat_tables([self._held, rows]) if len(self) else rows
        self._position, self.unread = (stop, self.unread) if stop < len(part) else (0, self.unread[1:])

    def take(self, ids: pa.Array) -> pa.Table:
        """Hand over these scenarios, in this order."""
        rows = self._held.take(pc.index_in(ids, self.ids))
        self._held = self._held.filter(pc.invert(pc.is_in(self.ids, ids)))
        return rows
