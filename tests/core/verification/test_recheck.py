"""Each condition passes a true optimum, and catches an answer that is wrong in its own way."""

from dataclasses import replace

import numpy as np
import pytest

from pima_core import Engine
from pima_core.market.batteries import Batteries
from pima_core.market.certified import TOTALS
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.market.result import Result
from pima_core.market.rules import Interface, Market, Reserve
from pima_core.verification.recheck import CONDITIONS, Recheck
from tests.support.conventions import pair
from tests.support.grids import branch, random_grid


def failed(result, hour=None):
    misses = Recheck(hour or result.hour).misses(result)
    return {name for name, condition in CONDITIONS.items() if not (misses[name] <= condition.tolerance).all()}


def market(ending="", rating=40):
    return Hour.of(pair(branch(1, 2, rating=rating), ending=f"define_constants; {ending}").case())


def answer(hour):
    return Engine(hour).clear(np.zeros((1, 0)))


@pytest.mark.parametrize("seed", range(20))
def test_true_optima_pass(seed):
    hour = Hour.of(random_grid(seed).case(), load_areas=[2] if seed % 2 else [])
    inputs = hour.expected * np.random.default_rng(seed).uniform(0, 4, (30, len(hour.inputs)))
    assert failed(Engine(hour).clear(inputs)) == set()


@pytest.mark.parametrize(
    ("change", "conditions"),
    [
        ("mpc.bus(1, PD) = 0.001", {"balance", "settlement"}),
        ("mpc.gen(2, PMAX) = 59.999", {"bounds"}),
        ("mpc.gen(1, PMIN) = 40.001", {"bounds"}),
        ("mpc.branch(1, RATE_A) = 39.999", {"limits", "slackness"}),
        ("mpc.branch(1, ANGMAX) = 2", {"limits", "slackness"}),
        ("mpc.branch(1, RATE_A) = 40.001", {"slackness"}),
        ("mpc.branch(2, :) = mpc.branch(1, :); mpc.branch(1, RATE_A) = 20", {"prices", "settlement"}),
        ("mpc.gencost(2, 5:6) = [30.001 -0.06]", {"stationarity", "settlement"}),
        ("mpc.gencost(2, 5:6) = [29.999 0.06]", {"stationarity"}),
        ("mpc.gencost(1, 6) = 0.01", {"cost", "settlement"}),
    ],
)
def test_the_optimum_of_a_slightly_different_market_fails(change, conditions):
    assert failed(answer(market()), market(change)) == conditions


def test_a_shadow_price_of_the_wrong_sign_fails():
    right = answer(market())
    wrong = right.batches[0]._replace(binding=right.binding._replace(value=-right.binding.value))
    assert "slackness" in failed(replace(right, batches=(wrong,)))


@pytest.mark.parametrize(
    ("total", "condition"), list(zip(TOTALS, ["cost", "quantities", "quantities", *["settlement"] * 5], strict=True))
)
@pytest.mark.parametrize("error", [0.01, np.nan])
def test_a_wrong_total_fails(total, condition, error):
    right = answer(market())
    totals = right.totals + np.where(np.equal(TOTALS, total), error, 0)
    wrong = Result.of(
        right.hour, right.inputs, right.method_code, right.island_prices, right.binding, right.marginal, totals
    )
    assert failed(wrong) == {condition}


@pytest.mark.parametrize(
    ("rules", "condition"),
    [
        (lambda mw: Market(outages=((0,),), watched=np.array([1]), rating_factor=2 - mw / 20), "outages"),
        (lambda mw: Market(interfaces=(Interface("west", (0, 1), (-1, -1), min_mw=mw - 40),)), "interfaces"),
        (lambda mw: Market(reserves=(Reserve("spinning", 500 + mw, 10),)), "reserves"),
    ],
)
def test_a_rule_that_the_answer_ignored_fails_once_it_is_too_tight(rules, condition):
    right = answer(market("mpc.branch(2, :) = mpc.branch(1, :);", rating=20))
    assert failed(replace(right, hour=right.hour.with_market(rules(0.0)))) == set()
    assert failed(replace(right, hour=right.hour.with_market(rules(0.001)))) == {condition}


def secure(rules=(), **changes):
    """Two circuits with every rule at work: one is overloaded, the reserve is short, and the battery discharges."""
    grid = pair(branch(1, 2, rating=40), branch(1, 2), load=400)
    grid.gens[1].row[18] = 90  # RAMP_30
    given = {
        "outages": ((1,),),
        "watched": np.array([0]),
        "overload": ((5.0, 8.0), (500.0, 300.0)),
        "losses": True,
        "loss_flows": np.array([20.0, 20.0]),
        "reserves": (Reserve("spinning", 400, 10, (), ((400.0, 50.0),)),),
    }
    numbers = {"up": 280, "price": 100, "mwh": 100, "offer": 25} | changes
    one, never = np.ones(1), np.full(1, np.inf)
    ramps = Ramps(np.array([1]), 0 * one, numbers["up"] * one, never, never, numbers["price"])
    store = Batteries(
        ("b",), np.array([1]), 70 * one, numbers["mwh"] * one, one, one, 60 * one, one, numbers["offer"] * one
    )
    hour = Hour.of(grid.case()).with_units(["gen_1"]).with_market(Market(**given | dict(rules)))
    return hour.with_ramps(ramps).with_batteries(store)


@pytest.mark.parametrize(
    ("rules", "changes", "condition"),
    [
        ({"rating_factor": 0.9999}, {}, "outages"),
        ({"rating_factor": 1.0001}, {}, "slackness"),
        ({"overload": ((5.1, 8.0), (500.0, 300.0))}, {}, "stationarity"),
        ({"overload": ((4.999, 8.0),)}, {}, "bounds"),
        ({"overload": ((5.0, 8.1), (500.0, 300.0))}, {}, "cost"),
        ({"loss_flows": np.array([20.0, 20.1])}, {}, "balance"),
        ({"loss_flows": np.array([20.0, 20.1])}, {}, "prices"),
        ({"reserves": (Reserve("spinning", 400.001, 10, (), ((400.0, 50.0),)),)}, {}, "reserves"),
        ({"reserves": (Reserve("spinning", 400, 10, (), ((400.0, 50.001),)),)}, {}, "stationarity"),
        ({}, {"up": 280.001}, "quantities"),
        ({}, {"price": 100.001}, "stationarity"),
        ({}, {"mwh": 59.999}, "bounds"),
        ({}, {"offer": 25.01}, "cost"),
    ],
)
def test_the_optimum_under_slightly_different_rules_fails(rules, changes, condition):
    hour = secure()
    result = Engine(hour).clear(hour.expected[None])
    assert min(result.overload_mw, result.shortage_mw, result.ramp_excess_mw, result.battery_output()[0]) > 1
    assert failed(result) == set()
    assert condition in failed(result, secure(rules, **changes))
