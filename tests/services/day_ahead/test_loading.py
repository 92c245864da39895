from datetime import date

import pytest

from pima_core.errors import InputError
from pima_core.optimization.commitment import search
from pima_core.simulation.options import SpanOptions
from pima_services.case_files import StoredFiles
from pima_services.day_ahead.loading import load_span
from pima_services.day_ahead.starter import NEW_YORK
from tests.support.grids import windy_triangle
from tests.support.reference import shared
from tests.support.studies import all_day, by_hour, write_study

SCHEDULED = '[commitment]\nschedule = "schedule.csv"\n'


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


def fingerprints(study, **options):
    return {key: hour.fingerprint for key, hour in by_hour(load_span(str(study), SpanOptions(**options))).items()}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_case_is_one_hour_with_the_users_options(tmp_path):
    case = str(windy_triangle().write(tmp_path / "three.m"))
    day = load_span(case, SpanOptions(farms=["South"], shed_penalty=500))
    assert (day.name, list(by_hour(day))) == ("three", [None])
    assert (by_hour(day)[None].farms, by_hour(day)[None].shed_penalty) == (["gen_4"], 500)
    with pytest.raises(InputError, match="only a study has hours"):
        load_span(case, SpanOptions(hours=[3]))


def test_a_study_commits_its_dear_unit_only_when_load_is_high(tmp_path):
    (tmp_path / "units.csv").write_text("fuel,startup_cost\nng,0\n")
    day = load_span(str(write_study(tmp_path, extra='[commitment]\nunits = "units.csv"\ngap = 1e-4\n')))
    assert by_hour(day)[23].unit_rows.tolist() == [0, 1]
    assert len(by_hour(day)[0].unit_rows) == 1
    assert by_hour(day)[10].case.buses.demand.tolist() == pytest.approx([0, 40, 100])
    assert day.commitment["bound"] <= day.commitment["cost"] <= day.commitment["bound"] / 0.9999


@pytest.mark.parametrize(("day", "clock"), [(date(2018, 3, 11), [0, 1, 3, 4]), (date(2018, 11, 4), [0, 1, 1, 2])])
def test_days_on_which_the_clocks_change(tmp_path, day, clock):
    loaded = load_span(str(write_study(tmp_path, day)))
    assert [each.start.hour for each in loaded.hours] == clock + list(range(clock[-1] + 1, 24))
    assert [hour.forecast[0] for hour in loaded.hours.values()] == [60 - key for key in by_hour(loaded)]


def test_options_go_before_the_study(tmp_path):
    study = str(write_study(tmp_path, extra="[penalties]\nshed = 900\ncurtail = 7\n"))
    day = load_span(study, SpanOptions(hours=[17, 3], curtail_penalty=0))
    assert list(by_hour(day)) == [3, 17]
    assert (by_hour(day)[3].shed_penalty, by_hour(day)[3].curtail_penalty) == (900, 0)
    with pytest.raises(InputError, match="there is no hour 24: 2018-08-28 has the hours 0 to 23"):
        load_span(study, SpanOptions(hours=[24]))


def test_a_commitment_is_solved_once_for_the_same_inputs(tmp_path, monkeypatch):
    solves, solve = [], search.commit_units
    monkeypatch.setattr(search, "commit_units", lambda *arguments: solves.append(1) or solve(*arguments))
    study = write_study(tmp_path / "here")
    whole = fingerprints(study)
    moved = write_study(tmp_path / "there", extra="[sampling]\nnoise = 0.3\n")
    assert fingerprints(moved, hours=[9]) == {9: whole[9]}
    assert len(solves) == 1
    edit(study.with_name("load.csv"), "\n5,35,", "\n5,36,")
    fingerprints(study)
    fingerprints(write_study(tmp_path / "there", extra="[commitment]\nreserve = 0.5\n"))
    assert len(solves) == 3


def test_a_shortfall_is_reported(tmp_path):
    study = write_study(tmp_path, extra="[commitment]\nreserve_mw = 300\n")
    edit(study.with_name("load.csv"), "\n5,35,55,", "\n5,35,500,")
    assert [notice.split()[2] for notice in load_span(str(study)).warnings] == ["sheds", "is"]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("load.csv", "\n5,35,", "\n5,36,"), ("wind.csv", "\n5,55,", "\n5,99,"), ("schedule.csv", "\n5,1,", "\n5,0,")],
)
def test_with_a_schedule_an_edit_changes_only_its_own_hour(tmp_path, file, old, new):
    study = write_study(tmp_path, extra=SCHEDULED)
    (tmp_path / "schedule.csv").write_text(all_day("gen_1,gen_2", "1,1"))
    before = fingerprints(study)
    edit(tmp_path / file, old, new)
    assert [key for key, after in fingerprints(study).items() if after != before[key]] == [5]


def test_file_names_follow_the_day(tmp_path):
    study = write_study(tmp_path)
    edit(study, "wind.csv", "{day:%Y%m%d}wind.csv")
    (tmp_path / "20190102wind.csv").write_text(all_day("North,South", "1,2"))
    assert by_hour(load_span(str(study), SpanOptions(day=date(2019, 1, 2))))[0].forecast.tolist() == [1, 2]
    with pytest.raises(InputError, match=r"study.toml, wind.file: .*20180828wind.csv: no such file"):
        load_span(str(study))


def test_every_location_is_confined_before_it_is_read(tmp_path):
    def refuse_load(location):
        if location.endswith("load.csv"):
            raise InputError(location, "is out of bounds")

    study, seen = str(write_study(tmp_path, extra='[sampling]\ncorrelation = "matrix.csv"\n')), []
    day = load_span(study, confine=seen.append)
    with pytest.raises(InputError, match="no such file"):
        day.uncertain(day.sampling, StoredFiles(seen.append).open)
    assert set(seen) == {
        str(tmp_path / name) for name in ("study.toml", "grid.m", "load.csv", "wind.csv", "matrix.csv")
    }
    assert day.sampling.correlation == str(tmp_path / "matrix.csv")
    (tmp_path / "load.csv").unlink()
    with pytest.raises(InputError, match="is out of bounds"):
        load_span(study, confine=refuse_load)


def test_a_study_reads_the_same_from_any_storage(tmp_path, any_storage):
    study = write_study(tmp_path / "local")
    for file in study.parent.iterdir():
        (any_storage / "studies" / file.name).write(file.read_bytes())
    assert fingerprints(any_storage / "studies" / "study.toml") == fingerprints(study)


def test_the_bundled_study_commits_enough_for_its_peak_and_little_more():
    day = load_span(str(NEW_YORK / "study.toml"), SpanOptions(hours=[17]))
    hour = by_hour(day)[17]
    capacity = hour.case.generators.max_mw[hour.unit_rows].sum() + hour.forecast.sum()
    assert 1.05 <= capacity / hour.case.buses.load.sum() < 1.25
    assert day.notices + day.warnings == ()


def test_nyisos_published_day_gives_the_load_and_wind_of_the_reference_hour(tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        case = "{NEW_YORK / "grid.m"}"
        day = 2018-08-28
        timezone = "America/New_York"
        load.file = "{shared("nyiso/loadHourly_2018.csv")}"
        load.areas = {{ 7 = ["G", "H", "I", "J", "K"], 8 = ["A", "B", "C", "D", "E", "F"] }}
        wind = {{ file = "{shared("nyiso/fuelmixHourly_2018.csv")}", total = "Wind" }}
        commitment.schedule = "{NEW_YORK / "schedule.csv"}"
    """)
    hour = by_hour(load_span(str(tmp_path / "study.toml"), SpanOptions(hours=[17])))[17]
    reference = by_hour(load_span(str(shared("new-york/A17B.m"))))[None]
    assert hour.case.buses.demand == pytest.approx(reference.case.buses.demand, abs=0.01)
    assert hour.forecast.sum() == pytest.approx(reference.forecast.sum(), abs=0.02)
