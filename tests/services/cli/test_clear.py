import json
import subprocess
import sys

import pytest

from pima_services import open_run
from tests.support.runs import run_pima, write_triangle, write_triangle_study


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    write_triangle(tmp_path)


def test_the_summary_goes_to_stdout_and_progress_to_stderr(capfd, tmp_path):
    (tmp_path / "wind.csv").write_text("scenario,North,South\ncalm,0,0\ngale,160,20\n")
    shown = run_pima(capfd, "clear", "triangle.m", "--scenarios", "wind.csv", "--no-model", "--out", "run")
    assert shown.status == 0
    for text in (
        "2, all certified optimal",
        "scenarios/s",
        "% solver",
        "$/MWh",
        "branch_3 (bus 1 – bus 3)",
        str(tmp_path),
    ):
        assert text in shown.out
    assert "Clearing scenarios" in shown.err


def test_flags_reach_the_run(capfd, tmp_path):
    flags = [
        "--sample",
        4,
        "--noise",
        0.4,
        "--seed",
        3,
        "--hours",
        "7,16-17",
        "--curtail-penalty",
        5,
        "--farms",
        "North",
    ]
    shown = run_pima(capfd, "clear", write_triangle_study(tmp_path), *flags, "--no-model", "--json", "--out", "run")
    assert (json.loads(shown.out)["scenarios"], json.loads(shown.out)["hours"]) == (12, [7, 16, 17])
    run = open_run("run")
    assert (run.plan.sampling["noise"], run.plan.sampling["seed"]) == (0.4, 3)
    assert (run.hour(7).farms, run.hour(7).curtail_penalty) == (["gen_3"], 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gen_3,gen_4\n1,2\n3,n/a\n", "line 3, column gen_4"),
        ("gen_3,gen_4\n1,NaN\n", "line 2, column gen_4"),
        ("gen_3,gen_4\n-1,2\n", "line 2, column gen_3"),
        ("gen_3\n1\n", "gen_4"),
        ("gen_3,gen_4,gen_9\n1,2,3\n", "gen_9"),
        ("scenario,gen_3,gen_4\na,1,2\na,1,2\n", "line 3"),
        ("gen_3,gen_4\n", "wind.csv"),
    ],
)
def test_bad_scenarios_are_refused_before_any_work(capfd, tmp_path, monkeypatch, content, message):
    monkeypatch.setattr("pima_services.realtime.pipeline.connect", lambda _: pytest.fail("Ray was started"))
    (tmp_path / "wind.csv").write_text(content)
    shown = run_pima(capfd, "clear", "triangle.m", "--scenarios", "wind.csv", "--workers", 2, "--out", "run")
    assert (shown.status, shown.out) == (2, "")
    assert "wind.csv" in shown.err
    assert message in shown.err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.m", "--sample", 1], "missing.m"),
        (["triangle.m", "--scenarios", "missing.csv"], "missing.csv: no such file"),
        (["triangle.m"], "either --scenarios FILE or --sample N"),
        (["triangle.m", "--sample", 1, "--scenarios", "wind.csv"], "not both"),
        (["triangle.m", "--scenarios", "wind.csv", "--noise", 0.1], "noise: only for drawn scenarios"),
        (["triangle.m", "--sample", 0], "--sample"),
        (["triangle.m", "--sample", 1, "--noise", "nan"], "noise"),
        (["triangle.m", "--sample", 1, "--hours", 7], "single hour"),
        (["triangle.m", "--sample", 1, "--resume", "--overwrite"], "not both"),
    ],
)
def test_bad_arguments(capfd, arguments, message):
    shown = run_pima(capfd, "clear", *arguments, "--out", "run")
    assert shown.status == 2
    assert message in shown.err


def test_a_failing_disk_is_a_failure_and_not_bad_input(capfd, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    shown = run_pima(capfd, "clear", "triangle.m", "--sample", 1, "--no-model", "--out", "run")
    assert shown.status == 1
    assert "the disk is full" in shown.err


def test_a_small_clear_trains_once_and_never_loads_ray():
    def clear(out):
        command = [sys.executable, "-X", "importtime", "-m", "pima_services", "clear", "triangle.m", "--sample", "50"]
        shown = subprocess.run([*command, "--out", out], capture_output=True, text=True, check=True)
        assert "pima ui" in shown.stdout
        return {line.split("|")[-1].strip() for line in shown.stderr.splitlines()} & {"ray", "torch", "mlflow", "cvxpy"}

    assert clear("first") == {"torch", "mlflow"}
    assert clear("second") == set()
    assert open_run("first").manifest.summary.models == open_run("second").manifest.summary.models != ()
