"""Each position's price, as a linear function of a market's few multipliers: equation (5), carried to its place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.analysis.positions import Kind, Place, Position
from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Buses
from pima_core.market.result import Result
from pima_core.risk.loadings import zone_shares


class Prices(NamedTuple):
    """The positions' prices in one interval are `multipliers @ loadings`."""

    multipliers: Floats  # (scenarios, islands + limits) $/MWh
    loadings: Floats  # (islands + limits, positions)
    limits: Ints  # the branch and interface limits that bind in some of the scenarios
    exposure: Floats  # (limits, positions) change of the position's price against the system's, by shadow price

    @property
    def shadow_price(self) -> Floats:
        """(scenarios, limits) $/MWh."""
        return self.multipliers[:, len(self.loadings) - len(self.limits) :]

    def of(self, positions: Ints | slice = slice(None)) -> Floats:
        """(scenarios, these positions) $/MWh."""
        return self.multipliers @ self.loadings[:, positions]


class Places:
    """Those of some positions, as columns among the buses, the whole system, the areas, the hubs, and nowhere."""

    def __init__(self, positions: Sequence[Position], buses: Buses) -> None:
        self._positions, areas = positions, np.unique(buses.area).tolist()
        hubs = list(dict.fromkeys(at.hub for each in positions for at in (each.place, each.source) if at and at.hub))
        wide = [Place(), *(Place(area=area) for area in areas), *(Place(hub=hub) for hub in hubs), None]
        column = {place: len(buses) + number for number, place in enumerate(wide)}
        self.sinks, self._sources = np.transpose(
            [
                [column[at] if at is None or at.bus is None else at.bus for at in (each.place, each.source)]
                for each in positions
            ]
        )
        self._rights = np.array([each.kind in (Kind.FTR, Kind.FTR_OPTION) for each in positions])
        weights = sparse.lil_array((len(hubs), len(buses)))
        for row, hub in enumerate(hubs):
            weights[row, list(hub.buses)] = hub.weights
        self._hubs = weights.tocsr()

    def prices(self, result: Result) -> Prices:
        hour, (limits, shadow_price) = result.hour, result.binding.dense()
        on_flows, zones = hour.limits.element(limits) < hour.limits.reserves.start, zone_shares(hour.case.buses)
        limits, shadow_price, ptdf = (
            limits[on_flows],
            shadow_price[:, on_flows],
            hour.limits.ptdf_rows(limits[on_flows]),
        )
        membership = 1.0 * (hour.network.island == np.arange(len(hour.network.reference))[:, None])
        every = self._at_positions(np.vstack([membership, hour.balance_weights, -ptdf]), zones)
        in_island, loadings = every[: len(membership)], every[len(membership) :]
        for number in np.flatnonzero(np.isnan(in_island).any(axis=0)).tolist():
            place = f'position "{self._positions[number].name}"'
            raise InputError("", "its zone has no load in one of the hours", place)
        # An FTR pays the difference in congestion alone, so its price has no losses in it.
        np.copyto(loadings[: len(membership)], in_island, where=self._rights)
        system = membership * zones[0]
        system /= np.maximum(system.sum(axis=1, keepdims=True), 1e-300)
        exposure = loadings[len(membership) :] + ptdf @ system.T @ in_island
        return Prices(np.hstack([result.island_prices, shadow_price]), loadings, limits, exposure)

    def _at_positions(self, at_buses: Floats, zones: Floats) -> Floats:
        """(rows, positions) from (rows, buses): the value at each one's place, less that at its source."""
        at_hubs = [(self._hubs @ at_buses.T).T] if self._hubs.nnz else []
        wide = np.hstack([at_buses, at_buses @ zones.T, *at_hubs, np.zeros((len(at_buses), 1))])
        values: Floats = wide.take(self.sinks, axis=1) - wide.take(self._sources, axis=1)
        return values
