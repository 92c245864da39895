"""What an engine has learned from quiet scenarios never hides what a wilder one does."""

import numpy as np
import pytest

from pima_core import Engine, Hour, read_hour
from pima_core.ese.certify.screen import UNLISTED
from pima_core.ese.tune.usage import FIRST_SCREEN
from pima_core.market.rules import Market
from pima_services.day_ahead.starter import NEW_YORK
from tests.support.exactness import assert_optimal, new_york, noisy
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.markets import random_hour, random_scenarios


def tuned(hour, scenarios):
    """An engine that has fitted its screen to these, and its kernel."""
    engine = Engine(hour)
    engine.clear(np.resize(scenarios, (FIRST_SCREEN + 1, scenarios.shape[1])))
    return engine, engine._workers[0].kernel


def test_a_limit_that_no_earlier_scenario_came_near_is_found():
    grid = Grid([bus(1), bus(2, 500)], [gen(2, 600, (0.01, 10, 0)), farm(1, 20)], [branch(1, 2, rating=200)])
    hour = Hour.of(grid.case())
    engine, kernel = tuned(hour, noisy(hour, 0.01, 500))
    np.testing.assert_allclose(engine.clear([[199.0], [200.001], [900.0]]).flows()[:, 0], [199, 200, 200], atol=1e-9)
    assert kernel.usage.counts.misses == 0  # the screen answered for all three


@pytest.mark.parametrize("screened", [False, True])
def test_a_branch_with_more_threatening_outages_than_its_list_holds_is_checked_against_all(screened):
    """Sixty circuits in parallel. Their caps rise with the first scenario, so that no later list proves anything."""
    lines = [branch(1, 2, x, rating=rating) for x, rating in [(1.0, 2.2), *((0.1 + n / 1e3, 0) for n in range(59))]]
    case = Grid([bus(1), bus(2, 3000)], [gen(2, 4000, 50), farm(1, 500)], lines).case()
    hour = Hour.of(case).with_market(Market(outages=tuple((row,) for row in range(60)), watched=np.arange(60)))
    engine = tuned(hour, noisy(hour, 0.01, 500))[0] if screened else Engine(hour)
    result = engine.clear(np.linspace([3000], [10], 400))
    assert (UNLISTED in engine._workers[0].kernel.flow_screen.limit) == screened
    assert_optimal(result)
    assert set(hour.limits.outage(result.binding.index)) == {1}


def test_resting_units_are_called_in_when_their_price_turns():
    hour = new_york("F0B")
    engine, kernel = tuned(hour, noisy(hour, 0.01, 500))
    core = kernel.columns.injection[kernel.work.column[kernel.work.first_core : kernel.work.extent.core_end]]
    result = engine.clear(30 * hour.forecast)
    assert len(np.setdiff1d(np.flatnonzero(np.abs(result.outputs() - engine.clear(hour.forecast).outputs()) > 1), core))
    assert_optimal(result)


def test_units_that_are_seldom_priced_are_still_paid_what_they_are_owed():
    """Two hundred units at their maximum, whose average costs the price falls through, one after the other."""
    units = [gen(1, 1, (0, 0, 1 + 0.2 * n)) for n in range(200)]
    hour = Hour.of(Grid([bus(1, 700)], [*units, gen(1, 600, (0.05, 0, 0)), farm(1, 50)]).case())
    engine, kernel = tuned(hour, noisy(hour, 0.01, 500))
    assert kernel.price_screen.counts.priced < 3
    wind = np.linspace(0, 490, 300)
    price = 0.1 * (500 - wind)
    owed = np.maximum(1 + 0.2 * np.arange(200) - price[:, None], 0).sum(axis=1)
    np.testing.assert_allclose(engine.clear(wind[:, None]).make_whole, owed, atol=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_random_markets(seed):
    hour, _ = random_hour(seed)
    scenarios = random_scenarios(hour, seed, 200)
    engine, _ = tuned(hour, hour.expected + 0.1 * (scenarios - hour.expected))
    assert_optimal(engine.clear(scenarios))


@pytest.mark.parametrize("market", ["secure.toml", "full.toml"])
def test_new_york_under_its_markets(market):
    hour = read_hour(NEW_YORK / "A17H.m", market=NEW_YORK / market, load_areas=[7, 8])
    engine, kernel = tuned(hour, noisy(hour, 0.002, 500))
    scenarios = np.vstack([noisy(hour, noise, 12, seed=1) for noise in (0.002, 0.004, 0.008, 0.02)])
    assert_optimal(engine.clear(scenarios))
    assert 0 < kernel.usage.counts.misses < len(scenarios) - 6  # both ways of checking took part


@pytest.mark.parametrize("seed", range(8))
def test_absurd_scenarios_among_the_first_do_not_upset_the_tuning(seed):
    hour, _ = random_hour(seed)
    scenarios = random_scenarios(hour, seed, 200)
    absurd = scenarios.copy()
    absurd[::7, : hour.input_columns.loads.stop] = 999_999
    engine, _ = tuned(hour, absurd)
    assert_optimal(engine.clear(scenarios))
