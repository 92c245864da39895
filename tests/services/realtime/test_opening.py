"""Runs that exist already, were interrupted, or have two writers."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError, PimaError
from pima_services import open_run
from pima_services.day_ahead.champions import Champions
from pima_services.progress import CancelledError
from pima_services.realtime import pipeline
from pima_services.realtime.pipeline import clear_run
from tests.support.runs import (
    cleared,
    matrix,
    request_for,
    result_files,
    wind_table,
    write_triangle,
    write_triangle_study,
)


@pytest.fixture
def case(tmp_path):
    return write_triangle(tmp_path)


def interrupt(request, after, meanwhile=None):
    """Stops the run once `after` scenarios are cleared; with `meanwhile`, calls that instead and goes on."""
    pending = [meanwhile]

    def progress(stage, done, total):
        if stage == "Clearing scenarios" and done >= after and pending:
            if pending.pop() is None:
                raise CancelledError("stopped")
            meanwhile()

    if meanwhile:
        return clear_run(request, progress)
    with pytest.raises(CancelledError):
        clear_run(request, progress)
    return None


def test_a_resumed_run_equals_an_undisturbed_one(case, tmp_path, any_storage):
    fields = {"sample": 100, "sampling": {"noise": 0.6}, "shard_size": 20}
    cleared(case, tmp_path / "whole", **fields)
    interrupt(request_for(case, any_storage, **fields), after=60)
    assert len(open_run(any_storage, unfinished=True).table()) == 60
    next((any_storage / "scenarios").files()).location.delete()
    summary = clear_run(request_for(case, any_storage, resume=True, **fields))
    assert (summary.scenarios, summary.resumed) == (100, 40)
    assert result_files(any_storage) == result_files(tmp_path / "whole")


def test_a_run_that_release_0_1_left_unfinished_resumes(tmp_path):
    """That release wrote the folder, three shards of four. Never write it again."""
    shutil.copytree(Path(__file__).with_name("interrupted_version_1"), tmp_path / "run")
    fields = {
        "sample": 4,
        "shard_size": 2,
        "sampling": {"noise": 0.6, "load_noise": 0.05},
        "options": {"hours": (7, 8)},
    }
    study = write_triangle_study(tmp_path)
    resumed, whole = (
        cleared(study, tmp_path / "run", resume=True, **fields),
        cleared(study, tmp_path / "whole", **fields),
    )
    assert resumed.manifest.summary.resumed == 6
    assert resumed.manifest.summary.congested[0].name == whole.manifest.summary.congested[0].name
    for table in ("inputs", "lmp", "dispatch"):
        np.testing.assert_allclose(matrix(resumed.table(table)), matrix(whole.table(table)), atol=1e-9)
    np.testing.assert_allclose(resumed.table("buses")["lmp_mean"], whole.table("buses")["lmp_mean"])


def test_resume_starts_a_new_run_and_leaves_a_finished_one_alone(case, tmp_path):
    request = request_for(case, tmp_path / "run", sample=10, resume=True)
    assert clear_run(request) == clear_run(request)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sample": 41}, "40 scenarios"),
        ({"sampling": {"seed": 1}}, "other scenarios"),
        ({"options": {"curtail_penalty": 5}}, "another market"),
        ({"use_model": True}, "--no-model"),
        ({"statistics": False}, "begun with statistics"),
        ({"shard_size": 10}, "shards of 20"),
    ],
)
def test_resume_refuses_another_request(case, tmp_path, change, message):
    fields = {"sample": 40, "shard_size": 20}
    interrupt(request_for(case, tmp_path / "run", **fields), after=20)
    with pytest.raises(InputError, match=message):
        clear_run(request_for(case, tmp_path / "run", resume=True, **fields | change))


def test_resume_takes_a_copy_of_the_file_but_not_a_changed_one(case, tmp_path):
    pq.write_table(wind_table(40), tmp_path / "wind.parquet")
    interrupt(request_for(case, tmp_path / "run", scenarios=tmp_path / "wind.parquet", shard_size=20), after=20)
    shutil.copy(tmp_path / "wind.parquet", tmp_path / "copy.parquet")
    pq.write_table(wind_table(40, seed=1), tmp_path / "wind.parquet")
    with pytest.raises(InputError, match="other scenarios"):
        cleared(case, tmp_path / "run", scenarios=tmp_path / "wind.parquet", shard_size=20, resume=True)
    run = cleared(case, tmp_path / "run", scenarios=tmp_path / "copy.parquet", shard_size=20, resume=True)
    assert run.table("inputs").to_pydict() == wind_table(40).to_pydict()


def test_resume_does_not_ask_for_models_again(case, tmp_path, monkeypatch):
    answers = [Champions({}, ("MLflow is down",))]
    monkeypatch.setattr(pipeline, "find_champions", lambda *_, **__: answers.pop())
    fields = {"sample": 40, "shard_size": 20, "use_model": True}
    interrupt(request_for(case, tmp_path / "run", **fields), after=20)
    assert cleared(case, tmp_path / "run", resume=True, **fields).manifest.summary.notices == ("MLflow is down",)


def test_a_run_is_replaced_only_when_asked_and_by_good_input(case, tmp_path):
    out = tmp_path / "run"
    cleared(case, out, sample=30, shard_size=10)
    (out / "notes.txt").write_text("mine")
    before = result_files(out)
    with pytest.raises(InputError, match="already a run here"):
        cleared(case, out, sample=5)
    with pytest.raises(InputError, match="no such file"):
        cleared(case, out, scenarios=tmp_path / "missing.csv", overwrite=True)
    assert result_files(out) == before
    cleared(case, out, sample=5, overwrite=True)
    assert len(pq.read_table(out / "scenarios")) == 5
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("flag", [{}, {"resume": True}, {"overwrite": True}])
def test_other_files_are_never_written_among(case, tmp_path, flag):
    with pytest.raises(InputError, match="not a run's"):
        cleared(case, tmp_path, sample=5, **flag)
    with pytest.raises(InputError, match="is a file"):
        cleared(case, case, sample=5, **flag)


def test_a_placeholder_does_not_occupy_a_folder(case, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / ".gitkeep").touch()
    assert cleared(case, tmp_path / "run", sample=5).finished


def test_of_several_new_writers_exactly_one_gets_the_location(case, any_storage):
    with ThreadPoolExecutor(4) as threads:
        writers = [threads.submit(cleared, case, any_storage, sample=count) for count in range(10, 14)]
    [winner] = [writer.result() for writer in writers if writer.exception() is None]
    assert all("already a run" in str(writer.exception()) for writer in writers if writer.exception())
    assert len(winner.table()) == winner.plan.scenarios


def test_a_writer_that_is_overtaken_by_the_same_request_ends_well(case, tmp_path):
    request = request_for(case, tmp_path / "run", sample=60, shard_size=20, resume=True)
    assert interrupt(request, after=20, meanwhile=lambda: clear_run(request)).scenarios == 60
    cleared(case, tmp_path / "whole", sample=60, shard_size=20)
    assert result_files(tmp_path / "run") == result_files(tmp_path / "whole")
    assert not (tmp_path / "run" / "work").exists()


def test_a_writer_whose_run_is_overwritten_adds_nothing_to_the_new_one(case, tmp_path):
    out = tmp_path / "run"
    request = request_for(case, out, sample=60, shard_size=20)
    with pytest.raises(PimaError, match="overwritten while"):
        interrupt(request, after=20, meanwhile=lambda: cleared(case, out, sample=5, overwrite=True))
    assert len(pq.read_table(out / "scenarios")) == 5
