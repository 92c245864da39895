"""Cleared scenarios as tables, whether they are stored as a run or held in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.study.schema import PeakSection
from pima_core.grid.fleet import Startable
from pima_core.intervals import (
    Days,
    Hours,
    Interval,
    by_day,
    chosen_intervals,
    days_in_words,
    go_by_time,
    parse_days,
    parse_hours,
)
from pima_core.market.hour import Hour
from pima_core.market.labels import Labels
from pima_core.market.result import Result
from pima_core.remembered import Remembered
from pima_core.results import exports, period_tables, statistics
from pima_core.results.codec import LABELS, Cleared, in_intervals, results_in
from pima_core.results.days import days_of
from pima_core.results.elements import ROWS_BY, Elements, chosen_rows, chosen_statistics, labels_of
from pima_core.risk import Statistics
from pima_core.risk.tables import table_names

if TYPE_CHECKING:
    import pandas

    from pima_core.results.day_ahead import DayAhead

Ids = Iterable[str | int]
DAY_AHEAD = "day_ahead_"  # before the name of a table, for that of the day-ahead market


class Part(Protocol):
    """Stored rows of consecutive scenarios."""

    def read(self, columns: list[str] | None = None) -> pa.Table:
        """All columns, or these. Those of `codec.LABELS` come in any case."""

    @property
    def times(self) -> frozenset[int]:
        """The `Interval.begins` of its rows."""


@dataclass(frozen=True, eq=False)
class DayInMemory:
    """A Part: the rows of one day's intervals, among `tables`."""

    intervals: Sequence[Interval]
    tables: Mapping[date | None, pa.Table]

    def read(self, columns: list[str] | None = None) -> pa.Table:
        table = self.tables[self.intervals[0].day]
        return (
            table
            if columns is None
            else table.select([*(name for name in LABELS if name in table.column_names), *columns])
        )

    @cached_property
    def times(self) -> frozenset[int]:
        return frozenset(interval.begins for interval in self.intervals)


class About(NamedTuple):
    """What a reader should know of some answers beside their numbers."""

    title: str  # the study's or the case's name
    counts: Mapping[Interval, int]  # scenarios
    peak: PeakSection
    warnings: tuple[str, ...]
    drawn_with: Mapping[str, object] | None  # the sampling options, if the scenarios were drawn
    digest: str  # changes when the scenarios do

    @property
    def independent_hours(self) -> bool:
        """Whether each hour's errors were drawn apart from the others'."""
        return self.drawn_with is not None and not self.drawn_with.get("hour_correlation")

    @property
    def made_up(self) -> list[str]:
        """The warnings about files that `pima init` made up."""
        return [warning for warning in self.warnings if warning.startswith("made-up ")]


class Answers(ABC):
    """It reads only what it is asked for."""

    @property
    @abstractmethod
    def name(self) -> str:
        """For messages."""

    @property
    @abstractmethod
    def markets(self) -> Mapping[Interval, Hour]:
        """The market that was cleared in each interval, in order."""

    @property
    @abstractmethod
    def about(self) -> About: ...

    @property
    @abstractmethod
    def parts(self) -> Sequence[Part]:
        """In input order."""

    @abstractmethod
    def coordinates(self) -> Coordinates | None:
        """Where the buses are, if the study said."""

    @property
    @abstractmethod
    def day_ahead(self) -> "DayAhead":
        """The day-ahead market of these days."""

    @property
    def units(self) -> Startable | None:
        """What the study said of its units. None for a case, and for a run of format version 1 or 2."""
        return None

    @cached_property
    def by_time(self) -> bool:
        """Whether `hour` cannot tell the intervals apart: they are of several days, or shorter than an hour."""
        return go_by_time(self.intervals)

    @property
    def has_statistics(self) -> bool:
        return True

    def stored_statistics(self, name: str) -> pa.Table | None:
        """A table of statistics, if it is at hand. Any other is worked out from the scenarios."""
        return None

    @cached_property
    def intervals(self) -> list[Interval]:
        return list(self.markets)

    @cached_property
    def hours(self) -> list[int | None]:
        """The hours that its days have, in order; a case has the one hour None."""
        return sorted({interval.hour for interval in self.intervals}, key=lambda hour: hour or 0)

    @cached_property
    def days(self) -> list[date]:
        """In order; a case has none."""
        return [day for day in by_day(self.intervals) if day]

    @property
    def first_hour(self) -> Hour:
        """All intervals have the same buses, generators, branches and inputs."""
        return self.markets[self.intervals[0]]

    @property
    def table_names(self) -> list[str]:
        """What `table` can give."""
        of_statistics = [*table_names(self.first_hour), *period_tables.NAMES * bool(self.days)]
        ahead = [DAY_AHEAD + name for name in (*exports.AHEAD, "days", "binding")]
        return [*exports.TABLES, "days", "binding", *of_statistics * self.has_statistics, *ahead * bool(self.days)]

    def hour(self, key: int | None = None, day: date | str | None = None, minute: int | None = None) -> Hour:
        """The market that was cleared. One hour needs no `key`, one day no `day`, and whole hours no `minute`."""
        return self.markets[self.interval(key, day, minute)]

    def interval(self, hour: int | None = None, day: date | str | None = None, minute: int | None = None) -> Interval:
        found = self.chosen(day, None if hour is None else [hour])
        if found[0].day != found[-1].day:
            raise InputError(self.name, f"choose a day; this run has {days_in_words(self.days)}")
        if found[0].hour != found[-1].hour:
            raise InputError(self.name, f"choose an hour; this run has hours {', '.join(map(str, self.hours))}")
        if len(at_minute := [each for each in found if minute in (None, each.minute)]) != 1:
            raise InputError(
                self.name, f"choose a minute; this hour has {', '.join(str(each.minute) for each in found)}"
            )
        return at_minute[0]

    def chosen(self, days: Days | None = None, hours: Hours | None = None) -> list[Interval]:
        """The intervals in these hours of these days. A day or an hour that is not there is refused."""
        dates = None if days is None else parse_days(days)
        numbers = None if hours is None or (isinstance(hours, list) and None in hours) else parse_hours(hours)
        if not self.days and (dates, numbers) != (None, None):
            raise InputError(self.name, "this is the run of a case, which has no hours or days to choose from")
        for day in sorted(set(dates or ()) - set(self.days)):
            raise InputError(self.name, f"there is no day {day}; this run has {days_in_words(self.days)}")
        found = chosen_intervals(self.intervals, dates, numbers)
        for hour in sorted(set(numbers or ()) - {interval.hour for interval in found}):
            held = sorted({each.hour or 0 for each in chosen_intervals(self.intervals, dates, None)})
            subject = f"on {days_in_words(dates)}, this run" if dates and len(self.days) > 1 else "this run"
            raise InputError(self.name, f"there is no hour {hour}; {subject} has hours {', '.join(map(str, held))}")
        if not found:
            raise InputError(self.name, "there are no cleared scenarios to give")
        return found

    def table(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Ids | None = None,
        hours: Hours | None = None,
        days: Days | None = None,
    ) -> pa.Table:
        """One of `table_names` in memory, for all or some elements (`bus_17`, or a name), scenarios, hours and days."""
        pieces = self.stream(name, elements=elements, scenarios=scenarios, hours=hours, days=days)
        return pa.concat_tables(pieces, promote_options="default")

    def stream(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Ids | None = None,
        hours: Hours | None = None,
        days: Days | None = None,
    ) -> Iterator[pa.Table]:
        """The rows of `table` in pieces of bounded size."""
        if name not in self.table_names:
            raise InputError(self.name, f'no table "{name}": choose from {", ".join(self.table_names)}')
        if name.startswith(DAY_AHEAD):
            if scenarios is not None:
                raise InputError("", f'scenarios cannot be chosen in "{name}": all have the same day-ahead market')
            name = name.removeprefix(DAY_AHEAD)
            elements = None if elements is None else self._labelled(name, elements)
            pieces = self.day_ahead.stream(name, elements=elements, hours=hours, days=days)
            return (piece.drop_columns("scenario") for piece in pieces)
        elements, intervals = None if elements is None else self._labelled(name, elements), self.chosen(days, hours)
        if name in exports.EXPANSIONS:
            return exports.expand(name, self._rows(scenarios, intervals), self.markets, elements)
        if name == "binding":
            return exports.binding(self._rows(scenarios, intervals), self.markets)
        if name in ("scenarios", "days"):
            stored = self._rows(scenarios, intervals, exports.stored_columns(name, self.first_hour))
            rows = map(exports.with_market_totals, stored)
            return rows if name == "scenarios" else days_of(self, rows, intervals)
        if name == "inputs":
            labels = labels_of("input", self.first_hour)
            columns = labels.labels if elements is None else [labels.labels[i] for i in chosen_rows(labels, elements)]
            return self._rows(scenarios, intervals, columns)
        if scenarios is not None:
            raise InputError("", f'scenarios cannot be chosen in "{name}", which sums up all of them')
        pieces = statistics.table_of(self, name, intervals)
        return (
            pieces
            if elements is None
            else (chosen_statistics(each, _kind(name), self.first_hour, elements) for each in pieces)
        )

    def frame(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Ids | None = None,
        hours: Hours | None = None,
        days: Days | None = None,
    ) -> "pandas.DataFrame":
        """`table` as a pandas data frame, indexed by what tells its rows apart.

        That is the scenario and the hour for one day of hours, and else the scenario and the time.
        """
        table = self.table(name, elements=elements, scenarios=scenarios, hours=hours, days=days)
        redundant = ["hour"] if self.by_time else ["time", "day"] if name not in period_tables.NAMES else ["time"]
        table = table.drop_columns([column for column in redundant if column in table.column_names])
        own = (
            ["label"]
            if _kind(name) in ("binding", "limits", "day_ahead_binding")
            else ROWS_BY[_kind(name)][1:]
            if _kind(name) in ROWS_BY
            else []
        )
        index = [column for column in (*LABELS, "day", "month", "peak", *own) if column in table.column_names]
        frame: pandas.DataFrame = table.to_pandas(date_as_object=False)
        return frame.set_index(index) if index else frame

    def results(
        self, *, scenarios: Ids | None = None, hours: Hours | None = None, days: Days | None = None
    ) -> Iterator[tuple[int | None, pa.Array, Result]]:
        """(hour, scenario ids, Result), a part at a time and within a part an interval at a time."""
        return (
            (each.interval.hour, each.ids, each.result) for each in self.cleared(self.chosen(days, hours), scenarios)
        )

    def cleared(self, intervals: Sequence[Interval], scenarios: Ids | None = None) -> Iterator[Cleared]:
        """As `results`, with each one's interval."""
        for part in self._rows(scenarios, intervals):
            ids = part["scenario"].combine_chunks()
            for interval, places, result in results_in(part, self.markets):
                yield Cleared(interval, ids if len(places) == len(ids) else ids.take(places), result)

    def parts_with(self, interval: Interval) -> list[Part]:
        """Those that hold scenarios of this interval, in input order."""
        return list(self.parts) if len(self.intervals) == 1 else self._parts_by_time.get(interval.begins, [])

    def rows_of(self, part: Part, interval: Interval) -> pa.Table:
        """One interval's stored rows in a part."""
        return part.read() if len(self.intervals) == 1 else in_intervals(part.read(), [interval])

    def bus_labels(self) -> Labels:
        """With the names that the report shows: the case's, or else those of the coordinates."""
        labels, places = labels_of("bus", self.first_hour), self.coordinates()
        listed = dict(zip(places.bus.tolist(), places.name, strict=True)) if places else {}
        numbers = self.first_hour.case.buses.number.tolist()
        return labels._replace(
            names=[name or listed.get(bus, "") for bus, name in zip(numbers, labels.names, strict=True)]
        )

    def _labelled(self, table: str, elements: Elements) -> Elements:
        kinds = {name: each.kind for name, each in exports.EXPANSIONS.items()} | {"inputs": "input"}
        kinds |= {name: kind for name, (kind, _) in ROWS_BY.items()}
        if _kind(table) not in kinds or table.startswith("limits_by_"):
            raise InputError("", f'"{table}" has no elements to choose from: it is of the whole market')
        if kinds[_kind(table)] != "bus":
            return elements
        labels = self.bus_labels()
        return [labels.labels[row] for row in chosen_rows(labels, elements)]

    @cached_property
    def last_day_summed(self) -> Remembered[tuple[Interval, ...], dict[Interval, Statistics]]:
        """A day's report asks for one table of its statistics after another."""
        return Remembered(1)

    @cached_property
    def _parts_by_time(self) -> dict[int, list[Part]]:
        parts: dict[int, list[Part]] = {}
        for part in self.parts:
            for begins in part.times:
                parts.setdefault(begins, []).append(part)
        return parts

    def _rows(
        self, scenarios: Ids | None, intervals: Sequence[Interval], columns: list[str] | None = None
    ) -> Iterator[pa.Table]:
        """The stored rows that were asked for, in input order."""
        times = None if len(intervals) == len(self.intervals) else {interval.begins for interval in intervals}
        scenarios = [scenarios] if isinstance(scenarios, str) else scenarios
        ids = None if scenarios is None else pa.array(list(map(str, scenarios)), pa.string())
        unseen, found = set() if ids is None else set(ids.to_pylist()), False

        def chosen(table: pa.Table) -> pa.Table:
            table = table if times is None else in_intervals(table, intervals)
            return table if ids is None else table.filter(pc.is_in(table["scenario"], ids))

        for part in self.parts:
            if (times is not None and times.isdisjoint(part.times)) or (
                ids is not None and not len(chosen(part.read([])))
            ):
                continue
            rows, found = chosen(part.read(columns)), True
            if unseen:
                unseen -= set(rows["scenario"].to_pylist())
            yield rows
        if unseen or not found:
            cause = f'there is no scenario "{min(unseen)}"' if unseen else "there are no cleared scenarios to give"
            raise InputError(self.name, cause)


def _kind(table: str) -> str:
    """`zones` for `zones_by_month`."""
    return table.partition("_by_")[0]
