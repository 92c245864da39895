"""How long a value holds in a series whose rows are days, weeks or months apart, or come only when it changes."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Ints
from pima_core.formats.timeseries.clock import DAY, HOUR

FOREVER = 2**40  # seconds since 1970


def held_until(start: Ints, stop: Ints, zone: ZoneInfo, through_gaps: bool) -> Ints:
    """When each value ends: at the start of the next.

    The last holds for one more step if the rows come at a regular step, so that a series which ends early is found
    out. Otherwise it holds from then on. In a series of hours or minutes a missing row stays a gap, unless
    `through_gaps`.
    """
    gaps = np.diff(start)
    is_fine = len(gaps) and np.mean(gaps <= HOUR) > 0.5
    if is_fine and not through_gaps:
        return stop
    return np.append(start[1:], stop[-1] if is_fine else _last_stop(start, zone))


def _last_stop(start: Ints, zone: ZoneInfo) -> int:
    last, gaps = dt.datetime.fromtimestamp(int(start[-1]), zone), np.diff(start)
    if not len(gaps):
        return FOREVER
    if np.mean((gaps >= 28 * DAY - HOUR) & (gaps <= 31 * DAY + HOUR)) > 0.5:
        next_month = (last.replace(day=1) + dt.timedelta(days=31)).replace(day=1)
        return int((next_month + dt.timedelta(days=last.day - 1)).timestamp())
    for days in (1, 7):
        if np.mean(np.abs(gaps - days * DAY) <= HOUR) > 0.5:
            return int((last + dt.timedelta(days=days)).timestamp())
    steps, counts = np.unique(gaps, return_counts=True)
    return int(start[-1] + steps[counts.argmax()]) if counts.max() > max(2, 0.9 * len(gaps)) else FOREVER
