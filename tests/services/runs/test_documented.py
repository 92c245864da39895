"""docs/results.md: its examples run, and it lists what a run holds."""

import re
import shlex
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pima_core.results import exports
from pima_core.risk.sums import MARKET_TOTALS
from pima_services import open_run
from tests.support.runs import run_pima, write_triangle

PAGE = (Path(__file__).parents[3] / "docs" / "results.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_triangle(tmp_path).rename("case.m")
    for command in examples("sh")[0].splitlines():
        assert run_pima(capfd, *shlex.split(command)[1:]).status == 0
    return open_run("run")


def test_the_sql_example(run):
    [(branch, scenarios, price)] = duckdb.connect().sql(*examples("sql")).fetchall()
    [line] = run.manifest.summary.congested
    assert (branch, scenarios / 1000, price) == (line.branch, line.share, pytest.approx(line.mean_shadow_price))


def test_the_python_examples(run):
    names = {}
    for example in examples("python"):
        exec(example, names)
    np.testing.assert_allclose(names["lmp"]["bus_3"], pq.read_table("lmp.parquet")["bus_3"])
    assert pd.read_parquet("run/scenarios")["cost"].max() == run.manifest.summary.cost.max


def test_every_column_of_a_part_is_described(run):
    stored = set(pq.read_table("run/scenarios").column_names) - set(run.hour().inputs)
    assert stored <= set(re.findall(r"`(\w+)`", PAGE))
    assert {*exports.TABLES, *MARKET_TOTALS} <= set(re.findall(r"`(\w+)`", PAGE))
