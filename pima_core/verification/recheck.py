"""The optimality conditions and the settlement once more, in plain NumPy and straight from the case and the rules.

On purpose this shares no network, cost or limit arithmetic with the code that found and certified the answers. It
takes from a `Result` only what that claims: prices, quantities and totals.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.result import Result
from pima_core.market.terms import MOST_MW, Terms
from pima_core.verification import offers
from pima_core.verification.grid import AngleModel, onto
from pima_core.verification.limits import StatedLimits
from pima_core.verification.offers import TOLERANCE, Offers, worst

CELLS_AT_ONCE = 1_000_000  # scenarios times buses


class Condition(NamedTuple):
    statement: str
    unit: str
    tolerance: float


CONDITIONS = {
    "balance": Condition("each island is in balance, with its losses", "MW", TOLERANCE),
    "bounds": Condition("outputs, shedding, overloads and shortages keep their bounds", "MW", TOLERANCE),
    "limits": Condition("branches keep their ratings and angle limits", "MW", TOLERANCE),
    "outages": Condition("branches keep their emergency ratings after every outage", "MW", TOLERANCE),
    "interfaces": Condition("interfaces keep their limits", "MW", TOLERANCE),
    "reserves": Condition("reserves and shortages meet the requirements", "MW", TOLERANCE),
    "prices": Condition("LMPs differ only by losses and shadow prices", "$/MWh", TOLERANCE),
    "stationarity": Condition("nothing would gain by moving at its price", "$/MWh", TOLERANCE),
    "slackness": Condition("a limit with a shadow price is reached", "MW", TOLERANCE),
    "quantities": Condition("shedding, curtailment, reserves and ramp excess match the dispatch", "MW", TOLERANCE),
    "cost": Condition("the cost matches the dispatch", "of the cost", 1e-7),
    "settlement": Condition("rents, surpluses and payments match the prices", "of the turnover", 1e-7),
}


class Recheck:
    """Measures by how much an hour's answers miss each of the CONDITIONS."""

    def __init__(self, hour: Terms) -> None:
        case, market = hour.case, hour.rules
        self._hour, self._grid = hour, AngleModel(case)
        self._limits = StatedLimits(hour, self._grid)
        self._first_reserve = len(case.branches) + len(market.interfaces)
        flows = market.loss_flows if market.losses and market.loss_flows is not None else np.zeros(len(case.branches))
        lost_per_mw = self._grid.live * case.branches.resistance * flows / case.base_mva
        self._loss_load = self._grid.touches.T @ (lost_per_mw * flows / 2)
        self._loss_factor = self._grid.loadings(2 * lost_per_mw[None])[0]

    @property
    def scenarios_at_once(self) -> int:
        return max(CELLS_AT_ONCE // len(self._hour.case.buses), 1)

    def misses(self, result: Result) -> dict[str, Floats]:
        """One number for each condition and scenario, all of which must claim to be feasible. NaN is a miss."""
        step = self.scenarios_at_once
        with np.errstate(invalid="ignore", over="ignore"):
            parts = [self._misses(result[first : first + step]) for first in range(0, len(result), step)]
        return {name: np.concatenate([np.zeros(0), *(part[name] for part in parts)]) for name in CONDITIONS}

    def _misses(self, result: Result) -> dict[str, Floats]:
        hour, grid, case, inputs = self._hour, self._grid, self._hour.case, result.inputs
        lmp, loss_part = (np.where(case.buses.in_service, each, 0.0) for each in (result.lmp(), result.losses()))
        dispatch, load, reserve_prices = result.dispatch(), self._load(inputs), result.reserve_prices()
        units = offers.units_of(hour, inputs, dispatch, lmp, reserve_prices)
        farms, shed = offers.farms_of(hour, inputs, dispatch, lmp), offers.shedding_of(hour, result.shed(), lmp, load)
        links = offers.dc_lines_of(hour, result.dc_flows(), lmp)
        batteries, held = offers.batteries_of(hour, inputs, result.battery_output(), lmp, reserve_prices)

        supplied = shed.output - load + self._delivered(dispatch, links.output, batteries.output)
        injection = supplied - self._loss_load
        imbalance = (1 - self._loss_factor) * injection + 2 * self._loss_load
        relaxed = np.hstack([result.overloads(), result.interface_overloads(), result.shortages()])
        held += units.reserve.sum(axis=2)
        limits = self._limits.standing(grid.flows(injection), held, relaxed, result.binding)
        everything = [units.offers, farms, shed, links, batteries, *self._relaxations(relaxed, limits.element_price)]

        energy, curtailed = lmp[:, grid.reference[grid.island]], farms.upper - farms.output
        cost = np.sum([each.cost.sum(axis=1) for each in everything], axis=0)
        idle = np.setdiff1d(np.arange(len(case.generators)), np.concatenate([hour.unit_rows, hour.farm_rows]))
        ramp_excess = np.zeros(dispatch.shape)  # the ramps also list units that are off in this hour
        ramp_excess[:, hour.unit_rows] = units.ramp_excess
        quantities = [
            result.shed_mw - shed.output.sum(axis=1),
            result.curtailed_mw - curtailed.sum(axis=1),
            result.ramp_excess() - ramp_excess[:, hour.ramps.rows if hour.ramps else []],
            np.where(units.reserve < MOST_MW / 2, result.reserves()[:, :, hour.unit_rows] - units.reserve, 0.0),
        ]
        # The paper's inequality (6) pays farms for all their available wind, and counts both penalties as outlays.
        outlays = (farms.price * curtailed + farms.cost).sum(axis=1) + shed.cost.sum(axis=1)
        dollars = [
            result.congestion_rent - limits.rent,
            result.loss_surplus - (2 * energy - lmp) @ self._loss_load,
            result.reserve_payment - np.sum(reserve_prices * held, axis=1),
            result.revenue_surplus + np.sum(lmp * supplied, axis=1) + outlays,
            result.recovery_shortfall - units.shortfall.sum(axis=1),
            result.make_whole - units.make_whole.sum(axis=1),
            result.duality_gap,
        ]
        turnover = 1 + np.abs(cost) + np.sum((1 + np.abs(lmp)) * np.abs(load), axis=1)
        expected_loss_part = -energy * self._loss_factor
        return {
            "balance": _largest(imbalance @ onto(grid.island, len(grid.reference))),
            "bounds": _largest(dispatch[:, idle], *(each.excess() for each in everything)),
            "limits": worst(limits.excess[:, : len(case.branches)]),
            "outages": limits.outage_excess,
            "interfaces": worst(limits.excess[:, len(case.branches) : self._first_reserve]),
            "reserves": worst(limits.excess[:, self._first_reserve :]),
            "prices": _largest(lmp - energy - expected_loss_part - limits.congestion, loss_part - expected_loss_part),
            "stationarity": _largest(*(each.gain() for each in everything)),
            "slackness": limits.slack,
            "quantities": _largest(*quantities),
            "cost": np.abs(result.cost - cost) / np.maximum(np.abs(cost), 1.0),
            "settlement": _largest(*dollars) / turnover,
        }

    def _load(self, inputs: Floats) -> Floats:
        buses = self._hour.case.buses
        load = np.tile(buses.load, (len(inputs), 1))
        for position, area in enumerate(self._hour.load_areas, start=len(self._hour.farm_rows)):
            inside = buses.area == area
            load[:, inside] *= inputs[:, [position]] / buses.load[inside].sum()
        return load

    def _delivered(self, dispatch: Floats, sent: Floats, battery_output: Floats) -> Floats:
        """(scenarios, buses) MW from generators, DC lines and batteries."""
        hour, buses = self._hour, len(self._hour.case.buses)
        table, rows = hour.case.dc_lines, hour.dc_line_rows
        arrived = sent * (1 - table.loss_share[rows]) - table.fixed_loss[rows]
        delivered = dispatch @ onto(hour.case.generators.bus, buses)
        delivered += arrived @ onto(table.to_bus[rows], buses) - sent @ onto(table.from_bus[rows], buses)
        if hour.batteries:
            delivered += battery_output @ onto(hour.batteries.bus, buses)
        return np.asarray(delivered)

    def _relaxations(self, amount: Floats, price: Floats) -> list[Offers]:
        market, first_reserve = self._hour.rules, self._first_reserve
        used = np.flatnonzero((amount[:, :first_reserve] != 0).any(axis=0) | price[:, :first_reserve].any(axis=0))
        groups = [(market.overload, used)]
        groups += [(each.shortage, np.array([at])) for at, each in enumerate(market.reserves, start=first_reserve)]
        return [offers.relaxations_of(steps, amount[:, columns], price[:, columns]) for steps, columns in groups]


def _largest(*differences: Floats) -> Floats:
    """(scenarios,) the largest magnitude in any of the arrays."""
    return np.asarray(np.max([worst(np.abs(each)) for each in differences], axis=0))
