"""Shards of whole days, for hours that depend on the hour before: some scenarios, through one hour after another."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import overload

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.scenario_file import Scenarios
from pima_core.formats.tables.headings import quoted
from pima_services.day_ahead.day import Hours
from pima_services.progress import Progress
from pima_services.realtime.shards import (
    ENOUGH_SHARDS,
    Attached,
    Drawn,
    Shard,
    Stored,
    attach,
    cut,
    hour_column,
    part_rows,
    rows_in_hour,
)
from pima_services.realtime.workload import Workload, check_shard_count

FEWEST_DAYS = 8192  # in a shard, so that what each of its hours costs once is small beside its scenarios
MOST_CELLS = 1 << 26  # inputs in a shard, over all its hours
MOST_ATTACHED_CELLS = 1 << 23  # those of them that travel with a task


def by_days(workload: Workload, linked: Hours, shard_size: int, progress: Progress) -> Workload:
    """The same scenarios on the hours `linked`, which have their ramps and batteries. The run stores them by hour."""
    days, hour = max(workload.counts.values()), next(iter(linked.values()))
    fit = min(shard_size, part_rows(hour), max(1, MOST_CELLS // (len(linked) * len(hour.inputs))))
    size = min(fit, -(-days // max(1, min(days // FEWEST_DAYS, ENOUGH_SHARDS))))
    check_shard_count(days, size)
    shards: Sequence[Shard]
    if isinstance(drawn := workload.shards[0], Drawn):
        firsts = {key: place * days for place, key in enumerate(linked)}
        shards = [Drawn(drawn.sampling, firsts, rows) for rows in cut(range(days), size)]
    else:
        cells_a_day = len(linked) * max(1, len(workload.any_hour.inputs))
        shards = SortedDays(workload, min(size, max(1, MOST_ATTACHED_CELLS // cells_a_day)), progress)
    notices = [
        f"hour {key} does not follow the hour cleared before it: no ramp binds across the gap, and batteries rest"
        for key in list(linked)[1:]
        if key is not None and key - 1 not in linked
    ]
    day = replace(workload.day, hours=linked)
    return replace(workload, day=day, shards=shards, notices=(*workload.notices, *notices))


class SortedDays(Sequence[Shard]):
    """The rows of a file or of a run, in any order, sorted into days by their scenario ids.

    Only the ids stay in memory. The inputs wait in a temporary file, in pieces that each belong to one shard.
    """

    def __init__(self, workload: Workload, size: int, progress: Progress) -> None:
        self._keys, self._hour, self._size = tuple(workload.day.hours), workload.any_hour, size
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)
        self._pieces: dict[int, list[int]] = {}  # by shard, their offsets in the file
        numbers: dict[str, int] = {}  # of the days, in the order in which they first appear
        done = 0
        for batch in _batches(workload):
            for place, key in enumerate(self._keys):
                if len(rows := rows_in_hour(batch, key)):
                    self._put_away(place, _day_numbers(batch.ids.take(rows), numbers), batch.inputs[rows])
                    done += len(rows)
            progress("Sorting scenarios into days", done, workload.scenarios)
        self._ids = pa.array(list(numbers), pa.string())
        for place, key in enumerate(self._keys):
            if workload.counts[key] < len(numbers):  # no id is twice in an hour
                cause = f"scenario {quoted(self._first_absent(place))} has no row for hour {key}"
                advice = "with ramps or batteries, each id in the column scenario needs a row in every hour"
                raise InputError(workload.like or workload.scenario_file or "", f"{cause}: {advice}")

    def __len__(self) -> int:
        return len(self._pieces)

    @overload
    def __getitem__(self, number: int) -> Shard: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Shard]: ...
    def __getitem__(self, number: int | slice) -> Shard | Sequence[Shard]:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        first = range(len(self))[number] * self._size
        ids = pa.concat_arrays([self._ids[first : first + self._size]])  # a slice would be pickled with all the ids
        inputs = np.empty((len(self._keys), len(ids), len(self._hour.inputs)))
        for place, days, values in self._read(first // self._size):
            inputs[place, days - first] = values
        areas = self._hour.load_areas
        parts = (
            Scenarios(place * len(self._ids) + first, ids, hour_column(key, len(ids)), inputs[place], areas)
            for place, key in enumerate(self._keys)
        )
        return Attached(tuple(parts), self._keys)

    def _put_away(self, place: int, days: Ints, inputs: Floats) -> None:
        for shard in np.unique(days // self._size).tolist():
            self._pieces.setdefault(shard, []).append(self._file.tell())
            rows = days // self._size == shard
            for array in (np.array(place), days[rows], inputs[rows]):
                np.save(self._file, array)

    def _read(self, shard: int) -> Iterator[tuple[int, Ints, Floats]]:
        """For each piece: the place of its hour, the numbers of its days, and their inputs."""
        for offset in self._pieces[shard]:
            self._file.seek(offset)
            yield int(np.load(self._file)), np.load(self._file), np.load(self._file)

    def _first_absent(self, place: int) -> str:
        present = np.zeros(len(self._ids), dtype=bool)
        for shard in self._pieces:
            for of_hour, days, _ in self._read(shard):
                present[days] |= of_hour == place
        return str(self._ids[int(present.argmin())])


def _batches(workload: Workload) -> Iterator[Scenarios]:
    stored = [shard for shard in workload.shards if isinstance(shard, Stored)]
    for shard in attach(stored, workload.any_hour) if stored else workload.shards:  # one pass over a file
        yield from shard.batches(workload.day.hours)


def _day_numbers(ids: pa.Array, numbers: dict[str, int]) -> Ints:
    """Adds the ids that are new to `numbers`."""
    return np.array([numbers.setdefault(name, len(numbers)) for name in ids.to_pylist()])
