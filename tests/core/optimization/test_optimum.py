import numpy as np
import pytest

from pima_core import Hour, InfeasibleError
from pima_core.optimization.dcopf import SOLVERS, solve_dcopf
from pima_core.optimization.optimum import solve_case, solve_scenarios
from tests.support.exactness import assert_optimal, new_york, noisy
from tests.support.grids import Grid, branch, bus, gen, windy_triangle


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_ends_at_the_same_certified_optimum(solver):
    hour = Hour.of(windy_triangle().case())
    wind = noisy(hour, 0.8, 6)
    result, expected = solve_scenarios(hour, wind, solver), solve_scenarios(hour, wind)
    assert set(result.method) == {"solver"}
    np.testing.assert_allclose(result.lmp(), expected.lmp(), atol=1e-9)
    np.testing.assert_allclose(solve_dcopf(hour, wind[0], solver).lmp, expected.lmp()[0], atol=1e-3)


def test_a_blurry_ecos_answer_on_new_york_is_polished_to_the_optimum():
    hour = new_york("A17H")
    wind = noisy(hour, 0.15, 2)
    result = solve_scenarios(hour, wind, "ecos")
    assert set(result.method) == {"solver"}
    assert_optimal(result)
    np.testing.assert_allclose(result.lmp(), solve_scenarios(hour, wind).lmp(), atol=1e-7)


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        (Grid([bus(1, 100)], [gen(1, 60)]), "capacity is short by 40 MW$"),
        (Grid([bus(1, 10)], [gen(1, 60, min_mw=25)]), "minimum output exceeds the load by 15 MW"),
        (Grid([bus(1, 10), bus(7, 5)], [gen(1, 60)]), r"short by 5 MW in the island of bus 7 \(1 bus\)"),
        (Grid([bus(1), bus(2, 50)], [gen(1, 60)], [branch(1, 2, rating=30)]), r"branch_1 \(bus 1 – bus 2\) by 20 MW"),
    ],
)
def test_an_infeasible_case_says_why(grid, reason):
    with pytest.raises(InfeasibleError, match=reason):
        solve_case(grid.case())
