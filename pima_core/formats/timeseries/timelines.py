"""Every way in which a table's time columns give its rows a time."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, readings
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.dates import (
    calendar_dates,
    closing_midnights,
    order_of_dates,
    read_stamps,
    wanted_day,
)
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.periods import counted_times
from pima_core.formats.timeseries.time_columns import TIMES_OF_DAY, YES, Role, TimeColumn, gives_times_of_day
from pima_core.formats.timeseries.timeline import Timeline
from pima_core.formats.timeseries.wording import edge_in, is_record_keeping, span_mentioned, span_named, words
from pima_core.formats.timeseries.zones import with_summer_time, zone_in, zone_named

_UNKNOWN_ZONE = re.compile(r"[(\[]([A-Z]{2,4}T)[)\]]")


def read_timelines(context: Context, columns: Sequence[TimeColumn]) -> list[Timeline]:
    """One for each column of stamps, and one for each pair of a date and a time of day. There is at least one."""
    order = order_of_dates(context, columns)
    columns = _relevant(context, columns)
    written = [read_stamps(context, column, order) for column in columns if column.role is Role.DATE]
    stamps = [each for each in written if _has_times(each)]
    dates = [each for each in written if not _has_times(each)]
    if not dates and (calendar := calendar_dates(context, columns)):
        dates = [calendar]
    if not (dates or stamps) and any(column.role in TIMES_OF_DAY for column in columns):
        dates = [wanted_day(context, columns)]
    timelines = [_with_zone(context, each, columns) for each in stamps]
    try:
        timelines += _dates_with_times(context, dates, columns)
    except InputError:
        if not stamps:
            raise
    timelines = timelines or [_with_zone(context, each, columns) for each in dates]
    if not (readable := [each for each in timelines if each.known.any()]):
        raise next((fault for each in timelines for fault in each.faults.values()), _no_time(context))
    return [_with_marks_and_edge(context, each, columns) for each in readable]


def _relevant(context: Context, columns: Sequence[TimeColumn]) -> list[TimeColumn]:
    """Without the times that the user did not choose, or that only say when a row was published."""
    named = [column for column in columns if context.table.find(column.heading) in _named(context)]
    if not named:
        kept = [column for column in columns if not is_record_keeping(column.heading)]
        return kept if any(column.role in (Role.DATE, *TIMES_OF_DAY) for column in kept) else list(columns)
    roles = {column.role for column in named}
    lacking = {Role.ZONE, Role.REPEAT}
    if not roles & {Role.DATE, Role.DAY}:
        lacking |= {Role.DATE, Role.YEAR, Role.MONTH, Role.DAY}
    elif not gives_times_of_day(named):
        lacking |= {*TIMES_OF_DAY, Role.MINUTE}
    return [each for each in columns if each in named or (each.role in lacking and not is_record_keeping(each.heading))]


def _named(context: Context) -> list[str]:
    return [context.layout.column(context.table, "time", name) for name in context.layout.time]


def _has_times(timeline: Timeline) -> bool:
    return bool((timeline.seconds > 0).mean() > 0.1 or np.isfinite(timeline.length).any())


def _no_time(context: Context) -> InputError:
    table = context.table
    for heading in _named(context) or [each for each in table.columns if span_named(each) in ("time", "date", "hour")]:
        cell = table.text(heading, allow_empty=True)[0]
        return table.error(0, heading, f"{quoted(cell)} is not a date and time, such as 2018-08-28 17:00")
    advice = f"if one counts the hours, head it hour or name it with {context.layout.key('time')}"
    return context.error(f"no column gives the time: none holds dates or times of day; {advice}")


def _dates_with_times(context: Context, dates: list[Timeline], columns: Sequence[TimeColumn]) -> Iterator[Timeline]:
    hours = [column for column in columns if column.role is Role.HOUR]
    periods = [column for column in columns if column.role is Role.PERIOD]
    if not hours and len(periods) > 1 and np.nanmax(periods[0].counts(), initial=0) <= 25:
        hours = [periods.pop(0)]
    parts = [each for each in periods if hours and np.nanmedian(each.counts()) <= 12]
    clocks = [column for column in columns if column.role is Role.CLOCK]
    minutes = [column for column in columns if column.role is Role.MINUTE]
    for column in (*clocks, *hours, *(each for each in periods if each not in parts)):
        for date in _dates_for(context, column.heading, dates):
            date = _with_zone(context, date, columns, column.heading)
            if column.role is not Role.CLOCK:
                yield counted_times(context, date, column, minutes + parts if column in hours else [])
                continue
            clock = read_stamps(context, column, None)
            yield replace(
                date,
                columns=(*date.columns, column.heading),
                seconds=clock.seconds,
                offset=np.where(np.isnan(clock.offset), date.offset, clock.offset),
                length=clock.length,
                marked=clock.marked,
                faults={**clock.faults, **date.faults},
                zone=clock.zone or date.zone,
            )


def _dates_for(context: Context, heading: str, dates: list[Timeline]) -> list[Timeline]:
    """The dates that go with a time of day: `End Date` with `End Time`, and `Date (UTC)` with `Hour (UTC)`."""

    def likeness(date: Timeline) -> tuple[bool, bool]:
        return zone_in(date.label, context.local) == zone_in(heading, context.local), edge_in(date.label) == edge_in(
            heading
        )

    best = max(map(likeness, dates), default=None)
    return [replace(date, offset=np.full_like(date.offset, np.nan)) for date in dates if likeness(date) == best]


def _with_zone(context: Context, timeline: Timeline, columns: Sequence[TimeColumn], *more: str) -> Timeline:
    """With the zone that its headings state, or else a column of zones, or else its publisher's custom."""
    headings, local = (*more, *timeline.columns), context.local
    zone = timeline.zone or next(filter(None, (context.remarks.zone(heading, local) for heading in headings)), None)
    others = {context.remarks.zone(each.heading, local) for each in columns if each.role in (Role.DATE, *TIMES_OF_DAY)}
    if (
        context.layout.timezone
        and len(others - {None}) <= 1
        and (None not in others or len(timeline.columns + more) > 1)
    ):
        return replace(timeline, zone=None)
    if zone:
        return replace(timeline, zone=_as_the_stamps_show(timeline, zone))
    if column := next((each for each in columns if each.role is Role.ZONE), None):
        return _with_zone_column(context, timeline, column)
    if context.layout.timezone:
        return timeline
    for heading in headings:
        if unknown := _UNKNOWN_ZONE.search(heading):
            raise context.error(f"the zone {unknown[1]} is not known: set {context.layout.key('timezone')}", heading)
    return replace(timeline, zone=zone_named(context.customs.clock, local) if context.customs.clock else None)


def _as_the_stamps_show(timeline: Timeline, zone: dt.tzinfo) -> dt.tzinfo:
    """A column that is headed EST, but has 23 hours on the day that the clocks go forward, follows the clocks."""
    changing = with_summer_time(zone)
    if changing is None:
        return zone
    dates = np.unique(timeline.date[np.isfinite(timeline.date)]).astype(np.int64)
    short = dates[readings(dates + DAY, changing)[0] - readings(dates, changing)[0] < DAY]
    for date in short:
        rows, day_after = (timeline.date == date).sum(), (timeline.date == date + DAY).sum()
        if day_after and rows * DAY == day_after * (DAY - HOUR):
            return changing
    return zone


def _with_zone_column(context: Context, timeline: Timeline, column: TimeColumn) -> Timeline:
    offsets, faults, shared = np.full(len(column.cells), np.nan), dict(timeline.faults), None
    for position, cell in enumerate(column.cells):
        zone = zone_named(f"+{cell}" if cell.isdigit() else cell, context.local) or zone_in(cell, context.local)
        if zone is None:
            cause = f"{quoted(cell)} is not a zone such as EST or -05:00" if cell else "the cell is empty"
            for row in np.flatnonzero(column.cell_of == position).tolist() if "local" not in words(cell) else []:
                faults.setdefault(row, context.table.error(row, column.heading, cause))
        elif (fixed := zone.utcoffset(None)) is not None:
            offsets[position] = fixed.total_seconds()
        elif (shared := shared or zone) != zone:
            advice = f"choose the rows of one with {context.layout.key('where')}"
            raise context.error(f"the rows are in several zones: {advice}", column.heading)
    offset = np.where(np.isnan(timeline.offset), offsets[column.cell_of], timeline.offset)
    return replace(timeline, offset=offset, faults=faults, zone=shared)


def _with_marks_and_edge(context: Context, timeline: Timeline, columns: Sequence[TimeColumn]) -> Timeline:
    for column in columns:
        if column.role is Role.REPEAT:
            flags = np.array([cell.lower() in YES for cell in column.cells])[column.cell_of]
            timeline = replace(timeline, marked=timeline.marked | flags)
    if timeline.edge:
        return timeline
    if np.isfinite(timeline.length).any():
        return replace(timeline, edge="beginning")
    timeline = replace(timeline, seconds=np.where(closing_midnights(timeline), DAY, timeline.seconds))
    return replace(timeline, edge=_stated_edge(context, timeline, columns))


def _stated_edge(context: Context, timeline: Timeline, columns: Sequence[TimeColumn]) -> Edge | None:
    """By a heading, or by a column of hours ending that repeats the stamps' own hours."""
    if len(timeline.columns) < 2 or span_mentioned(timeline.columns[-1]) != "minute":
        for heading in reversed(timeline.columns):
            if edge := edge_in(heading) or edge_in(context.remarks.below.get(heading, "")):
                return edge
    for column in columns:
        if column.role is Role.HOUR and column.heading not in timeline.columns and edge_in(column.heading) == "ending":
            on_the_hour = timeline.seconds % HOUR == 0
            if on_the_hour.any() and (column.counts() % 24 * HOUR == timeline.seconds % DAY)[on_the_hour].mean() > 0.8:
                return "ending"
    return None
