"""Settling positions: MW times a price, less what those MW cost.

A position that settles in both markets earns what it would in real time alone, plus its day-ahead award times the
day-ahead price less the real-time price. A virtual is such an award and nothing else.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pima_core.analysis import deliveries
from pima_core.analysis.deliveries import Delivery
from pima_core.analysis.earnings import Earnings, ProfitSum, Sales, Varying
from pima_core.analysis.place_prices import Places, Prices
from pima_core.analysis.positions import PORTFOLIO, Kind, Position, Settle
from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import Interval, by_day
from pima_core.market.result import Result
from pima_core.remembered import OnDemand
from pima_core.results.batches import Days
from pima_core.results.day_ahead import DayAhead

CELLS = 1 << 22  # of an array that is made at once


class _Award(NamedTuple):
    """A day-ahead hour. Each array is (positions,), for a whole share, and zero for those of real time alone."""

    result: Result
    prices: Prices
    mw: Floats
    reserves: dict[str, Floats]  # MW by the reserve's name
    profit: Floats  # $/h. Only those that settle day ahead alone bear the award's costs
    starts: Floats  # $


class Portfolio:
    """Positions, valued in some intervals of one run. `day_ahead` is needed if any of them settles there."""

    def __init__(
        self,
        positions: Sequence[Position],
        intervals: Sequence[Interval],
        peak: PeakSection | None = None,
        day_ahead: DayAhead | None = None,
    ) -> None:
        self.positions, self.intervals, self.days = tuple(positions), list(intervals), by_day(intervals)
        self.names = [*(each.name for each in positions), PORTFOLIO]
        self.days_at_once = max(16, CELLS // len(self.names))
        self._peak, self._day_ahead, self._places = peak or PeakSection(), day_ahead, list[Places]()
        self._share = np.array([each.share for each in positions])
        self._price = np.array([each.price or 0.0 for each in positions])
        self._own_costs = np.array([each.price is None for each in positions])
        self._assets = np.array([each.asset for each in positions])
        kinds = np.array([each.kind for each in positions])
        self._is = {kind: kinds == kind for kind in Kind}
        self._is_stated = np.array([each.mw is not None for each in positions])
        # A hedge has sold at its fixed price, so it buys at the LMP.
        self._mw = np.array([each.mw or 0.0 for each in positions]) * (
            1 - 2 * (self._is[Kind.HEDGE] | self._is[Kind.LOAD])
        )
        settle = np.array([each.settle for each in positions])
        self._awarded = (settle != Settle.REAL_TIME) | self._is[Kind.VIRTUAL]
        # A stated MW never differs from its award, so nothing of it is left for real time.
        self._buys_back = ((settle == Settle.BOTH) & ~self._is_stated) | self._is[Kind.VIRTUAL]
        self._delivers = ~self._awarded | (self._buys_back & ~self._is_stated)
        alike = {each.when: each for each in positions}
        number = {when: place for place, when in enumerate(alike)}
        self._timetables, self._timetable = list(alike.values()), np.array([number[each.when] for each in positions])
        hours = dict.fromkeys(each.whole_hour for each in intervals)
        self._held, self._awards = OnDemand(hours, self._held_in, 25), OnDemand(hours, self._award, 25)

    def last_held(self) -> list[Interval | None]:
        """For each position, the last interval in which it is held."""
        backward = [(each, self._peak.includes(each)) for each in reversed(self.intervals)]
        last = [next((at for at, peak in backward if each.is_held(at, peak)), None) for each in self._timetables]
        return [last[number] for number in self._timetable]

    def profits(self, days: Days) -> Floats:
        """(intervals, scenarios, positions and then their sum) $."""
        return np.array([self.total({interval: result}) for interval, result in days.results.items()])

    def total(self, results: Mapping[Interval, Result]) -> Floats:
        """(scenarios, positions and then their sum) $ over these intervals."""
        profits = ProfitSum()
        for interval, result in results.items():
            profits.add(self.earnings(interval, result))
        return profits.total()

    def earnings(self, interval: Interval, result: Result) -> Earnings:
        """A position's MW count for the interval's length, and only where it is held."""
        share, prices, length = self._held[interval.whole_hour], self._prices(result), interval.length
        hours, stated = share * length, self._mw * self._delivers
        varying = list(self._varying(result, prices, share, length))
        mwh, steady = stated * ~self._is[Kind.FTR_OPTION] * hours, -stated * self._price * hours
        terms, of_reserves, ahead = [np.ones((len(result), 1)), prices.multipliers], [], None
        if self._awarded.any():
            award, bought_back = self._awards[interval.whole_hour], hours * self._buys_back
            mwh -= award.mw * bought_back
            steady += award.profit * hours - award.starts * share * (interval.minute == 0)
            terms.append(result.reserve_prices())
            of_reserves = [-award.reserves.get(each.name, 0.0) * bought_back for each in result.hour.rules.reserves]
            ahead = Sales(award.result.hour.limits, award.prices, length, award.mw * hours, is_day_ahead=True)
        loadings = np.vstack([steady, prices.loadings * mwh, *of_reserves])
        return Earnings(np.hstack(terms), loadings, Sales(result.hour.limits, prices, length, mwh, varying), ahead)

    def _held_in(self, hour: Interval) -> Floats:
        """(positions,) the share of each, or zero."""
        on_peak = self._peak.includes(hour)
        return np.asarray(
            self._share * np.array([each.is_held(hour, on_peak) for each in self._timetables])[self._timetable]
        )

    def _prices(self, result: Result) -> Prices:
        self._places = self._places or [Places(self.positions, result.hour.case.buses)]
        return self._places[0].prices(result)

    def _varying(self, result: Result, prices: Prices, share: Floats, length: float) -> Iterator[Varying]:
        for chosen, price, delivery in self._deliveries(result, prices, self._delivers):
            rate = delivery.mw * (price - self._price[chosen]) + (delivery.paid - delivery.cost)
            yield Varying(
                chosen, delivery.mw, share[chosen] * length, (rate * length - delivery.starts) * share[chosen]
            )
        if len(chosen := np.flatnonzero(self._is[Kind.FTR_OPTION] & self._delivers)):
            paid, mwh = prices.of(chosen), (self._mw * share * length)[chosen]
            pays = paid > 0
            np.maximum(paid, 0, out=paid)
            paid *= mwh
            yield Varying(chosen, pays, mwh, paid)

    def _deliveries(self, result: Result, prices: Prices, among: Bools) -> Iterator[tuple[Ints, Floats, Delivery]]:
        """The positions of each kind whose MW the market decides, with their prices."""
        if len(chosen := np.flatnonzero(self._is[Kind.GENERATOR] & among)):
            yield (
                chosen,
                prices.of(chosen),
                deliveries.of_generators(result, self._assets[chosen], self._own_costs[chosen]),
            )
        if len(chosen := np.flatnonzero(self._is[Kind.BATTERY] & among)):
            yield chosen, prices.of(chosen), deliveries.of_batteries(result, self._assets[chosen])
        if len(chosen := np.flatnonzero(self._is[Kind.LOAD] & ~self._is_stated & among)):
            price = prices.of(chosen)
            yield chosen, price, deliveries.of_loads(result, self._places[0].sinks[chosen], price)

    def _award(self, hour: Interval) -> _Award:
        assert self._day_ahead is not None
        if not (result := self._day_ahead.result(hour)).feasible[0]:
            cause = f"the day-ahead market has no dispatch at {hour}, so it has no prices"
            raise InputError(self._day_ahead.name, cause, f'position "{self.names[self._awarded.argmax()]}"')
        prices, mw, (paid, cost, starts) = self._prices(result), self._mw * self._awarded, np.zeros((3, len(self._mw)))
        for chosen, _, delivery in self._deliveries(result, prices, self._awarded):
            for values, own in zip((mw, paid, cost, starts), delivery, strict=True):
                values[chosen] = np.ravel(own)
        price, alone = prices.of()[0], ~self._buys_back
        cost += mw * self._price
        mw[self._is[Kind.FTR_OPTION] & (price <= 0)] = 0
        reserves = np.zeros((len(result.hour.rules.reserves), len(mw)))
        for kind, awards in zip((Kind.GENERATOR, Kind.BATTERY), deliveries.reserve_awards(result), strict=True):
            reserves[:, self._is[kind]] = awards[:, self._assets[self._is[kind]]]
        by_name = dict(zip((each.name for each in result.hour.rules.reserves), reserves, strict=True))
        return _Award(result, prices, mw, by_name, mw * price + paid - cost * alone, starts * alone)
