"""Columns of dates, stamps and times of day as timelines, and the dates of a table that has none."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, midnight
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.units import unit_in
from pima_core.formats.timeseries.labels.wording import is_code, is_record_keeping, span_mentioned
from pima_core.formats.timeseries.stamps import (
    DATE,
    MONTHS,
    DateFields,
    DateOrder,
    DateOrderError,
    Stamp,
    date_of,
    leading_date,
    parse_stamp,
    proven_order,
)
from pima_core.formats.timeseries.times.columns import Role, TimeColumn
from pima_core.formats.timeseries.times.timeline import Timeline

_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")
_CALENDAR = (Role.YEAR, Role.MONTH, Role.DAY)
_LIKE_A_DATE = re.compile(
    rf"\d+[-/]\d+|\d+\.\d+\.|\d\W*({'|'.join(MONTHS)})|\b({'|'.join(MONTHS)})[a-z]*\W*\d|\d[年月]"
)
_DAY_OF_THE_DATA = re.compile(r"(?:\bfor|(?:delivery|operating|market|trading|trade) (?:date|day))\W*$")


class UndecidedDateOrderError(InputError):
    """The file cannot be read without being told the order of day and month."""


def read_stamps(context: Context, column: TimeColumn, order: DateOrder | None) -> Timeline:
    """What a column of dates, of times of day, or of both says."""
    start_of = cache(lambda fields: midnight(date_of(fields, order)))
    parts = np.full((len(column.cells), 5), np.nan)
    causes, zone = {}, None
    for position, cell in enumerate(column.cells):
        stamp = parse_stamp(cell, context.local)
        try:
            if stamp is None or bool(stamp.date) != (column.role is Role.DATE):
                parts[position, 0] = start_of(fields) if (fields := leading_date(cell)) else np.nan
                example = "a date and time, such as 2018-08-28 17:00" if column.role is Role.DATE else "a time of day"
                raise ValueError(f"is not {example}")
            parts[position] = _parts(stamp, start_of)
            zone = stamp.zone if stamp.zone and stamp.zone.utcoffset(None) is None else zone
        except DateOrderError as error:
            place = context.table.place(np.argmax(column.cell_of == position), column.heading)
            raise UndecidedDateOrderError(context.table.source, f"{quoted(cell)} {error}", place) from None
        except ValueError as error:
            causes[position] = f"{quoted(cell)} {error}" if cell else "the cell is empty"
    date, seconds, offset, length, marked = parts[column.cell_of].T
    faulty = np.flatnonzero(np.isin(column.cell_of, list(causes))).tolist()
    faults = {row: context.table.error(row, column.heading, causes[column.cell_of[row]]) for row in faulty}
    return Timeline((column.heading,), date, seconds, offset, length, marked == 1, faults, zone)


def order_of_dates(context: Context, columns: Sequence[TimeColumn]) -> DateOrder | None:
    """The user's word, else what the dates prove, alone or beside a column that is in no doubt, else the custom."""
    dated = [column for column in columns if column.role is Role.DATE]
    if order := context.date_order or proven_order(cell for column in dated for cell in column.cells):
        return order
    firsts = [leading_date(column.cells[0]) for column in dated if not is_record_keeping(column.heading)]
    readings = [_readings(fields) for fields in firsts if fields]
    sure = [both["mdy"] for both in readings if len(both) == 2 and both["mdy"] == both["dmy"]]
    for both in readings if sure else []:
        near = [order for order, date in both.items() if abs((date - sure[0]).days) <= 1]
        if len(near) == 1:
            return near[0]
    return context.publisher.date_order


def calendar_dates(context: Context, columns: Sequence[TimeColumn]) -> Timeline | None:
    """From columns of year, month and day, or of year and its day. Without years, they are in the wanted day's."""
    parts = [column for role in _CALENDAR for column in [each for each in columns if each.role is role][:1]]
    roles = tuple(part.role for part in parts)
    day_of_year = roles == (Role.YEAR, Role.DAY) and re.search("doy|year|julian", parts[1].heading.lower())
    if roles != _CALENDAR and not day_of_year and not (roles == _CALENDAR[1:] and context.day):
        return None
    code = np.ravel_multi_index([part.cell_of for part in parts], [len(part.cells) for part in parts])
    _, rows, cell_of = np.unique(code, return_index=True, return_inverse=True)
    cells = []
    for row in rows:
        fields = [re.sub(r"[.,]0+$", "", part.cells[part.cell_of[row]]) for part in parts]
        year = fields.pop(0) if roles[0] is Role.YEAR else f"{context.day:%Y}"
        cells.append("-".join(["20" * (len(year) == 2) + year, *fields]))
        if day_of_year:
            with suppress(ValueError):
                cells[-1] = f"{dt.datetime.strptime(cells[-1], '%Y-%j'):%Y-%m-%d}"
    timeline = read_stamps(context, TimeColumn(parts[-1].heading, Role.DATE, cells, cell_of), None)
    return replace(timeline, columns=tuple(part.heading for part in parts))


def wanted_day(context: Context, columns: Sequence[TimeColumn]) -> Timeline:
    """The dates of a table of hours alone. It must show no sign of being about another day."""
    if not context.layout.time:
        _refuse_unread_dates(context, columns)
    if context.day is None:
        raise context.error("the table has hours but no dates", columns[0].heading)
    if not context.layout.time:
        _refuse_another_day_in_title(context, context.day)
    rows = len(context.table)
    unknown, unmarked = np.full(rows, np.nan), np.zeros(rows, bool)
    date = np.full(rows, float(midnight(context.day)))
    return Timeline((), date, np.zeros(rows), unknown, unknown, unmarked, {}, dated=False)


def closing_midnights(timeline: Timeline) -> Bools:
    """The rows that give 24:00 as 00:00 of the same date, which is how a day that began at 00:15 or 01:00 may end."""
    rows = np.flatnonzero(timeline.known)
    seconds, closing = timeline.seconds[rows], np.zeros(len(timeline.date), bool)
    _, first, date_of_row = np.unique(timeline.date[rows], return_index=True, return_inverse=True)
    last = len(rows) - 1 - np.unique(date_of_row[::-1], return_index=True)[1]
    rises = (np.diff(seconds) > 0).sum() > 4 * (np.diff(seconds) < 0).sum()
    wraps = (seconds[first] > 0) & (seconds[first] <= HOUR) & (seconds[last] == 0) & rises
    closing[rows] = wraps[date_of_row] & (seconds == 0)
    return closing


def _parts(stamp: Stamp, start_of: Callable[[DateFields], int]) -> tuple[float, ...]:
    """Date, seconds, offset, length and mark."""
    date, seconds, length = start_of(stamp.date) if stamp.date else np.nan, stamp.seconds or 0, np.nan
    if stamp.end:
        length = (stamp.end.seconds or 0) - seconds
        if stamp.date and stamp.end.date:
            length += start_of(stamp.end.date) - date
        if length <= 0:  # past midnight, or the clocks went back
            length += DAY if length <= -HOUR else HOUR
        if length <= 0:
            raise ValueError("ends before it begins")
    offset = stamp.zone.utcoffset(None) if stamp.zone else None
    return date, seconds, np.nan if offset is None else offset.total_seconds(), length, stamp.marked


def _readings(fields: DateFields) -> dict[DateOrder, dt.date]:
    dates = {}
    for order in _ORDERS:
        with suppress(ValueError):
            dates[order] = date_of(fields, order)
    return dates


def _refuse_unread_dates(context: Context, columns: Sequence[TimeColumn]) -> None:
    table, day = context.table, context.day
    by_heading = {column.heading: column for column in columns}
    wanted = dict(zip(_CALENDAR, (day.year, day.month, day.day), strict=True)) if day else {}
    first_row = table.take(np.arange(1))
    for heading in table.columns:
        cell, column = first_row.text(heading, allow_empty=True)[0], by_heading.get(heading)
        if column:
            suspect = column.role in _CALENDAR and not (column.counts() == wanted.get(column.role)).all()
        else:
            like_a_date = _is_a_day_in_digits(table, heading) or bool(_LIKE_A_DATE.search(cell.lower()))
            suspect = like_a_date and not is_record_keeping(heading)
        if suspect:
            advice = f"to use the rows whatever their date, name the column of hours with {context.layout.key('time')}"
            raise table.error(0, heading, f"{quoted(cell)} is not a whole date, such as 2018-08-28; {advice}")


def _is_a_day_in_digits(table: Table, heading: str) -> bool:
    """Whether a column keeps one value for hours on end, and that is headed as a date or is like 250313 or 2025072."""
    cells, span = table.distinct(heading)[0], span_mentioned(heading)
    if len(cells) > max(2, len(table) / 12) or is_code(heading) or unit_in(heading):
        return False
    if span == "date" and "data" not in heading.lower():
        return bool(re.search(r"\d", cells[0]))
    return bool(re.fullmatch(r"\d{5,8}" if span == "day" else r"\d\d[01]\d[0-3]\d|20\d\d[0-3]\d\d", cells[0]))


def _refuse_another_day_in_title(context: Context, day: dt.date) -> None:
    title = context.table.title.text.lower().replace("\t", ", ")
    dates = {found: _readings(leading_date(found[0])).values() for found in DATE.finditer(title)}
    if any(day in both for both in dates.values()):
        return
    for found, both in dates.items():
        if both and _DAY_OF_THE_DATA.search(title[: found.start()][-40:]):
            advice = f"to use it all the same, name the column of hours with {context.layout.key('time')}"
            raise context.error(f"the rows have no dates, and the title says {found[0]}, not {day}; {advice}")
