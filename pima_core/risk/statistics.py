"""What the scenarios of one hour add up to, in a state that merges across shards."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pima_core.arrays import Ints
from pima_core.market.certified import METHODS
from pima_core.market.result import Result
from pima_core.packing import Schema, Stored
from pima_core.risk.histogram import Histogram, Histograms
from pima_core.risk.moments import Covariance, Moments
from pima_core.risk.sample import Sample
from pima_core.risk.sums import MARKET_TOTALS, OF_BATTERIES, Sums

FORMAT_VERSION = 2
CHECKS = ("revenue_adequate", "cost_recovered", "strong_duality")


@dataclass(frozen=True, eq=False)
class Statistics:
    """A summary of bounded size of one hour's scenarios. It does not hold the hour, so it is cheap to send.

    Scenarios without an answer are counted in `methods` and take part in nothing else.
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
        return SCHEMA.pack(self)

    @classmethod
    def from_bytes(cls, data: bytes, source: str = "stored statistics") -> Self:
        return SCHEMA.unpack(cls, data, source, _added_since)


SCHEMA = Schema(
    "summary of scenarios",
    FORMAT_VERSION,
    {
        Statistics: "methods passed sums histograms sample",
        Sums: "limits elements multipliers shadow_price rent element_shadow_price element_rent relaxed totals "
        "market_totals profit make_whole ramp_excess available curtailed revenue charging discharging charge "
        "battery_revenue",
        Covariance: "count mean products",
        Moments: "count mean squares positive",
        Histograms: "low high count first_bin dropped_bits",
        Sample: "ticket island_prices offsets limit shadow_price",
    },
)


def _added_since(version: int, stored: Stored) -> Stored:
    """Version 1 knew the paper's market alone, in which each limit is a branch, and four methods."""
    branches = stored["sums.branches"]
    added = {"sums.limits": branches, "sums.elements": branches, "sample.limit": stored["sample.branch"]}
    added["methods"] = np.pad(stored["methods"], (0, len(METHODS) - len(stored["methods"])))
    zeros = {"relaxed": len(branches), "market_totals": len(MARKET_TOTALS), "ramp_excess": 0}
    for part in ("count", "mean", "squares", "positive"):
        for name in ("shadow_price", "rent"):
            added[f"sums.element_{name}.{part}"] = stored[f"sums.{name}.{part}"]
        for name, size in (zeros | dict.fromkeys(OF_BATTERIES, 0)).items():
            added[f"sums.{name}.{part}"] = stored["sums.totals.count"] if part == "count" else np.zeros(size)
    return added
