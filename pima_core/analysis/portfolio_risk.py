"""A portfolio's risk, in two passes over a run: the distributions of profit, then what the worst scenarios share.

A scenario's profit is its sum over all the intervals, whether they make a day or a year.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pima_core.analysis.distributions import Distributions, Figures
from pima_core.analysis.earnings import Earnings, ProfitSum, with_sum
from pima_core.analysis.over_days import SpanSums
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.intervals import Interval
from pima_core.results.batches import Days

NEGLIGIBLE = 0.005  # $
NOTHING_TO_VALUE = "no scenario has a dispatch in every hour, so there is no day to value"
_HELD_BYTES = 1 << 29  # of the distributions of several periods


class Worst(NamedTuple):
    """One of the worst scenarios."""

    scenario: str
    profit: float  # $
    hour: int | None  # in which it falls furthest below that hour's mean
    position: str  # that falls furthest below its mean
    limit: str | None  # that explains most of the shortfall, if it explains a tenth of it
    day: date | None  # of that hour


@dataclass(frozen=True, eq=False)
class PortfolioRisk:
    """`drivers` has what each limit adds to each position, by moving its price away from the system's.

    That is in $, in an average scenario (`mean`) and in the portfolio's worst (`worst_days`), with the hours that the
    limit binds in each. A position's greatest come first.
    """

    scenarios: int  # that have a dispatch in every interval
    whole: Figures  # of those, for each position and then the portfolio
    worst: tuple[Worst, ...]
    drivers: pa.Table


def portfolio_risk(portfolio: Portfolio, read: Callable[[], Iterable[Days]], worst: int = 5) -> PortfolioRisk:
    """`read` gives the run's days. It is called twice, and must give them in the same order."""
    names, sums = portfolio.names, SpanSums(len(portfolio.days))
    whole, every, tail = Distributions(len(names)), _Congestion(len(names)), _Congestion(len(names))
    by_hour, counts = defaultdict[Interval, float](float), Counter[date | None]()
    lowest, of_pieces = list[tuple[float, str, Floats]](), list[Floats]()
    for days in feasible_days(read(), portfolio.days_at_once):
        profits, everyone = ProfitSum(), np.ones(len(days))
        counts[days.day] += len(days)
        for interval, result in days.results.items():
            profits.add(earnings := portfolio.earnings(interval, result))
            by_hour[interval.whole_hour] += earnings.of_portfolio().sum()
            every.add(earnings, everyone)
        of_pieces.append((total := profits.total())[:, -1:].copy())
        ids, complete = sums.add(days.ids, total)
        if len(ids):
            whole.add(complete)
            rows = np.argsort(complete[:, -1], kind="stable")[:worst].tolist()
            lowest += [(float(complete[row, -1]), ids[row], complete[row].copy()) for row in rows]
            lowest = sorted(lowest, key=lambda each: each[0])[:worst]
    if not (count := whole.moments.count):
        raise InputError("", NOTHING_TO_VALUE)

    figures, traced = whole.figures(), {name: _Trace() for _, name, _ in lowest}
    in_tail = Counter[date | None]()
    for days, own in zip(feasible_days(read(), portfolio.days_at_once), of_pieces, strict=True):
        profit = sums.of(days.ids, own)[:, -1]
        is_worst, lacks_a_day = profit <= figures["p05"][-1] + NEGLIGIBLE, np.isnan(profit)
        is_traced = np.array([name in traced for name in days.ids], dtype=bool)
        in_tail[days.day] += int(is_worst.sum())
        if not (wanted := is_worst | lacks_a_day | is_traced).any():
            continue
        some, rows = days.where(wanted), np.flatnonzero(is_traced[wanted]).tolist()
        for interval, result in some.results.items():
            earnings = portfolio.earnings(interval, result)
            tail.add(earnings, 1.0 * is_worst[wanted])
            if lacks_a_day.any():
                every.add(earnings, -1.0 * lacks_a_day[wanted])
            _trace([traced[some.ids[row]] for row in rows], rows, interval, earnings)

    usual = {hour: total / counts[hour.day] for hour, total in by_hour.items()}
    of_limits = {label: dollars[-1] / count for label, dollars in every.dollars.items()}
    worst_ones = tuple(
        traced[name].summary(name, profit, figures["mean"] - profits, names, usual, of_limits)
        for profit, name, profits in lowest
    )
    return PortfolioRisk(count, figures, worst_ones, _drivers(names, every, count, tail, max(in_tail.values())))


def period_risks(
    portfolio: Portfolio, read: Callable[[], Iterable[Days]], periods: Sequence[list[Interval]], scenarios: int
) -> Iterator[tuple[list[Interval], Figures]]:
    """Of periods within a day, over its scenarios with a dispatch. It reads the day as often as memory requires."""
    step = max(1, _HELD_BYTES // Distributions(len(portfolio.names)).bytes_for(scenarios))
    for first in range(0, len(periods), step):
        some = [(period, Distributions(len(portfolio.names))) for period in periods[first : first + step]]
        for days in feasible_days(read(), portfolio.days_at_once):
            for period, distributions in some:
                distributions.add(portfolio.total({interval: days.results[interval] for interval in period}))
        yield from ((period, each.figures()) for period, each in some if each.moments.count)


def feasible_days(batches: Iterable[Days], at_once: int) -> Iterator[Days]:
    for days in batches:
        yield from days.where(days.feasible).pieces(at_once)


class _Congestion:
    """Sums over some scenarios of what each limit adds to each position, and of the hours in which it binds."""

    def __init__(self, columns: int) -> None:
        self.dollars: dict[str, Floats] = defaultdict(lambda: np.zeros(columns))
        self.hours: dict[str, float] = defaultdict(float)
        self.names: dict[str, str] = {}

    def add(self, earnings: Earnings, weights: Floats) -> None:
        """`weights` (scenarios,) is how often each counts."""
        for market, own in earnings.by_market(weights):
            added, hours = with_sum(market.by_limit(own)), own @ (market.shadow_price != 0) * market.length
            for place, label in enumerate(market.labels):
                self.dollars[label] += added[place]
                self.hours[label] += hours[place]
                self.names[label] = self.names.get(label) or market.name(place)


class _Trace:
    """What the portfolio makes in one scenario, in $."""

    def __init__(self) -> None:
        self.by_hour, self.by_limit = defaultdict[Interval, float](float), defaultdict[str, float](float)

    def summary(
        self,
        scenario: str,
        profit: float,
        short: Floats,
        names: Sequence[str],
        usual_by_hour: dict[Interval, float],
        usual_by_limit: dict[str, float],
    ) -> Worst:
        """`short` is how far each position, and then the portfolio, falls below its mean."""
        taken = {label: usual - self.by_limit[label] for label, usual in usual_by_limit.items()}
        limit = max(taken, key=lambda label: taken[label], default="")
        hour = max(self.by_hour, key=lambda hour: usual_by_hour[hour] - self.by_hour[hour])
        explains = taken.get(limit, 0) >= max(NEGLIGIBLE, 0.1 * short[-1])
        return Worst(
            scenario, profit, hour.hour, names[int(short[:-1].argmax())], limit if explains else None, hour.day
        )


def _trace(traces: Sequence[_Trace], rows: Sequence[int], interval: Interval, earnings: Earnings) -> None:
    profit = earnings.of_portfolio()
    for trace, row in zip(traces, rows, strict=True):
        trace.by_hour[interval.whole_hour] += profit[row]
        for market, weights in earnings.by_market(1.0 * (np.arange(len(profit)) == row)):
            for label, dollars in zip(market.labels, market.by_limit(weights).sum(axis=1).tolist(), strict=True):
                trace.by_limit[label] += dollars


def _drivers(names: Sequence[str], every: _Congestion, count: int, tail: _Congestion, in_tail: int) -> pa.Table:
    labels, sides = list(every.names), ((every, count), (tail, in_tail))
    usual, worst = (np.reshape([sums.dollars[each] for each in labels], (-1, len(names))).T / n for sums, n in sides)
    hours, worst_hours = (np.array([sums.hours[each] for each in labels]) / n for sums, n in sides)
    size = np.maximum(np.abs(usual), np.abs(worst))  # (positions, limits)
    order = np.argsort(-size, axis=1, kind="stable")
    position, rank = np.nonzero(np.take_along_axis(size, order, axis=1) >= NEGLIGIBLE)
    limit = order[position, rank]
    return pa.table(
        {
            "position": pa.array(names, pa.string()).take(position),
            "limit": pa.array(labels, pa.string()).take(limit),
            "name": pa.array(every.names.values(), pa.string()).take(limit),
            "mean": usual[position, limit],
            "worst_days": worst[position, limit],
            "binding_hours": hours[limit],
            "binding_hours_worst_days": worst_hours[limit],
        }
    )
