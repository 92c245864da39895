"""Estimates with 95% confidence intervals, which take the scenarios for independent draws."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from pima_core.arrays import Floats

Z = 1.959963984540054  # the normal distribution has 95% of its mass within this many standard deviations


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values and the ends of their intervals, all of one shape. NaN where there are too few scenarios to tell."""

    value: Floats
    low: Floats
    high: Floats

    def columns(self, name: str) -> dict[str, Floats]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def estimate_mean(mean: Floats, std: Floats, count: int, floor: float = -math.inf) -> Estimate:
    """Student's interval. `floor` is the least value that the quantity can take."""
    half_width = std * student_factor(count)
    return Estimate(mean, np.maximum(mean - half_width, floor), mean + half_width)


def student_factor(count: ArrayLike) -> Floats:
    """Half the width of a mean's interval, in standard deviations of so many values; NaN for fewer than two."""
    counts = np.where(np.greater(count, 1), count, np.nan)
    factor: Floats = stdtrit(counts - 1, 0.975) / np.sqrt(counts)
    return factor


def estimate_share(hits: ArrayLike, count: int) -> Estimate:
    """Wilson's interval, which does not shrink to a point when an event was never seen."""
    trials = count or math.nan
    share = np.asarray(hits, dtype=np.float64) / trials
    prior = Z**2 / trials
    centre = (share + prior / 2) / (1 + prior)
    half_width = np.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return Estimate(
        share, np.where(share == 0, 0.0, centre - half_width), np.where(share == 1, 1.0, centre + half_width)
    )


def quantile_ranks(level: float, count: int) -> tuple[float, int, int]:
    """0-based ranks among `count` sorted values: of the quantile as NumPy interpolates it, and of its interval's ends.

    The number of values below the true quantile is binomial whatever their distribution. An end outside
    0..count - 1 means that the scenarios put no bound on that side.
    """
    spread = Z * math.sqrt(count * level * (1 - level))
    return level * (count - 1), math.floor(count * level - spread) - 1, math.ceil(count * level + spread)


def estimate_quantile(ordered: Floats, level: float) -> Estimate:
    """A quantile of each row of `ordered` (rows, values), which is sorted along its rows."""
    rows, count = ordered.shape

    def at(rank: int) -> Floats:
        return ordered[:, rank].copy() if 0 <= rank < count else np.full(rows, np.nan)

    rank, low, high = quantile_ranks(level, count)
    below, above = at(math.floor(rank)), at(math.ceil(rank))
    return Estimate(below + (rank % 1) * (above - below), at(low), at(high))
