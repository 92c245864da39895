from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.scenarios import Sampling
from pima_core.scenarios.history import FarmErrors
from pima_core.scenarios.normals import BLOCK, sobol_block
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
    pieces = [sampling.draw(HOUR, start, stop) for start, stop in pairwise(cuts)]
    assert np.array_equal(np.concatenate(pieces), sampling.draw(HOUR, 0, 3 * BLOCK))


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
