"""Whether a file's rows bear out the clock that they are read on. One with 24 hours every day may keep another."""

import datetime as dt
from collections.abc import Iterable

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.timeseries.clock import DAY, HOUR, on_the_wall
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.intervals import Rows
from pima_core.formats.timeseries.labels.zones import leaves_summer_open
from pima_core.formats.timeseries.series import Signal
from pima_core.formats.timeseries.times.timeline import usual_step


def contradiction(context: Context, rows: Rows, columns: Iterable[Floats], signals: Iterable[Signal]) -> str:
    """Why the file is not on the clock that was assumed for it, with the key that settles it; or ""."""
    timeline = rows.timeline
    is_assumed = timeline.zone is None or leaves_summer_open(timeline.label)
    if context.layout.timezone or context.publisher.name or not (is_assumed and timeline.dated):
        return ""
    zone, times = timeline.zone or context.local, rows.first[timeline.known]
    skipped = _skipped(rows, columns)
    repeated = min((signal.filled for signal in signals), key=len)
    if len(skipped) and usual_step(times) <= HOUR:
        time, hours = int(rows.second[skipped[0]]), 23
    elif len(repeated) and usual_step(times) <= HOUR and not _goes_forward(times, zone):
        time, hours = int(repeated[0]), 25
    else:
        return ""
    day, key = dt.datetime.fromtimestamp(time, zone).date(), context.layout.key("timezone")
    advice = f'set {key} to the file\'s own clock, such as "UTC" or "{_standard_time(time, zone)}"'
    local = f'"{zone}" would {"drop the hour that is skipped" if hours == 23 else "use the repeated hour twice"}'
    return f"{day} has {hours} hours in {zone}, and the file has 24: {advice}; {local}"


def dropped_hours(context: Context, rows: Rows, columns: Iterable[Floats]) -> list[str]:
    """A notice of values at a time that the clocks skip, unless the user has chosen the clock."""
    if context.layout.timezone or not len(skipped := _skipped(rows, columns)):
        return []
    day = dt.datetime.fromtimestamp(int(rows.second[skipped[0]]), rows.timeline.zone or context.local).date()
    return [f"left out {context.table.place(skipped[0])}, in the hour that the clocks skip on {day}"]


def _skipped(rows: Rows, columns: Iterable[Floats]) -> Ints:
    """The rows that have a value other than zero, at a time that does not exist."""
    skipped = np.flatnonzero(rows.timeline.known & (rows.second < rows.first))
    return np.asarray(skipped[np.any([np.nan_to_num(values[skipped]) != 0 for values in columns], axis=0)])


def _goes_forward(times: Ints, zone: dt.tzinfo) -> bool:
    """Whether the file has rows around an hour that the clocks skip. Then it follows them, and only lacks a row."""
    days = np.unique(times // DAY) * DAY
    begins, ends = np.maximum(days, times.min()), np.minimum(days + DAY, times.max())
    return bool((on_the_wall(ends, zone) - ends > on_the_wall(begins, zone) - begins).any())


def _standard_time(time: int, zone: dt.tzinfo) -> str:
    around = np.array([time - DAY, time + DAY])
    return str(dt.timezone(dt.timedelta(seconds=int((on_the_wall(around, zone) - around).min()))))
