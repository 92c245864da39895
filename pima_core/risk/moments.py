"""Means and spreads that pool exactly, by the pairwise update of Chan, Golub and LeVeque."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Moments:
    """Several quantities, each over the same `count` scenarios."""

    count: int
    mean: Floats  # (quantities,); zero without scenarios
    squares: Floats  # sum of squared deviations from the mean
    positive: Floats  # scenarios in which the quantity is above zero by more than the certificate's tolerance

    @staticmethod
    def pooled(parts: Sequence["Moments"]) -> "Moments":
        count, mean, offsets = _pooled_mean(parts)
        squares = sum((part.squares for part in parts), (offsets**2).sum(axis=0))
        return Moments(count, mean, squares, np.sum([part.positive for part in parts], axis=0))

    @staticmethod
    def among_zeros(count: int, seen: Floats, mean: Floats, squares: Floats, positive: Floats) -> "Moments":
        """From the moments of each quantity over `seen` of the scenarios, when it is zero in all others."""
        share = seen / max(count, 1)
        return Moments(count, mean * share, squares + mean**2 * share * (count - seen), positive)

    def placed(self, places: Ints, size: int) -> "Moments":
        """These quantities at `places` among `size`, of which the others are always zero."""
        wide = np.zeros((3, size))
        wide[:, places] = self.mean, self.squares, self.positive
        return Moments(self.count, *wide)

    def __getitem__(self, quantities: slice | Ints) -> "Moments":
        return Moments(self.count, self.mean[quantities], self.squares[quantities], self.positive[quantities])


@dataclass(frozen=True, eq=False)
class Covariance:
    """Quantities with their joint spread, from which the mean and spread of any linear combination follow."""

    count: int
    mean: Floats  # (quantities,)
    products: Floats  # (quantities, quantities): sum of products of deviations from the mean

    @staticmethod
    def of(values: Floats) -> "Covariance":
        """`values` is (quantities, scenarios)."""
        count = values.shape[1]
        mean = values.sum(axis=1) / max(count, 1)
        deviations = values - mean[:, None]
        return Covariance(count, mean, deviations @ deviations.T)

    @staticmethod
    def of_blocks(blocks: Sequence[tuple[int, Floats]], products: Floats) -> "Covariance":
        """From each block's count and mean, and the sum of the blocks' own products."""
        parts = [Covariance(count, mean, products) for count, mean in [(0, np.zeros(len(products))), *blocks]]
        count, mean, offsets = _pooled_mean(parts)
        return Covariance(count, mean, products + offsets.T @ offsets)

    def merge(self, other: "Covariance") -> "Covariance":
        count, mean, offsets = _pooled_mean([self, other])
        return Covariance(count, mean, self.products + other.products + offsets.T @ offsets)

    def placed(self, places: Ints, size: int) -> "Covariance":
        """These quantities at `places` among `size`, of which the others are always zero."""
        mean, products = np.zeros(size), np.zeros((size, size))
        mean[places], products[np.ix_(places, places)] = self.mean, self.products
        return Covariance(self.count, mean, products)

    def combined(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and the sum of squared deviations of `weights` (combinations, quantities) times the quantities."""
        return weights @ self.mean, np.maximum(np.sum(weights @ self.products * weights, axis=1), 0)


def _pooled_mean(parts: Sequence[Moments | Covariance]) -> tuple[int, Floats, Floats]:
    """The count and mean of all, and each part's offset from that mean times the root of its count."""
    counts, means = np.array([part.count for part in parts]), np.array([part.mean for part in parts])
    count = int(counts.sum())
    mean = counts @ means / max(count, 1)
    return count, mean, np.sqrt(counts)[:, None] * (means - mean)
