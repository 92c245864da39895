"""How long a value holds in a series whose rows are days, weeks or months apart, or come only when it changes."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Ints
from pima_core.formats.timeseries.clock import DAY, HOUR

FOREVER = 2**40  # seconds since 1970
MONTH = 31 * DAY
_FRIDAY = 4


def usual_gap(start: Ints) -> int:
    """The seconds from one row to the next, with MONTH for any month; 0 if the rows come at no regular step."""
    gaps = np.diff(start)
    if not len(gaps):
        return 0
    if np.mean(gaps <= HOUR) > 0.5:
        return HOUR
    if np.mean((gaps >= 28 * DAY - HOUR) & (gaps <= MONTH + HOUR)) > 0.5:
        return MONTH
    for days in (1, 7):
        if np.mean(np.abs(gaps - days * DAY) <= HOUR) > 0.5:
            return days * DAY
    steps, counts = np.unique(gaps, return_counts=True)
    return int(steps[counts.argmax()]) if counts.max() > max(2, 0.9 * len(gaps)) else 0


def held_until(start: Ints, stop: Ints, zone: ZoneInfo, through_gaps: bool) -> Ints:
    """When each value ends: at the start of the next.

    The last holds for one more step if the rows come at a regular step, so that a series which ends early is found
    out. Otherwise it holds from then on. In a series of hours or minutes a missing row stays a gap, unless
    `through_gaps`.
    """
    step = usual_gap(start)
    if step == HOUR and not through_gaps:
        return stop
    return np.append(start[1:], stop[-1] if step == HOUR else _last_stop(start, step, zone))


def are_month_ends(start: Ints, zone: ZoneInfo) -> bool:
    return len(start) > 1 and all(
        (dt.datetime.fromtimestamp(int(each), zone) + dt.timedelta(days=1)).day == 1 for each in start
    )


def _last_stop(start: Ints, step: int, zone: ZoneInfo) -> int:
    last = dt.datetime.fromtimestamp(int(start[-1]), zone)
    if step == MONTH:
        next_month = _month_after(last)
        last_day = (_month_after(next_month) - dt.timedelta(days=1)).day
        day = last_day if are_month_ends(start, zone) else min(last.day, last_day)
        return int(next_month.replace(day=day).timestamp())
    if step == DAY and last.weekday() == _FRIDAY and _skips_weekends(start, zone):
        step = 3 * DAY
    if step in (DAY, 3 * DAY, 7 * DAY):
        return int((last + dt.timedelta(seconds=step)).timestamp())
    return int(start[-1]) + step if step else FOREVER


def _month_after(time: dt.datetime) -> dt.datetime:
    return (time.replace(day=1) + dt.timedelta(days=31)).replace(day=1)


def _skips_weekends(start: Ints, zone: ZoneInfo) -> bool:
    weekdays = (dt.datetime.fromtimestamp(int(each), zone).weekday() for each in start)
    return bool(start[-1] - start[0] > 6 * DAY) and max(weekdays) == _FRIDAY
