"""Runs on Ray, each against the same run made in this process."""

import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError
from pima_services import open_run
from pima_services.realtime.pipeline import clear_run
from pima_services.storage import locate
from pima_services.storage.s3 import S3Path
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.processes import is_alive, kill_family
from tests.support.runs import cleared, request_for, result_files, wind_table, write_triangle
from tests.support.servers import ray_workers
from tests.support.waiting import eventually


@pytest.fixture
def case(tmp_path):
    return write_triangle(tmp_path)


def test_a_killed_worker_changes_nothing(case, tmp_path, local_ray):
    fields, killed = {"sample": 3000, "sampling": {"noise": 0.6}, "shard_size": 100}, []

    def kill_workers(stage, done, total):
        if stage == "Clearing scenarios" and done and not killed:
            killed.extend(ray_workers(os.getpid()))
            for worker in killed:
                worker.kill()

    summary = clear_run(request_for(case, tmp_path / "ray", workers=2, **fields), kill_workers)
    cleared(case, tmp_path / "here", **fields)
    assert killed
    assert summary.workers >= 2
    assert result_files(tmp_path / "ray") == result_files(tmp_path / "here")


def saved(table, tmp_path, name):
    if name.endswith(".csv"):
        pyarrow.csv.write_csv(table, tmp_path / name)
    else:
        pq.write_table(table, tmp_path / name, row_group_size=25)
    return tmp_path / name


@pytest.mark.parametrize("name", ["wind.parquet", "wind.csv"])
def test_on_a_cluster_no_scenario_passes_through_the_driver(case, tmp_path, ray_cluster, s3_prefix, monkeypatch, name):
    file, bucket, touched = saved(wind_table(100), tmp_path, name), locate(s3_prefix), []
    (bucket / name).write(file.read_bytes())
    request = request_for(case, bucket / "run", scenarios=bucket / name, shard_size=25, workers=None)
    with monkeypatch.context() as patch:
        for method in ("open", "read", "create", "write"):
            patch.setattr(S3Path, method, noting(getattr(S3Path, method), touched))
        clear_run(request, ray_address=ray_cluster.address)
    assert any("plan.json" in place for place in touched)
    assert not [place for place in touched if name in place or "/scenarios/" in place or "/staged/" in place]
    cleared(case, tmp_path / "here", scenarios=file, shard_size=25)
    assert result_files(bucket / "run") == result_files(tmp_path / "here")
    assert (bucket / "run" / "work").is_empty()


def noting(method, touched):
    def noted(location, *arguments):
        touched.append(str(location))
        return method(location, *arguments)

    return noted


def test_a_worker_reports_a_bad_value_as_bad_input(case, tmp_path, ray_cluster, s3_prefix):
    wind = wind_table(30).set_column(1, "gen_3", [[1.0] * 29 + [-1.0]])
    (locate(s3_prefix) / "wind.parquet").write(saved(wind, tmp_path, "wind.parquet").read_bytes())
    request = request_for(case, f"{s3_prefix}/run", scenarios=f"{s3_prefix}/wind.parquet", workers=1)
    with pytest.raises(InputError, match="row 30, column gen_3"):
        clear_run(request, ray_address=ray_cluster.address)


def test_a_cluster_is_not_assumed_to_see_this_disk(case, tmp_path, ray_cluster, monkeypatch):
    """Here, /proc/self/cwd is the test's folder; to a worker it is somewhere else."""
    monkeypatch.chdir(tmp_path)
    file = saved(wind_table(100), tmp_path, "wind.parquet")
    request = request_for(case, "/proc/self/cwd/run", scenarios="/proc/self/cwd/wind.parquet", shard_size=25, workers=2)
    clear_run(request, ray_address=ray_cluster.address)
    cleared(case, tmp_path / "here", scenarios=file, shard_size=25)
    assert result_files(tmp_path / "run") == result_files(tmp_path / "here")


def test_ctrl_c_leaves_no_process_and_an_unfinished_run(case, tmp_path):
    arguments = ["clear", case, "--sample", "100000000", "--no-model", "--no-statistics", "--out", tmp_path / "run"]
    command = [sys.executable, "-m", "pima_services", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as pima:
        try:
            eventually(lambda: list((tmp_path / "run").glob("scenarios/part-*")), every=0.02)
            family = psutil.Process(pima.pid).children(recursive=True)
            os.killpg(pima.pid, signal.SIGINT)
            errors = pima.communicate(timeout=120)[1]
        finally:
            kill_family(pima.pid)
    assert pima.returncode == 130
    assert "Traceback" not in errors
    assert "--resume" in errors
    assert family
    assert not any(map(is_alive, family))
    run = open_run(tmp_path / "run", unfinished=True)
    assert not run.finished
    assert len(run.table()) >= 65_536


def test_workers_and_shards_change_no_price_where_there_is_a_choice(tmp_path, local_ray):
    grid = Grid([bus(1), bus(2, 100)], [gen(1, 100, 60), gen(2, 100, 80), farm(1, 50)], [branch(1, 2, rating=50)])
    wind = np.random.default_rng(0).choice([20.0, 50.0, 90.0], 90)
    (tmp_path / "wind.csv").write_text("\n".join(["gen_3", *map(str, wind)]))
    for workers, shard_size in ((0, 90), (2, 7)):
        fields = {"scenarios": tmp_path / "wind.csv", "workers": workers, "shard_size": shard_size}
        run = cleared(grid.write(tmp_path / "two.m"), tmp_path / f"run{workers}", **fields)
        assert run.table("lmp")["bus_1"].to_pylist() == pytest.approx(np.where(wind > 50, -25, 60))
        assert run.table()["price_choice"].to_pylist() == (wind == 50).tolist()
