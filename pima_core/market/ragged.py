"""A few (index, value) pairs per scenario, laid out as Arrow lays out a list column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pima_core.arrays import Floats, Ints

LOOKUP_SIZE = 32  # a table of so many places for each entry is still faster than sorting the entries


FEW = 100  # entries, for which Python's sets are faster than NumPy


class Ragged(NamedTuple):
    """Scenario s owns the entries `offsets[s]:offsets[s + 1]`. Offsets start at zero."""

    offsets: Ints
    index: NDArray[np.int32]  # type: ignore[assignment]
    value: Floats

    @property
    def scenario(self) -> Ints:
        """The scenario of each entry."""
        return np.arange(len(self.offsets) - 1).repeat(self.offsets[1:] - self.offsets[:-1])

    def take(self, scenarios: Ints) -> "Ragged":
        starts = self.offsets[scenarios]
        counts = self.offsets[scenarios + 1] - starts
        offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        entries = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)
        return Ragged(offsets, self.index[entries], self.value[entries])

    def dense(self) -> tuple[Ints, Floats]:
        """The indices that occur, and a (scenarios, those indices) matrix with zero where one is absent."""
        occurring, column = self.distinct()
        matrix = np.zeros((len(self.offsets) - 1, len(occurring)))
        matrix[self.scenario, column] = self.value
        return occurring, matrix

    def distinct(self) -> tuple[Ints, NDArray[np.int32]]:
        """The indices that occur, rising, and the position among them of each entry's."""
        if len(self.index) < FEW:
            occurring = np.array(sorted(set(self.index.tolist())), dtype=np.int64)
            return occurring, occurring.searchsorted(self.index).astype(np.int32)
        size = int(self.index.max()) + 1
        if size > LOOKUP_SIZE * len(self.index):
            occurring = np.unique(self.index).astype(np.int64)
            return occurring, np.searchsorted(occurring, self.index).astype(np.int32)
        occurs, position = np.zeros(size, dtype=bool), np.empty(size, dtype=np.int32)
        occurs[self.index] = True
        occurring = np.flatnonzero(occurs)
        position[occurring] = np.arange(len(occurring))
        return occurring, position.take(self.index)

    def columns(self, indices: slice) -> sparse.csc_array:
        """(scenarios, a range of indices), with zero where one is absent."""
        entries = np.flatnonzero((self.index >= indices.start) & (self.index < indices.stop))
        places = (np.searchsorted(self.offsets, entries, side="right") - 1, self.index[entries] - indices.start)
        return sparse.csc_array(
            (self.value[entries], places), shape=(len(self.offsets) - 1, indices.stop - indices.start)
        )

    @staticmethod
    def concatenate(parts: Sequence["Ragged"]) -> "Ragged":
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(part.offsets[-1] for part in parts)])
        offsets = [starts[:1], *(part.offsets[1:] + start for part, start in zip(parts, starts, strict=False))]
        index, value = np.concatenate([part.index for part in parts]), np.concatenate([part.value for part in parts])
        return Ragged(np.concatenate(offsets), index, value)
