"""Two runs of the same scenarios, compared day by day.

The difference between two runs of one scenario varies far less than either run does. So its mean has a narrow
confidence interval, even where the change is small beside the spread of the wind.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pima_core.analysis.days import Days
from pima_core.analysis.distributions import mean_of, moments_of
from pima_core.analysis.measures import MEASURES
from pima_core.analysis.positions import PORTFOLIO
from pima_core.analysis.profits import Portfolio, weighted_lmp
from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.risk.loadings import zone_weights
from pima_core.risk.moments import Covariance, Moments

SAME_MW = 1e-6
SAME_DRAWS = 0.9  # the least correlation of an input with itself once its forecast and its bounds have changed
Hours = Mapping[int | None, Hour]


class Change(NamedTuple):
    """The mean of OTHER less RUN, the ends of its 95% interval, and the mean of each run."""

    mean: float
    low: float
    high: float
    run: float
    other: float

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.low > 0 or self.high < 0


class LimitChange(NamedTuple):
    """The hours of an average day in which a limit binds, in each run."""

    limit: str
    name: str
    run: float
    other: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """Changes in the figures of a day."""

    days: int
    infeasible: tuple[int, int]  # days with an hour that has no dispatch, in each run; they are left out
    differing_inputs: tuple[str, ...]  # which both runs have, from other draws
    shared_inputs: int
    measures: dict[str, Change]  # by the keys of MEASURES
    hours: dict[int | None, dict[str, Change]]  # the same, for each hour
    zones: dict[int, Change]  # $/MWh by area
    buses: dict[int, Change]  # $/MWh by bus number
    positions: dict[str, Change]  # $ of profit
    limits: tuple[LimitChange, ...]  # the greatest change first


def compare(
    hours: tuple[Hours, Hours], pairs: Iterable[Sequence[Days]], rows: Ints, portfolios: Sequence[Portfolio] = ()
) -> Comparison:
    """`pairs` are the same days in RUN and in OTHER, whose `hours` have the same keys.

    `rows` is each of OTHER's generators' row in RUN, or -1 for a new one.
    """
    sums = _Sums(hours, rows, portfolios)
    for pair in pairs:
        sums.add(*pair)
    return sums.comparison()


class _Sums:
    """The moments of each group of figures hold those of RUN, of OTHER and of their difference, in that order."""

    def __init__(self, hours: tuple[Hours, Hours], rows: Ints, portfolios: Sequence[Portfolio]) -> None:
        every = [hour for run in hours for hour in run.values()]
        firsts = [next(iter(run.values())) for run in hours]
        self.keys, self.portfolios = list(hours[0]), portfolios
        self.measures = {name: each for name, each in MEASURES.items() if any(map(each.applies, every))}
        self.areas = sorted(set.intersection(*(set(zone_weights(hour.case.buses)[0].tolist()) for hour in every)))
        live = [np.flatnonzero(hour.case.buses.in_service) for hour in firsts]
        numbers = [hour.case.buses.number[rows] for hour, rows in zip(firsts, live, strict=True)]
        self.buses, *places = np.intersect1d(numbers[0], numbers[1], return_indices=True)
        self.bus_rows = [rows[chosen] for rows, chosen in zip(live, places, strict=True)]
        self.in_run = {f"gen_{row + 1}": f"gen_{earlier + 1}" for row, earlier in enumerate(rows)}
        self.moments: dict[str, Moments] = {}
        self.infeasible = np.zeros(2, dtype=np.int64)
        self.inputs: dict[str, bool] = {}  # whether each differs
        self.binding = Counter[str](), Counter[str]()
        self.limit_names: dict[str, str] = {}

    def add(self, ours: Days, theirs: Days) -> None:
        self._check_inputs(ours, theirs)
        self.infeasible += [np.count_nonzero(~days.feasible) for days in (ours, theirs)]
        both = ours.feasible & theirs.feasible
        size = self.portfolios[0].days_at_once if self.portfolios else len(ours)
        for pair in zip(ours.where(both).pieces(size), theirs.where(both).pieces(size), strict=True):
            run, other = (self._figures(days, side) for side, days in enumerate(pair))
            moments = {name: moments_of(np.hstack([run[name], other[name], other[name] - run[name]])) for name in run}
            for name, batch in (moments | {"buses": self._bus_prices(pair)}).items():
                self.moments[name] = Moments.pooled([self.moments[name], batch]) if name in self.moments else batch
            for counts, days in zip(self.binding, pair, strict=True):
                self._count_binding(counts, days)

    def comparison(self) -> Comparison:
        if not self.moments:
            raise InputError("", "the runs have no scenario in common that has a dispatch in every hour")
        days, changes = self.moments["day"].count, {name: _changes(each) for name, each in self.moments.items()}
        hourly = iter(changes["hours"])
        names = [*(each.name for each in self.portfolios[0].positions), PORTFOLIO] if self.portfolios else []
        limits = [
            LimitChange(label, name, self.binding[0][label] / days, self.binding[1][label] / days)
            for label, name in self.limit_names.items()
        ]
        return Comparison(
            days=days,
            infeasible=(int(self.infeasible[0]), int(self.infeasible[1])),
            differing_inputs=tuple(name for name, differs in self.inputs.items() if differs),
            shared_inputs=len(self.inputs),
            measures=dict(zip(self.measures, changes["day"], strict=True)),
            hours={key: {name: next(hourly) for name in self.measures} for key in self.keys},
            zones=dict(zip(self.areas, changes["zones"], strict=True)),
            buses=dict(zip(self.buses.tolist(), changes["buses"], strict=True)),
            positions=dict(zip(names, changes.get("positions", ()), strict=True)),
            limits=tuple(sorted(limits, key=lambda each: -abs(each.other - each.run))),
        )

    def _check_inputs(self, ours: Days, theirs: Days) -> None:
        for key in self.keys:
            run, other = _drawn(ours.results[key]), _drawn(theirs.results[key])
            for name, values in other.items():
                if earlier := run.get(self.in_run.get(name, name)):
                    self.inputs[name] = self.inputs.get(name) or not _same_draws(earlier, values)

    def _figures(self, days: Days, side: int) -> dict[str, Floats]:
        """(days, figures) for each group."""
        results = days.results.values()
        hourly = np.array([[each.of(result) for each in self.measures.values()] for result in results])
        divisor = [len(results) if each.is_price else 1 for each in self.measures.values()]
        figures = {
            "day": hourly.sum(axis=0).T / divisor,
            "hours": hourly.reshape(-1, len(days)).T,
            "zones": np.mean([self._zone_prices(result) for result in results], axis=0),
        }
        return figures | ({"positions": self.portfolios[side].profits(days).sum(axis=0)} if self.portfolios else {})

    def _zone_prices(self, result: Result) -> Floats:
        areas, weights = zone_weights(result.hour.case.buses)
        return weighted_lmp(result, weights)[:, 1 + np.searchsorted(areas, self.areas)]

    def _bus_prices(self, pair: Sequence[Days]) -> Moments:
        """A price is linear in a few multipliers, so its moments follow from theirs, with no price for each day."""
        (ours, run), (theirs, other) = map(_multipliers, pair, self.bus_rows)
        joint = Covariance.of(np.vstack([ours, theirs]))
        mean, squares = joint.combined(np.block([[run, 0 * other], [0 * run, other], [-run, other]]))
        return Moments(joint.count, mean, squares, np.zeros_like(mean))

    def _count_binding(self, counts: Counter[str], days: Days) -> None:
        for result in days.results.values():
            limits, column = result.binding.distinct()
            for limit, hours in zip(limits.tolist(), np.bincount(column, result.binding.value != 0), strict=True):
                label = result.hour.limits.label(limit)
                counts[label] += int(hours)
                self.limit_names[label] = self.limit_names.get(label) or result.hour.limits.name(limit)


def _drawn(result: Result) -> dict[str, tuple[float, Floats]]:
    """The forecast and the values of the inputs that a scenario sets, and that do not follow from the hour before."""
    hour = result.hour
    values = zip(hour.expected.tolist(), result.inputs.T, strict=True)
    return dict(zip(hour.inputs[: hour.input_columns.units.stop], values, strict=False))


def _same_draws(run: tuple[float, Floats], other: tuple[float, Floats]) -> bool:
    (forecast, ours), (changed, theirs) = run, other
    if np.abs(ours - theirs).max() <= SAME_MW:
        return True
    if forecast == changed:
        return False
    return bool(min(np.ptp(ours), np.ptp(theirs)) <= SAME_MW or np.corrcoef(ours, theirs)[0, 1] >= SAME_DRAWS)


def _multipliers(days: Days, buses: Ints) -> tuple[Floats, Floats]:
    """(multipliers, days) and (buses, multipliers), whose product is each bus's mean price over the day.

    The hours share one network, and so the loadings of a limit. Their loss factors may differ.
    """
    results = list(days.results.values())
    limits = np.unique(np.concatenate([result.binding.distinct()[0] for result in results]))
    shadow_price = np.zeros((len(limits), len(days)))
    for result in results:
        shadow_price[limits.searchsorted(result.binding.index), result.binding.scenario] += result.binding.value
    values = np.vstack([shadow_price, *(result.island_prices.T for result in results)]) / len(results)
    loadings = np.vstack([-results[0].hour.limits.ptdf_rows(limits), *(each.hour.balance_weights for each in results)])
    return values, loadings[:, buses].T


def _changes(moments: Moments) -> list[Change]:
    estimate = mean_of(moments)
    (run, other, mean), low, high = (
        np.split(estimate.value, 3),
        *(np.split(end, 3)[2] for end in (estimate.low, estimate.high)),
    )
    return [Change(*row) for row in np.column_stack([mean, low, high, run, other]).tolist()]
