import numpy as np
import pytest

from pima_core.optimization.commitment.search import commit_units
from tests.support.commitments import problem_of
from tests.support.grids import Grid, branch, bus, gen

LOAD = {1: 40, 2: 110, 3: 0, 4: 150}
SHAPE = np.array([0.5, 0.45, 0.6, 0.9, 1.2, 1.0, 0.6, 0.55, 0.9, 1.25, 0.8, 0.5])
LINES = [(1, 2, 0.1, 120), (2, 3, 0.2, 150), (3, 4, 0.1, 110), (1, 4, 0.15, 70), (1, 3, 0.1, 150)]
UNITS = {
    "bus": [1, 3, 2, 4, 4],
    "min": [60, 30, 20, 10, 15],
    "max": [220, 140, 90, 80, 70],
    "price": [12, 21, 33, 58, 41],
    "no_load": [300, 250, 120, 40, 160],
    "startup_cost": [2000, 700, 300, 30, 250],
    "shutdown_cost": [0, 100, 0, 0, 50],
    "min_up": [6, 4, 3, 1, 2],
    "min_down": [5, 3, 2, 1, 3],
    "ramp": [45, 60, 50, 80, 70],
    "initial_hours": [2, -1, 1, -4, -1],
}


def each_unit():
    return [dict(zip(UNITS, values, strict=True)) for values in zip(*UNITS.values(), strict=True)]


def pypsa_optimum():
    import pypsa

    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network()
    network.set_snapshots(range(len(SHAPE)))
    for number, load in LOAD.items():
        network.add("Bus", str(number))
        network.add("Load", str(number), bus=str(number), p_set=load * SHAPE)
    for start, end, reactance, rating in LINES:
        network.add("Line", f"{start}-{end}", bus0=str(start), bus1=str(end), x=reactance, r=0.01, s_nom=rating)
    for number, unit in enumerate(each_unit()):
        ramp, edge = unit["ramp"] / unit["max"], max(unit["ramp"], unit["min"]) / unit["max"]
        network.add(
            "Generator",
            str(number),
            bus=str(unit["bus"]),
            committable=True,
            p_nom=unit["max"],
            p_min_pu=unit["min"] / unit["max"],
            marginal_cost=unit["price"],
            stand_by_cost=unit["no_load"],
            start_up_cost=unit["startup_cost"],
            shut_down_cost=unit["shutdown_cost"],
            min_up_time=unit["min_up"],
            min_down_time=unit["min_down"],
            up_time_before=max(unit["initial_hours"], 0),
            down_time_before=max(-unit["initial_hours"], 0),
            ramp_limit_up=ramp,
            ramp_limit_down=ramp,
            ramp_limit_start_up=edge,
            ramp_limit_shut_down=edge,
        )
    assert network.optimize(solver_options={"mip_rel_gap": 0, "output_flag": False}) == ("ok", "optimal")
    assert np.isclose(network.lines_t.p0.abs() / network.lines.s_nom, 1).any()
    return network.objective, network.generators_t.status.to_numpy() > 0.5


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_congested_half_day_has_the_cost_and_schedule_that_pypsa_finds():
    grid = Grid(
        [bus(number, load) for number, load in LOAD.items()],
        [gen(u["bus"], u["max"], (u["price"], u["no_load"]), min_mw=u["min"]) for u in each_unit()],
        [branch(start, end, reactance, rating=rating) for start, end, reactance, rating in LINES],
    )
    found = commit_units(problem_of(grid, SHAPE, **dict(list(UNITS.items())[5:])), gap=1e-6)
    cost, on = pypsa_optimum()
    assert found.cost == pytest.approx(cost, rel=1e-6)
    assert found.on.tolist() == on.tolist()
