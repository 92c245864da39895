"""What positions earn in one interval: MW times a price, less what those MW cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pima_core.analysis.positions import Kind, Place, Position
from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import Interval, by_day
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.market.terms import area_load
from pima_core.results.batches import Days
from pima_core.risk.loadings import weighted_lmp, zone_shares

_CELLS = 1 << 22  # of an array that is made at once


class Earnings(NamedTuple):
    """Of feasible scenarios."""

    profit: Floats  # (scenarios, positions) $
    mw: Floats  # (scenarios, positions) MWh sold at the position's price; negative where it buys
    limits: Ints  # the branch and interface limits that bind in some of the scenarios
    shadow_price: Floats  # (scenarios, limits) $/MWh
    exposure: Floats  # (limits, positions) change of the position's price against the system's, by shadow price

    def by_limit(self, scenarios: Bools | Ints) -> Floats:
        """(limits, positions) $, over these scenarios: what each limit adds to each position's profit."""
        return (self.shadow_price[scenarios].T @ self.mw[scenarios]) * self.exposure


class Portfolio:
    """Positions, valued in some intervals of one run."""

    def __init__(
        self, positions: Sequence[Position], intervals: Sequence[Interval], peak: PeakSection | None = None
    ) -> None:
        self.positions, self.intervals, self.days = tuple(positions), list(intervals), by_day(intervals)
        self.days_at_once = max(16, _CELLS // (max(map(len, self.days.values())) * len(positions)))
        self._peak = peak or PeakSection()
        self.share = np.array([each.share for each in positions])
        self.price = np.array([each.price or 0.0 for each in positions])
        self.assets = np.array([each.asset for each in positions])
        self.of_kind = {kind: np.flatnonzero([each.kind is kind for each in positions]) for kind in Kind}
        self.rights = np.array([each.source is not None for each in positions])
        self.places = list(
            dict.fromkeys(place for each in positions for place in (each.place, each.source or each.place))
        )
        number = {place: at for at, place in enumerate(self.places)}
        self._sinks = np.array([number[each.place] for each in positions])
        self._sources = np.array([number[each.source or each.place] for each in positions])
        self._always_held = all((each.hours, each.on_peak, each.days) == (None,) * 3 for each in positions)

    def profits(self, days: Days) -> Floats:
        """(intervals, scenarios, positions and then their sum) $."""
        return with_sum(np.array([self.earnings(interval, result).profit for interval, result in days.results.items()]))

    def earnings(self, interval: Interval, result: Result) -> Earnings:
        """A position's MW count for the interval's length, and only where it is held."""
        on_peak, share = self._peak.includes(interval), self.share * interval.length
        if not self._always_held:
            share = share * [each.is_held(interval, on_peak) for each in self.positions]
        return _HourOfPortfolio(self, result.hour, share).earnings(result)

    def at_positions(self, at_places: Floats) -> Floats:
        """(rows, positions) from (rows, places): the value at each one's place, less that at an FTR's source."""
        values: Floats = at_places[:, self._sinks] - at_places[:, self._sources] * self.rights
        return values


def with_sum(profits: Floats) -> Floats:
    """With the sum of the positions after them, along the last axis."""
    return np.concatenate([profits, profits.sum(axis=-1, keepdims=True)], axis=-1)


class _HourOfPortfolio:
    def __init__(self, portfolio: Portfolio, hour: Hour, share: Floats) -> None:
        self.portfolio, self.hour, self.share = portfolio, hour, share
        self.positions, self.price, self.assets = portfolio.positions, portfolio.price, portfolio.assets
        self.of_kind, buses = portfolio.of_kind, hour.case.buses
        self._zones, areas = zone_shares(buses), np.unique(buses.area).tolist()
        # Each place's column among the buses, the whole system and the areas.
        self._columns = [
            place.bus
            if place.bus is not None
            else len(buses) + (0 if place.area is None else 1 + areas.index(place.area))
            for place in portfolio.places
        ]
        membership = 1.0 * (hour.network.island == np.arange(len(hour.network.reference))[:, None])
        in_island = self._at_positions(membership)
        for number in np.flatnonzero(np.isnan(in_island).any(axis=0)):
            raise InputError(
                "", "its zone has no load in one of the hours", f'position "{self.positions[number].name}"'
            )
        # An FTR pays the difference in congestion alone, so its price has no losses in it.
        self.energy = np.where(portfolio.rights, in_island, self._at_positions(hour.balance_weights))
        system = membership * self._zones[0]
        self.in_island, self.system = in_island, system / np.maximum(system.sum(axis=1, keepdims=True), 1e-300)

    def _at_positions(self, at_buses: Floats) -> Floats:
        return self.portfolio.at_positions(np.hstack([at_buses, at_buses @ self._zones.T])[:, self._columns])

    def earnings(self, result: Result) -> Earnings:
        limits, shadow_price = result.binding.dense()
        on_flows = self.hour.limits.element(limits) < self.hour.limits.reserves.start
        limits, shadow_price = limits[on_flows], shadow_price[:, on_flows]
        ptdf = self.hour.limits.ptdf_rows(limits)
        congestion = -self._at_positions(ptdf)
        price = result.island_prices @ self.energy + shadow_price @ congestion

        mw = np.tile([each.mw or 0.0 for each in self.positions], (len(result), 1))
        mw[:, self.of_kind[Kind.HEDGE]] *= -1  # it has sold at the fixed price, so it buys at the LMP
        other = np.zeros_like(mw)
        if len(chosen := self.of_kind[Kind.GENERATOR]):
            mw[:, chosen] = result.dispatch(self.assets[chosen])
            other[:, chosen] = self._beside_energy(result, chosen, mw[:, chosen])
        if len(chosen := self.of_kind[Kind.BATTERY]):
            mw[:, chosen] = result.battery_output()[:, self.assets[chosen]]
        for number in self.of_kind[Kind.LOAD].tolist():
            mw[:, number], other[:, number] = self._load(result, self.positions[number], price[:, number])
        profit = (mw * (price - self.price) + other) * self.share
        if len(chosen := self.of_kind[Kind.FTR_OPTION]):
            profit[:, chosen] -= mw[:, chosen] * np.minimum(price[:, chosen], 0) * self.share[chosen]
            mw[:, chosen] *= price[:, chosen] > 0
        return Earnings(
            profit, mw * self.share, limits, shadow_price, congestion + ptdf @ self.system.T @ self.in_island
        )

    def _beside_energy(self, result: Result, chosen: Ints, output: Floats) -> Floats:
        """(scenarios, chosen generators) $: reserve payments, less running costs and the price of excess ramps."""
        hour, rows = self.hour, self.assets[chosen]
        dollars = np.zeros_like(output)
        excess = result.ramp_excess() if hour.ramps and np.isin(rows, hour.ramps.rows).any() else None
        for column, row in enumerate(rows.tolist()):
            if row in hour.unit_rows and self.positions[chosen[column]].price is None:
                dollars[:, column] -= _running_cost(result, row, output[:, column])
            if hour.ramps and excess is not None:
                dollars[:, column] -= hour.ramps.price * excess[:, hour.ramps.rows == row].sum(axis=1)
        if hour.rules.reserves and np.isin(rows, hour.unit_rows).any():
            prices = result.reserve_prices()
            paid = np.flatnonzero(prices.any(axis=1))
            step = 1 + _CELLS // (len(hour.injections) + prices.shape[1] * len(hour.case.generators))
            for some in (paid[start : start + step] for start in range(0, len(paid), step)):
                dollars[some] += np.einsum("sr,srg->sg", prices[some], result[some].reserves()[:, :, rows])
        return dollars

    def _load(self, result: Result, position: Position, price: Floats) -> tuple[Floats, Floats]:
        """(scenarios,) MW, which are negative, and the $ by which they cost less than at the place's `price`."""
        if position.mw is not None:
            return np.full(len(result), -position.mw), np.zeros(len(result))
        hour, place, buses = self.hour, position.place, self.hour.case.buses
        inside = np.arange(len(buses)) == place.bus
        if place.bus is None:
            inside = (buses.load > 0) & ((buses.area == place.area) | (place.area is None))
        served, saved = np.full(len(result), buses.load[inside].sum()), np.zeros(len(result))
        for area, drawn in zip(hour.load_areas, result.inputs[:, hour.input_columns.loads].T, strict=True):
            if load := (part := np.where(inside & (buses.area == area), buses.load, 0.0)).sum():
                more = load * (drawn / area_load(hour.case, area) - 1)
                served += more
                if place == Place():  # elsewhere all the load moves as one, and the place's price stays its mean
                    saved += more * (price - weighted_lmp(result, part[None] / load)[:, 0])
        shedding, step = np.flatnonzero(result.shed_mw > 0), 1 + _CELLS // len(buses)
        for some in (shedding[start : start + step] for start in range(0, len(shedding), step)):
            shed, lmp = result[some].shed(np.flatnonzero(inside)), result[some].lmp(np.flatnonzero(inside))
            served[some] -= shed.sum(axis=1)
            saved[some] += (shed * (lmp - price[some, None])).sum(axis=1)
        return -served, saved


def _running_cost(result: Result, row: int, output: Floats) -> Floats:
    """(scenarios,) $ by the case's curve. A unit that has failed has none."""
    hour, costs = result.hour, result.hour.case.generators.costs
    lines = slice(costs.first_line[row], costs.first_line[row + 1])
    cost: Floats = costs.quadratic[row] * output**2
    cost += (costs.slope[lines] * output[:, None] + costs.intercept[lines]).max(axis=1)
    if row in hour.uncertain_rows:
        cost *= result.inputs[:, hour.input_columns.units][:, hour.uncertain_rows.index(row)] > 0
    return cost
