import hashlib
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import linalg, stats

from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.scenarios import Sampling
from pima_core.scenarios.failures import UnitRisk
from pima_core.scenarios.history import FarmErrors
from pima_core.scenarios.normals import BLOCK, sobol_block
from pima_core.scenarios.persistence import weights_of_draws
from tests.support.grids import windy_triangle

HOUR = Hour.of(windy_triangle().case(), load_areas=(1, 2))
CORRELATED = ((1.0, 0.6), (0.6, 1.0))
RAMP = FarmErrors((0.0,), (tuple(np.linspace(-20, 20, 37).tolist()),))
SAMPLINGS = {
    "plain": Sampling(),
    "everything": Sampling(seed=3, load_noise=0.1, load_correlation=0.5, capacity=(65.0, 40.0), correlation=CORRELATED),
    "sobol": Sampling(sobol=True, load_noise=0.1, correlation=CORRELATED),
    "fitted": Sampling(errors=(RAMP, RAMP), correlation=CORRELATED),
}
RELEASED = {  # the start of the digest that a stored run is resumed by, and scenario 3,000 of hour 7
    "plain": ("db0f02746389", [68.45441772, 30.83375906, 60.0, 140.0]),
    "everything": ("5f2c884d7750", [65.0, 35.51206237, 47.45511868, 115.87237364]),
    "sobol": ("1af2ca078a97", [50.58848002, 28.5057862, 60.33623314, 119.99549675]),
    "fitted": ("b46408a5f2e5", [65.27647165, 32.62683365, 60.0, 140.0]),
}
FAILURES = (UnitRisk(0, 0.24), UnitRisk(1, 0.12, 0.48, 0.25))
SAMPLINGS["day"] = replace(SAMPLINGS["everything"], hour_correlation=0.8, hour_key=7, failures=FAILURES)
SAMPLINGS["sobol day"] = replace(SAMPLINGS["day"], sobol=True)
WITH_UNITS = HOUR.with_units(["gen_1", "gen_2"])


def standardised(sampling, count=40_000):
    scale = [sampling.noise] * 2 + [sampling.load_noise or 1] * 2
    return (sampling.draw(HOUR, 0, count) / HOUR.expected - 1) / scale


def test_the_default_is_equation_12_and_leaves_load_alone():
    errors = standardised(Sampling())
    assert stats.kstest(errors[:, :2].ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(errors[:, :2].T)[0, 1]) < 0.02
    assert not errors[:, 2:].any()


def test_wind_is_clipped_at_zero_and_at_capacity():
    wind = Sampling(noise=1, capacity=(120.0, 30.0)).draw(HOUR, 0, 40_000)[:, :2]
    assert (wind.min(), *wind.max(axis=0)) == (0, 120, 30)
    np.testing.assert_allclose((wind == 0).mean(axis=0), stats.norm.cdf(-1), atol=0.01)


@pytest.mark.parametrize("sobol", [False, True])
def test_farms_and_areas_have_their_correlation_and_none_between_them(sobol):
    errors = standardised(Sampling(sobol=sobol, correlation=CORRELATED, load_noise=0.05, load_correlation=0.3))
    expected = [[1, 0.6, 0, 0], [0.6, 1, 0, 0], [0, 0, 1, 0.3], [0, 0, 0.3, 1]]
    np.testing.assert_allclose(np.cov(errors.T), expected, atol=0.025)


def test_farms_at_one_place_move_as_one():
    errors = standardised(Sampling(correlation=((1.0, 1.0), (1.0, 1.0))), 100)
    np.testing.assert_allclose(errors[:, 0], errors[:, 1], atol=1e-5)


@pytest.mark.parametrize("name", SAMPLINGS)
def test_a_scenario_is_the_same_however_the_range_is_cut(name):
    sampling, cuts = SAMPLINGS[name], [0, 1, 8, 8, BLOCK, BLOCK + 1, 2 * BLOCK + 77, 3 * BLOCK]
    pieces = [sampling.draw(WITH_UNITS, start, stop) for start, stop in pairwise(cuts)]
    assert np.array_equal(np.concatenate(pieces), sampling.draw(WITH_UNITS, 0, 3 * BLOCK))


@pytest.mark.parametrize("sobol", [False, True])
def test_seeds_hours_and_training_never_share_a_draw(sobol):
    base = Sampling(sobol=sobol)
    streams = [base, replace(base, seed=1), base.for_hour(0), base.for_hour(1)]
    streams += [sampling.for_training() for sampling in streams]
    wind = np.concatenate([sampling.draw(HOUR, 0, 2 * BLOCK)[:, :2].ravel() for sampling in streams])
    assert len(np.unique(wind)) == len(wind)


def test_uncertain_load_leaves_the_wind_as_it_was():
    with_load = Sampling(load_noise=0.1).draw(HOUR, 0, 100)
    assert np.array_equal(with_load[:, :2], Sampling().draw(HOUR.with_load_areas(()), 0, 100))


def test_sobol_blocks_are_scipys_sequence():
    rng = np.random.default_rng(np.random.SeedSequence(5, spawn_key=(0, 2)))
    expected = stats.qmc.Sobol(7, bits=48, seed=rng).random(8 * BLOCK)
    normals = np.concatenate([sobol_block(5, (0, 2), block, 7) for block in range(8)])
    np.testing.assert_allclose(stats.norm.cdf(normals), expected, rtol=0, atol=1e-13)


def test_sobol_averages_settle_sooner():
    random, sobol = (
        np.std([standardised(Sampling(seed=seed, sobol=sobol), 1024)[:, 0].mean() for seed in range(10)])
        for sobol in (False, True)
    )
    assert sobol < random / 10


def test_a_negative_noise_is_refused():
    with pytest.raises(InputError, match="noise"):
        Sampling(noise=-0.1)


@pytest.mark.parametrize("name", RELEASED)
def test_earlier_options_draw_what_they_drew(name):
    sampling, (digest, scenario) = SAMPLINGS[name], RELEASED[name]
    assert hashlib.sha256(sampling.to_json().encode()).hexdigest().startswith(digest)
    np.testing.assert_allclose(sampling.for_hour(7).draw(HOUR, 3000, 3001)[0], scenario, rtol=0, atol=1e-8)


@pytest.mark.parametrize("correlation", [0, 1e-9, 0.3, 0.9, 1 - 1e-9, 1])
def test_the_hours_of_a_day_are_a_markov_chain_of_five_draws_at_most(correlation):
    hours = np.arange(25)
    weights = np.array([[weights_of_draws(hour, correlation).get(key, 0) for key in hours] for hour in hours])
    np.testing.assert_allclose(weights @ weights.T, correlation ** np.abs(hours - hours[:, None]), atol=1e-7)
    assert np.count_nonzero(weights, axis=1).max() <= 5


@pytest.mark.parametrize("sobol", [False, True])
def test_errors_persist_and_each_hour_keeps_its_law(sobol):
    sampling = Sampling(sobol=sobol, correlation=CORRELATED, load_noise=0.05, hour_correlation=0.8)
    hours = np.array([0, 1, 12, 13, 16])
    errors = np.hstack([standardised(sampling.for_hour(int(hour))) for hour in hours])
    within = linalg.block_diag(CORRELATED, np.eye(2))
    np.testing.assert_allclose(np.cov(errors.T), np.kron(0.8 ** np.abs(hours - hours[:, None]), within), atol=0.025)


def test_units_fail_at_their_rates_and_stay_out():
    sampling = Sampling(failures=FAILURES)
    day = np.array([sampling.for_hour(hour).draw(WITH_UNITS, 0, 20_000)[:, 4:] for hour in range(25)])
    assert (np.diff(day, axis=0) <= 0).all()
    assert (set(day[..., 0].ravel()), set(day[..., 1].ravel())) == ({0, 150}, {0, 150, 200})
    elapsed = np.minimum(np.arange(1, 26) / 24, 1)
    np.testing.assert_allclose((day == 0).mean(axis=1), np.outer(elapsed, [0.24, 0.12]), atol=0.01)
    np.testing.assert_allclose((day[..., 1] == 150).mean(axis=1), 0.48 * elapsed, atol=0.012)
    assert (day[-1] == 0).all(axis=1).mean() == pytest.approx(0.24 * 0.12, abs=0.004)
    assert np.array_equal(sampling.draw(WITH_UNITS, 0, 20_000)[:, 4:], day[-1])  # a lone case has the whole rate


def test_a_unit_fails_whichever_others_may_and_the_hour_before_is_as_expected():
    sampling, ramps = Sampling(failures=FAILURES), Ramps(np.array([1]), *np.array([[70.0], [9], [9], [np.inf]]))
    alone = sampling.draw(HOUR.with_units(["gen_1"]).with_ramps(ramps), 0, 500)
    assert np.array_equal(alone[:, :5], sampling.draw(WITH_UNITS, 0, 500)[:, :5])
    assert np.array_equal(alone[:, :4], Sampling().draw(HOUR, 0, 500))
    assert (alone[:, 5] == 70).all()


@pytest.mark.parametrize("name", ["plain", "everything", "fitted", "day"])
def test_a_new_farm_is_drawn_as_if_it_had_been_there(name):
    sampling = SAMPLINGS[name]
    whole = sampling.draw(HOUR, 0, 20_000)
    known = whole * [1, np.nan, 1, 1]
    filled = sampling.draw_missing(HOUR, 0, 20_000, known)
    assert np.array_equal(filled[:, [0, 2, 3]], whole[:, [0, 2, 3]])
    assert np.array_equal(sampling.draw_missing(HOUR, 3000, 3007, known[3000:3007]), filled[3000:3007])
    assert filled[:, 1].mean() == pytest.approx(whole[:, 1].mean(), abs=0.04 * whole[:, 1].std())
    assert filled[:, 1].std() == pytest.approx(whole[:, 1].std(), rel=0.04)
    np.testing.assert_allclose(np.corrcoef(filled[:, :2].T), np.corrcoef(whole[:, :2].T), atol=0.03)
