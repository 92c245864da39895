from itertools import product

import numpy as np
import pytest

from pima_core.market.batteries import Batteries
from pima_core.optimization.battery_bids import with_default_bids


def battery(mw=10, mwh=20, one_way=1.0, charge=0, bid=np.nan, offer=np.nan):
    numbers = np.array([mw, mwh, one_way, one_way, charge, bid, offer], dtype=float)[:, None]
    return Batteries(("b",), np.array([0]), *numbers)


def trade(held, prices, directions):
    """The profit of giving (1), taking (-1) or resting (0) in each hour, and the charge at its start and at the end."""
    charges, profit = [held.charge[0]], 0.0
    for price, direction in zip(prices, directions, strict=True):
        room = (held.mwh[0] - charges[-1]) / held.charge_efficiency[0]
        stored = charges[-1] * held.discharge_efficiency[0]
        output = min(max(direction * held.mw[0], -room), stored)
        profit += price * output
        charges.append(charges[-1] - max(output / held.discharge_efficiency[0], output * held.charge_efficiency[0]))
    return profit, charges


def follow(held, prices):
    hours = with_default_bids(held, np.array(prices, dtype=float)[:, None])
    assert all(hour.bid < hour.offer for hour in hours)
    directions = [int(p > hour.offer[0]) - int(p < hour.bid[0]) for p, hour in zip(prices, hours, strict=True)]
    profit, charges = trade(held, prices, directions)
    np.testing.assert_allclose([hour.charge[0] for hour in hours], charges[:-1], atol=1e-9)
    return profit, charges


@pytest.mark.parametrize("seed", range(12))
def test_default_bids_earn_what_the_best_schedule_does(seed):
    rng = np.random.default_rng(seed)
    held, prices = battery(mwh=rng.choice([7, 20, 33]), one_way=rng.choice([1, 0.9])), rng.uniform(0, 80, 6)
    best = max(trade(held, prices, directions)[0] for directions in product((-1, 0, 1), repeat=6))
    assert follow(held, prices)[0] == pytest.approx(best, abs=0.5)


def test_a_battery_rests_where_the_spread_would_not_pay_and_restores_its_charge():
    assert follow(battery(one_way=0.9), [30, 28, 33, 31])[0] == 0
    assert follow(battery(charge=10), [50, 90, 20, 40, 30]) == (700 + 100, [10, 10, 0, 10, 0, 10])


def test_given_bids_are_kept():
    prices = np.array([[10.0], [60], [20]])
    for given in ({"bid": 70}, {"offer": 5}, {"bid": 15, "offer": 50}):
        for hour in with_default_bids(battery(**given), prices):
            assert hour.bid < hour.offer
            assert {name: getattr(hour, name)[0] for name in given} == given
