"""What a worker leaves when it has finished a shard. A run's summary and statistics are the sum of its receipts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict, ValidationError

from pima_core.arrays import Floats
from pima_core.intervals import Interval, place_in
from pima_core.market.certified import INFEASIBLE, METHODS, UNCERTIFIED
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.results.codec import Cleared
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


class Congestion(NamedTuple):
    """A limit on a branch or an interface, over the scenarios in which it binds."""

    number: int  # in the first interval in which it does
    name: str
    count: int  # type: ignore[assignment]
    price: float  # the sum of its shadow price's magnitude
    branch: int | None = None
    from_bus: int | None = None
    to_bus: int | None = None

    def plus(self, count: int, price: float) -> "Congestion":
        return self._replace(count=self.count + count, price=self.price + price)


class Tally(BaseModel):
    """The counts behind the closing summary, which a run has even without statistics."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    methods: dict[str, int] = dict.fromkeys(METHODS[: INFEASIBLE + 1], 0)  # and "uncertified", if it occurs
    cost: Spread = Spread()
    energy_price: Spread = Spread()
    shedding: int = 0
    violations: dict[str, int] = {}  # scenarios by field of ClearSummary, for the limits that the market prices
    emissions: Spread = Spread()
    congestion: dict[str, Congestion] = {}  # by the label of the limit
    binding: dict[int, tuple[int, float]] = {}  # only before version 3: its scenarios and sum by the limit's number
    uncertified: tuple[str, ...] = ()  # the first few
    infeasible: tuple[str, ...] = ()  # likewise

    @classmethod
    def of(cls, cleared: Sequence[Cleared], table: pa.Table, several_days: bool) -> Self:
        """`table` has the same scenarios, as a part stores them."""
        codes, hour = np.concatenate([each.result.method_code for each in cleared]), cleared[0].result.hour

        def column(name: str) -> Floats:
            return np.asarray(table[name].drop_null() if name in table.column_names else [], dtype=float)

        def first_few(method: int) -> tuple[str, ...]:
            names = (
                f"{each.ids[row]}{_when(each.interval, several_days)}"
                for each in (cleared if method in codes else ())
                for row in np.flatnonzero(each.result.method_code == method)
            )
            return tuple(islice(names, NAMED_SCENARIOS))

        priced = {
            "overloaded": ("overload_mw", hour.rules.overload),
            "short_of_reserve": ("shortage_mw", any(reserve.shortage for reserve in hour.rules.reserves)),
            "ramp_exceeded": ("ramp_excess_mw", hour.ramps),
        }
        return cls(
            methods=dict(zip(METHODS, np.bincount(codes, minlength=INFEASIBLE + 1).tolist(), strict=False)),
            cost=Spread.of(column("cost")),
            energy_price=Spread.of(column("energy_price")),
            emissions=Spread.of(column("emissions")),
            shedding=_count(column("shed_mw")),
            violations={field: _count(column(name)) for field, (name, applies) in priced.items() if applies},
            congestion=_congestion((each.result.hour, _binding(each.result)) for each in cleared),
            uncertified=first_few(UNCERTIFIED),
            infeasible=first_few(INFEASIBLE),
        )

    def merge(self, other: "Tally") -> "Tally":
        congestion = dict(self.congestion)
        for label, more in other.congestion.items():
            congestion[label] = congestion[label].plus(more.count, more.price) if label in congestion else more
        return Tally(
            methods=_added(self.methods, other.methods),
            cost=self.cost.merge(other.cost),
            energy_price=self.energy_price.merge(other.energy_price),
            emissions=self.emissions.merge(other.emissions),
            shedding=self.shedding + other.shedding,
            violations=_added(self.violations, other.violations),
            congestion=congestion,
            uncertified=(self.uncertified + other.uncertified)[:NAMED_SCENARIOS],
            infeasible=(self.infeasible + other.infeasible)[:NAMED_SCENARIOS],
        )

    def with_labels(self, hour: Hour) -> "Tally":
        """With the limits of an earlier version's tally under their labels."""
        return self.model_copy(update={"congestion": _congestion([(hour, self.binding)])}) if self.binding else self

    def congested(self) -> tuple[CongestedLine, ...]:
        """The limits on branches and interfaces that have the highest expected shadow price."""
        ranked = sorted(self.congestion.items(), key=lambda each: (-each[1].price, each[1].number))[:CONGESTED_LINES]
        scenarios = sum(self.methods.values())
        return tuple(
            CongestedLine(
                branch=each.branch,
                from_bus=each.from_bus,
                to_bus=each.to_bus,
                label=label,
                name=each.name,
                share=each.count / scenarios,
                mean_shadow_price=each.price / each.count,
            )
            for label, each in ranked
        )

    def warnings(self) -> Iterator[str]:
        def named(method: str, first: tuple[str, ...]) -> str:
            return f"scenario {', '.join(first)}" + ", …" * (self.methods[method] > len(first))

        if self.uncertified:
            yield f"no answer could be certified, so none is stored, for {named('uncertified', self.uncertified)}"
        if self.infeasible:
            yield f"no dispatch is feasible in {named('infeasible', self.infeasible)}; pima explain says why"


def _when(interval: Interval, several_days: bool) -> str:
    return (
        "" if interval.hour is None else f" of {place_in([interval], interval)}" + f" of {interval.day}" * several_days
    )


def _binding(result: Result) -> dict[int, tuple[int, float]]:
    limits, places = result.binding.distinct()
    counts, prices = np.bincount(places).tolist(), np.bincount(places, np.abs(result.binding.value)).tolist()
    return dict(zip(limits.tolist(), zip(counts, prices, strict=True), strict=True))


def _congestion(bindings: Iterable[tuple[Hour, dict[int, tuple[int, float]]]]) -> dict[str, Congestion]:
    """From each hour's scenarios and sum of |shadow price|, by the numbers of its limits."""
    found: dict[str, Congestion] = {}
    for hour, binding in bindings:
        limits, case = hour.limits, hour.case
        for limit, (count, price) in binding.items():
            if (label := limits.label(limit)) in found:
                found[label] = found[label].plus(count, price)
            elif (row := int(limits.element(limit))) < len(case.branches):
                ends = case.buses.number[hour.network.ends[row]].tolist()
                found[label] = Congestion(limit, limits.name(limit), count, price, row + 1, *ends)
            elif row < limits.reserves.start:
                found[label] = Congestion(limit, limits.name(limit), count, price)
    return found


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
    statistics: tuple[tuple[int | None, bytes], ...]  # by hour, in a run of one day
    days: tuple[bytes, ...] = ()  # a DaySums for each, in a run of several
    state: bytes | None = None  # that its scenarios are left in, for the shard that follows
    names: bytes | None = None  # its rows of the table of names


def read_receipts(run: Location, shards: Iterable[int]) -> Iterator[Receipt]:
    return (Receipt.model_validate_json((run / layout.receipt_file(number)).read()) for number in shards)


def finished_shards(run: Location) -> dict[int, int]:
    """The shards whose receipt and parts are all there, each with its number of scenarios.

    A receipt that cannot be read is removed, so that its shard can leave another.
    """
    receipts = [entry.location for entry in (run / layout.RECEIPTS).files()]
    present, finished = {f"{layout.PARTS}/{entry.location.name}" for entry in (run / layout.PARTS).files()}, {}
    for file in receipts:
        try:
            parts = Receipt.model_validate_json(file.read()).parts
        except ValidationError:
            file.delete()
            continue
        if all(part.file in present for part in parts):
            finished[int(file.name.partition(".")[0])] = sum(part.scenarios for part in parts)
    return finished
