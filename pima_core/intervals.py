"""Time. A study is a run of intervals on a market's clock, and a case is one interval that has no clock."""

import datetime as dt
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from zoneinfo import ZoneInfo

from pima_core.errors import InputError

HOUR = 3600  # seconds
MOST_DAYS = 3660
ONE_DAY = dt.timedelta(days=1)


@dataclass(frozen=True, order=True)
class Interval:
    """Its start is kept in UTC, because Python takes the two 01:00s of an autumn night for the same time."""

    begins: int  # seconds since 1970
    minutes: int = 60
    zone: str = ""  # such as America/New_York; "" for a case

    @property
    def length(self) -> float:
        """In hours: what turns MW into MWh, and $/h into $."""
        return self.minutes / 60

    @cached_property
    def start(self) -> dt.datetime | None:
        """On the market's clock."""
        return dt.datetime.fromtimestamp(self.begins, ZoneInfo(self.zone)) if self.zone else None

    @cached_property
    def day(self) -> dt.date | None:
        return self.start.date() if self.start else None

    @cached_property
    def hour(self) -> int | None:
        """Whole hours since local midnight, so up to 24 on the day when clocks go back."""
        return (self.begins - midnight(self.day, self.zone)) // HOUR if self.day else None

    @property
    def minute(self) -> int:
        """Since the start of its hour."""
        return (self.begins - midnight(self.day, self.zone)) % HOUR // 60 if self.day else 0

    @property
    def whole_hour(self) -> "Interval":
        """The hour of the day-ahead market that it lies in."""
        return self if self.minutes == 60 else Interval(self.begins - 60 * self.minute, 60, self.zone)

    def shifted(self, steps: int) -> "Interval":
        """The interval so many after this one."""
        return Interval(self.begins + 60 * self.minutes * steps, self.minutes, self.zone)

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M %Z}" if self.start else "the case's hour"


CASE = Interval(0)


@lru_cache(maxsize=1024)
def midnight(day: dt.date, zone: str) -> int:
    """When a local day begins, in seconds since 1970."""
    return int(dt.datetime.combine(day, dt.time(), ZoneInfo(zone)).timestamp())


def intervals_of(day: dt.date, zone: str, minutes: int = 60) -> list[Interval]:
    """A local day has 23, 24 or 25 hours."""
    seconds = range(midnight(day, zone), midnight(day + ONE_DAY, zone), 60 * minutes)
    return [Interval(begins, minutes, zone) for begins in seconds]


def by_day(intervals: Iterable[Interval]) -> dict[dt.date | None, list[Interval]]:
    """From intervals in order. A case's day is None."""
    return {day: list(own) for day, own in groupby(intervals, lambda interval: interval.day)}


def place_in(intervals: Sequence[Interval], interval: Interval) -> str:
    """For messages: `hour 17` or `17:05`, with its day if the intervals have several."""
    place = f"hour {interval.hour}" if interval.minutes == 60 else f"{interval.start:%H:%M}"
    return place + ("" if intervals[0].day == intervals[-1].day else f" of {interval.day}")


def go_by_time(intervals: Sequence[Interval]) -> bool:
    """Whether `hour` cannot tell them apart: they are of several days, or shorter than an hour."""
    return intervals[0].day != intervals[-1].day or intervals[0].minutes < 60


def worth_keeping(interval: Interval) -> int:
    """How many markets of such intervals stay in memory once they are made: well over a day's."""
    return max(64, 27 * 60 // interval.minutes)


def days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + number * ONE_DAY for number in range((last - first).days + 1)]


Days = str | dt.date | Iterable[str | dt.date]
Hours = str | int | Iterable[int]


def parse_days(days: Days) -> tuple[dt.date, ...]:
    """The days in `2018-07-01..2018-07-31,2018-08-15`, or in a list of such texts or dates; sorted."""
    found: set[dt.date] = set()
    for item in days.split(",") if isinstance(days, str) else [days] if isinstance(days, dt.date) else days:
        text = f"{item:%Y-%m-%d}" if isinstance(item, dt.date) else str(item)
        try:
            ends = [dt.date.fromisoformat(end.strip()) for end in text.split("..", 1)]
        except ValueError:
            raise InputError("", f'"{text}" is not a day or a range such as 2018-07-01..2018-07-31', "days") from None
        if ends[-1] < ends[0]:
            raise InputError("", f'"{text}" ends before it starts', "days")
        if max((ends[-1] - ends[0]).days + 1, len(found)) > MOST_DAYS:
            raise InputError("", f"they are more than the limit of {MOST_DAYS:,}", "days")
        found.update(days_from(ends[0], ends[-1]))
    return tuple(sorted(found))


def parse_hours(hours: Hours) -> tuple[int, ...]:
    """The hours in `7,16-18`, or in a list; sorted."""
    if not isinstance(hours, str):
        return tuple(sorted(set(hours))) if isinstance(hours, Iterable) else (hours,)
    found: set[int] = set()
    for item in hours.split(","):
        ends = [end.strip() for end in item.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and len(end) <= 2 for end in ends) or int(ends[0]) > int(ends[-1]):
            raise InputError("", f'"{item}" is not an hour or a range such as 16-18', "hours")
        found.update(range(int(ends[0]), int(ends[-1]) + 1))
    return tuple(sorted(found))


def days_in_words(days: Iterable[dt.date]) -> str:
    """As `parse_days` takes them."""
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda each: each[1].toordinal() - each[0])]
    return ",".join(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def paired(ours: Sequence[Interval], theirs: Sequence[Interval]) -> dict[Interval, Interval]:
    """Each of our intervals that has a partner among theirs. Two single days pair by hour, whatever their dates."""
    single_days = all(each[0].day == each[-1].day for each in (ours, theirs))

    def key(interval: Interval) -> Hashable:
        return interval.minutes, (interval.hour, interval.minute) if single_days else interval.begins

    partner = {key(each): each for each in theirs}
    return {each: partner[key(each)] for each in ours if key(each) in partner}


def chosen_intervals(
    intervals: Iterable[Interval], days: Iterable[dt.date | None] | None, hours: Iterable[int] | None
) -> list[Interval]:
    """Those in these hours of these days. None stands for all."""
    days, hours = None if days is None else set(days), None if hours is None else set(hours)
    return [each for each in intervals if (days is None or each.day in days) and (hours is None or each.hour in hours)]
