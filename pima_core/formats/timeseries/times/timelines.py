"""Every way in which a table's time columns give its rows a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.wording import edge_in, is_record_keeping, span_mentioned, span_named
from pima_core.formats.timeseries.labels.zones import zone_in
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.times.columns import TIMES_OF_DAY, YES, Role, TimeColumn, gives_times_of_day
from pima_core.formats.timeseries.times.dates import (
    calendar_dates,
    closing_midnights,
    order_of_dates,
    read_stamps,
    wanted_day,
)
from pima_core.formats.timeseries.times.periods import counted_times
from pima_core.formats.timeseries.times.stated_zone import with_zone
from pima_core.formats.timeseries.times.timeline import Timeline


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
    timelines = [with_zone(context, each, columns) for each in stamps]
    try:
        timelines += _dates_with_times(context, dates, columns)
    except InputError:
        if not stamps:
            raise
    timelines = timelines or [with_zone(context, each, columns) for each in dates]
    if not (readable := [each for each in timelines if each.known.any()]):
        raise next((fault for each in timelines for fault in each.faults.values()), _no_time(context))
    return [_with_marks_and_edge(context, each, columns) for each in readable]


def _relevant(context: Context, columns: Sequence[TimeColumn]) -> list[TimeColumn]:
    """Without the times that the user did not choose, or that only say when a row was published."""
    named = [column for column in columns if context.table.find(column.heading) in _named(context)]
    if not named:
        kept = [column for column in columns if not is_record_keeping(column.heading)]
        return kept if any(column.role in (Role.DATE, Role.DAY) for column in kept) else list(columns)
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
    minutes = [column for column in columns if column.role is Role.MINUTE]
    for each in [each for each in periods if hours and np.isin(each.counts(), range(0, 61, 5)).mean() > 0.9]:
        periods.remove(each)
        minutes.append(replace(each, role=Role.MINUTE))
    parts = [each for each in periods if hours and np.nanmedian(each.counts()) <= 12]
    clocks = [column for column in columns if column.role is Role.CLOCK]
    for column in (*clocks, *hours, *(each for each in periods if each not in parts)):
        for date in _dates_for(context, column.heading, dates):
            date = with_zone(context, date, columns, column.heading)
            if column.role is not Role.CLOCK:
                yield counted_times(context, date, column, minutes + parts if column in hours else [])
                continue
            clock = read_stamps(context, column, None)
            if not date.dated and clock.seconds[0] == clock.seconds[-1] == 0 < clock.seconds[-2:][0]:
                date = replace(date, date=np.append(date.date[:-1], date.date[-1] + DAY))  # on to the next midnight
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
        same_zone = zone_in(date.label, context.local) == zone_in(heading, context.local)
        return same_zone, edge_in(date.label) == edge_in(heading)

    best = max(map(likeness, dates), default=None)
    # The Z of `2025-06-20T00:00Z` says nothing of another column's hours, unless they count from a forecast's start.
    return [
        date if is_record_keeping(date.label) else replace(date, offset=np.full_like(date.offset, np.nan))
        for date in dates
        if likeness(date) == best
    ]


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
            if edge := context.remarks.edge(heading):
                return edge
    if any(" he" in each.cells[0].lower() for each in columns if each.heading in timeline.columns):
        return "ending"
    for column in columns:
        if column.role is Role.HOUR and column.heading not in timeline.columns and edge_in(column.heading) == "ending":
            on_the_hour = timeline.seconds % HOUR == 0
            if on_the_hour.any() and (column.counts() % 24 * HOUR == timeline.seconds % DAY)[on_the_hour].mean() > 0.8:
                return "ending"
    return None
