"""The units that a run leaves idle in a span, and the schedule of each if it were committed for that span."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.grid.fleet import LONG, Fleet
from pima_core.intervals import HOUR, Interval
from pima_core.market.hour import Hour
from pima_core.market.varying import MOST_MW
from pima_core.results.answers import Answers

_DAY = 24 * HOUR


@dataclass(frozen=True, eq=False)
class UnitSchedule:
    """One unit's schedule. Arrays go by `IdleUnits.intervals`."""

    on: Bools
    was_on: Bools  # in the interval before
    to_stop: Floats  # minutes from each interval's end until it stops by choice; inf if it does not
    to_start: Floats  # likewise until it is next on


@dataclass(frozen=True, eq=False)
class Candidate:
    row: int
    old: UnitSchedule
    new: UnitSchedule

    @property
    def added(self) -> Bools:
        return self.new.on & ~self.old.on


class IdleUnits:
    """The run's schedule around a span. The day-ahead market gives the hours that real time lacks."""

    def __init__(self, run: Answers, span: Sequence[Interval]) -> None:
        self.run, self.span, hour = run, span, run.markets[span[0]]
        self.fleet = run.units.fleet if run.units else Fleet.of(hour.case.generators)
        self.has_ramps = hour.ramps is not None
        self.intervals = self._around_span()
        self.place = {interval: place for place, interval in enumerate(self.intervals)}
        self.begins = np.array([each.begins / 60 for each in self.intervals])  # minutes
        self.first, self.last = self.place[span[0]], self.place[span[-1]]
        self.on, self.available = np.zeros((2, len(self.intervals), len(self.fleet.ramp)), dtype=bool)
        for place, interval in enumerate(self.intervals):
            own = run.markets[interval] if interval in run.markets else run.day_ahead.markets[interval.whole_hour]
            self.on[place], self.available[place] = own.committed, self._available(own)

    def candidate(self, row: int) -> Candidate | None:
        """None if it cannot be on in any more of the span than it is."""
        if self.on[self.first : self.last + 1, row].all() or not self.available[:, row].any():
            return None
        was_on, since = self._state_before(row)
        on = self._committed(row, was_on, since)
        if (on == self.on[:, row]).all():
            return None
        return Candidate(row, self._schedule(row, self.on[:, row], was_on), self._schedule(row, on, was_on))

    def why_not(self, row: int) -> str:
        """For a unit that is no candidate."""
        hour, places = self.run.markets[self.span[0]], [self.place[each] for each in self.span]
        if row in hour.farm_rows:
            return "it is a farm"
        if self.on[places, row].all():
            return "it is committed throughout the span already"
        if any(row in self.run.markets[each].fast_start_rows for each in self.span):
            return "the market's fast_start already starts it whenever that pays"
        if not (self.available & ~self.on)[places, row].any():
            return "it is out or retired, or it is no unit that can be committed"
        return "its start_minutes or its minimum time off keep it off until the span's end"

    def _around_span(self) -> list[Interval]:
        """As far to either side as minimum times can matter, and a day more."""
        run, first = self.run, self.span[0]
        reach = HOUR * int((self.fleet.min_up + self.fleet.min_down).max()) + _DAY
        hours = run.day_ahead.intervals if run.days else []
        steps = (
            replace(hour, minutes=first.minutes).shifted(nth) for hour in hours for nth in range(60 // first.minutes)
        )
        earliest, latest = first.begins - reach, self.span[-1].begins + reach
        return sorted(each for each in {*run.intervals, *steps} if earliest <= each.begins <= latest)

    def _available(self, hour: Hour) -> Bools:
        table = hour.case.generators
        available: Bools = (table.max_mw > 0) & (table.max_mw < MOST_MW) & (table.min_mw >= 0) & ~table.costs.is_faulty
        available &= hour.case.buses.in_service[table.bus] & (self.run.units.in_service if self.run.units else True)
        available[[*hour.farm_rows, *hour.fast_start_rows]] = False
        if quick := hour.quick_starts:
            available[quick.rows] &= table.in_service[quick.rows]
        return available

    def _state_before(self, row: int) -> tuple[bool, float]:
        """Whether it is on just before the span, and the minute since which it has been so."""
        hour, now, past = self.run.markets[self.span[0]], self.begins[self.first], self.on[: self.first, row]
        if (quick := hour.quick_starts) and row in quick.rows:
            minutes = float(quick.minutes_on[bisect_left(quick.rows, row)])
            return minutes > 0, now - abs(minutes)
        was_on = bool(self.on[max(self.first - 1, 0), row])
        if len(other := np.flatnonzero(past != was_on)):
            return was_on, float(self.begins[other[-1]] + self.span[0].minutes)
        # A run does not say whether it begins on its study's first day, so only a stated time off is believed.
        stated = int(self.fleet.initial_hours[row]) if self.intervals[0].hour == 0 and not was_on else 0
        return was_on, float(self.begins[0] - 60 * (-stated if stated < 0 else LONG))

    def _committed(self, row: int, is_on: bool, since: float) -> Bools:
        """On as soon as it can be. It stays on after the span while its minimum times or its ramp require."""
        fleet, old, wanted = self.fleet, self.on[:, row], set(self.span)
        delay = 0.0 if fleet.start_minutes is None else float(np.nan_to_num(fleet.start_minutes[row]))
        min_up, min_down, step = 60 * fleet.min_up[row], 60 * fleet.min_down[row], self.span[0].minutes
        on, next_on, needed_until = old.copy(), _next(np.where(old, self.begins, np.inf)), -math.inf
        for place in range(self.first, len(old)):
            now, is_wanted = self.begins[place], self.intervals[place] in wanted
            if not old[place] and self.available[place, row]:
                if not is_on:
                    on[place] = is_wanted and now >= max(self.begins[self.first] + delay, since + min_down)
                elif is_wanted or needed_until > -math.inf:
                    on[place] = is_wanted or now < max(since + min_up, needed_until) or next_on[place] < now + min_down
                if on[place] and is_wanted:
                    needed_until = now + step * (1 + self._steps_down(row, self.intervals[place]))
            if on[place] != is_on:
                is_on, since = bool(on[place]), now
            if not is_on:
                needed_until = -math.inf
        return on

    def _steps_down(self, row: int, interval: Interval) -> int:
        """The intervals that it needs to come down from full output to where it may stop."""
        table, ramp = self.run.markets[self.span[0]].case.generators, self.fleet.ramp[row] * interval.length
        above = (table.max_mw[row] - self.fleet.last_mw(table.min_mw, table.max_mw, interval.length)[row]).item()
        return max(math.ceil(above / ramp), 1) if self.has_ramps and above > 0 and ramp > 0 else 0

    def _schedule(self, row: int, on: Bools, was_on: bool) -> UnitSchedule:
        ends, before = self.begins + self.span[0].minutes, np.append(on[:1], on[:-1])
        before[self.first] = was_on
        off, stop = (_next(np.where(each, self.begins, np.inf)) for each in (~on, ~on & self.available[:, row]))
        to_start = _next(np.where(on, self.begins, np.inf)) - ends
        return UnitSchedule(on, before, np.where(on & (stop == off), stop - ends, np.inf), to_start)


def _next(minutes: Floats) -> Floats:
    """The least of those after each."""
    return np.append(np.minimum.accumulate(minutes[::-1])[::-1][1:], np.inf)
