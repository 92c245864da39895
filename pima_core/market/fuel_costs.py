"""The units' costs at given fuel prices, and what they emit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.grid.case import Costs
from pima_core.grid.fleet import FuelUse
from pima_core.market.emissions import Emissions


@dataclass(frozen=True, eq=False)
class FuelCosts:
    """A unit burns the cheaper of its fuels.

    One with a heat rate pays for that heat, in place of the case's cost. One whose cost in the case assumes a fuel
    price has that cost scaled with the price. Emissions are paid for on top of either.
    """

    use: FuelUse
    fuels: Ints  # (2, generators) each one's fuel and second fuel, as positions among the prices; -1 for no price
    assumed: Floats  # (generators,) $/MMBtu that the case's cost assumes; NaN where it is not scaled
    emission_price: float = 0.0  # $/t

    @cached_property
    def emissions(self) -> Emissions | None:
        use = self.use
        if np.isnan(use.co2 * use.heat_rate).all():
            return None
        return Emissions(np.nan_to_num(use.co2 * use.heat_rate), np.nan_to_num(use.co2 * use.no_load_heat))

    def costs_at(self, costs: Costs, prices: Floats) -> Costs:
        """The case's `costs` at these (fuels,) $/MMBtu."""
        use, price = self.use, np.append(prices, np.inf)[self.fuels].min(axis=0)
        if (scaled := np.isfinite(price * self.assumed)).any():
            factor = np.where(scaled, price / self.assumed, 1.0)
            lines = {name: getattr(costs, name) * factor[costs.owner] for name in ("slope", "intercept")}
            costs = replace(costs, quadratic=costs.quadratic * factor, **lines)
        if len(rows := np.flatnonzero(np.isfinite(price) & np.isfinite(use.heat_rate))):
            energy = use.heat_rate[rows] * price[rows] + np.nan_to_num(use.variable_cost[rows])
            no_load = np.nan_to_num(use.no_load_heat[rows]) * price[rows]
            costs = costs.replaced(rows, Costs.polynomial(np.zeros(len(rows)), energy, no_load))
        if self.emission_price and (rates := self.emissions):
            per_mwh, per_hour = (self.emission_price * each[costs.owner] for each in (rates.per_mwh, rates.per_hour_on))
            costs = replace(costs, slope=costs.slope + per_mwh, intercept=costs.intercept + per_hour)
        return costs
