"""Small commitment problems, and their optimum by trying every schedule on an angle model of its own."""

from dataclasses import replace
from itertools import groupby, product

import cvxpy as cp
import numpy as np

from pima_core.grid.fleet import Fleet
from pima_core.market.hour import Hour
from pima_core.optimization.commitment.problem import Problem
from tests.support.grids import Grid, branch, bus, farm, gen, piecewise


def problem_of(grid, load_shape, reserve=0.0, dc_lines=False, **unit_data):
    """The grid with its load times each of `load_shape`. Units are free to switch, but for `unit_data`."""
    case = grid.case()
    cases = [replace(case, buses=replace(case.buses, demand=case.buses.demand * share)) for share in load_shape]
    hours = tuple(Hour.of(case, dc_lines=dc_lines) for case in cases)
    units = Fleet.of(replace(case.generators, fuel=("",) * len(case.generators)))
    units = replace(units, **{name: np.array(values, getattr(units, name).dtype) for name, values in unit_data.items()})
    return Problem(hours, units, reserve * np.array([hour.network.membership @ hour.case.buses.load for hour in hours]))


def random_problem(seed):
    """Three units and a farm over three hours, or two units over five, on a triangle with tight lines."""
    rng = np.random.default_rng(seed)
    count, hours = ((3, 3), (2, 5))[seed % 2]

    def each(*choices):
        return np.append(rng.choice(choices, count), choices[0])  # the farm comes last

    sizes, least = each(80, 120, 160), each(0, 20, 40)
    units = [
        gen(at % 3 + 1, sizes[at], _random_cost(rng, sizes[at]), min_mw=least[at], fuel="other") for at in range(count)
    ]
    lines = [branch(1, 2, rating=rng.choice([0, 60])), branch(2, 3, 0.2), branch(1, 3, rating=50, shift=seed % 3)]
    initial_hours = each(0, 1, 3, -1, -3)
    return problem_of(
        Grid([bus(1, 30), bus(2, 50), bus(3, 90)], [*units, farm(2, 30)], lines),
        rng.uniform(0.4, 1.3, hours),
        reserve=rng.choice([0, 0.2]),
        min_up=each(1, 2, 3),
        min_down=each(1, 2, 3),
        ramp=each(np.inf, 30, 70),
        startup_cost=each(0, 200, 900),
        shutdown_cost=each(0, 100),
        initial_hours=initial_hours,
        initial_mw=np.where(initial_hours > 0, each(np.nan, 40, 60), np.nan),
    )


def _random_cost(rng, size):
    price, no_load = int(rng.integers(10, 50)), int(rng.choice([0, 150, 600]))
    steps = piecewise((0, no_load), (size / 2, no_load + price * size / 2), (size, no_load + (price + 9) * size))
    return [(price, no_load), (0.1, price, no_load), (0.4, price, no_load), steps][rng.integers(4)]


class ExhaustiveSearch:
    """For one island whose farms come last in the gen table, without DC lines."""

    def __init__(self, problem):
        self.problem, self.count = problem, len(problem.hours[0].unit_rows)
        shape = (len(problem.hours), self.count)
        self.on, self.lower, self.upper, self.step = (cp.Parameter(shape) for _ in range(4))
        output = cp.Variable(shape)
        costs, rules = zip(*(self._hour(number, output[number]) for number in range(shape[0])), strict=True)
        before = cp.vstack([np.nan_to_num(problem.units.initial_mw[None, : self.count]), output[:-1]])
        limits = [output >= self.lower, output <= self.upper, cp.abs(output - before) <= self.step]
        self.dispatch = cp.Problem(cp.Minimize(sum(costs)), limits + [rule for hour in rules for rule in hour])

    def optimum(self):
        plans = list(product((0, 1), repeat=len(self.problem.hours)))
        allowed = [[plan for plan in plans if self.allows(unit, plan)] for unit in range(self.count)]
        best = np.inf
        for on in sorted(map(np.transpose, product(*allowed)), key=self._least_shedding):
            if 10_000 * self._least_shedding(on) >= best:  # no other cost is negative
                break
            best = min(best, self.cost(on))
        return best

    def _least_shedding(self, on):
        hours = self.problem.hours
        net_load = np.array([hour.case.buses.load.sum() - hour.forecast.sum() for hour in hours])
        return np.maximum(net_load - on @ hours[0].case.generators.max_mw[: self.count], 0).sum()

    def allows(self, unit, plan):
        units = self.problem.units
        history = int(units.initial_hours[unit])
        runs = [(state, len(list(run))) for state, run in groupby([int(history > 0)] * abs(history) + list(plan))]
        ended = runs[:-1] if history else runs[1:-1]
        may_stop = not units.initial_mw[unit] > max(units.ramp[unit], self.problem.min_mw[0, unit])
        kept = all(length >= (units.min_up if state else units.min_down)[unit] for state, length in ended)
        return kept and (plan[0] or may_stop)

    def cost(self, on):
        """The day's cost under a schedule (hours, units), or inf."""
        units, generators, mine = self.problem.units, self.problem.hours[0].case.generators, slice(self.count)
        history, ramp, least, most = (
            a[mine] for a in (units.initial_hours, units.ramp, generators.min_mw, generators.max_mw)
        )
        was_on = np.vstack([np.where(history == 0, on[0], history > 0), on[:-1]])
        at_edge = on * was_on * np.vstack([on[1:], on[-1]]) == 0
        step = np.where(on * was_on, np.minimum(ramp, 1000), 1000)
        step[0, np.isnan(units.initial_mw[mine])] = 1000
        self.on.value, self.lower.value, self.step.value = on, on * least, step
        self.upper.value = on * np.where(at_edge, np.minimum(np.maximum(ramp, least), most), most)
        self.dispatch.solve(cp.CLARABEL, tol_gap_rel=1e-9, tol_gap_abs=1e-7, tol_feas=1e-9)
        switching = (on > was_on) * units.startup_cost[mine] + (on < was_on) * units.shutdown_cost[mine]
        return self.dispatch.value + switching.sum()

    def _hour(self, number, output):
        hour, on, problem = self.problem.hours[number], self.on[number], self.problem
        buses, lines, generators = hour.case.buses, hour.case.branches, hour.case.generators
        angle, shed = cp.Variable(len(buses)), cp.Variable(len(buses), nonneg=True)
        wind, reserve = cp.Variable(len(hour.farms), nonneg=True), cp.Variable(self.count, nonneg=True)
        at_bus = np.eye(len(buses))
        ends = at_bus[lines.from_bus] - at_bus[lines.to_bus]
        flow = (ends @ angle - np.radians(lines.shift) * hour.case.base_mva) / lines.reactance
        rules = [
            at_bus[generators.bus].T @ cp.hstack([output, wind]) + shed - buses.demand == ends.T @ flow,
            angle[0] == 0,
            cp.abs(flow) <= np.minimum(lines.rating, 1000),
            shed <= buses.demand,
            wind <= hour.forecast,
            reserve <= cp.multiply(generators.max_mw[: self.count], on) - output,
            reserve <= np.minimum(problem.units.ramp[: self.count], 1000),
        ]
        cost = (10_000 + 0.01 * np.arange(len(buses))) @ shed + 25 * cp.sum(hour.forecast - wind)
        cost += problem.reserve_penalty * cp.pos(problem.reserve[number, 0] - cp.sum(reserve))
        costs = generators.costs
        for unit in range(self.count):
            own = slice(*costs.first_line[unit : unit + 2])
            cost += costs.quadratic[unit] * output[unit] ** 2
            cost += cp.max(costs.slope[own] * output[unit] + costs.intercept[own] * on[unit])
        return cost, rules
