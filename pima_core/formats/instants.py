"""A table's column of single times, such as the starts of outages. A date alone is the midnight at which it begins."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.labels.header import Remarks
from pima_core.formats.timeseries.stamps import DateOrder, date_of, parse_stamp, proven_order
from pima_core.formats.timeseries.times.numeric import as_dates
from pima_core.intervals import Interval

ZONE_HEADINGS = ("time zone", "tz")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")  # which workbooks and data frames add to a date
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")


def time_column(intervals: Sequence[Interval], counts: Sequence[int] | int = 1) -> pa.Array:
    """The starts of the intervals on their market's clock, each so many times."""
    microseconds = np.repeat([interval.begins * 1_000_000 for interval in intervals], counts).astype(np.int64)
    return pa.array(microseconds, pa.timestamp("us", intervals[0].zone))


def seconds_of(times: pa.Array | pa.ChunkedArray) -> Ints:
    """The inverse of `time_column`: each one's `Interval.begins`."""
    return np.asarray(times.cast(pa.int64()).to_numpy() // 1_000_000)


def read_instants(table: Table, column: str, zone: str, order: DateOrder | None = None) -> Ints:
    """Seconds since 1970, of times that come exactly once on the clock of `zone` or that have an offset."""
    first, second = read_both_ways(table, column, zone, order)
    for row in np.flatnonzero(first != second)[:1]:
        raise unclear_time(table, row, column, zone, int(first[row]), int(second[row]))
    return first


def read_both_ways(
    table: Table, column: str, zone: str, order: DateOrder | None = None, empty: int | None = None
) -> tuple[Ints, Ints]:
    """Each row's two `readings`. A time is on the clock of `zone`, unless it or the table's title names another.

    An empty cell is an error, unless `empty` says what stands for it.
    """
    cells, cell_of = table.distinct(column)
    local = Remarks(table.title.text, {}).zone(column, ZoneInfo(zone)) or ZoneInfo(zone)
    order, seconds = order or proven_order(cells), []
    for position, (cell, text) in enumerate(zip(cells, _written_out(cells), strict=True)):
        try:
            seconds.append((empty, empty) if not cell and empty is not None else _readings(text, local, order))
        except ValueError as error:
            cause = f"{quoted(cell)} {error}" if cell else "the cell is empty"
            raise table.error(int(np.argmax(cell_of == position)), column, cause) from None
    first, second = np.array(seconds, dtype=np.int64).reshape(-1, 2)[cell_of].T
    return first, second


def unclear_time(table: Table, row: int, column: str, zone: str, first: int, second: int) -> InputError:
    """The error for a row whose two readings differ."""
    cell = quoted(table.text(column, allow_empty=True)[row])
    if second < first:
        advice = "if the file keeps another clock, give its times an offset or a zone, such as UTC"
        return table.error(row, column, f"{cell} does not exist, since the clocks go forward: {advice}")
    both = (dt.datetime.fromtimestamp(each, ZoneInfo(zone)).isoformat(" ", "minutes") for each in (first, second))
    return table.error(row, column, f"{cell} comes twice, since the clocks go back: write {' or '.join(both)}")


def with_whole_times(table: Table, column: str, date: str | None, clock: str | None) -> Table:
    """With the `date`, the time of day `clock` and the row's time zone together in `column`, if they stand apart."""
    zone = table.find(*ZONE_HEADINGS)
    if zone is None and not (date and clock):
        return table
    parts = (date, clock, zone) if date and clock else (column, None, zone)
    cells = [table.text(heading, allow_empty=True) if heading else [""] * len(table) for heading in parts]
    rows = list(zip(*cells, strict=True))
    whole = {row: _joined(*row) for row in set(rows)}
    return replace(table, cells={**table.cells, column: pa.array([whole[row] for row in rows], pa.string())})


def _joined(date: str, clock: str, zone: str) -> str:
    stamp = parse_stamp(clock, dt.UTC)
    if stamp and stamp.date:
        date = ""
    text = f"{_MIDNIGHT.sub('', date) if clock else date} {clock}".strip()
    stamp = parse_stamp(text, dt.UTC)
    return f"{text} {zone}".strip() if stamp and not stamp.zone else text


def _written_out(cells: list[str]) -> list[str]:
    """The cells, with dates in place of a spreadsheet's serial numbers."""
    if not all(_SERIAL.fullmatch(cell) for cell in cells if cell):
        return cells
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells if cell])
    dates = iter(as_dates(numbers, headed=True) or [""] * len(numbers))
    return [cell and next(dates) for cell in cells]


def _readings(cell: str, local: dt.tzinfo, order: DateOrder | None) -> tuple[int, int]:
    stamp = parse_stamp(cell, local)
    if stamp is None or not stamp.date or stamp.end:
        raise ValueError("is not a date and time, such as 2018-08-28 17:00")
    wall = dt.datetime.combine(date_of(stamp.date, order), dt.time()) + dt.timedelta(seconds=stamp.seconds or 0)
    first, second = (int(wall.replace(tzinfo=stamp.zone or local, fold=fold).timestamp()) for fold in (0, 1))
    if stamp.marked:
        return max(first, second), max(first, second)
    return first, first if stamp.seconds is None else second
