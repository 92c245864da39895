"""What the small tables of units, batteries and positions share: their headings, and cells such as `85%` or `$30`."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.stated_units import is_unit, split_heading
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.labels.zones import zone_named
from pima_core.grid.case import Case
from pima_core.market.labels import bus_labels

DOLLAR = r"\s*\$\s*"


def heading_of(table: Table, *names: str) -> str | None:
    """As `Table.find`, or else the heading that is one of `names` and a unit or a zone, such as `start (UTC)`."""
    if heading := table.find(*names):
        return heading
    parts = ((heading, *split_heading(heading)) for heading in table.columns)
    keys = {name_key(name): each for each, name, said in parts if said and (is_unit(said) or zone_named(said, dt.UTC))}
    return next((keys[key] for key in map(name_key, names) if key in keys), None)


def known_columns(table: Table, columns: Mapping[str, tuple[str, ...]], required: tuple[str, ...]) -> dict[str, str]:
    """The heading of each of `columns` that the table has. One that looks like a misspelling of another is refused."""
    found = {name: heading for name, others in columns.items() if (heading := heading_of(table, name, *others))}
    for heading in table.columns:
        missing = {spelling: name for name in columns if name not in found for spelling in (name, *columns[name])}
        if heading not in found.values() and (advice := suggestion(heading, missing)):
            raise InputError(table.source, f"no such column{advice}", f"column {heading}")
    for name in required:
        if name not in found:
            raise InputError(table.source, f"there is no column {name}; the columns are {listed(table.columns)}")
    return found


def notices_of(table: Table, used: Mapping[str, str]) -> list[str]:
    """How a table was read, and which of its columns are not among those that `known_columns` found."""
    unused = [heading for heading in table.columns if heading not in used.values()]
    notices = [*table.notices, *[f"these columns are not used: {listed(unused)}"] * bool(unused)]
    return [f"{table.source}: {notice}" for notice in notices]


def bus_of_cell(table: Table, row: int, column: str, case: Case) -> int:
    """The 0-based row of the bus in service that a cell gives by its number, its label or its name."""
    cell = table.take(np.array([row])).text(column, allow_empty=True)[0]
    number = cell.removesuffix(".0")
    try:
        bus = bus_labels(case).row(f"bus_{int(number)}" if number.isdecimal() else cell)
    except InputError as error:
        cause = f'"{cell}": {error.cause}' if cell else "the cell is empty"
        raise table.error(row, column, cause) from None
    if not case.buses.in_service[bus]:
        raise table.error(row, column, f"bus {case.buses.number[bus]} is isolated (type 4)")
    return bus


def shares(table: Table, column: str | None, empty: float = np.nan) -> Floats:
    """From 0 to 1. A cell is a percentage if it says so, or if its heading does and no cell of the column."""
    if column is None:
        return np.full(len(table), empty)
    in_percent = np.array([cell.endswith("%") for cell in table.text(column, allow_empty=True)], dtype=bool)
    if "%" in column and not in_percent.any():
        in_percent[:] = True
    values = without_sign(table, column, r"\s*%$").numbers(column, unit="", empty=np.nan, minimum=0)
    values = np.where(in_percent, values / 100, values)
    for row in np.flatnonzero(values > 1):
        raise table.error(row, column, f"{table.text(column, True)[row]} is not a share: write one as 0.85 or 85%")
    return np.where(np.isnan(values), empty, values)


def stored_energy(table: Table, column: str | None, most: Floats, empty: float = np.nan) -> Floats:
    """MWh. A cell with a per cent sign is a share of its row's `most`, as are all in a column of states of charge."""
    if column is None:
        return np.full(len(table), empty)
    in_mwh = "mwh" in f"{column} {table.units.get(column, '')}".lower()
    if "%" in column or (not in_mwh and any(word in name_key(column) for word in ("soc", "stateofcharge"))):
        return shares(table, column, empty) * most
    in_percent = np.array([cell.endswith("%") for cell in table.text(column, allow_empty=True)], dtype=bool)
    values = without_sign(table, column, r"\s*%$").numbers(column, "MWh", empty=empty, minimum=0)
    for row in np.flatnonzero(in_percent.any() & ~in_percent & (values > 0) & (values <= 1)):
        advice = f"write {100 * values[row]:g}%, or give the whole column in MWh"
        raise table.error(row, column, f"beside percentages, {values[row]:g} could be MWh or a share: {advice}")
    return np.where(in_percent, values / 100 * most, values)


def prices(table: Table, column: str | None) -> Floats:
    """$/MWh, with NaN for an empty cell."""
    if column is None:
        return np.full(len(table), np.nan)
    return without_sign(table, column, DOLLAR).numbers(column, unit="$/MWh", empty=np.nan)


def without_sign(table: Table, column: str, sign: str) -> Table:
    text = table.strings(column, allow_empty=True)
    if not pc.match_substring_regex(text, sign).true_count:
        return table
    return replace(table, cells={**table.cells, column: pc.replace_substring_regex(text, sign, "")})
