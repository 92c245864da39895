"""What a worker leaves when it has finished a shard. A run's summary and statistics are the sum of its receipts."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict

from pima_core.arrays import Floats
from pima_core.market.hour import Hour
from pima_core.market.result import INFEASIBLE, METHODS, UNCERTIFIED, Result
from pima_services.runs import layout
from pima_services.runs.manifest import PartRecord
from pima_services.runs.summary import CongestedLine, Range
from pima_services.storage import Location

NEGLIGIBLE_MW = 1e-5
CONGESTED_LINES = 5
NAMED_SCENARIOS = 5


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

    methods: dict[str, int] = dict.fromkeys(METHODS[: INFEASIBLE + 1], 0)  # and "uncertified", if it occurs
    cost: Spread = Spread()
    energy_price: Spread = Spread()
    shedding: int = 0
    violations: dict[str, int] = {}  # scenarios by field of ClearSummary, for the limits that the market prices
    binding: dict[int, tuple[int, float]] = {}  # number of the limit: scenarios in which it binds, sum of |price|
    uncertified: tuple[str, ...] = ()  # the first few
    infeasible: tuple[str, ...] = ()  # likewise

    @classmethod
    def of(cls, result: Result, key: int | None, ids: pa.Array) -> Self:
        feasible, (limits, places) = result.feasible, result.binding.distinct()
        counts, prices = np.bincount(places).tolist(), np.bincount(places, np.abs(result.binding.value)).tolist()
        methods = np.bincount(result.method_code, minlength=INFEASIBLE + 1).tolist()

        def first_few(method: int) -> tuple[str, ...]:
            names = ids.take(np.flatnonzero(result.method_code == method)[:NAMED_SCENARIOS]).to_pylist()
            return tuple(name if key is None else f"{name} of hour {key}" for name in names)

        return cls(
            methods=dict(zip(METHODS, methods, strict=False)),
            cost=Spread.of(result.cost[feasible]),
            energy_price=Spread.of(result.energy_price[feasible]),
            shedding=_count(result.shed_mw),
            violations=dict(_violations(result)),
            binding=dict(zip(limits.tolist(), zip(counts, prices, strict=True), strict=True)),
            uncertified=first_few(UNCERTIFIED),
            infeasible=first_few(INFEASIBLE),
        )

    def merge(self, other: "Tally") -> "Tally":
        binding = dict(self.binding)
        for limit, (count, price) in other.binding.items():
            count_before, price_before = binding.get(limit, (0, 0.0))
            binding[limit] = (count_before + count, price_before + price)
        return Tally(
            methods=_added(self.methods, other.methods),
            cost=self.cost.merge(other.cost),
            energy_price=self.energy_price.merge(other.energy_price),
            shedding=self.shedding + other.shedding,
            violations=_added(self.violations, other.violations),
            binding=binding,
            uncertified=(self.uncertified + other.uncertified)[:NAMED_SCENARIOS],
            infeasible=(self.infeasible + other.infeasible)[:NAMED_SCENARIOS],
        )

    def congested(self, hour: Hour) -> tuple[CongestedLine, ...]:
        """The limits on branches and interfaces that have the highest expected shadow price."""
        on_flows = [limit for limit in self.binding if hour.limits.element(limit) < hour.limits.reserves.start]
        ranked = sorted(on_flows, key=lambda limit: (-self.binding[limit][1], limit))
        return tuple(self._congested(hour, limit) for limit in ranked[:CONGESTED_LINES])

    def notices(self) -> Iterator[str]:
        def named(method: str, first: tuple[str, ...]) -> str:
            return f"scenario {', '.join(first)}" + ", …" * (self.methods[method] > len(first))

        if self.uncertified:
            yield f"no answer could be certified, so none is stored, for {named('uncertified', self.uncertified)}"
        if self.infeasible:
            yield f"no dispatch is feasible in {named('infeasible', self.infeasible)}; pima explain says why"

    def _congested(self, hour: Hour, limit: int) -> CongestedLine:
        (count, price), row, case = self.binding[limit], int(hour.limits.element(limit)), hour.case
        is_branch = row < len(case.branches)
        return CongestedLine(
            branch=row + 1 if is_branch else None,
            from_bus=int(case.buses.number[case.branches.from_bus[row]]) if is_branch else None,
            to_bus=int(case.buses.number[case.branches.to_bus[row]]) if is_branch else None,
            label=hour.limits.label(limit),
            name=hour.limits.name(limit),
            share=count / sum(self.methods.values()),
            mean_shadow_price=price / count,
        )


def _violations(result: Result) -> Iterator[tuple[str, int]]:
    rules = result.hour.rules
    if rules.overload:
        yield "overloaded", _count(result.overload_mw)
    if any(reserve.shortage for reserve in rules.reserves):
        yield "short_of_reserve", _count(result.shortage_mw)
    if result.hour.ramps:
        yield "ramp_exceeded", _count(result.ramp_excess_mw)


def _count(megawatts: Floats) -> int:
    return int(np.count_nonzero(megawatts > NEGLIGIBLE_MW))


def _added(some: dict[str, int], others: dict[str, int]) -> dict[str, int]:
    counts = Counter(some)
    counts.update(others)
    return dict(counts)


class Receipt(BaseModel):
    """Published after the shard's parts, so a shard that has one is done."""

    model_config = ConfigDict(
        frozen=True, ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants"
    )

    parts: tuple[PartRecord, ...]
    tally: Tally
    statistics: tuple[tuple[int | None, bytes], ...]  # by hour


def read_receipts(run: Location, shards: Iterable[int]) -> Iterator[Receipt]:
    return (Receipt.model_validate_json((run / layout.receipt_file(number)).read()) for number in shards)


def finished_shards(run: Location) -> dict[int, int]:
    """The shards whose receipt and parts are all there, each with its number of scenarios."""
    numbers = [int(entry.location.name.partition(".")[0]) for entry in (run / layout.RECEIPTS).files()]
    present = {f"{layout.PARTS}/{entry.location.name}" for entry in (run / layout.PARTS).files()}
    return {
        number: sum(part.scenarios for part in receipt.parts)
        for number, receipt in zip(numbers, read_receipts(run, numbers), strict=True)
        if all(part.file in present for part in receipt.parts)
    }
