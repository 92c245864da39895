"""An optimum passes, and an answer that is wrong in one condition fails by that condition alone."""

import numba
import numpy as np
import pytest

from pima_core import Engine, Hour
from pima_core.ese import certificate
from pima_core.ese.flows import evaluate
from pima_core.native.pinned import Pinned
from tests.support.grids import Grid, branch, bus, gen

CHEAP, DEAR, IDLE, SHED = range(4)  # the injections


@numba.njit(_nrt=False)
def failures(kernel):
    problem, work = kernel.problem, kernel.work
    considered = work.active.count.considered
    evaluate(problem.grid, problem.constraints, work.rows, work.point.output, considered, work.point.value)
    return certificate.certify(problem.offers, problem.constraints, work.active, work.rows, work.point)


def solved():
    """The cheap unit fills the line, so prices are 10 and 30, and the line's shadow price is 20."""
    grid = Grid([bus(1), bus(2, 90)], [gen(1, 200, 10), gen(2, 60, 30), gen(2, 60, 70)], [branch(1, 2, rating=50)])
    return Engine(Hour.of(grid.case()))._workers[0].kernel


def verdict(kernel, output=None, multipliers=None):
    if output is not None:
        kernel.work.point.output[: len(output)] = output
    if multipliers is not None:
        kernel.work.active.multiplier[: len(multipliers)] = multipliers
    return failures(Pinned(kernel))


def test_the_optimum_passes():
    kernel = solved()
    np.testing.assert_allclose(kernel.work.point.output[:3], [50, 40, 0])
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
    assert verdict(solved(), **wrong(error)) == (getattr(certificate, condition) if rejected else 0)


def test_a_bound_with_a_multiplier_of_the_wrong_sign_is_rejected():
    """The ESE of a wrong guess: the dear unit idles although the price is above its cost."""
    assert verdict(solved(), output=[50, 0, 40], multipliers=[10, 60]) == certificate.SIGN


def test_a_limit_with_a_multiplier_of_the_wrong_sign_is_rejected():
    """Costs swapped: the same dispatch is stationary, but only with a negative shadow price."""
    kernel = solved()
    kernel.problem.offers.linear[[CHEAP, DEAR]] = 30, 10
    assert verdict(kernel, multipliers=[30, -20]) == certificate.SIGN


def test_load_that_would_gain_by_shedding_is_noticed_though_shedding_was_never_considered():
    kernel = solved()
    assert kernel.work.active.count["considered"] == SHED
    kernel.problem.offers.linear[[DEAR, IDLE]] = 20_000
    assert verdict(kernel, multipliers=[10, 19_990]) == certificate.SIGN


@pytest.mark.parametrize("wrong", [{"output": [np.nan]}, {"multipliers": [np.nan]}, {"multipliers": [10, np.nan]}])
def test_nan_is_rejected(wrong):
    assert verdict(solved(), **wrong) != 0
