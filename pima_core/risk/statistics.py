"""What the scenarios of one hour add up to, in a state that merges across shards."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from pima_core.arrays import Ints
from pima_core.market.hour import Hour
from pima_core.market.result import METHODS, Result
from pima_core.packing import pack, unpack
from pima_core.risk.histogram import Histogram, Histograms
from pima_core.risk.sample import Sample
from pima_core.risk.sums import Sums

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT_VERSION = 1
CHECKS = ("revenue_adequate", "cost_recovered", "strong_duality")


@dataclass(frozen=True, eq=False)
class Statistics:
    """A summary of bounded size of one hour's scenarios. It does not hold the hour, so it is cheap to send.

    Infeasible scenarios are counted in `methods` and take part in nothing else.
    """

    methods: Ints  # (METHODS,) scenarios
    passed: Ints  # (CHECKS,) scenarios
    sums: Sums
    histograms: Histograms  # of the cost, the system's load-weighted price, then each zone's
    sample: Sample

    @classmethod
    def of(cls, result: Result, first_position: int = 0) -> Self:
        """Summarise a shard whose first scenario is number `first_position` (0-based) of its hour."""
        from pima_core.risk.tally import tally  # numba, which merging and reading do without

        rows = np.flatnonzero(result.feasible)
        feasible = result if len(rows) == len(result) else result[rows]
        sums, zone_prices = tally(feasible)
        return cls(
            methods=np.bincount(result.method_code, minlength=len(METHODS)),
            passed=np.array([np.count_nonzero(getattr(feasible, check)) for check in CHECKS]),
            sums=sums,
            histograms=Histograms.of([Histogram.of(values) for values in (feasible.cost, *zone_prices)]),
            sample=Sample.of(first_position + rows, feasible.island_prices, feasible.binding),
        )

    def merge(self, other: "Statistics") -> "Statistics":
        """The statistics of both sets of scenarios, which belong to one hour and share no position."""
        return Statistics(
            methods=self.methods + other.methods,
            passed=self.passed + other.passed,
            sums=self.sums.merge(other.sums),
            histograms=self.histograms.merge(other.histograms),
            sample=self.sample.merge(other.sample),
        )

    def to_bytes(self) -> bytes:
        return pack(self, "summary of scenarios", FORMAT_VERSION)

    @classmethod
    def from_bytes(cls, data: bytes, source: str = "stored statistics") -> Self:
        return unpack(cls, data, "summary of scenarios", FORMAT_VERSION, source)

    def tables(self, hour: Hour) -> dict[str, "pa.Table"]:
        """The estimates with their confidence intervals, by table name."""
        from pima_core.risk.tables import tabulate  # pyarrow

        return tabulate(self, hour)
