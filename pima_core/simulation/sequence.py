"""Intervals in sequence: ramps and batteries make each start from the state that the one before leaves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.intervals import Interval, by_day
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.optimization.battery_bids import with_default_bids
from pima_core.optimization.commitment.ramps import hour_ramps
from pima_core.optimization.optimum import solve_forecast
from pima_core.remembered import OnDemand
from pima_core.simulation.markets import Markets
from pima_core.simulation.rolling import Schedule
from pima_core.simulation.simulator import Simulator, least_output, with_state

DECIMALS = 3  # of the expected state, which is part of an hour's fingerprint


def ramps_by_interval(markets: Markets, schedule: Schedule, chosen: Sequence[Interval]) -> Mapping[Interval, Ramps]:
    """Empty if no limit can bind. Every interval lists the same units, so that a run has one set of columns.

    The output before the first of consecutive `chosen` intervals is unknown, unless the study gives it for its start.
    """
    inputs, is_chosen = markets.inputs, set(chosen)
    position = {interval: number for number, interval in enumerate(inputs.intervals) if schedule.known[number]}
    hours = OnDemand(position, lambda interval: markets.paper_hour(position[interval], schedule.on[position[interval]]))

    def own_ramps(interval: Interval) -> Ramps:
        before, after, fleet = interval.shifted(-1), interval.shifted(1), inputs.fleet
        if before in position:
            fleet = replace(fleet.without_state(), initial_hours=np.where(hours[before].committed, 1, -1))
        elif interval.day != inputs.study.day:
            fleet = fleet.without_state()
        return hour_ramps(
            fleet,
            hours[before] if before in is_chosen else None,
            hours[interval],
            hours.get(after),
            np.zeros(len(fleet.ramp)),
            inputs.study.penalties.ramp,
            markets.out(position[after]) if after in position else None,
        )

    rows = np.array(sorted({row for interval in chosen for row in own_ramps(interval).rows.tolist()}), dtype=np.int64)
    return OnDemand(chosen, lambda interval: _widened(own_ramps(interval), rows)) if len(rows) else {}


def batteries_by_interval(
    batteries: Batteries, hours: Mapping[Interval, Hour], report: Callable[[], None]
) -> dict[Interval, Batteries]:
    """With the bids that are not given taken from each day's prices at the forecast, without batteries or ramps."""
    if not np.isnan([batteries.bid, batteries.offer]).any():
        return dict.fromkeys(hours, batteries)
    simulator, bidding = Simulator(), dict[Interval, Batteries]()
    for intervals in by_day(hours).values():
        prices = []
        for hour in (hours[interval] for interval in intervals):
            report()
            forecast = simulator.clear(hour, hour.expected[None])
            prices.append((forecast if forecast.feasible[0] else solve_forecast(hour)).lmp(batteries.bus)[0])
        bidding |= zip(intervals, with_default_bids(batteries, np.array(prices)), strict=True)
    return bidding


def in_sequence(
    hours: Mapping[Interval, Hour],
    ramps: Mapping[Interval, Ramps],
    batteries: Mapping[Interval, Batteries],
    report: Callable[[], None],
) -> Mapping[Interval, Hour]:
    """The hours with their ramps and batteries, each expecting the state that the forecast leads to."""
    expected: dict[Interval, tuple[Floats, Floats]] = {}

    def linked(interval: Interval) -> Hour:
        limits, stores = ramps.get(interval), batteries.get(interval)
        if state := expected.get(interval):
            limits = limits and replace(limits, previous=state[0])
            stores = stores and replace(stores, charge=np.minimum(state[1], stores.mwh))
        hour = replace(hours[interval], ramps=limits, batteries=stores)
        if limits:
            reachable = with_state(hour, hour.expected[None])[0, hour.input_columns.previous]
            hour = replace(hour, ramps=replace(limits, previous=reachable))
        return hour

    intervals, simulator = list(hours), Simulator()
    linked(intervals[0]).with_batteries(batteries.get(intervals[0]))  # which checks their bids
    for before, interval in pairwise(intervals):
        report()
        hour, simulator.state = linked(before), None
        simulator.clear(hour, hour.expected[None])
        assert simulator.state is not None
        previous, charge = (part[0].round(DECIMALS) for part in simulator.state)
        expected[interval] = np.where(np.isnan(previous), least_output(hour), previous), charge
    return OnDemand(intervals, linked)


def _widened(ramps: Ramps, rows: Ints) -> Ramps:
    """The same limits, listing all of `rows`."""
    columns = np.tile([[0.0], [np.inf], [np.inf], [np.inf]], len(rows))
    columns[:, np.searchsorted(rows, ramps.rows)] = ramps.previous, ramps.up, ramps.down, ramps.ceiling
    previous, up, down, ceiling = columns
    return Ramps(rows, previous, up, down, ceiling, ramps.price)
