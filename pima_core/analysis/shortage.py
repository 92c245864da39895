"""The chance that a scenario is short of reserve or sheds load at any time in a span: when, by how much, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pima_core.analysis.circumstances import Circumstances
from pima_core.analysis.events import beyond_rounding, in_trouble, lacking_mw
from pima_core.analysis.over_days import SpanSums, inherited_warnings, paired_days, scenario_count
from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.instants import time_column
from pima_core.intervals import Interval, by_day
from pima_core.market.result import Result
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.results.batches import Days
from pima_core.risk.estimates import estimate_share
from pima_core.wording import counted

TABLES = ("events", "times", "conditions", "failures")
RESERVE = "reserve:"  # before a product's name, for the event of being short of it
_EVENTS = ("either", "shortage", "shed", "no_dispatch")
_EITHER, _NO_DISPATCH = _EVENTS.index("either"), _EVENTS.index("no_dispatch")


@dataclass(frozen=True, eq=False)
class Shortage:
    intervals: tuple[Interval, ...]
    scenarios: int
    tables: dict[str, pa.Table]  # by the names in TABLES
    warnings: tuple[str, ...]

    def table(self, name: str) -> pa.Table:
        if name not in TABLES:
            raise InputError("table", f'"{name}" is not one of {", ".join(TABLES)}')
        return self.tables[name]


def shortage_of(run: Answers, intervals: Sequence[Interval], progress: Progress = silent) -> Shortage:
    tally = _Tally(run, intervals)
    for (days,) in paired_days([run], [intervals], progress):
        tally.add(days)
    if not tally.scenarios:
        raise InputError(run.name, "no scenario has all of these hours: choose some with --days or --hours")
    found = tally.events(), tally.times(), tally.circumstances.conditions(), tally.circumstances.failures()
    tables = dict(zip(TABLES, found, strict=True))
    return Shortage(tuple(intervals), tally.scenarios, tables, tuple(_warnings(run, intervals, tally)))


class _Tally:
    """Arrays are (events,) unless stated. Over several days, a few numbers are kept for each scenario."""

    def __init__(self, run: Answers, intervals: Sequence[Interval]) -> None:
        self.intervals, self.place = intervals, {interval: place for place, interval in enumerate(intervals)}
        self.reserves = run.first_hour.rules.reserves
        self.names = [*_EVENTS, *(RESERVE + each.name for each in self.reserves)]
        days = len(by_day(intervals))
        self.sums, self.peaks, self.circumstances = SpanSums(days), SpanSums(days, np.maximum), Circumstances(run)
        self.scenarios = 0
        self.hits, self.possible, self.hours, self.mwh, self.mw, self.most_mwh, self.most_mw = np.zeros(
            (7, len(self.names))
        )
        self.worst: list[str | None] = [None] * len(self.names)
        self.first, self.during, self.seen = np.zeros((3, len(intervals)), dtype=np.int64)  # scenarios

    def add(self, days: Days) -> None:
        start, length = self.place[next(iter(days.results))], self.intervals[0].length
        mw = np.array([_mw(result) for result in days.results.values()])  # (intervals, scenarios, events)
        happens = mw > 0
        happens[..., _EITHER] = [in_trouble(result) for result in days.results.values()]
        happens[..., _NO_DISPATCH] = [~result.feasible for result in days.results.values()]
        either, today = happens[..., _EITHER], slice(start, start + len(mw))
        self.during[today] += either.sum(axis=1)
        self.seen[today] += len(days)

        # Intervals left as the first event begins: the greatest over the days is the first of all.
        left = np.where(either.any(axis=0), len(self.intervals) - start - either.argmax(axis=0), 0)
        figures = np.column_stack([mw.max(axis=0), left])
        ids, peaks = self.peaks.add(days.ids, figures)
        ever = self.peaks.so_far(days.ids, figures)[:, -1]
        self.circumstances.add(days, np.where((left > 0) & (left == ever), either.argmax(axis=0), -1), ever == 0)
        _, sums = self.sums.add(days.ids, length * np.hstack([happens.sum(axis=0), mw.sum(axis=0)]))
        if len(ids):
            self._count(ids.tolist(), sums, peaks)

    def _count(self, ids: list[str], sums: Floats, peaks: Floats) -> None:
        """Scenarios that have reached the span's end."""
        (hours, mwh), mw, left = np.split(sums, 2, axis=1), peaks[:, :-1], peaks[:, -1].astype(np.int64)
        self.scenarios += len(ids)
        self.hits += (hours > 0).sum(axis=0)
        self.possible += (hours + hours[:, [_NO_DISPATCH]] > 0).sum(axis=0)
        self.hours += hours.sum(axis=0)
        self.mwh += mwh.sum(axis=0)
        self.mw += mw.sum(axis=0)
        for event in np.flatnonzero(mwh.max(axis=0) > self.most_mwh):
            self.worst[event] = ids[mwh[:, event].argmax()]
        self.most_mwh, self.most_mw = np.maximum([self.most_mwh, self.most_mw], [mwh.max(axis=0), mw.max(axis=0)])
        np.add.at(self.first, len(self.intervals) - left[left > 0], 1)

    def events(self) -> pa.Table:
        """A scenario without a dispatch may have had any event, so it counts in the upper end of each interval."""
        chance, hits = estimate_share(self.hits, self.scenarios), np.where(self.hits > 0, self.hits, np.nan)
        return pa.table(
            {
                "event": self.names,
                "scenarios": self.hits.astype(np.int64),
                **chance.columns("chance"),
                "chance_high": estimate_share(self.possible, self.scenarios).high,
                "expected_mwh": self.mwh / self.scenarios,
                "mean_hours": self.hours / hits,
                "mean_mw": self.mw / hits,
                "max_mw": self.most_mw,
                "mean_mwh": self.mwh / hits,
                "max_mwh": self.most_mwh,
                "worst": pa.array(self.worst, pa.string()),
            }
        )

    def times(self) -> pa.Table:
        """Of the event "either"."""
        labels = {"time": time_column(self.intervals)} if self.intervals[0].start else {}
        by_then = estimate_share(self.first.cumsum(), self.scenarios).columns("by_then")
        return pa.table(labels | {"first": self.first, "chance": self.during / self.seen} | by_then)


def _mw(result: Result) -> Floats:
    """(scenarios, events)."""
    own = [lacking_mw(result), result.shortage_mw, result.shed_mw, np.zeros(len(result))]
    return beyond_rounding(np.column_stack([*own, result.shortages()] if result.hour.rules.reserves else own))


def _warnings(run: Answers, intervals: Sequence[Interval], tally: _Tally) -> Iterator[str]:
    yield from inherited_warnings(run)
    if run.about.independent_hours and tally.scenarios > 1 and len({each.whole_hour for each in intervals}) > 1:
        yield (
            "the run's hours were drawn independently, so the chance of an event at some time is too high, and "
            "events are too short: clear it with --hour-correlation 0.8"
        )
    if unsolved := int(tally.hits[_NO_DISPATCH]):
        yield (
            f"some interval has no dispatch in {counted(unsolved, 'scenario')}. That counts as short or shedding, "
            "and in the upper end of each other chance, but adds no MW"
        )
    if left_out := scenario_count(run, intervals) - tally.scenarios:
        yield f"left out {counted(left_out, 'scenario')} in which some interval is missing"
    if down := [
        each.name for each, hits in zip(tally.reserves, tally.hits[len(_EVENTS) :], strict=True) if each.down and hits
    ]:
        yield f"some shortages are of downward reserve ({', '.join(down)}), where the grid has too much power"
