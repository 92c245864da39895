"""The solvers that pima is measured against. Each is set up once."""

import logging
import warnings

import daqp
import numpy as np
import piqp
from scipy import sparse

from pima_core.market.prices import limit_rows
from pima_core.optimization.dcopf import DcOpf

FLAT_COST_CURVATURE = 1e-4  # DAQP's fastest setting: costs stay right to about 1e-5


def cvxpy_peer(hour, solver):
    """What an analyst writes: the whole network in CVXPY, parametrised, at the solver's default tolerances."""
    statement = DcOpf(hour)
    return lambda scenario: statement.solve(scenario, solver, accurate=False).cost


class Reduced:
    """The PTDF form of some solved scenarios, with only the limits and steps that bind in any of them, and no shedding.

    Area loads are taken into the rows' bounds. `bounds` makes a scenario's ready, outside any timing.
    """

    def __init__(self, solved):
        self.hour = hour = solved.hour
        injections, limits, served = hour.injections, hour.limits, solved[solved.shed_mw == 0]
        keys = np.unique(2 * served.binding.index.astype(np.int64) + (served.binding.value > 0))
        self._numbers, self._side = keys // 2, 2.0 * (keys % 2) - 1
        element, most = limits.element(self._numbers), np.zeros(len(injections) + limits.elements)
        np.maximum.at(most, served.marginal.index, served.marginal.value)
        steps = [
            (each, width, price)
            for each in np.unique(element).tolist()
            for place, (width, price) in enumerate(limits.steps(each))
            if most[len(injections) + each] > sum(mw for mw, _ in limits.steps(each)[:place])
        ]
        owner, self._width, price = np.reshape(steps, (-1, 3)).T

        self._columns = slice(injections.loads.start)
        rows = np.vstack([hour.balance_weights @ injections.placement, limit_rows(hour, self._numbers)])
        self.islands, self._load_rows = len(rows) - len(keys), rows[:, injections.loads]
        loosening = np.pad(-self._side[:, None] * (element[:, None] == owner), ((self.islands, 0), (0, 0)))
        self.rows = np.ascontiguousarray(np.hstack([rows[:, self._columns], loosening]))
        self.quadratic = np.pad(injections.quadratic[self._columns], (0, len(steps)))
        self.linear = np.concatenate([injections.linear[self._columns], price])

    def bounds(self, scenario):
        """Lower and upper, for the columns and then the rows."""
        hour, injections = self.hour, self.hour.injections
        lower, upper = injections.bounds(scenario, self._columns)
        demand = hour.balance_weights @ injections.fixed_load - 2 * hour.losses.total
        unloaded = hour.limits.flow_weights(self._numbers) @ hour.network.flows(-injections.fixed_load)
        least, most = hour.limits.bounds(self._numbers)
        loads = self._load_rows @ scenario[hour.input_columns.loads]
        least = np.r_[demand, np.where(self._side < 0, least - unloaded, -1e30)] - loads
        most = np.r_[demand, np.where(self._side > 0, most - unloaded, 1e30)] - loads
        # Bounds that meet become an equality, and each change of that kind costs DAQP a hundred solves.
        return np.r_[lower, 0 * self._width, least], np.r_[upper + 1e-7, self._width, most]

    def cost(self, output, scenario):
        injections = self.hour.injections
        constant = injections.constant + (injections.unit_constants(scenario) - injections.unit_constant).sum()
        return output @ (self.quadratic * output + self.linear) + scenario @ injections.input_cost + constant


def daqp_peer(problem):
    """A warm-started active-set solver. It maps bounds to outputs."""
    lower, upper = problem.bounds(problem.hour.expected)
    sense, columns = np.zeros(len(lower), dtype=np.intc), len(problem.linear)
    sense[columns : columns + problem.islands] = 5  # an equality
    hessian = np.diag(np.where(problem.quadratic > 0, 2 * problem.quadratic, FLAT_COST_CURVATURE))
    model = daqp.Model()
    model.setup(hessian, problem.linear.copy(), problem.rows, upper, lower, sense)

    def solve(lower, upper):
        model.update(bupper=upper, blower=lower)
        return model.solve()[0]

    return solve


def piqp_peer(problem):
    """An interior-point solver, in its sparse form, which suits the diagonal costs."""
    columns, islands, solver = len(problem.linear), problem.islands, piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-6

    def parts(lower, upper):
        rows = {"h_l": lower[columns + islands :], "h_u": upper[columns + islands :]}
        return {"b": lower[columns : columns + islands], "x_l": lower[:columns], "x_u": upper[:columns], **rows}

    balance, limits = sparse.csc_matrix(problem.rows[:islands]), sparse.csc_matrix(problem.rows[islands:])
    hessian = sparse.diags(2 * problem.quadratic, format="csc")
    solver.setup(P=hessian, c=problem.linear, A=balance, G=limits, **parts(*problem.bounds(problem.hour.expected)))

    def solve(lower, upper):
        solver.update(**parts(lower, upper))
        solver.solve()
        return solver.result.x.copy()

    return solve


def pypsa_peer(hour):
    """PyPSA with HiGHS, which builds its model anew for each scenario. It leaves out shedding and phase shifts."""
    import pypsa

    logging.disable(logging.WARNING)
    pypsa.options.api.legacy_string_dtype = False
    injections, branches, network = hour.injections, hour.case.branches, hour.network
    grid, lines = pypsa.Network(), np.flatnonzero(network.in_service)
    buses = np.array([f"bus_{row}" for row in range(len(hour.case.buses))])
    names = np.array([f"injection_{j}" for j in range(injections.shed.start)])
    offered = slice(len(names))
    grid.add("Bus", buses)
    grid.add("Load", buses, bus=buses, p_set=injections.fixed_load)
    grid.add(
        "Line",
        [f"line_{row}" for row in lines],
        bus0=buses[branches.from_bus[lines]],
        bus1=buses[branches.to_bus[lines]],
        x=1 / network.susceptance[lines],
        s_nom=np.minimum(network.upper[lines], 1e6),
    )
    grid.add(
        "Generator",
        names,
        bus=buses[injections.bus[offered]],
        p_nom=1.0,
        p_min_pu=injections.lower[offered],
        p_max_pu=injections.upper[offered],
        marginal_cost=injections.linear[offered],
        marginal_cost_quadratic=injections.quadratic[offered],
    )

    def cost(scenario):
        grid.generators.loc[names[injections.farms], "p_max_pu"] = scenario
        with warnings.catch_warnings(action="ignore"):
            status, _ = grid.optimize(solver_name="highs", log_to_console=False, time_limit=120.0, progress=False)
        if status != "ok":
            return np.nan
        output = np.pad(grid.generators_t.p.loc[:, names].to_numpy()[0], (0, len(injections) - len(names)))
        return injections.cost(output, scenario)

    return cost
