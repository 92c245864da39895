"""The distribution of one quantity over any number of scenarios, in a bounded number of bins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.risk.estimates import Estimate, estimate_mean, quantile_ranks

MAX_BINS = 4096


@dataclass(frozen=True, eq=False)
class Histogram:
    """Values binned by their leading bits, of which as many are kept as leave at most MAX_BINS bins occupied.

    The bins depend on the values alone, not on the order in which they were merged, and up to MAX_BINS distinct
    values each has its own. Every bin knows its least and greatest value, which bound the error of what is read off.
    """

    low: Floats  # (bins,) ascending
    high: Floats
    count: Ints
    dropped_bits: int

    @staticmethod
    def of(values: Floats) -> "Histogram":
        ordered = np.sort(values + 0.0)  # the sum turns -0.0 into 0.0
        return Histogram(ordered, ordered, np.ones(len(ordered), dtype=np.int64), 0)._coarsened()

    @property
    def least(self) -> Floats:
        return self._at_rank(self.low, 0)

    @property
    def greatest(self) -> Floats:
        return self._at_rank(self.high, int(self.count.sum()) - 1)

    def merge(self, other: "Histogram") -> "Histogram":
        low = np.concatenate([self.low, other.low])
        high = np.concatenate([self.high, other.high])
        count = np.concatenate([self.count, other.count])
        order = np.argsort(low, kind="stable")
        dropped_bits = max(self.dropped_bits, other.dropped_bits)
        return Histogram(low[order], high[order], count[order], dropped_bits)._coarsened()

    def quantile(self, level: float) -> tuple[Estimate, Floats]:
        """The quantile, and the most by which binning can have moved it; each (1,)."""
        rank, low, high = quantile_ranks(level, int(self.count.sum()))
        least, greatest = self._at_rank(self.low, rank), self._at_rank(self.high, rank)
        estimate = Estimate((least + greatest) / 2, self._at_rank(self.low, low), self._at_rank(self.high, high))
        return estimate, (greatest - least) / 2

    def tail_mean(self, level: float) -> tuple[Estimate, Floats]:
        """The mean of the highest 1 - `level` of the values (CVaR), and the most that binning can have moved it."""
        total = int(self.count.sum())
        if not total:
            unknown = np.full(1, np.nan)
            return Estimate(unknown, unknown, unknown), unknown
        in_tail = np.clip(np.cumsum(self.count) - level * total, 0, self.count)
        middle = (self.low + self.high) / 2
        mean = np.average(middle, weights=in_tail, keepdims=True)
        error = np.average(self.high - middle, weights=in_tail, keepdims=True)
        # CVaR = VaR + E[(X - VaR)⁺] / (1 - level), and an error in VaR has no effect on it to first order.
        excess = np.maximum(middle - middle[np.argmax(in_tail > 0)], 0) / (1 - level)
        variance = np.average((excess - np.average(excess, weights=self.count)) ** 2, weights=self.count, keepdims=True)
        tail_is_seen = quantile_ranks(level, total)[2] < total
        sampled = estimate_mean(mean, np.sqrt(variance), total if tail_is_seen else 0)
        return Estimate(mean, sampled.low - error, sampled.high + error), error

    def _at_rank(self, edge: Floats, rank: float) -> Floats:
        """The value at a 0-based, fractional rank if each bin held only its `edge`; NaN outside the values."""
        ends = np.cumsum(self.count)
        if not len(ends) or not 0 <= rank <= ends[-1] - 1:
            return np.full(1, np.nan)
        below, above = edge[np.searchsorted(ends, [math.floor(rank), math.ceil(rank)], side="right")]
        return np.array([below + (rank % 1) * (above - below)])

    def _coarsened(self) -> "Histogram":
        """Join neighbours that agree in the bits kept, dropping no more bits than it takes."""
        if not len(self.low):
            return self
        bits = self.low.view(np.uint64)
        differing = bits[1:] ^ bits[:-1]
        dropped_bits = self.dropped_bits
        if len(differing) >= MAX_BINS:  # only MAX_BINS - 1 differences may survive
            dropped_bits = max(dropped_bits, int(np.partition(differing, -MAX_BINS)[-MAX_BINS]).bit_length())
        starts = np.concatenate([[0], 1 + np.flatnonzero(differing >> np.uint64(dropped_bits))])
        high, count = np.maximum.reduceat(self.high, starts), np.add.reduceat(self.count, starts)
        return Histogram(self.low[starts], high, count, dropped_bits)


@dataclass(frozen=True, eq=False)
class Histograms:
    """Several histograms end to end, which is how they are stored."""

    low: Floats
    high: Floats
    count: Ints
    first_bin: Ints  # (histograms + 1,)
    dropped_bits: Ints  # (histograms,)

    @staticmethod
    def of(parts: Sequence[Histogram]) -> "Histograms":
        return Histograms(
            low=np.concatenate([part.low for part in parts]),
            high=np.concatenate([part.high for part in parts]),
            count=np.concatenate([part.count for part in parts]),
            first_bin=np.cumsum([0, *(len(part.count) for part in parts)]),
            dropped_bits=np.array([part.dropped_bits for part in parts]),
        )

    def __iter__(self) -> Iterator[Histogram]:
        for (start, stop), dropped_bits in zip(pairwise(self.first_bin), self.dropped_bits, strict=True):
            yield Histogram(self.low[start:stop], self.high[start:stop], self.count[start:stop], int(dropped_bits))

    def merge(self, other: "Histograms") -> "Histograms":
        return Histograms.of([ours.merge(theirs) for ours, theirs in zip(self, other, strict=True)])
