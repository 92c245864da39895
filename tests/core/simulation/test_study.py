"""A study in Python, with data frames in and out."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pima_core import InputError, read_hour, read_study
from tests.support.grids import gen
from tests.support.studies import write_days, write_study, write_two_units

DRAWS = {"noise": 0.3, "load_noise": 0.05, "failure_rate": 0.05, "hour_correlation": 0.9, "seed": 7}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_days(tmp_path_factory.mktemp("days"))


@pytest.fixture(scope="module")
def study(path):
    return read_study(path)


def test_each_day_has_its_own_draws_whichever_days_are_chosen(path, study):
    whole, last = study.sample(20, **DRAWS), read_study(path, days="2018-11-05").sample(20, **DRAWS)
    by_day = [rows for _, rows in whole.groupby(whole.index.get_level_values("time").date)]
    assert [len(rows) for rows in by_day] == [20 * 24, 20 * 25, 20 * 24]
    assert (by_day[2].to_numpy() == last.to_numpy()).all()
    assert not np.isclose(by_day[0].gen_3, by_day[2].gen_3).all()


def test_the_first_day_draws_what_a_study_of_that_day_draws(path, study):
    alone = read_study(path, last_day=date(2018, 11, 3)).sample(20, **DRAWS)
    assert (study.sample(20, **DRAWS).iloc[: len(alone)].to_numpy() == alone.to_numpy()).all()


def test_errors_and_failures_last_through_midnight(study):
    drawn = study.sample(4000, days="2018-11-04..2018-11-05", **DRAWS)
    load, failed = drawn.load_2.unstack("time").to_numpy(), drawn.gen_1.unstack("time").to_numpy() == 0
    assert np.corrcoef(load[:, 24], load[:, 25])[0, 1] == pytest.approx(0.9, abs=0.02)
    assert failed[failed[:, 24], 25].mean() > 0.9


def test_drawn_scenarios_can_be_given_back_in_any_order(study):
    given = study.clear(scenarios=study.sample(5, **DRAWS).sample(frac=1, random_state=0)).frame().cost
    drawn = study.clear(sample=5, **DRAWS).frame().cost
    assert given[drawn.index].to_numpy() == pytest.approx(drawn.to_numpy(), rel=1e-9)


def test_outputs_and_charges_carry_through_midnight(tmp_path):
    demand = "time,2\n" + "".join(f"2025-01-{15 + h // 24} {h % 24}:00,{100 if h < 24 else 450}\n" for h in range(48))
    slow = gen(1, 400, 20, fuel="hydro", ramp_30=30)
    path = write_two_units(tmp_path, slow, 'load.file = "demand.csv"', 2, demand=demand)
    output = read_study(path, ramps=True).clear(sample=1, noise=0).frame("dispatch").gen_1
    assert output.iloc[23:30].tolist() == pytest.approx([100, 160, 220, 280, 340, 400, 400])

    battery = pd.DataFrame([{"name": "B", "bus": 2, "mw": 10, "mwh": 900, "efficiency": 1, "bid": 30, "offer": 50}])
    charge = read_study(path, batteries=battery).clear(sample=1, noise=0).frame("battery_charge").iloc[:, 0]
    assert np.diff(charge) == pytest.approx([10] * 23 + [-10] * 24)


def test_a_planned_outage_is_compared_on_the_same_scenarios(path, study):
    outage = pd.DataFrame({"element": ["branch_2"], "start": [pd.Timestamp("2018-11-05")], "end": [pd.NaT]})
    base = study.clear(sample=30, **DRAWS)
    changed = read_study(path, outages={"file": outage}).clear(like=base)
    assert (changed.frame("inputs") == base.frame("inputs")).all(axis=None)
    dearer = (changed.frame("days").cost - base.frame("days").cost).unstack("day")
    assert np.abs(dearer.to_numpy()[:, :2]).max() < 1e-6 < dearer.to_numpy()[:, 2].mean()
    assert base.compare(changed).loc["cost", "mean"] == pytest.approx(dearer.sum(axis=1).mean())


def test_positions_are_summed_over_the_days(study):
    simulation = study.clear(sample=30, **DRAWS)
    held = pd.DataFrame([{"name": "path", "type": "ftr", "source": 1, "sink": 3, "mw": 10}])
    prices = simulation.frame("lmp")
    paid = 10 * (prices.bus_3 - prices.bus_1).groupby("scenario").sum()
    assert simulation.positions(held).loc["path", "mean"] == pytest.approx(paid.mean())


def test_a_scenario_that_lacks_a_day_is_in_no_limit_s_sum(study):
    given = study.sample(6, noise=0.3, load_noise=0.05, hour_correlation=0.9)
    given.loc[given.index[-1], ["load_1", "load_2"]] = 0  # less than the units' minimum
    simulation = study.clear(scenarios=given)
    held = pd.DataFrame([{"name": "path", "type": "ftr", "source": 1, "sink": 3, "mw": 10}])
    prices = simulation.frame("lmp")
    paid = 10 * (prices.bus_3 - prices.bus_1).groupby("scenario").sum().drop("5")
    with pytest.warns(UserWarning, match="left out 1 scenario"):
        limit = simulation.positions(held, "limits").loc["path", "branch_3"]
    assert [limit["mean"], limit.worst_days] == pytest.approx([paid.mean(), paid.min()])


def test_statistics_by_period_are_those_of_the_scenarios(study):
    simulation = study.clear(sample=30, **DRAWS)
    scenarios, prices = simulation.frame(), simulation.frame("lmp")
    time = scenarios.index.get_level_values("time")
    on_peak = (time.day_of_week < 5) & (time.hour >= 7) & (time.hour <= 22)
    span = simulation.frame("summary_by_span")
    assert span.hours.to_dict() == {"all": 73, "on-peak": 16, "off-peak": 57}
    for peak, rows in (("all", slice(None)), ("on-peak", on_peak), ("off-peak", ~on_peak)):
        costs = scenarios.cost[rows].groupby("scenario").sum()
        assert span.loc[peak, ["cost_mean", "cost_std"]].tolist() == pytest.approx([costs.mean(), costs.std()])
        assert simulation.frame("buses_by_month").lmp_mean["2018-11", peak].tolist() == pytest.approx(
            prices[rows].mean().tolist()
        )
    by_day = simulation.frame("summary_by_day").xs("all", level="peak").cost_mean
    assert by_day.tolist() == pytest.approx((scenarios.cost.groupby(time.date).sum() / 30).tolist())
    assert simulation.frame("summary").cost_mean.tolist() == pytest.approx(scenarios.cost.groupby(time).mean().tolist())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "give one of sample, scenarios, actuals and like"),
        ({"sample": 2, "days": "2018-12-01"}, "there is no day 2018-12-01: the study has 2018-11-03..2018-11-05"),
        ({"sample": 2, "nosie": 0.1}, "nosie: there is no such key"),
        ({"actuals": True}, "no section has the key actual"),
    ],
)
def test_a_wrong_call_is_an_input_error(study, keywords, message):
    with pytest.raises(InputError, match=message):
        study.clear(**keywords)


def test_farms_may_be_listed_in_one_text_as_in_the_flag(tmp_path):
    assert len(read_study(write_study(tmp_path), farms="North, South").hour(3).farms) == 2


def test_read_hour_says_that_a_study_is_one(path):
    with pytest.raises(InputError, match=r"study.*read_study"):
        read_hour(path)


def test_a_scenario_file_follows_the_studys_order_of_dates(path, tmp_path):
    (tmp_path / "wind.csv").write_text("scenario,time,North,South\na,4/11/2018 07:00,1,2\na,5/11/2018 07:00,3,4\n")
    assert [day.day for day in read_study(path, date_order="dmy").clear(scenarios=tmp_path / "wind.csv").days] == [4, 5]
