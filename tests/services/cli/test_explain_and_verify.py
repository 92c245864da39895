import json
import re
import shutil
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core.market.hour import Hour
from pima_services import open_run
from tests.support.conventions import one_bus
from tests.support.grids import farm, gen, windy_triangle
from tests.support.runs import cleared, run_pima, wind_table, write_triangle, write_triangle_study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explained")
    pq.write_table(wind_table(30), folder / "wind.parquet")
    cleared(write_triangle(folder), folder / "run", scenarios=folder / "wind.parquet", shard_size=10, statistics=False)
    return folder / "run"


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def congested_scenario(run):
    table = open_run(run).table().to_pylist()
    return next(row["scenario"] for row in table if row["congestion_rent"] > 1 and not row["curtailed_mw"])


def tamper(run, scenario, column, change):
    for part in (run / "scenarios").iterdir():
        table = pq.read_table(part)
        rows = [
            row | {column: change(row[column])} if row["scenario"] == scenario else row for row in table.to_pylist()
        ]
        pq.write_table(pa.Table.from_pylist(rows, table.schema), part)


def test_explain_splits_the_exported_price(run, capfd):
    scenario = congested_scenario(run)
    answer = json.loads(run_pima(capfd, "explain", run, "--scenario", scenario, "--bus", 3, "--json").out)
    exported = open_run(run).table("lmp", scenarios=[scenario])["bus_3"][0].as_py()
    assert answer["lmp"] == exported == pytest.approx(answer["energy"] + answer["lines"][0]["share"])
    text = run_pima(capfd, "explain", run, "--scenario", scenario, "--bus", 3).out
    assert all(word in text for word in (f"{exported:.4f} $/MWh", "branch_3", "gen_2", "gen_3 North", "gen_4 South"))


def test_the_text_splits_against_the_load_unless_the_reference_is_asked_for(run, capfd):
    scenario = congested_scenario(run)
    lmp = open_run(run).frame("lmp", scenarios=[scenario]).iloc[0]
    splits = {"load": ("load-weighted price", 0.3 * lmp.bus_2 + 0.7 * lmp.bus_3), "reference": ("bus 1", lmp.bus_1)}
    for split, (words, energy) in splits.items():
        flags = ("--split", split) * (split == "reference")
        text = run_pima(capfd, "explain", run, "--scenario", scenario, "--bus", 3, *flags).out
        assert re.search(rf"{words} +{energy:.4f}\nbranch_3 \(.*\) +{lmp.bus_3 - energy:.4f} ", text)


@pytest.mark.parametrize(("scenario", "bus", "cause"), [("s999", 3, 'no scenario "s999"'), ("s001", 4, "no bus 4")])
def test_explain_refuses_what_the_run_does_not_have(run, capfd, scenario, bus, cause):
    outcome = run_pima(capfd, "explain", run, "--scenario", scenario, "--bus", bus)
    assert outcome.status == 2
    assert cause in outcome.err


def test_a_study_is_explained_by_the_hour_and_verified_whole(tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    run = tmp_path / "run"
    cleared(write_triangle_study(tmp_path), run, sample=2, statistics=False, options={"hours": (3, 17)})
    question = ("explain", run, "--scenario", 1, "--bus", 2)
    assert "is in hours 3, 17: choose one with --hour" in run_pima(capfd, *question).err
    assert json.loads(run_pima(capfd, *question, "--hour", 17, "--json").out)["hour"] == 17
    assert "4 scenarios" in run_pima(capfd, "verify", run).out


def test_a_true_run_passes_without_the_compiled_path(run):
    program = "import sys; sys.modules['numba'] = None; from pima_services.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "verify", run, "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    checked = {each["name"]: each["checked"] for each in json.loads(done.stdout)["conditions"]}
    assert (checked["balance"], checked["stationarity"], checked["ecos_cost"]) == (30, 30, 10)


def test_a_sample_is_rechecked_on_request(run, capfd):
    answer = json.loads(run_pima(capfd, "verify", run, "--sample", 10, "--resolve", 0, "--json").out)
    assert 3 < answer["conditions"][0]["checked"] < 20


@pytest.mark.parametrize(
    ("column", "change", "condition"),
    [
        ("cost", lambda cost: cost + 1, "ecos_cost"),
        ("cost", lambda cost: None, "cost"),
        ("energy_price", lambda price: price + 0.001, "balance"),
        ("shadow_price", lambda prices: [price * 1.01 for price in prices], "slackness"),
        ("gen_3", lambda wind: wind + 0.01, "balance"),
        ("curtailed_mw", lambda mw: mw + 1, "quantities"),
        ("method", lambda method: "infeasible", "ecos_infeasible"),
    ],
)
def test_a_tampered_scenario_is_caught_and_named(run, capfd, column, change, condition):
    scenario = congested_scenario(run)
    tamper(run, scenario, column, change)
    outcome = run_pima(capfd, "verify", run, "--json", "--resolve", 30 if condition.startswith("ecos") else 0)
    finding = next(each for each in json.loads(outcome.out)["conditions"] if each["name"] == condition)
    assert (outcome.status, finding["failed"], finding["worst_scenario"]) == (1, 1, scenario)
    assert f'worst in "{scenario}"' in outcome.err


@pytest.mark.parametrize(
    ("column", "change"),
    [
        ("binding_branch", lambda rows: [99]),
        ("binding_branch", lambda rows: [0]),
        ("binding_branch", lambda rows: []),
        ("method", lambda method: "guessed"),
    ],
)
def test_a_part_that_makes_no_sense_is_an_error_without_a_traceback(run, capfd, column, change):
    tamper(run, congested_scenario(run), column, change)
    outcome = run_pima(capfd, "verify", run, "--resolve", 0)
    assert outcome.status in (1, 2)
    assert "error:" in outcome.err


def test_a_replaced_market_is_caught(run, capfd):
    grid = windy_triangle()
    grid.gens[1].row[8] = 999  # a limit that no scenario reaches
    (run / open_run(run).plan.hours[0].file).write_bytes(Hour.of(grid.case()).to_bytes())
    outcome = run_pima(capfd, "verify", run, "--resolve", 0)
    assert outcome.status == 1
    assert "its fingerprint differs" in outcome.err


def test_infeasible_scenarios_are_confirmed_and_get_their_cause(tmp_path, capfd):
    case = one_bus(100, gen(1, 99, min_mw=50), farm(1, 10)).write(tmp_path / "grid.m")
    (tmp_path / "load.csv").write_text("scenario,gen_2,load_1\nlight,5,20\nusual,5,100\n")
    cleared(case, tmp_path / "run", scenarios=tmp_path / "load.csv", statistics=False)
    answer = json.loads(run_pima(capfd, "verify", tmp_path / "run", "--json").out)
    assert (answer["passed"], answer["infeasible"], answer["conditions"][-1]["name"]) == (True, 1, "ecos_infeasible")
    refused = run_pima(capfd, "explain", tmp_path / "run", "--scenario", "light", "--bus", 1)
    assert (refused.status, "minimum output exceeds the load by 30 MW" in refused.err) == (1, True)


def test_farms_with_one_slope_share_a_row(tmp_path, capfd):
    case = one_bus(100, gen(1, 200, (0.5, 0, 0)), *(farm(1, 1) for _ in range(80))).write(tmp_path / "grid.m")
    cleared(case, tmp_path / "run", sample=1, statistics=False)
    *_, heading, row = run_pima(capfd, "explain", tmp_path / "run", "--scenario", 0, "--bus", 1).out.splitlines()
    assert heading.startswith("Sensitivity")
    assert ("and 79 others" in row, row.split()[-1]) == (True, "-1.000000")
