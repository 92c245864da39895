"""What the scenarios add up to over a day, on-peak and off-peak. Days add up to months, and to the whole span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import Interval
from pima_core.market.prices import bus_loadings
from pima_core.market.result import Result
from pima_core.packing import Schema
from pima_core.results.ledger import Ledger
from pima_core.risk.loadings import zone_shares

FORMAT_VERSION = 1
# A total of `Result`, and what its sum over time is called. Summed, `cost` includes the starts.
TOTALS = {
    **{
        name: name for name in ("cost", "congestion_rent", "make_whole", "reserve_payment", "emissions", "startup_cost")
    },
    **{name: name + "h" for name in ("curtailed_mw", "shed_mw", "overload_mw", "shortage_mw", "ramp_excess_mw")},
}
OF_GENERATORS = ("output_mwh", "curtailed_mwh", "revenue", "running_cost", "emissions")
OF_LIMITS = ("binding_hours", "shadow_price", "rent")
_COST, _MAKE_WHOLE, _STARTS = map(list(TOTALS).index, ("cost", "make_whole", "startup_cost"))
PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True, eq=False)
class PeriodSums:
    """The first axis is on-peak, then off-peak. Each interval counts with its length, so prices are $/MWh · h.

    Sums over the scenarios take those that have an answer in each interval, and `answered` is what to divide by.
    """

    hours: Floats  # (2,)
    by_scenario: Floats  # (2, scenarios, TOTALS + 1 + areas) with the system's and each zone's price; NaN for no answer
    answered: Floats  # (2,) scenarios · h
    lmp: Floats  # (2, buses)
    generators: Floats  # (2, OF_GENERATORS, generators)
    limits: Floats  # (2, OF_LIMITS, limits that bind)
    limit_labels: tuple[str, ...]
    limit_names: tuple[str, ...]

    def beside(self, other: "PeriodSums") -> "PeriodSums":
        """With further scenarios of the same period."""
        return replace(self._added(other), by_scenario=np.concatenate([self.by_scenario, other.by_scenario], axis=1))

    def then(self, other: "PeriodSums") -> "PeriodSums":
        """With a further period of the same scenarios."""
        return replace(
            self._added(other), hours=self.hours + other.hours, by_scenario=self.by_scenario + other.by_scenario
        )

    def _added(self, other: "PeriodSums") -> "PeriodSums":
        names = dict(zip(self.limit_labels + other.limit_labels, self.limit_names + other.limit_names, strict=True))
        place, limits = {label: at for at, label in enumerate(names)}, np.zeros((2, len(OF_LIMITS), len(names)))
        for each in (self, other):
            limits[..., [place[label] for label in each.limit_labels]] += each.limits
        return replace(
            self,
            answered=self.answered + other.answered,
            lmp=self.lmp + other.lmp,
            generators=self.generators + other.generators,
            limits=limits,
            limit_labels=tuple(names),
            limit_names=tuple(names.values()),
        )


@dataclass(frozen=True, eq=False)
class DaySums:
    """Some scenarios of one day."""

    sums: PeriodSums
    begins: Ints  # (intervals,)
    count: Ints  # (intervals,) scenarios with an answer
    price_sums: Floats  # (intervals, 1 + areas) of those scenarios: the system's price, then each zone's
    percentiles: Floats  # (PERCENTILES, intervals, 1 + areas) over the first `sampled` scenarios
    sampled: int

    def beside(self, other: "DaySums") -> "DaySums":
        """With further scenarios of the same day."""
        sums, prices = self.sums.beside(other.sums), self.price_sums + other.price_sums
        return replace(self, sums=sums, count=self.count + other.count, price_sums=prices)

    def to_bytes(self) -> bytes:
        return SCHEMA.pack(self)

    @staticmethod
    def from_bytes(data: bytes, source: str = "stored sums") -> "DaySums":
        return SCHEMA.unpack(DaySums, data, source)


SCHEMA = Schema(
    "sum of a day",
    FORMAT_VERSION,
    {
        DaySums: "sums begins count price_sums percentiles sampled",
        PeriodSums: "hours by_scenario answered lmp generators limits limit_labels limit_names",
    },
)


class DayTally:
    """Takes the same scenarios in one interval of a day after another."""

    def __init__(self, first: Result, peak: PeakSection) -> None:
        case, self._peak = first.hour.case, peak
        self._hours, self._answered = np.zeros((2, 2))
        self._by_scenario = np.zeros((2, len(first), len(TOTALS) + 1 + len(np.unique(case.buses.area))))
        self._lmp, self._generators = (
            np.zeros((2, len(case.buses))),
            np.zeros((2, len(OF_GENERATORS), len(case.generators))),
        )
        self._limits: dict[str, tuple[str, Floats]] = {}
        self._prices: dict[Interval, Floats] = {}
        self._ledger = Ledger()

    def add(self, interval: Interval, result: Result) -> None:
        hour, length, side = result.hour, interval.length, int(not self._peak.includes(interval))
        limits, multipliers = result.multipliers()
        loadings = bus_loadings(hour, limits)
        self._prices[interval] = prices = multipliers @ (zone_shares(hour.case.buses) @ loadings).T
        totals = np.array([getattr(result, name) for name in TOTALS])
        totals[_STARTS] /= length
        totals[_COST] += totals[_STARTS]
        of_generators = self._ledger.add(interval, result, loadings)
        self._by_scenario[side] += length * np.concatenate([totals.T, prices], axis=1)
        self._hours[side] += length
        if not result.feasible.all():
            result, multipliers = result[result.feasible], multipliers[result.feasible]
        self._answered[side] += length * len(result)
        self._lmp[side] += length * (loadings @ multipliers.sum(axis=0))
        self._generators[side] += length * _of_generators(result, *of_generators)
        of_limits = _of_limits(result, limits, multipliers[:, result.island_prices.shape[1] :])
        for limit, sums in zip(limits.tolist(), of_limits.T, strict=True):
            if (label := hour.limits.label(limit)) not in self._limits:
                self._limits[label] = hour.limits.name(limit), np.zeros((2, len(OF_LIMITS)))
            self._limits[label][1][side] += length * sums

    def sums(self) -> DaySums:
        names, limits = [each[0] for each in self._limits.values()], [each[1] for each in self._limits.values()]
        of_limits = np.stack(limits, axis=-1) if limits else np.zeros((2, len(OF_LIMITS), 0))
        # It is netted over the whole day, and shared between on-peak and off-peak by their hours.
        self._by_scenario[..., _MAKE_WHOLE] = np.outer(self._hours / self._hours.sum(), self._ledger.make_whole())
        sums = PeriodSums(
            self._hours,
            self._by_scenario,
            self._answered,
            self._lmp,
            self._generators,
            of_limits,
            tuple(self._limits),
            tuple(names),
        )
        prices = np.array(list(self._prices.values())).transpose(0, 2, 1)  # (intervals, places, scenarios)
        begins, count = np.array([each.begins for each in self._prices]), np.isfinite(prices[:, 0]).sum(axis=1)
        price_sums = np.where(np.isnan(prices).all(axis=2) & (count[:, None] > 0), np.nan, np.nansum(prices, axis=2))
        return DaySums(sums, begins, count, price_sums, percentiles_of(prices), prices.shape[2])


def percentiles_of(values: Floats, percentiles: Sequence[int] = PERCENTILES) -> Floats:
    """(percentiles, ...) along the last axis, as `numpy.nanpercentile` gives them but many times faster."""
    ordered, last = np.sort(values), np.maximum(np.isfinite(values).sum(axis=-1, keepdims=True) - 1, 0)
    ranks = last * np.array(percentiles) / 100
    below, above = (np.take_along_axis(ordered, end(ranks).astype(int), axis=-1) for end in (np.floor, np.ceil))
    return np.asarray(np.moveaxis(below + (ranks % 1) * (above - below), -1, 0))


def _of_generators(result: Result, output: Floats, revenue: Floats, running_cost: Floats) -> Floats:
    """(OF_GENERATORS, generators) summed over the scenarios, all of which have an answer."""
    hour, curtailed, emissions = result.hour, np.zeros(len(output)), np.zeros(len(output))
    curtailed[hour.farm_rows] = result.inputs[:, hour.input_columns.farms].sum(axis=0) - output[hour.farm_rows]
    for some, dispatch in result.dispatch_in_pieces() if hour.emissions else ():
        emissions += result.emissions_at(dispatch, some).sum(axis=0)
    return np.array([output, curtailed, revenue, running_cost, emissions])


def _of_limits(result: Result, numbers: Ints, shadow_prices: Floats) -> Floats:
    """(OF_LIMITS, limits) summed over the scenarios. Rent is the shadow price times the flow; a reserve has none."""
    if not len(numbers):
        return np.zeros((len(OF_LIMITS), 0))
    limits, size = result.hour.limits, np.abs(shadow_prices)
    elements, (lower, upper) = limits.element(numbers), limits.bounds(numbers)
    rent = np.where(shadow_prices > 0, upper, np.where(shadow_prices < 0, lower, 0.0)) * shadow_prices
    if result.overload_mw.any():
        rent += size * result.relaxations(elements)
    rent[:, elements >= limits.reserves.start] = 0.0
    return np.array([(size > 0).sum(axis=0), size.sum(axis=0), rent.sum(axis=0)])
