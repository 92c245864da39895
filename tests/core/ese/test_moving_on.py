"""An engine that moves on to another interval gives the answers of a new one."""

from dataclasses import replace

import numpy as np
import pytest

from pima_core import Engine
from pima_core.ese import worker
from tests.support.exactness import assert_optimal
from tests.support.markets import random_hour, random_scenarios, real_time_seeds


def later(hour, rng):
    """Other loads, costs, bounds and limits; and now and then a unit that has stopped."""
    case, table = hour.case, hour.case.generators

    def varied(values, spread=0.2):
        return values * rng.uniform(1 - spread, 1 + spread, np.shape(values))

    size, dearer, on = (
        varied(np.ones(len(table))),
        varied(np.ones(len(table)))[table.costs.owner],
        table.in_service.copy(),
    )
    on[hour.unit_rows[0]] &= len(hour.unit_rows) < 3 or hour.ramps is not None or rng.random() < 0.8
    costs = replace(table.costs, slope=table.costs.slope * dearer, intercept=table.costs.intercept * dearer)
    table = replace(table, in_service=on, min_mw=table.min_mw * size, max_mw=table.max_mw * size, costs=costs)
    branches = replace(case.branches, rating=case.branches.rating * rng.choice([1, 0.9]))
    buses, rules = replace(case.buses, demand=varied(case.buses.demand)), hour.rules
    market = replace(
        rules,
        interfaces=tuple(replace(each, max_mw=each.max_mw * rng.uniform(1, 1.3)) for each in rules.interfaces),
        reserves=tuple(replace(each, mw=varied(each.mw)) for each in rules.reserves),
        loss_flows=None if rules.loss_flows is None else varied(rules.loss_flows),
    )
    return replace(hour, case=replace(case, buses=buses, generators=table, branches=branches), market=market)


def test_answers_are_those_of_a_new_engine_whether_or_not_the_kernel_is_kept(monkeypatch):
    kept, move_on = [], worker.move_on
    monkeypatch.setattr(worker, "move_on", lambda *arguments: kept.append(move_on(*arguments)) or kept[-1])
    for seed in [*range(24), *real_time_seeds(8)]:
        first, rng = random_hour(seed)[0], np.random.default_rng(seed)
        engine = Engine(first)
        engine.clear(random_scenarios(first, seed, 600 * (seed % 2) + 1))  # enough to build the screens, or not
        for step in range(5):
            engine.move_to(hour := later(first, rng))
            scenarios = random_scenarios(hour, step, 20)
            moved, new = engine.clear(scenarios), Engine(hour).clear(scenarios)
            assert_optimal(moved)
            assert moved.cost == pytest.approx(new.cost, rel=1e-8, abs=1e-4, nan_ok=True)
            np.testing.assert_allclose(moved.lmp(), new.lmp(), rtol=1e-8, atol=1e-5)
    assert min(kept.count(True), kept.count(False)) > 10
