"""Dates and times as people write them. The order of day and month is proven, or given, and never guessed."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, midnight

DateOrder = Literal["mdy", "dmy"]

YEARS = range(1900, 2200)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d{4})(\d\d)(\d\d)|(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{4}|\d{1,2})(?![\d:]))"
)
_TIME = re.compile(r"[t, ]*(?:(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)? ?(?:([ap])\.?m\.?)?)? ?(.*)")
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]\d):?([0-5]\d)?")


@dataclass(frozen=True, eq=False)
class Stamps:
    """A time for each row of a table."""

    wall: Ints  # seconds since 1970, on the clock that the file uses
    offset: Floats  # seconds that this clock is ahead of UTC; NaN where the file does not say
    step: int | None = None  # seconds that each row covers, where the layout says
    ending: bool = False  # whether the file shows that a stamp closes its interval


def read_stamps(
    table: Table, column: str, cells: list[str], order: DateOrder | None, custom: DateOrder | None
) -> Stamps:
    """Parse `cells`. `order` is the user's word; `custom` is the publisher's, which the dates themselves overrule."""
    rows = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    parts: dict[str, tuple[list[str], int, float]] = {}
    for cell in dict.fromkeys(cells):
        try:
            parts[cell] = _split(" ".join(cell.lower().split()))
        except ValueError:
            cause = f"{quoted(cell)} is not a date and time, such as 2018-08-28 17:00"
            raise table.error(rows[cell], column, cause) from None
    dates = {tuple(date): cell for cell, (date, _, _) in reversed(parts.items())}
    order = order or _proven_order(dates) or custom
    starts = {}
    for date, cell in sorted(dates.items(), key=lambda item: rows[item[1]]):
        try:
            starts[date] = midnight(_date(date, order))
        except ValueError as error:
            raise table.error(rows[cell], column, f"{quoted(cell)} {error}") from None
    split = [parts[cell] for cell in cells]
    wall = np.array([starts[tuple(date)] + seconds for date, seconds, _ in split], np.int64)
    ending = any(seconds == DAY for _, seconds, _ in parts.values())
    return Stamps(wall, np.array([offset for _, _, offset in split]), ending=ending)


def utc_offset(text: str) -> float:
    """Seconds ahead of UTC for `EST` or `-05:00`, and NaN for nothing."""
    if not text or text in _ZONE_HOURS:
        return _ZONE_HOURS.get(text, np.nan) * HOUR
    if not (match := _OFFSET.fullmatch(text)):
        raise ValueError(text)
    return (int(match[2]) * HOUR + int(match[3] or 0) * 60) * (1 if match[1] == "+" else -1)


def _split(text: str) -> tuple[list[str], int, float]:
    """A stamp's three date fields as typed, its seconds since midnight, and its offset."""
    date = _DATE.match(text)
    time = date and _TIME.fullmatch(text, date.end())
    if not date or not time:
        raise ValueError(text)
    hour, minute, second = (int(field or 0) for field in time.groups()[:3])
    if time[4]:
        hour = hour % 12 + 12 * (time[4] == "p") if hour <= 12 else 99
    if (seconds := hour * HOUR + minute * 60 + second) > DAY:
        raise ValueError(text)
    return [field for field in date.groups() if field], seconds, utc_offset(time[5])


def _proven_order(dates: dict[tuple[str, ...], str]) -> DateOrder | None:
    """The order that some date proves, or that dots between the fields mean everywhere."""
    open_dates = [date for date in reversed(dates) if len(date[0]) <= 2 and "".join(date).isdigit()]
    for first, second, _ in open_dates:
        if max(int(first), int(second)) > 12:
            return "dmy" if int(first) > 12 else "mdy"
    return "dmy" if open_dates and all(re.match(r"\d+\.", dates[date]) for date in open_dates) else None


def _date(fields: tuple[str, ...], order: DateOrder | None) -> dt.date:
    first, second, third = fields
    if len(first) == 4 and first.isdigit():
        year, month, day = fields
    elif first.isalpha() or second.isalpha():
        year, month, day = (third, first, second) if first.isalpha() else (third, second, first)
    elif order is None and int(first) != int(second):
        raise ValueError(
            'may be month first or day first: write dates as 2018-08-28, or set date_order to "mdy" or "dmy"'
        )
    else:
        year, month, day = (third, second, first) if order == "dmy" else (third, first, second)
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        date = dt.date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        reading = {None: "", "mdy": ", month first like the others", "dmy": ", day first like the others"}[order]
        raise ValueError(f"is not a date{reading}") from None
    if date.year not in YEARS:
        raise ValueError(f"is not a date between {YEARS[0]} and {YEARS[-1]}")
    return date
