"""What each column of a scenario file means for an hour."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.instants import read_instants
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.stamps import DateOrder, parse_stamp
from pima_core.intervals import HOUR, Interval, intervals_of
from pima_core.market.hour import MOST_MW, Hour
from pima_core.market.varying import CARRIED

_ID_KEYS = ("scenario", "scenarioid")
_IGNORED_KEYS = ("index", "year", "month", "day", "date", "period")  # from pandas' reset_index(), and RTS-GMLC's layout
_LABEL_KEYS = (*_ID_KEYS, "hour", "time", *_IGNORED_KEYS)
_FEWEST_HOURS = 23
_LOAD = re.compile(r"load(\d{1,18})")


class Clock(NamedTuple):
    """What a file's rows need in order to find their intervals in a study."""

    zone: str
    several_days: bool  # are chosen
    day: date | None = None  # where it alone is chosen among several, which a file may have too
    date_order: DateOrder | None = None
    minutes: int = 60  # of the study's intervals


_NO_CLOCK = Clock("", False)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Consecutive scenarios of a file."""

    first: int  # position in the file, from 0
    ids: pa.Array  # text; the positions, where the file has no ids
    hours: Ints | None
    inputs: Floats  # (scenarios, inputs) MW, ordered as by the hour with these load areas and units
    load_areas: tuple[int, ...]
    units: tuple[str, ...] = ()  # uncertain ones, as gen_<row>
    times: Ints | None = None  # each one's `Interval.begins`, in place of `hours`

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, rows: slice) -> "Scenarios":
        hours, times = (None if each is None else each[rows] for each in (self.hours, self.times))
        first = self.first + (rows.start or 0)
        return replace(self, first=first, ids=self.ids[rows], hours=hours, inputs=self.inputs[rows], times=times)

    @staticmethod
    def joined(batches: Sequence["Scenarios"]) -> "Scenarios":
        """Consecutive batches as one."""
        if len(batches) == 1:
            return batches[0]
        hours, times = (
            None if getattr(batches[0], name) is None else np.concatenate([getattr(each, name) for each in batches])
            for name in ("hours", "times")
        )
        ids, inputs = (
            pa.concat_arrays([each.ids for each in batches]),
            np.concatenate([each.inputs for each in batches]),
        )
        return replace(batches[0], ids=ids, hours=hours, inputs=inputs, times=times)

    @staticmethod
    def at(interval: Interval, first: int, ids: pa.Array, inputs: Floats) -> "Scenarios":
        """All of one interval."""
        return Scenarios(first, ids, None, inputs, (), times=np.full(len(ids), interval.begins))

    def rows_by_interval(self, intervals: Mapping[Interval, object], held: bool = False) -> list[tuple[Interval, Ints]]:
        """Those of `intervals` that have rows here. A case takes all rows, as does one interval if they name none.

        Rows that are `held` serve every interval of their hour.
        """
        first, keys = next(iter(intervals)), self.hours if self.times is None else self.times
        if keys is None or first.start is None:
            return [(each, np.arange(len(self))) for each in (intervals if held else [first])]
        if len(keys) and (keys == keys[0]).all():
            groups = [np.arange(len(self))]
        else:
            order = np.argsort(keys, kind="stable")
            groups = np.split(order, 1 + np.flatnonzero(np.diff(keys[order]))) if len(keys) else []
        by_key = {int(keys[rows[0]]): rows for rows in groups}
        if self.times is None:
            return [(each, by_key[each.hour]) for each in intervals if each.hour in by_key]
        found = (
            (Interval(key + seconds, first.minutes, first.zone), rows)
            for key, rows in by_key.items()
            for seconds in (range(0, HOUR, 60 * first.minutes) if held else [0])
        )
        return [(interval, rows) for interval, rows in found if interval in intervals]


def empty_columns(rows: int, columns: int) -> Floats:
    """(rows, columns) with each column contiguous, as Parquet has it. Arrow reuses its pages; NumPy gets new ones."""
    length = rows + 8  # columns a power of two apart would evict each other from the cache
    return np.ndarray((columns, length), buffer=pa.allocate_buffer(8 * columns * length))[:, :rows].T


def expected_headings(hour: Hour) -> list[str]:
    return [*_ID_KEYS, "hour", "time", *generator_rows(hour.case, hour.farm_rows)]


def holds_megawatts(heading: str) -> bool:
    return name_key(heading) not in _LABEL_KEYS


@dataclass(frozen=True)
class Columns:
    """A file's headings, by meaning."""

    id: str | None
    hour: str | None
    inputs: tuple[str, ...]
    load_areas: tuple[int, ...]
    units: tuple[str, ...]
    time: str | None = None  # of times, or of dates beside `hour`; only where the rows are placed by it
    clock: Clock = _NO_CLOCK
    spare_hour: str | None = None  # a column of hours that `time` makes needless

    @classmethod
    def of(cls, table: Table, hour: Hour, clock: Clock | None = None, *, refuse_carried: bool = False) -> Self:
        """Match the headings. If `hour` has no load areas, or no uncertain units, the file says which there are.

        Columns of the state that the interval before left are passed over, unless the caller cannot say so in a notice.
        """
        id_column, hour_column = table.find(*_ID_KEYS), table.find("hour")
        labels = (id_column, hour_column, table.find("time"), *map(table.find, _IGNORED_KEYS))
        given = [
            each for each in table.columns if each not in labels and (refuse_carried or not is_carried(each, hour))
        ]
        headings = _headings_by_input(table, hour, given)
        areas = sorted(int(name.removeprefix("load_")) for name in headings if name.startswith("load_"))
        rows = sorted(int(name.removeprefix("gen_")) - 1 for name in headings if name.startswith("gen_"))
        units = tuple(f"gen_{row + 1}" for row in hour.uncertain_rows or rows if row not in hour.farm_rows)
        try:
            hour = hour.with_load_areas(hour.load_areas or areas).with_units(units)
        except InputError as error:
            name = error.place.removeprefix("unit ").strip('"')
            raise InputError(table.source, error.cause, f"column {headings[name]}") from None
        inputs = hour.inputs[hour.input_columns.drawn]
        if missing := [name for name in inputs if name not in headings]:
            raise InputError(table.source, f"there is no column for {listed(missing)}")
        for name in headings.keys() - set(inputs):
            raise InputError(table.source, f"{name} is not an input of the hour", f"column {headings[name]}")
        columns = cls(id_column, hour_column, tuple(headings[name] for name in inputs), hour.load_areas, units)
        time_column, day_column = table.find("time"), table.find("date") or table.find("day")
        is_dated = time_column or (hour_column and day_column and not table.find("month"))
        if clock is None:
            return columns
        if not (clock.several_days or (is_dated and (clock.day or not hour_column or clock.minutes < 60))):
            return columns
        if time_column:
            return replace(columns, hour=None, time=time_column, clock=clock, spare_hour=hour_column)
        if not (hour_column and day_column):
            advice = "add a column time, or the columns day and hour, or choose one day of the study with --days"
            raise InputError(table.source, f"its rows do not say which day they are for: {advice}")
        return replace(columns, time=day_column, clock=clock)

    @property
    def labels(self) -> list[str]:
        return [heading for heading in (self.id, self.hour, self.time, self.spare_hour) if heading]

    def megawatts(self, table: Table) -> Iterator[Floats]:
        for heading in self.inputs:
            values = table.numbers(heading, minimum=0)
            if values.max(initial=0) >= MOST_MW:
                row = np.argmax(values >= MOST_MW)
                raise table.error(row, heading, f"{values[row]:g} MW is not below the limit of {MOST_MW:,.0f} MW")
            yield values

    def keys(self, table: Table) -> Ints | None:
        """Each row's time in seconds if the rows are placed by time, and else its hour if it has one."""
        hours = table.integers(self.hour, minimum=0) if self.hour else None
        if self.time is None:
            return hours
        times = read_instants(table, self.time, self.clock.zone, self.clock.date_order)
        if self.spare_hour:
            _refuse_dates_alone(table, self.time, self.spare_hour)
        if hours is None:
            return times
        for row in np.flatnonzero(hours >= _FEWEST_HOURS).tolist():
            count = _hours_in_day(int(times[row]), self.clock.zone)
            if hours[row] >= count:
                raise table.error(row, self.hour or "", f"there is no hour {hours[row]}: its day has 0 to {count - 1}")
        return times + HOUR * hours

    def named(self, key: int) -> str:
        """One of `keys`, for messages."""
        return str(Interval(key, zone=self.clock.zone)) if self.time else f"hour {key}"

    def scenarios(self, table: Table, first: int) -> Scenarios:
        inputs = empty_columns(len(table), len(self.inputs))
        for place, values in enumerate(self.megawatts(table)):
            inputs[:, place] = values
        ids = table.strings(self.id) if self.id else pa.array(np.arange(first, first + len(table))).cast(pa.string())
        hours, times = (None, self.keys(table)) if self.time else (self.keys(table), None)
        return Scenarios(first, ids, hours, inputs, self.load_areas, self.units, times)


def _refuse_dates_alone(table: Table, time: str, hour: str) -> None:
    """A date alone is midnight, which a later hour beside it contradicts."""
    cells, cell_of = table.distinct(time)
    stamps = [parse_stamp(cell, UTC) for cell in cells]
    is_date = np.array([stamp is not None and stamp.seconds is None for stamp in stamps], bool)
    for row in np.flatnonzero(is_date[cell_of] & (table.numbers_or_nan(hour) > 1)) if is_date.any() else ():
        raise table.error(row, time, f"it has no time of day: add it, or head this column day to go by {hour}")


@lru_cache(maxsize=4096)
def _hours_in_day(time: int, zone: str) -> int:
    return len(intervals_of(datetime.fromtimestamp(time, ZoneInfo(zone)).date(), zone))


def is_carried(heading: str, hour: Hour) -> bool:
    """An exported column of the state that the interval before left, which a run works out again."""
    return (
        heading.startswith(tuple(each.column.format("") for each in CARRIED))
        and heading not in hour.case.generators.name
    )


def _headings_by_input(table: Table, hour: Hour, headings: list[str]) -> dict[str, str]:
    generators = generator_rows(hour.case, hour.farm_rows)
    if any(name_key(heading) not in generators for heading in headings):
        generators = generator_rows(hour.case) | generators
    found: dict[str, str] = {}
    for heading in headings:
        key = name_key(heading)
        load, row = _LOAD.fullmatch(key), generators.get(key)
        if load and (row is None or row not in hour.farm_rows):
            name = f"load_{int(load[1])}"
        elif row is not None:
            name = f"gen_{row + 1}"
        else:
            raise InputError(table.source, _why_unknown(key, hour), f"column {listed([heading])}")
        if found.setdefault(name, heading) != heading:
            raise InputError(table.source, f"{name} already has the column {found[name]}", f"column {heading}")
    return found


def _why_unknown(key: str, hour: Hour) -> str:
    namesakes = [f"gen_{row + 1}" for row in hour.farm_rows if name_key(hour.case.generators.name[row]) == key]
    if namesakes:
        return f"several farms have this name: head their columns {listed(namesakes)}"
    farms = f"the farms are {listed(hour.farms)}" if hour.farms else "the case has no farms"
    return f"unknown column: it is not a generator, scenario, hour, time or load_<area>; {farms}"
