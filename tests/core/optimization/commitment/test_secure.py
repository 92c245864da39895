"""The commitment under a market."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pima_core import Hour, InfeasibleError
from pima_core.grid.fleet import Fleet
from pima_core.market.rules import Interface, Market, Reserve
from pima_core.market.violations import ViolationFinder
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.search import commit_units
from tests.support.commitments import problem_of
from tests.support.grids import Grid, branch, bus, gen
from tests.support.market_model import MarketModel
from tests.support.markets import random_case, random_hour, random_market


def with_units(case, **columns):
    return replace(case, generators=replace(case.generators, **columns))


@pytest.mark.parametrize("seed", range(6))
def test_the_schedule_is_the_cheapest_in_the_independent_model(seed):
    """The first two units may switch. They are not of a fuel that starts fast."""
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    market, table = random_market(rng, case), case.generators
    free = np.arange(len(table)) < 2
    min_mw, fuel = np.where(free, 0.4 * table.max_mw, table.min_mw), ("other", "other", *table.fuel[2:])
    case = with_units(case, min_mw=min_mw, fuel=fuel, in_service=table.in_service | free)
    units = replace(Fleet.of(case.generators), must_run=~free, ramp=np.full(len(table), np.inf))
    hour = Hour.of(case)

    costs = {}
    for on in product((False, True), repeat=2):
        model = MarketModel(with_units(case, in_service=np.array([*on, *table.in_service[2:]])), market)
        if answer := model.solve(hour.forecast):
            costs[on] = answer.cost
    problem = Problem((hour,), units, np.zeros((1, len(hour.network.reference))), market=market)
    if not costs:
        with pytest.raises(InfeasibleError):
            commit_units(problem)
        return
    found = commit_units(problem, gap=1e-6)
    assert found.cost == pytest.approx(min(costs.values()), rel=2e-6, abs=0.01)
    assert costs[tuple(found.on[0, :2])] == pytest.approx(found.cost, rel=2e-6, abs=0.01)
    assert found.on[0, 2:].tolist() == table.in_service[2:].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_worst_violation_is_found_among_all_limits(seed):
    hour = random_hour(seed)[0]
    limits, rng = hour.limits, np.random.default_rng(seed)
    flows = hour.network.flows(rng.normal(0, 25, len(hour.case.buses)))
    every = np.arange(len(limits))
    numbers = every[(every < limits.reserves.start) | (limits.element(every) < limits.branches.stop)]
    value, (lower, upper) = limits.flow_weights(numbers) @ flows, limits.bounds(numbers)
    expected = np.zeros((2, limits.reserves.start))
    for side, beyond in zip(expected, (value - upper, lower - value), strict=True):
        np.maximum.at(side, limits.element(numbers), beyond)
    np.testing.assert_allclose(ViolationFinder(hour).worst(limits, flows)[0].clip(0), expected, atol=1e-9)


def two_circuits(load_shape, **rules):
    """A cheap unit behind two circuits of 60 MW, and a dear one beside 100 MW of load."""
    units = [gen(1, 200, 10), gen(2, 50, (30, 100), min_mw=10, fuel="dfo")]
    grid = Grid([bus(1), bus(2, 100)], units, [branch(1, 2, rating=60), branch(1, 2, rating=60)])
    return replace(problem_of(grid, load_shape), market=Market(watched=np.arange(2), **rules))


def test_a_unit_is_started_for_an_outage_unless_the_overload_is_cheaper():
    found = commit_units(two_circuits([0.5, 0.62, 1], outages=((0,), (1,)), overload=((100, 40),)), gap=1e-6)
    assert found.on[:, 1].tolist() == [False, False, True]
    assert (found.cost, found.overload_mw) == pytest.approx((500 + (620 + 2 * 2 * 40) + (600 + 1300), 4))


@pytest.mark.parametrize(("outages", "rating"), [((), 40.0), (((0,),), 80.0)])
def test_each_hour_keeps_its_own_ratings(outages, rating):
    problem = two_circuits([1], outages=outages)
    case = problem.hours[0].case
    hours = [replace(case, branches=replace(case.branches, rating=np.full(2, mw))) for mw in (200.0, rating)]
    found = commit_units(replace(problem, hours=tuple(map(Hour.of, hours)), reserve=np.zeros((2, 1))), gap=1e-6)
    assert found.cost == pytest.approx(1000 + (800 + 700))


@pytest.mark.parametrize(("fuels", "on"), [((), True), (("dfo",), False)])
def test_a_fast_start_unit_holds_reserve_while_it_is_off(fuels, on):
    reserve = Reserve("spin", 160, 10, shortage=((160, 500),))
    found = commit_units(two_circuits([1], reserves=(reserve,), fast_start_fuels=fuels), gap=1e-6)
    assert (found.on[0, 1], found.shortage_mw) == (on, pytest.approx(10))


def test_losses_without_flows_are_linearised_at_the_lossless_dispatch():
    found = commit_units(two_circuits([0.5, 1], losses=True), gap=1e-6)
    flow = np.array([25, 50])
    loss, slope = 0.01 * flow**2 / 100, 2 * 0.01 * flow / 100  # of each circuit, which also carries half its loss
    assert found.cost == pytest.approx(10 * np.sum(2 * (flow + loss + slope * loss / 2)), abs=1e-4)


def test_hard_limits_that_no_schedule_can_keep_are_named_with_their_hour():
    imports = Interface("Imports", (0, 1), (1.0, 1.0), 70.0, np.inf)
    with pytest.raises(InfeasibleError, match=r"in hour 1, whichever units are on, .* interface Imports by 20 MW"):
        commit_units(two_circuits([1, 0.5], interfaces=(imports,)))
    with pytest.raises(InfeasibleError, match=r"in hour 0, .* reserve spin by 50 MW"):
        commit_units(two_circuits([1], reserves=(Reserve("spin", 300, 10),)))


def test_a_conflict_that_a_units_minimum_causes_names_the_market():
    """The dear unit must run to hold the reserve, and its minimum leaves too little to import."""
    rules = {"interfaces": (Interface("Imports", (0, 1), (1.0, 1.0), 95.0, np.inf),), "source": "hard.toml"}
    with pytest.raises(InfeasibleError, match=r"limits and reserves of hard\.toml"):
        commit_units(two_circuits([1], reserves=(Reserve("spin", 140, 10),), **rules))
