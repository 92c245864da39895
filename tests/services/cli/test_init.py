import pytest

from pima_core.simulation.options import SpanOptions
from pima_services.cli import main
from pima_services.day_ahead.loading import load_span
from pima_services.day_ahead.starter import NEW_YORK
from tests.support.grids import Grid, bus, gen, windy_triangle
from tests.support.studies import by_hour


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


def init(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["init", *arguments])
    return ending.value.code


def test_the_default_study_is_new_york(tmp_path):
    assert init("ny") == 0
    study, given = tmp_path / "ny" / "study.toml", f'schedule = "{NEW_YORK / "schedule.csv"}"'
    study.write_text(study.read_text().replace('# schedule = "schedule.csv"', given))  # spares the commitment
    ours = load_span(str(study), SpanOptions(hours=[7]))
    bundled = load_span(str(NEW_YORK / "study.toml"), SpanOptions(hours=[7], market=str(NEW_YORK / "secure.toml")))
    assert by_hour(ours)[7].fingerprint == by_hour(bundled)[7].fingerprint
    assert (ours.sampling.hour_correlation, len(by_hour(ours)[7].market.outages)) == (0.8, 3093)
    assert any(notice.startswith("made-up ") for notice in ours.warnings)
    assert by_hour(load_span("ny/grid.m", SpanOptions(market="ny/full.toml")))[None].market.losses


def test_a_study_for_ones_own_case_peaks_at_that_case(tmp_path):
    windy_triangle().write(tmp_path / "my grid.m")
    assert (
        init(
            "a/fall.toml", "--case", "my grid.m", "--farms", "South", "--day", "2018-11-04", "--timezone", "US/Eastern"
        )
        == 0
    )
    day = load_span("a/fall.toml")
    assert len(day.hours) == 25
    assert by_hour(day)[18].case.buses.demand.tolist() == pytest.approx([0, 60, 140])
    assert (by_hour(day)[18].farms, by_hour(day)[18].nameplate.tolist()) == (["gen_4"], [30])
    assert all(0.4 * 30 < hour.forecast[0] < 0.7 * 30 for hour in day.hours.values())
    assert (day.sampling.hour_correlation, by_hour(day)[18].market.outages) == (0.8, ((0,), (1,), (2,)))
    assert sum(notice.startswith("made-up ") for notice in day.warnings) == 2


def test_solar_is_a_farm_that_sets_at_night(tmp_path):
    Grid([bus(1, 50)], [gen(1, 100), gen(1, 20, 0, fuel="solar")]).write(tmp_path / "sunny.m")
    assert init("sunny.m") == 0
    day = load_span("study.toml")
    assert [by_hour(day)[hour].forecast.tolist() for hour in (0, 12, 22)] == [[0], [14], [0]]
    assert "10% solar noise" in str(day.sampling.for_hours(day.hours)[1])


def test_a_case_without_wind_needs_its_farms_named(tmp_path, capsys):
    Grid([bus(1, 50)], [gen(1, 100), gen(1, 20)]).write(tmp_path / "one.m")
    assert init("one.m") == 2
    assert "name the farms" in capsys.readouterr().err
    assert init("one.m", "--farms", "gen_2") == 0
    assert len(load_span("study.toml").hours) == 24


def test_nothing_is_overwritten_or_half_written(tmp_path, capsys):
    (tmp_path / "wind.csv").write_text("mine")
    assert init() == 2
    assert "wind.csv: it exists already" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"wind.csv": "mine"}


@pytest.mark.parametrize("arguments", [["--case", "absent.m"], ["grid.m", "--timezone", "Mars"], ["--farms", "gen_1"]])
def test_a_mistake_writes_nothing(tmp_path, arguments):
    windy_triangle().write(tmp_path / "grid.m")
    assert init(*arguments) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["grid.m"]
