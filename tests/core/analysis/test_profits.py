"""Profits and costs on random markets, against the settlement that the engine makes by its own code."""

import numpy as np
import pytest

from pima_core import Engine
from pima_core.analysis.measures import production_cost
from pima_core.analysis.positions import Kind, Place, Position
from pima_core.analysis.profits import Portfolio
from pima_core.intervals import CASE
from pima_core.results.batches import Days
from tests.support.markets import random_hour, random_scenarios


@pytest.mark.parametrize("seed", range(25))
def test_all_positions_together_pay_the_operator_its_surplus(seed):
    hour, _ = random_hour(seed)
    result = Engine(hour).clear(random_scenarios(hour, seed, 6))
    result, case = result[result.feasible], hour.case
    held = [Position("", Kind.GENERATOR, Place(bus), asset=row) for row, bus in enumerate(case.generators.bus)]
    if hour.batteries:
        held += [Position("", Kind.BATTERY, Place(bus), asset=row) for row, bus in enumerate(hour.batteries.bus)]
    held += [Position("", Kind.LOAD, Place()), Position("", Kind.FTR, Place(1), Place(0), mw=1)]
    *profits, ftr, _ = Portfolio(held, [CASE]).profits(Days(np.arange(len(result)), {CASE: result}))[0].T

    excess = hour.ramps.price * result.ramp_excess_mw if hour.ramps else 0
    paid = -np.sum(profits, axis=0) - production_cost(result) - excess + result.reserve_payment
    # Inequality (6) also charges the operator both penalties, and the LMP of wind that is curtailed.
    curtailed = result.inputs[:, : len(hour.farms)] - result.dispatch(hour.farm_rows)
    for_wind = result.lmp(case.generators.bus[hour.farm_rows]) + 25 + 0.001 * np.arange(len(hour.farms))
    paid -= (curtailed * for_wind).sum(axis=1) + result.shed() @ (10_000 + 0.01 * np.arange(len(case.buses)))
    np.testing.assert_allclose(paid, result.revenue_surplus, rtol=1e-7, atol=1e-2)
    np.testing.assert_allclose(ftr, (result.lmp([0, 1]) - result.losses([0, 1])) @ [-1, 1], atol=1e-6)
