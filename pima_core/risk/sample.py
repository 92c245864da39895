"""A bounded random sample of scenarios, from which the quantiles of the price at every bus are read."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.hashing import splitmix
from pima_core.market.ragged import Ragged

SAMPLE_SIZE = 4096


@dataclass(frozen=True, eq=False)
class Sample:
    """The multipliers of the scenarios whose positions hash lowest, which are the same however a run is sharded."""

    ticket: NDArray[np.uint64]  # (scenarios,) the hashes, ascending
    island_prices: Floats
    offsets: Ints  # with the next two, the scenarios' `binding`
    limit: NDArray[np.int32]
    shadow_price: Floats

    @staticmethod
    def of(positions: Ints, island_prices: Floats, binding: Ragged) -> "Sample":
        return _lowest(splitmix(positions), island_prices, binding)

    @property
    def binding(self) -> Ragged:
        return Ragged(self.offsets, self.limit, self.shadow_price)

    def __len__(self) -> int:
        return len(self.ticket)

    def merge(self, other: "Sample") -> "Sample":
        ticket = np.concatenate([self.ticket, other.ticket])
        island_prices = np.concatenate([self.island_prices, other.island_prices])
        return _lowest(ticket, island_prices, Ragged.concatenate([self.binding, other.binding]))

    def multipliers(self, limits: Ints) -> Floats:
        """(islands + limits, scenarios), for ascending `limits` that include all that bind here."""
        shadow_price = np.zeros((len(limits), len(self)))
        shadow_price[np.searchsorted(limits, self.limit), self.binding.scenario] = self.shadow_price
        return np.vstack([self.island_prices.T, shadow_price])

    def rank_error(self, population: int) -> float:
        """With 95% confidence, no quantile of one price is off by more than this share of the `population`.

        It is the Dvoretzky-Kiefer-Wolfowitz bound.
        """
        return 0.0 if len(self) == population else math.sqrt(math.log(2 / 0.05) / (2 * len(self)))


def _lowest(ticket: NDArray[np.uint64], island_prices: Floats, binding: Ragged) -> Sample:
    kept = np.argpartition(ticket, SAMPLE_SIZE)[:SAMPLE_SIZE] if len(ticket) > SAMPLE_SIZE else np.arange(len(ticket))
    kept = kept[np.argsort(ticket[kept])]
    return Sample(ticket[kept], island_prices[kept], *binding.take(kept))
