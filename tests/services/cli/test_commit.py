import pytest

from pima_services.cli import main
from pima_services.day_ahead.day import load_day
from tests.support.studies import write_study


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.parquet"])
def test_the_written_schedule_gives_the_same_hours_back(tmp_path, monkeypatch, capsys, name):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    study = str(write_study(tmp_path))
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["commit", study, "--out", str(tmp_path / name)])
    assert "proven within" in capsys.readouterr().err
    solved = load_day(study)
    given = load_day(str(write_study(tmp_path, extra=f'[commitment]\nschedule = "{name}"\n')))
    assert [hour.fingerprint for hour in given.hours.values()] == [hour.fingerprint for hour in solved.hours.values()]
    assert (given.commitment, given.notices) == ({}, ())
