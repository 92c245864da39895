"""The split of an LMP into energy, losses and congestion, which depends on the price that is called energy."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour
from pima_core.market.result import Result


class Parts(NamedTuple):
    """(buses,) $/MWh in a result of one scenario. They add up to the LMP."""

    energy: Floats
    losses: Floats
    congestion: Floats


def against_reference(result: Result) -> Parts:
    """Energy is the price at the island's reference bus, as in equation (5)."""
    island = result.hour.network.island
    energy = np.where(island < 0, np.nan, result.island_prices[0, island])
    return Parts(energy, result.losses()[0], result.congestion()[0] + 0.0)


def against_load(result: Result) -> Parts:
    """Energy is the island's load-weighted price, so congestion does not depend on which bus is the reference."""
    _, losses, congestion = parts = against_reference(result)
    energy, mean_losses, mean_congestion = island_means(result.hour, np.array(parts))
    return Parts(energy + mean_losses + mean_congestion, losses - mean_losses, congestion - mean_congestion)


def island_means(hour: Hour, values: Floats) -> Floats:
    """(rows, buses) the mean of such values over each bus's island, by forecast load; evenly where it has none."""
    island = hour.network.island
    inside = island == np.arange(len(hour.network.reference))[:, None]
    load = inside * np.maximum(hour.case.buses.load, 0)
    weights = np.where(load.any(axis=1, keepdims=True), load, inside)
    means = np.nan_to_num(values) @ weights.T / weights.sum(axis=1)
    return np.where(island < 0, np.nan, means[:, island])
