"""Reading runs a day at a time, and adding up each scenario's days."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.intervals import Interval, by_day
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.results.batches import Days
from pima_core.results.by_day import read_days

Ids = NDArray[np.object_]
_SHORTEST_DAY = 23  # hours
_DAY_LEFT_OUT = re.compile(r"\d{4}-\d\d-\d\d is left out: ")


def scenario_count(run: Answers, intervals: Sequence[Interval]) -> int:
    """In the interval that has most."""
    return max(map(run.about.counts.__getitem__, intervals))


def paired_days(
    runs: Sequence[Answers], intervals: Sequence[Sequence[Interval]], progress: Progress = silent
) -> Iterator[list[Days]]:
    """`read_days`, with its progress."""
    done, total = 0, min(map(scenario_count, runs, intervals)) * len(by_day(intervals[0]))
    for days in read_days(runs, intervals):
        progress("Reading scenarios", done, total)
        yield days
        done += len(days[0])


def period_of(intervals: Sequence[Interval]) -> str:
    """For the end of a sentence: "an hour", "a day", "in 6 hours" or "in 31 days"."""
    days, hours = len(by_day(intervals)), hours_in(intervals)
    if are_whole_days(intervals):
        return "a day" if days == 1 else f"in {days} days"
    if hours < 1 or not (4 * hours).is_integer():
        return f"in {60 * hours:,.0f} minutes"
    return "an hour" if hours == 1 else f"in {hours:,g} hours"


def hours_in(intervals: Sequence[Interval]) -> float:
    return sum(interval.minutes for interval in intervals) / 60


def are_whole_days(intervals: Sequence[Interval]) -> bool:
    return all(hours_in(own) >= _SHORTEST_DAY for own in by_day(intervals).values())


def has_gaps(intervals: Sequence[Interval]) -> bool:
    return intervals[0].shifted(len(intervals) - 1) != intervals[-1]


def inherited_warnings(run: Answers) -> list[str]:
    """Those of a run that hold for whatever sums it up: its inputs are made up, or it lacks days without a schedule."""
    return [*run.about.made_up, *filter(_DAY_LEFT_OUT.match, run.about.warnings)]


class SpanSums:
    """Each scenario's figures, summed over a number of days. A scenario that misses a day never gets a sum.

    For one day nothing is kept, so memory does not grow with the scenarios.
    """

    def __init__(self, days: int, combine: np.ufunc = np.add) -> None:
        """With `np.maximum` to `combine` them, it keeps the greatest of figures that are never negative."""
        self._days, self._combine, self._place = days, combine, dict[str, int]()
        self._sums, self._seen = np.zeros((0, 0)), np.zeros(0, dtype=np.int64)

    def add(self, ids: Ids, figures: Floats) -> tuple[Ids, Floats]:
        """Takes one day's (scenarios, figures). Returns the scenarios that now have every day, and their sums."""
        if self._days == 1:
            return ids, figures
        places = self._places(ids)
        if (lacking := len(self._place) - len(self._seen)) > 0:
            more = max(lacking, len(self._seen))
            self._sums = np.vstack([self._sums.reshape(-1, figures.shape[1]), np.zeros((more, figures.shape[1]))])
            self._seen = np.pad(self._seen, (0, more))
        self._sums[places] = self._combine(self._sums[places], figures)
        self._seen[places] += 1
        whole = self._seen[places] == self._days
        return ids[whole], self._sums[places[whole]]

    def of(self, ids: Ids, figures: Floats) -> Floats:
        """The sums of scenarios that were added, NaN where a day is missing. For one day, they are its `figures`."""
        if self._days == 1:
            return figures
        places = self._places(ids)
        return np.where(self._seen[places, None] == self._days, self._sums[places], np.nan)

    def so_far(self, ids: Ids, figures: Floats) -> Floats:
        """As `of`, over the days that have been added."""
        return figures if self._days == 1 else self._sums[self._places(ids)]

    def _places(self, ids: Ids) -> Ints:
        return np.array([self._place.setdefault(name, len(self._place)) for name in ids], dtype=np.int64)
