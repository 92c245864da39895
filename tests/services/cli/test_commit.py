import shutil
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from pima_services.cli import main
from pima_services.day_ahead.loading import load_span
from tests.support.runs import run_pima
from tests.support.studies import write_study


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.parquet"])
def test_the_written_schedule_gives_the_same_hours_back(tmp_path, monkeypatch, capsys, name):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    study = str(write_study(tmp_path))
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["commit", study, "--out", str(tmp_path / name)])
    assert "proven within" in capsys.readouterr().err
    solved = load_span(study)
    given = load_span(str(write_study(tmp_path, extra=f'[commitment]\nschedule = "{name}"\n')))
    assert [hour.fingerprint for hour in given.hours.values()] == [hour.fingerprint for hour in solved.hours.values()]
    assert (given.commitment, given.notices) == ({}, ())


def test_a_market_changes_the_schedule_and_its_fast_start_units_stay_off_in_it(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    study, market = write_study(tmp_path, extra='[commitment]\nunits = "units.csv"'), tmp_path / "market.toml"
    (tmp_path / "units.csv").write_text("generator,startup_cost\ngen_2,1")

    def hours_on(rules):
        market.write_text(rules)
        printed = run_pima(capfd, "commit", study, "--market", market).out
        return pd.read_csv(StringIO(printed)).gen_2.sum()

    reserve = '[[reserve]]\nname = "City"\nmw = 10\nminutes = 10\nareas = [2]\n'
    assert hours_on(reserve) == 24
    assert hours_on(reserve + '[fast_start]\nfuels = ["ng"]') == hours_on("") < 24


def test_a_commitment_that_version_1_stored_is_used_again(tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    kept = shutil.copytree(Path(__file__).parents[1] / "day_ahead" / "version_1", tmp_path / "home" / "commitments")
    assert load_span(str(write_study(tmp_path))).commitment["gap"] <= 0.01
    assert len(list(kept.iterdir())) == 1
