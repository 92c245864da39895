import numpy as np
import pytest
from scipy import stats

from pima_core.risk.estimates import estimate_mean, estimate_quantile, estimate_share, quantile_ranks


@pytest.mark.parametrize("count", [2, 10, 5000])
def test_a_mean_has_students_interval(count):
    values = np.random.default_rng(count).normal(30, 4, count)
    estimate = estimate_mean(values.mean(), values.std(ddof=1), count)
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize(("hits", "count"), [(0, 100), (1, 100), (37, 50), (9, 9), (3, 10**7)])
def test_a_share_has_wilsons_interval(hits, count):
    estimate = estimate_share(hits, count)
    expected = stats.binomtest(hits, count).proportion_ci(method="wilson")
    assert (estimate.value, estimate.low, estimate.high) == pytest.approx((hits / count, *expected))


@pytest.mark.parametrize("level", [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
def test_a_quantiles_ranks_cover_it_at_least_95_times_in_100(level):
    for count in [*range(1, 700), 4096, 10**6, 10**10]:
        _, low, high = quantile_ranks(level, count)
        below = stats.binom(count, level)  # values below the true quantile
        assert below.cdf(high) - below.cdf(low) >= 0.95, count


def test_a_quantile_is_numpys_and_is_unbounded_where_values_are_too_few():
    values = np.sort(np.random.default_rng(0).normal(size=(3, 50)))
    estimate = estimate_quantile(values, 0.99)
    assert estimate.value == pytest.approx(np.quantile(values, 0.99, axis=1))
    assert (estimate.low < estimate.value).all()
    assert np.isnan(estimate.high).all()
