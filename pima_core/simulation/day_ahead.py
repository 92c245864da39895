"""Clearing the day-ahead market: each day's dispatch at the forecast, with its commitment fixed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats
from pima_core.intervals import Interval, by_day
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.market.result import Result
from pima_core.market.storage_bids import Scheduled, planned
from pima_core.optimization.joint_dispatch import JointDispatch
from pima_core.progress import Progress
from pima_core.remembered import OnDemand
from pima_core.results.day_ahead import DayAhead, day_table
from pima_core.simulation.simulator import Simulator


@dataclass(frozen=True, eq=False)
class ClearedAhead:
    answers: DayAhead
    batteries: Mapping[Interval, Batteries]  # by the intervals of real time, with their bids and plans
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class DayAheadMarket:
    hours: Mapping[Interval, Hour]  # committed, and without ramps or batteries
    batteries: Callable[[Interval], Batteries | None]  # as stated, with the hour's inflow
    ramps: Mapping[Interval, Ramps] = field(default_factory=dict)
    look_ahead: int = 0  # hours after each day that inform it
    step: int = 60  # minutes of an interval of real time

    def clear(self, name: str, progress: Progress) -> ClearedAhead:
        """Day after day, each from the outputs and charges that the one before ends with."""
        intervals, days, simulator = list(self.hours), by_day(self.hours), Simulator()
        alone = OnDemand(intervals, lambda key: simulator.clear(self.hours[key], self.hours[key].expected[None]))
        rolling, tables, first = _Rolling(self), dict[date | None, pa.Table](), 0
        for day, own in days.items():
            progress("Clearing the day-ahead market", len(tables), len(days) if len(days) > 1 else None)
            first += len(own)
            ahead = intervals[first : first + self.look_ahead] if self.ramps or self.batteries(own[0]) else []
            seen = own + [each for place, each in enumerate(ahead) if each == own[-1].shifted(place + 1)]
            tables[day] = day_table(own, rolling.day({each: alone[each] for each in seen}, len(own)))
        markets = OnDemand(intervals, lambda key: replace(self.hours[key], batteries=rolling.hourly.get(key)))
        unsolved = ", ".join(str(day or "the case") for day in rolling.unsolved[:5])
        cause = "no day-ahead dispatch keeps all its limits, so its hours are cleared one by one, with idle batteries"
        return ClearedAhead(
            DayAhead(name, markets, tables), rolling.by_step, (f"{unsolved}: {cause}",) * bool(unsolved)
        )


class _Rolling:
    """What the days so far have left."""

    def __init__(self, market: DayAheadMarket) -> None:
        self._market, self.unsolved = market, list[date | None]()
        self._output: Floats | None = None
        self._charge: Floats | None = None
        self.hourly, self.by_step = dict[Interval, Batteries](), dict[Interval, Batteries]()

    def day(self, alone: Mapping[Interval, Result], count: int) -> list[Result]:
        """The answers of the first `count` hours, from each hour's own optimum. The others only inform those."""
        market, intervals, results = self._market, list(alone), list(alone.values())
        stores = [each for interval in intervals if (each := market.batteries(interval))]
        if stores and self._charge is not None:
            stores[0] = replace(stores[0], charge=self._charge)
        if not (stores or market.ramps):
            return results[:count]
        ramps = [market.ramps[interval] for interval in intervals] if market.ramps else []
        if self._output is None:
            self._output = np.zeros(len(results[0].hour.case.generators))
            for first in ramps[:1]:
                self._output[first.rows] = first.previous
        joint = JointDispatch(results, ramps, self._output, stores)
        is_needed = bool(stores) or joint.ramp_charges().any()
        if is_needed and joint.solve():
            bidding = self._plan(intervals, stores, _scheduled(joint, stores[0]), count) if stores else [None] * count
            by_hour = zip(joint.hours, bidding, joint.battery_output, joint.ramp_charges().tolist(), strict=False)
            results = [
                each.result(replace(each.hour, batteries=own), mw, dollars) for each, own, mw, dollars in by_hour
            ]
        elif is_needed:
            self.unsolved.append(intervals[0].day)
            results = self._with_idle_batteries(intervals, results, stores, count) if stores else results
        self._output = np.nan_to_num(results[count - 1].dispatch()[0])
        return results[:count]

    def _plan(
        self, hours: Sequence[Interval], stores: Sequence[Batteries], schedule: Scheduled, count: int
    ) -> list[Batteries]:
        step, own = self._market.step, planned(stores, schedule)
        self.hourly |= zip(hours[:count], own, strict=False)
        self._charge = own[count - 1].charge_after(own[count - 1].charge, schedule.output[count - 1])
        if (steps := 60 // step) > 1:
            short = [replace(each, length=1 / steps) for each in stores for _ in range(steps)]
            own = planned(short, Scheduled(*(each.repeat(steps, axis=0) for each in schedule)))
        intervals = (replace(hour, minutes=step).shifted(nth) for hour in hours[:count] for nth in range(steps))
        self.by_step |= zip(intervals, own, strict=False)
        return [self.hourly[hour] for hour in hours[:count]]

    def _with_idle_batteries(
        self, hours: Sequence[Interval], alone: Sequence[Result], stores: Sequence[Batteries], count: int
    ) -> list[Result]:
        prices = np.nan_to_num([each.lmp(stores[0].bus)[0] for each in alone])
        bidding, simulator = self._plan(hours, stores, Scheduled(0 * prices, prices), count), Simulator()
        markets = [replace(each.hour, batteries=own) for each, own in zip(alone, bidding, strict=False)]
        return [simulator.clear(hour, hour.expected[None]) for hour in markets]


def _scheduled(joint: JointDispatch, batteries: Batteries) -> Scheduled:
    in_reserve = replace(joint.hours[0].hour, batteries=batteries).batteries_in_reserve
    prices = (hour.prices_at(batteries.bus) for hour in joint.hours)
    return Scheduled(joint.battery_output, np.array([lmp - reserves @ in_reserve for lmp, reserves in prices]))
