"""Seeded small markets with every rule, against a model that builds each outage as a network of its own."""

import os

import numpy as np
import pandas as pd
import pytest

from pima_core import Engine, Hour
from pima_core.optimization.optimum import solve_scenarios
from tests.support.exactness import assert_optimal
from tests.support.markets import assert_agrees, random_hour, random_scenarios, real_time_seeds

SEEDS = range(int(os.environ.get("PIMA_TEST_SEEDS", "24")))


def test_the_seeds_have_every_kind_of_grid_and_rule():
    def kinds(hour):
        lines, rules, costs = hour.case.branches, hour.rules, hour.case.generators.costs
        ends = np.sort(np.c_[lines.from_bus, lines.to_bus][lines.in_service])
        slopes = costs.slope[costs.first_line[hour.unit_rows]][costs.quadratic[hour.unit_rows] == 0]
        return {
            "tied costs": len(set(slopes)) < len(slopes),
            "parallel circuits": len(np.unique(ends, axis=0)) < len(ends),
            "islands": len(hour.network.reference) > 1,
            "zero reactance": not lines.reactance.all(),
            "an outage of several branches": any(len(outage) > 1 for outage in rules.outages),
            "hard limits": not rules.overload,
            "uncertain units": len(hour.uncertain_rows) > 0,
            "fast starts": len(hour.fast_start_rows) > 0,
            **{rule: bool(getattr(rules, rule)) for rule in ("overload", "losses", "interfaces", "reserves")},
        }

    counts = pd.DataFrame([kinds(random_hour(seed)[0]) for seed in range(24)]).sum()
    assert counts[counts < 2].to_dict() == {}


@pytest.mark.parametrize(
    "seed", sorted({*SEEDS, 384, *real_time_seeds(16)})
)  # 384: a unit runs below its ramp and a step of its cost
def test_dispatch_and_prices_are_an_optimum_of_the_independent_model(seed):
    hour, model = random_hour(seed)
    result = Engine(hour).clear(random_scenarios(hour, seed, 200))
    assert "solver" not in result.method
    assert_optimal(result)
    for row in (198, 199):  # one near the forecast, and one far from it
        assert_agrees(model, result[row])


@pytest.mark.parametrize("seed", [*SEEDS[::4], *real_time_seeds(4)])
def test_neither_the_order_of_scenarios_nor_the_solver_changes_a_cost(seed):
    hour = Hour.from_bytes(random_hour(seed)[0].to_bytes())
    scenarios = random_scenarios(hour, seed, 200)
    cost = Engine(hour).clear(scenarios).cost
    np.testing.assert_allclose(Engine(hour).clear(scenarios[::-1]).cost[::-1], cost, rtol=1e-8, atol=1e-4)
    np.testing.assert_allclose(solve_scenarios(hour, scenarios[:2], "clarabel").cost, cost[:2], rtol=1e-8, atol=1e-4)
