"""Seeded small grids with ties in cost, parallel lines, radial spurs, shedding and caps, against CVXPY."""

import numpy as np
import pytest

from pima_core import Engine, Hour
from pima_core.learning.training import TrainingSettings, fit
from pima_core.optimization.dcopf import DcOpf, Status
from tests.support.exactness import assert_optimal, noisy
from tests.support.grids import random_grid


def scenarios_of(hour, seed):
    return np.vstack([noisy(hour, 0.2, 300, seed), noisy(hour, 1.5, 300, seed), 0 * hour.expected])


@pytest.mark.parametrize("seed", range(90))
def test_costs_and_feasibility_agree_with_the_cvxpy_statement(seed):
    options = [{}, {"shed_penalty": None}, {"load_areas": [1 + (seed // 3 + 1) % 2], "shed_penalty": 40}][seed % 3]
    hour = Hour.of(random_grid(seed, buses=4 + seed % 20).case(), **options)
    result = Engine(hour).clear(scenarios_of(hour, seed))
    assert "solver" not in result.method
    assert_optimal(result)
    statement = DcOpf(hour)
    for row in range(0, len(result), 100):
        solution = statement.solve(result.inputs[row], "clarabel")
        assert result.feasible[row] == (solution.status is Status.SOLVED)
        assert result.cost[row] == pytest.approx(solution.cost, rel=1e-7, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("seed", range(20))
def test_the_start_never_changes_the_answer(seed):
    hour = Hour.of(random_grid(seed).case())
    scenarios = scenarios_of(hour, seed)
    plain = Engine(hour).clear(scenarios)
    nonsense = fit(plain, TrainingSettings(seed=seed, max_epochs=0)).classifier
    for engine in (Engine(hour, nonsense), Engine(hour, start="nearest"), Engine(hour, threads=2)):
        result = engine.clear(scenarios)
        np.testing.assert_allclose(result.cost, plain.cost, rtol=1e-9, atol=1e-6)
        assert_optimal(result)
