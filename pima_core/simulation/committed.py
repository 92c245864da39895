"""A study's intervals under its schedule: their markets, their ramp limits, and the units that may start quickly."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InfeasibleError
from pima_core.formats.present_state import Present
from pima_core.grid.fleet import LONG, Fleet
from pima_core.intervals import Interval, worth_keeping
from pima_core.market.hour import Hour
from pima_core.market.quick_starts import QuickStarts
from pima_core.market.ramps import Ramps
from pima_core.market.varying import MOST_MW
from pima_core.optimization.commitment.ramps import hour_ramps
from pima_core.optimization.markets import with_loss_flows
from pima_core.remembered import OnDemand
from pima_core.simulation.markets import Markets
from pima_core.simulation.timetable import Timetable


class Committed:
    """The `chosen` intervals of one market, day ahead or in real time."""

    def __init__(
        self,
        markets: Markets,
        timetable: Timetable,
        chosen: Sequence[Interval],
        real_time: bool,
        present: Present | None = None,
    ) -> None:
        self.markets, self.timetable, self.chosen = markets, timetable, chosen
        self._real_time, self._present, self._is_chosen = real_time, present, set(chosen)
        self.number = {interval: number for number, interval in enumerate(markets.inputs.intervals)}
        known = [interval for interval in self.number if timetable.knows(interval)]
        self.kept = worth_keeping(chosen[0])
        self._paper = OnDemand(known, lambda key: markets.paper_hour(self.number[key], timetable.on(key)), self.kept)
        self.hours: Mapping[Interval, Hour] = OnDemand(chosen, self._hour, self.kept)

    def out(self, interval: Interval) -> Bools:
        return self.markets.out(self.number[interval])

    @cached_property
    def ramps(self) -> Mapping[Interval, Ramps]:
        """Empty if no limit can bind. Every interval lists the same units, so that a run has one set of columns."""
        if not self.markets.inputs.study.ramps or self.markets.merit_order:
            return {}
        own = OnDemand(self.chosen, self._ramps, self.kept)
        rows = np.array(sorted({row for each in own.values() for row in each.rows.tolist()}), dtype=np.int64)
        return OnDemand(self.chosen, lambda interval: _widened(own[interval], rows), self.kept) if len(rows) else {}

    @cached_property
    def quick_rows(self) -> Ints:
        """The units that may start within a scenario. Those of the market's `fast_start` follow its rule instead."""
        markets, inputs = self.markets, self.markets.inputs
        settings, fleet, table, market = (
            inputs.study.real_time,
            inputs.fleet,
            inputs.base.case.generators,
            inputs.market,
        )
        if not (self._real_time and settings.quick_starts) or markets.merit_order or fleet.start_minutes is None:
            return np.zeros(0, dtype=np.int64)
        quick = (fleet.start_minutes <= settings.quick_start_minutes) & ~fleet.must_run
        quick &= (table.min_mw >= 0) & (table.max_mw > 0) & (table.max_mw < MOST_MW)
        if market:
            quick &= ~(np.isin(table.fuel, market.fast_start_fuels) & (table.max_mw <= market.fast_start_max_mw))
        return np.intersect1d(np.flatnonzero(quick), inputs.base.unit_rows)

    def with_quick_starts(self, interval: Interval, hour: Hour) -> Hour:
        """The interval's hour, with those units in service and their status among its inputs."""
        rows, fleet, table = self.quick_rows, self.markets.inputs.fleet, hour.case.generators
        if not len(rows):
            return hour
        assert fleet.start_minutes is not None
        assert hour.switching is not None
        in_service, switching = table.in_service.copy(), hour.switching.copy()
        in_service[rows], switching[rows] = ~self.out(interval)[rows], 0.0
        scheduled, minutes_on = table.in_service[rows], self.timetable.minutes_on(interval)[rows]
        on = scheduled
        if (present := self._present) and interval == self.chosen[0]:
            runs, given = present.output[rows] > 0, ~np.isnan(present.output[rows])
            as_stated = np.where(runs, 60, -60) * np.maximum(np.nan_to_num(present.hours[rows], nan=LONG), 1 / 60)
            as_scheduled = (runs == (minutes_on > 0)) & np.isnan(present.hours[rows])
            minutes_on, on = np.where(given & ~as_scheduled, as_stated, minutes_on), scheduled | (runs & ~as_scheduled)
        quick = QuickStarts(
            rows=rows,
            scheduled=scheduled,
            status=1.0 * on + (on & (minutes_on < 0)),
            minutes_on=minutes_on,
            next_start=self.timetable.minutes_to_next_on(interval)[rows],
            cost=(fleet.startup_cost + fleet.shutdown_cost)[rows],
            delay=fleet.start_minutes[rows],
            min_up=60 * fleet.min_up[rows].astype(float),
            min_down=60 * fleet.min_down[rows].astype(float),
            minutes=interval.minutes,
        )
        case = replace(hour.case, generators=replace(table, in_service=in_service))
        return replace(hour, case=case, switching=switching, quick_starts=quick)

    def _hour(self, interval: Interval) -> Hour:
        hour, rules = self._paper[interval], self.markets.rules(self.number[interval])
        if not self.markets.merit_order:
            hour = replace(hour, switching=self.timetable.switching(interval) * ~self.out(interval))
        if rules is None:
            return hour
        if self._real_time and not all(each.real_time for each in rules.reserves):
            rules = replace(rules, reserves=tuple(each for each in rules.reserves if each.real_time))
        try:
            return with_loss_flows(hour.under(rules))
        except InfeasibleError:
            if self.chosen[0].day == self.chosen[-1].day:
                raise
            return hour.under(rules)  # without losses, so that one such interval does not cost the other days

    def _ramps(self, interval: Interval) -> Ramps:
        """The output before the first of consecutive intervals is unknown, unless the study or the user gives it."""
        before, after, hour, fleet = (
            interval.shifted(-1),
            interval.shifted(1),
            self._paper[interval],
            self._fleet(interval),
        )
        ramps = hour_ramps(
            fleet,
            self._paper[before] if before in self._is_chosen else None,
            hour,
            self._paper.get(after),
            np.zeros(len(fleet.ramp)),
            self.markets.inputs.study.penalties.ramp,
            self.out(after) if after in self._paper else None,
            interval.length,
        )
        if interval.minutes == 60 and not len(self.quick_rows):
            return ramps
        table, every, ramp = (
            hour.case.generators,
            _widened(ramps, np.arange(len(fleet.ramp))),
            fleet.ramp * interval.length,
        )
        limited = np.isin(every.rows, ramps.rows)
        if interval.minutes < 60:  # a unit needs several intervals to come down to where it may stop
            steps = self.timetable.minutes_to_stop(interval) / interval.minutes
            slow = np.intersect1d(np.flatnonzero((steps < np.inf) & (ramp < np.inf)), hour.unit_rows)
            ceiling = fleet.last_mw(table.min_mw, table.max_mw, interval.length)[slow] + ramp[slow] * steps[slow]
            slow, ceiling = slow[ceiling < table.max_mw[slow]], ceiling[ceiling < table.max_mw[slow]]
            every.ceiling[slow], limited[slow] = ceiling, True
        # A quick-start unit that the schedule has off, or starts, may be running in a scenario.
        quick = self.quick_rows[(ramp < table.max_mw)[self.quick_rows]]
        quick = quick[~table.in_service[quick] | (self.timetable.minutes_on(interval)[quick] < 0)]
        every.up[quick], every.down[quick], limited[quick] = ramp[quick], ramp[quick], True
        if self._present and interval == self.chosen[0]:
            every.previous[quick] = np.nan_to_num(self._present.output[quick])
        previous, up, down, ceiling = np.array([every.previous, every.up, every.down, every.ceiling])[:, limited]
        return Ramps(every.rows[limited], previous, up, down, ceiling, every.price)

    def _fleet(self, interval: Interval) -> Fleet:
        """With what is known of the units just before an interval."""
        inputs, before, present = self.markets.inputs, interval.shifted(-1), self._present
        fleet = inputs.fleet
        if before in self._paper:
            fleet = replace(fleet.without_state(), initial_hours=np.where(self._paper[before].committed, 1, -1))
        elif interval.day != inputs.study.day:
            fleet = fleet.without_state()
        if present is None or interval != self.chosen[0]:
            return fleet
        given, is_off = (
            ~np.isnan(present.output),
            (present.output == 0) & (self._paper[interval].case.generators.min_mw > 0),
        )
        output: Floats = np.where(given, np.where(is_off, np.nan, present.output), fleet.initial_mw)
        return replace(
            fleet, initial_hours=np.where(given, np.where(is_off, -1, 1), fleet.initial_hours), initial_mw=output
        )


def _widened(ramps: Ramps, rows: Ints) -> Ramps:
    """The same limits, listing all of `rows`."""
    columns = np.tile([[0.0], [np.inf], [np.inf], [np.inf]], len(rows))
    columns[:, np.searchsorted(rows, ramps.rows)] = ramps.previous, ramps.up, ramps.down, ramps.ceiling
    previous, up, down, ceiling = columns
    return Ramps(rows, previous, up, down, ceiling, ramps.price)
