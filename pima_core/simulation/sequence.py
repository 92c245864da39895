"""Intervals in sequence: ramps, batteries and quick starts make each begin where the one before ends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pima_core.arrays import Floats
from pima_core.intervals import Interval, worth_keeping
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.remembered import OnDemand
from pima_core.results.day_ahead import DayAhead
from pima_core.simulation.simulator import Simulator, least_output, with_state

DECIMALS = 3  # of the expected state, which is part of an hour's fingerprint


def in_sequence(
    hours: Mapping[Interval, Hour],
    ramps: Mapping[Interval, Ramps],
    batteries: Mapping[Interval, Batteries],
    ahead: DayAhead,
    report: Callable[[], None],
) -> Mapping[Interval, Hour]:
    """The intervals with their ramps and batteries, each expecting the state that the forecast leads to.

    Whole hours are cleared at the forecast to find that state. Shorter intervals take it from the day-ahead market.
    """
    intervals, expected = list(hours), dict[Interval, tuple[Floats, Floats]]()
    awards = OnDemand(ahead.markets, lambda hour: np.nan_to_num(ahead.result(hour).dispatch()[0]), 2)

    def linked(interval: Interval) -> Hour:
        limits, stores = ramps.get(interval), batteries.get(interval)
        if state := expected.get(interval):
            limits = limits and replace(limits, previous=state[0])
            stores = stores and replace(stores, charge=np.minimum(state[1], stores.mwh))
        elif limits and interval != intervals[0]:
            before = interval.shifted(-1).whole_hour
            limits = replace(
                limits, previous=awards.get(before, awards[interval.whole_hour])[limits.rows].round(DECIMALS)
            )
        hour = replace(hours[interval], ramps=limits, batteries=stores)
        if limits:
            reachable = with_state(hour, hour.expected[None])[0, hour.input_columns.previous]
            hour = replace(hour, ramps=replace(limits, previous=reachable))
        return hour

    simulator, made = Simulator(), OnDemand(hours, linked, worth_keeping(intervals[0]))
    made[intervals[0]].with_batteries(batteries.get(intervals[0]))  # which checks their bids
    for before, interval in pairwise(intervals if intervals[0].minutes == 60 else ()):
        report()
        hour, simulator.state = made[before], None
        simulator.clear(hour, hour.expected[None])
        assert simulator.state is not None
        previous, charge = (part[0].round(DECIMALS) for part in simulator.state[:2])
        expected[interval] = np.where(np.isnan(previous), least_output(hour), previous), charge
    return made
