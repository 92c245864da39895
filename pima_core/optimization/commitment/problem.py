"""A unit commitment as it is posed, and as it is answered."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.market.hour import Hour
from pima_core.market.rules import Market
from pima_core.optimization.commitment.units import Units


@dataclass(frozen=True, eq=False)
class Problem:
    """Consecutive hours of one grid. The units in service, the same in every hour, are those that may run."""

    hours: tuple[Hour, ...]  # of the paper's market
    units: Units
    reserve: Floats  # (hours, islands) MW of spinning reserve
    reserve_penalty: float = 1000.0  # $ per MW short, per hour
    market: Market | None = None
    loss_flows: Floats | None = None  # (hours, branches) MW to linearise losses at, where the market gives none

    @cached_property
    def market_hours(self) -> tuple[Hour, ...]:
        """The hours under the market's rules, but for its reserves, which depend on the units that are on."""
        if self.market is None:
            return self.hours
        market = replace(self.market, reserves=())
        flows = [market.loss_flows] * len(self.hours) if self.loss_flows is None else list(self.loss_flows)
        return tuple(
            hour.with_market(replace(market, loss_flows=each)) for hour, each in zip(self.hours, flows, strict=True)
        )

    @cached_property
    def min_mw(self) -> Floats:
        """(hours, generators)"""
        return np.array([hour.case.generators.min_mw for hour in self.hours])

    @cached_property
    def max_mw(self) -> Floats:
        """(hours, generators). An unlimited unit gets a limit that it cannot reach."""
        return np.array([np.minimum(hour.case.generators.max_mw, reach(hour)) for hour in self.hours])

    @cached_property
    def no_load_cost(self) -> Floats:
        """(hours, generators) $/h: the constant term of each unit's cost."""
        cost = np.zeros(self.min_mw.shape)
        cost[:, self.available] = [hour.injections.unit_constant for hour in self.hours]
        return cost

    @cached_property
    def available(self) -> Bools:
        """(generators,) the units that may run. Farms are not among them."""
        return np.isin(np.arange(len(self.units.ramp)), self.hours[0].unit_rows)

    @cached_property
    def switchable(self) -> Bools:
        """(generators,) the units to decide on. The other available ones must run, draw power, or idle for free."""
        idles_free = ((self.min_mw == 0) & (self.no_load_cost <= 0)).all(axis=0) & (self.units.initial_hours >= 0)
        held_on: Bools = self.units.must_run | (self.min_mw < 0).any(axis=0) | idles_free
        return self.available & ~held_on


@dataclass(frozen=True, eq=False)
class Commitment:
    """A schedule with a dispatch that meets every limit, and the proof of how good it is."""

    on: Bools  # (hours, generators); farms are on
    cost: float  # $ for the day: the hours' true costs, start-ups, shut-downs and the reserves' penalties
    bound: float  # $: no schedule costs less
    shed_mwh: float
    reserve_short_mw: float  # of spinning reserve, in the worst hour
    overload_mw: float = 0.0  # over all branches and interfaces, in the worst hour
    shortage_mw: float = 0.0  # over all of the market's reserves, in the worst hour

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / max(abs(self.cost), 1.0)


def reach(hour: Hour) -> float:
    """More MW than the rest of the system could give or take, to stand in for an infinite limit."""
    limits = np.abs(hour.injections.bounds(hour.expected))
    return 2 * float(np.abs(hour.injections.fixed_load).sum() + limits[np.isfinite(limits)].sum())
