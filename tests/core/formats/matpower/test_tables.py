"""What the reader makes of the tables' values."""

import numpy as np
import pytest

from pima_core.errors import InputError
from tests.support.grids import Grid, bus, gen, piecewise, polynomial, windy_triangle


def changed(statements):
    grid = windy_triangle()
    grid.ending = f"define_constants; {statements}"
    return grid.case()


def costs_of(*rows):
    return Grid([bus(1)], [gen(1, 100, row) for row in rows]).case().generators.costs


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("mpc.bus(3, BUS_I) = 1", "line 7, row 3 of mpc.bus: bus 1 is listed twice"),
        ("mpc.bus(2, BUS_I) = 2.5", "line 6, row 2 of mpc.bus: BUS_I is 2.5, not a whole number"),
        ("mpc.bus(2, BUS_TYPE) = 5", "bus 2 has type 5"),
        ("mpc.bus(2, PD) = NaN", "line 6, row 2 of mpc.bus: PD is NaN"),
        ("mpc.bus(2, GS) = Inf", "GS is infinite"),
        ("mpc.gen(2, GEN_BUS) = 9", "line 11, gen_2: GEN_BUS is bus 9, which is not in mpc.bus"),
        ("mpc.gen(2, PMIN) = 300", "gen_2: nothing lies between PMIN = 300 and PMAX = 200"),
        ("mpc.branch(3, T_BUS) = 0", "line 18, branch_3: T_BUS is bus 0"),
        ("mpc.branch(1, RATE_A) = -5", "branch_1: RATE_A is -5 MW"),
        ("mpc.branch(1, [ANGMIN ANGMAX]) = [5 -5]", "branch_1: nothing lies between ANGMIN"),
        ("mpc.gen = mpc.gen(:, 1:9)", "mpc.gen has 9 columns, and needs 10"),
        ("mpc.gencost(1, :) = []", "mpc.gencost has 3 rows, but mpc.gen has 4"),
        ("mpc.genfuel = {'wind'}", "mpc.genfuel has 1 entries, but mpc.gen has 4 rows"),
        ("mpc.baseMVA = 0", "mpc.baseMVA must be one positive number"),
        ("mpc.bus = []", "mpc.bus is empty"),
        ("mpc.bus(1, 20001) = 0", "more than the limit of 20,000 columns"),
        pytest.param(f"mpc.genfuel{{1}} = '{'x' * 1001}'", "longer than the limit of 1,000", id="long text"),
        ("mpc.version = '3'", "versions 1 and 2"),
    ],
)
def test_a_wrong_value_names_its_line_and_element(statements, message):
    with pytest.raises(InputError, match=message):
        changed(statements)


def test_limits_of_what_is_not_dispatched_are_not_judged():
    case = changed("mpc.gen(2, [GEN_STATUS PMIN]) = [-1 300]; mpc.gen(3, PMIN) = 99")
    assert case.generators.in_service.tolist() == [True, False, True, True]


@pytest.mark.parametrize(
    ("stated", "meant"),
    [
        ("0 0", (-np.inf, np.inf)),
        ("0 30", (0, 30)),
        ("-30 0", (-30, 0)),
        ("0 360", (0, np.inf)),
        ("-400 359", (-np.inf, 359)),
    ],
)
def test_angle_limits(stated, meant):
    branches = changed(f"mpc.branch(1, [ANGMIN ANGMAX]) = [{stated}]").branches
    assert (branches.min_angle[0], branches.max_angle[0]) == meant


def test_version_1_has_results_where_version_2_has_angle_limits():
    case = changed("mpc.version = '1'; mpc.branch(:, [12 13]) = 7")
    assert np.isinf(case.branches.max_angle).all()
    assert "no angle limits" in case.notices[0]


def test_names_that_do_not_fit_are_ignored_with_a_notice():
    case = changed("mpc.bus_name = {'A'; 'B'}")
    assert case.buses.name == ("", "", "")
    assert case.notices == ("ignored mpc.bus_name, which has 2 names for 3 rows",)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (polynomial(1e-6, 0.1, 20, 0), "is cubic"),
        (polynomial(-0.001, 20, 0), "is not convex: its quadratic coefficient is -0.001"),
        (piecewise((0, 0), (50, 1000), (100, 1990)), "is not convex: its slope falls from 20 to 19.8"),
        (piecewise((0, 0), (50, 1000), (50, 1200)), "MW do not rise"),
        (piecewise((0, 0)), "fewer than two points"),
        ([2, 0, 0, 9, 1, 2, 3], "has NCOST = 9"),
        ([3, 0, 0, 1, 1], "has model 3"),
        (polynomial("NaN", 0), "holds NaN or Inf"),
    ],
)
def test_an_unusable_cost_is_a_fault_of_its_generator_alone(row, fault):
    costs = costs_of(polynomial(7, 1), row)
    assert costs.fault[0] == ""
    assert fault in costs.fault[1]
    assert costs.at(np.array([10.0, 10.0])).tolist() == [71, 0]


def test_rounding_and_padding_are_not_faults():
    costs = costs_of(
        polynomial(0, 0, 0.5, 20, 3),
        polynomial(1e-18, -1e-16, 20, 0),
        piecewise((0, 0), (33.33, 666.67), (66.67, 1333.33), (100, 2000)),
        piecewise((0, 0), (100, 2000), (100, 2000)),
        polynomial(),
    )
    assert costs.fault == ("",) * 5
    assert costs.quadratic.tolist() == [0.5, 0, 0, 0, 0]
    assert costs.at(np.full(5, 50.0)) == pytest.approx([2253, 1000, 1000, 1000, 0], abs=0.2)


@pytest.mark.parametrize("seed", range(20))
def test_a_piecewise_cost_is_the_highest_of_its_lines_also_beyond_its_ends(seed):
    rng = np.random.default_rng(seed)
    mw = np.cumsum(rng.uniform(5, 30, 8))
    cost = np.cumsum([0, *np.diff(mw) * np.sort(rng.choice([10, 20, 35], 7))]).round(2)
    slopes, outputs = np.diff(cost) / np.diff(mw), np.linspace(-100, 400, 101)[:, None]
    costs = costs_of(piecewise(*zip(mw.tolist(), cost.tolist(), strict=True)))
    assert costs.at(outputs)[:, 0] == pytest.approx((cost[:-1] + slopes * (outputs - mw[:-1])).max(axis=1), rel=1e-12)
    assert (np.diff(costs.slope) > 0).all()
