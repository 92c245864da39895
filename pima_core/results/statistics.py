"""The tables of statistics. One that is not stored is worked out from the scenarios, by the code that stores others."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.intervals import Interval, by_day, chosen_intervals
from pima_core.market.hour import Hour
from pima_core.results import period_tables
from pima_core.results.by_day import read_days
from pima_core.results.codec import in_intervals, interval_columns
from pima_core.results.period_sums import DaySums, DayTally
from pima_core.risk import Statistics
from pima_core.risk.tables import tabulate

if TYPE_CHECKING:
    from pima_core.results.answers import Answers


def table_of(answers: "Answers", name: str, intervals: Sequence[Interval]) -> Iterator[pa.Table]:
    """Over these intervals, in pieces."""
    stored, days = answers.stored_statistics(name), by_day(intervals)
    if stored is not None and len(intervals) == len(answers.intervals):
        return iter([stored])
    if stored is not None and "time" in stored.column_names:
        return iter([in_intervals(stored, intervals)])
    if (
        stored is not None
        and "day" in stored.column_names
        and len(intervals) == len(chosen_intervals(answers.intervals, days, None))
    ):
        return iter([stored.filter(pc.is_in(stored["day"], pa.array(list(days))))])
    if name in period_tables.NAMES:
        pieces = period_tables.period_tables(_day_sums(answers, intervals), intervals[0], answers.first_hour)
        return (table for each, table in pieces if each == name)
    return (_by_interval(answers, name, own) for own in days.values())


def interval_tables(
    statistics: Statistics, interval: Interval, hour: Hour, names: Iterable[str] | None = None
) -> dict[str, pa.Table]:
    """`tabulate`, with the interval's hour and time in each row."""
    tables = tabulate(statistics, hour, names)
    for name, table in tables.items():
        for position, (label, column) in enumerate(interval_columns([interval], len(table)).items()):
            tables[name] = tables[name].add_column(position, label, column)
    return tables


def tables_in(
    answers: "Answers", interval: Interval, day: Sequence[Interval], names: Iterable[str]
) -> dict[str, pa.Table]:
    """Of one of the intervals of a `day`, whose scenarios are read once for them all."""
    sums = answers.last_day_summed.get(tuple(day), lambda: _summed(answers, day))
    return interval_tables(sums[interval], interval, answers.markets[interval], names)


def _by_interval(answers: "Answers", name: str, intervals: Sequence[Interval]) -> pa.Table:
    tables = (tables_in(answers, each, intervals, [name])[name] for each in intervals)
    return pa.concat_tables(tables, promote_options="default")


def _summed(answers: "Answers", intervals: Sequence[Interval]) -> dict[Interval, Statistics]:
    sums: dict[Interval, Statistics] = {}
    for interval, _, result in answers.cleared(intervals):
        earlier = sums.get(interval)
        more = Statistics.of(result, int(np.sum(earlier.methods)) if earlier else 0)
        sums[interval] = earlier.merge(more) if earlier else more
    return sums


def _day_sums(answers: "Answers", intervals: Sequence[Interval]) -> Iterator[DaySums]:
    for (days,) in read_days([answers], [intervals]):
        tally = DayTally(next(iter(days.results.values())), answers.about.peak)
        for interval, result in days.results.items():
            tally.add(interval, result)
        yield tally.sums()
