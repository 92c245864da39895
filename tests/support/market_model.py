"""The whole market in CVXPY, on bus angles, with each outage as a network of its own.

It reads plain data (a `Case` as its file has it, a `Market`, `Ramps`, `Batteries`) and calls none of pima's code.

    model = MarketModel(case, market, load_areas=[1], units=[0, 2], ramps=ramps, batteries=batteries)
    answer = model.solve(wind, loads, available, previous, charges)    # or model.solve(*model.split(inputs))
    answer.cost, answer.dispatch, answer.battery_output, answer.lmp    # None where no dispatch is feasible
"""

import warnings
from types import SimpleNamespace

import cvxpy as cp
import networkx as nx
import numpy as np
from scipy import sparse

from pima_core.market.rules import Market

PIN_PRICE = 10.0  # $/MWh for straying from a dispatch that is being checked


class MarketModel:
    """Generators are 0-based rows. Without `farms`, they are the wind units in service."""

    def __init__(
        self,
        case,
        market=None,
        *,
        farms=None,
        load_areas=(),
        units=(),
        ramps=None,
        batteries=None,
        shed_penalty=10_000,
        quick=(),
    ):
        self.case, self.market, self.ramps, self.batteries = case, market or Market(), ramps, batteries
        self.load_areas, self.units, self.shed_penalty = list(load_areas), list(units), shed_penalty
        table, lines, self.quick = case.generators, case.branches, list(quick)
        assert not np.isfinite([*lines.min_angle, *lines.max_angle]).any(), "angle limits are not modelled"
        wind = [row for row, fuel in enumerate(table.fuel) if fuel == "wind" and table.in_service[row]]
        self.farms = wind if farms is None else list(farms)
        is_unit = ~np.isin(np.arange(len(table)), self.farms)
        quick = np.isin(table.fuel, self.market.fast_start_fuels) & (table.max_mw <= self.market.fast_start_max_mw)
        self.started = is_unit & ~table.in_service & quick & (table.max_mw > 0)
        self.running = is_unit & table.in_service | self.started

        self.normal, emergency = lines.rating.copy(), lines.emergency_rating.copy()
        if ratings := self.market.ratings:
            self.normal[ratings.branch], emergency[ratings.branch] = ratings.normal, ratings.emergency
        self.emergency = self.market.rating_factor * np.where(emergency == 0, self.normal, emergency)
        self.islands = self._islands(lines.in_service)
        every = np.arange(len(lines))
        left = [lines.in_service & ~np.isin(every, outage) for outage in self.market.outages]
        self.networks = [lines.in_service] + [
            each for each in left if (each != lines.in_service).any() and len(self._islands(each)) == len(self.islands)
        ]

    def split(self, inputs):
        """One scenario in the order of `hour.inputs`, as the arguments of `solve`."""
        sizes = len(self.farms), len(self.load_areas), len(self.units), len(self.ramps.rows) if self.ramps else 0
        return np.split(np.asarray(inputs, dtype=float), np.cumsum([*sizes, len(self.batteries or ())]))

    def solve(self, wind, loads=(), available=(), previous=(), charges=(), status=(), *, prices=None, near=None):
        """The optimum. Each of the last two arguments changes the cost, unless it is part of an optimum itself.

        `prices` (LMPs, reserve prices) lets the market buy or sell up to 1 MW of each at that price.
        `near` (dispatch, shed, battery output) charges for any distance from it.
        """
        case, market = self.case, self.market
        load, at_bus = case.buses.demand + case.buses.shunt, np.eye(len(case.buses))
        for area, total in zip(self.load_areas, loads, strict=True):
            load = np.where(case.buses.area == area, load * total / load[case.buses.area == area].sum(), load)
        self._costs, self._rules = [], []
        output, bottom, top, excess = self._generators(*map(np.asarray, (wind, available, previous, status)))
        shed = self._bounded(0, np.maximum(load, 0) * (self.shed_penalty is not None))
        self._costs.append(((self.shed_penalty or 0) + 0.01 * np.arange(len(load))) @ shed)
        battery, battery_room = self._batteries(np.asarray(charges))
        supply = at_bus[case.generators.bus].T @ output + shed
        supply += at_bus[self.batteries.bus].T @ battery if self.batteries else 0

        bought = np.zeros(len(load) + len(market.reserves))
        if prices is not None:
            bought = self._bounded(-np.ones(len(bought)), 1)
            self._costs.append(np.concatenate(prices) @ bought)
        for variable, given in zip((output, shed, battery), near or (), strict=False):
            self._costs += [PIN_PRICE * cp.norm1(variable - given)] if len(given) else []
        injection = cp.Variable(len(load))
        balance = injection == supply + bought[: len(load)] - load
        flow, overload = self._grid(injection)
        shortages = self._reserves((top - output, output - bottom), battery_room, bought[len(load) :])

        problem = cp.Problem(cp.Minimize(cp.sum(self._costs)), [balance, *self._rules])
        if not _solved(problem):
            return None
        return SimpleNamespace(
            cost=problem.value,
            dispatch=output.value,
            shed=shed.value,
            battery_output=battery.value if self.batteries else np.zeros(0),
            lmp=balance.dual_value,
            flows=flow.value,
            overloads=overload.value,  # branches, then interfaces
            shortages=np.array([each.value for each in shortages], dtype=float),
            ramp_excess=excess.value if self.ramps else np.zeros(0),
        )

    def _bounded(self, lower, upper):
        """Variables between bounds. One that cannot move is a constant, which suits interior-point solvers."""
        lower, upper = np.broadcast_arrays(np.asarray(lower, dtype=float), np.asarray(upper, dtype=float))
        free = np.flatnonzero(lower < upper)
        if len(free) == 0:
            return cp.Constant(lower)
        variable = cp.Variable(len(free))
        self._rules += [variable >= lower[free], variable <= upper[free]]
        return sparse.eye_array(len(lower), format="csc")[:, free] @ variable + np.where(lower < upper, 0, lower)

    def _steps(self, steps, count):
        """`count` amounts of MW, each bought along the steps."""
        mw, price = np.reshape(steps, (-1, 2)).T
        if len(mw) == 0:
            return cp.Constant(np.zeros(count))
        bought = cp.reshape(self._bounded(0, np.tile(mw, count)), (count, len(mw)), order="C")
        self._costs.append(cp.sum(bought @ price))
        return cp.sum(bought, axis=1)

    def _generators(self, wind, available, previous, status):
        table, costs, count = self.case.generators, self.case.generators.costs, len(self.case.generators)
        limit = np.full(count, np.inf)
        limit[self.units] = available
        limit[self.quick] = np.where(status == 0, 0, limit[self.quick])
        top = np.where(self.running, np.minimum(table.max_mw, limit), 0.0)
        bottom = np.where(self.running & ~self.started, np.minimum(table.min_mw, top), 0.0)
        top[self.farms] = wind
        output = self._bounded(bottom, top)
        if self.farms:
            self._costs.append((25 + 0.001 * np.arange(len(wind))) @ (wind - output[self.farms]))

        rows, owner = np.flatnonzero(self.running), np.repeat(np.arange(count), np.diff(costs.first_line))
        lines, highest = np.flatnonzero(self.running[owner]), cp.Variable(len(rows))
        line_costs = cp.multiply(costs.slope[lines], output[owner[lines]]) + costs.intercept[lines]
        self._rules.append(highest[np.searchsorted(rows, owner[lines])] >= line_costs)
        waived = sum(costs.intercept[owner == row].max() for row in rows if self.started[row] or limit[row] == 0)
        self._costs.append(cp.sum(highest) + costs.quadratic[rows] @ cp.square(output[rows]) - waived)

        excess = None
        if ramps := self.ramps:
            least = np.maximum(np.minimum(previous - ramps.down, limit[ramps.rows]), bottom[ramps.rows])
            most = np.minimum(np.minimum(previous + ramps.up, ramps.ceiling), top[ramps.rows])
            excess = cp.pos(least - output[ramps.rows]) + cp.pos(output[ramps.rows] - most)
            self._costs.append(ramps.price * cp.sum(excess))
        return output, bottom, top, excess

    def _batteries(self, charges):
        """Their output, and their room up and down. Energy that brings the charge nearer its plan has its own price."""
        if not (batteries := self.batteries):
            return None, None
        length, inward, outward = batteries.length, batteries.charge_efficiency, batteries.discharge_efficiency
        held = np.minimum(charges, batteries.mwh) + (0 if batteries.inflow is None else length * batteries.inflow)
        power = batteries.mw if batteries.charge_mw is None else batteries.charge_mw
        most_in = np.minimum(power, (batteries.mwh - held).clip(0) / inward / length)
        most_out = np.minimum(batteries.mw, held * outward / length)
        takes, gives = self._bounded(0, most_in), self._bounded(0, most_out)
        self._costs.append(batteries.offer @ gives - batteries.bid @ takes)
        if plan := batteries.plan:
            bids, offers = (
                np.r_[plan.bid.reshape(3, -1), [batteries.bid]],
                np.r_[[batteries.offer], plan.offer.reshape(3, -1)],
            )
            for level, bonus, rebate in zip(plan.levels, -np.diff(bids, axis=0), -np.diff(offers, axis=0), strict=True):
                surplus = np.nan_to_num(held - level) / length
                self._costs.append(-rebate @ cp.minimum(gives, surplus.clip(0) * outward))
                self._costs.append(-bonus @ cp.minimum(takes, (-surplus).clip(0) / inward))
        return gives - takes, (most_out - gives + takes, most_in + gives - takes)

    def _grid(self, injection):
        """Base-case flows, and the overload of each branch and interface."""
        market, lines = self.market, self.case.branches
        flows = self._flows(self._less_losses(injection), self.networks)
        overload = self._steps(market.overload, len(lines) + len(market.interfaces))
        watched = np.where(np.isin(np.arange(len(lines)), market.watched), self.emergency, np.inf)
        ratings = np.concatenate([self.normal, *[watched] * (len(self.networks) - 1)])
        if len(rated := np.flatnonzero(np.isfinite(ratings) & np.concatenate(self.networks))):
            self._rules.append(cp.abs(flows[rated]) <= ratings[rated] + overload[rated % len(lines)])
        for place, interface in enumerate(market.interfaces, len(lines)):
            flow = np.array(interface.weights) @ flows[list(interface.branches)]
            self._rules += [flow <= interface.max_mw + overload[place]] if interface.max_mw < np.inf else []
            self._rules += [flow >= interface.min_mw - overload[place]] if interface.min_mw > -np.inf else []
        return flows[: len(lines)], overload

    def _less_losses(self, injection):
        """Half of each base loss leaves at each end. The reference bus takes what the losses change by."""
        market, lines, at_bus = self.market, self.case.branches, np.eye(len(self.case.buses))
        if not market.losses:
            return injection
        base, change = market.loss_flows * lines.in_service, cp.Variable(len(self.islands))
        loss = lines.resistance * base**2 / self.case.base_mva
        references = [next((bus for bus in each if self.case.buses.kind[bus] == 3), each[0]) for each in self.islands]
        net = injection - (at_bus[lines.from_bus] + at_bus[lines.to_bus]).T @ loss / 2 - at_bus[references].T @ change
        flows = self._flows(net, self.networks[:1], shifted=False)
        in_island = np.array([np.isin(lines.from_bus, each) for each in self.islands], dtype=float)
        slope = 2 * lines.resistance * base / self.case.base_mva
        self._rules.append(change == in_island @ cp.multiply(slope, flows - base))
        return net

    def _flows(self, injection, networks, shifted=True):
        """Kirchhoff's two laws in each network, with its own angles. Returns all flows, network after network."""
        lines, at_bus = self.case.branches, np.eye(len(self.case.buses))
        ends, present = at_bus[lines.from_bus] - at_bus[lines.to_bus], np.concatenate(networks)
        incidence = sparse.block_diag([ends * each[:, None] for each in networks], format="csr")
        angles, flows = cp.Variable(incidence.shape[1]), cp.Variable(incidence.shape[0])
        impedance = np.where(present, np.tile(lines.reactance * lines.tap, len(networks)), 1.0)
        shift = present * np.tile(np.radians(lines.shift), len(networks)) * self.case.base_mva * shifted
        firsts = [number * len(at_bus) + each[0] for number in range(len(networks)) for each in self.islands]
        self._rules += [
            incidence.T @ flows == np.tile(at_bus, (len(networks), 1)) @ injection,
            cp.multiply(impedance, flows) == incidence @ angles - shift,
            angles[firsts] == 0,
        ]
        return flows

    def _reserves(self, room, battery_room, bought):
        """Each room is the MW up, and the MW down."""
        table, shortages = self.case.generators, []
        for place, reserve in enumerate(self.market.reserves):
            inside = np.isin(self.case.buses.area[table.bus], reserve.areas) | (not reserve.areas)
            reach = np.where(
                table.ramp_30 > 0, table.ramp_30 * reserve.minutes / 30, table.max_mw - table.min_mw.clip(max=0)
            )
            inside &= reserve.units is None or np.isin(np.arange(len(table)), reserve.units)
            held = cp.sum(cp.minimum(np.where(self.running & inside, reach, 0), room[reserve.down]))
            if self.batteries and self.batteries.holds_reserve is not None:
                inside = np.isin(self.case.buses.area[self.batteries.bus], reserve.areas) | (not reserve.areas)
                held += 1.0 * (inside & self.batteries.holds_reserve) @ battery_room[reserve.down]
            shortages.append(self._steps(reserve.shortage, 1)[0])
            self._rules.append(held + shortages[-1] + bought[place] >= reserve.mw)
        return shortages

    def _islands(self, present):
        graph, lines = nx.empty_graph(len(self.case.buses)), self.case.branches
        graph.add_edges_from(zip(lines.from_bus[present].tolist(), lines.to_bus[present].tolist(), strict=True))
        return [sorted(each) for each in nx.connected_components(graph)]


def _solved(problem):
    """Whether it is feasible. A solver that is unsure hands over to the next."""
    attempts = [
        (cp.CLARABEL, {"tol_gap_rel": 1e-10, "tol_gap_abs": 1e-7, "tol_feas": 1e-10}),
        (cp.PIQP, {"eps_abs": 1e-8, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-6, "eps_duality_gap_rel": 1e-10}),
        (cp.HIGHS, {"time_limit": 10}),
        (cp.CLARABEL, {}),
    ]
    for solver, options in attempts:
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(solver, **options)
            except cp.SolverError:
                continue
        if problem.status in (cp.OPTIMAL, cp.INFEASIBLE):
            return problem.status == cp.OPTIMAL
    raise AssertionError(f"no solver settles the independent model: {problem.status}")
