"""`pima clear CHANGED --like RUN`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core import read_hour
from pima_core.errors import InputError
from pima_core.optimization.optimum import solve_scenarios
from pima_services.day_ahead import loading
from pima_services.realtime.pipeline import clear_run
from tests.support.grids import branch, farm, gen, windy_triangle
from tests.support.runs import (
    cleared,
    matrix,
    request_for,
    result_files,
    wind_table,
    write_triangle,
    write_triangle_study,
)
from tests.support.studies import write_study

GRID = windy_triangle()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


@pytest.fixture
def run(tmp_path):
    sampling = {"seed": 4, "noise": 0.3, "load_noise": 0.05}
    return cleared(write_triangle(tmp_path), tmp_path / "run", sample=300, sampling=sampling, shard_size=70)


def like(run, tmp_path, name="other", options=None, **changes):
    replace(GRID, **changes).write(tmp_path / f"{name}.m")
    return cleared(tmp_path / f"{name}.m", tmp_path / name, like=str(run.location), options=options or {})


def test_without_a_change_the_answers_are_the_same(run, tmp_path):
    other = like(run, tmp_path)
    assert other.table("inputs") == run.table("inputs")
    np.testing.assert_allclose(other.table()["cost"], run.table()["cost"], rtol=1e-12)
    assert (other.plan.notices, other.plan.like, other.plan.sampling) == ((), str(run.location), run.plan.sampling)


def test_a_changed_line_clears_the_runs_scenarios(run, tmp_path):
    other = like(run, tmp_path, branches=[*GRID.branches[:2], branch(1, 3, rating=60)])
    truth = solve_scenarios(read_hour(tmp_path / "other.m", load_areas=[1, 2]), matrix(run.table("inputs")))
    np.testing.assert_allclose(other.table()["cost"], truth.cost, rtol=1e-9)
    assert other.manifest.summary.cost.mean > run.manifest.summary.cost.mean


def test_a_new_farm_is_drawn_and_redraws_no_other_although_their_rows_shift(run, tmp_path):
    gens = [farm(3, 40), *GRID.gens]
    other, before = like(run, tmp_path, gens=gens), run.table("inputs")
    after = other.table("inputs")
    assert [after[name] for name in ("scenario", "gen_4", "gen_5", "load_1", "load_2")] == before.columns
    new = after["gen_1"].to_numpy()
    assert new.std() == pytest.approx(0.3 * 40, rel=0.15)  # 3.5 standard errors
    assert other.plan.notices == ("these inputs are new, and are drawn: gen_1",)
    further = matrix(like(other, tmp_path, "further", gens=[farm(2, 40), *gens]).table("inputs"))
    np.testing.assert_array_equal(further[:, 1], new)
    assert np.abs(np.triu(np.corrcoef(further.T), 1)).max() < 4 / np.sqrt(300)


def test_a_resized_farm_keeps_its_relative_errors_and_a_deleted_one_goes(run, tmp_path):
    other = like(run, tmp_path, gens=[*GRID.gens[:2], farm(2, 45, name="South")])
    np.testing.assert_allclose(other.table("inputs")["gen_3"], 1.5 * run.table("inputs")["gen_4"].to_numpy())
    assert other.plan.notices == ("these inputs have another forecast, and the run's MW are scaled with it: gen_3",)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (
            {"branches": [branch(1, 2), branch(2, 3, status=0), branch(1, 3, status=0)]},
            "the change islands part of the grid: bus 3, with 140.0 MW of load",
        ),
        ({"options": {"farms": ["North"]}}, "are ordinary units here (see --farms): gen_4"),
        ({"options": {"curtail_penalty": 1}}, "other penalties"),
    ],
)
def test_what_would_swamp_a_comparison_gets_a_notice(run, tmp_path, change, notice):
    assert any(notice in each for each in like(run, tmp_path, **change).plan.notices)


def test_the_commitment_is_kept_and_never_solved_again(tmp_path, monkeypatch):
    study = write_study(tmp_path / "study", extra='[commitment]\nunits = "units.csv"\n')
    (study.parent / "units.csv").write_text("generator,startup_cost\nng,0\n")
    run = cleared(study, tmp_path / "run", sample=5, options={"hours": (0, 23)})
    on = [run.hour(key).case.generators.in_service.tolist() for key in (0, 23)]
    assert on[0] != on[1]
    monkeypatch.setattr(loading, "commit_day", None)
    changed = replace(GRID, gens=[gen(2, 20, 90), *GRID.gens], branches=[*GRID.branches[:2], branch(1, 3, rating=500)])
    changed.write(study.parent / "grid.m")
    other = cleared(study, tmp_path / "other", like=str(run.location))
    assert [other.hour(key).case.generators.in_service.tolist() for key in other.hours] == [
        [True, *each] for each in on
    ]
    assert other.table("inputs").columns == run.table("inputs").columns
    assert "the run's commitment lacks gen_1" in other.plan.notices[0]


def test_a_files_mixed_hours_keep_their_order_and_the_studys_own_schedule_holds(tmp_path):
    study = write_triangle_study(tmp_path)
    wind = wind_table(21).append_column("hour", pa.array([9, 0, 20] * 7))
    pq.write_table(wind, tmp_path / "wind.parquet")
    run = cleared(study, tmp_path / "run", scenarios=tmp_path / "wind.parquet", shard_size=4)
    (tmp_path / "schedule.csv").write_text((tmp_path / "schedule.csv").read_text().replace("\n9,1,1", "\n9,0,1"))
    other = cleared(study, tmp_path / "other", like=str(run.location), options={"hours": (0, 9)}, shard_size=5)
    assert other.table("inputs").to_pydict() == run.table("inputs", hours=[0, 9]).to_pydict()
    assert other.hour(9).unit_rows.tolist() == [1]
    assert "differs from the run's commitment for gen_1" in other.plan.notices[0]
    with pytest.raises(InputError, match="there is no hour 5; this run has hours 0, 9, 20"):
        cleared(study, tmp_path / "third", like=str(run.location), options={"hours": (5,)})


def test_a_run_that_does_not_fit_is_refused_and_left_whole(run, tmp_path):
    before = result_files(run.location)
    with pytest.raises(InputError, match="the run that --like reads is there"):
        cleared(tmp_path / "triangle.m", run.location, like=str(run.location), overwrite=True)
    with pytest.raises(InputError, match="is the run of a case, and this is a study"):
        cleared(write_triangle_study(tmp_path), tmp_path / "other", like=str(run.location))
    with pytest.raises(InputError, match="there is no run here"):
        cleared(tmp_path / "triangle.m", tmp_path / "other", like=str(tmp_path / "nothing"))
    assert result_files(run.location) == before


def test_every_file_that_is_read_is_shown_to_confine(run, tmp_path):
    seen = []
    clear_run(request_for(tmp_path / "triangle.m", tmp_path / "other", like=str(run.location)), confine=seen.append)
    files = ["manifest.json", run.plan.hours[0].file, *(part.file for part in run.manifest.parts)]
    assert {str(run.location / name) for name in files} <= set(seen)
