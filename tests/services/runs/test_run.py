import json
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core import Engine, read_hour
from pima_core.errors import InputError
from pima_core.intervals import CASE
from pima_core.results import days, exports
from pima_services import open_run
from tests.support.runs import cleared, matrix, wind_table, write_triangle

WIND = wind_table(50)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A run of four parts whose case file is gone, and the same scenarios cleared directly."""
    folder = tmp_path_factory.mktemp("original")
    case = write_triangle(folder)
    pq.write_table(WIND, folder / "wind.parquet")
    run = cleared(case, folder / "run", scenarios=folder / "wind.parquet", shard_size=16)
    direct = Engine(read_hour(case)).clear(matrix(WIND))
    case.unlink()
    return run, direct


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(str(original[0].location), tmp_path / "moved")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("lmp", ["bus_1", "bus_2", "bus_3"]),
        ("congestion", ["bus_1", "bus_2", "bus_3"]),
        ("dispatch", ["gen_1", "gen_2", "gen_3", "gen_4"]),
        ("flows", ["branch_1", "branch_2", "branch_3"]),
        ("shed", ["bus_1", "bus_2", "bus_3"]),
    ],
)
def test_a_moved_run_expands_without_its_case(original, copy, monkeypatch, name, columns):
    monkeypatch.setattr(exports, "CELLS_PER_PIECE", 30)
    monkeypatch.setattr(exports, "CELLS_PER_STEP", 30)
    table = open_run(copy).table(name)
    assert table.column_names == ["scenario", *columns]
    assert table["scenario"].to_pylist() == WIND["scenario"].to_pylist()
    np.testing.assert_allclose(matrix(table), getattr(original[1], name)(), rtol=0, atol=1e-9)


def test_totals_and_inputs_are_as_cleared(original):
    run, direct = original
    np.testing.assert_allclose(run.table()["cost"], direct.cost, rtol=1e-12)
    assert run.table("inputs").to_pydict() == WIND.to_pydict()


def test_elements_come_in_the_order_asked_and_scenarios_in_input_order(original):
    run, direct = original
    table = run.table("lmp", elements=["Bus_3", 1], scenarios=["s001", "s050"])
    assert table.column_names == ["scenario", "bus_3", "bus_1"]
    assert table["scenario"].to_pylist() == ["s050", "s001"]
    np.testing.assert_allclose(matrix(table), direct.lmp([2, 0])[[0, 49]], rtol=0, atol=1e-9)


def test_results_finds_one_scenario(original):
    run, direct = original
    [(hour, ids, result)] = run.results(scenarios=["s030"])
    assert (hour, ids.to_pylist()) == (None, ["s030"])
    np.testing.assert_array_equal(result.inputs, direct.inputs[20:21])


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("prices", {}, 'no table "prices": choose from scenarios, lmp'),
        ("lmp", {"elements": ["bus_9"]}, 'bus "bus_9": no such bus'),
        ("lmp", {"elements": ["gen_1"]}, 'bus "gen_1": no such bus'),
        ("lmp", {"scenarios": ["s001", "s999"]}, 'no scenario "s999"'),
        ("lmp", {"hours": [7]}, "no hours or days to choose from"),
        ("scenarios", {"elements": ["bus_1"]}, "no elements to choose"),
        ("buses", {"scenarios": ["s001"]}, "sums up all"),
    ],
)
def test_a_bad_choice_is_named(original, name, choice, message):
    with pytest.raises(InputError, match=message):
        original[0].table(name, **choice)


def test_an_unfinished_run_opens_only_when_asked(copy):
    (copy / "manifest.json").unlink()
    max((copy / "scenarios").iterdir()).unlink()
    with pytest.raises(InputError, match="unfinished"):
        open_run(copy)
    run = open_run(copy, unfinished=True)
    assert (run.finished, len(run.table("lmp"))) == (False, 48)


def test_a_newer_format_is_refused(copy):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps({"format": manifest["format"], "version": 4}))
    with pytest.raises(InputError, match=r"format version 4.*upgrade pima"):
        open_run(copy)


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b"\xff\xfe\x00", b'{"format": "pima-run", "version": 1}'])
def test_a_damaged_manifest_is_an_input_error(copy, content):
    (copy / "manifest.json").write_bytes(content)
    with pytest.raises(InputError, match=r"manifest\.json.*damaged"):
        open_run(copy)


def test_a_lost_truncated_or_swapped_part_is_never_passed_over(copy):
    first, *_, last = sorted((copy / "scenarios").iterdir())
    for content, message in [(last.read_bytes(), "manifest says 16"), (first.read_bytes()[:-20], "damaged")]:
        first.write_bytes(content)
        with pytest.raises(InputError, match=message):
            open_run(copy).table()
    first.unlink()
    with pytest.raises(InputError, match="no such file"):
        open_run(copy).table()


def test_a_folder_that_is_no_run(tmp_path):
    with pytest.raises(InputError, match="no run here"):
        open_run(tmp_path)


def test_elements_are_chosen_by_name_label_or_number_in_every_kind_of_table(original):
    run, direct = original
    assert run.table("dispatch", elements=["south", 1, "GEN_4"]).column_names == ["scenario", "gen_4", "gen_1"]
    assert run.table("inputs", elements="South").to_pydict() == WIND.select(["scenario", "gen_4"]).to_pydict()
    assert run.table("farms", elements=["North"])["generator"].to_pylist() == [3]
    assert run.table("buses", elements=np.array([3, 1]))["bus"].to_pylist() == [1, 3]
    assert run.frame("lmp").loc["s049", "bus_2"] == pytest.approx(direct.lmp()[1, 1])
    assert run.frame("farms").loc[4, "name"] == "South"
    with pytest.raises(InputError, match='farm "gen_1": no such farm'):
        run.table("farms", elements=["gen_1"])


def test_revenue_zone_prices_and_binding_limits(original):
    run, direct = original
    np.testing.assert_allclose(matrix(run.table("revenue")), direct.dispatch() * direct.lmp([0, 2, 0, 1]), atol=1e-6)
    assert run.table("zone_lmp").column_names == ["scenario", "zone_1", "zone_2"]
    np.testing.assert_allclose(matrix(run.table("zone_lmp")), direct.lmp([1, 2]), atol=1e-9)
    binding = run.table("binding").to_pydict()
    assert binding["scenario"] == WIND["scenario"].take(direct.binding.scenario).to_pylist()
    assert set(binding["name"]) == {"branch_3 (bus 1 – bus 3)"}
    np.testing.assert_allclose(binding["shadow_price"], direct.binding.value)
    assert run.table("reserves").column_names == ["scenario"]
    assert set(run.table()["overload_mw"].to_pylist()) == set(run.table()["ramp_excess_mw"].to_pylist()) == {0}


def test_a_day_with_an_hour_without_an_answer_has_no_sums(monkeypatch):
    monkeypatch.setattr(days, "read_days", lambda *_: ())  # which only the make-whole payments need
    parts = [
        pa.table({"scenario": ids} | dict.fromkeys([*days.SUMMED, "startup_cost"], pa.array(values, pa.float64())))
        for ids, values in [(["b"], [1]), (["a", "c"], [2, None]), (["c", "a", "b"], [4, 8, 16]), (["b"], [32])]
    ]
    table = next(days.days_of(None, parts, [CASE])).select(["scenario", "shed_mwh", "hours"])
    assert table.to_pydict() == {"scenario": ["b", "a", "c"], "shed_mwh": [49, 10, None], "hours": [3, 2, 2]}
