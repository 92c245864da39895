import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pima_core
from pima_core import Engine, Hour, InputError, train
from pima_core.ese import clearing, worker
from pima_core.ese import engine as engine_module
from pima_core.ese.settle import buffer
from pima_core.optimization import dcopf
from tests.support.exactness import assert_optimal, new_york, noisy
from tests.support.grids import Grid, bus, farm, gen, windy_triangle


@pytest.fixture
def hour():
    return Hour.of(windy_triangle().case())


def test_an_infeasible_scenario_leaves_its_neighbours_alone():
    grid = Grid([bus(1, 100)], [gen(1, 70, 10), farm(1, 50)])
    result = Engine(Hour.of(grid.case(), shed_penalty=None)).clear([[50], [20], [40]])
    assert list(result.method == "infeasible") == [False, True, False]
    np.testing.assert_allclose(result.cost, [500, np.nan, 600])
    for table in (result.lmp(), result.dispatch(), result.shed()):
        assert list(np.isnan(table).all(axis=1)) == [False, True, False]


def test_an_infeasible_forecast_does_not_stop_feasible_scenarios():
    grid = Grid([bus(1, 100)], [gen(1, 70, 10), farm(1, 5)])
    result = Engine(Hour.of(grid.case(), shed_penalty=None)).clear([[5], [50], [60]])
    np.testing.assert_allclose(result.cost, [np.nan, 500, 400])


@pytest.mark.parametrize("value", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_value_that_is_not_wind_is_named(hour, value, threads):
    wind = noisy(hour, 0.1, 20_000)
    wind[12_345, 1] = value
    with pytest.raises(InputError, match=r"row 12345, column gen_4: .* is not a number of MW"):
        Engine(hour, threads=threads).clear(wind)


def test_scenarios_may_come_in_any_usual_container(hour):
    engine, wind = Engine(hour), np.array([[60, 30], [10, 80]])
    expected = engine.clear(wind.astype(float)).cost
    frame = pd.DataFrame({"scenario": ["a", "b"], "gen_4": wind[:, 1], "gen_3": wind[:, 0]})
    for same in (wind, wind.tolist(), np.asfortranarray(wind, dtype=np.float32), frame):
        np.testing.assert_allclose(engine.clear(same).cost, expected)
    assert engine.clear(wind[0]).cost == pytest.approx(expected[:1])
    assert engine.clear(np.zeros((0, 2))).lmp().shape == (0, 3)
    with pytest.raises(InputError, match=r"shape is \(2, 3\), not \(scenarios, 2\)"):
        engine.clear(np.ones((2, 3)))


def test_a_result_outlives_its_inputs_and_later_calls(hour):
    engine, wind = Engine(hour), noisy(hour, 0.5, 100)
    result = engine.clear(wind)
    expected = Engine(hour).clear(wind).dispatch()
    wind[:] = 0
    engine.clear(wind)
    np.testing.assert_array_equal(result.dispatch(), expected)


def test_a_classifier_of_another_hour_is_refused(hour):
    with pytest.raises(InputError, match="trained for another hour"):
        Engine(Hour.of(hour.case, curtail_penalty=5), train(hour, samples=20))


def test_forgetting_makes_results_repeat_to_the_last_bit():
    hour = new_york("A17H")
    engine, wind = Engine(hour), noisy(hour, 0.3, 3000)
    first = engine.clear(wind)
    engine.forget()
    again = engine.clear(wind)
    np.testing.assert_array_equal(again.totals, first.totals)
    np.testing.assert_array_equal(again.method_code, first.method_code)


def test_full_caches_cost_time_but_not_exactness(monkeypatch):
    hour = new_york("A17H")
    wind = noisy(hour, 0.3, 4000)
    expected = Engine(hour).clear(wind)
    monkeypatch.setattr(worker, "SPARE_ROOM", 1)
    monkeypatch.setattr(worker, "ROW_BUDGET", 0)
    monkeypatch.setattr(buffer, "FIRST_ENTRIES", 1000)
    engine = Engine(hour)
    result = engine.clear(wind)
    assert engine._workers[0].kernel.buffer.most_entries > 8000
    np.testing.assert_allclose(result.cost, expected.cost, rtol=1e-10)
    assert_optimal(result[::40])


@pytest.fixture
def broken_repair(monkeypatch):
    """The compiled path gives up on whatever no solver has hinted at."""
    clear = clearing.clear

    def only_hinted(pinned, scenarios, *posed):
        if pinned.value.hint.counts.use or pinned.value.buffer.counts.scenarios == len(scenarios):
            return clear(pinned, scenarios, *posed)
        return clearing.UNSOLVED

    monkeypatch.setattr(clearing, "clear", only_hinted)
    monkeypatch.setattr(engine_module, "needs_compiling", lambda _: False)


@pytest.mark.usefixtures("broken_repair")
def test_the_solver_is_the_last_resort():
    grid = Grid([bus(1, 100)], [gen(1, 70, (0.1, 10, 0)), farm(1, 50)])
    result = Engine(Hour.of(grid.case(), shed_penalty=None)).clear([[50], [20]])
    assert list(result.method) == ["solver", "infeasible"]
    assert result.lmp()[0, 0] == pytest.approx(20, abs=1e-9)


@pytest.mark.usefixtures("broken_repair")
def test_a_scenario_without_a_certified_answer_has_none_and_says_so(hour, monkeypatch):
    monkeypatch.setattr(dcopf, "_STATUSES", {})
    result = Engine(hour).clear([hour.forecast, hour.forecast])
    assert list(result.method) == ["uncertified"] * 2
    assert np.isnan(result.cost).all()
    assert np.isnan(result.lmp()).all()


def test_a_missing_value_mark_sheds_load_and_leaves_its_neighbours_alone():
    hour = Hour.of(windy_triangle().case(), load_areas=[1, 2])
    ordinary, huge = [10, 20, 60, 140], [10, 20, 999_999, 999_999]
    result = Engine(hour).clear([ordinary, huge, ordinary])
    assert result.shed_mw == pytest.approx([0, 2 * 999_999 - 380, 0])
    assert result.cost[[0, 2]] == pytest.approx(Engine(hour).clear(ordinary).cost[0], rel=1e-12)
    assert_optimal(result)


@pytest.mark.parametrize(
    "given",
    [
        pd.DataFrame({"gen_4": [30.0], "gen_3": [0.0]}),
        pd.DataFrame({"South": [30.0], "time": ["noon"], " north": [0.0]}),
        pd.Series({"gen_4": 30.0, "gen_3": 0.0}),
        {"South": 30, "gen_3": 0},
        pa.table({"gen_4": [30], "North": [0]}),
        np.array([(30.0, 0.0)], dtype=[("gen_4", float), ("gen_3", float)]),
        pd.DataFrame([[0.0, 30.0]]),
        pd.DataFrame({"South (MW)": [30.0], "Gen 3": [0.0]}),
        [{"gen_4": 30, "gen_3": 0}],
        [pd.Series({"gen_4": 30.0, "gen_3": 0.0})],
    ],
)
def test_labelled_columns_are_found_by_their_labels(hour, given):
    assert Engine(hour).clear(given).inputs.tolist() == [[0, 30]]


def test_headings_that_name_nothing_count_by_position_with_a_warning(hour):
    with pytest.warns(UserWarning, match="the columns count as gen_3, gen_4"):
        assert Engine(hour).clear(pd.DataFrame({"a": [0.0], "b": [30.0]})).inputs.tolist() == [[0, 30]]


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        (["South", "Nroth"], "no column gives gen_3"),
        (["South", "gen_4"], "gives gen_4 again"),
        (["South (kW)", "North (kW)"], "no column gives gen_3, gen_4"),
    ],
)
def test_labels_that_do_not_cover_the_inputs_are_refused(hour, headings, message):
    with pytest.raises(InputError, match=message):
        Engine(hour).clear(pd.DataFrame([[30.0, 0.0]], columns=headings))


def test_a_cost_without_a_minimum_is_refused():
    grid = Grid([bus(1, 10)], [gen(1, "Inf", 10), gen(1, 0, 20, min_mw="-Inf")])
    with pytest.raises(InputError, match="has no minimum"):
        Engine(Hour.of(grid.case())).clear(np.zeros((1, 0)))


def test_compiled_code_is_cached_for_an_installation_that_cannot_be_written(tmp_path):
    package = shutil.copytree(
        Path(pima_core.__file__).parent, tmp_path / "pima_core", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "native/__pycache__").touch()  # not even root can make a folder of it
    program = (
        "import numpy; from pima_core.native.pinned import _lay_out as f;"
        "f(1.0, numpy.zeros(8, 'u1')); print(sum(f.stats.cache_hits.values()))"
    )
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    hits = [subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]
    assert list((tmp_path / "cache/pima").rglob("*.nbc"))
