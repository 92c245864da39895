import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError, PimaError
from pima_core.simulation.options import SpanOptions
from pima_services.day_ahead import samples
from pima_services.day_ahead.pipeline import train_day
from pima_services.day_ahead.request import TrainRequest, TrainSummary
from pima_services.progress import CancelledError
from pima_services.storage import locate
from tests.support.grids import Grid, bus, gen
from tests.support.models import GOOD, champion_of, sample_files, trained
from tests.support.processes import kill_family
from tests.support.runs import write_triangle_study
from tests.support.studies import write_study
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("home")


def hours(*numbers):
    return SpanOptions(hours=numbers)


def runs(client):
    """The day's runs, and the hours' in the order in which they were made."""
    found = client.search_runs([client.get_experiment_by_name("pima").experiment_id], order_by=["start_time"])
    children = [run for run in found if "mlflow.parentRunId" in run.data.tags]
    return [run for run in found if run not in children], children


def test_a_day_is_one_run_with_a_child_and_a_version_for_each_hour(tmp_path, client):
    summary = trained(write_study(tmp_path), options=hours(3, 17))
    [day], children = runs(client)
    assert (day.info.run_id, day.info.run_name, day.info.status) == (summary.run_id, "triangle 2018-08-28", "FINISHED")
    assert [run.info.run_name[:7] for run in children] == ["h03 v1:", "h17 v1:"]
    for hour, run in zip(summary.hours, children, strict=True):
        assert run.data.tags["mlflow.parentRunId"] == summary.run_id
        assert hour.model == f"triangle-2018-08-28-h{hour.hour:02d}-{run.data.tags['fingerprint'][:8]}"
        assert client.get_model_version_by_alias(hour.model, "champion").run_id == run.info.run_id
        assert f"[hour {hour.hour}](#/experiments/1/runs/{run.info.run_id}" in day.data.tags["mlflow.note.content"]
    assert TrainSummary.model_validate_json(summary.model_dump_json()) == summary


def test_a_run_has_what_a_reviewer_needs(case, client):
    trained(case, **GOOD, sampling={"noise": 0.2, "seed": 4})
    _, [run] = runs(client)
    assert {"noise": "0.2", "seed": "4", "samples": "300", "solver": "ese"}.items() <= run.data.params.items()
    expected = {f"misclassified_{group}" for group in ("generators", "lines", "load", "wind")}
    expected |= {"lmp_error_max", "dispatch_error_max", "revenue_adequate", "cost_recovered"}
    assert expected <= set(run.data.metrics)
    assert run.data.metrics["right_first_time"] > 0.9
    assert run.data.metrics["microseconds_per_scenario"] > 0
    assert run.data.metrics["speed_gain"] > 0
    loss = sorted(client.get_metric_history(run.info.run_id, "train_loss"), key=lambda point: point.step)
    assert loss[-1].value < loss[0].value / 2
    assert {file.path for file in client.list_artifacts(run.info.run_id)} == {"model", "review.png"}


def test_a_rerun_trains_only_the_hours_whose_inputs_changed(tmp_path, client):
    study = write_study(tmp_path)
    trained(study, options=hours(1, 2))
    again = trained(study, options=hours(1, 2))
    assert ([hour.reused for hour in again.hours], again.run_id) == ([True, True], None)

    load = tmp_path / "load.csv"
    load.write_text(load.read_text().replace("\n2,32,", "\n2,33,"))
    changed = trained(study, options=hours(1, 2))
    assert [hour.reused for hour in changed.hours] == [True, False]
    assert changed.hours[1].model != again.hours[1].model
    assert tuple(map(len, runs(client))) == (1, 3)


@pytest.mark.parametrize(
    ("change", "sample_sets"),
    [({"max_epochs": 4}, 1), ({"force": True}, 1), ({"samples": 41}, 2), ({"sampling": {"noise": 0.1}}, 2)],
)
def test_other_settings_make_a_new_version_and_new_samples_only_if_they_must(case, home, change, sample_sets):
    trained(case)
    [first] = home.rglob("*.parquet")
    written = first.stat().st_mtime_ns
    assert trained(case, **change).hours[0].version == 2
    assert (len(sample_files(home)), first.stat().st_mtime_ns) == (sample_sets, written)


def test_hours_that_pose_the_same_problem_share_a_model(tmp_path, client):
    study = write_study(tmp_path)
    for name, old, new in (("load.csv", "\n2,32,46,22", "\n2,31,43,21"), ("wind.csv", "\n2,58,29.0", "\n2,59,29.5")):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    first, second = trained(study, options=hours(1, 2)).hours
    assert (first.hour, second.hour, first.model) == (1, 2, second.model)
    assert len(runs(client)[1]) == 1


def test_samples_and_weights_are_the_same_with_any_number_of_workers(case, tmp_path, monkeypatch, local_ray):
    monkeypatch.setattr(samples, "ESE_SHARD", 15)
    found = []
    for workers in (0, 2):
        monkeypatch.setenv("PIMA_SAMPLES", str(tmp_path / f"samples{workers}"))
        trained(case, workers=workers, force=True)
        found.append((sample_files(tmp_path / f"samples{workers}"), champion_of(case)))
    (here, first), (on_ray, second) = found
    assert (len(here), second.version) == (3, 2)
    assert (here, first.weights) == (on_ray, second.weights)


def test_ecos_gives_the_same_ground_truth(case, tmp_path, monkeypatch):
    tables = []
    for solver in ("ese", "ecos"):
        monkeypatch.setenv("PIMA_SAMPLES", str(tmp_path / solver))
        trained(case, samples=12, solver=solver)
        tables.append(pq.read_table(next((tmp_path / solver).rglob("*.parquet"))).to_pydict())
    assert set(tables[1]["method"]) == {"solver"}
    assert tables[1]["gen_3"] == tables[0]["gen_3"]
    assert tables[1]["cost"] == pytest.approx(tables[0]["cost"], rel=1e-9)


def test_samples_can_be_kept_on_s3(case, home, s3_prefix, monkeypatch):
    monkeypatch.setenv("PIMA_SAMPLES", s3_prefix)
    trained(case)
    [part] = locate(s3_prefix).files(recursive=True)
    assert pq.read_table(part.location.open()).num_rows == 40
    assert not sample_files(home)


def test_a_damaged_sample_file_is_named(case, home):
    trained(case)
    [part] = home.rglob("*.parquet")
    part.write_bytes(part.read_bytes()[:100])
    with pytest.raises(PimaError, match=f"{part.name} is damaged"):
        trained(case, force=True)


def test_after_kill_9_a_rerun_finishes_the_day(tmp_path, client):
    study = write_triangle_study(tmp_path)
    arguments = ["train", study, "--hours", "0-5", "--samples", "40", "--max-epochs", "3", "--workers", "0"]
    with subprocess.Popen([sys.executable, "-m", "pima_services", *arguments], env=os.environ) as process:
        try:
            eventually(lambda: len(client.search_registered_models()) >= 2, seconds=600, every=0.1)
        finally:
            kill_family(process.pid)
    finished = sorted(version.name for version in client.search_model_versions() if "verdict" in version.tags)
    assert 1 <= len(finished) < 6

    summary = trained(study, options=hours(*range(6)))
    assert [hour.model for hour in summary.hours if hour.reused] == finished
    assert all(hour.version == hour.champion for hour in summary.hours)
    [day], children = runs(client)
    assert day.info.status == "FINISHED"
    assert "RUNNING" not in {run.info.status for run in children}


def test_cancelling_keeps_the_finished_hours(tmp_path):
    def cancel_after_one(stage, done, total):
        if done == 1:
            raise CancelledError("enough")

    request = TrainRequest(
        source=str(write_triangle_study(tmp_path)), options=hours(1, 2), samples=40, max_epochs=3, workers=0
    )
    with pytest.raises(CancelledError):
        train_day(request, lambda stage, *counts: stage == "Training hours" and cancel_after_one(stage, *counts))
    assert [hour.reused for hour in train_day(request).hours] == [True, False]


def test_bad_input_is_refused_before_any_work(case, tmp_path, home):
    Grid([bus(1, load=10)], [gen(1, 50, 10)], []).write(tmp_path / "calm.m")
    with pytest.raises(InputError, match="without wind farms"):
        trained(tmp_path / "calm.m")
    with pytest.raises(InputError, match='"gurobi" is not one of ese'):
        trained(case, solver="gurobi")
    assert not sample_files(home)
