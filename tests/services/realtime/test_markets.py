"""A market file on every way in: flags, a study, a stream and training."""

import json

import numpy as np
import pytest

from pima_services import open_run
from tests.support.grids import windy_triangle
from tests.support.market_model import MarketModel
from tests.support.models import empty_store, home  # noqa: F401
from tests.support.runs import run_pima, write_triangle_study

MARKET = """\
[security]
outages = [1]
[overload]
steps = [[1000, 8]]
[[reserve]]
name = "spin"
mw = 150
minutes = 10
shortage = [[1000, 40]]
"""
SCENARIOS = [[150, 0, 200], [10, 10, 60]]  # gen_3, gen_4, and what is available of gen_2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The study is elsewhere than the working folder, where the flags' files are."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    for name in ("study", "inbox"):
        (tmp_path / name).mkdir()
    write_triangle_study(tmp_path / "study")
    (tmp_path / "market.toml").write_text(MARKET)
    (tmp_path / "inbox" / "wind.csv").write_text("gen_3,gen_4,gen_2\n150,0,200\n10,10,60\n")


def test_clear_gives_the_markets_optimum_and_names_what_binds(capfd):
    flags = ["--market", "market.toml", "--scenarios", "inbox/wind.csv", "--no-model", "--out", "run"]
    shown = run_pima(capfd, "clear", "study/triangle.m", *flags)
    run = open_run("run")
    model = MarketModel(windy_triangle().case(), run.hour().market, units=[1])
    np.testing.assert_allclose(
        run.table()["cost"], [model.solve(*model.split(np.array(row))).cost for row in SCENARIOS]
    )
    assert "branch_3 (bus 1 – bus 3) for the loss of branch_1 (bus 1 – bus 2) binds" in shown.out
    lines = [" ".join(line.split()) for line in shown.out.splitlines()]
    assert {"Overloads in 2 of 2 scenarios", "Reserves short in 1 of 2 scenarios"} <= set(lines)


def test_a_flag_a_key_and_a_stream_mean_the_same_market(capfd, tmp_path):
    flags, keyed = ["--hours", 7, "--no-model", "--workers", 0], tmp_path / "study" / "keyed.toml"
    keyed.write_text('market = "../market.toml"\n' + (tmp_path / "study" / "study.toml").read_text())
    run_pima(capfd, "clear", keyed, "--scenarios", "inbox/wind.csv", *flags, "--out", "run")
    flags += ["--market", "market.toml", "--inbox", "inbox", "--once", "--settle", 0, "--out", "streamed"]
    streamed = open_run(json.loads(run_pima(capfd, "stream", "study/study.toml", *flags).out)["run"])
    assert streamed.hour().fingerprint == open_run("run").hour().fingerprint
    assert streamed.hour().market.outages == ((0,),)


@pytest.mark.usefixtures("home")
def test_a_market_is_trained_for_and_the_summary_says_what_that_cost(capfd, tmp_path):
    study = tmp_path / "study" / "study.toml"
    study.write_text(study.read_text() + "[training]\nsamples = 40\nmax_epochs = 2\n")
    flags = [study, "--hours", 7, "--market", "market.toml", "--scenarios", "inbox/wind.csv"]
    first = run_pima(capfd, "clear", *flags, "--out", "first")
    summary = open_run("first").manifest.summary
    assert len(summary.models) == 1
    assert summary.seconds > summary.training_seconds + summary.clearing_seconds > summary.clearing_seconds
    assert summary.rate == 2 / summary.seconds
    assert "--no-model would have been about" in first.out
    assert "Training" not in run_pima(capfd, "clear", *flags, "--out", "second").out
