"""The manual's own commands back up and restore what release b489cc6 stored, and today's worker takes it over."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from pima_core import read_hour
from pima_core.optimization.optimum import solve_scenarios
from pima_services.isolation import MLFLOW
from tests.support.manifests import ROOT
from tests.support.processes import program
from tests.support.programs import installed, postgresql
from tests.support.runs import run_pima
from tests.support.service import Service

RELEASED = Path(__file__).with_name("released_state")
DUMPS = {
    "PIMA_DATABASE_URL": RELEASED / "queue.postgresql.sql",
    "MLFLOW_DATABASE_URL": Path(__file__).with_name("mlflow_3_1.postgresql.sql"),  # old enough to need migrating
}


def follow_the_manual(title, folder):
    """Run the block of commands that begins with this comment."""
    [block] = re.findall(rf"```sh\n(# {title}\n.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)
    subprocess.run(["sh", "-ec", block], cwd=folder, check=True)


def load(command, dump, folder):
    text = dump.read_text().replace("/var/lib/pima", str(folder))
    subprocess.run(command, input=text, text=True, check=True, stdout=subprocess.DEVNULL)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """With the released models, and their inputs beside it."""
    for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "PIMA_DATABASE_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PIMA_STORAGE_ROOTS", str(shutil.copytree(RELEASED / "data", tmp_path / "data")))
    shutil.copytree(RELEASED / "artifacts", tmp_path / "home/mlflow/artifacts")
    load([installed("sqlite3"), tmp_path / "home/mlflow/mlflow.db"], RELEASED / "mlflow.sqlite.sql", tmp_path)
    return tmp_path / "home"


def test_one_machine(home, tmp_path, capfd):
    load([installed("sqlite3"), home / "queue.db"], RELEASED / "queue.sqlite.sql", tmp_path)
    follow_the_manual("Back up one machine", tmp_path)
    shutil.rmtree(home)
    follow_the_manual("Restore one machine", tmp_path)
    assert_the_jobs_end_with_the_released_model(tmp_path, capfd)


def test_postgresql(home, tmp_path, capfd, postgres_server, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(postgresql("pg_dump")).parent), prepend=os.pathsep)
    for name, dump in DUMPS.items():
        monkeypatch.setenv(name, postgres_server.new_database())
        load([postgresql("psql"), "--set=ON_ERROR_STOP=1", os.environ[name]], dump, tmp_path)
    follow_the_manual("Back up PostgreSQL", tmp_path)
    for name in DUMPS:
        monkeypatch.setenv(name, postgres_server.new_database())
    follow_the_manual("Restore PostgreSQL, into empty databases", tmp_path)
    assert_the_jobs_end_with_the_released_model(tmp_path, capfd)

    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := os.environ["MLFLOW_DATABASE_URL"].replace(":", "+psycopg:", 1))
    subprocess.run([program("mlflow"), "db", "upgrade", uri], env=os.environ | MLFLOW, check=True)
    [model] = json.loads(run_pima(capfd, "models", "list", "--json").out)
    assert (model["model"], model["champion"]["metrics"]) == ("h17", {"right_first_time": 0.75})


def assert_the_jobs_end_with_the_released_model(folder, capfd):
    with Service(["worker"], {"PIMA_WORKER_TIMEOUT_SECONDS": "3"}, folder):
        shown = [
            run_pima(capfd, "jobs", "show", key, "--wait", "--json") for key in ("finished", "interrupted", "queued")
        ]
    assert [each.status for each in shown] == [0, 0, 0]
    released, *resumed = (json.loads(each.out)["result"] for each in shown)
    wind = np.loadtxt(folder / "data/wind.csv", delimiter=",", skiprows=1)
    costs = solve_scenarios(read_hour(folder / "data/gusty.m"), wind, "clarabel").cost
    for result in resumed:
        assert result["models"] == released["models"] != []
        assert pq.read_table(f"{result['run']}/scenarios")["cost"].to_pylist() == pytest.approx(costs, rel=1e-9)
    [model] = json.loads(run_pima(capfd, "models", "list", "--json").out)
    assert [f"{model['model']}/{model['versions']}"] == released["models"]
    assert model["model"] in run_pima(capfd, "models").out  # though it has no speed gain
