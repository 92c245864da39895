"""MATPOWER's conventions on the fast path, and its answers for public cases."""

import csv
from dataclasses import replace
from importlib.metadata import distribution

import numpy as np
import pytest

from pima_core import Engine, read_hour
from pima_core.errors import InputError
from pima_core.formats.matpower import read_case
from pima_core.market.hour import Hour
from pima_core.optimization.optimum import solve_case
from pima_core.verification.recheck import CONDITIONS, Recheck
from tests.support.conventions import CONVENTIONS
from tests.support.grids import Grid, farm, gen, polynomial, windy_triangle
from tests.support.reference import shared

WIND = 7.0
SMALL_CASE_BYTES = 150_000


def packaged(name):
    return distribution(name.split("/")[0]).locate_file(name)


def assert_optimal(result):
    for name, misses in Recheck(result.hour).misses(result).items():
        assert misses.max() <= CONDITIONS[name].tolerance, name


def with_a_farm(convention):
    """A farm at the first bus, and as much more load there: its forecast leaves the answer as it is."""
    grid = convention.grid
    reactive = grid.reactive_costs and [*grid.reactive_costs, polynomial(0)]
    case = replace(grid, gens=[*grid.gens, farm(grid.buses[0][0], WIND)], reactive_costs=reactive).case()
    case.buses.demand[0] += WIND
    return Hour.of(case, dc_lines=convention.dc_lines)


@pytest.mark.parametrize("name", CONVENTIONS)
def test_each_convention_on_the_fast_path(name):
    expected = CONVENTIONS[name]
    result = Engine(with_a_farm(expected)).clear(np.array([[0.0], [WIND], [WIND + 3], [500.0], [WIND]]))
    assert set(result.method) <= {"predicted", "repaired"}
    assert_optimal(result)
    for row in (1, 4):
        assert result.cost[row] == pytest.approx(expected.objective, abs=1e-6)
        assert result.lmp()[row] == pytest.approx(expected.lmp, abs=1e-6, nan_ok=True)
        assert result.dispatch()[row] == pytest.approx([*expected.dispatch, WIND], abs=1e-6)
        assert result.flows()[row] == pytest.approx(expected.flow, abs=1e-6)


def test_matpowers_objectives_for_the_small_public_cases():
    with shared("matpower/answers.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if packaged(row["file"]).stat().st_size < SMALL_CASE_BYTES]
    assert len(rows) > 30
    results = {row["file"]: solve_case(read_case(packaged(row["file"]))) for row in rows}
    objectives = {name: result.cost[0] for name, result in results.items()}
    assert objectives == pytest.approx({row["file"]: float(row["objective"]) for row in rows}, rel=1e-6)
    for result in results.values():
        assert_optimal(result)


@pytest.mark.parametrize("dc_lines", [False, True])
def test_rts_gmlc_clears_a_day_of_its_real_time_wind(dc_lines):
    published = np.loadtxt(shared("rts-gmlc/REAL_TIME_wind.csv"), delimiter=",", skiprows=1, max_rows=288)
    farms = ["gen_154", "gen_155", "gen_156", "gen_157"]
    hour = read_hour(packaged("matpower/data/case_RTS_GMLC.m"), farms=farms, dc_lines=dc_lines)
    result = Engine(hour).clear(published[:, 4:])
    assert set(result.method) <= {"predicted", "repaired"}
    assert_optimal(result)
    assert len(result.binding.index) > 0
    assert result.dispatch()[:, 153:157].sum(axis=1) + result.curtailed_mw == pytest.approx(
        published[:, 4:].sum(axis=1)
    )


def test_a_fuel_stands_for_its_farms_in_service():
    solar = [gen(2, 10, 0, fuel="solar"), gen(2, 10, 0, fuel="solar", status=0), gen(2, 5, 0, fuel="oil", status=0)]
    grid = windy_triangle()
    case = Grid(grid.buses, [*grid.gens, *solar], grid.branches).case()
    assert Hour.of(case, farms=["Solar", "wind", "North"]).farms == ["gen_5", "gen_3", "gen_4"]
    with pytest.raises(InputError, match='farm "oil": no generator of this fuel is in service'):
        Hour.of(case, farms=["oil"])
