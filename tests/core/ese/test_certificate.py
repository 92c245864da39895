"""An optimum passes, and an answer that is wrong in one condition fails by that condition alone."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from pima_core import Engine, Hour
from pima_core.ese import clearing
from pima_core.ese.certify import conditions
from pima_core.ese.certify.infeasibility import proves_infeasible
from pima_core.ese.kernel import CERTIFY_AS_GIVEN
from pima_core.market.rules import Interface, Market, Reserve
from pima_core.native.pinned import Pinned
from pima_core.optimization.dcopf import solve_dcopf
from tests.support.grids import Grid, branch, bus, gen, windy_triangle

CHEAP, DEAR, IDLE = range(3)  # the working columns, by how near their prices are to moving them


@numba.njit(_nrt=False)
def failures(kernel):
    return conditions.check_columns(kernel.work) | conditions.check_rows(kernel.work, kernel.rows)


@numba.njit(_nrt=False)
def is_proven_infeasible(kernel):
    return proves_infeasible(kernel.columns, kernel.rows, kernel.work, kernel.step, kernel.work.output)


def solved():
    """The cheap unit fills the line, so prices are 10 and 30, and the line's shadow price is 20."""
    grid = Grid([bus(1), bus(2, 90)], [gen(1, 200, 10), gen(2, 60, 30), gen(2, 60, 70)], [branch(1, 2, rating=50)])
    engine = Engine(Hour.of(grid.case()))
    engine.clear(np.zeros((1, 0)))
    return engine._workers[0].kernel


def verdict(kernel, output=(), multipliers=()):
    kernel.work.output[: len(output)] = output
    kernel.work.active.multiplier[: len(multipliers)] = multipliers
    return failures(Pinned(kernel))


def test_the_optimum_passes():
    kernel = solved()
    np.testing.assert_allclose(kernel.work.output[:3], [50, 40, 0])
    np.testing.assert_allclose(kernel.work.active.multiplier[:2], [10, 20])
    assert verdict(kernel) == 0


@pytest.mark.parametrize(("error", "rejected"), [(5e-6, False), (2e-5, True)])
@pytest.mark.parametrize(
    ("condition", "wrong"),
    [
        ("BALANCE", lambda e: {"output": [50 + e, 40, 0]}),
        ("LIMIT", lambda e: {"output": [50 + e, 40 - e, 0]}),
        ("BOUND", lambda e: {"output": [50, 40 + e, -e]}),
        ("STATIONARITY", lambda e: {"multipliers": [10, 20 + e]}),
        ("STATIONARITY", lambda e: {"output": [50, 40 - e, e]}),  # the idle unit leaves its bound at a loss
        ("COMPLEMENTARITY", lambda e: {"output": [50 - e, 40 + e, 0]}),
    ],
)
def test_each_condition_is_held_to_its_tolerance(condition, wrong, error, rejected):
    assert verdict(solved(), **wrong(error)) == (getattr(conditions, condition) if rejected else 0)


def test_a_bound_with_a_multiplier_of_the_wrong_sign_is_rejected():
    """The ESE of a wrong guess: the dear unit idles although the price is above its cost."""
    assert verdict(solved(), output=[50, 0, 40], multipliers=[10, 60]) == conditions.SIGN


def test_a_limit_with_a_multiplier_of_the_wrong_sign_is_rejected():
    """Costs swapped: the same dispatch is stationary, but only with a negative shadow price."""
    kernel = solved()
    kernel.work.offers.linear[[CHEAP, DEAR]] = 30, 10
    assert verdict(kernel, multipliers=[30, -20]) == conditions.SIGN


@pytest.mark.parametrize("wrong", [{"output": [np.nan]}, {"multipliers": [np.nan]}, {"multipliers": [10, np.nan]}])
def test_nan_is_rejected(wrong):
    assert verdict(solved(), **wrong) != 0


def test_no_weights_prove_infeasible_what_only_resting_columns_can_serve():
    """Without its dear units the load must be shed, and shed load is not among the working columns."""
    kernel = solved()
    kernel.work.offers.upper[[DEAR, IDLE]] = 0.0
    pinned = Pinned(kernel)

    def proves(weights):
        kernel.step.multiplier[:2] = weights
        return is_proven_infeasible(pinned)

    assert not any(map(proves, [[0, 1], [1, 1], [0, -1], *np.random.default_rng(0).normal(size=(100, 2))]))
    kernel.columns.offers.upper[:] = 0.0  # nor can it be shed
    assert proves([0, 1])


def test_load_that_would_gain_by_shedding_is_noticed_though_it_rests():
    """The limits can be kept without shedding, at a price above the penalty."""
    loads = [bus(number, 1) for number in range(2, 102)]
    lines = [branch(1, number) for number in range(2, 102)]
    result = Engine(Hour.of(Grid([bus(1), *loads], [gen(1, 200, 10_000.505)], lines).case())).clear(np.zeros((1, 0)))
    np.testing.assert_allclose(result.shed()[0], [0] + [1] * 50 + [0] * 50)


@pytest.mark.parametrize(
    "market",
    [
        Market(outages=((0,),), watched=np.arange(3)),
        Market(outages=((0,), (1,)), watched=np.arange(3), overload=((5.0, 1.0), (100.0, 500.0))),
        Market(interfaces=(Interface("North", (0, 2), (1.0, 1.0), max_mw=60),)),
        Market(reserves=(Reserve("quick", 90, 10, areas=(1,)),)),
    ],
)
def test_the_optimum_of_a_market_without_one_of_its_rules_is_not_certified(market):
    plain = Hour.of(windy_triangle().case())
    hour = plain.with_market(market)
    worker, scenario = Engine(hour)._workers[0], hour.expected[None]
    loose = replace(solve_dcopf(plain, plain.expected), relaxation=np.zeros(hour.limits.elements))
    for solution, status in ((solve_dcopf(hour, hour.expected), clearing.SOLVED), (loose, clearing.UNSOLVED)):
        worker.kernel.buffer.counts.scenarios = 0
        assert worker._run(worker._posed(scenario), solution, CERTIFY_AS_GIVEN) == status
