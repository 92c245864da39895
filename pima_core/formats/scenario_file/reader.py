"""Check a scenario file once, before any work starts, and then stream all of it or a worker's share."""

import tempfile
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.limits import File, name_of
from pima_core.formats.scenario_file.columns import (
    Clock,
    Columns,
    Scenarios,
    expected_headings,
    holds_megawatts,
    is_carried,
)
from pima_core.formats.scenario_file.duplicates import HashRuns, id_hashes, refuse_duplicate
from pima_core.formats.tables import Table, name_key, read_table, stream_table
from pima_core.formats.tables.parquet import ParquetTable, table_of
from pima_core.formats.tables.reader import is_parquet, seekable
from pima_core.formats.tables.table import listed
from pima_core.intervals import Interval
from pima_core.market.hour import Hour

BATCH_ROWS = 65_536
_TOTALS = ("total", "totals", "grandtotal", "sum")


@dataclass(frozen=True)
class ScenarioFile:
    """What a scenario file holds."""

    count_by_hour: dict[int | None, int]  # under None, if the file has no hour column; by seconds, if `by_time`
    load_areas: tuple[int, ...]
    row_groups: tuple[int, ...] = ()  # the rows in each, if the file is Parquet
    notices: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # uncertain ones, as gen_<row>
    by_time: bool = False
    hourly: bool = True  # its rows stand for whole hours: they name no times, or several that are all on the hour

    @property
    def count(self) -> int:
        return sum(self.count_by_hour.values())


def check_scenarios(
    file: File,
    hour: Hour,
    source: str = "",
    intervals: Sequence[Interval] | None = None,
    values: bool = True,
    progress: Callable[[int, int | None], None] | None = None,
    clock: Clock | None = None,
) -> ScenarioFile:
    """Validate a whole file in flat memory. If its rows name hours or times, they must be those of `intervals`.

    With `values` false, a Parquet file's MW are not fetched. `stream_scenarios` checks them in any case.
    """
    source = source or name_of(file)
    with seekable(file, source) as stream:
        parquet = ParquetTable(stream, source, threads=True) if is_parquet(stream) else None  # all else waits for this
        head = parquet.header if parquet else next(_stream_text(stream, hour, source))
        columns, groups = Columns.of(head, hour, clock), parquet.row_groups if parquet else ()
        labels = columns.labels
        if intervals and clock and clock.day and not columns.time:
            intervals = [each for each in intervals if each.day == clock.day]

        def read(with_values: bool) -> Iterator[Table]:
            done = 0
            for table in (
                parquet.stream(headings=None if with_values else labels)
                if parquet
                else _stream_text(stream, hour, source)
            ):
                yield table
                done += len(table)
                if progress:
                    progress(done, sum(groups) or None)

        counts = _check(read, columns, source, intervals, values or not parquet)
    used = {*labels, *columns.inputs, head.find("time"), head.find("hour")}
    carried = [name for name in head.columns if name not in used and is_carried(name, hour)]
    ignored = [f"ignored the column {name}" for name in head.columns if name not in {*used, *carried}]
    ignored += [f"ignored {listed(carried)}: each interval starts from what the one before leaves"] if carried else []
    units = [f"took {listed(columns.units)} as the available MW of units that are no farms"] if columns.units else []
    notices = (*head.notices, *ignored, *units)
    times = [Interval(key or 0, zone=columns.clock.zone) for key in counts if columns.time and not columns.hour]
    hourly = len(times) != 1 and not any(each.minute for each in times)
    return ScenarioFile(counts, columns.load_areas, groups, notices, columns.units, columns.time is not None, hourly)


def stream_scenarios(
    file: File,
    hour: Hour,
    source: str = "",
    rows: range | None = None,
    batch_rows: int = BATCH_ROWS,
    clock: Clock | None = None,
) -> Iterator[Scenarios]:
    """The scenarios at the positions `rows`, or all. Only Parquet skips to them without reading the rest."""
    source = source or name_of(file)
    with seekable(file, source) as stream:
        if is_parquet(stream):
            parquet = ParquetTable(stream, source)
            columns = Columns.of(parquet.header, hour, clock)
            for table in parquet.stream(rows, batch_rows=batch_rows):
                yield columns.scenarios(table, int(table.lines[0]) - 1)
        else:
            yield from _cut(_text_scenarios(stream, hour, source, clock), rows, batch_rows)


def read_scenarios(file: File, hour: Hour, source: str = "") -> Scenarios:
    """A small file, whole and with every check."""
    return _checked(read_table(file, source, expected_headings(hour)), hour)


def scenarios_of(data: pa.Table, hour: Hour, source: str) -> Scenarios:
    """Scenarios that are already in memory, with every check."""
    limits.check_cells(data.num_rows * data.num_columns, source)
    return _checked(table_of(data, source), hour)


def _checked(table: Table, hour: Hour) -> Scenarios:
    columns = Columns.of(table, hour, refuse_carried=True)
    _check(lambda _: [table], columns, table.source, intervals=None, values=False)
    return columns.scenarios(table, 0)


def _check(
    read: Callable[[bool], Iterable[Table]],
    columns: Columns,
    source: str,
    intervals: Sequence[Interval] | None,
    values: bool,
) -> dict[int | None, int]:
    """Count the scenarios of each hour. `read` starts the file again, and is told whether the MW are needed."""
    counts: Counter[int | None] = Counter()
    with tempfile.SpooledTemporaryFile(limits.MB) as spill:
        hashes, last = HashRuns(spill), None
        for table in read(values):
            last = table if len(table) else last
            if values:
                deque(columns.megawatts(table), maxlen=0)
            keys = columns.keys(table)
            counts.update({None: len(table)} if keys is None else _count_hours(table, columns, keys, intervals))
            if columns.id:
                hashes.add(id_hashes(table, columns.id, keys))
        for suspects in hashes.repeats():
            refuse_duplicate(read(False), columns, columns.id or "", suspects)
    if last is None:
        raise InputError(source, "there are no scenarios below the header")
    if columns.id and counts.total() > 1 and name_key(last.strings(columns.id)[-1].as_py()) in _TOTALS:
        raise last.error(-1, columns.id, "this looks like a row of totals: delete it, or give the scenario another id")
    return dict(counts)


def _count_hours(
    table: Table, columns: Columns, keys: Ints, intervals: Sequence[Interval] | None
) -> dict[int | None, int]:
    found, counts = (part.tolist() for part in np.unique(keys, return_counts=True))
    if columns.time:
        _refuse_other_steps(table, columns, keys, found)
    allowed = {interval.begins if columns.time else interval.hour for interval in intervals or ()}
    if intervals is not None and (unknown := [key for key in found if key not in allowed]):
        row = int(np.isin(keys, unknown).argmax())
        known = list(dict.fromkeys(str(interval.hour) for interval in intervals if interval.start))
        cause = f"the hours are {listed(known, most=25)}" if known else "a case is one hour; only a study has several"
        cause = f"the study's intervals begin from {intervals[0]} to {intervals[-1]}" if columns.time else cause
        raise table.error(
            row, columns.time or columns.hour or "", f"there is no {columns.named(int(keys[row]))}: {cause}"
        )
    return dict(zip(found, counts, strict=True))


def _refuse_other_steps(table: Table, columns: Columns, keys: Ints, distinct: list[int]) -> None:
    zone, step = columns.clock.zone, columns.clock.minutes
    for key in distinct:
        if key % 60 or Interval(key, zone=zone).minute % step:
            cause = f"no interval begins at {columns.named(key)}: their step is {step} minutes, which --step changes"
            raise table.error(int(np.argmax(keys == key)), columns.time or "", cause)


def _stream_text(stream: BinaryIO, hour: Hour, source: str) -> Iterator[Table]:
    return stream_table(stream, source, expected_headings(hour), holds_megawatts)


def _text_scenarios(stream: BinaryIO, hour: Hour, source: str, clock: Clock | None) -> Iterator[Scenarios]:
    first, columns = 0, None
    for table in _stream_text(stream, hour, source):
        columns = columns or Columns.of(table, hour, clock)
        yield columns.scenarios(table, first)
        first += len(table)


def _cut(batches: Iterable[Scenarios], rows: range | None, size: int) -> Iterator[Scenarios]:
    for batch in batches:
        start, stop = batch.first, batch.first + len(batch)
        if rows is not None:
            start, stop = max(start, rows.start), min(stop, rows.stop)
        for first in range(start, stop, size):
            yield batch[first - batch.first : min(first + size, stop) - batch.first]
        if rows is not None and stop == rows.stop:
            return
