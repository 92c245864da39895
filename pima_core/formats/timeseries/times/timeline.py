"""A time for each row of a table, as one column or one group of columns gives it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.timeseries.clock import HOUR, readings
from pima_core.formats.timeseries.layout import Edge


@dataclass(frozen=True, eq=False)
class Timeline:
    """Arrays have an entry for each row, in seconds, and NaN where the file does not say."""

    columns: tuple[str, ...]
    date: Floats  # midnight on the file's clock, since 1970
    seconds: Floats  # since that midnight
    offset: Floats  # how far the file's clock is ahead of UTC
    length: Floats  # of the row's interval
    marked: Bools  # as the hour that repeats
    faults: Mapping[int, InputError]  # by row
    zone: dt.tzinfo | None = None  # where the file states one for all rows
    edge: Edge | None = None
    dated: bool = True  # False if the dates are the wanted day's, because the file has none

    @property
    def wall(self) -> Floats:
        return self.date + self.seconds

    @property
    def known(self) -> Bools:
        return np.isfinite(self.wall)

    @property
    def label(self) -> str:
        *others, last = [column or "the index" for column in self.columns] or [""]
        return f"{', '.join(others)} and {last}" if others else last

    @property
    def has_offsets(self) -> bool:
        return bool(np.isfinite(self.offset[self.known]).all())

    def utc(self, local: dt.tzinfo) -> tuple[Ints, Ints]:
        """Each row's two `readings`, which are equal unless the clocks change and nothing tells which is meant."""
        wall = np.where(self.known, self.wall, np.nanmin(self.wall)).astype(np.int64)
        zone = self.zone or local
        first, second = _readings_of_ends(wall, zone) if self.edge == "ending" else readings(wall, zone)
        twice = second > first
        if self.marked.any():
            means_summer_time = (self.marked & ~twice).sum() > (self.marked & twice).sum() / 2
            chosen = np.where(self.marked != means_summer_time, second, first)
            settled = twice & np.isin(self.date, self.date[self.marked])
            first, second = np.where(settled, chosen, first), np.where(settled, chosen, second)
        stated, exact = np.isfinite(self.offset), wall - np.nan_to_num(self.offset).astype(np.int64)
        return np.where(stated, exact, first), np.where(stated, exact, second)


def usual_step(times: Floats | Ints) -> int:
    """The median gap between different times."""
    gaps = np.sort(np.diff(np.unique(times[np.isfinite(times)])))
    return int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else HOUR


def _readings_of_ends(wall: Ints, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """An interval that ends as the clocks change is stamped by the old clock in some files, and by the new in others.

    By the old clock, New York's hours end at 1, 2, 2, 3 in autumn and 1, 2, 4 in spring. By the new, at 1, 1, 2, 3 and
    1, 3, 4.
    """
    new_first, new_second = readings(wall, zone)
    old_first, old_second = (time + 1 for time in readings(wall - 1, zone))
    repeats_by_new, repeats_by_old = new_second > new_first, old_second > old_first
    by_new = (old_second < old_first) & (new_second == new_first) & ~np.isin(wall - HOUR, wall)
    if (repeats_by_new & ~repeats_by_old).sum() > (repeats_by_old & ~repeats_by_new).sum() > 0:
        by_new |= repeats_by_new | repeats_by_old
    return np.where(by_new, new_first, old_first), np.where(by_new, new_second, old_second)
