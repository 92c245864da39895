"""Local clocks and their changes. Times are whole seconds since 1970, on the wall clock or in UTC."""

import datetime as dt
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from pima_core.arrays import Bools, Ints
from pima_core.errors import InputError

HOUR = 3600
DAY = 24 * HOUR
_QUARTER = 900  # every clock change falls on a quarter of an hour
_EPOCH = dt.datetime(1970, 1, 1)


def zone_of(name: str | ZoneInfo) -> ZoneInfo:
    try:
        return name if isinstance(name, ZoneInfo) else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError("", f'"{name}" is not a time zone such as "America/New_York"') from None


def day_hours(day: dt.date, timezone: str | ZoneInfo) -> list[dt.datetime]:
    """When each of a local day's 23, 24 or 25 hours starts."""
    zone = zone_of(timezone)
    start, stop = (int(dt.datetime.combine(day + dt.timedelta(days), dt.time(), zone).timestamp()) for days in (0, 1))
    return [dt.datetime.fromtimestamp(second, zone) for second in range(start, stop, HOUR)]


def midnight(day: dt.date) -> int:
    """A date's start on the wall clock."""
    return (day - _EPOCH.date()).days * DAY


def readings(wall: Ints, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """Each wall time in UTC, by the offset before a clock change and by the one after.

    They are equal on an ordinary day. The second is later for a time that comes twice, and earlier for one that
    the clock skips.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return (wall - int(fixed.total_seconds()),) * 2
    quarters, quarter_of = np.unique(wall // _QUARTER, return_inverse=True)
    before, after = np.array([_offsets(quarter, zone) for quarter in quarters.tolist()], int).reshape(-1, 2).T
    return wall - before[quarter_of], wall - after[quarter_of]


@lru_cache(maxsize=16_384)  # a year of hours, which a study's files have in common
def _offsets(quarter: int, zone: dt.tzinfo) -> tuple[float, ...]:
    time = _EPOCH + dt.timedelta(seconds=quarter * _QUARTER)
    return tuple((zone.utcoffset(time.replace(fold=fold)) or dt.timedelta()).total_seconds() for fold in (0, 1))


def on_the_wall(utc: Ints, zone: dt.tzinfo) -> Ints:
    """What the zone's clock shows at each time."""
    quarters, quarter_of = np.unique(utc // _QUARTER, return_inverse=True)
    times = [dt.datetime.fromtimestamp(quarter * _QUARTER, zone) for quarter in quarters.tolist()]
    offsets = np.array([(time.utcoffset() or dt.timedelta()).total_seconds() for time in times], int)
    return np.asarray(utc + offsets[quarter_of])


def place_in_time(first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
    """Settle the two `readings` of one series' stamps, which are in the file's order.

    Returns the stamps to use, their times, and the times that were filled in. Files that give every day 24 hours
    lose the hour that the clock skips, and their one hour at the autumn change serves twice.
    """
    order = np.arange(len(first))
    if len(first) and first[0] > first[-1] + HOUR:  # newest first
        order = order[::-1]
    times, repeated = first.copy(), order[(second > first)[order]]
    changes = np.flatnonzero(np.abs(np.diff(first[repeated])) > DAY) + 1
    copied = [order[:0]]
    for stamps in np.split(repeated, changes) if len(repeated) else []:
        again = stamps[_second_time_round(first[stamps])]
        times[again] = second[again]
        if not len(again) and first.max() > second[stamps].max():
            copied.append(stamps)
    kept, copies = order[(second >= first)[order]], np.concatenate(copied)
    return np.concatenate([kept, copies]), np.concatenate([times[kept], second[copies]]), second[copies]


def _second_time_round(times: Ints) -> Bools:
    """Which stamps of a repeated hour come after the change: those after a step back, or else the repeats."""
    steps = np.diff(times, prepend=times[0] - 1)
    return np.logical_or.accumulate(steps < 0) if (steps < 0).any() else np.equal(steps, 0)
