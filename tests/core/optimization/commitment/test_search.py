import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pima_core.errors import InfeasibleError, PimaError
from pima_core.optimization.commitment import program, search
from pima_core.optimization.commitment.search import commit_units
from tests.support.commitments import ExhaustiveSearch, problem_of, random_problem
from tests.support.grids import Grid, branch, bus, dc_line, gen, random_grid


@pytest.mark.parametrize("seed", range(14))
def test_the_schedule_and_its_proof_agree_with_exhaustive_search(seed):
    problem = random_problem(seed)
    oracle = ExhaustiveSearch(problem)
    optimum = oracle.optimum()
    if optimum == np.inf:
        with pytest.raises(InfeasibleError):
            commit_units(problem)
        return
    for gap in (1e-6, 0.2):
        found = commit_units(problem, gap)
        on = found.on[:, : oracle.count].astype(int)
        rounding = 1e-7 * optimum
        assert all(oracle.allows(unit, plan) for unit, plan in enumerate(on.T))
        assert found.bound - rounding <= optimum <= oracle.cost(on) + rounding <= found.cost + 2 * rounding
        assert found.gap <= gap


def base_and_peaker(load=100):
    """100 MW at 10 $/MWh, and 100 MW at 50 $/MWh that cost 100 $/h to keep on."""
    return Grid([bus(1, load)], [gen(1, 100, 10), gen(1, 100, (50, 100))])


@pytest.mark.parametrize(
    ("unit_data", "peaker"),
    [
        ({}, [0, 1, 0, 1, 0, 0]),
        ({"startup_cost": [0, 150]}, [1, 1, 1, 1, 0, 0]),
        ({"startup_cost": [0, 150], "initial_hours": [0, -1]}, [0, 1, 1, 1, 0, 0]),
        ({"min_up": [1, 4], "initial_hours": [0, -1]}, [0, 1, 1, 1, 1, 0]),
        ({"min_down": [1, 2], "initial_hours": [0, 1]}, [1, 1, 1, 1, 0, 0]),
        ({"min_up": [1, 6], "initial_hours": [0, 1]}, [1, 1, 1, 1, 1, 0]),
        ({"must_run": [0, 1]}, [1, 1, 1, 1, 1, 1]),
    ],
)
def test_each_rule_shapes_the_schedule(unit_data, peaker):
    problem = problem_of(base_and_peaker(), [0.5, 1.5, 0.5, 1.5, 0.5, 0.5], **unit_data)
    found = commit_units(problem, 1e-6)
    assert found.on[:, 1].sum() == sum(peaker)
    assert found.on[1:4, 1].tolist() == peaker[1:4]


def test_reserve_starts_a_unit_that_load_does_not_need():
    found = commit_units(problem_of(base_and_peaker(), [0.5, 0.95, 1.9], reserve=0.1), 1e-6)
    assert found.on[:, 1].tolist() == [False, True, True]
    assert (found.reserve_short_mw, found.shed_mwh) == pytest.approx((9, 0))


def test_each_island_holds_its_own_reserve():
    units = [gen(1, 500, 10), gen(2, 100, 10), gen(2, 100, (50, 100))]
    found = commit_units(problem_of(Grid([bus(1, 50), bus(2, 95)], units), [1], reserve=0.1), 1e-6)
    assert found.on.all()
    assert found.cost == pytest.approx(145 * 10 + 100)


def test_load_behind_a_full_line_is_shed_at_its_own_bus():
    grid = Grid([bus(1, 10), bus(2, 100)], [gen(1, 200, 10)], [branch(1, 2, rating=70)])
    found = commit_units(problem_of(grid, [0.5, 1]), 1e-6)
    assert found.shed_mwh == pytest.approx(30)
    assert found.cost == pytest.approx((55 + 80) * 10 + 30 * 10_000.01, abs=1e-4)


@pytest.mark.parametrize(("dc_lines", "cost"), [(False, 45 * 50 + 100), (True, 45 / 0.9 * 10)])
def test_a_dc_line_can_stand_in_for_a_unit(dc_lines, cost):
    units = [gen(1, "Inf", 10), gen(2, 100, (50, 100))]
    grid = Grid([bus(1), bus(2, 45)], units, dc_lines=[dc_line(1, 2, 80, loss_share=0.1)])
    found = commit_units(problem_of(grid, [1], dc_lines=dc_lines), 1e-6)
    assert found.on[0, 1] == (not dc_lines)
    assert found.cost == pytest.approx(cost)


def test_a_dispatchable_load_stays_on_and_a_unit_out_of_service_stays_off():
    units = [gen(1, 100, 10), gen(1, 0, 30, min_mw=-20), gen(1, 100, 1, status=0)]
    found = commit_units(problem_of(Grid([bus(1, 50)], units), [1]), 1e-6)
    assert found.on.tolist() == [[True, True, False]]
    assert found.cost == pytest.approx(70 * 10 - 20 * 30)


def test_too_much_must_run_output_is_explained():
    problem = problem_of(Grid([bus(1, 100)], [gen(1, 200, min_mw=60)]), [1, 0.5], must_run=[1])
    with pytest.raises(InfeasibleError, match="in hour 1, units that must run make at least 60 MW for 50 MW"):
        commit_units(problem)


def hard_problem():
    grid = random_grid(3, buses=40)
    for number, unit in enumerate(grid.gens):
        if unit.fuel != "wind":
            unit.row[9], unit.cost = 0.7 * unit.row[8], [2, 400, 0, 3, 0.05, 20 + number % 7, 300]
    return problem_of(grid, 0.8 + 0.3 * np.sin(np.arange(12)), reserve=0.1, min_up=[3] * len(grid.gens))


def test_when_time_runs_out_the_best_schedule_so_far_comes_with_its_true_gap(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 1000.0 * any(np.isfinite(gaps)))  # jumps at the first schedule
    monkeypatch.setattr(program, "time", clock)
    monkeypatch.setattr(search, "time", clock)
    gaps = []
    found = commit_units(hard_problem(), 1e-6, time_limit=500, report=gaps.append)
    assert 1e-6 < found.gap == gaps[-1] < 1


def test_a_count_of_nodes_ends_the_search_at_the_same_schedule_however_slow_the_machine(monkeypatch):
    problem = replace(hard := hard_problem(), hours=hard.hours[:3], reserve=hard.reserve[:3])
    found = commit_units(problem, 1e-6, nodes=1)
    hours = iter(range(0, 10**9, 3600))
    for module in (program, search):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: next(hours)))
    again = commit_units(problem, 1e-6, nodes=1)
    assert 1e-6 < found.gap == again.gap < 0.1
    assert (found.on == again.on).all()


def test_a_slow_relaxation_gives_way_to_a_schedule_with_every_unit_on(monkeypatch):
    def now():
        return 1000.0 if any(np.isfinite(gaps)) else 400.0 * (len(gaps) > 1)

    monkeypatch.setattr(program, "time", SimpleNamespace(monotonic=now))
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=now))
    gaps = []
    found = commit_units(problem_of(base_and_peaker(), [0.5, 2.5]), time_limit=500, report=gaps.append)
    assert found.on.all()
    assert found.bound < found.cost


def test_no_time_at_all_is_a_clear_failure():
    with pytest.raises(PimaError, match="found no schedule in 1e-09 s"):
        commit_units(random_problem(0), time_limit=1e-9)


def test_raising_from_the_report_stops_highs_in_mid_solve():
    def cancel_while_branching(gap):
        if np.isfinite(gap) and threading.active_count() > threads:
            raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        commit_units(hard_problem(), 1e-6, report=cancel_while_branching)
    assert threading.active_count() == threads
