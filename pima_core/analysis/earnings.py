"""What positions earn in one interval, and over several.

A stated MW earns a linear function of the market's few prices. So thousands of contracts are valued over a day by one
matrix product, and only what each scenario decides is held by scenario and position.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pima_core.analysis.place_prices import Prices
from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.limits import Limits
from pima_core.results.answers import DAY_AHEAD

_TERMS_AT_ONCE = 256


class Varying(NamedTuple):
    """Positions of one kind whose MW differ from scenario to scenario."""

    positions: Ints
    mw: Floats | Bools  # (scenarios, these); for an option, whether it pays
    hours: Floats  # (these,) what turns those into the MWh that are held
    profit: Floats  # (scenarios, these) $


@dataclass(frozen=True, eq=False)
class Sales:
    """What is sold at one market's prices; a purchase is negative. The day-ahead market has one scenario."""

    limits: Limits
    prices: Prices
    length: float  # of the interval, in hours
    mwh: Floats  # (positions,) in every scenario
    varying: Sequence[Varying] = ()
    is_day_ahead: bool = False

    @property
    def shadow_price(self) -> Floats:
        return self.prices.shadow_price

    @cached_property
    def labels(self) -> list[str]:
        """Of the limits that bind."""
        return [DAY_AHEAD * self.is_day_ahead + self.limits.label(limit) for limit in self.prices.limits.tolist()]

    def name(self, place: int) -> str:
        """Of one of those."""
        return self.limits.name(int(self.prices.limits[place])) + ", day ahead" * self.is_day_ahead

    def by_limit(self, weights: Floats) -> Floats:
        """(limits, positions) $ that each limit adds to each profit, summed over the scenarios with these weights."""
        rows = slice(None) if weights.all() else np.flatnonzero(weights)
        shadow_price = self.shadow_price[rows].T * weights[rows]
        dollars = shadow_price.sum(axis=1, keepdims=True) * self.mwh
        for each in self.varying:
            dollars[:, each.positions] += shadow_price @ each.mw[rows] * each.hours
        return np.asarray(dollars * self.prices.exposure)


class Earnings(NamedTuple):
    """Of feasible scenarios. The profit is `terms @ loadings`, plus that of the varying positions."""

    terms: Floats  # (scenarios, terms): 1, the multipliers, and the reserves' prices
    loadings: Floats  # (terms, positions)
    real_time: Sales
    day_ahead: Sales | None

    def of_portfolio(self) -> Floats:
        """(scenarios,) $."""
        steady = self.terms @ self.loadings.sum(axis=1)
        return np.asarray(sum((each.profit.sum(axis=1) for each in self.real_time.varying), steady))

    def by_market(self, weights: Floats) -> Iterator[tuple[Sales, Floats]]:
        """Each market, with what these weights of the scenarios come to in it."""
        yield self.real_time, weights
        if self.day_ahead:
            yield self.day_ahead, weights.sum(keepdims=True)


class ProfitSum:
    """Takes the earnings of one portfolio and the same scenarios in one interval after another."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Floats, Floats]] = []
        self._steady: Floats | float = 0.0
        self._varying: dict[int, tuple[Ints, Floats]] = {}

    def add(self, earnings: Earnings) -> None:
        if sum(len(loadings) for _, loadings in self._waiting) > _TERMS_AT_ONCE:
            self._steady, self._waiting = self._multiplied(), []
        self._waiting.append((earnings.terms, earnings.loadings))
        for number, each in enumerate(earnings.real_time.varying):
            if number in self._varying:
                self._varying[number][1][:] += each.profit
            else:
                self._varying[number] = each.positions, each.profit.copy()

    def total(self) -> Floats:
        """(scenarios, positions and then their sum) $."""
        profits = self._multiplied()
        for positions, profit in self._varying.values():
            profits[:, positions] += profit
        return with_sum(profits)

    def _multiplied(self) -> Floats:
        terms, loadings = zip(*self._waiting, strict=True)
        profits: Floats = np.hstack(terms) @ np.vstack(loadings)
        profits += self._steady
        return profits


def with_sum(profits: Floats) -> Floats:
    """With the sum of the positions after them, along the last axis."""
    return np.concatenate([profits, profits.sum(axis=-1, keepdims=True)], axis=-1)
