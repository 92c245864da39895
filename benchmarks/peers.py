"""The solvers that pima is measured against. Each is set up once, and then maps one scenario to its cost."""

import logging
import warnings

import daqp
import numpy as np

from pima_core.optimization.dcopf import DcOpf

FLAT_COST_CURVATURE = 1e-4  # DAQP's fastest setting: costs stay right to about 1e-5


def cvxpy_peer(hour, solver):
    """What an analyst writes: the whole network in CVXPY, parametrised, at the solver's default tolerances."""
    statement = DcOpf(hour)
    return lambda scenario: statement.solve(scenario, solver, accurate=False).cost


def daqp_peer(hour, binding):
    """A warm-started active-set solver on the PTDF form, without shedding, told beforehand which lines ever bind."""
    injections, network = hour.injections, hour.network
    offered = slice(injections.shed.start)
    placement, ptdf = injections.placement[:, offered], network.ptdf_rows(binding)
    rows = np.ascontiguousarray(np.vstack([(network.membership @ placement).toarray(), ptdf @ placement]))
    load, base = network.membership @ injections.fixed_load, network.flows(-injections.fixed_load)[binding]
    lower, upper = injections.bounds(hour.expected, offered)
    lower = np.concatenate([lower, load, network.lower[binding] - base])
    upper = np.concatenate([upper, load, network.upper[binding] - base])
    sense = np.zeros(len(lower), dtype=np.intc)
    sense[offered.stop : offered.stop + len(load)] = 5  # an equality
    quadratic, linear = injections.quadratic[offered], injections.linear[offered]
    hessian = np.diag(np.where(quadratic > 0, 2 * quadratic, FLAT_COST_CURVATURE))
    model = daqp.Model()
    model.setup(hessian, linear.copy(), rows, upper, lower, sense)
    moved, farms = slice(injections.farms.start, injections.loads.stop), len(hour.farms)

    def cost(scenario):
        # Bounds that meet become an equality, and each change of that kind costs DAQP a hundred solves.
        upper[moved], lower[injections.loads] = scenario + 1e-7, scenario[farms:]
        model.update(bupper=upper, blower=lower)
        output, _, status, _ = model.solve()
        if status != 1:
            return np.nan
        return output @ (quadratic * output + linear) + scenario @ injections.input_cost + injections.constant

    return cost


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
