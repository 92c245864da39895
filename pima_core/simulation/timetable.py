"""The day-ahead schedule as any interval sees it: who is on, for how long it has been, and when that changes."""

from functools import cached_property

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.grid.fleet import LONG
from pima_core.intervals import Interval
from pima_core.simulation.markets import Markets
from pima_core.simulation.rolling import Schedule


class Timetable:
    """Arrays are (generators,). Nothing is known across a gap between the schedule's hours."""

    def __init__(self, hourly: Markets, schedule: Schedule) -> None:
        self._markets, self._schedule, self._fleet = hourly, schedule, hourly.inputs.fleet
        self._number = {hour: number for number, hour in enumerate(hourly.inputs.intervals) if schedule.known[number]}

    def knows(self, interval: Interval) -> bool:
        return interval.whole_hour in self._number

    def on(self, interval: Interval) -> Bools:
        return np.asarray(self._schedule.on[self._number[interval.whole_hour]])

    def minutes_on(self, interval: Interval) -> Floats:
        """As the interval begins; negative for minutes off."""
        number = self._number[interval.whole_hour]
        hours, sign = self._hours_on[number], np.where(self._running[number], 1, -1)
        return np.asarray(
            sign * (60.0 * np.maximum(sign * hours, 0) + interval.minute) if interval.minute else 60.0 * hours
        )

    def minutes_to_next_on(self, interval: Interval) -> Floats:
        """From the interval's end; inf for never."""
        number, left = self._number[interval.whole_hour], 60 - interval.minute - interval.minutes
        return np.where(self._running[number] & (left > 0), 0.0, left + 60.0 * self._hours_to[0][number])

    def minutes_to_stop(self, interval: Interval) -> Floats:
        """From the interval's end until a unit that is on stops by choice; inf if it does not."""
        number = self._number[interval.whole_hour]
        left = 60 - interval.minute - interval.minutes + 60.0 * self._hours_to[1][number]
        return np.where(self._running[number], left, np.inf)

    def switching(self, interval: Interval) -> Floats:
        """$ of the starts and stops as the interval begins. A unit that must run pays for none."""
        number, fleet = self._number[interval.whole_hour], self._fleet
        if interval.minute:
            return np.zeros(len(fleet.ramp))
        on, was_on = self._running[number], self._hours_on[number] > 0
        dollars: Floats = np.where(on, fleet.startup_cost, fleet.shutdown_cost) * ((on != was_on) & ~fleet.must_run)
        return dollars

    @cached_property
    def _out(self) -> Bools:
        return np.array([self._markets.out(number) for number in range(len(self._schedule.on))])

    @cached_property
    def _running(self) -> Bools:
        """(hours, generators) with the farms, and without the units that are out."""
        is_farm = np.isin(np.arange(len(self._fleet.ramp)), self._markets.inputs.base.farm_rows)
        return np.asarray((self._schedule.on | is_farm) & ~self._out)

    @cached_property
    def _hours_on(self) -> np.ndarray:
        """(hours, generators) as each begins; negative for hours off. An unknown past is like the first hour."""
        hours, signs = np.zeros(self._running.shape, dtype=np.int32), np.where(self._running, 1, -1)
        for hour, number in self._number.items():
            if (before := self._number.get(hour.shifted(-1))) is not None:
                hours[number] = signs[before] * (np.maximum(signs[before] * hours[before], 0) + 1)
                continue
            stated = self._fleet.initial_hours * (number == 0 and hour.day == self._markets.inputs.study.day)
            hours[number] = np.where(stated == 0, LONG * signs[number], stated)
        return hours

    @cached_property
    def _hours_to(self) -> np.ndarray:
        """(2, hours, generators) from the end of each hour: until the unit is next on, and until it stops by choice."""
        to_on, to_stop = hours = np.full((2, *self._running.shape), np.inf, dtype=np.float32)
        for hour, number in reversed(self._number.items()):
            if (after := self._number.get(hour.shifted(1))) is not None:
                to_on[number] = np.where(self._running[after], 0, to_on[after] + 1)
                to_stop[number] = np.where(
                    self._running[after], to_stop[after] + 1, np.where(self._out[after], np.inf, 0)
                )
        return hours
