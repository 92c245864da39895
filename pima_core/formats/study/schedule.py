"""The schedule: which generators are on in each hour. pima writes a row for each hour, and reads three layouts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.instants import time_column
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.unit_table import GENERATOR, switches, unknown_generator
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import is_series
from pima_core.intervals import Interval, by_day, place_in
from pima_core.market.hour import Hour

_KEY = "commitment.schedule"
_STATE = ("on", "status", "committed", "state")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
_DATED = ("date", "day", "year", "time", "timestamp", "datetime")


def schedule_table(intervals: Sequence[Interval], on: Bools, rows: Ints, by_time: bool = False) -> pa.Table:
    """The generators `rows` of a schedule (intervals, generators), as `read_schedule` reads them."""
    labels = {"time": time_column(intervals)} if by_time else {"hour": pa.array([each.hour for each in intervals])}
    return pa.table(labels | {f"gen_{row + 1}": on[:, row].astype(np.int8) for row in rows})


def read_schedule(files: StudyFiles, name: str, hour: Hour) -> Bools:
    """(intervals, generators). A generator that is not listed keeps its status in the case."""
    headings, parts = ("hour", *GENERATOR, *_DATED), []
    for day, intervals in files.days_by_file(name).items():
        table = files.table(_KEY, name, headings, day)
        cells = {key: cells for key, cells in table.cells.items() if name_key(key) not in _REMARKS}
        table = replace(table, cells=cells)
        if table.find(*_DATED) or is_series(table):
            series = files.series(_KEY, name, states=True)
            states = dict(zip(series.first.names, series.values(series.first.names).T, strict=True))
            return _schedule(files, table, states, hour, files.intervals)
        if len(days := by_day(intervals)) > 1:
            files.note(table.source, "it has no dates, so it serves for every day")
        parts += [_schedule(files, table, _undated(table, len(own)), hour, own) for own in days.values()]
    return np.concatenate(parts)


def _schedule(
    files: StudyFiles, table: Table, states: dict[str, Floats], hour: Hour, intervals: Sequence[Interval]
) -> Bools:
    known, scheduled = generator_rows(hour.case), dict[int, str]()
    on = np.tile(hour.case.generators.in_service, (len(intervals), 1))
    for generator, state in states.items():
        row = known.get(name_key(generator))
        if row is None:
            raise InputError(table.source, unknown_generator(hour.case, generator))
        if scheduled.setdefault(row, generator) != generator:
            raise InputError(table.source, f"{scheduled[row]} and {generator} are the same generator")
        for number in np.flatnonzero(~np.isin(state, (0, 1))).tolist():
            place = f"{place_in(files.intervals, intervals[number])}, {generator}"
            raise InputError(table.source, "it must be 1 (on) or 0 (off)", place)
        on[:, row] = state
    if not scheduled:
        raise InputError(table.source, "it lists no generator")
    if unlisted := [f"gen_{row + 1}" for row in hour.unit_rows if row not in scheduled]:
        files.note(table.source, f"these units are not listed, and stay on all day: {listed(unlisted)}")
    if idle := [f"gen_{row + 1}" for row in hour.farm_rows if row in scheduled and not on[:, row].all()]:
        files.note(table.source, f"farms follow their forecast, not the schedule: {listed(idle)}")
    return on


def _undated(table: Table, hours: int) -> dict[str, Floats]:
    if (generator := table.find(*GENERATOR)) is None:
        return _row_per_hour(table, hours)
    if table.find("hour") is None:
        return _row_per_generator(table, generator, hours)
    return _row_per_state(table, generator, hours)


def _row_per_hour(table: Table, hours: int) -> dict[str, Floats]:
    column = table.require("hour")
    numbers = table.integers(column)
    table.refuse_repeats(column, [f"hour {number}" for number in numbers])
    _first_hour(table, numbers.tolist(), hours)
    return {name: switches(table, name)[np.argsort(numbers)] for name in table.columns if name != column}


def _row_per_generator(table: Table, generator: str, hours: int) -> dict[str, Floats]:
    columns: dict[int, str] = {}
    for name in table.columns:
        digits = name_key(name).removeprefix("hour").removeprefix("he").removeprefix("h")
        if digits.isdecimal() and len(digits) <= 2 and int(digits) not in columns:
            columns[int(digits)] = name
        elif name != generator and name_key(name) not in map(name_key, GENERATOR):
            raise InputError(table.source, "this is not an hour, or not a new one", f"column {name}")
    _first_hour(table, columns, hours)
    table.refuse_repeats(generator, table.text(generator))
    states = np.column_stack([switches(table, columns[number]) for number in sorted(columns)])
    return dict(zip(table.text(generator), states, strict=True))


def _row_per_state(table: Table, generator: str, hours: int) -> dict[str, Floats]:
    names, numbers = table.text(generator), table.integers(table.require("hour")).tolist()
    table.refuse_repeats(generator, [f"{name} in hour {number}" for name, number in zip(names, numbers, strict=True)])
    first = _first_hour(table, numbers, hours)
    states = {name: np.full(hours, np.nan) for name in names}
    for name, number, state in zip(names, numbers, switches(table, table.require(*_STATE)), strict=True):
        states[name][number - first] = state
    return states


def _first_hour(table: Table, numbers: Iterable[int], hours: int) -> int:
    """Hours count from 0, or from 1 where each is named by its end. All must be there, or the two look alike."""
    given = sorted(set(numbers))
    if given not in (list(range(hours)), list(range(1, hours + 1))):
        found = f"{len(given)}, from {given[0]} to {given[-1]}" if given else "none"
        raise InputError(table.source, f"the day has {hours} hours, 0 to {hours - 1}, but the schedule has {found}")
    return given[0]
