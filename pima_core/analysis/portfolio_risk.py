"""A portfolio's risk, in two passes over a run: the distributions of profit, then what happens on the worst days."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pima_core.analysis.days import Days
from pima_core.analysis.distributions import TAIL, Distributions
from pima_core.analysis.positions import PORTFOLIO
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Floats
from pima_core.errors import InputError

NEGLIGIBLE = 0.005  # $ a day


class WorstDay(NamedTuple):
    scenario: str
    profit: float  # $
    hour: int | None  # in which it falls furthest below that hour's mean
    position: str  # that falls furthest below its mean
    limit: str | None  # that explains most of the shortfall, if it explains a tenth of it


class Driver(NamedTuple):
    """What a limit adds to a day's profit, by moving the position's price away from the system's."""

    position: str
    limit: str
    name: str
    mean: float  # $ on an average day
    worst_days: float  # $ on average over the portfolio's worst days
    binding_hours: float  # on an average day
    binding_hours_worst_days: float


@dataclass(frozen=True, eq=False)
class PortfolioRisk:
    names: tuple[str, ...]  # of the positions, and then PORTFOLIO
    by_day: Distributions
    by_hour: dict[int | None, Distributions]
    worst: tuple[WorstDay, ...]
    drivers: tuple[Driver, ...]  # for each name, the limits that matter most first


def portfolio_risk(portfolio: Portfolio, read: Callable[[], Iterable[Days]], worst: int = 5) -> PortfolioRisk:
    """`read` gives the run's days, and is called twice. Days with an infeasible hour are left out."""
    names = (*(position.name for position in portfolio.positions), PORTFOLIO)
    totals: list[Distributions] = []
    lowest: list[tuple[float, str]] = []
    for days in feasible_days(portfolio, read()):
        profits = portfolio.profits(days)
        daily = profits.sum(axis=0)
        batch = [Distributions.of(each) for each in (daily, *profits)]
        totals = list(map(Distributions.merge, totals, batch)) if totals else batch
        lowest += [(float(daily[day, -1]), days.ids[day]) for day in np.argsort(daily[:, -1], kind="stable")[:worst]]
        lowest = sorted(lowest, key=lambda day: day[0])[:worst]
    if not totals:
        raise InputError("", "no scenario has a dispatch in every hour, so there is no day to value")
    by_day, by_hour = totals[0], dict(zip(portfolio.hours, totals[1:], strict=True))

    threshold, wanted = by_day.quantile(TAIL).value[-1], [scenario for _, scenario in lowest]
    every, tail, kept = _Congestion(portfolio), _Congestion(portfolio), dict[str, Days]()
    for days in feasible_days(portfolio, read()):
        tail.add(days[every.add(days) <= threshold + NEGLIGIBLE])
        kept |= {days.ids[day]: days[day : day + 1] for day in np.flatnonzero(np.isin(days.ids, wanted))}
    means = np.array([each.moments.mean for each in by_hour.values()])
    worst_days = tuple(_worst_day(portfolio, kept[scenario], means, every) for scenario in wanted)
    return PortfolioRisk(names, by_day, by_hour, worst_days, tuple(_drivers(names, every, tail)))


def feasible_days(portfolio: Portfolio, batches: Iterable[Days]) -> Iterator[Days]:
    for days in batches:
        yield from days.where(days.feasible).pieces(portfolio.days_at_once)


class _Congestion:
    """Sums over days of what each limit adds to each position, and of the hours in which it binds."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio, self.days = portfolio, 0
        self.dollars: dict[str, Floats] = defaultdict(lambda: np.zeros(len(portfolio.positions) + 1))
        self.hours = Counter[str]()
        self.names: dict[str, str] = {}

    def add(self, days: Days) -> Floats:
        """Returns the portfolio's (days,) profit."""
        self.days += len(days)
        profit = np.zeros(len(days))
        for key, result in days.results.items() if len(days) else ():
            earnings, limits = self.portfolio.hours[key].earnings(result), result.hour.limits
            profit += earnings.profit.sum(axis=1)
            binding = np.count_nonzero(earnings.shadow_price, axis=0).tolist()
            for limit, dollars, hours in zip(earnings.limits.tolist(), earnings.by_limit(), binding, strict=True):
                label = limits.label(limit)
                self.dollars[label] += np.append(dollars, dollars.sum())
                self.hours[label] += hours
                self.names[label] = self.names.get(label) or limits.name(limit)
        return profit

    def mean(self, label: str) -> Floats:
        return self.dollars[label] / max(self.days, 1)


def _drivers(names: tuple[str, ...], every: _Congestion, tail: _Congestion) -> Iterator[Driver]:
    means = {label: (every.mean(label), tail.mean(label)) for label in every.names}
    for column, position in enumerate(names):
        sizes = {label: max(abs(usual[column]), abs(worst[column])) for label, (usual, worst) in means.items()}
        for label in sorted(sizes, key=lambda label: -sizes[label]):
            if sizes[label] >= NEGLIGIBLE:
                usual, worst = (float(each[column]) for each in means[label])
                hours = every.hours[label] / every.days, tail.hours[label] / max(tail.days, 1)
                yield Driver(position, label, every.names[label], usual, worst, *hours)


def _worst_day(portfolio: Portfolio, day: Days, means: Floats, every: _Congestion) -> WorstDay:
    """`means` is (hours, positions and their sum) $."""
    profits, alone = portfolio.profits(day)[:, 0], _Congestion(portfolio)
    alone.add(day)
    taken = {label: every.mean(label)[-1] - alone.mean(label)[-1] for label in every.names}
    limit = max(taken, key=lambda label: taken[label], default="")
    short = means - profits
    return WorstDay(
        scenario=day.ids[0],
        profit=float(profits[:, -1].sum()),
        hour=list(day.results)[short[:, -1].argmax()],
        position=portfolio.positions[short[:, :-1].sum(axis=0).argmax()].name,
        limit=limit if taken.get(limit, 0) >= max(NEGLIGIBLE, 0.1 * short[:, -1].sum()) else None,
    )
