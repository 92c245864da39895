"""The distributions of several profits, over any number of scenarios in bounded memory."""

from collections.abc import Iterator

import numpy as np

from pima_core.arrays import Floats
from pima_core.risk.estimates import Estimate, estimate_mean, estimate_quantile, quantile_ranks
from pima_core.risk.histogram import MAX_BINS, Histogram
from pima_core.risk.moments import Moments

TAIL = 0.05  # the share of scenarios that count as the worst
QUANTILES = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99}
_KEPT_CELLS = 1 << 26  # of profits that are kept as they are, before they are binned
_SORTED_AT_ONCE = 128  # quantities

Figures = dict[str, Floats]  # (quantities,) $ under each heading


def moments_of(values: Floats) -> Moments:
    """Of (scenarios, quantities)."""
    mean = values.mean(axis=0)
    return Moments(len(values), mean, ((values - mean) ** 2).sum(axis=0), np.zeros_like(mean))


def deviation(moments: Moments) -> Floats:
    return np.sqrt(moments.squares / (moments.count - 1 or np.nan))


def mean_of(moments: Moments) -> Estimate:
    return estimate_mean(moments.mean, deviation(moments), moments.count)


class Distributions:
    """It keeps the first profits as they are, and all in histograms once there are many."""

    def __init__(self, quantities: int) -> None:
        self.moments = Moments(0, *np.zeros((3, quantities)))
        self._most_kept = min(max(_KEPT_CELLS // quantities, MAX_BINS), 4 * MAX_BINS)  # scenarios
        self._kept: list[Floats] = []
        self._losses: list[Histogram] = []  # the profits with their sign changed, so that the worst are the highest

    def bytes_for(self, scenarios: int) -> int:
        """About the most that it will hold."""
        cells = scenarios if scenarios <= self._most_kept else self._most_kept + 3 * MAX_BINS
        return 8 * cells * len(self.moments.mean)

    def add(self, profits: Floats) -> None:
        """`profits` is (scenarios, quantities)."""
        self.moments = Moments.pooled([self.moments, moments_of(profits)])
        self._kept.append(profits)
        if sum(map(len, self._kept)) > self._most_kept:
            self._bin()

    def figures(self) -> Figures:
        """VaR and CVaR are how far the worst scenarios fall short of the mean."""
        if self._losses:
            self._bin()
        parts = map(_read_off, self._losses) if self._losses else map(_exact, self._kept_losses())
        least, greatest, worst, *quantiles = (
            Estimate(0.0 - value, 0.0 - high, 0.0 - low)
            for value, low, high in np.concatenate([[(e.value, e.low, e.high) for e in part] for part in parts], axis=2)
        )
        mean, named = self.moments.mean, dict(zip(QUANTILES, quantiles, strict=True))
        return {
            **mean_of(self.moments).columns("mean"),
            "std": deviation(self.moments),
            "min": greatest.value,
            **{name: estimate.value for name, estimate in named.items()},
            "max": least.value,
            **_short_of(mean, named["p05"]).columns("var95"),
            **_short_of(mean, worst).columns("cvar95"),
        }

    def _kept_losses(self) -> Iterator[Floats]:
        """(some quantities, scenarios)"""
        for first in range(0, len(self.moments.mean) if self._kept else 0, _SORTED_AT_ONCE):
            yield np.negative(np.vstack([each[:, first : first + _SORTED_AT_ONCE] for each in self._kept]).T, order="C")

    def _bin(self) -> None:
        for number, more in enumerate(Histogram.of(row) for some in self._kept_losses() for row in some):
            if number < len(self._losses):
                self._losses[number] = self._losses[number].merge(more)
            else:
                self._losses.append(more)
        self._kept = []


def _read_off(losses: Histogram) -> list[Estimate]:
    """The least and the greatest loss, the mean of the worst, and the losses at the profit's QUANTILES."""
    ends = (Estimate(end, end, end) for end in (losses.least, losses.greatest))
    return [*ends, losses.tail_mean(1 - TAIL)[0], *(losses.quantile(1 - level)[0] for level in QUANTILES.values())]


def _exact(losses: Floats) -> list[Estimate]:
    """`_read_off` for all of (quantities, scenarios) at once, which it sorts."""
    losses.sort(axis=1)
    count = losses.shape[1]
    in_tail = np.clip(np.arange(1, count + 1) - (1 - TAIL) * count, 0, 1)
    tail = losses[:, in_tail > 0]
    excess = (tail - tail[:, :1]) / TAIL  # as in `Histogram.tail_mean`; it is zero outside the tail
    variance = np.maximum((excess**2).sum(axis=1) / count - (excess.sum(axis=1) / count) ** 2, 0)
    seen = count if quantile_ranks(1 - TAIL, count)[2] < count else 0
    worst = estimate_mean(np.average(tail, axis=1, weights=in_tail[in_tail > 0]), np.sqrt(variance), seen)
    ends = (Estimate(end, end, end) for end in (losses[:, 0], losses[:, -1]))
    return [*ends, worst, *(estimate_quantile(losses, 1 - level) for level in QUANTILES.values())]


def _short_of(mean: Floats, profit: Estimate) -> Estimate:
    return Estimate(mean - profit.value, mean - profit.high, mean - profit.low)
