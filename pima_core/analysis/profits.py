"""What positions earn in one hour: MW times a price, less what those MW cost."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.analysis.days import Days
from pima_core.analysis.positions import Kind, Place, Position
from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.prices import bus_loadings
from pima_core.market.result import Result
from pima_core.market.terms import area_load
from pima_core.risk.loadings import zone_weights

_CELLS = 1 << 22  # of an array that is made at once


class Earnings(NamedTuple):
    """Of feasible scenarios."""

    profit: Floats  # (scenarios, positions) $
    mw: Floats  # (scenarios, positions) sold at the position's price; negative where it buys
    limits: Ints  # the branch and interface limits that bind in some of the scenarios
    shadow_price: Floats  # (scenarios, limits) $/MWh
    exposure: Floats  # (limits, positions) change of the position's price against the system's, by shadow price

    def by_limit(self) -> Floats:
        """(limits, positions) $, over all the scenarios: what each limit adds to each position's profit."""
        return (self.shadow_price.T @ self.mw) * self.exposure


class Portfolio:
    """Positions, valued in the hours of one run."""

    def __init__(self, positions: Sequence[Position], hours: Mapping[int | None, Hour]) -> None:
        self.positions = tuple(positions)
        self.hours = {key: _HourOfPortfolio(self.positions, hour, key) for key, hour in hours.items()}
        self.days_at_once = max(16, _CELLS // (len(hours) * len(positions)))

    def profits(self, days: Days) -> Floats:
        """(hours, days, positions and then their sum) $."""
        each = np.array([self.hours[key].earnings(result).profit for key, result in days.results.items()])
        return np.concatenate([each, each.sum(axis=2, keepdims=True)], axis=2)


class _HourOfPortfolio:
    def __init__(self, positions: Sequence[Position], hour: Hour, key: int | None) -> None:
        self.positions, self.hour = positions, hour
        self.areas, self.zones = zone_weights(hour.case.buses)
        self.weights = sparse.vstack([self._weights(each) for each in positions], format="csr")  # (positions, buses)
        self.share = np.array([each.share * (key is None or key in (each.hours or [key])) for each in positions])
        self.price = np.array([each.price or 0.0 for each in positions])
        self.of_kind = {kind: np.flatnonzero([each.kind is kind for each in positions]) for kind in Kind}
        self.assets = np.array([each.asset for each in positions])
        rights = np.array([each.source is not None for each in positions])
        # An FTR pays the difference in congestion alone, so its price has no losses in it.
        in_island = hour.network.membership @ self.weights.T
        self.energy = np.where(rights, in_island.toarray(), hour.balance_weights @ self.weights.T)
        system = hour.network.membership.toarray() * self.zones[[0]].toarray()
        self.system = in_island.T @ (system / np.maximum(system.sum(axis=1, keepdims=True), 1e-300))
        self.hedged = np.isin(np.arange(len(positions)), self.of_kind[Kind.HEDGE])

    def earnings(self, result: Result) -> Earnings:
        limits, shadow_price = result.binding.dense()
        on_flows = self.hour.limits.element(limits) < self.hour.limits.reserves.start
        limits, shadow_price = limits[on_flows], shadow_price[:, on_flows]
        ptdf = self.hour.limits.ptdf_rows(limits)
        congestion = -(self.weights @ ptdf.T).T
        price = result.island_prices @ self.energy + shadow_price @ congestion

        mw = np.tile([each.mw or 0.0 for each in self.positions], (len(result), 1))
        mw[:, self.hedged] *= -1  # it has sold at the fixed price, so it buys at the LMP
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
        return Earnings(profit, mw * self.share, limits, shadow_price, congestion + ptdf @ self.system.T)

    def _weights(self, position: Position) -> sparse.csr_array:
        """(1, buses): the position's price is this sum of the buses'."""

        def at(place: Place) -> sparse.csr_array:
            if place.bus is not None:
                return sparse.csr_array(([1.0], ([0], [place.bus])), shape=(1, len(self.hour.case.buses)))
            if place.area is not None and place.area not in self.areas:
                raise InputError(
                    "", f"zone_{place.area} has no load in one of the hours", f'position "{position.name}"'
                )
            return self.zones[[0 if place.area is None else 1 + self.areas.tolist().index(place.area)]]

        return at(position.place) if position.source is None else at(position.place) - at(position.source)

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


def weighted_lmp(result: Result, weights: Floats | sparse.csr_array) -> Floats:
    """(scenarios, places) $/MWh, from (places, buses) weights."""
    limits, shadow_price = result.binding.dense()
    lmp: Floats = np.hstack([result.island_prices, shadow_price]) @ (weights @ bus_loadings(result.hour, limits)).T
    return lmp


def _running_cost(result: Result, row: int, output: Floats) -> Floats:
    """(scenarios,) $ by the case's curve. A unit that has failed has none."""
    hour, costs = result.hour, result.hour.case.generators.costs
    lines = slice(costs.first_line[row], costs.first_line[row + 1])
    cost: Floats = costs.quadratic[row] * output**2
    cost += (costs.slope[lines] * output[:, None] + costs.intercept[lines]).max(axis=1)
    if row in hour.uncertain_rows:
        cost *= result.inputs[:, hour.input_columns.units][:, hour.uncertain_rows.index(row)] > 0
    return cost
