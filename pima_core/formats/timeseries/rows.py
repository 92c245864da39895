"""Which rows are data: not those that a study's `where` leaves out, nor totals, nor a closing remark."""

import re
from collections.abc import Mapping

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.layout import Layout
from pima_core.formats.timeseries.times.timeline import Timeline

_SUMMARY = re.compile(
    r"\b((sub)?totals?|sums?|average|avg|mean|m(in|ax)(imum)?|peak|count|summe|gesamt)\b", re.IGNORECASE
)


def chosen_rows(table: Table, layout: Layout) -> Table:
    for name, wanted in layout.where.items():
        column = layout.column(table, "where", name)
        cells, cell_of = table.distinct(column)
        rows = np.flatnonzero(np.array([name_key(cell) == name_key(wanted) for cell in cells])[cell_of])
        if not len(rows):
            cause = f'{layout.key("where")} asks for "{wanted}", but the column has {listed(cells)}'
            raise InputError(table.source, cause, f"column {column}")
        table = table.take(rows)
    return table


def remark_rows(table: Table, timeline: Timeline, numeric: Mapping[str, Floats]) -> Bools:
    """The rows that have no time because they are no data. The other rows without a time are faulty."""
    rows, remarks = np.flatnonzero(~timeline.known), np.zeros(len(table), bool)
    if not len(rows):
        return remarks
    untimed = table.take(rows)
    times = [" ".join(cells) for cells in zip(*(untimed.text(each, True) for each in timeline.columns), strict=True)]
    summary, empty = np.array([[bool(_SUMMARY.search(time)), not time.strip()] for time in times]).T
    filled = [values for values in numeric.values() if np.isfinite(values[timeline.known]).mean() > 0.5]
    like_data = np.all([np.isfinite(values[rows]) for values in filled], axis=0) | np.isfinite(timeline.date[rows])
    sums = np.any(
        [np.isclose(values[rows], np.nansum(values[timeline.known]), 1e-4) & (values[rows] != 0) for values in filled],
        axis=0,
    )
    closing = rows > np.flatnonzero(timeline.known)[-1]
    remarks[rows] = summary | ~like_data | (closing & (empty | sums))
    return remarks
