"""The columns that say when a row applies: a stamp, a date and an hour, or Year, Month, Day and Period."""

import datetime as dt
import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import INDEX, quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, midnight, readings
from pima_core.formats.timeseries.stamps import YEARS, DateOrder, Stamps, read_stamps, utc_offset

_UTC_STAMP = ("time stamp utc", "date time utc", "time utc", "utc")
STAMP = ("time stamp", "date time", "interval start", "interval ending", *_UTC_STAMP, "snapshot", "date", "time")
CALENDAR = ("year", "month", "day")
PERIOD = ("period", "hour", "hour beginning", "hour ending", "he")
ZONE = ("time zone", "tz")
TIME_HEADINGS = STAMP + CALENDAR + PERIOD + ZONE

_ENDING = ("intervalending", "hourending", "he")
_TIME_OF_DAY = re.compile(r"\d{1,3}(\.0)?|\d{1,2}:[\d:]+( ?[ap]m)?", re.IGNORECASE)
_PERIODS_AN_HOUR = (2, 4, 6, 12, 60)


def read_times(
    table: Table, zone: ZoneInfo, order: DateOrder | None, custom: DateOrder | None, day: dt.date | None
) -> Stamps:
    """Each row's time. A table of hours with no dates describes `day`."""
    stamp, period = table.find(*STAMP), table.find(*PERIOD)
    if period and not stamp and all(map(table.find, CALENDAR)):
        stamps = _numbered(table, period, _calendar_days(table), zone)
    elif stamp or period or INDEX in table.cells:
        stamps = _written(table, stamp or period or INDEX, zone, order, custom, day)
    else:
        cause = "no column gives the time: head one Time Stamp or hour, or four Year, Month, Day and Period"
        raise InputError(table.source, cause)
    if column := table.find(*ZONE):
        return replace(stamps, offset=np.where(np.isnan(stamps.offset), _offsets(table, column), stamps.offset))
    if stamp and name_key(stamp).endswith("utc"):
        return replace(stamps, offset=np.nan_to_num(stamps.offset))
    return stamps


def _written(
    table: Table, column: str, zone: ZoneInfo, order: DateOrder | None, custom: DateOrder | None, day: dt.date | None
) -> Stamps:
    """Dates in `column`, if any, and the time of day with them or in a column of its own."""
    cells, clock = table.text(column), table.find("time", *PERIOD)
    if column == clock and _TIME_OF_DAY.fullmatch(cells[0]):
        if day is None:
            raise InputError(table.source, "the table has hours but no dates", f"column {column}")
        cells = [day.isoformat()] * len(table)
    elif column == clock or any(":" in cell and "00:00:00" not in cell for cell in cells):
        clock = None
    if clock and ":" not in table.text(clock)[0]:
        return _numbered(table, clock, read_stamps(table, column, cells, order, custom).wall, zone)
    if clock:
        cells = [
            f"{date.partition(' 00:00:00')[0]} {time}" for date, time in zip(cells, table.text(clock), strict=True)
        ]
    stamps = read_stamps(table, column, cells, order, custom)
    if not stamps.ending and name_key(clock or column) not in _ENDING:
        return stamps
    if (stamps.wall % HOUR).any():
        return replace(stamps, ending=True)
    return Stamps(stamps.wall - HOUR, stamps.offset, HOUR)  # "hour ending 03:00" names the hour from 02:00


def _calendar_days(table: Table) -> Ints:
    fields = np.column_stack([table.integers(table.require(name)) for name in CALENDAR])
    dates, first_rows, date_of = np.unique(fields, axis=0, return_index=True, return_inverse=True)
    starts = []
    for (year, month, day), row in zip(dates.tolist(), first_rows, strict=True):
        try:
            starts.append(midnight(dt.date(year if year in YEARS else 0, month, day)))
        except (ValueError, OverflowError):
            raise table.error(row, "", f"year {year}, month {month}, day {day} is not a date") from None
    return np.array(starts)[date_of.ravel()]


def _numbered(table: Table, column: str, days: Ints, zone: ZoneInfo) -> Stamps:
    """Periods that are counted within each day: time since midnight if the day has as many as its true length."""
    numbers = table.integers(column, minimum=0)
    periods = numbers - _first_number(table, column, numbers)
    step = _period_length(table, column, int(periods.max()) + 1)
    dates, date_of = np.unique(days, return_inverse=True)
    start, stop = readings(dates, zone)[0], readings(dates + DAY, zone)[0]
    last = np.zeros(len(dates), np.int64)
    np.maximum.at(last, date_of, periods)
    elapsed = ((last + 1) * step == stop - start)[date_of]
    for row in np.flatnonzero(~elapsed & (periods * step >= DAY)):
        raise table.error(row, column, f"{numbers[row]} is past the end of that day in {zone.key}")
    return Stamps(days + periods * step, np.where(elapsed, (dates - start)[date_of], np.nan), step)


def _first_number(table: Table, column: str, numbers: Ints) -> int:
    """Whether the count starts from 0 or from 1."""
    if numbers.min() == 0 or name_key(column) == "hourbeginning":
        return 0
    if name_key(column) == "hour" and numbers.max() < 23:
        raise InputError(table.source, "hours must run from 0 to 23, or from 1 to 24", f"column {column}")
    return 1


def _period_length(table: Table, column: str, count: int) -> int:
    if count <= 25:
        return HOUR
    for per_hour in _PERIODS_AN_HOUR if name_key(column) == "period" else ():
        if count in (23 * per_hour, 24 * per_hour, 25 * per_hour):
            return HOUR // per_hour
    raise InputError(table.source, f"{count:,} periods do not make a day: is the file cut short?", f"column {column}")


def _offsets(table: Table, column: str) -> Floats:
    cells, offsets = table.text(column), {}
    for cell in dict.fromkeys(cells):
        try:
            offsets[cell] = utc_offset(cell.lower())
        except ValueError:
            raise table.error(
                cells.index(cell), column, f"{quoted(cell)} is not a zone such as EST or -05:00"
            ) from None
    return np.array([offsets[cell] for cell in cells])
