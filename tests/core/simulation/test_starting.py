"""A base unit of 300 MW, and two quick ones that the schedule has off. Load beyond them is shed."""

import numpy as np
import pandas as pd
import pytest

from pima_core import read_study
from tests.support.grids import Grid, bus, farm, gen, polynomial
from tests.support.studies import all_day

TIMES = pd.date_range("2025-01-15", periods=288, freq="5min")
UNITS = {"generator": ["Quick", "Dear"], "start_minutes": 15, "min_up": 1, "min_down": 2, "startup_cost": 900}


def replay(folder, load, schedule=None, state=None, units=None, **keys):
    """Five hours in which the forecast is 250 MW, and `load` (by the first and last interval of each spell) came."""
    quick = [gen(1, 50, polynomial(cost, 400), min_mw=20, name=name) for name, cost in (("Quick", 80), ("Dear", 90))]
    Grid([bus(1, 250)], [gen(1, 300, 20, name="Base"), *quick, farm(1, 0)]).write(folder / "grid.m")
    came = np.full(288, 250.0)
    for (first, last), mw in load.items():
        came[first : last + 1] = mw
    (folder / "on.csv").write_text(schedule or all_day("Base,Quick,Dear", "1,0,0"))
    (folder / "study.toml").write_text('case = "grid.m"\nday = 2025-01-15\ntimezone = "UTC"\nreal_time.step = 5\n')
    series = {"file": pd.DataFrame({"time": TIMES, "1": 250}), "actual": pd.DataFrame({"time": TIMES, "1": came})}
    commitment = {"schedule": "on.csv", "units": pd.DataFrame(UNITS | (units or {}))}
    return read_study(folder / "study.toml", load=series, commitment=commitment, **keys).clear(
        actuals=True, until="05:00", state=state
    )


def on(cleared, unit):
    return np.flatnonzero(cleared.frame("running")[unit]).tolist()


def test_a_unit_comes_on_after_its_delay_keeps_its_minimum_output_and_time_and_pays_for_its_start(tmp_path):
    cleared = replay(tmp_path, {(6, 11): 330})
    totals, output = cleared.frame("scenarios"), cleared.frame("dispatch").gen_2
    assert np.flatnonzero(totals.shed_mw).tolist() == [6, 7, 8]
    assert output.tolist() == pytest.approx([0] * 9 + [30] * 3 + [20] * 9 + [0] * 39)
    assert on(cleared, "gen_3") == []
    assert totals.startup_cost.tolist() == [0] * 9 + [900] + [0] * 50
    assert totals.cost.iloc[[0, 9, 12]].tolist() == pytest.approx([5000, 6000 + 2400 + 400, 4600 + 1600 + 400])
    assert cleared.frame("days").make_whole.item() == pytest.approx(900 + 400 + 9 / 12 * 20 * 60)
    assert not cleared.frame("day_ahead_dispatch").gen_2.any()


def test_a_quick_unit_s_profit_bears_its_start_and_its_no_load_cost_only_while_it_is_on(tmp_path):
    held = pd.DataFrame({"name": ["started", "idle"], "type": "generator", "at": ["Quick", "Dear"]})
    profit = replay(tmp_path, {(6, 11): 330}).positions(held)["mean"]
    assert [profit.started, profit.idle] == pytest.approx([-900 - 400 - 9 / 12 * 20 * 60, 0])


def test_as_many_start_as_are_needed_and_none_stops_while_it_is(tmp_path):
    cleared = replay(tmp_path, {(6, 23): 380, (24, 29): 310})
    assert (on(cleared, "gen_2"), on(cleared, "gen_3")) == (list(range(9, 31)), list(range(9, 25)))
    assert np.flatnonzero(cleared.frame("scenarios").shed_mw).tolist() == [6, 7, 8]


def test_a_unit_keeps_its_minimum_time_off(tmp_path):
    cleared = replay(tmp_path, {(0, 1): 330, (20, 59): 330}, units={"start_minutes": [15, 500]})
    assert on(cleared, "gen_2") == [*range(3, 15), *range(39, 60)]
    assert on(cleared, "gen_3") == []


def test_a_unit_that_is_on_when_its_scheduled_start_comes_pays_once(tmp_path):
    schedule = "hour,Base,Quick,Dear\n" + "".join(f"{hour},1,{int(hour == 2)},0\n" for hour in range(24))
    cleared = replay(tmp_path, {(0, 1): 330}, schedule)
    assert on(cleared, "gen_2") == list(range(3, 36))
    assert cleared.frame("scenarios").startup_cost.sum() == 900


def test_a_started_unit_ramps_up_from_its_minimum(tmp_path):
    cleared = replay(
        tmp_path, {(6, 20): 345}, units={"ramp": 120, "start_minutes": [0, 500]}, ramps=True, penalties={"ramp": 20_000}
    )
    assert cleared.frame("dispatch").gen_2.tolist()[6:12] == pytest.approx([0, 20, 30, 40, 45, 45])


def test_a_unit_that_runs_now_serves_out_its_time(tmp_path):
    state = pd.DataFrame({"unit": ["Dear"], "mw": [20], "hours": [0.5]})
    cleared = replay(tmp_path, {}, state=state)
    assert on(cleared, "gen_3") == list(range(6))
    assert not cleared.frame("scenarios").startup_cost.any()


@pytest.mark.parametrize(
    "keys",
    [
        {"real_time": {"quick_starts": False}},
        {"penalties": {"shed": 105}},  # below the 106 $/MWh at which a start pays
        {"outages": {"file": pd.DataFrame({"element": ["Quick", "Dear"], "start": "2025-01-15", "end": "2025-01-16"})}},
    ],
)
def test_none_starts_that_may_not_or_that_the_price_would_not_pay(tmp_path, keys):
    cleared = replay(tmp_path, {(6, 11): 330}, **keys)
    assert on(cleared, "gen_2") + on(cleared, "gen_3") == []
