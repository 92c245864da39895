"""Scenarios with correlated wind and uncertain load, from the sampler through the fast path, against CVXPY."""

from dataclasses import replace

import numpy as np
import pytest

from pima_core import Engine, read_hour, train
from pima_core.market.hour import Hour
from pima_core.optimization.dcopf import solve_dcopf
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import SamplingOptions
from tests.support.grids import random_grid, windy_triangle
from tests.support.reference import shared


def solved_as_a_case_of_its_own(hour, inputs):
    """The scenario's loads are written into the bus table, so that the statement knows nothing of load areas."""
    buses, wind = hour.case.buses, inputs[: len(hour.farms)]
    demand = buses.demand.copy()
    for area, mw in zip(hour.load_areas, inputs[len(wind) :], strict=True):
        demand[buses.area == area] *= mw / demand[buses.area == area].sum()
    return solve_dcopf(Hour.of(replace(hour.case, buses=replace(buses, demand=demand))), wind)


@pytest.mark.parametrize("seed", range(4))
def test_random_grids_match_cvxpy(seed):
    hour = Hour.of(random_grid(seed, farms=2).case())
    hour = SamplingOptions(load_noise=0.3).for_hours({0: hour})[0][0]
    sampling = Sampling(noise=0.5, correlation=((1, 0.8), (0.8, 1)), load_noise=0.3, load_correlation=0.5)
    inputs = sampling.draw(hour, 0, 10)
    expected = [solved_as_a_case_of_its_own(hour, row).cost for row in inputs]
    np.testing.assert_allclose(Engine(hour).clear(inputs).cost, expected, rtol=1e-7, atol=1e-6)


def test_prices_match_cvxpy_through_a_classifier():
    hour = Hour.of(windy_triangle().case(), load_areas=(1, 2))
    inputs = Sampling(noise=0.4, sobol=True, correlation=((1, 0.8), (0.8, 1)), load_noise=0.2).draw(hour, 0, 16)
    result = Engine(hour, train(hour, samples=100)).clear(inputs)
    np.testing.assert_allclose(result.lmp(), [solved_as_a_case_of_its_own(hour, row).lmp for row in inputs], atol=1e-3)
    assert 0 < len(result.binding.index) < len(inputs)


def test_new_york_matches_cvxpy():
    files = {"coordinates": str(shared("new-york/buses.csv")), "nameplate": str(shared("new-york/grid.m"))}
    options = SamplingOptions(correlation_km=150, load_noise=0.03, load_correlation=0.5, **files)
    hour = options.for_hours({0: read_hour(shared("new-york/A17H.m"))})[0][0]
    inputs = options.resolve(hour).draw(hour, 0, 2000)
    result = Engine(hour).clear(inputs)
    assert set(result.method) <= {"predicted", "repaired"}
    for row in (result.cost.argmin(), result.cost.argmax()):
        assert result.cost[row] == pytest.approx(solved_as_a_case_of_its_own(hour, inputs[row]).cost, rel=1e-7)
