"""Times of day that are given by number: an hour, an hour and a minute, an hour and an interval, or a period."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.formats.tables.headings import quoted
from pima_core.formats.timeseries.clock import DAY, HOUR, readings
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.wording import edge_in
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.times.columns import COUNT, PERIODS_AN_HOUR, Role, TimeColumn
from pima_core.formats.timeseries.times.dates import closing_midnights
from pima_core.formats.timeseries.times.timeline import Timeline


def counted_times(context: Context, dates: Timeline, column: TimeColumn, parts: Sequence[TimeColumn]) -> Timeline:
    """`column` numbers the hours or periods of the `dates`, and one of `parts` may divide its hours."""
    numbers = column.counts()
    if not np.isfinite(numbers).any():
        raise context.table.error(0, column.heading, _no_number(column, 0))
    marked = np.array([bool(count and count[3]) for count in map(COUNT.fullmatch, column.cells)])[column.cell_of]
    part = next((each for each in parts if len(np.unique(each.counts())) > 1 or each.counts()[0] > 1), None)
    used = [column, part] if part else [column]
    faults = {
        row: context.table.error(row, each.heading, _no_number(each, row))
        for each in used
        for row in np.flatnonzero(np.isnan(each.counts())).tolist()
    }
    headings = (*dates.columns, *(each.heading for each in used))
    timeline = replace(dates, columns=headings, marked=marked, faults=faults | dict(dates.faults))
    if part and part.role is Role.MINUTE:
        minutes = part.counts()
        from_one = edge_in(column.heading) == "ending" or (
            not (numbers == 0).any() and (minutes[numbers == 24] > 0).any()
        )
        return replace(timeline, seconds=(numbers - from_one) * HOUR + minutes * 60)
    step = HOUR if part else _period_length(context, column, dates.date, numbers)
    if step == HOUR:
        numbers = np.where(closing_midnights(replace(dates, seconds=numbers * HOUR)), 24, numbers)
        numbers, repeats = _hour_25_in_its_place(numbers)
        timeline = replace(timeline, marked=marked | repeats)
    edge = _edge(context, column, numbers, DAY // step)
    start = (numbers - (edge == "ending")) * step
    if part:
        intervals = part.counts()
        first = int(not (intervals == 0).any())
        step = _part_length(context, part, int(np.nanmax(intervals)) + 1 - first)
        start += (intervals - first) * step
    return _within_days(context, timeline, start, step, edge, dates.zone or context.local)


def _no_number(column: TimeColumn, row: int) -> str:
    cell = column.cells[column.cell_of[row]]
    return f"{quoted(cell)} is not a whole number" if cell else "the cell is empty"


def _edge(context: Context, column: TimeColumn, numbers: Floats, a_day: int) -> Edge:
    """A count from 0 names each period by its beginning, and one from 1 by its end."""
    if stated := context.layout.stamps or edge_in(column.heading) or edge_in(column.cells[0]):
        return stated
    if (numbers == 0).sum() >= max(1, (numbers == a_day).sum()):
        return "beginning"
    if column.role is Role.HOUR and np.nanmax(numbers) < 23:
        advice = f'or else set {context.layout.key("stamps")} to "beginning" or "ending"'
        raise context.error(f"hours must run from 0 to 23, or from 1 to 24, {advice}", column.heading)
    return "ending"


def _hour_25_in_its_place(numbers: Floats) -> tuple[Floats, Bools]:
    """Some files call the hour that repeats 25, and list it between hours 2 and 3."""
    changes = np.flatnonzero(np.diff(numbers, prepend=np.nan) != 0)
    runs = numbers[changes]
    between = (runs == 25) & (np.roll(runs, 1) == 2) & (np.roll(runs, -1) == 3)
    repeats = np.repeat(between, np.diff(changes, append=len(numbers)))
    return np.where(repeats, 2, numbers), repeats


def _period_length(context: Context, column: TimeColumn, dates: Floats, numbers: Floats) -> int:
    if column.role is Role.HOUR:
        return HOUR
    if context.layout.step:
        return round(context.layout.step * 60)
    counts = _highest_by_date(dates, numbers) + (numbers == 0).any()
    per_hour = [n for n in PERIODS_AN_HOUR if np.isin(counts, (23 * n, 24 * n, 25 * n)).any()]
    if per_hour or counts.max() <= 25:
        return HOUR // max(per_hour, default=1)
    advice = f"is the file cut short? If not, give their minutes as {context.layout.key('step')}"
    raise context.error(f"{counts.max():,.0f} periods do not make a day: {advice}", column.heading)


def _part_length(context: Context, part: TimeColumn, count: int) -> int:
    if context.layout.step:
        return round(context.layout.step * 60)
    if count not in PERIODS_AN_HOUR:
        advice = f"give their minutes as {context.layout.key('step')}"
        raise context.error(f"{count} intervals do not make an hour: {advice}", part.heading)
    return HOUR // count


def _within_days(
    context: Context, timeline: Timeline, start: Floats, step: int, edge: Edge, zone: dt.tzinfo
) -> Timeline:
    """Numbers count the time since midnight on a day that has as many as its true length, and else name the clock's."""
    midnights = np.nan_to_num(timeline.date).astype(np.int64)
    begins, ends = readings(midnights, zone)[0], readings(midnights + DAY, zone)[0]
    elapsed = (_highest_by_date(timeline.date, start) + step == ends - begins) & (ends - begins != DAY)
    outside = np.flatnonzero(~elapsed & (start >= DAY) & np.isfinite(timeline.date)).tolist()
    column, faults = timeline.columns[-1], dict(timeline.faults)
    for row in outside:
        faults[row] = context.table.error(row, column, f"this is past the end of that day in {zone}")
    seconds = start + step * (edge == "ending")
    seconds[outside] = np.nan
    offset, length = np.where(elapsed, midnights - begins, timeline.offset), np.full(len(start), float(step))
    return replace(timeline, seconds=seconds, offset=offset, length=length, faults=faults, edge=edge)


def _highest_by_date(dates: Floats, numbers: Floats) -> Floats:
    """For each row, the highest number of its date."""
    _, date_of = np.unique(dates, return_inverse=True)
    highest = np.zeros(date_of.max() + 1)
    np.fmax.at(highest, date_of, numbers)
    return highest[date_of]
