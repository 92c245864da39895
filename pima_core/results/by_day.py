"""Reading results a day at a time, although they are stored interval after interval."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.intervals import Interval
from pima_core.results.batches import Days
from pima_core.results.codec import result_from_table

if TYPE_CHECKING:
    from pima_core.results.answers import Answers

BYTES_IN_HAND = 1 << 27  # of stored rows, over all intervals of a day and all runs


def read_days(runs: Sequence["Answers"], intervals: Sequence[Sequence[Interval]]) -> Iterator[list[Days]]:
    """Day after day, batches of the scenarios that every run has in all of that day, matched by id.

    Each run has a list of `intervals` of its own, and the lists are of one length. Memory is flat as long as all
    intervals list their scenarios in one order. Any other row waits for its partners.
    """
    for _, same_day in groupby(zip(*intervals, strict=True), lambda partners: partners[0].day):
        yield from _read_day(runs, list(zip(*same_day, strict=True)))


def _read_day(runs: Sequence["Answers"], intervals: Sequence[Sequence[Interval]]) -> Iterator[list[Days]]:
    size = BYTES_IN_HAND // (len(runs) * len(intervals[0]))
    readers = [[_IntervalReader(run, key, size) for key in own] for run, own in zip(runs, intervals, strict=True)]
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
                Days(labels, {each.key: result_from_table(each.take(ids), run.markets[each.key]) for each in of_run})
                for run, of_run in zip(runs, readers, strict=True)
            ]


class _IntervalReader:
    """One interval's rows. A part is read again for each step through it, since one for each would be too much."""

    def __init__(self, run: "Answers", key: Interval, size: int) -> None:
        self.key, self._run, self._size = key, run, size
        self.unread = run.parts_with(key)
        self.step = 0  # rows
        self._position = 0  # among the interval's rows in the first unread part
        self._held = pa.table({"scenario": pa.array([], pa.string())})

    def __len__(self) -> int:
        return len(self._held)

    @property
    def ids(self) -> pa.Array:
        return self._held["scenario"].combine_chunks()

    def read_on(self) -> None:
        part = self._run.rows_of(self.unread[0], self.key)
        self.step = max(1, self._size * len(part) // part.nbytes)
        stop = min(self._position + self.step, len(part))
        whole = stop - self._position == len(part)
        rows = part if whole else part.take(np.arange(self._position, stop))  # a copy, which lets go of the part
        self._held = pa.concat_tables([self._held, rows]) if len(self) else rows
        self._position, self.unread = (stop, self.unread) if stop < len(part) else (0, self.unread[1:])

    def take(self, ids: pa.Array) -> pa.Table:
        """Hand over these scenarios, in this order."""
        if ids.equals(self.ids):
            rows, self._held = self._held, self._held.slice(0, 0)
            return rows
        rows = self._held.take(pc.index_in(ids, self.ids))
        self._held = self._held.filter(pc.invert(pc.is_in(self.ids, ids)))
        return rows
