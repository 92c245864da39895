"""A table or a time series in a screenful, for `pima inspect`."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import BinaryIO

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.scenario_file import Clock, check_scenarios
from pima_core.formats.scenario_file.columns import Columns, expected_headings
from pima_core.formats.tables import Table, stream_table
from pima_core.formats.timeseries import Series, is_series, read_series
from pima_core.formats.timeseries.clock import zone_of
from pima_core.formats.timeseries.labels.header import SERIES_TABLE
from pima_core.formats.timeseries.stamps import DateOrder
from pima_core.formats.timeseries.times.dates import UndecidedDateOrderError
from pima_core.market.hour import Hour
from pima_core.wording import counted
from pima_services.cli.printing import aligned, figure, printable

_ANY_TABLE = replace(SERIES_TABLE, keys=SERIES_TABLE.keys | {"scenario"})
_NO_DATES = "no: no column holds dates. A study can take a table of hours alone as its own day"
_COLUMNS_SHOWN = 60
_CHARACTERS_SHOWN = 30
_FAULTS_SHOWN = 3


def describe_table(
    file: BinaryIO, source: str, hour: Hour | None, timezone: str | None, date_order: DateOrder | None
) -> list[tuple[str, str]]:
    """Labelled lines. With an `hour`, the file must be a scenario file for it."""
    if hour:
        _check(file, source, hour, timezone, date_order)
    parts = stream_table(file, source, expected_headings(hour) if hour else _ANY_TABLE)
    head = next(parts)
    columns, rows = [_Column(heading) for heading in head.columns], 0
    dated = not hour and is_series(head)
    for part in chain([head], parts):
        if part.misfits and not dated:
            raise InputError(source, part.misfits[min(part.misfits)], f"{part.line_word} {min(part.misfits)}")
        rows += len(part)
        for column in columns:
            column.include(part)
    listing = aligned(
        [("column", "holds"), *((each.heading, str(each)) for each in columns)], text_columns=2, most=_COLUMNS_SHOWN
    )
    fields = [("Table", f"{source}: {head.form}"), ("Rows", f"{rows:,}"), ("Columns", f"{len(columns):,}\n{listing}")]
    notices = head.notices
    if hour:
        fields.append(("Scenarios", _scenarios(head, hour)))
    elif not dated:
        fields.append(("Time series", _NO_DATES))
    elif isinstance(series := _series_or_why_not(file, source, timezone, date_order), Series):
        fields += _series(series)
        notices = series.notices
    else:
        fields.append(("Time series", f"not as it is: {printable(series)}"))
    return fields + ([("Notices", "\n".join(map(printable, notices)))] if notices else [])


@dataclass
class _Column:
    """What a column has held so far."""

    heading: str
    numbers: int = 0
    texts: int = 0
    empty: int = 0
    lowest: float = np.inf
    highest: float = -np.inf
    first_text: str = ""
    doubt: str = ""

    def include(self, part: Table) -> None:
        try:
            values = part.numbers_or_nan(self.heading)
        except InputError as error:  # a doubtful cell matters only to a command that needs this column
            self.doubt = self.doubt or f"{error.place}: {error.cause}"
            return
        numbers, others = values[np.isfinite(values)], np.flatnonzero(~np.isfinite(values))
        self.numbers += len(numbers)
        self.lowest, self.highest = numbers.min(initial=self.lowest), numbers.max(initial=self.highest)
        cells = part.strings(self.heading, allow_empty=True).take(others).to_pylist() if len(others) else []
        texts = [(row, cell) for row, cell in zip(others.tolist(), cells, strict=True) if cell]
        self.texts += len(texts)
        self.empty += len(others) - len(texts)
        if texts and not self.first_text:
            self.first_text = f'"{texts[0][1][:_CHARACTERS_SHOWN]}" on {part.place(texts[0][0])}'

    def __str__(self) -> str:
        parts = {
            f"{counted(self.numbers, 'number')} from {self.lowest:.10g} to {self.highest:.10g}": self.numbers,
            f"{counted(self.texts, 'text')}, such as {self.first_text}": self.texts,
            counted(self.empty, "empty cell"): self.empty,
        }
        return self.doubt or "; ".join(text for text, count in parts.items() if count) or "nothing"


def _check(file: BinaryIO, source: str, hour: Hour, timezone: str | None, order: DateOrder | None) -> None:
    """A case has no clock. Rows that tell their time or day are placed by it, as in a study of short steps."""
    head = next(stream_table(file, source, expected_headings(hour)))
    day = head.find("date") or head.find("day")
    is_dated = head.find("time") or (day and not all(cell.isdecimal() for cell in head.distinct(day)[0]))
    clock = Clock(zone_of(timezone or "UTC").key, several_days=False, date_order=order, minutes=1)
    check_scenarios(file, hour, source, clock=clock if is_dated else None)


def _scenarios(head: Table, hour: Hour) -> str:
    columns = Columns.of(head, hour)
    hour = hour.with_load_areas(columns.load_areas).with_units(columns.units)
    rows = zip(columns.inputs, hour.inputs, map(figure, hour.expected), strict=False)
    listing = aligned([("column", "stands for", "forecast MW"), *rows], text_columns=2, most=_COLUMNS_SHOWN)
    return f"valid for {hour.case.source}\n{listing}"


def _series_or_why_not(file: BinaryIO, source: str, timezone: str | None, order: DateOrder | None) -> Series | str:
    """What the command's own options can mend is an error. The rest is for a study's keys."""
    zone = zone_of(timezone) if timezone else None
    try:
        return read_series(file, source, zone, order)
    except UndecidedDateOrderError:
        raise
    except InputError as error:
        return str(error)


def _series(series: Series) -> list[tuple[str, str]]:
    hours = series.hours()
    first, last = (f"{time:%Y-%m-%d %H:%M %Z}" for time in series.span)
    rows: list[tuple[str, ...]] = [("name", "hours", "lowest MW", "mean MW", "highest MW")]
    for name in series.names:
        means = series.signals[name].means(hours)
        known = means[np.isfinite(means)]
        levels = (known.min(), known.mean(), known.max()) if len(known) else (np.nan,) * 3
        rows.append((name, f"{len(known):,}", *map(figure, levels)))
    faults = list(dict.fromkeys(str(each.error) for signal in series.signals.values() for each in signal.defects))
    more = f"\nand {len(faults) - _FAULTS_SHOWN:,} more" * (len(faults) > _FAULTS_SHOWN)
    return [
        ("Time series", f"from {first} to {last}, in the time zone {series.zone}"),
        ("Read as", printable(series.how_read())),
        *([("Faulty rows", "\n".join(map(printable, faults[:_FAULTS_SHOWN])) + more)] if faults else []),
        ("Hourly means", aligned(rows, most=_COLUMNS_SHOWN)),
    ]
