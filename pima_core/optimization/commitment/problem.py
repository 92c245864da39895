"""A unit commitment as it is posed, and as it is answered."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.fleet import Fleet
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.rules import Market

NODES = 2000  # of branch and bound, by default


@dataclass(frozen=True, eq=False)
class Problem:
    """Consecutive hours of one grid. The units in service, the same in every hour, are those that may run."""

    hours: tuple[Hour, ...]  # of the paper's market
    units: Fleet
    reserve: Floats  # (hours, islands) MW of spinning reserve
    reserve_penalty: float = 1000.0  # $ per MW short, per hour
    market: Market | None = None
    loss_flows: Floats | None = None  # (hours, branches) MW to linearise losses at, where the market gives none
    dated_markets: tuple[Market, ...] = ()  # `market` with each hour's own limits and requirements, if they differ
    outages: Bools | None = None  # (hours, generators) the units that have nothing available
    islands: Ints | None = None  # (buses,) the island of each in `reserve`, where outages of branches change them
    look_ahead: int = 0  # hours at the end that are only there to inform the others
    batteries: tuple[Batteries, ...] = ()  # in each hour, or none. Only the first hour's charge counts

    def market_in(self, number: int) -> Market | None:
        """Of one hour, with the flows at which its losses are linearised."""
        market = self.dated_markets[number] if self.dated_markets else self.market
        return (
            market if market is None or self.loss_flows is None else replace(market, loss_flows=self.loss_flows[number])
        )

    @cached_property
    def market_hours(self) -> tuple[Hour, ...]:
        """The hours under the market's rules, but for its reserves, which depend on the units that are on."""
        markets = map(self.market_in, range(len(self.hours)))
        return tuple(
            hour.under(replace(market, reserves=())) if market else hour
            for hour, market in zip(self.hours, markets, strict=True)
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
    def out(self) -> Bools:
        """(hours, generators) the units that have nothing available, and so are off."""
        return np.zeros(self.min_mw.shape, dtype=bool) if self.outages is None else self.outages & self.available

    @cached_property
    def always_wanted(self) -> Bools:
        """(generators,) the units that are on whenever they may be: they must run, draw power, or idle for free."""
        units, idles_free = self.units, ((self.min_mw == 0) & ((self.no_load_cost <= 0) | self.out)).all(axis=0)
        never_pays_to_start = ~self.out.any(axis=0) & (units.initial_hours >= 0)
        never_pays_to_start |= self.out.any(axis=0) & (units.startup_cost == 0)
        draws = (self.min_mw < 0).any(axis=0) & (True if units.may_stop_drawing is None else ~units.may_stop_drawing)
        wanted: Bools = units.must_run | draws | (idles_free & never_pays_to_start)
        return wanted & self.available

    @cached_property
    def held_off(self) -> Bools:
        """(hours, generators) where units are out, or wait out a minimum time off that is known beforehand."""
        units, hour = self.units, np.arange(len(self.hours))[:, None]
        off = self.out | (self.available & (units.initial_hours < 0) & (hour < units.min_down + units.initial_hours))
        for row in np.flatnonzero(self.always_wanted & self.out.any(axis=0)):
            was_on = units.initial_hours[row] > 0
            for number in range(len(off)):
                off[number : number + units.min_down[row], row] |= was_on and off[number, row]
                was_on = not off[number, row]
        return off

    @cached_property
    def switchable(self) -> Bools:
        """(generators,) the units that may be off in some hour. The other available ones are on in all."""
        switchable: Bools = self.available & (~self.always_wanted | self.held_off.any(axis=0))
        return switchable


@dataclass(frozen=True, eq=False)
class Commitment:
    """A schedule with a dispatch that meets every limit, and the proof of how good it is.

    Shedding, overloads and shortages leave out the hours of the look-ahead. The other fields include them.
    """

    on: Bools  # (hours, generators); farms are on
    cost: float  # $ for the day: the hours' true costs, start-ups, shut-downs and the reserves' penalties
    bound: float  # $: no schedule costs less
    shed_mwh: float
    reserve_short_mw: float  # of spinning reserve, in the worst hour
    overload_mw: float = 0.0  # over all branches and interfaces, in the worst hour
    shortage_mw: float = 0.0  # over all of the market's reserves, in the worst hour
    output: Floats | None = None  # (hours, generators) MW of the units at the forecast
    charge: Floats | None = None  # (hours, batteries) MWh at the end of each hour

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / max(abs(self.cost), 1.0)


def reach(hour: Hour) -> float:
    """More MW than the rest of the system could give or take, to stand in for an infinite limit."""
    limits = np.abs(hour.injections.bounds(hour.expected))
    return 2 * float(np.abs(hour.injections.fixed_load).sum() + limits[np.isfinite(limits)].sum())
