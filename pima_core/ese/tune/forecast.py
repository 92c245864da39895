"""What the kernel takes from the forecast's answer: where each column rests, and how much slack its price has."""

from functools import lru_cache

import numpy as np

from pima_core.arrays import Floats
from pima_core.ese.certify.resting import ForecastPrices
from pima_core.ese.kernel import Kernel
from pima_core.ese.problem.columns import Columns, columns_of, columns_of_injections, resting_prices
from pima_core.ese.settle.settlement import profitable_prices
from pima_core.market.hour import Hour


def without_forecast(hour: Hour) -> tuple[Columns, ForecastPrices]:
    """Every column rests at its lower bound, and is always priced."""
    count = len(hour.injections)
    return _by_slack(hour, np.zeros(count, dtype=bool), np.zeros(count)), no_slack(count)


@lru_cache(maxsize=8)
def no_slack(injections: int) -> ForecastPrices:
    """With these, every column is always priced."""
    return ForecastPrices(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, injections)), np.zeros(injections))


def from_forecast(hour: Hour, solved: Kernel) -> tuple[Columns, ForecastPrices]:
    """`solved` has just cleared the forecast."""
    columns, column, size = solved.columns, columns_of_injections(solved.columns), solved.work.basis.counts.rows
    at_upper = ((columns.output >= columns.offers.upper) & (columns.offers.upper > columns.offers.lower))[column]
    at_upper[hour.injections.shed] = False
    slots, multiplier = solved.work.active.slot[:size], solved.work.active.multiplier[:size].copy()
    entries = solved.rows.entries[slots][:, column]

    columns, price = columns_of(hour, columns.injection, at_upper), multiplier @ entries
    ranges = np.array([resting_prices(columns), profitable_prices(hour, columns)])[..., column]
    slack = np.minimum(price - ranges[:, 0].max(axis=0), ranges[:, 1].min(axis=0) - price)
    slack[hour.injections.farms.start : hour.injections.loads.stop] = 0.0
    return _by_slack(hour, at_upper, slack), ForecastPrices(solved.rows.key[slots], multiplier, entries, slack)


def _by_slack(hour: Hour, at_upper: np.ndarray, slack: Floats) -> Columns:
    """Offered columns with little slack stand together, so that few blocks need their prices."""
    rank = np.maximum(slack, 0.0)
    rank[hour.injections.farms], rank[hour.injections.shed] = -1.0, np.inf
    return columns_of(hour, np.argsort(rank, kind="stable"), at_upper)
