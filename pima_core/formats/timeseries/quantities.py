"""Which cells hold each zone's, fuel's or farm's values: a column each in a wide table, or some rows in a long one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.header import NAME, VALUE
from pima_core.formats.timeseries.units import NOT_POWER, unit_named, without_unit
from pima_core.formats.timeseries.wording import words

_GAPS = {"", "-", "na", "ne", "nan", "null", "none", "ref", "value"}  # as keys: #N/A, #REF! and #VALUE! too
_CODES = {
    "id",
    "ptid",
    "code",
    "pos",
    "group",
    "type",
    "version",
    "versionno",
    "runno",
    "flag",
    "index",
    "intervention",
}
_TOTALS = ("nyiso", "total")
_NYISO_ZONES = ("west", "genese", "centrl", "north", "mhkvl", "capitl", "hudvl", "millwd", "dunwod", "nyc", "longil")
_TELLS_APART = 1.2  # a column of names multiplies the number of different rows by at least this


@dataclass(frozen=True, eq=False)
class Quantity:
    column: str
    rows: Ints
    listed: bool = True  # False for one that is used only when it is asked for by name


@dataclass(frozen=True, eq=False)
class Quantities:
    by_name: dict[str, Quantity]
    ignored: list[str]  # columns
    synonyms: dict[str, str] = field(default_factory=dict)  # other text that can only mean one name

    def names(self) -> tuple[str, ...]:
        """Without a total of the others."""
        names = [name for name, quantity in self.by_name.items() if quantity.listed]
        return tuple([name for name in names if name_key(without_unit(name)) not in _TOTALS] or names)

    def aliases(self) -> dict[str, str]:
        """Names by key, by key without their unit, and by NYISO's zone letters."""
        keys = {name_key(name): name for name in self.by_name}
        others = [(without_unit(name), name) for name in self.by_name] + list(self.synonyms.items())
        meanings: dict[str, set[str]] = {}
        for text, name in others:
            for key in (name_key(text), name_key(without_unit(text))):
                meanings.setdefault(key, set()).add(name)
        letters = {letter: keys[key] for letter, key in zip("abcdefghijk", _NYISO_ZONES, strict=True) if key in keys}
        unique = {key: min(names) for key, names in meanings.items() if len(names) == 1}
        return (letters if len(letters) > 2 else {}) | unique | keys


def numeric_columns(table: Table, columns: Collection[str]) -> dict[str, Floats]:
    """The columns of values. One of nothing but gaps is a quantity that is missing, and must not be dropped."""
    numeric = {}
    for column in columns:
        values = table.numbers_or_nan(column, lenient=True)
        cells = table.distinct(column)[0] if np.isfinite(values).mean() < 0.5 or column.isdigit() else None
        if cells is None or ((cells[0] != column or len(cells) > 3) and not _holds_words(cells, values)):
            numeric[column] = values
    return numeric


def unit_column(table: Table, columns: Collection[str]) -> str | None:
    """A column that gives each row's unit."""
    for column in columns:
        cells = [cell for cell in table.distinct(column)[0] if cell]
        are_units = [len(cell) > 1 and unit_named(cell) is not None for cell in cells[:20]]
        if any(are_units) and (all(are_units) or name_key(column).endswith(("unit", "units"))):
            return column
    return None


def find_quantities(
    context: Context, numeric: dict[str, Floats], texts: list[str], rows: Ints, times: Ints
) -> Quantities:
    """`rows` hold the data, and `times` are theirs."""
    table, layout = context.table, context.layout
    labels = [layout.column(table, "names", name) for name in layout.names] or _labels(
        table, numeric, texts, rows, times
    )
    columns = [column for column in numeric if column not in labels]
    likely = (
        [layout.column(table, "values", layout.values)] if layout.values else _likely_values(context, columns, numeric)
    )
    if not likely or likely[0] not in numeric:
        raise context.error("there is no column of MW beside the time")
    if not labels:
        wide = {column: Quantity(column, rows, column in likely) for column in columns}
        constant = [cells[0] for text in texts if len(cells := table.take(rows).distinct(text)[0]) == 1 and cells[0]]
        ignored = texts + [column for column in columns if column not in likely]
        return Quantities(wide, ignored, dict.fromkeys(constant, likely[0]) if len(likely) == 1 else {})
    groups = _groups(table, labels, rows)
    value = _value_column(context, likely)
    ignored = [
        column for column in (*texts, *columns) if column not in (*labels, value) and "id" not in name_key(column)[-2:]
    ]
    if len(groups) == 1:  # one region's demand and price, say: its columns can be asked for too
        wide = {
            column: Quantity(column, rows, value is None and column in likely) for column in columns if column != value
        }
        if value is None:
            return Quantities(wide, [column for column in ignored if column not in likely])
        (name,) = groups
        return Quantities(wide | {name: Quantity(value, groups[name])}, ignored, {value: name})
    if value is None:
        cause = f"each {labels[0]} has values under {listed(likely)}: choose one with {layout.key('values')}"
        raise context.error(cause)
    return Quantities({name: Quantity(value, its_rows) for name, its_rows in groups.items()}, ignored)


def _holds_words(cells: list[str], values: Floats) -> bool:
    """Words, and hardly a number. A cell such as `12 MW` is a faulty number, not a word."""
    keys = set(map(name_key, cells)) - _GAPS
    if np.isfinite(values).any():
        return sum(not key[0].isdigit() for key in keys) > 0.9 * len(keys)
    return any(not key[0].isdigit() for key in keys)


def _is_code(column: str) -> bool:
    return bool(_CODES.intersection(words(column)[-1:]))


def _likely_values(context: Context, columns: list[str], numeric: dict[str, Floats]) -> list[str]:
    """Without codes and prices, if that leaves any."""
    measured = [each for each in columns if not _is_code(each) or (np.nan_to_num(numeric[each]) % 1).any()]
    return [each for each in measured if NOT_POWER not in context.remarks.units(each)] or measured or columns


def _value_column(context: Context, columns: list[str]) -> str | None:
    usual = [column for name in VALUE for column in columns if name_key(without_unit(column)) == name_key(name)]
    with_unit = [column for column in columns if context.remarks.units(column)]
    usual += [column for name in VALUE for column in columns if name_key(column) == name_key(name)]
    return next((each[0] for each in (columns, usual[:1], with_unit) if len(each) == 1), None)


def _labels(table: Table, numeric: dict[str, Floats], texts: list[str], rows: Ints, times: Ints) -> list[str]:
    """The fewest columns that tell apart the rows of one time. None do in a wide table."""
    whole = [column for column, values in numeric.items() if not (np.nan_to_num(values[rows]) % 1).any()]
    usual = [column for name in (*NAME, "duid") if (column := table.find(name)) in (*texts, *whole)]
    group, labels = np.unique(times, return_inverse=True)[1], list[str]()
    if len(rows) >= _TELLS_APART * (group.max() + 1):
        numbered = [
            each for each in whole if len(numeric) > 1 and each not in VALUE and _names_rows(table, each, rows, group)
        ]
        candidates = list(dict.fromkeys([*usual, *texts, *numbered]))
        cell_of = {column: table.distinct(column)[1][rows] for column in candidates}
        cell_of = {column: cells for column, cells in cell_of.items() if len(np.unique(cells)) <= len(rows) / 2}
        while cell_of:
            split = {
                each: np.unique(group * (cells.max() + 1) + cells, return_inverse=True)[1]
                for each, cells in cell_of.items()
            }
            best = max(split, key=lambda column: split[column].max())
            if split[best].max() + 1 < (1.05 if labels else _TELLS_APART) * (group.max() + 1):
                break
            group = split[best]
            labels.append(best)
    if labels:
        return sorted(labels, key=table.columns.index)
    values = [column for column in numeric if column not in usual[:1] and not _is_code(column)]
    is_long = usual and (len(values) == 1 or table.find(*VALUE) in values)
    return usual[:1] if is_long and (usual[0] in texts or len(np.unique(numeric[usual[0]][rows])) == 1) else []


def _names_rows(table: Table, column: str, rows: Ints, time_of: Ints) -> bool:
    """Whether whole numbers are names, such as those of areas: the same few at every time."""
    return bool(len(np.unique(table.distinct(column)[1][rows])) <= np.bincount(time_of).max())


def _groups(table: Table, labels: Sequence[str], rows: Ints) -> dict[str, Ints]:
    """The rows of each name, under its first spelling. A row without a name belongs to none."""
    part = table.take(rows)
    cells = [
        " ".join(row).strip() for row in zip(*(part.text(label, allow_empty=True) for label in labels), strict=True)
    ]
    spellings: dict[str, str] = {}
    spelling = {cell: spellings.setdefault(name_key(cell), cell) for cell in dict.fromkeys(cells)}
    groups: dict[str, list[int]] = {}
    for row, cell in zip(rows.tolist(), cells, strict=True):
        groups.setdefault(spelling[cell], []).append(row)
    if not groups.keys() - {""}:
        raise table.error(rows[0], labels[0], "the cell is empty")
    return {name: np.array(its_rows) for name, its_rows in groups.items() if name}
