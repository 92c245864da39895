"""Rows that people add to a table of things, and that are no things: units under the header, and totals."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.stated_units import FOREIGN, is_unit, plain
from pima_core.formats.tables.table import Table, listed

_NO_UNIT = ("", "-", "–", "—")
_SUMMARY = r"(?i)^\W*((grand |sub-?)?totals?|sums?|summe|gesamt)\W*$"
_LIKE_A_SUM = r"(?i)\b((sub)?totals?|sums?|summe|gesamt\w*)\b|^all\b"  # a plant may be called so, too
_MEAN = r"(?i)^\W*(average|avg|mean)\W*$"
_MOST_ROWS = 200_000  # nobody adds a row by hand to a longer table
_MOST_SUMMARIES = 1000
_ROUNDING = 5e-3


def without_other_rows(table: Table) -> Table:
    if not 1 < len(table) <= _MOST_ROWS or len(table.columns) < 2:
        return table
    return _without_other_summaries(_without_totals(_without_units(table)))


def _without_units(table: Table) -> Table:
    """A per cent sign moves into its heading. A unit that pima does not work in is refused."""
    first = {column: table.cells[column][0] for column in table.columns}
    if any(cell.is_valid and not _is_text(cell.type) for cell in first.values()):
        return table
    cells = {column: (cell.as_py() or "").strip("()[] ") for column, cell in first.items()}
    units = {column: plain(cell) for column, cell in cells.items() if cell not in _NO_UNIT}
    if not any(cells.values()) or not all(map(is_unit, units.values())):
        return table
    for column in (each for each, unit in units.items() if FOREIGN.fullmatch(unit) and not _names(each, unit)):
        raise table.error(0, column, f"the values are in {quoted(cells[column])}: give them in MW, MWh, hours or $/MWh")
    data = table.take(np.arange(1, len(table)))
    headings = {column: f"{column} (%)" if units.get(column) == "%" else column for column in data.cells}
    return replace(
        data,
        cells={headings[column]: values for column, values in data.cells.items()},
        typed={headings[column]: values for column, values in data.typed.items()},
        units={headings[column]: cells[column] for column in units},
        notices=(*table.notices, f"ignored {table.place(0)}, which holds units"),
    )


def _names(heading: str, unit: str) -> bool:
    """Whether a heading ends in this unit, as `start_minutes` does in `min`."""
    return bool(re.search(rf"[\W_]{re.escape(unit)}(?:utes)?\W*$", heading.lower()))


def _without_totals(table: Table) -> Table:
    """A row that is called so, or the only one without a name, goes if it has the sums of all or of those above."""
    texts = [column for column, cells in table.cells.items() if _is_text(cells.type)]
    called = _called(table, _SUMMARY)
    last = table.take(np.array([len(table) - 1]))
    nameless = len(table) > 2 and any(
        _names_all_but_last(table, each) for each in texts if not last.text(each, True)[0]
    )
    if not (0 < called.sum() <= _MOST_SUMMARIES or nameless) or called.all():
        return table
    numbers = np.column_stack([_numbers(table, column) for column in table.columns])
    rows, whole, since = [], np.nansum(numbers[~called], axis=0), 0
    for row in np.flatnonzero(called).tolist():
        sums = _are_sums(numbers[row], whole) | _are_sums(numbers[row], np.nansum(numbers[since:row], axis=0))
        if sums.any() and sums.sum() >= min(2, np.count_nonzero(np.nan_to_num(numbers[row])) / 2):
            rows.append(row)
        since = row + 1
    if nameless and not called[-1]:
        sums = _are_sums(numbers[-1], whole - np.nan_to_num(numbers[-1]))
        rows += [len(table) - 1] if sums.sum() > 1 and not np.nan_to_num(numbers[-1])[~sums].any() else []
    notices = [f"left out {_places(table, np.array(rows))}, with the totals of other rows"] if rows else []
    if len(kept := np.setdiff1d(np.flatnonzero(called), rows)):
        notices.append(f"{_places(table, kept)} may be meant as totals, but does not add up and counts as data")
    return replace(table.take(np.setdiff1d(np.arange(len(table)), rows)), notices=(*table.notices, *notices))


def _without_other_summaries(table: Table) -> Table:
    """A row such as `Fleet total` or `Average` goes if each of its numbers, two at least, sums up several others."""
    is_mean = _called(table, _MEAN)
    called = _called(table, _LIKE_A_SUM) | is_mean
    if not 0 < called.sum() <= _MOST_SUMMARIES:
        return table
    numbers = np.nan_to_num(np.column_stack([_numbers(table, column) for column in table.columns]))
    rows, others, since = [], numbers[~called], 0
    for row in np.flatnonzero(called).tolist():
        given = numbers[row] != 0
        groups = [group for group in (others, numbers[since:row]) if len(group) > 1 and given.sum() > 1]
        sums = [group.sum(axis=0) / (len(group) if is_mean[row] else 1) for group in groups]
        rows += [row] * any(_are_sums(numbers[row], each)[given].all() for each in sums)
        since = row + 1
    if not rows:
        return table
    notice = f"left out {_places(table, np.array(rows))}, with the totals or means of other rows"
    return replace(table.take(np.setdiff1d(np.arange(len(table)), rows)), notices=(*table.notices, notice))


def _called(table: Table, pattern: str) -> Bools:
    """The rows in which some text fits."""
    called = np.zeros(len(table), bool)
    for cells in (each for each in table.cells.values() if _is_text(each.type)):
        called |= np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False))
    return called


def _are_sums(numbers: Floats, sums: Floats) -> Bools:
    return np.asarray((sums != 0) & np.isclose(numbers, sums, _ROUNDING))


def _names_all_but_last(table: Table, column: str) -> bool:
    cells = table.text(column, allow_empty=True)[:-1]
    return len(set(cells) - {""}) == len(cells) and bool(np.isnan(_numbers(table, column)).all())


def _numbers(table: Table, column: str) -> Floats:
    try:
        values = table.numbers_or_nan(column, lenient=True)
    except InputError:  # whoever needs the column will name the fault
        return np.full(len(table), np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _places(table: Table, rows: Ints) -> str:
    return f"{table.line_word} {listed([str(line) for line in table.lines[rows]])}"


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))
