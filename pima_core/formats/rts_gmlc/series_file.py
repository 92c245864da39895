"""A file of time series: `Year, Month, Day`, then `Period` and a column for each object, or a column a period."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table, read_table

_DATE = ("Year", "Month", "Day")


@dataclass(frozen=True, eq=False)
class Profile:
    """One object's MW over whole days."""

    first_day: date
    mw: Floats  # (days, periods of a day)

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(len(self.mw) - 1)

    def over(self, first: date, last: date, periods: int) -> Floats:
        """(days, periods). A longer period holds through the shorter ones, or is their mean."""
        mw = self.mw[(first - self.first_day).days : (last - self.first_day).days + 1]
        if mw.shape[1] == periods:
            return mw
        common = int(np.lcm(periods, mw.shape[1]))
        means: Floats = mw.repeat(common // mw.shape[1], axis=1).reshape(len(mw), periods, -1).mean(axis=2)
        return means.round(9)


class SeriesFile:
    """Its whole days. `periods` is the number in a day, where simulation_objects.csv states it."""

    def __init__(self, path: Path, periods: int | None) -> None:
        self.table = table = read_table(path, str(path), (*_DATE, "Period"))
        if not len(table):
            raise InputError(table.source, "it has no rows")
        day, column = _days(table), table.find("Period")
        self.names = [name for name in table.columns if name not in (column, *map(table.find, _DATE))]
        self.is_wide = column is None
        if self.is_wide and (not self.names or self.names != [str(each + 1) for each in range(len(self.names))]):
            raise InputError(table.source, "it has no column Period, nor a column for each period: 1, 2, 3 and so on")
        period = table.integers(column, minimum=1) - 1 if column else np.zeros(len(table), dtype=np.int64)
        self._rows_a_day = int(period.max()) + 1
        self.periods = len(self.names) if self.is_wide else self._rows_a_day
        if periods not in (None, self.periods):
            cause = f"by the Period_Resolution in simulation_objects.csv there are {periods}"
            raise InputError(table.source, f"its days have {self.periods} periods, but {cause}")
        if self.periods % 24 or 1440 % self.periods:
            raise InputError(table.source, f"its days have {self.periods} periods, which do not divide into the hours")
        self._rows, self._first_day = self._whole_days(day * self._rows_a_day + period)

    def profile(self, column: str, minimum: float) -> Profile:
        """A file with a column for each period holds one series, whatever the `column`."""
        values = [self.table.numbers(name, minimum=minimum) for name in (self.names if self.is_wide else [column])]
        return Profile(self._first_day, np.column_stack(values)[self._rows].reshape(-1, self.periods))

    def _whole_days(self, position: Ints) -> tuple[Ints, date]:
        """The rows in order of time, without a part of a day at either end, and the first day."""
        table, width, order = self.table, self._rows_a_day, np.argsort(position, kind="stable")
        steps = np.diff(position[order])
        for number in np.flatnonzero(steps != 1)[:1]:
            day, period = divmod(int(position[order[number]]) + bool(steps[number]), width)
            when = f"{date.fromordinal(day)}" + ("" if self.is_wide else f", period {period + 1}")
            cause = (
                f"a row for {when} is missing" if steps[number] else f"{when} is on {table.place(order[number])} too"
            )
            raise table.error(order[number + 1], "", cause)
        order = order[-int(position.min()) % width :]
        if len(order) < width:
            raise InputError(table.source, "it has no whole day")
        return order[: len(order) // width * width], date.fromordinal(int(position[order[0]]) // width)


def _days(table: Table) -> Ints:
    """Each row's day, as an ordinal."""
    parts = np.column_stack([table.integers(table.require(name), minimum=1) for name in _DATE])
    starts = np.flatnonzero(np.diff(parts, axis=0, prepend=0).any(axis=1))
    days = []
    for row, (year, month, day) in zip(starts.tolist(), parts[starts].tolist(), strict=True):
        try:
            days.append(date(year, month, day).toordinal())
        except (ValueError, OverflowError):
            raise table.error(row, "", f"there is no day {day} in month {month} of {year}") from None
        if not 1900 <= year < 3000:
            raise table.error(row, table.require("Year"), f"{year} is not a year from 1900 to 2999")
    return np.repeat(np.array(days, dtype=np.int64), np.diff(starts, append=len(table)))
