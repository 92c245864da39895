"""A table's column of single times, such as the starts of outages. A date alone is the midnight at which it begins."""

import datetime as dt
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from pima_core.arrays import Ints
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.stamps import DateOrder, date_of, parse_stamp, proven_order
from pima_core.intervals import Interval


def time_column(intervals: Sequence[Interval], counts: Sequence[int] | int = 1) -> pa.Array:
    """The starts of the intervals on their market's clock, each so many times."""
    microseconds = np.repeat([interval.begins * 1_000_000 for interval in intervals], counts).astype(np.int64)
    return pa.array(microseconds, pa.timestamp("us", intervals[0].zone))


def seconds_of(times: pa.Array | pa.ChunkedArray) -> Ints:
    """The inverse of `time_column`: each one's `Interval.begins`."""
    return np.asarray(times.cast(pa.int64()).to_numpy() // 1_000_000)


def read_instants(
    table: Table, column: str, zone: str, order: DateOrder | None = None, empty: int | None = None
) -> Ints:
    """Seconds since 1970. A time without an offset is on the clock of `zone`, and the first if it comes twice.

    An empty cell is an error, unless `empty` says what stands for it.
    """
    cells, cell_of = table.distinct(column)
    order, local, seconds = order or proven_order(cells), ZoneInfo(zone), []
    for position, cell in enumerate(cells):
        try:
            seconds.append(empty if not cell and empty is not None else _instant(cell, local, order))
        except ValueError as error:
            cause = f"{quoted(cell)} {error}" if cell else "the cell is empty"
            raise table.error(int(np.argmax(cell_of == position)), column, cause) from None
    return np.array(seconds, dtype=np.int64)[cell_of]


def _instant(cell: str, local: ZoneInfo, order: DateOrder | None) -> int:
    stamp = parse_stamp(cell, local)
    if stamp is None or not stamp.date or stamp.end:
        raise ValueError("is not a date and time, such as 2018-08-28 17:00")
    wall = dt.datetime.combine(date_of(stamp.date, order), dt.time()) + dt.timedelta(seconds=stamp.seconds or 0)
    return int(wall.replace(tzinfo=stamp.zone or local, fold=stamp.marked).timestamp())
