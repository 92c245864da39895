"""The report of intervals shorter than an hour, against sums of the exported tables."""

import json
import re

import pytest

import pima_services
from pima_services.report import render_report
from pima_services.report.figures import amount, money, percent
from tests.support.studies import write_short_steps

DRAWS = {"sample": 8, "noise": 0.8, "load_noise": 0.3, "growth_hours": 0.25, "no_model": True, "workers": 0}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """28 quarters of an hour, which are too many to show each. gen_2 starts at 06:00."""
    folder = tmp_path_factory.mktemp("quarters")
    return pima_services.clear(write_short_steps(folder), out=folder / "run", start="04:00", until="11:00", **DRAWS)


@pytest.fixture(scope="module")
def html(run):
    return render_report(run)


def data_of(html):
    return json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', html, re.DOTALL)[1])


def test_rates_are_summed_by_the_length_of_their_intervals(run, html):
    sums, output = run.frame().sum(numeric_only=True) / 8, run.frame("battery_output")["battery_Store"]
    assert sums["startup_cost"] > 500
    assert f"{money(sums['cost'] / 4 + sums['startup_cost'])} expected" in html
    assert f"Start-ups are {money(sums['startup_cost'])} of the cost" in html
    assert f"congestion rent is {money(sums['congestion_rent'] / 4)} over 7 hours" in html
    assert f"On average {amount(sums['curtailed_mw'] / 4)} of" in html
    taken = -output.clip(upper=0).sum() / 8 / 4
    assert f"they take {amount(taken)} MWh" in html
    assert sum(each["taken"] for each in data_of(html)["batteries"][0]["hours"]) == pytest.approx(taken)
    assert "drawn independently" not in html


def test_quick_starts_and_each_kind_of_reserve_are_named(run, html):
    chance = run.frame("running")["gen_5"].groupby("scenario").max().mean()
    assert f"The likeliest is Peaker (gen 5), in {percent(chance)} of scenarios" in html
    assert "floor (down)" in html
    assert "flex is bought day ahead only" in html


def test_zones_have_every_interval_and_the_map_one_in_each_half_hour(run, html, show):
    data, ahead = data_of(html), run.frame("day_ahead_zone_lmp", hours="4-10")["zone_2"].repeat(4)
    prices = data["zones"][2]["prices"]
    assert [each["ahead"] for each in prices] == pytest.approx(ahead.tolist(), abs=1e-4)
    means = run.frame("zone_lmp")["zone_2"].groupby("time").mean()
    assert [each["mean"] for each in prices] == pytest.approx(means.tolist(), abs=1e-4)
    page = show(html)
    assert page.locator("#hour option").count() == 14
    assert [each.locator("line.ahead").count() for each in page.locator("#fans figure").all()] == [28, 28, 28, 14]


def test_several_days_have_their_day_ahead_prices_over_a_clock_change(tmp_path, show):
    window = {"start": "2018-11-03T23:30", "until": "2018-11-04T02:00"}
    run = pima_services.clear(write_short_steps(tmp_path, 30, days=2), out=tmp_path / "run", **window, **DRAWS)
    page = show(render_report(run), address="#day=2018-11-04&zone=2&hour=01:30+EST")
    price = run.frame("day_ahead_zone_lmp", days="2018-11-04", hours=[2])["zone_2"].item()
    readout = page.inner_text("#day-prices .readout")
    assert readout.startswith("01:30 EST")
    assert f"Day ahead {price:.2f} $/MWh" in readout
