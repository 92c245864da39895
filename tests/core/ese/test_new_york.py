"""The six reference hours, against answers that another solver found."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from pima_core import Engine, Hour, train
from pima_core.learning.training import TrainingSettings, fit
from pima_core.optimization.dcopf import solve_dcopf
from tests.support.exactness import assert_optimal, new_york, noisy
from tests.support.reference import NEW_YORK_HOURS, shared

hours = pytest.mark.parametrize("name", NEW_YORK_HOURS)


@cache
def classifier(name, kind):
    hour = new_york(name)
    if kind == "untrained":
        return fit(Engine(hour).clear(noisy(hour, 0.5, 50)), TrainingSettings(max_epochs=0)).classifier
    return None if kind == "none" else train(hour, noise=kind, samples=300)


def reference(name):
    hour = new_york(name)
    scenarios, answers = (pd.read_csv(shared(f"new-york/{folder}/{name}.csv")) for folder in ("scenarios", "answers"))
    prices = answers.filter(like="bus_")
    rows = pd.Index(hour.case.buses.number).get_indexer([int(column[4:]) for column in prices])
    return scenarios[hour.farms].to_numpy(), answers, rows, prices.to_numpy().copy()


def with_load(hour, factor):
    buses = replace(hour.case.buses, demand=hour.case.buses.demand * factor)
    return Hour.of(replace(hour.case, buses=buses))


@hours
@pytest.mark.parametrize("kind", ["none", "untrained", 0.01, 0.15])
def test_every_reference_answer_is_matched(name, kind):
    wind, answers, rows, prices = reference(name)
    engine = Engine(new_york(name), classifier(name, kind))
    for _ in range(2):  # with every unit working, and then tuned to these scenarios
        result = engine.clear(wind)
        np.testing.assert_allclose(result.cost, answers.cost, rtol=1e-7)
        np.testing.assert_allclose(result.lmp(rows), prices, rtol=0, atol=1e-3)
        np.testing.assert_allclose(result.shed_mw, answers.shed_mw, rtol=0, atol=1e-3)
        np.testing.assert_allclose(result.curtailed_mw, answers.curtailed_mw, rtol=0, atol=1e-3)
        engine.clear(np.tile(wind, (5, 1)))


@hours
def test_a_hundred_thousand_scenarios_need_no_solver(name):
    hour = new_york(name)
    result = Engine(hour, classifier(name, 0.15)).clear(noisy(hour, 0.15, 100_000, seed=1))
    assert set(result.method) <= {"predicted", "repaired"}
    assert result.strong_duality.all()
    assert_optimal(result[::500])


@hours
@pytest.mark.parametrize(("load", "noise", "count"), [(1.0, 0.5, 2000), (1.0, 3.0, 1000), (1.2, 0.15, 150)])
def test_far_from_the_forecast_answers_stay_exact(name, load, noise, count):
    hour = with_load(new_york(name), load)
    engine = Engine(hour)
    engine.clear(noisy(hour, 0.15, count))  # a screen from near the forecast must not answer for what it does not cover
    result = engine.clear(np.vstack([noisy(hour, noise, count, seed=2), 0 * hour.forecast]))
    assert set(result.method) <= {"predicted", "repaired"}
    assert (result.shed_mw > 0).all() or load == 1
    assert_optimal(result[::10])


def test_heavy_shedding_matches_the_cvxpy_statement():
    hour = with_load(new_york("A17H"), 1.3)
    result = Engine(hour).clear(hour.forecast)
    assert result.shed_mw[0] > 1000
    assert result.cost[0] == pytest.approx(solve_dcopf(hour, hour.forecast, "clarabel").cost, rel=1e-7)
