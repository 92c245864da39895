"""The day-ahead market's answers: one scenario, the forecast, with a row for each hour."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import pyarrow as pa

from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import Interval, by_day
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.remembered import OnDemand
from pima_core.results.answers import About, Answers, DayInMemory
from pima_core.results.codec import Cleared, cleared_to_table, results_in

SCENARIO = "day ahead"


class DayAhead(Answers):
    """`tables` has each day's rows, as `day_table` makes them."""

    def __init__(self, name: str, markets: Mapping[Interval, Hour], tables: Mapping[date | None, pa.Table]) -> None:
        self._name, self._markets, self.tables = name, markets, tables
        self._results = OnDemand(
            tables, lambda day: {key: each for key, _, each in results_in(tables[day], markets)}, 2
        )

    @staticmethod
    def of_real_time(name: str, markets: Mapping[Interval, Hour]) -> "DayAhead":
        """Where real time has the same hours as the day-ahead market, that market is their forecast, cleared."""
        days = by_day(markets)

        def cleared(day: date | None) -> pa.Table:
            from pima_core.ese.engine import Engine  # numba

            engine, results = Engine(markets[days[day][0]]), []
            for hour in (markets[interval] for interval in days[day]):
                engine.move_to(hour)
                results.append(engine.clear(hour.within_farm_limits(hour.expected[None])))
            return day_table(days[day], results)

        return DayAhead(name, markets, OnDemand(days, cleared, len(days)))

    def result(self, interval: Interval) -> Result:
        """Of the hour that an interval of real time lies in."""
        return self._results[interval.day][interval.whole_hour]

    @property
    def name(self) -> str:
        return self._name

    @property
    def markets(self) -> Mapping[Interval, Hour]:
        return self._markets

    @property
    def about(self) -> About:
        return About(self._name, dict.fromkeys(self._markets, 1), PeakSection(), (), None, SCENARIO)

    @cached_property
    def parts(self) -> list[DayInMemory]:
        return [DayInMemory(own, self.tables) for own in by_day(self._markets).values()]

    @property
    def has_statistics(self) -> bool:
        return False

    @property
    def day_ahead(self) -> "DayAhead":
        return self

    def coordinates(self) -> None:
        return None


def day_table(hours: Sequence[Interval], results: Sequence[Result]) -> pa.Table:
    ids = pa.array([SCENARIO])
    return cleared_to_table([Cleared(hour, ids, result) for hour, result in zip(hours, results, strict=True)])
