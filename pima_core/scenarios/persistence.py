"""Errors that persist: standard normals whose correlation between hours h and k is R^|h - k|.

The usual recursion from each hour to the next would make hour 23 cost 24 draws. Here the day is halved again and
again instead. Its middle hour is drawn first, and each later one given the nearest drawn hour on either side, which
is all that matters to a Markov chain. The law is the same, and any hour costs five draws at most.
"""

import math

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
