"""The optimality conditions of equation (1) once more, in plain NumPy and straight from the case's tables.

On purpose this shares no network, cost or limit arithmetic with the code that found and certified the answers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pima_core.arrays import Floats, Ints
from pima_core.grid.case import Case, Costs
from pima_core.market.hour import Hour
from pima_core.market.injections import CURTAIL_PENALTY_STEP, SHED_PENALTY_STEP
from pima_core.market.result import Result

TOLERANCE = 1e-5  # MW and $/MWh, as in the certificate


class Condition(NamedTuple):
    statement: str
    unit: str
    tolerance: float


CONDITIONS = {
    "balance": Condition("each island is in balance", "MW", TOLERANCE),
    "bounds": Condition("units, farms, DC lines and shedding keep their bounds", "MW", TOLERANCE),
    "limits": Condition("branches keep their ratings and angle limits", "MW", TOLERANCE),
    "prices": Condition("LMPs differ only by the shadow prices", "$/MWh", TOLERANCE),
    "stationarity": Condition("nothing would gain by moving at its price", "$/MWh", TOLERANCE),
    "slackness": Condition("a branch with a shadow price is at that limit", "MW", TOLERANCE),
    "quantities": Condition("stored shedding and curtailment match the dispatch", "MW", TOLERANCE),
    "cost": Condition("the stored cost matches the dispatch", "of the cost", 1e-7),
}


class _Offers(NamedTuple):
    """Things of one kind in several scenarios. Every array broadcasts to (scenarios, things)."""

    output: Floats
    lower: Floats
    upper: Floats
    price: Floats
    last_cost: Floats  # $/MWh of the last MW
    next_cost: Floats  # $/MWh of the next
    cost: Floats  # $/h

    def excess(self) -> Floats:
        return _worst(np.maximum(self.lower - self.output, self.output - self.upper))

    def gain(self) -> Floats:
        by_rising = np.where(self.output < self.upper - TOLERANCE, self.price - self.next_cost, 0.0)
        by_falling = np.where(self.output > self.lower + TOLERANCE, self.last_cost - self.price, 0.0)
        return _worst(np.maximum(by_rising, by_falling))


class Recheck:
    """Measures by how much an hour's answers miss each of the CONDITIONS."""

    def __init__(self, hour: Hour) -> None:
        self._hour = hour
        self._grid = _AngleModel(hour.case)

    def misses(self, result: Result) -> dict[str, Floats]:
        """One number for each condition and scenario, all of which must claim to be feasible. NaN is a miss."""
        hour, grid, case = self._hour, self._grid, self._hour.case
        lmp, dispatch, load = np.where(case.buses.in_service, result.lmp(), 0.0), result.dispatch(), self._load(result)
        units, farms = self._units(dispatch, lmp), self._farms(dispatch, lmp, result.inputs)
        links, shed = self._dc_lines(result.dc_flows(), lmp), self._shed(result.shed(), lmp, load)
        offers = (units, farms, links, shed)

        injection = shed.output - load + dispatch @ _onto(case.generators.bus, len(case.buses))
        injection += self._delivered_by_dc_lines(links.output)
        flow = grid.flows(injection)
        branches, shadow_price = result.binding.dense()
        slack = np.where(shadow_price > 0, grid.upper[branches], grid.lower[branches]) - flow[:, branches]
        stored = np.column_stack([result.shed_mw, result.curtailed_mw])
        found = np.column_stack([shed.output.sum(axis=1), (farms.upper - farms.output).sum(axis=1)])
        cost = np.sum([each.cost.sum(axis=1) for each in offers], axis=0)
        idle = np.setdiff1d(np.arange(len(case.generators)), np.concatenate([hour.unit_rows, hour.farm_rows]))
        return {
            "balance": _worst(np.abs(injection @ _onto(grid.island, len(grid.slack_buses)))),
            "bounds": np.max([_worst(np.abs(dispatch[:, idle])), *(each.excess() for each in offers)], axis=0),
            "limits": _worst(np.maximum(flow - grid.upper, grid.lower - flow)),
            "prices": _worst(np.abs(lmp - grid.prices(lmp, branches, shadow_price))),
            "stationarity": np.max([each.gain() for each in offers], axis=0),
            "slackness": _worst(np.where(np.abs(shadow_price) > TOLERANCE, np.abs(slack), 0.0)),
            "quantities": _worst(np.abs(stored - found)),
            "cost": np.abs(result.cost - cost) / np.maximum(np.abs(cost), 1.0),
        }

    def _load(self, result: Result) -> Floats:
        buses = self._hour.case.buses
        load = np.tile(buses.load, (len(result), 1))
        for position, area in enumerate(self._hour.load_areas, start=len(self._hour.farm_rows)):
            inside = buses.area == area
            load[:, inside] *= result.inputs[:, [position]] / buses.load[inside].sum()
        return load

    def _units(self, dispatch: Floats, lmp: Floats) -> _Offers:
        table, rows = self._hour.case.generators, self._hour.unit_rows
        costs = (each[:, rows] for each in _costs_at(table.costs, dispatch))
        return _Offers(dispatch[:, rows], table.min_mw[rows], table.max_mw[rows], lmp[:, table.bus[rows]], *costs)

    def _farms(self, dispatch: Floats, lmp: Floats, inputs: Floats) -> _Offers:
        rows = self._hour.farm_rows
        penalty = self._hour.curtail_penalty + CURTAIL_PENALTY_STEP * np.arange(len(rows), dtype=float)
        output, wind, price = dispatch[:, rows], inputs[:, : len(rows)], lmp[:, self._hour.case.generators.bus[rows]]
        return _Offers(output, np.zeros(1), wind, price, -penalty, -penalty, penalty * (wind - output))

    def _shed(self, shed: Floats, lmp: Floats, load: Floats) -> _Offers:
        base = self._hour.shed_penalty
        penalty = (base or 0.0) + SHED_PENALTY_STEP * np.arange(load.shape[1], dtype=float)
        cap = np.zeros(1) if base is None else np.maximum(load, 0.0)
        return _Offers(shed, np.zeros(1), cap, lmp, penalty, penalty, penalty * shed)

    def _dc_lines(self, flow: Floats, lmp: Floats) -> _Offers:
        table, rows = self._hour.case.dc_lines, self._hour.dc_line_rows
        price = (1 - table.loss_share[rows]) * lmp[:, table.to_bus[rows]] - lmp[:, table.from_bus[rows]]
        costs = (each[:, rows] for each in _costs_at(table.costs, flow))
        return _Offers(flow[:, rows], table.min_mw[rows], table.max_mw[rows], price, *costs)

    def _delivered_by_dc_lines(self, sent: Floats) -> Floats:
        table, rows, buses = self._hour.case.dc_lines, self._hour.dc_line_rows, len(self._hour.case.buses)
        arrived = sent * (1 - table.loss_share[rows]) - table.fixed_loss[rows]
        return np.asarray(arrived @ _onto(table.to_bus[rows], buses) - sent @ _onto(table.from_bus[rows], buses))


class _AngleModel:
    """Kirchhoff's laws. The unknowns are the angles, and the flows of branches without reactance."""

    def __init__(self, case: Case) -> None:
        branches, count = case.branches, len(case.buses)
        live = branches.in_service & case.buses.in_service[branches.from_bus] & case.buses.in_service[branches.to_bus]
        ends = sparse.diags_array(live * 1.0) @ (_onto(branches.from_bus, count) - _onto(branches.to_bus, count))
        self.island: Ints = connected_components(abs(ends).T @ abs(ends) > 0, directed=False)[1]
        self.slack_buses: Ints = np.unique(self.island, return_index=True)[1]
        self._others = np.setdiff1d(np.arange(count), self.slack_buses)

        rigid, flexible = live & (branches.reactance == 0), live & (branches.reactance != 0)
        mw_per_radian = case.base_mva * flexible / np.where(flexible, branches.reactance * branches.tap, 1.0)
        shift, ends = np.radians(branches.shift), ends[:, self._others]
        rigid_flows = _onto(np.flatnonzero(rigid), len(branches)).T
        self._flow = sparse.hstack([sparse.diags_array(mw_per_radian) @ ends, rigid_flows], format="csr")
        self._shift_flow = -mw_per_radian * shift
        same_angle = sparse.hstack([ends[rigid], sparse.csr_array((rigid.sum(), rigid.sum()))])
        self._factors = splu(sparse.vstack([ends.T @ self._flow, same_angle], format="csc"))
        self._drive = np.concatenate([-ends.T @ self._shift_flow, shift[rigid]])

        rating, limits = np.where(live, branches.rating, np.inf), np.radians([branches.min_angle, branches.max_angle])
        at_limits = np.sort((limits - shift) * np.where(flexible, mw_per_radian, 1.0), axis=0)
        self.lower: Floats = np.maximum(-rating, np.where(flexible, at_limits[0], -np.inf))
        self.upper: Floats = np.minimum(rating, np.where(flexible, at_limits[1], np.inf))

    def flows(self, injection: Floats) -> Floats:
        """(scenarios, branches) MW."""
        drive = np.tile(self._drive, (len(injection), 1))
        drive[:, : len(self._others)] += injection[:, self._others]
        return np.asarray((self._flow @ self._factors.solve(drive.T)).T + self._shift_flow)

    def prices(self, lmp: Floats, branches: Ints, shadow_price: Floats) -> Floats:
        """The only prices at which no angle would gain by moving, given `lmp` at one bus of each island."""
        loadings = self._factors.solve(self._flow[branches].toarray().T, trans="T")[: len(self._others)]
        prices = lmp[:, self.slack_buses[self.island]]
        prices[:, self._others] -= shadow_price @ loadings.T
        return prices


def _costs_at(costs: Costs, output: Floats) -> tuple[Floats, Floats, Floats]:
    """The marginal cost just below and just above each output, and the cost itself."""
    if not len(costs.quadratic):
        return output, output, output
    owner = np.repeat(np.arange(len(costs.quadratic)), np.diff(costs.first_line))
    later = np.flatnonzero(np.diff(owner) == 0) + 1  # lines that take over from the one before, at a kink
    rise = costs.slope[later] - costs.slope[later - 1]
    past_kink = output[:, owner[later]] - (costs.intercept[later - 1] - costs.intercept[later]) / rise
    first, by_owner = (
        2 * costs.quadratic * output + costs.slope[costs.first_line[:-1]],
        _onto(owner[later], output.shape[1]),
    )
    below, above = (first + (rise * (past_kink > edge)) @ by_owner for edge in (TOLERANCE, -TOLERANCE))
    return below, above, costs.at(output)


def _onto(targets: Ints, count: int) -> sparse.csr_array:
    """(len(targets), count): sums things into their targets."""
    return sparse.csr_array((np.ones(len(targets)), (np.arange(len(targets)), targets)), shape=(len(targets), count))


def _worst(values: Floats) -> Floats:
    return np.asarray(values.max(axis=1, initial=0.0))
