"""Shards of whole days: some scenarios, through one interval after another.

They serve where an interval depends on the one before, and wherever there are several days, whose statistics sum up
each scenario. The shards of the first days come first, for one group of scenarios after another.
"""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import overload

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.formats.scenario_file import Scenarios
from pima_core.intervals import Interval
from pima_core.simulation.sources import lacking_row
from pima_core.simulation.span import Span
from pima_services.progress import Progress
from pima_services.realtime.shards import ENOUGH_SHARDS, Attached, Drawn, Shard, Stored, attach, cut, part_rows
from pima_services.realtime.workload import Workload, check_shard_count

FEWEST_SCENARIOS = 8192  # in a shard, so that what each of its intervals costs once is small beside them
MOST_CELLS = 1 << 26  # inputs in a shard, over all its intervals
MOST_ATTACHED_CELLS = 1 << 23  # those of them that travel with a task
MOST_DAYS, FEWEST_ROWS = 31, 1024  # a shard takes further days while it has fewer rows than this


def by_days(workload: Workload, linked: Span, shard_size: int, progress: Progress) -> Workload:
    """The same scenarios on the span `linked`, which has its ramps and batteries. The run stores them by interval."""
    count, hour, days = max(workload.counts.values()), linked.first_hour, list(linked.days.values())
    together = min(MOST_DAYS, max(1, FEWEST_ROWS // (count * len(days[0]))))
    blocks = [list(chain(*days[first : first + together])) for first in range(0, len(days), together)]
    longest = max(map(len, blocks))
    fit = min(shard_size, part_rows(hour), max(1, MOST_CELLS // (longest * max(1, len(hour.inputs)))))
    size = min(fit, -(-count // max(1, min(count // FEWEST_SCENARIOS, ENOUGH_SHARDS))))
    check_shard_count(count * len(blocks), size)
    shards: Sequence[Shard]
    if isinstance(drawn := workload.shards[0], Drawn):
        first = {interval: place * count for place, interval in enumerate(linked.hours)}
        firsts = ({interval: first[interval] for interval in block} for block in blocks)
        shards = [Drawn(drawn.sampling, each, rows) for each in firsts for rows in cut(range(count), size)]
    else:
        cells = longest * max(1, len(workload.span.first_hour.inputs))
        shards = SortedDays(workload, blocks, min(size, max(1, MOST_ATTACHED_CELLS // cells)), progress)
    return replace(workload, span=linked, shards=shards, follows=len(shards) // len(blocks) * linked.is_sequence)


class SortedDays(Sequence[Shard]):
    """The rows of a file or of a run, in any order, sorted into shards by their intervals and scenario ids.

    Only the ids stay in memory. The inputs wait in a temporary file, in pieces that each belong to one shard.
    """

    def __init__(self, workload: Workload, blocks: list[list[Interval]], size: int, progress: Progress) -> None:
        """A shard has the intervals of one of `blocks`, and up to `size` scenarios."""
        hours, self._blocks, self._size = workload.span.hours, blocks, size
        self._width = len(workload.span.first_hour.inputs)
        self._position = {interval: place for place, interval in enumerate(hours)}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)
        self._pieces: dict[tuple[Interval, int], list[int]] = {}  # by interval and group of scenarios, their offsets
        numbers: dict[str, int] = {}  # of the scenarios, in the order in which they first appear
        done = 0
        for batch in _batches(workload):
            for interval, rows in batch.rows_by_interval(hours, workload.held):
                ids = batch.ids.take(rows).to_pylist()
                self._put_away(
                    interval, np.array([numbers.setdefault(name, len(numbers)) for name in ids]), batch.inputs[rows]
                )
                done += len(rows)
            progress("Sorting scenarios into days", done, workload.scenarios)
        self._ids, self._groups = pa.array(list(numbers), pa.string()), -(-len(numbers) // size)
        for interval in hours:
            if workload.counts[interval] < len(numbers):  # no id is twice in an interval
                source = workload.like or workload.scenario_file or ""
                raise lacking_row(source, self._first_absent(interval), list(hours), interval)

    def __len__(self) -> int:
        return len(self._blocks) * self._groups

    @overload
    def __getitem__(self, number: int) -> Shard: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Shard]: ...
    def __getitem__(self, number: int | slice) -> Shard | Sequence[Shard]:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        block, group = divmod(range(len(self))[number], self._groups)
        first = group * self._size
        ids = pa.concat_arrays([self._ids[first : first + self._size]])  # a slice would be pickled with all the ids
        parts = []
        for interval in self._blocks[block]:
            inputs = np.empty((len(ids), self._width))
            for scenarios, values in self._read(interval, group):
                inputs[scenarios - first] = values
            parts.append(Scenarios.at(interval, self._position[interval] * len(self._ids) + first, ids, inputs))
        return Attached(tuple(parts), tuple(self._blocks[block]))

    def _put_away(self, interval: Interval, scenarios: Ints, inputs: Floats) -> None:
        for group in np.unique(scenarios // self._size).tolist():
            self._pieces.setdefault((interval, group), []).append(self._file.tell())
            rows = scenarios // self._size == group
            np.save(self._file, scenarios[rows])
            np.save(self._file, inputs[rows])

    def _read(self, interval: Interval, group: int) -> Iterator[tuple[Ints, Floats]]:
        """For each piece: the numbers of its scenarios, and their inputs."""
        for offset in self._pieces.get((interval, group), ()):
            self._file.seek(offset)
            yield np.load(self._file), np.load(self._file)

    def _first_absent(self, interval: Interval) -> str:
        present = np.zeros(len(self._ids), dtype=bool)
        for group in range(self._groups):
            for scenarios, _ in self._read(interval, group):
                present[scenarios] = True
        return str(self._ids[int(present.argmin())])


def _batches(workload: Workload) -> Iterator[Scenarios]:
    stored = [shard for shard in workload.shards if isinstance(shard, Stored)]
    for shard in attach(stored, workload.span.first_hour) if stored else workload.shards:  # one pass over a file
        yield from shard.batches(workload.span.hours)
