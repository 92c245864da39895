"""A few (index, value) pairs per scenario, laid out as Arrow lays out a list column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints


class Ragged(NamedTuple):
    """Scenario s owns the entries `offsets[s]:offsets[s + 1]`. Offsets start at zero."""

    offsets: Ints
    index: NDArray[np.int32]  # type: ignore[assignment]
    value: Floats

    @property
    def scenario(self) -> Ints:
        """The scenario of each entry."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def take(self, scenarios: Ints) -> "Ragged":
        starts = self.offsets[scenarios]
        counts = self.offsets[scenarios + 1] - starts
        offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        entries = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)
        return Ragged(offsets, self.index[entries], self.value[entries])

    def dense(self) -> tuple[Ints, Floats]:
        """The indices that occur, and a (scenarios, those indices) matrix with zero where one is absent."""
        occurs = np.bincount(self.index) > 0
        matrix = np.zeros((len(self.offsets) - 1, np.count_nonzero(occurs)))
        matrix[self.scenario, (np.cumsum(occurs) - 1)[self.index]] = self.value
        return np.flatnonzero(occurs), matrix

    @staticmethod
    def concatenate(parts: Sequence["Ragged"]) -> "Ragged":
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(part.offsets[-1] for part in parts)])
        offsets = [starts[:1], *(part.offsets[1:] + start for part, start in zip(parts, starts, strict=False))]
        index, value = np.concatenate([part.index for part in parts]), np.concatenate([part.value for part in parts])
        return Ragged(np.concatenate(offsets), index, value)
