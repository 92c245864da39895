import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from pima_core import InputError, read_study
from pima_core.optimization import joint_hour, quadratic
from tests.support.grids import gen, polynomial
from tests.support.studies import all_day, write_days, write_two_units
from tests.support.two_markets import ONE_WAY, TwoMarkets

TRUE = {"sample": 1, "noise": 0}


@pytest.mark.parametrize(("seed", "few"), [(0, 400), (1, 400), (2, 0)])
def test_prices_and_awards_are_those_of_the_whole_day_with_its_commitment_fixed(tmp_path, monkeypatch, seed, few):
    monkeypatch.setattr(joint_hour, "FEW_INJECTIONS", few)  # with none, columns come in only as prices call for them
    monkeypatch.setattr(joint_hour, "NEAREST", 1)
    if seed == 1:  # the first solver stalls
        monkeypatch.setattr(quadratic, "_by_piqp", lambda _: None)
    model = TwoMarkets(seed, curved=True)
    study = read_study(model.write(tmp_path))
    cleared, theirs = study.clear(**TRUE), model.day_ahead(study.commit().to_numpy())
    assert cleared.frame("day_ahead_days").cost.item() == pytest.approx(theirs.cost, rel=1e-7)
    np.testing.assert_allclose(cleared.frame("day_ahead_dispatch").iloc[:, :3], theirs.output, atol=0.02)
    np.testing.assert_allclose(cleared.frame("day_ahead_lmp"), theirs.lmp, atol=0.01)
    prices, awards = cleared.frame("day_ahead_reserves"), cleared.frame("day_ahead_reserve_awards")
    np.testing.assert_allclose(prices, theirs.reserve_prices, atol=0.01)
    for name, required in (("reserve_up", 70), ("reserve_down", 25)):
        held = awards.filter(like=name).sum(axis=1) + cleared.frame("day_ahead_shortages")[name]
        assert (prices[name] > 0).any()
        assert held[prices[name] > 0].tolist() == pytest.approx([required] * (prices[name] > 0).sum(), abs=1e-4)
    assert not awards.reserve_down_gen_3.any()
    assert not awards.reserve_up_battery_Lake.any()


def test_storage_and_both_reserves_are_committed_with_the_units(tmp_path):
    model = TwoMarkets(3)
    cleared = read_study(model.write(tmp_path)).clear(**TRUE)
    assert cleared.frame("day_ahead_days").cost.item() == pytest.approx(model.day_ahead().cost, rel=3e-6)


def best_profit(prices):
    """Of the battery of `TwoMarkets`, if it knew these prices."""
    taken, given = cp.Variable((2, len(prices)), nonneg=True)
    charge = 20 + cp.cumsum(ONE_WAY * taken - given / ONE_WAY)
    rules = [taken <= 20, given <= 30, charge >= 0, charge <= 90, charge[-1] >= 20]
    return cp.Problem(cp.Maximize(prices @ (given - taken)), rules).solve(cp.HIGHS)


@pytest.mark.parametrize(("seed", "step", "curved"), [(0, 60, True), (1, 60, False), (2, 20, False), (5, 30, True)])
def test_when_the_forecast_comes_true_storage_follows_its_schedule_and_earns_the_most(tmp_path, seed, step, curved):
    path = TwoMarkets(seed, curved=curved).write(tmp_path, reserves=False)
    cleared, steps = (
        read_study(path, ramps=False, real_time={"step": step}, commitment={"gap": 0.05}).clear(**TRUE),
        60 // step,
    )
    output, planned = cleared.frame("battery_output"), cleared.frame("day_ahead_battery_output")
    assert min(planned.battery_Cells.max(), -planned.battery_Cells.min(), planned.battery_Lake.max()) > 10
    np.testing.assert_allclose(output, planned.to_numpy().repeat(steps, axis=0), atol=1e-3)
    best, earned = best_profit(ahead := cleared.frame("day_ahead_lmp").bus_3.to_numpy()), output.battery_Cells / steps
    assert ahead.repeat(steps) @ earned == pytest.approx(best, rel=1e-4)
    assert cleared.frame("lmp").bus_3 @ earned > 0.999 * best
    cost, scheduled = (cleared.frame(name).cost.item() for name in ("days", "day_ahead_days"))
    assert cost == pytest.approx(scheduled, rel=1e-6)  # so the bids are in neither


def test_charges_carry_through_midnight_in_both_markets_and_what_is_left_over_is_sold(tmp_path):
    cleared = read_study(TwoMarkets(0, days=2, curved=True).write(tmp_path, reserves=False), ramps=False).clear(
        sample=20, load_noise=0.1
    )
    for market in ("", "day_ahead_"):
        output, charge = (
            cleared.frame(market + name).battery_Cells.sort_index().to_numpy().reshape(-1, 48)
            for name in ("battery_output", "battery_charge")
        )
        drawn = np.where(output > 0, output / ONE_WAY, output * ONE_WAY)
        np.testing.assert_allclose(charge, 20 - drawn.cumsum(axis=1), atol=1e-4)
        assert charge[:, -1].max() == pytest.approx(20, abs=1e-3)
        assert np.median(charge[:, -1]) == pytest.approx(20, abs=1e-3)


def test_at_negative_prices_a_battery_never_charges_and_discharges_at_once(tmp_path):
    keys = 'batteries = "b.csv"\nload.file = "demand.csv"\n'
    tables = {
        "b": "bus,mw,mwh,efficiency\n2,50,100,64%\n",
        "demand": "hour,2\n" + "".join(f"{h},{100 + 400 * (h > 11)}\n" for h in range(24)),
    }
    cleared = read_study(write_two_units(tmp_path, gen(1, 300, -20, fuel="other"), keys, **tables)).clear(**TRUE)
    output = cleared.frame("day_ahead_battery_output").to_numpy().ravel()
    served = cleared.frame("day_ahead_dispatch").sum(axis=1) + output
    assert served.tolist() == pytest.approx([100] * 12 + [500] * 12, abs=1e-3)
    assert output[12:].sum() == pytest.approx(80, abs=1e-3)
    assert cleared.frame("battery_output").to_numpy().ravel() == pytest.approx(output, abs=1e-3)


def test_a_battery_that_states_its_bids_keeps_them(tmp_path):
    table = "name,bus,mw,mwh,efficiency,initial_mwh,bid,offer\nboth,2,10,500,1,300,5,70\nhalf,2,10,50,1,50,,90\n"
    study = write_two_units(tmp_path, gen(1, 300, 20), 'batteries = "b.csv"\n', b=table)
    cleared = read_study(study).clear(**TRUE)
    assert cleared.frame("battery_output").to_numpy() == pytest.approx(np.tile([10, 0], (24, 1)))
    assert cleared.frame("scenarios").cost.tolist() == pytest.approx([300 * 20 + 140 * 80 + 10 * 70] * 24)


def test_without_ramps_or_storage_the_day_ahead_market_is_the_forecast_whatever_is_drawn_or_came(tmp_path):
    path = write_days(tmp_path, days=2)
    came = pd.read_csv(tmp_path / "wind.csv").assign(North=0)
    study = read_study(path, wind={"actual": came})
    forecast = study.clear(**TRUE)
    for cleared in (
        study.clear(sample=3),
        study.clear(actuals=True),
        read_study(path, real_time={"step": 30}).clear(sample=2),
    ):
        for name in ("lmp", "dispatch"):
            pd.testing.assert_frame_equal(cleared.frame(f"day_ahead_{name}"), forecast.frame(name).loc["0"])
    with pytest.raises(InputError, match="all have the same day-ahead market"):
        forecast.table("day_ahead_lmp", scenarios=["0"])


def test_starts_count_in_a_days_cost_and_make_whole_is_netted_over_the_day(tmp_path):
    """The unit runs from hour 6. It earns 200 $/h while the dear one is needed, and else loses 1,000."""
    unit = gen(1, 200, polynomial(74, 1000, startup=700), min_mw=50, name="Steam")
    tables = {
        "on": "hour,Steam\n" + "".join(f"{hour},{int(hour >= 6)}\n" for hour in range(24)),
        "demand": "hour,2\n" + "".join(f"{hour},{300 if hour >= 18 else 100}\n" for hour in range(24)),
    }
    study = write_two_units(tmp_path, unit, 'commitment.schedule = "on.csv"\nload.file = "demand.csv"\n', **tables)
    cleared = read_study(study).clear(**TRUE)
    hourly = cleared.frame("scenarios")
    assert hourly.startup_cost.tolist() == [0] * 6 + [700] + [0] * 17
    assert hourly.make_whole.sum() == pytest.approx(12_000)
    summary = cleared.frame("summary_by_day").xs("all", level="peak").filter(regex="_mean$")
    for day in (cleared.frame("days"), cleared.frame("day_ahead_days"), summary.rename(columns=lambda name: name[:-5])):
        assert day.cost.item() == pytest.approx(hourly.cost.sum() + 700)
        assert day.make_whole.item() == pytest.approx(12_000 - 6 * 200 + 700)


def test_a_product_of_the_day_ahead_market_alone_has_no_price_in_real_time(tmp_path):
    market = '[[reserve]]\nname = "flex"\nmw = 50\nminutes = 20\nunits = ["Steam"]\nreal_time = false\n'
    study = write_two_units(tmp_path, gen(1, 200, 20, name="Steam"), 'market = "market.toml"\n')
    (tmp_path / "market.toml").write_text(market)
    cleared = read_study(study).clear(**TRUE)
    assert cleared.frame("day_ahead_reserves").reserve_flex.tolist() == pytest.approx([60] * 24)
    assert (cleared.frame("day_ahead_dispatch").gen_1.max(), cleared.frame("dispatch").gen_1.min()) == pytest.approx(
        (150, 200)
    )
    assert cleared.frame("reserves").columns.empty


@pytest.mark.parametrize(
    ("keys", "tables", "cause"),
    [
        ('inflow.file = "in.csv"\n', {"in": all_day("Lake", "5")}, "in.csv, column Lake: there is no such reservoir"),
        (
            'batteries = "b.csv"\n',
            {"b": "bus,mw,mwh,final_mwh\n2,5,10,11\n"},
            "line 2, column final_mwh: 11 MWh is more",
        ),
        ("real_time.step = 7\n", {}, "real_time.step: 7 minutes do not divide an hour"),
    ],
)
def test_bad_input_is_named(tmp_path, keys, tables, cause):
    with pytest.raises(InputError, match=cause):
        read_study(write_two_units(tmp_path, gen(1, 200), keys, **tables))


def test_a_day_without_a_joint_dispatch_is_cleared_hour_by_hour_and_says_so(tmp_path):
    """In one hour the unit's minimum is more than the load and the battery can take."""
    keys = 'batteries = "b.csv"\nload.file = "demand.csv"\ncommitment.schedule = "on.csv"\n'
    demand = "hour,2\n" + "".join(f"{hour},{20 if hour == 3 else 400}\n" for hour in range(24))
    tables = {"b": "bus,mw,mwh\n2,5,10\n", "demand": demand, "on": all_day("gen_1,gen_2", "1,1")}
    cleared = read_study(write_two_units(tmp_path, gen(1, 300, 20, min_mw=100), keys, **tables)).clear(**TRUE)
    assert any("2025-01-15: no day-ahead dispatch keeps all its limits" in notice for notice in cleared.notices)
    assert cleared.frame("day_ahead_lmp").bus_2.fillna(0).tolist() == pytest.approx([80] * 3 + [0] + [80] * 20)
