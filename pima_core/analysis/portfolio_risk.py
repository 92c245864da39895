"""A portfolio's risk, in two passes over a run: the distributions of profit, then what the worst scenarios share.

A scenario's profit is its sum over all the intervals, whether they make a day or a year.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from pima_core.analysis.distributions import TAIL, Distributions
from pima_core.analysis.over_days import SpanSums
from pima_core.analysis.positions import PORTFOLIO
from pima_core.analysis.profits import Earnings, Portfolio, with_sum
from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.intervals import Interval
from pima_core.market.limits import Limits
from pima_core.results.batches import Days

NEGLIGIBLE = 0.005  # $
NOTHING_TO_VALUE = "no scenario has a dispatch in every hour, so there is no day to value"
Key = TypeVar("Key")


class Worst(NamedTuple):
    """One of the worst scenarios."""

    scenario: str
    profit: float  # $
    hour: int | None  # in which it falls furthest below that hour's mean
    position: str  # that falls furthest below its mean
    limit: str | None  # that explains most of the shortfall, if it explains a tenth of it
    day: date | None  # of that hour


class Driver(NamedTuple):
    """What a limit adds to a scenario's profit, by moving the position's price away from the system's."""

    position: str
    limit: str
    name: str
    mean: float  # $ in an average scenario
    worst_days: float  # $ on average over the portfolio's worst scenarios
    binding_hours: float  # in an average scenario
    binding_hours_worst_days: float


@dataclass(frozen=True, eq=False)
class PortfolioRisk:
    names: tuple[str, ...]  # of the positions, and then PORTFOLIO
    whole: Distributions  # of the scenarios that have a dispatch in every interval
    by_day: dict[date | None, Distributions]  # of those that have one in all of that day
    by_interval: dict[Interval, Distributions]  # likewise; empty unless asked for
    worst: tuple[Worst, ...]
    drivers: tuple[Driver, ...]  # for each name, the limits that matter most first


def portfolio_risk(
    portfolio: Portfolio, read: Callable[[], Iterable[Days]], worst: int = 5, by_interval: bool = True
) -> PortfolioRisk:
    """`read` gives the run's days, and is called twice."""
    names, sums = (*(position.name for position in portfolio.positions), PORTFOLIO), SpanSums(len(portfolio.days))
    whole: dict[None, Distributions] = {}
    daily: dict[date | None, Distributions] = {}
    hourly: dict[Interval, Distributions] = {}
    totals, counts, lowest = defaultdict[Interval, Floats](lambda: np.zeros(len(names))), Counter[date | None](), []
    for days in feasible_days(portfolio, read()):
        profits = portfolio.profits(days)
        counts[days.day] += len(days)
        for interval, each in zip(days.results, profits, strict=True):
            totals[interval] += each.sum(axis=0)
            if by_interval:
                _merge(hourly, interval, each)
        _merge(daily, days.day, profits.sum(axis=0))
        ids, complete = sums.add(days.ids, profits.sum(axis=0))
        if len(ids):
            _merge(whole, None, complete)
            lowest += [(float(complete[at, -1]), ids[at]) for at in np.argsort(complete[:, -1], kind="stable")[:worst]]
            lowest = sorted(lowest, key=lambda each: each[0])[:worst]
    if not whole:
        raise InputError("", NOTHING_TO_VALUE)

    means = {interval: total / counts[interval.day] for interval, total in totals.items()}
    threshold = whole[None].quantile(TAIL).value[-1] + NEGLIGIBLE
    every, tail, traced = (
        _Congestion(len(names)),
        _Congestion(len(names)),
        {name: _Trace(len(names)) for _, name in lowest},
    )
    for days in feasible_days(portfolio, read()):
        earnings = {interval: portfolio.earnings(interval, result) for interval, result in days.results.items()}
        profit = sums.of(days.ids, with_sum(np.sum([each.profit for each in earnings.values()], axis=0)))[:, -1]
        wanted = np.flatnonzero(np.isin(days.ids, list(traced))).tolist()
        for interval, each in earnings.items():
            limits = days.results[interval].hour.limits
            every.add(interval, each, limits, ~np.isnan(profit))
            tail.add(interval, each, limits, profit <= threshold)
            for row in wanted:
                traced[days.ids[row]].add(interval, each, limits, row, means[interval])
    worst_ones = tuple(traced[name].summary(name, profit, names, every) for profit, name in lowest)
    return PortfolioRisk(names, whole[None], daily, hourly, worst_ones, tuple(_drivers(names, every, tail)))


def feasible_days(portfolio: Portfolio, batches: Iterable[Days]) -> Iterator[Days]:
    for days in batches:
        yield from days.where(days.feasible).pieces(portfolio.days_at_once)


def _merge(distributions: dict[Key, Distributions], key: Key, profits: Floats) -> None:
    more = Distributions.of(profits)
    distributions[key] = distributions[key].merge(more) if key in distributions else more


class _Congestion:
    """Sums over some scenarios of what each limit adds to each position, and of the hours in which it binds."""

    def __init__(self, columns: int) -> None:
        self.dollars: dict[str, Floats] = defaultdict(lambda: np.zeros(columns))
        self.hours: dict[str, float] = defaultdict(float)
        self.names: dict[str, str] = {}
        self._counts = Counter[Interval]()

    def add(self, interval: Interval, earnings: Earnings, limits: Limits, scenarios: Bools | Ints) -> None:
        shadow_price = earnings.shadow_price[scenarios]
        self._counts[interval] += len(shadow_price)
        added, binding = with_sum(earnings.by_limit(scenarios)), np.count_nonzero(shadow_price, axis=0).tolist()
        for limit, dollars, count in zip(earnings.limits.tolist(), added, binding, strict=True):
            label = limits.label(limit)
            self.dollars[label] += dollars
            self.hours[label] += count * interval.length
            self.names[label] = self.names.get(label) or limits.name(limit)

    @property
    def scenarios(self) -> int:
        return max(next(iter(self._counts.values()), 0), 1)

    def mean(self, label: str) -> Floats:
        return self.dollars[label] / self.scenarios


class _Trace:
    """How one scenario falls short of the mean."""

    def __init__(self, columns: int) -> None:
        self._congestion, self._short = _Congestion(columns), np.zeros(columns)
        self._worst: tuple[float, Interval] | None = None

    def add(self, interval: Interval, earnings: Earnings, limits: Limits, row: int, mean: Floats) -> None:
        short = mean - with_sum(earnings.profit[row])
        self._short += short
        self._congestion.add(interval, earnings, limits, np.array([row]))
        if self._worst is None or short[-1] > self._worst[0]:
            self._worst = short[-1], interval

    def summary(self, scenario: str, profit: float, names: tuple[str, ...], every: _Congestion) -> Worst:
        assert self._worst is not None
        taken = {label: every.mean(label)[-1] - self._congestion.mean(label)[-1] for label in every.names}
        limit, interval = max(taken, key=lambda label: taken[label], default=""), self._worst[1]
        explains = taken.get(limit, 0) >= max(NEGLIGIBLE, 0.1 * self._short[-1])
        return Worst(
            scenario, profit, interval.hour, names[self._short[:-1].argmax()], limit if explains else None, interval.day
        )


def _drivers(names: tuple[str, ...], every: _Congestion, tail: _Congestion) -> Iterator[Driver]:
    means = {label: (every.mean(label), tail.mean(label)) for label in every.names}
    for column, position in enumerate(names):
        sizes = {label: max(abs(usual[column]), abs(worst[column])) for label, (usual, worst) in means.items()}
        for label in sorted(sizes, key=lambda label: -sizes[label]):
            if sizes[label] >= NEGLIGIBLE:
                usual, worst = (float(each[column]) for each in means[label])
                hours = every.hours[label] / every.scenarios, tail.hours[label] / tail.scenarios
                yield Driver(position, label, every.names[label], usual, worst, *hours)
