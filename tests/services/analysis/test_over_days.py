"""What is said of a span whose days are partly there, or not at all."""

from datetime import date

import pandas as pd
import pytest

import pima_services
from pima_core import read_study
from pima_core.analysis.over_days import period_of
from pima_core.analysis.what_if import common_intervals, compare_runs
from pima_core.intervals import intervals_of
from tests.support.grids import gen
from tests.support.runs import run_pima
from tests.support.studies import write_days, write_two_units

SPRING = [each for day in (10, 11) for each in intervals_of(date(2018, 3, day), "America/New_York", 5)]


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        (SPRING, "in 2 days"),
        (SPRING[288:], "a day"),
        (SPRING[276:300], "in 2 hours"),
        (SPRING[144:444], "in 25 hours"),
        (SPRING[286:290], "in 20 minutes"),
    ],
)
def test_only_whole_days_are_called_days(chosen, words):
    assert period_of(chosen) == words


def test_a_day_without_a_schedule_is_named_by_all_that_sums_up_the_run(tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    load, nuclear = (
        "date,2\n2025-01-15,450\n2025-01-16,100\n2025-01-17,420\n",
        gen(1, 400, 10, min_mw=300, fuel="nuclear"),
    )
    study = write_two_units(tmp_path, nuclear, 'load.file = "demand.csv"', 3, demand=load)
    with pytest.warns(UserWarning, match="is left out"):
        run = pima_services.clear(study, out=tmp_path / "run", sample=1, hours=[3, 4], no_model=True, workers=0)
    pd.DataFrame({"name": ["base"], "type": "generator", "at": "gen_1"}).to_csv(tmp_path / "mine.csv", index=False)
    for command, *more in (("positions", tmp_path / "mine.csv"), ("compare", run.location), ("shortage",)):
        done = run_pima(capfd, command, run.location, *more)
        assert done.err.count("warning: 2025-01-16 is left out: no schedule is feasible") == 1
    assert "in 4 of the hours between 2025-01-15 03:00 UTC and 2025-01-17 05:00" in done.out


def test_a_comparison_names_the_days_that_it_covers_and_no_hour_of_the_others(tmp_path):
    study = read_study(write_days(tmp_path, extra="[commitment]\nmethod = 'merit order'\n"))
    whole, last = (
        study.clear(sample=1, hours=hours, days=days) for days, hours in ((None, "23-24"), ("2018-11-05", "23"))
    )
    warnings = compare_runs(whole, last, common_intervals(whole, last)).warnings
    assert warnings == ("the runs have different days; compared: 2018-11-05",)
