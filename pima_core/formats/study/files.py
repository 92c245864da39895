"""The files that a study names, wherever they are kept."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from io import BytesIO

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.study.schema import StudyFile
from pima_core.formats.study.series_keys import SeriesSection
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import Series
from pima_core.formats.timeseries.labels.header import SERIES_TABLE
from pima_core.formats.timeseries.labels.units import MW
from pima_core.formats.timeseries.reader import series_of
from pima_core.formats.timeseries.tidying import with_dates_for_months, with_numbers_for_states, without_price_units
from pima_core.intervals import Interval, by_day, intervals_of, place_in
from pima_core.market.varying import Quantity

_DAY_IN_NAME = re.compile(r"\{day(?::([^{}]{1,40}))?\}")


def named_for(name: str, day: date) -> str:
    """A file's name, with `{day}` or `{day:%Y%m%d}` filled in."""
    return _DAY_IN_NAME.sub(lambda field: format(day, field[1] or ""), name)


@dataclass(frozen=True, eq=False)
class StudySeries:
    """A series over a study's intervals, from one file or from one for each day."""

    key: str  # of its section
    pieces: tuple[tuple[Series, Sequence[Interval]], ...]  # each file, with the intervals at which it is read
    intervals: Sequence[Interval]

    @property
    def first(self) -> Series:
        return self.pieces[0][0]

    def values(self, names: Sequence[str], quantity: Quantity | None = None) -> Floats:
        """(intervals, names), each within the range of `quantity`."""
        values = np.concatenate([series.over(intervals, names) for series, intervals in self.pieces])
        if quantity is None:
            return values
        for number, column in np.argwhere((values < quantity.least) | (values >= quantity.most))[:1]:
            value = values[number, column]
            cause = "is negative" if quantity.least == 0 > value else f"is not within ±{quantity.most:,.0f}"
            raise self.error(number, names[column], f"{value:g} {quantity.unit} {cause}")
        return values

    def error(self, number: int, name: str, cause: str) -> InputError:
        """About one value."""
        ends = np.cumsum([len(intervals) for _, intervals in self.pieces])
        series, interval = self.pieces[int(ends.searchsorted(number, "right"))][0], self.intervals[number]
        return InputError(series.source, cause, f"{place_in(self.intervals, interval)}, {name}")


@dataclass(frozen=True, eq=False)
class StudyFiles:
    """Reads on behalf of one study, and gathers the notices."""

    study: StudyFile
    source: str
    fetch: Callable[[str], tuple[bytes, str]]  # from a name in the study to the file's bytes and location
    chosen_days: Sequence[date] | None = None  # to read, in order; None for all of the study's
    actuals: bool = False  # read a section's `actual` in place of its `file`, where it has one
    minutes: int = 60  # of an interval
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    parsed: dict[Hashable, Series] = field(default_factory=dict)  # dated series, for real time to read again

    @cached_property
    def intervals(self) -> list[Interval]:
        days, zone = self.chosen_days or self.study.days, self.study.timezone
        return [each for day in days for each in intervals_of(day, zone, self.minutes)]

    def read(self, key: str, name: str, day: date | None = None) -> tuple[bytes, str]:
        try:
            return self.fetch(named_for(name, day or self.study.day))
        except InputError as error:
            raise type(error)(self.source, str(error), key) from None

    def table(self, key: str, name: str, expected: Iterable[str], day: date | None = None) -> Table:
        data, source = self.read(key, name, day)
        table = read_table(BytesIO(data), source, expected)
        self.note(source, *table.notices)
        return table

    def chosen(self, section: str, file: str, actual: str | None) -> tuple[str, str]:
        """The key and the name of the file to read."""
        return (f"{section}.actual", actual) if self.actuals and actual else (f"{section}.file", file)

    def days_by_file(self, name: str) -> dict[date, list[Interval]]:
        """The intervals that each file of this name serves, under the first of their days."""
        files: list[tuple[date, list[Interval]]] = []
        for day, intervals in by_day(self.intervals).items():
            assert day is not None
            if not files or named_for(name, day) != named_for(name, files[-1][0]):
                files.append((day, []))
            files[-1][1].extend(intervals)
        return dict(files)

    def series(
        self,
        key: str,
        file: str | SeriesSection,
        *,
        through_gaps: bool = False,
        prices: bool = False,
        states: bool = False,
    ) -> StudySeries:
        """The series of a section such as `load`, or of a key that names a file.

        Says how it was read, unless nothing was open to doubt. See `Series.held` for `through_gaps`.
        """
        section = file if isinstance(file, SeriesSection) else SeriesSection(file=file)
        place, name = self.chosen(key, section.file, section.actual) if section is file else (key, section.file)
        if section.made_up:
            advice = f"replace it, and delete {key}.made_up"
            self.warnings.append(f"made-up {key}: pima init wrote {section.file} as a placeholder; {advice}")
        pieces: list[tuple[Series, Sequence[Interval]]] = []
        for day, intervals in self.days_by_file(name).items():
            reading = place, named_for(name, day), repr(section)
            found: Iterable[tuple[Series, Sequence[Interval]]]
            if reading in self.parsed:
                found = [(self.parsed.pop(reading), intervals)]
            else:
                data, source = self.read(place, name, day)
                table = with_dates_for_months(read_table(BytesIO(data), source, SERIES_TABLE))
                table = without_price_units(table) if prices else with_numbers_for_states(table) if states else table
                found = self._over(table, section, key if section is file else "", intervals)
            for series, own in found:
                if series.reading.dated and self.minutes > self.study.real_time.step:
                    self.parsed[reading] = series
                keeps_lengths = section.step or series.reading.ending or not series.reading.dated
                held = series if keeps_lengths else series.held(through_gaps)
                pieces.append((replace(held, unit="") if prices or states else held, own))
        self._note_how_read(pieces, prices)
        return StudySeries(key, tuple(pieces), self.intervals)

    def column(self, key: str, series: Series, name: str) -> str:
        """The file's spelling of a name that `key` gives."""
        found = series.find(name)
        if found is None:
            advice = suggestion(name, series.names) or f"; it has {listed(series.names)}"
            raise self.error(key, f'{series.source} has no "{name}"{advice}')
        return found

    def note(self, source: str, *notices: str) -> None:
        self.notices.extend(f"{source}: {notice.removeprefix(source + ': ')}" for notice in notices)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(self.source, cause, key)

    def _over(
        self, table: Table, section: SeriesSection, key: str, intervals: list[Interval]
    ) -> Iterator[tuple[Series, Sequence[Interval]]]:
        """A table of hours without dates serves for each day. It is read once for each length of day."""

        def read(day: date | None) -> Series:
            return series_of(
                table, self.study.timezone, section.date_order or self.study.date_order, day, section.layout(key)
            )

        days, series = by_day(intervals), read(intervals[0].day)
        if series.reading.dated or len(days) == 1:
            yield series, intervals
            return
        self.note(table.source, "it has no dates, so it serves for every day")
        by_length = {len(own): own for own in reversed(days.values())}
        read_by_length = {length: (read(own[0].day), own) for length, own in by_length.items()}
        yield from (read_by_length[len(own)] for own in days.values())

    def _note_how_read(self, pieces: Sequence[tuple[Series, Sequence[Interval]]], prices: bool) -> None:
        """What holds for the file of every day is said of the first alone."""
        said: set[str] = set()
        for series, intervals in {id(each[0]): each for each in pieces}.values():
            reading = series.reading
            plain = name_key(reading.time) == "hour" and not reading.ending and set(reading.units.values()) == {MW}
            how = series.how_read().rpartition(";")[0] if prices else series.how_read()
            new = [
                each
                for each in (*[how] * (not plain), *series.notices, *series.notices_over(intervals))
                if each not in said
            ]
            if later := [name for name in series.names if pieces[0][0].find(name) is None]:
                cause = f"these columns are not used, since the first day's file lacks them: {listed(later)}"
                new += [cause] * (cause not in said)
            self.note(series.source, *new)
            said.update(new)
