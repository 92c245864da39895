"""Named quantities over time, and their time-weighted hourly means."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.clock import DAY, HOUR
from pima_core.formats.timeseries.holding import FOREVER, are_month_ends, held_until, usual_gap
from pima_core.formats.timeseries.labels.units import Unit
from pima_core.intervals import Interval, intervals_of

LEAST_COVER = 0.75  # the share of an hour that needs data


MOST_NOTICES = 5


class Defect(NamedTuple):
    """A faulty row, which is an error for whoever needs the time from `start` to `stop`, in UTC seconds."""

    start: int
    stop: int
    error: InputError


@dataclass(frozen=True)
class Reading:
    """How a file was understood."""

    time: str  # its time columns
    zone: str
    ending: bool  # whether stamps end their intervals
    dated: bool  # False for hours alone
    units: Mapping[str, Unit]  # by name


@dataclass(frozen=True, eq=False)
class Signal:
    """One quantity: each value holds from its start to its stop. Intervals are in order and do not overlap."""

    start: Ints  # UTC seconds
    stop: Ints
    value: Floats  # MW; NaN where the cell holds no number
    row: Ints  # of the table
    column: str
    filled: Ints  # times in a repeated hour that the file gives only once
    defects: tuple[Defect, ...] = ()
    step: int = 0  # the `usual_gap`, once the values are held

    def held(self, zone: ZoneInfo, through_gaps: bool) -> "Signal":
        """Each value holds until the next: see `holding`."""
        stop = held_until(self.start, self.stop, zone, through_gaps)
        stops = dict(zip(self.start.tolist(), stop.tolist(), strict=True)) if self.defects else {}
        defects = tuple(each._replace(stop=max(each.stop, stops.get(each.start, 0))) for each in self.defects)
        return replace(self, stop=stop, defects=defects, step=usual_gap(self.start))

    def take(self, kept: Ints) -> "Signal":
        return replace(self, start=self.start[kept], stop=self.stop[kept], value=self.value[kept], row=self.row[kept])

    def overlaps(self, hours: Ints, length: int = HOUR) -> tuple[Ints, Ints, Floats]:
        """Each pair of an hour and an interval that meet, and the share of the hour that they have in common.

        Here and below, an "hour" may have a shorter `length` in seconds.
        """
        first = self.stop.searchsorted(hours, "right")
        counts = self.start.searchsorted(hours + length) - first
        hour = np.repeat(np.arange(len(hours)), counts)
        interval = np.arange(len(hour)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        seconds = np.minimum(self.stop[interval], hours[hour] + length) - np.maximum(self.start[interval], hours[hour])
        return hour, interval, seconds / length

    def refuse_defects(self, hours: Ints, length: int = HOUR) -> None:
        ordered = np.sort(hours)
        for start, stop, error in self.defects:
            if ordered.searchsorted(start - length, "right") < ordered.searchsorted(stop):
                raise error

    def cover(self, hours: Ints, length: int = HOUR) -> Floats:
        """The share of each hour that has data."""
        hour, _, share = self.overlaps(hours, length)
        return np.round(np.bincount(hour, share, len(hours)), 9).astype(np.float64)

    def means(self, hours: Ints, length: int = HOUR) -> Floats:
        """The time-weighted mean of each hour, or NaN where too little of it has data."""
        hour, interval, share = self.overlaps(hours, length)
        cover = self.cover(hours, length)
        return np.bincount(hour, share * self.value[interval], len(hours)) / np.where(
            cover < LEAST_COVER, np.nan, cover
        )


@dataclass(frozen=True, eq=False)
class Series:
    """A file's zones, fuels or farms over time. A fault in a row is an error only for the day that has it."""

    table: Table
    zone: ZoneInfo
    names: tuple[str, ...]  # without a total of the others, which can still be asked for
    signals: Mapping[str, Signal]
    aliases: Mapping[str, str]  # name_key -> name
    notices: tuple[str, ...]
    reading: Reading
    unit: str = "MW"  # of the values, for messages

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def span(self) -> tuple[dt.datetime, dt.datetime]:
        """When the data starts and ends."""
        first = min(int(signal.start[0]) for signal in self.signals.values())
        last = max(int(each.stop[-1] if each.stop[-1] < FOREVER else each.start[-1]) for each in self.signals.values())
        return dt.datetime.fromtimestamp(first, self.zone), dt.datetime.fromtimestamp(last, self.zone)

    def how_read(self, names: Sequence[str] | None = None) -> str:
        """One line with the time columns, zone, step, what a stamp marks, and the unit of `names`."""
        reading, names = self.reading, names or self.names
        lengths = np.concatenate([self.signals[name].stop - self.signals[name].start for name in names])
        seconds, counts = np.unique(lengths, return_counts=True)
        usual = seconds[(counts >= 0.02 * len(lengths)) & (seconds % 60 == 0) & (counts > 2)][:3]
        steps = " and ".join(f"{step / 60:g}" for step in (usual if len(usual) else [np.median(lengths)]))
        is_held = any(each.step or each.stop[-1] == FOREVER for each in self.signals.values())
        is_long = is_held and np.median(lengths) >= 23 * HOUR
        steps = "each value holds until the next" if is_long else f"steps of {steps} minutes"
        units = dict.fromkeys(reading.units[name] for name in names)
        converted = ", converted to MW" if any(unit.factor != 1 or unit.energy for unit in units) else ""
        return (
            f"time from {reading.time}{'' if reading.dated else ' (no dates)'}, in {reading.zone}; "
            f"{steps}; stamps {'end' if reading.ending else 'begin'} their intervals; "
            f"values in {' and '.join(unit.name for unit in units)}{converted}"
        )

    def find(self, name: str) -> str | None:
        """The file's spelling of a name."""
        return self.aliases.get(name_key(name))

    def hours(self) -> Ints:
        """The start, in UTC seconds, of every local hour in which some value starts."""
        origin = int(self.span[0].replace(minute=0, second=0).timestamp())
        starts = np.concatenate([signal.start for signal in self.signals.values()])
        return np.unique(starts - (starts - origin) % HOUR)

    def means(self, hours: Ints, names: Sequence[str], length: int = HOUR) -> Floats:
        """(hours, names) mean MW of the hours that start at these UTC seconds; NaN where the file has too little."""
        means = np.empty((len(hours), len(names)))
        for position, name in enumerate(names):
            signal = self.signals[self._require(name)]
            signal.refuse_defects(hours, length)
            _, intervals, _ = signal.overlaps(hours, length)
            for interval in intervals[~np.isfinite(signal.value[intervals])]:
                raise self.table.not_a_number(signal.row[interval], signal.column, self.unit)
            means[:, position] = signal.means(hours, length)
        return means

    def day(self, day: dt.date, names: Sequence[str] | None = None) -> Floats:
        """(23, 24 or 25 hours, names) mean MW on a local day, of which no hour may be missing."""
        return self.over(intervals_of(day, self.zone.key), names)

    def over(self, intervals: Sequence[Interval], names: Sequence[str] | None = None) -> Floats:
        """(intervals, names) means, of which none may be missing."""
        hours = np.array([interval.begins for interval in intervals], dtype=np.int64)
        names = self.names if names is None else [self._require(name) for name in names]
        means, step = self.means(hours, names, 60 * intervals[0].minutes), intervals[0].minutes
        if step < 60 and np.isnan(means).any():  # an hour with few minutes missing has a mean, which serves for them
            whole = np.array([interval.whole_hour.begins for interval in intervals], dtype=np.int64)
            means, hours = np.where(np.isnan(means), self.means(whole, names), means), whole
        for hour, position in np.argwhere(np.isnan(means))[:1]:
            signal = self.signals[names[position]]
            minutes = 60 * signal.cover(hours)[hour]
            amount = f"only {minutes:.0f} minutes of data" if minutes else "no data"
            first, last = map(_shown, self.span)
            cause = f"{listed([names[position]])} has {amount} for the hour from {intervals[hour].whole_hour}"
            place = self.table.place(signal.row[-1]) if hours[hour] >= signal.stop[-1] else ""
            raise InputError(self.source, f"{cause}; the file runs from {first} to {last}{self._as_read()}", place)
        return means

    def held(self, through_gaps: bool = False) -> "Series":
        """Each value holds until the next. With `through_gaps` it does so also past missing rows and empty cells."""

        def filled(signal: Signal) -> Signal:
            if not (through_gaps and np.isnan(signal.value).any()):
                return signal
            written = np.array(self.table.text(signal.column, allow_empty=True))[signal.row] != ""
            kept, last = np.flatnonzero(written), signal.stop[-1]
            return replace(signal.take(kept), stop=np.append(signal.start[kept[1:]], last)) if len(kept) else signal

        signals, notices = dict(self.signals), self.notices
        for name, signal in self.signals.items():
            if (signal.stop - signal.start > HOUR).any():  # only rows that state their ends are so long
                continue
            signals[name] = held = filled(signal.held(self.zone, through_gaps))
            if (unit := self.reading.units[name]).energy and held.step != HOUR:
                advice = 'give the mean MW, or set unit = "MW" if these are the means'
                cause = f"it is in {unit.name}, and its rows do not say over how many hours: {advice}"
                error = InputError(self.source, cause, f"column {signal.column}")
                signals[name] = replace(held, defects=(Defect(-FOREVER, FOREVER, error),))
        if any(each.step and are_month_ends(each.start, self.zone) for each in signals.values()):
            advice = "to have it hold for the month that it ends, write its date as 2018-07"
            notices += (f"each row is of a month's last day, and holds for the month after: {advice}",)
        return replace(self, signals=signals, notices=notices)

    def day_notices(self, day: dt.date) -> tuple[str, ...]:
        """What `day` assumes."""
        return self.notices_over(intervals_of(day, self.zone.key))

    def notices_over(self, intervals: Sequence[Interval]) -> tuple[str, ...]:
        """What `over` assumes."""
        intervals = list(dict.fromkeys(interval.whole_hour for interval in intervals))
        hours, partial, repeated = np.array([each.begins for each in intervals]), dict[int, float](), set()
        for signal in self.signals.values():
            cover = signal.cover(hours)
            partial |= {hour: cover[hour] for hour in np.flatnonzero((cover >= LEAST_COVER) & (cover < 1)).tolist()}
            places = np.maximum(hours.searchsorted(signal.filled, "right") - 1, 0)
            inside = (signal.filled >= hours[places]) & (signal.filled < hours[places] + HOUR)
            repeated |= {str(intervals[place].day) for place in places[inside]}
        notices = [f"the hour from {intervals[at]} has data for {partial[at] * 60:.0f} minutes" for at in partial]
        if len(notices) > MOST_NOTICES:
            notices[MOST_NOTICES:] = [f"{len(notices) - MOST_NOTICES:,} more hours lack some minutes of data"]
        twice = "has 25 hours and the file has 24: the hour that repeats is used twice"
        return (*notices, *(f"{day} {twice}" for day in sorted(repeated)), *self._held_long(hours))

    def _held_long(self, hours: Ints) -> list[str]:
        """About values that serve for longer than the step between rows, which may be for want of data."""
        gaps, lasts = [], []
        for signal in self.signals.values():
            at = np.unique(signal.overlaps(hours)[1])
            start, stop = signal.start[at], signal.stop[at]
            long = (stop - start > signal.step + HOUR * (signal.step > HOUR)) & (signal.step > 0)
            gaps += [(int(end - begin), int(begin)) for begin, end in zip(start[long], stop[long], strict=True)]
            lasts += start[(stop == FOREVER) & (start < hours[-1] - DAY)].tolist()

        def shown(time: int) -> str:
            return _shown(dt.datetime.fromtimestamp(time, self.zone))

        notices = [f"the last value, of {shown(min(lasts))}, holds from then on"] if lasts else []
        if gaps:
            length, start_of_gap = max(gaps)
            longest = f"the longest from {shown(start_of_gap)} to {shown(start_of_gap + length)}"
            notices.append(f"where rows are missing the value before holds, {longest}")
        return notices

    def _as_read(self) -> str:
        return f", with {self.how_read().rpartition(';')[0].replace(';', ',')}" if self.reading.dated else ""

    def _require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise InputError(self.source, f'there is no "{name}"; the file has {listed(self.names, most=20)}')
        return found


def _shown(time: dt.datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M %Z}"
