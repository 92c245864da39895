"""Positions in both markets at short steps, against the rules of settlement applied to the exported tables."""

import numpy as np
import pandas as pd
import pytest

from pima_core import InputError, read_study
from pima_core.analysis import portfolio_risk
from tests.support.two_markets import MARKET, NO_LOAD, STARTUP, TwoMarkets

pytestmark = pytest.mark.filterwarnings("ignore:.*than planned on average")

SCENARIOS, STEPS, SETTLES = 20, 2, ("real time", "day ahead", "both")
REQUIRED = {"up": 70, "down": 25, "slow": 130}
SLOW = '[[reserve]]\nname = "slow"\nmw = 130\nminutes = 30\nreal_time = false\nshortage = [[1000, 9]]\n'
HUBS = pd.DataFrame({"hub": "Mid", "bus": [1, 3], "weight": [1, 3]})
MODEL = TwoMarkets(0)
HELD = {
    **{f"gen_{row}": {"type": "generator", "at": f"gen_{row}"} for row in (1, 2, 3, 4)},
    "tolled": {"type": "generator", "at": "Peak", "price": 50, "share": 0.5},
    "cells": {"type": "battery", "at": "Cells", "share": 0.5},
    "town": {"type": "load", "at": "3", "price": 40},
    "mill": {"type": "load", "at": "Mid", "mw": 10},
    "sale": {"type": "hedge", "at": "Mid", "mw": 7, "price": 30, "hours": "7-22"},
    "path": {"type": "ftr", "source": "1", "sink": "Mid", "mw": 5, "price": 2},
    "option": {"type": "ftr option", "source": "1", "sink": "2", "mw": 5, "price": 1},
    "basis": {"type": "basis", "source": "Mid", "sink": "2", "mw": -4},
}
POSITIONS = pd.DataFrame(
    [{"name": f"{name}, {settle}", "settle": settle, **row} for name, row in HELD.items() for settle in SETTLES]
    + [{"name": "virtual", "type": "virtual", "at": "Mid", "mw": -3}]
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = MODEL.write(folder := tmp_path_factory.mktemp("settled"))
    (folder / "market.toml").write_text(f"{MARKET}{SLOW}[overload]\nsteps = [[1000, 2000]]\n[losses]\n")
    schedule = pd.DataFrame({"hour": range(24), "Base": 1, "Middle": 1, "Peak": [0] * 11 + [1] * 11 + [0] * 2})
    study = read_study(path, real_time={"step": 60 // STEPS}, commitment={"schedule": schedule})
    return study.clear(sample=SCENARIOS, load_noise=0.15, noise=0.4, hour_correlation=0.8)


class Market:
    """Each column of a table as (scenarios, intervals). The day-ahead market's hours are repeated."""

    def __init__(self, run, prefix):
        self.run, self.prefix, self.frames = run, prefix, {}

    def __call__(self, table, column):
        if table not in self.frames:
            self.frames[table] = self.run.frame(self.prefix + table)
        if column not in self.frames[table]:
            return 0.0
        values = self.frames[table][column].astype(float)
        if self.prefix:
            return values.to_numpy().repeat(STEPS)[None]
        return values.unstack("time").loc[list(map(str, range(SCENARIOS)))].to_numpy()

    def at_hub(self, table="lmp"):
        return 0.25 * self(table, "bus_1") + 0.75 * self(table, "bus_3")

    def reserve(self, name, holder):
        held = self("reserve_awards", f"reserve_{name}_{holder}")
        if not self.prefix:
            return held
        total = sum(self("reserve_awards", each) for each in self.frames["reserve_awards"].filter(like=f"_{name}_"))
        return held * np.minimum(1, REQUIRED[name] / np.maximum(total, 1e-9))

    def products(self, holder, table, bus):
        """The MW and the price of energy and of each reserve."""
        energy = self(table, holder), self("lmp", f"bus_{bus}")
        return [energy, *((self.reserve(name, holder), self("reserves", f"reserve_{name}")) for name in REQUIRED)]

    def cost(self, unit):
        name = f"gen_{unit + 1}"
        on = self("running", name)
        starts = np.diff(on, prepend=float(unit < 2)) > 0
        return MODEL.linear[unit] * self("dispatch", name) + NO_LOAD[unit] * on + STEPS * STARTUP[unit] * starts


@pytest.fixture(scope="module")
def expected(run):
    """$ by scenario and interval."""
    now, ahead, price = Market(run, ""), Market(run, "day_ahead_"), run.first_hour.ramps.price
    assert ahead("reserves", "reserve_slow").any()
    assert (now("reserves", "reserve_down") * now.reserve("down", "battery_Cells")).any()
    assert ahead("startup_costs", "gen_3").any()

    def ramping(market, name):
        return 0 if market.prefix else price * market("ramp_excess", name)

    def sold(market):
        """The products of each position, and its other costs in $/h."""
        lmp, congestion = ([market(name, f"bus_{bus}") for bus in (1, 2, 3)] for name in ("lmp", "congestion"))
        load = 0.6 * (MODEL.load.repeat(STEPS) if market.prefix else market("inputs", "load_1"))
        load, held = load - market("shed", "bus_3"), np.isin(np.arange(24), range(7, 23)).repeat(STEPS)
        units = [market.products(f"gen_{row + 1}", "dispatch", row % 3 + 1) for row in range(4)]
        tolled = 50 * market("dispatch", "gen_3") + ramping(market, "gen_3")
        return {
            **{f"gen_{at + 1}": (units[at], market.cost(at) + ramping(market, f"gen_{at + 1}")) for at in range(3)},
            "gen_4": (units[3], 0),
            "tolled": (units[2], tolled),
            "cells": (market.products("battery_Cells", "battery_output", 3), 0),
            "town": ([(-load, lmp[2])], -40 * load),
            "mill": ([(-10, market.at_hub())], 0),
            "sale": ([(-7 * held, market.at_hub())], -7 * 30 * held),
            "path": ([(5, market.at_hub("congestion") - congestion[0])], 5 * 2),
            "option": ([(5, np.maximum(congestion[1] - congestion[0], 0))], 5 * 1),
            "basis": ([(-4, lmp[1] - market.at_hub())], 0),
        }

    rates, awarded = {}, sold(ahead)
    for name, (products, cost) in sold(now).items():
        awards, cost_of_award = awarded[name]
        paid = sum(mw * price for mw, price in awards)
        difference = sum((mw - award) * price for (mw, price), (award, _) in zip(products, awards, strict=True))
        each = sum(mw * price for mw, price in products) - cost, paid - cost_of_award, paid + difference - cost
        rates |= {f"{name}, {way}": HELD[name].get("share", 1) * own for way, own in zip(SETTLES, each, strict=True)}
    rates["virtual"] = -3 * (ahead.at_hub() - now.at_hub())
    rates["portfolio"] = sum(rates.values())
    return {name: np.broadcast_to(rate / STEPS, (SCENARIOS, 24 * STEPS)) for name, rate in rates.items()}


def test_each_type_settles_in_each_way(run, expected):
    profits = run.positions(POSITIONS, "profits", hubs=HUBS)
    assert profits.index.names == ["scenario", "time"]
    for name, dollars in expected.items():
        assert dollars.any(), name
        np.testing.assert_allclose(profits[name].to_numpy().reshape(dollars.shape), dollars, atol=1e-3, err_msg=name)


def test_the_table_of_hours_sums_shorter_intervals_in_as_many_passes_as_memory_needs(run, expected, monkeypatch):
    monkeypatch.setattr(portfolio_risk, "_HELD_BYTES", 8 * SCENARIOS * len(expected) * 2)
    hours = run.positions(POSITIONS, "hours", hubs=HUBS, hours="16-18").xs("portfolio", level="position")
    hourly = expected["portfolio"].reshape(SCENARIOS, 24, STEPS).sum(axis=2)[:, 16:19]
    assert hours.index.strftime("%H:%M").tolist() == ["16:00", "17:00", "18:00"]
    np.testing.assert_allclose(hours.p50, np.median(hourly, axis=0), atol=1e-3)


def test_limits_of_each_market_make_all_that_an_ftr_pays(run, expected):
    limits = run.positions(POSITIONS, "limits", hubs=HUBS)
    for settle in SETTLES:
        for name, price in (("path", 2), ("option", 1)):
            own = limits.loc[f"{name}, {settle}"]
            assert set(own.index.str.startswith("day_ahead_")) == {settle != "real time"}
            paid = expected[f"{name}, {settle}"].sum(axis=1).mean() + 24 * 5 * price
            assert own["mean"].sum() == pytest.approx(paid, abs=0.02)


def test_what_a_battery_holds_at_the_end_is_set_beside_its_plan(run):
    left = run.positions(POSITIONS, "batteries", hubs=HUBS, hours="0-9")
    held, planned = (
        Market(run, each)("battery_charge", "battery_Cells")[:, 10 * STEPS - 1] for each in ("", "day_ahead_")
    )
    assert left.index.tolist() == ["cells, real time", "cells, both"]
    assert abs(beyond := held.mean() - planned[0]) > 1
    assert left.iloc[0][["planned_mwh", "beyond_plan_mwh"]].tolist() == pytest.approx(
        [planned[0] / 2, beyond / 2], abs=1e-4
    )


def test_hubs_without_positions_are_refused(run):
    with pytest.raises(InputError, match="give positions too"):
        run.compare(run, hubs=HUBS)
