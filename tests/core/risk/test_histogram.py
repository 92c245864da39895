from functools import reduce

import numpy as np
import pytest
from scipy import stats

from pima_core.risk.histogram import MAX_BINS, Histogram

SHAPES = {
    "narrow": lambda rng, size: rng.normal(1.2e6, 5e3, size),
    "both signs": lambda rng, size: rng.normal(0, 30, size),
    "rare spikes": lambda rng, size: rng.normal(40, 2, size) + 1e4 * (rng.random(size) < 0.02) * rng.random(size),
    "atoms": lambda rng, size: np.maximum(rng.normal(0, 30, size), -25).round(2),
}


def worst_mean(values, level):
    """CVaR by the formula of Rockafellar and Uryasev."""
    at_risk = np.quantile(values, level, method="inverted_cdf")
    return at_risk + np.maximum(values - at_risk, 0).mean() / (1 - level)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [1, 7, 333, MAX_BINS, MAX_BINS + 1, 200_000])
def test_errors_stay_within_what_is_stated_and_are_zero_for_few_values(shape, size):
    values = SHAPES[shape](np.random.default_rng(size), size)
    histogram = Histogram.of(values)
    assert len(histogram.count) <= MAX_BINS
    assert (histogram.least, histogram.greatest) == (values.min(), values.max())
    for level in (0.01, 0.5, 0.95, 0.99):
        for read, direct in ((histogram.quantile, np.quantile), (histogram.tail_mean, worst_mean)):
            estimate, error = read(level)
            assert abs(estimate.value - direct(values, level)) <= error + 1e-12 * np.abs(values).max()
            assert error <= (0 if size <= MAX_BINS else 0.01 * values.std())


@pytest.mark.parametrize("shape", SHAPES)
def test_bins_are_identical_for_any_cuts_and_any_order_of_merging(shape):
    rng = np.random.default_rng(1)
    values = SHAPES[shape](rng, 30_000)
    whole = Histogram.of(values)
    for arranged in (values, np.sort(values)):
        parts = np.split(arranged, np.sort([0, *rng.integers(0, len(values), 9)]))
        merged = reduce(Histogram.merge, [Histogram.of(parts[index]) for index in rng.permutation(len(parts))])
        np.testing.assert_equal(vars(merged), vars(whole))


def test_the_interval_of_cvar_covers_the_true_value_about_95_times_in_100():
    rng = np.random.default_rng(2)
    truth = stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    estimates = [Histogram.of(rng.normal(size=3000)).tail_mean(0.95)[0] for _ in range(500)]
    assert 0.92 <= np.mean([estimate.low <= truth <= estimate.high for estimate in estimates]) <= 0.98
