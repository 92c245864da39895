"""A table of stamps and values, long or wide, as a Series."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.limits import File
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.timeseries.clock import DAY, HOUR, place_in_time, readings, zone_of
from pima_core.formats.timeseries.series import Series, Signal
from pima_core.formats.timeseries.stamps import DateOrder, Stamps
from pima_core.formats.timeseries.time_columns import CALENDAR, PERIOD, STAMP, TIME_HEADINGS, read_times

# A long table has a column of names and a column of values.
_NAME = ("name", "zone name", "fuel category", "zone", "area", "region", "fuel", "farm", "generator", "gen", "series")
_VALUE = ("load", "integrated load", "gen mw", "gen mwh", "mw", "value", "forecast", "actual", "wind")
_ALIAS = ("zone id", "ptid")
_GAPS = {"", "-", "na", "nan", "null", "none", "ref", "value"}  # as keys: #N/A, #REF! and #VALUE! too
_TOTALS = ("nyiso", "total")
_NYISO_HEADINGS = ("ptid", "fuel category", "zone id", "nyiso", "capitl", "n.y.c.")
_NYISO_ZONES = ("west", "genese", "centrl", "north", "mhkvl", "capitl", "hudvl", "millwd", "dunwod", "nyc", "longil")


@dataclass(frozen=True, eq=False)
class _Cells:
    """Where one quantity's values are."""

    column: str
    rows: Ints


def is_series(table: Table) -> bool:
    """Whether a table's rows have dates."""
    return bool(table.find(*STAMP) or (table.find(*PERIOD) and all(map(table.find, CALENDAR))))


def read_series(
    file: File,
    source: str = "",
    timezone: str | ZoneInfo | None = None,
    date_order: DateOrder | None = None,
    day: dt.date | None = None,
) -> Series:
    """Read stamps that state no offset as local time in `timezone`: by default New York for NYISO's files, else UTC.

    A table that has hours but no dates describes `day`.
    """
    table = read_table(file, source, expected=TIME_HEADINGS + _NAME + _VALUE)
    if not len(table):
        raise InputError(table.source, "there are no rows below the header")
    nyiso = bool(table.find("time stamp") and table.find(*_NYISO_HEADINGS))
    zone = zone_of(timezone or ("America/New_York" if nyiso else "UTC"))
    stamps = read_times(table, zone, date_order, "mdy" if nyiso else None, day)
    quantities, notices = _quantities(table)
    if stamps.step is None and _starts_one_step_late(stamps.wall):
        stamps = replace(stamps, ending=True)
        notices.append("took each stamp as the end of its interval, since the first is one step after midnight")
    first, second = _utc_readings(stamps, zone)
    values = {column: table.numbers_or_nan(column) for column in {cells.column for cells in quantities.values()}}
    signals = {
        name: _signal(table, name, cells, values[cells.column], stamps, first, second)
        for name, cells in quantities.items()
    }
    names = tuple(name for name in signals if name_key(name) not in _TOTALS) or tuple(signals)
    notices += [f"left out {name}, the total of the others" for name in signals if name not in names]
    return Series(table, zone, names, signals, _aliases(quantities), (*table.notices, *notices))


def _quantities(table: Table) -> tuple[dict[str, _Cells], list[str]]:
    """Each name's cells, and notices of the columns that are ignored."""
    known = {table.find(heading) for heading in (*TIME_HEADINGS, *_ALIAS, "index")}
    others = [column for column in table.columns if column not in known]
    names = table.find(*_NAME)
    rest = [column for column in others if column != names]
    value = table.find(*_VALUE) or (rest[0] if len(rest) == 1 else None)
    if names and value and not _is_one_of_several(table, names):
        return _long(table, names, value), [f"ignored the column {column}" for column in rest if column != value]
    remarks = [column for column in others if _holds_remarks(table, column)]
    wide = {column: _Cells(column, np.arange(len(table))) for column in others if column not in remarks}
    if not wide:
        raise InputError(table.source, "there is no column of MW beside the time")
    return wide, [f"ignored the column {column}" for column in remarks]


def _holds_remarks(table: Table, column: str) -> bool:
    """Words and no numbers. A column of nothing but gaps is a quantity that is missing, and must not be dropped."""
    if np.isfinite(table.numbers_or_nan(column)).any():
        return False
    words = set(map(name_key, set(table.text(column, allow_empty=True)))) - _GAPS
    return bool(words) and not any(word[0].isdigit() for word in words)


def _is_one_of_several(table: Table, column: str) -> bool:
    """Whether a column headed like the names of a long table holds MW, as a wide table's does."""
    values = table.numbers_or_nan(column)
    return bool(np.isfinite(values).all() and (values % 1).any())


def _long(table: Table, names: str, value: str) -> dict[str, _Cells]:
    cells = table.text(names)
    spellings: dict[str, str] = {}
    spelling = {cell: spellings.setdefault(name_key(cell), cell) for cell in dict.fromkeys(cells)}
    rows = defaultdict(list)
    for row, cell in enumerate(cells):
        rows[spelling[cell]].append(row)
    return {name: _Cells(value, np.array(its_rows)) for name, its_rows in rows.items()}


def _aliases(quantities: dict[str, _Cells]) -> dict[str, str]:
    """Names by key, and by NYISO's zone letters."""
    aliases = {name_key(name): name for name in quantities}
    letters = {letter: aliases[key] for letter, key in zip("abcdefghijk", _NYISO_ZONES, strict=True) if key in aliases}
    return (letters if len(letters) > 2 else {}) | aliases


def _starts_one_step_late(wall: Ints) -> bool:
    """Whether stamps less than an hour apart run from 00:05, say, as those of NYISO's fuel mix do."""
    times = np.unique(wall) - wall.min() // DAY * DAY
    step = np.median(np.diff(times)) if len(times) > 1 else HOUR
    return bool(step < HOUR and times[0] > 0 and step in times)


def _utc_readings(stamps: Stamps, zone: ZoneInfo) -> tuple[Ints, Ints]:
    stated = np.isfinite(stamps.offset)
    exact = stamps.wall - np.nan_to_num(stamps.offset).astype(np.int64)
    first, second = readings(stamps.wall, zone)
    return np.where(stated, exact, first), np.where(stated, exact, second)


def _signal(
    table: Table, name: str, cells: _Cells, values: Floats, stamps: Stamps, first: Ints, second: Ints
) -> Signal:
    used, times, filled = place_in_time(first[cells.rows], second[cells.rows])
    if not len(used):
        raise table.error(cells.rows[0], "", "this time does not exist: the clock skips it")
    order = np.argsort(times, kind="stable")
    rows, times = cells.rows[used[order]], times[order]
    repeats = np.flatnonzero(times[1:] == times[:-1]) + 1
    for i in repeats:
        if not np.array_equal(values[rows[i]], values[rows[i - 1]], equal_nan=True):
            cause = f"{name} already has another value for this time, on {table.place(rows[i - 1])}"
            raise table.error(rows[i], cells.column, cause)
    rows, times = np.delete(rows, repeats), np.delete(times, repeats)
    start, stop = _intervals(times, stamps)
    return Signal(start, stop, values[rows], rows, cells.column, filled)


def _intervals(times: Ints, stamps: Stamps) -> tuple[Ints, Ints]:
    """A value holds until the next stamp, if that is within an hour, and otherwise for the usual step.

    Where stamps close their intervals, it holds back to the stamp before.
    """
    gaps = np.diff(times)
    step = stamps.step or min(HOUR, int(np.median(gaps)) if len(gaps) else HOUR)
    if stamps.step:
        return times, times + np.minimum(np.append(gaps, step), step)
    lengths = np.where(gaps <= HOUR, gaps, step)
    if stamps.ending:
        return times - np.append(step, lengths), times
    return times, times + np.append(lengths, step)
