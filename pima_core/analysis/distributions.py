"""The distributions of several profits, over any number of scenarios in bounded memory."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats
from pima_core.risk.estimates import Estimate, estimate_mean
from pima_core.risk.histogram import Histogram
from pima_core.risk.moments import Moments

TAIL = 0.05  # the share of scenarios that count as the worst
QUANTILES = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99}


def moments_of(values: Floats) -> Moments:
    """Of (scenarios, quantities)."""
    mean = values.mean(axis=0)
    return Moments(len(values), mean, ((values - mean) ** 2).sum(axis=0), np.zeros_like(mean))


def deviation(moments: Moments) -> Floats:
    return np.sqrt(moments.squares / (moments.count - 1 or np.nan))


def mean_of(moments: Moments) -> Estimate:
    return estimate_mean(moments.mean, deviation(moments), moments.count)


@dataclass(frozen=True, eq=False)
class Distributions:
    moments: Moments
    losses: tuple[Histogram, ...]  # of the profits with their sign changed, so that the worst are the highest

    @staticmethod
    def of(profits: Floats) -> "Distributions":
        """`profits` is (scenarios, quantities)."""
        return Distributions(moments_of(profits), tuple(Histogram.of(-column) for column in profits.T))

    def merge(self, other: "Distributions") -> "Distributions":
        losses = tuple(ours.merge(theirs) for ours, theirs in zip(self.losses, other.losses, strict=True))
        return Distributions(Moments.pooled([self.moments, other.moments]), losses)

    def quantile(self, level: float) -> Estimate:
        return _negated([each.quantile(1 - level)[0] for each in self.losses])

    def columns(self) -> dict[str, Floats]:
        """(quantities,) $ each. VaR and CVaR are how far the worst scenarios fall short of the mean."""
        mean, worst = self.moments.mean, _negated([each.tail_mean(1 - TAIL)[0] for each in self.losses])
        quantiles = {name: self.quantile(level) for name, level in QUANTILES.items()}
        return {
            **mean_of(self.moments).columns("mean"),
            "std": deviation(self.moments),
            "min": 0.0 - np.concatenate([each.greatest for each in self.losses]),
            **{name: estimate.value for name, estimate in quantiles.items()},
            "max": 0.0 - np.concatenate([each.least for each in self.losses]),
            **_short_of(mean, quantiles["p05"]).columns("var95"),
            **_short_of(mean, worst).columns("cvar95"),
        }


def _negated(losses: list[Estimate]) -> Estimate:
    value, low, high = np.concatenate([[each.value, each.low, each.high] for each in losses], axis=1)
    return Estimate(0.0 - value, 0.0 - high, 0.0 - low)


def _short_of(mean: Floats, profit: Estimate) -> Estimate:
    return Estimate(mean - profit.value, mean - profit.high, mean - profit.low)
