"""Columns as this layout has them: many may be absent, and `NA` is an empty cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from io import BytesIO

import numpy as np
import pyarrow.compute as pc

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.tables.table import listed

_NOT_GIVEN = r"(?i)^(na|n/a|nan)$"


def table_of(data: bytes, source: str, headings: Sequence[str], notices: list[str]) -> Table:
    """`headings` help to find the header. What the reader left out is added to `notices`."""
    table = read_table(BytesIO(data), source, headings)
    notices.extend(f"{source.rpartition('/')[2]}: {notice}" for notice in table.notices)
    return table


def numbers(table: Table, heading: str, empty: float = np.nan, minimum: float = -np.inf) -> Floats:
    """A column that may be absent, or have empty cells."""
    column = table.find(heading)
    if column is None:
        return np.full(len(table), empty)
    text = table.strings(column, allow_empty=True)
    if pc.match_substring_regex(text, _NOT_GIVEN).true_count:
        table = replace(table, cells={**table.cells, column: pc.replace_substring_regex(text, _NOT_GIVEN, "")})
    return table.numbers(column, unit="", empty=empty, minimum=minimum)


def texts(table: Table, *headings: str) -> list[str]:
    """A column that may be absent, or have empty cells."""
    column = table.find(*headings)
    return table.text(column, allow_empty=True) if column else [""] * len(table)


def unique_names(table: Table, *headings: str) -> tuple[str, ...]:
    column = table.require(*headings)
    names = table.text(column)
    table.refuse_repeats(column, [f'"{name.casefold()}"' for name in names])
    return tuple(names)


def items(cell: str) -> list[str]:
    """Of a list such as `(Gas CT,Coal)`."""
    return [item.strip() for item in cell.strip().strip("()").split(",") if item.strip()]


def bus_rows(table: Table, heading: str, row_of: Mapping[int, int]) -> Ints:
    column = table.require(heading)
    buses = table.integers(column).tolist()
    for row, bus in enumerate(buses):
        if bus not in row_of:
            raise table.error(row, column, f"bus.csv has no bus {bus}")
    return np.array([row_of[bus] for bus in buses], dtype=np.int64)


def key_of(name: str) -> str:
    """`name_key`, under which the area `1.0` is the area `1`."""
    return name_key(name.removesuffix(".0"))


def absent(table: Table, meanings: Mapping[str, str]) -> list[str]:
    """A notice for each column that the table lacks, with what follows from that."""
    name = table.source.rpartition("/")[2]
    return [f"{name} has no column {heading}: {then}" for heading, then in meanings.items() if not table.find(heading)]


def unknown(table: Table, row: int, column: str, name: str, where: str, known: Sequence[str]) -> InputError:
    advice = suggestion(name, known) or (f"; it has {listed(known)}" if known else "")
    return table.error(row, column, f'{where} has no "{name}"{advice}')
