import numpy as np
import pytest

from pima_core.analysis.distributions import Distributions
from pima_core.risk.histogram import Histogram


def figures_of(profits):
    distributions = Distributions(profits.shape[1])
    for some in np.array_split(profits, 7):
        distributions.add(some)
    return distributions.figures()


@pytest.mark.parametrize(("count", "within"), [(400, 1e-9), (40_000, 0.05)])
def test_figures_are_those_of_all_the_profits_whether_kept_or_binned(count, within):
    profits = np.random.default_rng(0).gamma(2, size=(count, 3)) * [1, -1, 0.5]
    found, mean = figures_of(profits), profits.mean(axis=0)
    wanted = {"min": profits.min(axis=0), "max": profits.max(axis=0), "p25": np.quantile(profits, 0.25, axis=0)}
    wanted["cvar95"] = mean - np.sort(profits, axis=0)[: count // 20].mean(axis=0)
    for name, values in wanted.items():
        np.testing.assert_allclose(found[name], values, atol=within, err_msg=name)


def test_kept_profits_give_the_interval_that_a_histogram_gives():
    profits = np.random.default_rng(1).gamma(2, size=(333, 1)).round(1)
    tail = Histogram.of(-profits[:, 0]).tail_mean(0.95)[0]
    found = figures_of(profits)
    assert [found["cvar95_low"], found["cvar95_high"]] == pytest.approx(
        profits.mean() + np.array([tail.low, tail.high])
    )
