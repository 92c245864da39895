"""Long tables, which have a row for each time and name: the columns of names, and each name's rows."""

from collections.abc import Sequence

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.tables import Table, name_key
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.header import NAME, VALUE
from pima_core.formats.timeseries.labels.wording import is_code

_STRAY_ROWS = 3  # so few do not decide between two columns
_TELLS_APART = 1.2  # a column of names multiplies the number of different rows by at least this


def name_columns(context: Context, numeric: dict[str, Floats], texts: list[str], rows: Ints, times: Ints) -> list[str]:
    """The fewest columns that tell apart the `rows` of one time. A wide table has none."""
    table = context.table
    if context.layout.names:
        return [context.layout.column(table, "names", name) for name in context.layout.names]
    whole = [column for column, values in numeric.items() if not (np.nan_to_num(values[rows]) % 1).any()]
    usual = [column for name in (*NAME, "duid") if (column := table.find(name)) in (*texts, *whole)]
    group, labels = np.unique(times, return_inverse=True)[1], list[str]()
    if len(rows) >= _TELLS_APART * (group.max() + 1):
        numbered = [
            each
            for each in whole
            if len(numeric) > 1 and each != table.find(*VALUE) and _names_rows(table, each, rows, group)
        ]
        candidates = list(dict.fromkeys([*usual, *texts, *numbered]))
        cell_of = {column: table.distinct(column)[1][rows] for column in candidates}
        cell_of = {column: cells for column, cells in cell_of.items() if len(np.unique(cells)) <= len(rows) / 2}
        while cell_of:
            split = {
                each: np.unique(group * (cells.max() + 1) + cells, return_inverse=True)[1]
                for each, cells in cell_of.items()
            }
            most = max(each.max() for each in split.values())
            best = next(column for column in split if split[column].max() >= most - _STRAY_ROWS)
            if split[best].max() + 1 < (1.05 if labels else _TELLS_APART) * (group.max() + 1):
                break
            group = split[best]
            labels.append(best)
    if labels:
        return sorted(labels, key=table.columns.index)
    values = [column for column in numeric if column not in usual[:1] and not is_code(column)]
    is_long = usual and (len(values) == 1 or table.find(*VALUE) in values)
    return usual[:1] if is_long and (usual[0] in texts or len(np.unique(numeric[usual[0]][rows])) == 1) else []


def _names_rows(table: Table, column: str, rows: Ints, time_of: Ints) -> bool:
    """Whether whole numbers are names, such as those of areas: the same few at every time."""
    return bool(len(np.unique(table.distinct(column)[1][rows])) <= np.bincount(time_of).max())


def rows_by_name(table: Table, labels: Sequence[str], rows: Ints) -> dict[str, Ints]:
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
