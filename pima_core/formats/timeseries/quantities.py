"""Which cells hold each zone's, fuel's or farm's values: a column each in a wide table, or some rows in a long one."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.header import VALUE
from pima_core.formats.timeseries.labels.units import NOT_POWER, unit_named, without_unit
from pima_core.formats.timeseries.labels.wording import is_code
from pima_core.formats.timeseries.long_table import rows_by_name

_GAPS = {"", "-", "na", "ne", "nan", "null", "none", "ref", "value"}  # as keys: #N/A, #REF! and #VALUE! too
_TOTALS = ("nyiso", "total")
_NYISO_ZONES = ("west", "genese", "centrl", "north", "mhkvl", "capitl", "hudvl", "millwd", "dunwod", "nyc", "longil")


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
        if column.isdigit() and table.columns[0] == "I":  # the version of a table, in AEMO's reports
            continue
        if np.isfinite(values).mean() >= 0.5 or not _holds_words(table, column, values):
            numeric[column] = values
    return numeric


def unit_column(table: Table, columns: Collection[str]) -> str | None:
    """A column that gives each row's unit."""
    for column in columns:
        cells = [cell for cell in table.distinct(column)[0] if cell]
        are_units = [len(cell) > 1 and unit_named(cell) is not None for cell in cells[:20]]
        if any(are_units) and (all(are_units) or name_key(column).endswith(("unit", "units", "uom"))):
            return column
    return None


def find_quantities(
    context: Context, numeric: dict[str, Floats], texts: list[str], labels: list[str], rows: Ints
) -> Quantities:
    """`labels` are the columns of names, if the table is long, and `rows` hold the data."""
    table, layout = context.table, context.layout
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
    groups = rows_by_name(table, labels, rows)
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


def _holds_words(table: Table, column: str, values: Floats) -> bool:
    """Words, and hardly a number. A cell such as `12 MW` is a faulty number, not a word."""
    cells, cell_of = table.distinct(column)
    is_word = np.array([key not in _GAPS and not key[0].isdigit() for key in map(name_key, cells)])
    return bool(is_word[cell_of].sum() > 10 * np.isfinite(values).sum())


def _likely_values(context: Context, columns: list[str], numeric: dict[str, Floats]) -> list[str]:
    """Without codes and prices, if that leaves any."""
    measured = [each for each in columns if not is_code(each) or (np.nan_to_num(numeric[each]) % 1).any()]
    return [each for each in measured if NOT_POWER not in context.remarks.units(each)] or measured or columns


def _value_column(context: Context, columns: list[str]) -> str | None:
    usual = [column for name in VALUE for column in columns if name_key(without_unit(column)) == name_key(name)]
    with_unit = [column for column in columns if context.remarks.units(column)]
    usual += [column for name in VALUE for column in columns if name_key(column) == name_key(name)]
    return next((each[0] for each in (columns, usual[:1], with_unit) if len(each) == 1), None)
