"""Small networks that each turn on one attribute. Their costs are PyPSA 1.4.0's optimum."""

from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_core.formats.cases import first_day, read_case
from pima_core.optimization.commitment.search import commit_units
from pima_core.optimization.optimum import solve_case
from tests.core.formats.pypsa.days import day_inputs

SMALL = Path(__file__).with_name("small")


def inputs_of(name):
    return day_inputs(SMALL / name, first_day(SMALL / name))


@pytest.mark.parametrize(
    ("name", "cost"), [("mixed_bus_carriers", 1000), ("single_period", 7200), ("storage_spill", -900)]
)
def test_one_snapshot_has_pypsas_cost(name, cost):
    assert solve_case(read_case(SMALL / name)).cost == pytest.approx([cost])


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("committable_demand", 120_000),
        ("committable_p_set", 163_200),
        ("down_time_before", 41_000),
        ("outage_below_minimum", 208_800),
        ("single_period", 172_800),
        ("uneven_snapshots", 180_640),
    ],
)
def test_a_day_has_pypsas_cost(name, cost):
    assert commit_units(inputs_of(name).commitment_problem(), gap=1e-6).cost == pytest.approx(cost)


def test_what_a_day_lacks_is_named():
    assert any("ignored p_nom_mod of generators engines" in each for each in inputs_of("modular_unit").notices)


def test_a_period_has_what_is_built_and_not_retired(tmp_path):
    for file in (SMALL / "single_period").iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    units = ["name,bus,p_nom,marginal_cost,build_year,lifetime", "old,B,200,1,1980,45", "now,B,200,7,2025,1"]
    (tmp_path / "generators.csv").write_text("\n".join([*units, "new,B,200,2,2030,inf"]))
    case = read_case(tmp_path, snapshot="2025-01-15 03:00")
    assert solve_case(case).cost == pytest.approx([700])
    assert case.notices[0] == "by their build_year and lifetime, generators old, new are off in 2025"

    snapshots = tmp_path / "snapshots.csv"
    snapshots.write_text(snapshots.read_text().replace("23,2025,", "23,2030,"))
    (tmp_path / "investment_periods.csv").write_text("period,objective,years\n2025,1,1\n2030,1,1\n")
    with pytest.raises(InputError, match="several investment periods"):
        read_case(tmp_path)
