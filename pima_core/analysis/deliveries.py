"""What generators, batteries and loads deliver in a cleared market, and what else they are paid and pay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.result import MOST_CELLS, Result
from pima_core.market.terms import area_load
from pima_core.risk.loadings import weighted_lmp, zone_shares


class Delivery(NamedTuple):
    """Each is (scenarios, positions), or a number for all."""

    mw: Floats  # negative for what is taken
    paid: Floats | float  # $/h beside `mw` times the price at its place
    cost: Floats | float = 0.0  # $/h
    starts: Floats | float = 0.0  # $ as the interval begins


def of_generators(result: Result, generators: Ints, own_costs: Bools) -> Delivery:
    """Running and start-up costs count only where `own_costs`. The price of excess ramps always does."""
    hour, (rows, column) = result.hour, np.unique(generators, return_inverse=True)
    mw, paid, running, ramping, starts = figures = np.zeros((5, len(result), len(rows)))
    is_unit = np.isin(rows, hour.unit_rows)
    costs = hour.case.generators.costs.of(rows[is_unit]) if is_unit.any() else None
    _, ramped, in_ramps = np.intersect1d(rows, hour.ramps.rows if hour.ramps else rows[:0], return_indices=True)
    for some, own in _pieces(result, np.arange(len(result)), len(hour.case.generators)):
        mw[some], starts[some] = (output := own.dispatch(rows)), own.startup_costs(rows)
        if costs:
            running[np.ix_(some, is_unit)] = costs.at(output[:, is_unit]) * own.running()[:, rows[is_unit]]
        if hour.ramps and len(ramped):
            ramping[np.ix_(some, ramped)] = hour.ramps.price * own.ramp_excess()[:, in_ramps]
    if hour.rules.reserves and costs:
        prices = result.reserve_prices()
        width = len(hour.injections) + prices.shape[1] * len(hour.case.generators)
        for some, own in _pieces(result, np.flatnonzero(prices.any(axis=1)), width):
            paid[some] = np.einsum("sr,srg->sg", prices[some], own.reserves()[:, :, rows])
    mw, paid, running, ramping, starts = (each.take(column, axis=1) if each.any() else each[:, :1] for each in figures)
    return Delivery(
        np.broadcast_to(mw, (len(result), len(column))), paid, running * own_costs + ramping, starts * own_costs
    )


def of_batteries(result: Result, batteries: Ints) -> Delivery:
    paid = np.einsum("sr,srb->sb", result.reserve_prices(), result.battery_reserves())
    return Delivery(result.battery_output()[:, batteries], paid[:, batteries])


def of_loads(result: Result, places: Ints, price: Floats) -> Delivery:
    """The load that is served at `places` among the buses, the whole system and the areas, whose prices are `price`.

    What it is `paid` corrects that price, which is weighted by the forecast, to the load of the scenario.
    """
    hour, buses = result.hour, result.hour.case.buses
    zones = 1.0 * (zone_shares(buses) > 0)

    def summed(at_buses: Floats) -> Floats:
        return np.hstack([at_buses, at_buses @ zones.T])[:, places]

    areas = list(hour.load_areas)
    by_area = buses.load * (buses.area == np.array(areas)[:, None])
    more = result.inputs[:, hour.input_columns.loads] / [area_load(hour.case, area) for area in areas] - 1
    served = summed(buses.load[None]) + more @ summed(by_area)
    saved = np.zeros_like(served)
    if areas and (whole := places == len(buses)).any():  # elsewhere all the load moves as one, so its price holds
        drawn = by_area * zones[0]
        at_own_prices = (more * weighted_lmp(result, drawn)).sum(axis=1, keepdims=True)
        saved[:, whole] = more @ drawn.sum(axis=1, keepdims=True) * price[:, whole] - at_own_prices
    for some, own in _pieces(result, np.flatnonzero(result.shed_mw > 0), len(buses)):
        shed = summed(at_buses := own.shed())
        served[some] -= shed
        saved[some] += summed(at_buses * np.nan_to_num(own.lmp())) - shed * price[some]
    return Delivery(-served, saved)


def reserve_awards(result: Result) -> tuple[Floats, Floats]:
    """(reserves, generators) and (reserves, batteries) MW of a day-ahead hour.

    Where more is at hand than is required, the price is zero, and all share the requirement in proportion.
    """
    units, batteries = result.reserves()[0], result.battery_reserves()[0]
    required = np.array([each.mw for each in result.hour.rules.reserves])
    share = np.minimum(required / np.maximum(units.sum(axis=1) + batteries.sum(axis=1), 1e-9), 1.0)[:, None]
    return units * share, batteries * share


def _pieces(result: Result, scenarios: Ints, width: int) -> Iterator[tuple[Ints, Result]]:
    """Copies, so that the arrays of this `width` which a Result keeps are small and short-lived."""
    step = 1 + MOST_CELLS // width
    for first in range(0, len(scenarios), step):
        yield scenarios[first : first + step], result[scenarios[first : first + step]]
