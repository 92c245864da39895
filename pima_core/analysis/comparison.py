"""Two runs of the same scenarios, compared scenario by scenario.

The difference between two runs of one scenario varies far less than either run does. So its mean has a narrow
confidence interval, even where the change is small beside the spread of the wind.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pima_core.analysis.distributions import mean_of, moments_of
from pima_core.analysis.events import NEGLIGIBLE_MW, change_in_chance
from pima_core.analysis.measures import EVENT_MEASURES, MEASURES
from pima_core.analysis.over_days import SpanSums, hours_in
from pima_core.analysis.positions import PORTFOLIO
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.intervals import Interval, by_day
from pima_core.market.flow_rows import FlowRows
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.results.batches import Days
from pima_core.risk.estimates import Estimate
from pima_core.risk.loadings import zone_prices, zone_weights
from pima_core.risk.moments import Covariance, Moments

SAME_MW = 1e-6
SAME_DRAWS = 0.9  # the least correlation of an input with itself once its forecast and its bounds have changed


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
    """The hours of an average scenario in which a limit binds, in each run."""

    limit: str
    name: str
    run: float
    other: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """Changes in a scenario's figures over all the intervals."""

    intervals: tuple[Interval, ...]  # RUN's
    scenarios: int
    infeasible: tuple[int, int]  # scenarios with an interval that has no dispatch, in each run; they are left out
    differing_inputs: tuple[str, ...]  # which both runs have, from other draws
    shared_inputs: int
    measures: dict[str, Change]  # by the keys of MEASURES
    steps: dict[Interval, dict[str, Change]]  # the same for each hour of a day, or each day, under its first interval
    events: dict[str, Change]  # the chance of each at any time, by the keys of EVENT_MEASURES
    zones: dict[int, Change]  # $/MWh by area
    buses: dict[int, Change]  # $/MWh by bus number
    positions: dict[str, Change]  # $ of profit
    limits: tuple[LimitChange, ...]  # the greatest change first

    @property
    def several_days(self) -> bool:
        return self.intervals[0].day != self.intervals[-1].day

    @property
    def hours(self) -> float:
        return hours_in(self.intervals)

    def scenarios_with(self, event: str) -> tuple[int, int]:
        """In RUN and in OTHER."""
        return round(self.events[event].run * self.scenarios), round(self.events[event].other * self.scenarios)


def compare(
    intervals: Sequence[Interval],
    firsts: Sequence[Hour],
    pairs: Iterable[Sequence[Days]],
    rows: Ints,
    portfolios: Sequence[Portfolio] = (),
    starts: bool = True,
) -> Comparison:
    """`pairs` are the same scenarios in RUN and in OTHER, day after day, and `firsts` the first market of each run.

    `rows` is each of OTHER's generators' row in RUN, or -1 for a new one. `starts` is whether their costs count.
    """
    sums = _Sums(intervals, firsts, rows, portfolios, starts)
    for pair in pairs:
        sums.add(*pair)
    return sums.comparison()


class _Sums:
    """The moments of each group of figures hold those of RUN, of OTHER and of their difference, in that order."""

    def __init__(
        self,
        intervals: Sequence[Interval],
        firsts: Sequence[Hour],
        rows: Ints,
        portfolios: Sequence[Portfolio],
        starts: bool,
    ) -> None:
        self.intervals, self.portfolios, self.days = intervals, portfolios, by_day(intervals)
        self.starts, self.hours = starts, hours_in(intervals)
        self.measures = {name: each for name, each in MEASURES.items() if any(map(each.applies, firsts))}
        self.events = {
            name: list(self.measures).index(key) for name, key in EVENT_MEASURES.items() if key in self.measures
        }
        self.is_price = np.array([each.is_price for each in self.measures.values()])
        self.areas = sorted(set.intersection(*(set(zone_weights(hour.case.buses)[0].tolist()) for hour in firsts)))
        live = [np.flatnonzero(hour.case.buses.in_service) for hour in firsts]
        numbers = [hour.case.buses.number[rows] for hour, rows in zip(firsts, live, strict=True)]
        self.buses, *places = np.intersect1d(numbers[0], numbers[1], return_indices=True)
        self.bus_rows = [rows[chosen] for rows, chosen in zip(live, places, strict=True)]
        self.in_run = {f"gen_{row + 1}": f"gen_{earlier + 1}" for row, earlier in enumerate(rows)}
        self.span_sums: dict[str, SpanSums] = defaultdict(lambda: SpanSums(len(self.days)))
        self.moments: dict[str | Interval, Moments] = {}
        self.infeasible = set[str](), set[str]()
        self.inputs: dict[str, bool] = {}  # whether each differs
        self.binding = defaultdict[str, float](float), defaultdict[str, float](float)
        self.limit_names: dict[str, str] = {}
        self.scenario_days = 0

    def add(self, ours: Days, theirs: Days) -> None:
        self._check_inputs(ours, theirs)
        for infeasible, days in zip(self.infeasible, (ours, theirs), strict=True):
            infeasible.update(days.ids[~days.feasible])
        both = ours.feasible & theirs.feasible
        size = self.portfolios[0].days_at_once if self.portfolios else len(ours)
        for pair in zip(ours.where(both).pieces(size), theirs.where(both).pieces(size), strict=True):
            hourly = [self._hourly(days) for days in pair]
            for interval, figures in self._steps(list(pair[0].results), np.concatenate(hourly, axis=2)):
                self._pool(interval, _with_difference(figures))
            run, other = (self._figures(days, hourly[side], side) for side, days in enumerate(pair))
            for name in run:
                ids, whole = self.span_sums[name].add(pair[0].ids, np.hstack([run[name], other[name]]))
                if len(ids):
                    self._pool(name, _with_difference(np.sign(whole) if name == "events" else whole))
            if len(self.days) == 1:
                self._pool("buses", self._bus_moments(pair))
            for counts, days in zip(self.binding, pair, strict=True):
                self._count_binding(counts, days)
            self.scenario_days += len(pair[0])

    def comparison(self) -> Comparison:
        if "measures" not in self.moments:
            cause = "the runs have no scenario in common that has a dispatch in every hour"
            raise InputError("", cause + ": choose some with --days or --hours" * (len(self.intervals) > 1))
        changes, usual = (
            {name: _changes(each) for name, each in self.moments.items()},
            self.scenario_days / len(self.days),
        )
        names = [*(each.name for each in self.portfolios[0].positions), PORTFOLIO] if self.portfolios else []
        limits = [
            LimitChange(label, name, self.binding[0][label] / usual, self.binding[1][label] / usual)
            for label, name in self.limit_names.items()
        ]
        return Comparison(
            intervals=tuple(self.intervals),
            scenarios=self.moments["measures"].count,
            infeasible=(len(self.infeasible[0]), len(self.infeasible[1])),
            differing_inputs=tuple(name for name, differs in self.inputs.items() if differs),
            shared_inputs=len(self.inputs),
            measures=dict(zip(self.measures, changes["measures"], strict=True)),
            steps={
                key: dict(zip(self.measures, each, strict=True))
                for key, each in changes.items()
                if isinstance(key, Interval)
            },
            events=dict(zip(self.events, _changes(self.moments["events"], change_in_chance), strict=True)),
            zones=dict(zip(self.areas, changes["zones"], strict=True)),
            buses=dict(zip(self.buses.tolist(), changes["buses"], strict=True)),
            positions=dict(zip(names, changes.get("positions", ()), strict=True)),
            limits=tuple(sorted(limits, key=lambda each: -abs(each.other - each.run))),
        )

    def _pool(self, name: str | Interval, more: Moments) -> None:
        self.moments[name] = Moments.pooled([self.moments[name], more]) if name in self.moments else more

    def _check_inputs(self, ours: Days, theirs: Days) -> None:
        for results in zip(ours.results.values(), theirs.results.values(), strict=True):
            run, other = map(_drawn, results)
            for name, values in other.items():
                if earlier := run.get(self.in_run.get(name, name)):
                    self.inputs[name] = self.inputs.get(name) or not _same_draws(earlier, values)

    def _hourly(self, days: Days) -> Floats:
        """(intervals, scenarios, measures), each times the interval's length."""
        measures = self.measures.values()
        return np.array(
            [
                np.transpose([each.over(result, key.length, self.starts) for each in measures])
                for key, result in days.results.items()
            ]
        )

    def _steps(self, intervals: list[Interval], hourly: Floats) -> Iterator[tuple[Interval, Floats]]:
        """For each hour of a lone day, or else for the day: (scenarios, measures of RUN and then of OTHER)."""
        for _, step in groupby(range(len(intervals)), lambda at: len(self.days) > 1 or intervals[at].whole_hour):
            places = list(step)
            first, length = intervals[places[0]], len(places) * intervals[0].length
            yield first, hourly[places].sum(axis=0) / np.where(np.tile(self.is_price, 2), length, 1.0)

    def _figures(self, days: Days, hourly: Floats, side: int) -> dict[str, Floats]:
        """(scenarios, figures) for each group: the day's part in the whole."""
        zones = np.sum([key.length * self._zone_prices(result) for key, result in days.results.items()], axis=0)
        figures = {
            "measures": hourly.sum(axis=0) / np.where(self.is_price, self.hours, 1.0),
            "events": (hourly[..., list(self.events.values())] > NEGLIGIBLE_MW * self.intervals[0].length).sum(
                axis=0, dtype=float
            ),
            "zones": zones / self.hours,
        }
        if len(self.days) > 1:
            values, loadings = _multipliers(days, self.bus_rows[side])
            figures["buses"] = (loadings @ values).T / self.hours
        return figures | ({"positions": self.portfolios[side].total(days.results)} if self.portfolios else {})

    def _zone_prices(self, result: Result) -> Floats:
        return zone_prices(result)[:, np.unique(result.hour.case.buses.area).searchsorted(self.areas)]

    def _bus_moments(self, pair: Sequence[Days]) -> Moments:
        """A price is linear in a few multipliers, so a day's moments follow from theirs, with no price by scenario."""
        (ours, run), (theirs, other) = map(_multipliers, pair, self.bus_rows)
        joint = Covariance.of(np.vstack([ours, theirs]) / self.hours)
        mean, squares = joint.combined(np.block([[run, 0 * other], [0 * run, other], [-run, other]]))
        return Moments(joint.count, mean, squares, np.zeros_like(mean))

    def _count_binding(self, counts: dict[str, float], days: Days) -> None:
        for interval, result in days.results.items():
            limits, column = result.binding.distinct()
            for limit, count in zip(limits.tolist(), np.bincount(column, result.binding.value != 0), strict=True):
                label = result.hour.limits.label(limit)
                counts[label] += float(count) * interval.length
                self.limit_names[label] = self.limit_names.get(label) or result.hour.limits.name(limit)


def _with_difference(figures: Floats) -> Moments:
    """Of (scenarios, figures of RUN and then of OTHER)."""
    run, other = np.split(figures, 2, axis=1)
    return moments_of(np.hstack([figures, other - run]))


def _drawn(result: Result) -> dict[str, tuple[float, Floats]]:
    """The forecast and the values of the inputs that a scenario sets, and that do not follow from the hour before."""
    hour = result.hour
    values = zip(hour.expected.tolist(), result.inputs.T, strict=True)
    return dict(zip(hour.inputs[hour.input_columns.drawn], values, strict=False))


def _same_draws(run: tuple[float, Floats], other: tuple[float, Floats]) -> bool:
    (forecast, ours), (changed, theirs) = run, other
    if np.abs(ours - theirs).max() <= SAME_MW:
        return True
    if forecast == changed:
        return False
    return bool(min(np.ptp(ours), np.ptp(theirs)) <= SAME_MW or np.corrcoef(ours, theirs)[0, 1] >= SAME_DRAWS)


def _multipliers(days: Days, buses: Ints) -> tuple[Floats, Floats]:
    """(multipliers, scenarios) and (buses, multipliers), whose product is each bus's price summed over the day's hours.

    Intervals of one topology share the loadings of a limit. Their loss factors may differ.
    """
    values, loadings, by_topology = [], [], defaultdict[FlowRows, dict[Interval, Result]](dict)
    for interval, result in days.results.items():
        by_topology[result.hour.limits.rows][interval] = result
        values.append(interval.length * result.island_prices.T)
        loadings.append(result.hour.balance_weights)
    for rows, results in by_topology.items():
        limits = np.unique(np.concatenate([result.binding.distinct()[0] for result in results.values()]))
        shadow_price = np.zeros((len(limits), len(days)))
        for interval, result in results.items():
            binding = result.binding
            shadow_price[limits.searchsorted(binding.index), binding.scenario] += interval.length * binding.value
        values.append(shadow_price)
        loadings.append(-rows.over_buses(limits))
    return np.vstack(values), np.vstack(loadings)[:, buses].T


def _changes(moments: Moments, estimate: Callable[[Moments], Estimate] = mean_of) -> list[Change]:
    run, other, _ = np.split(moments.mean, 3)
    change = estimate(moments[2 * len(run) :])
    return [Change(*row) for row in np.column_stack([change.value, change.low, change.high, run, other]).tolist()]
