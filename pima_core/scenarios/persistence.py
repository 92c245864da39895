"""Errors that persist: standard normals whose correlation between hours h and k is R^|h - k|.

The usual recursion from each hour to the next would make hour 23 cost 24 draws. Here the day is halved again and
again instead. Its middle hour is drawn first, and each later one given the nearest drawn hour on either side, which
is all that matters to a Markov chain. The law is the same, and any hour costs five draws at most.

Each day is such a chain of its own, with one more link before its first hour. A later day's chain is then shifted by
how far the real last hour of the day before lies from that link, fading by R each hour. That joins the days into one
chain, and still any day can be drawn alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pima_core.arrays import Floats

_NEGLIGIBLE = 1e-6  # of a weight
_LAST_HOUR = 24  # of the day on which clocks go back


def weights_of_draws(hour: int, correlation: float) -> dict[int, float]:
    """The hour's normal is the sum of these hours' independent draws, each times its weight."""
    low, high = 0, max(hour, _LAST_HOUR)
    before: dict[int, float] = {}  # the weights of hour low - 1, once it is drawn
    after: dict[int, float] = {}  # of hour high + 1
    while True:
        middle = (low + high) // 2
        a = correlation ** (middle - low + 1) if before else 0.0
        b = correlation ** (high - middle + 1) if after else 0.0
        weights = _between(before, a, after, b, middle)
        if middle == hour:
            return {key: round(weight, 12) for key, weight in weights.items() if weight}
        if hour < middle:
            high, after = middle - 1, weights
        else:
            low, before = middle + 1, weights


def weights_from_days_before(
    day: int, hours_of: Callable[[int], int], correlation: float
) -> dict[tuple[int, int], float]:
    """The shift of a day's chain, as weights of the independent draws of days and hours. The link is hour -1."""
    link = {key: correlation * weight for key, weight in weights_of_draws(0, correlation).items()}
    link[-1] = math.sqrt(1 - correlation**2)
    weights, fading = defaultdict[tuple[int, int], float](float), 1.0
    for later in range(day, 0, -1):
        hours = hours_of(later - 1)
        for key, weight in weights_of_draws(hours - 1, correlation).items():
            weights[later - 1, key] += fading * weight
        for key, weight in link.items():
            weights[later, key] -= fading * weight
        if (fading := fading * correlation**hours) < _NEGLIGIBLE:
            break
    return {key: round(weight, 12) for key, weight in weights.items() if abs(weight) >= _NEGLIGIBLE}


def bridge(first: Floats, last: Floats, fresh: Floats, correlation: float) -> Floats:
    """The chain at even steps between two hours' normals, from as many `fresh` ones along the first axis."""
    steps, per_step = np.empty(fresh.shape), correlation ** (1 / (len(fresh) + 1))
    for step in range(len(fresh)):
        weights = _between({0: 1.0}, per_step, {1: 1.0}, per_step ** (len(fresh) - step), 2)
        steps[step] = sum(weight * (first, last, fresh[step])[key] for key, weight in weights.items())
        first = steps[step]
    return steps


def _between(before: dict[int, float], a: float, after: dict[int, float], b: float, hour: int) -> dict[int, float]:
    """The normal that has the correlation `a` with an earlier one and `b` with a later one."""
    scale = 1 - (a * b) ** 2
    if scale == 0:  # all hours are the same
        return before
    weights = {
        key: (a * (1 - b * b) * before.get(key, 0.0) + b * (1 - a * a) * after.get(key, 0.0)) / scale
        for key in before | after
    }
    return weights | {hour: math.sqrt((1 - a * a) * (1 - b * b) / scale)}
