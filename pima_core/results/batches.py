"""Cleared scenarios, taken a day at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Bools, Ints
from pima_core.intervals import Interval
from pima_core.market.result import Result


@dataclass(frozen=True, eq=False)
class Days:
    """The same scenarios in each interval of one day. A case's day is its one hour."""

    ids: NDArray[np.object_]
    results: Mapping[Interval, Result]  # in order

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def day(self) -> date | None:
        return next(iter(self.results)).day

    def __getitem__(self, days: slice | Ints | Bools) -> "Days":
        return Days(self.ids[days], {key: result[days] for key, result in self.results.items()})

    @property
    def feasible(self) -> Bools:
        """(days,) whether every hour has a dispatch."""
        feasible: Bools = np.logical_and.reduce([result.feasible for result in self.results.values()])
        return feasible

    def where(self, chosen: Bools) -> "Days":
        return self if chosen.all() else self[chosen]

    def pieces(self, size: int) -> Iterator["Days"]:
        for start in range(0, len(self), size):
            yield self if len(self) <= size else self[start : start + size]
