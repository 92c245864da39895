"""What a worker leaves when it has finished a shard. A run's summary and statistics are the sum of its receipts."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from pima_core.arrays import Floats
from pima_core.grid.case import Case
from pima_core.market.result import METHODS, Result
from pima_services.runs.manifest import PartRecord
from pima_services.runs.summary import CongestedLine, Range

SHEDDING_MW = 1e-5
CONGESTED_LINES = 5


class Spread(BaseModel):
    """Enough of some numbers to merge their range and mean."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    count: int = 0
    sum: float = 0.0
    min: float = np.inf
    max: float = -np.inf

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls(count=len(values), sum=values.sum(), min=values.min(), max=values.max()) if len(values) else cls()

    def merge(self, other: "Spread") -> "Spread":
        low, high = min(self.min, other.min), max(self.max, other.max)
        return Spread(count=self.count + other.count, sum=self.sum + other.sum, min=low, max=high)

    def range(self) -> Range | None:
        return Range(min=self.min, mean=self.sum / self.count, max=self.max) if self.count else None


class Tally(BaseModel):
    """The counts behind the closing summary, which a run has even without statistics."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    methods: dict[str, int] = dict.fromkeys(METHODS, 0)
    cost: Spread = Spread()
    energy_price: Spread = Spread()
    shedding: int = 0
    binding: dict[int, tuple[int, float]] = {}  # 0-based branch: scenarios in which it binds, sum of |shadow price|

    @classmethod
    def of(cls, result: Result) -> Self:
        feasible, branches = result.feasible, result.binding.index.astype(np.intp)
        counts, prices = np.bincount(branches), np.bincount(branches, np.abs(result.binding.value))
        return cls(
            methods=dict(zip(METHODS, np.bincount(result.method_code, minlength=len(METHODS)).tolist(), strict=True)),
            cost=Spread.of(result.cost[feasible]),
            energy_price=Spread.of(result.energy_price[feasible]),
            shedding=int(np.count_nonzero(result.shed_mw > SHEDDING_MW)),
            binding={row: (int(counts[row]), float(prices[row])) for row in np.flatnonzero(counts).tolist()},
        )

    def merge(self, other: "Tally") -> "Tally":
        binding = dict(self.binding)
        for row, (count, price) in other.binding.items():
            count_before, price_before = binding.get(row, (0, 0.0))
            binding[row] = (count_before + count, price_before + price)
        return Tally(
            methods={method: self.methods[method] + other.methods[method] for method in METHODS},
            cost=self.cost.merge(other.cost),
            energy_price=self.energy_price.merge(other.energy_price),
            shedding=self.shedding + other.shedding,
            binding=binding,
        )

    def congested(self, case: Case) -> tuple[CongestedLine, ...]:
        """The branches with the highest expected shadow price."""
        ranked = sorted(self.binding.items(), key=lambda entry: (-entry[1][1], entry[0]))
        return tuple(
            CongestedLine(
                branch=row + 1,
                from_bus=int(case.buses.number[case.branches.from_bus[row]]),
                to_bus=int(case.buses.number[case.branches.to_bus[row]]),
                share=count / sum(self.methods.values()),
                mean_shadow_price=price / count,
            )
            for row, (count, price) in ranked[:CONGESTED_LINES]
        )


class Receipt(BaseModel):
    """Published after the shard's parts, so a shard that has one is done."""

    model_config = ConfigDict(
        frozen=True, ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants"
    )

    parts: tuple[PartRecord, ...]
    tally: Tally
    statistics: tuple[tuple[int | None, bytes], ...]  # by hour
