"""Where several answers are optimal, the one that is given depends on the scenario alone, and follows the rule."""

import os
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from pima_core import Engine, Hour, train
from pima_core.market.rules import Market
from pima_core.optimization.optimum import solve_scenarios
from tests.support.exactness import assert_optimal
from tests.support.grids import Grid, branch, bus, farm, gen, piecewise, random_grid
from tests.support.markets import random_hour, random_scenarios, real_time_seeds

SEEDS = range(int(os.environ.get("PIMA_TEST_SEEDS", "20")))


def stepped_hour(seed):
    """Round numbers, so that limits, steps and ties meet. Odd seeds have outages, and half of those overloads."""
    grid = random_grid(seed)
    for unit in grid.gens:
        if unit.cost[0] == 2 and unit.cost[3] == 3:
            size, price = unit.row[8], unit.cost[5]
            unit.cost = piecewise(
                (0, 0), (size // 2, price * (size // 2)), (size, price * size + 10 * (size - size // 2))
            )
    hour, rows = Hour.of(grid.case()), np.arange(len(grid.branches))
    overload = ((10, 100), (1000, 500)) if seed % 4 == 1 else ()
    market = Market(outages=tuple((row,) for row in rows.tolist()), watched=rows, overload=overload)
    return hour.with_market(market) if seed % 2 else hour


def round_scenarios(hour, seed, count):
    return 1.0 * np.random.default_rng(seed).integers(0, 2 * hour.expected + 2, (count, len(hour.expected)))


def answers(result):
    limits, shadow_prices = result.binding.dense()
    by_limit = np.zeros((len(result), len(result.hour.limits)))
    by_limit[:, limits] = shadow_prices
    flags = {"price choice": 1.0 * result.price_choice, "dispatch choice": 1.0 * result.dispatch_choice}
    return {"lmp": result.lmp(), "shadow prices": by_limit, "dispatch": result.dispatch(), **flags}


def assert_repeatable(hour, scenarios, seed):
    first, order = Engine(hour).clear(scenarios), np.random.default_rng(seed).permutation(len(scenarios))
    assert_optimal(first)
    others = {
        "shuffled": Engine(hour).clear(scenarios[order])[order.argsort()],
        "from the nearest": Engine(hour, start="nearest").clear(scenarios[::-1])[::-1],
        "in threads": Engine(hour, threads=2).clear(scenarios),
    }
    expected = answers(first)
    for how, other in others.items():
        for name, values in answers(other).items():
            np.testing.assert_allclose(values, expected[name], rtol=1e-8, atol=1e-5, err_msg=f"{name}, {how}")
    return first


@pytest.mark.parametrize("seed", SEEDS)
def test_linear_and_step_costs_give_one_answer_in_any_order_from_any_start(seed):
    hour = stepped_hour(seed)
    assert_repeatable(hour, round_scenarios(hour, seed, 700), seed)


@pytest.mark.parametrize(
    "seed", sorted({*SEEDS, 156, *real_time_seeds(8)})
)  # 156: a limit that is only reached brings its steps
def test_so_do_markets_with_reserves_ramps_batteries_and_losses(seed):
    hour = random_hour(seed)[0]
    assert_repeatable(hour, random_scenarios(hour, seed, 700).round(), seed)


@pytest.mark.parametrize("seed", [1, 2])
def test_neither_a_model_nor_a_general_solver_changes_an_answer(seed):
    hour = stepped_hour(seed)
    scenarios = round_scenarios(hour, seed, 300)
    plain = Engine(hour).clear(scenarios)
    chosen = np.argsort(~plain.price_choice, kind="stable")[:8]
    learned = Engine(hour, train(hour, scenarios=scenarios)).clear(scenarios)
    for ours, other in ((plain, learned), (plain[chosen], solve_scenarios(hour, scenarios[chosen], "clarabel"))):
        for name, values in answers(other).items():
            np.testing.assert_allclose(values, answers(ours)[name], rtol=1e-8, atol=1e-5, err_msg=name)


def optimal_prices(hour, wind, cost):
    """The island's price, the shadow prices and the LMPs as variables, and the rules that make them optimal."""
    of, limits = hour.injections, hour.limits
    rated, (lower, upper, linear) = hour.network.limited, of.offers(wind)
    energy, shadow = cp.Variable(), cp.Variable(len(rated))
    lmp = energy - limits.ptdf_rows(rated).T @ shadow
    margin = of.placement.T @ lmp - linear
    profit = cp.sum(cp.maximum(cp.multiply(margin, lower), cp.multiply(margin, upper)))
    dual = lmp @ of.fixed_load - limits.upper[rated] @ cp.abs(shadow) - profit + of.constant + wind @ of.input_cost
    return shadow, lmp, [dual >= cost - 1e-7]


def test_the_shadow_prices_are_the_smallest_and_a_choice_is_shown_where_there_is_one():
    chosen = 0
    for seed in SEEDS[:12:2]:
        hour = stepped_hour(seed)
        result = Engine(hour).clear(round_scenarios(hour, seed, 300))
        for row in [*np.flatnonzero(result.price_choice)[:3], *np.flatnonzero(~result.price_choice)[:2]]:
            shadow, lmp, optimal = optimal_prices(hour, result.inputs[row], result.cost[row])
            least = cp.Problem(cp.Minimize(cp.norm(shadow)), optimal).solve(cp.CLARABEL)
            assert np.linalg.norm(result[[row]].binding.value) == pytest.approx(least, rel=1e-4, abs=1e-2)
            weighted = np.random.default_rng(0).random(len(hour.injections)) @ hour.injections.placement.T @ lmp
            low, high = (cp.Problem(aim(weighted), optimal).solve(cp.CLARABEL) for aim in (cp.Minimize, cp.Maximize))
            assert (high - low > 0.01) == result.price_choice[row]
            chosen += result.price_choice[row]
    assert chosen >= 6


@pytest.mark.parametrize("before", [20, 90])
def test_a_farm_that_just_fills_its_line_is_paid_the_next_offer_at_its_bus(before):
    grid = Grid([bus(1), bus(2, 100)], [gen(1, 100, 60), gen(2, 100, 80), farm(1, 50)], [branch(1, 2, rating=50)])
    result = Engine(Hour.of(grid.case())).clear([[before], [50]])
    assert result.lmp()[1].tolist() == [60, 80]
    assert (result.price_choice.tolist(), result.dispatch_choice.tolist()) == ([False, True], [False, False])


def test_between_two_offers_the_price_is_that_of_the_last_mw():
    grid = Grid([bus(1, 150)], [gen(1, 100, 20), gen(1, 100, 30), gen(1, 100, 30), farm(1, 50)])
    result = Engine(Hour.of(grid.case())).clear([[10], [50], [90], [50]])
    assert result.energy_price.tolist() == [30, 20, 20, 20]
    assert result.dispatch_choice.tolist() == [True, False, False, False]


@pytest.mark.parametrize("overload", [(), ((1000, 500),)])
def test_twin_circuits_and_lines_in_series_share_their_shadow_price(overload):
    lines = [branch(1, 2, rating=20), branch(1, 2, rating=20), branch(2, 3, rating=40)]
    hour = Hour.of(Grid([bus(1), bus(2), bus(3, 100)], [gen(3, 100, 35), farm(1, 90)], lines).case())
    result = Engine(hour.with_market(replace(Market(), overload=overload))).clear([[90]])
    assert result.binding.dense()[1][0] == pytest.approx([20, 20, 40])  # the twins each carry half of a MW
