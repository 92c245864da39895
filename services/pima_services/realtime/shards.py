"""Consecutive scenarios that one worker clears, in each of the ways that the worker can come by them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, pairwise
from typing import Protocol

from pima_core.errors import InputError
from pima_core.formats.scenario_file import Clock, Scenarios, stream_scenarios
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.scenarios import Sampling
from pima_core.simulation.sources import numbered
from pima_core.simulation.span import Hours
from pima_services.storage import Location

MOST_PART_ROWS = 1 << 16
MOST_PART_CELLS = 1 << 22
ENOUGH_SHARDS = 4


class Shard(Protocol):
    @property
    def keys(self) -> tuple[Interval, ...]:
        """The intervals that it holds. None at all stands for any of the run's."""

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        """The scenarios of one part after another."""


@dataclass(frozen=True)
class Drawn:
    """Scenarios that the worker draws: the same rows of one interval, or of one after another."""

    sampling: Sampling | None  # None for the one scenario that each hour expects
    firsts: Mapping[Interval, int]  # the position of each interval's first scenario in the run
    rows: range  # within the interval

    @property
    def keys(self) -> tuple[Interval, ...]:
        return tuple(self.firsts)

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        for interval, first in self.firsts.items():
            hour = hours[interval]
            for rows in cut(self.rows, part_rows(hour)):
                inputs = (
                    self.sampling.at(interval).draw(hour, rows.start, rows.stop)
                    if self.sampling
                    else hour.expected[None]
                )
                yield Scenarios.at(interval, first + rows.start, numbered(rows), inputs)


@dataclass(frozen=True)
class Stored:
    """Rows of a file that the worker reads."""

    file: Location
    version: str  # of the file, when it was checked
    rows: range
    first: int = 0  # the position of the file's first row in the run
    clock: Clock | None = None
    keys: tuple[Interval, ...] = ()

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        hour = next(iter(hours.values()))
        return _regroup(self.read(hour), cut(self.rows, part_rows(hour)))

    def read(self, hour: Hour) -> Iterator[Scenarios]:
        """The rows, in whatever batches the file gives."""
        self._check_unchanged()
        with self.file.open() as stream:
            for batch in stream_scenarios(stream, hour, str(self.file), self.rows, part_rows(hour), self.clock):
                self._check_unchanged()
                yield replace(batch, first=self.first + batch.first)

    def _check_unchanged(self) -> None:
        if self.file.stat().version != self.version:
            raise InputError(str(self.file), "the file changed while it was being cleared")


@dataclass(frozen=True)
class Attached:
    """Scenarios that come with the task, because the worker cannot read them for itself."""

    parts: tuple[Scenarios, ...]
    keys: tuple[Interval, ...] = ()

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        return iter(self.parts)


def part_rows(hour: Hour) -> int:
    """Scenarios in a part, which is also what a worker holds in memory."""
    return max(1, min(MOST_PART_ROWS, MOST_PART_CELLS // max(len(hour.expected), 1)))


def cut(rows: range, size: int) -> list[range]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def cut_at_row_groups(row_groups: Sequence[int], size: int) -> list[range]:
    """Shards of a Parquet file. To begin inside a row group, a reader must first decode all before it in the group.

    So small groups are joined up to `size`, and large ones are split only if there are too few to share out.
    """
    shards: list[range] = []
    pieces = -(-ENOUGH_SHARDS // len(row_groups))
    for start, stop in pairwise(accumulate(row_groups, initial=0)):
        if shards and stop - shards[-1].start <= size:
            shards[-1] = range(shards[-1].start, stop)
        elif stop - start > size and size < MOST_PART_ROWS:  # small shards were asked for
            shards += cut(range(start, stop), size)
        else:
            shards += cut(range(start, stop), max(size, -(-(stop - start) // pieces)))
    return shards


def attach(shards: Sequence[Stored], hour: Hour) -> Iterator[Attached]:
    """All the shards of a file with their scenarios in them, from one pass over it."""
    parts = [cut(shard.rows, part_rows(hour)) for shard in shards]
    stream = replace(shards[0], rows=range(shards[-1].rows.stop)).read(hour)
    batches = _regroup(stream, (part for shard in parts for part in shard))
    return (Attached(tuple(islice(batches, len(shard)))) for shard in parts)


def _regroup(batches: Iterable[Scenarios], parts: Iterable[range]) -> Iterator[Scenarios]:
    """The same scenarios in a batch for each of `parts`, whatever the batches that a file was read in."""
    source = iter(batches)
    held: list[Scenarios] = []
    for size in map(len, parts):
        while sum(map(len, held)) < size:
            held.append(next(source))
        whole = Scenarios.joined(held)
        held = [whole[size:]] if len(whole) > size else []
        yield whole[:size]
