"""The zone that a file states for a timeline, wherever it does so."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, readings
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.wording import words
from pima_core.formats.timeseries.labels.zones import with_summer_time, zone_in, zone_named
from pima_core.formats.timeseries.times.columns import TIMES_OF_DAY, Role, TimeColumn
from pima_core.formats.timeseries.times.timeline import Timeline

_UNKNOWN_ZONE = re.compile(r"[(\[]([A-Z]{2,4}T)[)\]]")


def with_zone(context: Context, timeline: Timeline, columns: Sequence[TimeColumn], *more: str) -> Timeline:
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
    clock = context.publisher.clock_in(str(local))
    is_daily = not (more or timeline.seconds[timeline.known].any())  # a day is local on any clock
    return replace(timeline, zone=zone_named(clock, local) if clock and not is_daily else None)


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
