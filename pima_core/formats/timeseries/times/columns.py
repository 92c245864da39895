"""Which columns speak of time, and what each gives. Content decides; a heading helps only with plain numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import INDEX
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.units import unit_in
from pima_core.formats.timeseries.labels.wording import is_record_keeping, span_mentioned, span_named
from pima_core.formats.timeseries.stamps import MONTHS, parse_stamp
from pima_core.formats.timeseries.times.numeric import as_dates, as_times_of_day

COUNT = re.compile(r"(he|hb|h|hour)? ?(\d{1,4})(?:[.,]0+)? ?(?:a|(x|b|\*|\(?dst\)?))?", re.IGNORECASE)
PERIODS_AN_HOUR = (1, 2, 4, 6, 12, 60)
YES = ("y", "yes", "true", "t", "1")
_NO = ("n", "no", "false", "f", "0", "")
_SAMPLE = 60
_PAST_MIDNIGHT = re.compile(r"(?<![+\d:-])(?!0?0:00|12:00(:00)? ?AM)\d\d?:\d\d|T\d\d$|^\d{10}")
_SURELY_A_ZONE = re.compile(r"(UTC|GMT)([+-][\d:]+)?|[+-]\d\d:[03]0|[ECMP]DT|CEST")
_REPEAT_FLAG = re.compile("^(is)?dst|dst(flag)?$|repeat|duplicatehour")
_CLOSING_TIME = re.compile(r"(?<=:\d\d)-(?=\d\d?:\d\d$)")


class Role(Enum):
    DATE = auto()  # with or without a time of day
    CLOCK = auto()  # a time of day
    HOUR = auto()  # the hour's number
    PERIOD = auto()  # the number of an interval within its hour or its day
    MINUTE = auto()
    YEAR = auto()
    MONTH = auto()
    DAY = auto()
    WEEK = auto()  # or weekday; never needed
    ZONE = auto()
    REPEAT = auto()  # flags the hour that repeats


TIMES_OF_DAY = (Role.CLOCK, Role.HOUR, Role.PERIOD)
_COUNTED = {"hour": Role.HOUR, "time": Role.HOUR, "period": Role.PERIOD, "minute": Role.MINUTE, "week": Role.WEEK}
_COUNTED |= {"year": Role.YEAR, "month": Role.MONTH, "day": Role.DAY}
_HIGHEST = {
    Role.HOUR: 25,
    Role.PERIOD: 1500,
    Role.MINUTE: 60,
    Role.WEEK: 53,
    Role.YEAR: 2200,
    Role.MONTH: 12,
    Role.DAY: 366,
}


@dataclass(frozen=True, eq=False)
class TimeColumn:
    heading: str
    role: Role
    cells: list[str]  # the different ones; dates and times that were saved as numbers are written out
    cell_of: Ints  # each row's

    def counts(self) -> Floats:
        """Each row's whole number, or NaN."""
        found = map(COUNT.fullmatch, self.cells)
        return np.array([float(count[2]) if count else np.nan for count in found])[self.cell_of]


def find_time_columns(context: Context) -> list[TimeColumn]:
    table = context.table
    named = [context.layout.column(table, "time", name) for name in context.layout.time]
    rows = np.unique(np.linspace(0, len(table) - 1, _SAMPLE).astype(np.int64))
    sample = table.take(np.union1d(rows, np.minimum(rows + 1, len(table) - 1)))
    found = {heading: _recognised(context, sample, heading, heading in named) for heading in table.cells}
    columns = {heading: column for heading, column in found.items() if column}
    if not any(column.role in (Role.DATE, Role.DAY) for column in columns.values()):
        columns |= _dates_under_any_heading(context, [each for each in table.columns if each not in columns][:3])
    columns |= _told_by_their_values(context, columns, named)
    if not {column.role for column in columns.values()} & {Role.DATE, *TIMES_OF_DAY} and INDEX in table.cells:
        index = _column(table, INDEX, Role.HOUR)
        columns |= {INDEX: index} if (index.counts() <= _HIGHEST[Role.HOUR]).all() else {}
    return [columns[heading] for heading in table.cells if heading in columns]


def gives_times_of_day(columns: Iterable[TimeColumn]) -> bool:
    """Whether some column says more of when a row applies than its date."""
    return any(
        column.role in TIMES_OF_DAY or (column.role is Role.DATE and any(map(_PAST_MIDNIGHT.search, column.cells[:99])))
        for column in columns
        if not is_record_keeping(column.heading)
    )


def _recognised(context: Context, sample: Table, heading: str, named: bool) -> TimeColumn | None:
    table, key = context.table, name_key(heading)
    try:
        cells = [cell for cell in sample.text(heading, allow_empty=True) if cell]
    except InputError:
        return None
    if re.search("timezone|^tz|(utc|gmt)offset", key) and not any(parse_stamp(cell, context.local) for cell in cells):
        return _column(table, heading, Role.ZONE)
    if _mostly([bool(_SURELY_A_ZONE.fullmatch(cell)) for cell in cells]):
        return _column(table, heading, Role.ZONE)
    if _REPEAT_FLAG.search(key) and _mostly([cell.lower() in YES + _NO for cell in cells]):
        return _column(table, heading, Role.REPEAT)
    numbers = _numbers(sample, heading)
    if np.isfinite(numbers).sum() > len(cells) / 2:
        if column := _saved_as_numbers(context, heading, numbers, named):
            return column
    else:
        stamps = [stamp for cell in cells if (stamp := parse_stamp(cell, context.local))]
        if len(stamps) >= len(cells) / 3 > 0:
            return _written(table, heading, Role.DATE if _mostly([bool(s.date) for s in stamps]) else Role.CLOCK)
    return _counted(table, heading, cells)


def _written(table: Table, heading: str, role: Role) -> TimeColumn:
    cells, cell_of = table.distinct(heading)
    if len({cell[-5:] for cell in cells if _CLOSING_TIME.search(cell)}) > 3:  # 04:00-05:00, and too many for offsets
        cells = [_CLOSING_TIME.sub(" - ", cell) for cell in cells]
    if any(cell[:1].isdigit() and ":" not in cell and len(cell) > 4 for cell in cells):
        numbers = _distinct_numbers(table, heading, cell_of)  # a spreadsheet may have turned only some into serials
        if len(serials := np.flatnonzero(np.isfinite(numbers))):
            for position, text in zip(serials, as_dates(numbers[serials], headed=True) or [], strict=False):
                cells[position] = text or cells[position]
    return TimeColumn(heading, role, cells, _filled_down(cells, cell_of) if role is Role.DATE else cell_of)


def _filled_down(cells: list[str], cell_of: Ints) -> Ints:
    """A spreadsheet may give a date only in the first row of its day."""
    given = np.array(list(map(bool, cells)))[cell_of]
    if given.mean() > 0.1 or any(map(_PAST_MIDNIGHT.search, cells)):
        return cell_of
    return cell_of[np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))]


def _saved_as_numbers(context: Context, heading: str, sample: Floats, named: bool) -> TimeColumn | None:
    span = span_named(heading)
    headed = (
        named
        or span in ("time", "date", "day", "period")
        or (span_mentioned(heading) == "date" and not unit_in(heading))
    )
    if not (headed or span == "hour") and (unit_in(heading) or not as_dates(sample[np.isfinite(sample)], headed=True)):
        return None
    cells, cell_of = context.table.distinct(heading)
    numbers = _distinct_numbers(context.table, heading, cell_of)
    known = np.flatnonzero(np.isfinite(numbers))
    role, texts = Role.DATE, as_dates(numbers[known], headed)
    if not texts and (named or span in ("time", "hour")):
        role, texts = Role.CLOCK, as_times_of_day(numbers[known])
    if not texts:
        return None
    for position, text in zip(known, texts, strict=True):
        cells[position] = text or cells[position]
    return TimeColumn(heading, role, cells, cell_of)


def _dates_under_any_heading(context: Context, headings: list[str]) -> dict[str, TimeColumn]:
    """Whole days as numbers: days in a row, or one day in the first column, each with rows for its hours."""
    table = context.table
    for heading in headings:
        cells, cell_of = table.distinct(heading)
        numbers = _distinct_numbers(table, heading, cell_of)
        days = np.sort(numbers[np.isfinite(numbers) & (np.bincount(cell_of) > 1)])
        in_a_row = (np.diff(days) == 1).all() if len(days) > 1 else heading == table.columns[0] and len(days) == 1
        if in_a_row and len(table) >= 12 * len(cells) and not unit_in(heading) and (texts := as_dates(numbers, True)):
            cells = [text or cell for text, cell in zip(texts, cells, strict=True)]
            return {heading: TimeColumn(heading, Role.DATE, cells, cell_of)}
    return {}


def _counted(table: Table, heading: str, cells: list[str]) -> TimeColumn | None:
    counts = [count for cell in cells if (count := COUNT.fullmatch(cell))]
    if _mostly([(count[1] or "").lower() in ("he", "hb", "hour") for count in counts]) and len(counts) > len(cells) / 2:
        return _column(table, heading, Role.HOUR)
    role = _COUNTED.get(span_named(heading) or "")
    if role is None or unit_in(heading):
        return None
    if role is Role.MONTH and _mostly([cell[:3].lower() in MONTHS for cell in cells]):
        return _column(table, heading, role)
    if role is Role.MINUTE and name_key(heading) == "min" and not _mostly([int(c[2]) % 5 == 0 for c in counts]):
        return None  # a minimum
    fitting = sum(int(count[2]) <= _HIGHEST[role] for count in counts)
    return _column(table, heading, role) if fitting > len(cells) / 2 else None


def _told_by_their_values(context: Context, found: dict[str, TimeColumn], named: list[str]) -> dict[str, TimeColumn]:
    """The parts of the time that are still lacking, among whole numbers under headings that say nothing."""
    table, roles = context.table, {column.role for column in found.values()}
    dates = [column for column in found.values() if column.role is Role.DATE]
    if not named and gives_times_of_day(dates):
        return {}
    columns = [_column(table, name, Role.PERIOD) for name in named or table.columns[:12] if name not in found]
    more: dict[str, TimeColumn] = {}
    if not roles & {Role.DATE, Role.YEAR, Role.MONTH, Role.DAY}:
        more |= _calendar(columns, named, list(table.columns))
    if not roles & set(TIMES_OF_DAY) or named:
        for column in columns:
            dated = dates or more or Role.DAY in roles
            hinted = span_mentioned(column.heading) in ("hour", "period") and not unit_in(column.heading)
            if column.heading not in more and (named or ((dated or hinted) and _counts_through_a_day(column))):
                more[column.heading] = column
                if not named:
                    break
    return more


def _calendar(columns: list[TimeColumn], named: list[str], order: list[str]) -> dict[str, TimeColumn]:
    """Year, month and day, if they are the table's first columns or the first that the user names."""
    first = columns[:3]
    if [column.heading for column in first] != (named or order)[:3] or len(named or order) < (3 if named else 5):
        return {}
    ranges = {Role.YEAR: (1990, 2100), Role.MONTH: (1, 12), Role.DAY: (1, 31)}
    calendar = {}
    for column, (role, (lowest, highest)) in zip(first, ranges.items(), strict=True):
        counts = column.counts()
        if ((counts >= lowest) & (counts <= highest)).mean() < 0.9:
            return {}
        calendar[column.heading] = TimeColumn(column.heading, role, column.cells, column.cell_of)
    return calendar


def _counts_through_a_day(column: TimeColumn) -> bool:
    counts = column.counts()
    numbers, rows = np.unique(counts[np.isfinite(counts)], return_counts=True)
    numbers = numbers[rows >= np.median(rows) / 2] if len(rows) else numbers  # without strays
    whole_day = any(len(numbers) == hours * periods for hours in (23, 24, 25) for periods in PERIODS_AN_HOUR)
    return bool(whole_day and numbers[0] <= 1 and (np.diff(numbers) == 1).all() and np.isfinite(counts).mean() > 0.9)


def _column(table: Table, heading: str, role: Role) -> TimeColumn:
    return TimeColumn(heading, role, *table.distinct(heading))


def _numbers(table: Table, heading: str) -> Floats:
    try:
        return table.numbers_or_nan(heading, lenient=True)
    except InputError:  # reported if the column turns out to hold values
        return np.full(len(table), np.nan)


def _distinct_numbers(table: Table, heading: str, cell_of: Ints) -> Floats:
    return _numbers(table, heading)[np.unique(cell_of, return_index=True)[1]]


def _mostly(fits: list[bool]) -> bool:
    return sum(fits) > len(fits) / 2
