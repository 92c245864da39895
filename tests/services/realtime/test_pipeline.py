import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from pima_core import read_hour
from pima_core.errors import InputError
from pima_core.optimization.optimum import solve_scenarios
from pima_core.scenarios import Sampling
from pima_services.day_ahead.loading import load_span
from pima_services.realtime import planning
from pima_services.realtime.pipeline import clear_run
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.reference import shared
from tests.support.runs import cleared, matrix, request_for, wind_table, write_triangle, write_triangle_study
from tests.support.studies import by_hour


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


@pytest.fixture
def case(tmp_path):
    return write_triangle(tmp_path)


@pytest.fixture
def study(tmp_path):
    return write_triangle_study(tmp_path)


def saved(table, path):
    (pq.write_table if path.suffix == ".parquet" else pyarrow.csv.write_csv)(table, path)
    return path


def test_the_reference_answers_come_back_from_a_run(tmp_path):
    run = cleared(shared("new-york/A17H.m"), tmp_path / "run", scenarios=shared("new-york/scenarios/A17H.csv"))
    answers = pyarrow.csv.read_csv(shared("new-york/answers/A17H.csv"))
    buses = [name for name in answers.column_names if name.startswith("bus_")]
    np.testing.assert_allclose(run.table()["cost"], answers["cost"], rtol=1e-7)
    np.testing.assert_allclose(
        matrix(run.table("lmp", elements=buses)), matrix(answers.select(buses)), rtol=0, atol=1e-3
    )


@pytest.mark.parametrize("name", ["wind.csv", "wind.parquet"])
def test_a_file_clears_to_the_solvers_answers(case, tmp_path, any_storage, name):
    wind = wind_table(30)
    (any_storage / name).write(saved(wind, tmp_path / name).read_bytes())
    run = cleared(case, any_storage / "run", scenarios=any_storage / name, shard_size=8)
    truth = solve_scenarios(read_hour(case), matrix(wind), "ecos")
    assert run.table()["scenario"].to_pylist() == wind["scenario"].to_pylist()
    np.testing.assert_allclose(run.table()["cost"], truth.cost, rtol=1e-7)
    np.testing.assert_allclose(matrix(run.table("lmp")), truth.lmp(), rtol=0, atol=1e-3)
    assert (any_storage / "run" / "work").is_empty()


def test_a_large_file_is_checked_as_it_clears_unless_a_run_would_be_lost(case, tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "LARGE_FILE_BYTES", 0)
    bad = saved(wind_table(3).set_column(1, "gen_3", [[1.0, 1.0, np.nan]]), tmp_path / "bad.parquet")
    good = cleared(case, tmp_path / "run", scenarios=saved(wind_table(3), tmp_path / "wind.parquet"))
    for out, overwrite in (("other", False), ("run", True)):
        with pytest.raises(InputError, match="row 3, column gen_3"):
            cleared(case, tmp_path / out, scenarios=bad, overwrite=overwrite)
    assert len(good.table()) == 3


def test_the_summary_and_statistics_add_up_over_shards(case, tmp_path):
    run = cleared(case, tmp_path / "run", scenarios=saved(wind_table(200), tmp_path / "wind.csv"), shard_size=33)
    summary, parts = run.manifest.summary, pq.read_table(tmp_path / "run" / "scenarios").to_pandas()
    assert (summary.scenarios, sum(summary.methods.values()), summary.workers) == (200, 200, 0)
    assert (summary.cost.min, summary.cost.mean) == (parts.cost.min(), pytest.approx(parts.cost.mean()))
    assert summary.energy_price.max == parts.energy_price.max()
    [line] = summary.congested
    prices = np.abs(np.concatenate(parts.shadow_price))
    assert (line.branch, line.from_bus, line.to_bus, line.share) == (3, 1, 3, len(prices) / 200)
    assert line.mean_shadow_price == pytest.approx(prices.mean())
    np.testing.assert_allclose(run.table("buses")["lmp_mean"], matrix(run.table("lmp")).mean(axis=0))


def test_statistics_can_be_skipped(case, tmp_path):
    run = cleared(case, tmp_path / "run", sample=10, statistics=False)
    assert "buses" not in run.table_names
    assert not (tmp_path / "run" / "statistics").exists()


@pytest.mark.parametrize("shard_size", [7, 1000])
def test_drawn_scenarios_do_not_depend_on_the_shards(case, tmp_path, shard_size):
    run = cleared(case, tmp_path / "run", sample=40, sampling={"noise": 0.3, "seed": 5}, shard_size=shard_size)
    assert run.table()["scenario"].to_pylist() == [str(number) for number in range(40)]
    np.testing.assert_array_equal(matrix(run.table("inputs")), Sampling(noise=0.3, seed=5).draw(read_hour(case), 0, 40))


def test_load_columns_become_inputs(case, tmp_path):
    wind = wind_table(6).append_column("load_2", pa.array(np.linspace(100, 200, 6)))
    run = cleared(case, tmp_path / "run", scenarios=saved(wind, tmp_path / "wind.csv"))
    served = matrix(run.table("dispatch")).sum(axis=1) + matrix(run.table("shed")).sum(axis=1)
    np.testing.assert_allclose(served, 60 + wind["load_2"].to_numpy())


def test_drawn_load_becomes_an_input(case, tmp_path):
    run = cleared(case, tmp_path / "run", sample=20, sampling={"load_noise": 0.05})
    loads = matrix(run.table("inputs").select(["load_1", "load_2"])).sum(axis=1)
    assert loads.std() > 1
    np.testing.assert_allclose(matrix(run.table("dispatch")).sum(axis=1), loads)


def test_an_infeasible_scenario_does_not_touch_the_others(tmp_path):
    Grid([bus(1), bus(2, 100)], [gen(1, 150, 10, min_mw=80), farm(2, 30)], [branch(1, 2)]).write(tmp_path / "case.m")
    (tmp_path / "wind.csv").write_text("gen_2,load_1\n10,100\n10,50\n0,100\n")
    run = cleared(tmp_path / "case.m", tmp_path / "run", scenarios=tmp_path / "wind.csv")
    assert run.table()["cost"].to_pylist() == [pytest.approx(900), None, pytest.approx(1000)]
    assert run.table("lmp")["bus_2"].to_pylist() == [pytest.approx(10), None, pytest.approx(10)]
    assert run.manifest.summary.methods["infeasible"] == 1
    assert run.manifest.summary.cost.mean == pytest.approx(950)
    assert run.manifest.summary.notices == ("no dispatch is feasible in scenario 1; pima explain says why",)


def test_a_study_draws_each_hour(study, tmp_path):
    run = cleared(study, tmp_path / "run", sample=5, options={"hours": (0, 17)}, shard_size=3)
    assert run.table("lmp").column_names[:2] == ["scenario", "hour"]
    assert run.table()["hour"].to_pylist() == [0] * 5 + [17] * 5
    assert run.table("buses", hours=[17])["hour"].to_pylist() == [17] * 3
    assert run.plan.hours[1].start.isoformat() == "2018-08-28T17:00:00-04:00"
    assert run.coordinates().name == ("Hill", "Ford", "Port")
    assert run.table("inputs", hours=[0])["gen_3"] != run.table("inputs", hours=[17])["gen_3"]


@pytest.mark.parametrize("chosen", [None, (0, 9), (9,)])
def test_mixed_hours_keep_the_order_of_their_file(study, tmp_path, chosen):
    hours = np.array([9, 0, 20] * 4 + [20] * 8)
    wind = wind_table(20).append_column("hour", pa.array(hours))
    file = saved(wind, tmp_path / "wind.parquet")
    run = cleared(study, tmp_path / "run", scenarios=file, options={"hours": chosen}, shard_size=7)
    kept = wind.filter(np.isin(hours, chosen or hours))
    assert run.hours == sorted(chosen or set(hours))
    assert run.table("lmp").select(["scenario", "hour"]).to_pydict() == kept.select(["scenario", "hour"]).to_pydict()
    for key in run.hours:
        rows = kept["hour"].to_numpy() == key
        truth = solve_scenarios(by_hour(load_span(str(study)))[key], matrix(kept)[rows])
        np.testing.assert_allclose(matrix(run.table("dispatch"))[rows], truth.dispatch(), rtol=0, atol=1e-6)


def test_a_file_without_hours_needs_one_hour(study, tmp_path):
    file = saved(wind_table(3), tmp_path / "wind.csv")
    with pytest.raises(InputError, match="no hour column"):
        cleared(study, tmp_path / "run", scenarios=file)
    assert (
        cleared(study, tmp_path / "run", scenarios=file, options={"hours": (7,)}).table()["hour"].to_pylist() == [7] * 3
    )


def test_hours_that_do_not_fit_are_refused(case, study, tmp_path):
    file = saved(wind_table(2).append_column("hour", pa.array([3, 4])), tmp_path / "wind.csv")
    with pytest.raises(InputError, match="a case is a single hour"):
        cleared(case, tmp_path / "run", scenarios=file)
    with pytest.raises(InputError, match="no scenario in the chosen hours, only in 3, 4"):
        cleared(study, tmp_path / "run", scenarios=file, options={"hours": (7,)})
    assert not (tmp_path / "run").exists()


def test_a_request_for_too_many_shards_is_refused_at_once(case, tmp_path):
    with pytest.raises(InputError, match="more than 1,000,000 shards"):
        cleared(case, tmp_path / "run", sample=10**11, shard_size=1)


def test_coordinates_given_for_sampling_are_kept(case, study, tmp_path):
    run = cleared(case, tmp_path / "run", sample=3, sampling={"coordinates": str(tmp_path / "buses.csv")})
    assert run.coordinates().latitude.tolist() == [43, 42, 41]


def test_every_location_is_shown_to_confine(case, tmp_path):
    seen, file = [], saved(wind_table(2), tmp_path / "wind.csv")
    clear_run(request_for(case, tmp_path / "run", scenarios=file), confine=seen.append)
    assert set(seen) == {str(case), str(file), str(tmp_path / "run")}
