import json

import pytest

from tests.support.conventions import CONVENTIONS, one_bus, pair
from tests.support.grids import Grid, branch, bus, farm, gen, mat_bytes, piecewise, windy_triangle
from tests.support.runs import run_pima


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def solve(tmp_path, capfd):
    return lambda grid, *flags: run_pima(capfd, "solve", str(grid.write(tmp_path / "grid.m")), *flags)


@pytest.mark.parametrize("name", CONVENTIONS)
def test_each_convention(solve, name):
    expected = CONVENTIONS[name]
    answer = strict_json(solve(expected.grid, "--json", *["--dc-lines"] * expected.dc_lines).out)
    prices = {
        str(row[0]): None if row[1] == 4 else lmp for row, lmp in zip(expected.grid.buses, expected.lmp, strict=True)
    }
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(expected.objective, abs=1e-6)
    assert answer["lmp"] == pytest.approx(prices, abs=1e-6)
    assert answer["dispatch"] == pytest.approx(expected.dispatch, abs=1e-6)
    assert answer["flow"] == pytest.approx(expected.flow, abs=1e-6)


@pytest.mark.parametrize("solver", ["ecos", "clarabel"])
def test_another_solver_gives_the_same_answer(solve, solver):
    answer = strict_json(solve(pair(branch(1, 2, rating=40)), "--json", "--solver", solver).out)
    assert answer["lmp"] == pytest.approx({"1": 10, "2": 30}, abs=1e-9)


def test_the_summary_names_prices_and_congestion(solve):
    printed = " ".join(solve(pair(branch(1, 2, rating=40))).out.split())
    assert "Objective 2,200.0000 $/h" in printed
    assert "10.00 (bus 1) to 30.00 (bus 2)" in printed
    assert "branch_1 1 to 2 40.00 20.00" in printed


def test_a_mat_file(tmp_path, capfd, solve):
    (tmp_path / "grid.mat").write_bytes(mat_bytes({"mpc": windy_triangle().struct()}, compressed=True))
    assert run_pima(capfd, "solve", str(tmp_path / "grid.mat"), "--json").out == solve(windy_triangle(), "--json").out


def test_a_farm_is_an_ordinary_unit(solve):
    answer = strict_json(solve(one_bus(50, farm(1, 80)), "--json").out)
    assert (answer["objective"], answer["lmp"]) == (0, {"1": 0})


def test_a_second_reference_bus_in_one_island_gets_a_notice(solve):
    grid = Grid([bus(1, kind=3), bus(2, 9, kind=3)], [gen(1, 99), gen(2, 99)])
    assert solve(grid).err == ""
    grid.branches.append(branch(1, 2))
    assert "several reference buses" in solve(grid).err


def test_dc_lines_are_off_with_a_notice(solve):
    grid = CONVENTIONS["DC line at its limit"].grid
    assert "1 DC line left off" in solve(grid).err
    dispatched = solve(grid, "--dc-lines", "--json")
    assert "left off" not in dispatched.err
    assert strict_json(dispatched.out)["dc_flow"] == pytest.approx([50, 0])


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (Grid([bus(1, 10), bus(77, 90)], [gen(1, 500), gen(77, 65)]), ["25", "MW", "77"]),
        (one_bus(10, gen(1, 99, min_mw=44)), ["34", "MW"]),
        (Grid([bus(1), bus(2, 90)], [gen(1, 500)], [branch(1, 2, rating=60)]), ["branch_1"]),
    ],
    ids=["an island is short", "minimum outputs", "a line"],
)
def test_an_infeasible_case_says_why(solve, grid, words):
    outcome = solve(grid, "--json")
    answer = strict_json(outcome.out)
    assert (outcome.status, answer["status"], answer["objective"]) == (1, "infeasible", None)
    assert answer["reason"] in outcome.err
    assert all(word in answer["reason"] for word in words), answer["reason"]


def test_an_unbounded_case_is_bad_input(solve):
    outcome = solve(one_bus(10, gen(1, "Inf", 10), gen(1, 0, 20, min_mw="-Inf")), "--json")
    assert outcome.status == 2
    assert "the cost has no minimum" in outcome.err


@pytest.mark.parametrize(
    ("cost", "words"), [((1, 0, 0, 0), "is cubic"), (piecewise((0, 0), (1, 30), (2, 40)), "is not convex")]
)
def test_a_cost_is_refused_by_generator(solve, cost, words):
    outcome = solve(one_bus(10, gen(1, 99), gen(1, 99, cost)), "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert f"gen_2: its cost (line 15) {words}" in outcome.err


def test_an_unknown_solver_is_bad_input(solve):
    assert solve(windy_triangle(), "--solver", "guess").status == 2
