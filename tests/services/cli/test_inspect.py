"""`pima inspect`, and `pima template`, whose files it checks."""

import pytest

from tests.support.conventions import CONVENTIONS, one_bus
from tests.support.grids import gen, piecewise, windy_triangle
from tests.support.reference import shared
from tests.support.runs import run_pima


@pytest.fixture
def pima(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    windy_triangle().write(tmp_path / "grid.m")
    return lambda *arguments: run_pima(capfd, *map(str, arguments))


def words(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


def test_a_case_with_its_farms(pima):
    shown = words(pima("inspect", "grid.m"))
    assert "Buses 3 Load 200.00 MW in 2 areas Branches 3 (1 with a rating)" in shown
    assert "Costs 2 quadratic" in shown
    assert "gen_3 North 1 60.00 gen_4 South 2 30.00" in shown
    assert "Farms 1, with a forecast of 30.00 MW" in words(pima("inspect", "grid.m", "--farms", "south"))


def test_islands(pima, tmp_path):
    shown = words(pima("inspect", CONVENTIONS["islands"].grid.write(tmp_path / "islands.m")))
    assert "bus 1 2 100.00 300.00 bus 3 2 20.00 300.00 bus 5 1 5.00 300.00" in shown


def test_unusable_costs_and_ignored_fields_are_listed(pima, tmp_path):
    units = gen(1, 9), gen(1, 9, (1, 0, 0, 0)), gen(1, 9, piecewise((0, 0), (1, 1), (2, 5)))
    shown = words(pima("inspect", one_bus(5, *units, ending="mpc.reserves.req = 1;").write(tmp_path / "odd.m")))
    assert "1 linear, 1 unusable, 1 piecewise linear gen_2: its cost (line 16) is cubic" in shown
    assert "ignored mpc.reserves" in shown


def test_a_table_with_what_each_column_holds(pima, tmp_path):
    (tmp_path / "wind.csv").write_text("Scenario;North;South\ncalm;0,5;\nstorm;1.234,5;n/a\n")
    shown = words(pima("inspect", "wind.csv"))
    assert "Rows 2" in shown
    assert "North 2 numbers from 0.5 to 1234.5" in shown
    assert 'South 1 text, such as "n/a" on line 3; 1 empty cell' in shown
    checked = pima("inspect", "wind.csv", "--case", "grid.m")
    assert checked.status == 2
    assert "line 2, column South" in checked.err


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("hour,time", "1,2018-11-04 01:00-04:00", "1,2018-11-04 01:05-04:00"),
        ("day,hour", "2018-11-03,7", "2018-11-04,7"),
    ],
)
def test_a_scenario_may_come_once_in_each_interval(pima, tmp_path, heading, first, second):
    for then, status in ((second, 0), (first, 2)):
        (tmp_path / "wind.csv").write_text(f"scenario,{heading},North,South\na,{first},40,20\na,{then},41,21\n")
        checked = pima("inspect", "wind.csv", "--case", "grid.m")
        assert (checked.status, "duplicate id" in checked.err) == (status, bool(status))


def test_a_time_series_with_its_hourly_means(pima, tmp_path):
    rows = [f"13/02/2024 {stamp},{mw}" for stamp, mw in (("00:00", 10), ("00:30", 30), ("01:00", 50), ("01:30", 50))]
    (tmp_path / "load.csv").write_text("\n".join(["time,West", *rows]))
    shown = words(pima("inspect", "load.csv", "--timezone", "Europe/Paris"))
    assert "from 2024-02-13 00:00 CET to 2024-02-13 02:00 CET" in shown
    assert "West 2 20.00 35.00 50.00" in shown
    assert "time from time, in Europe/Paris; steps of 30 minutes; stamps begin their intervals; values in MW" in shown


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("hour,West\n0,1\n", "Time series no: no column holds dates"),
        (
            "UTC,EPT,West\n2024-02-13 00:00,2024-02-13 00:00,1\n",
            "not as it is: load.csv, line 2: the time columns disagree",
        ),
        ("t,West,East\n2024-02-13 00:00,1,1\n2024-02-13 00:00,2,1\nEnd\n", "Faulty rows load.csv, line 3, column West"),
    ],
)
def test_why_a_table_is_no_time_series_or_not_a_sound_one(pima, tmp_path, content, said):
    (tmp_path / "load.csv").write_text(content)
    assert said in words(pima("inspect", "load.csv"))


def test_a_file_as_nyiso_publishes_it(pima):
    assert "from 2017-11-22 00:00 EST" in words(pima("inspect", shared("nyiso/20171122pal.csv")))


def test_a_missing_file_is_bad_input(pima):
    assert pima("inspect", "absent.m").status == pima("inspect", "absent.csv").status == 2


def test_a_study_is_not_taken_for_a_table(pima, tmp_path):
    (tmp_path / "day.toml").write_text('case = "grid.m"')
    assert "this is a study" in pima("inspect", "day.toml").err


def test_the_template_holds_the_forecast(pima):
    assert pima("template", "grid.m").out == "scenario,gen_3,gen_4\nforecast,60,30\n"
    assert (
        pima("template", "grid.m", "--names", "--loads").out
        == "scenario,North,South,load_1,load_2\nforecast,60,30,60,140\n"
    )


@pytest.mark.parametrize("name", ["wind.csv", "wind.parquet"])
def test_the_template_is_a_valid_scenario_file_and_is_never_overwritten(pima, name):
    assert pima("template", "grid.m", "--names", "--loads", "--out", name).status == 0
    assert "North gen_3 60.00" in words(pima("inspect", name, "--case", "grid.m"))
    assert pima("template", "grid.m", "--out", name).status == 2


@pytest.mark.parametrize("name", ["Hour", "gen_4", "load 1", "South"])
def test_a_name_that_would_be_misread_is_not_a_heading(pima, tmp_path, name):
    grid = windy_triangle()
    grid.gens[2].name = name
    assert pima("template", grid.write(tmp_path / "named.m"), "--names").out.startswith("scenario,gen_3,")


def test_a_template_needs_farms(pima, tmp_path):
    outcome = pima("template", one_bus(5, gen(1, 9)).write(tmp_path / "calm.m"))
    assert outcome.status == 2
    assert "--farms" in outcome.err


def test_a_market_file_alone_and_on_its_case(pima, tmp_path):
    (tmp_path / "market.toml").write_text(
        'security.outages = [1, [2, 3]]\noverload.steps = [[5, 200]]\nreserve = [{name = "spin", mw = 9, minutes = 10}]'
    )
    alone = words(pima("inspect", "market.toml"))
    assert "Outages a list of 2 Watched every branch Overloads 5 MW at 200 $/MWh Losses none" in alone
    assert "spin 9 MW in 10 min all not allowed Not checked" in alone
    on_case = words(pima("inspect", "market.toml", "--case", "grid.m", "--left-out"))
    assert "a list of 2: 1 kept Watched every branch: 1 with a rating, which makes 1 limit" in on_case
    assert on_case.endswith("branch_2 (bus 2 – bus 3) and branch_3 (bus 1 – bus 3) would split an island")
