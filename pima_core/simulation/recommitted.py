"""A run's markets with one more unit committed, as `committed` would have made them from that schedule."""

from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.simulation.idle_units import Candidate, IdleUnits, UnitSchedule
from pima_core.simulation.simulator import State

Item = TypeVar("Item", bound=np.generic)


class Recommitted:
    def __init__(self, idle: IdleUnits, candidate: Candidate) -> None:
        self._idle, self._candidate, self.row = idle, candidate, candidate.row
        quick = idle.run.first_hour.quick_starts
        self.is_quick = quick is not None and self.row in quick.rows

    @cached_property
    def added(self) -> list[Interval]:
        """Those in which it is on and was not, which may go beyond the run's."""
        return [self._idle.intervals[place] for place in np.flatnonzero(self._candidate.added)]

    @cached_property
    def intervals(self) -> list[Interval]:
        """The run's, from the span's start to the end of the day on which the unit is back on its schedule.

        Ramps, batteries and quick starts carry its effects on after it has stopped.
        """
        idle = self._idle
        last = max(idle.span[-1], self.added[-1].shifted(1))
        later = (each for each in idle.intervals[idle.first :] if each <= last or each.day == last.day)
        return [each for each in later if each in idle.run.markets]

    @property
    def start_saved(self) -> float:
        """$ of a scheduled start right after the run's end, which the unit no longer needs."""
        idle, new = self._idle, self._candidate.new
        after = idle.place.get(self.intervals[-1].shifted(1))
        if after is None or not (self._candidate.added[after - 1] and self._candidate.old.on[after]):
            return 0.0
        stop = idle.fleet.shutdown_cost[self.row] * self.is_quick  # which a quick start pays as it starts
        return float(idle.fleet.startup_cost[self.row] + stop) * bool(new.on[after])

    @property
    def hours_owed(self) -> float:
        """Of its minimum time on, those after the run's end that the schedule did not have. They are not costed."""
        idle, new, last = self._idle, self._candidate.new, self._idle.place[self.intervals[-1]]
        starts = np.flatnonzero((self._candidate.added & ~new.was_on)[: last + 1])
        if not (len(starts) and new.on[starts[-1] : last + 1].all()):
            return 0.0
        left = 60 * idle.fleet.min_up[self.row] - (idle.begins[last] - idle.begins[starts[-1]] + idle.span[0].minutes)
        return max(float(min(left, self._candidate.old.to_start[last])), 0.0) / 60

    def switching(self, interval: Interval) -> float:
        """$ more of starts and stops as the interval begins, by the schedule."""
        place = self._idle.place[interval]
        return self._switching(self._candidate.new, place) - self._switching(self._candidate.old, place)

    def hour(self, interval: Interval) -> Hour:
        hour, place, row = self._idle.run.markets[interval], self._idle.place[interval], self.row
        table, new, ramps = hour.case.generators, self._candidate.new, hour.ramps and self._ramps(interval)
        if self.is_quick:
            quick = hour.quick_starts
            assert quick is not None
            at = int(quick.rows.searchsorted(row))
            scheduled, next_start = _with(quick.scheduled, at, new.on[place]), quick.next_start.copy()
            next_start[at] = min(next_start[at], new.to_start[place])
            return replace(hour, ramps=ramps, quick_starts=replace(quick, scheduled=scheduled, next_start=next_start))
        switching = np.zeros(len(table)) if hour.switching is None else hour.switching
        if hour.switching is None:  # the run counts no starts, so only the difference is known
            switching[row] = self.switching(interval)
        elif self._candidate.added[place] or new.was_on[place] != self._candidate.old.was_on[place]:
            switching = _with(switching, row, self._switching(new, place))
        case = replace(hour.case, generators=replace(table, in_service=_with(table.in_service, row, new.on[place])))
        return replace(hour, case=case, ramps=ramps, switching=switching)

    def state(self, state: State | None) -> State | None:
        """The run's state as the span begins, with a column for the unit's output if it had none."""
        ramps = self._idle.run.first_hour.ramps
        if state is None or ramps is None or self.row in ramps.rows:
            return state
        return state._replace(outputs=np.insert(state.outputs, ramps.rows.searchsorted(self.row), np.nan, axis=1))

    def _switching(self, schedule: UnitSchedule, place: int) -> float:
        fleet, row = self._idle.fleet, self.row
        if schedule.on[place] == schedule.was_on[place] or fleet.must_run[row] or not self._idle.available[place, row]:
            return 0.0
        return float((fleet.startup_cost if schedule.on[place] else fleet.shutdown_cost)[row])

    def _ramps(self, interval: Interval) -> Ramps:
        idle, row, old, new = self._idle, self.row, self._candidate.old, self._candidate.new
        hour, place, length = idle.run.markets[interval], idle.place[interval], interval.length
        ramps, table, ramp = hour.ramps, hour.case.generators, idle.fleet.ramp[row] * length
        assert ramps is not None
        at, rows = int(ramps.rows.searchsorted(row)), np.union1d(ramps.rows, [row])
        limits: Floats = np.array([ramps.previous, ramps.up, ramps.down, ramps.ceiling])
        if row not in ramps.rows:
            limits = np.insert(limits, at, [0.0, np.inf, np.inf, np.inf], axis=1)
        previous, up, down, ceiling = limits
        is_changed = self._candidate.added[place] or (new.on[place] and new.was_on[place] != old.was_on[place])
        if is_changed and not (self.is_quick and ramp < table.max_mw[row]):  # such a unit has its limits already
            if not new.was_on[place]:
                first = idle.fleet.first_mw(table.min_mw, table.max_mw, length)[row]
                previous[at], up[at], down[at] = 0.0, first, np.inf
            elif interval.shifted(-1) in idle.run.markets:
                previous[at], up[at], down[at] = table.min_mw[row], ramp, ramp
        if new.to_stop[place] != old.to_stop[place]:
            steps = new.to_stop[place] / interval.minutes
            last = idle.fleet.last_mw(table.min_mw, table.max_mw, length)[row]
            most = last if steps == 0 else last + ramp * steps if length < 1 and steps < np.inf else np.inf
            ceiling[at] = most if most < table.max_mw[row] else np.inf
        return Ramps(rows, previous, up, down, ceiling, ramps.price)


def _with(values: NDArray[Item], at: int, value: float) -> NDArray[Item]:
    changed = values.copy()
    changed[at] = value
    return changed
