"""Tables with a row for each day and a column for each hour: `Date,HE1,HE2,…` or `Date,Fuel,0:15,0:30,…`."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pima_core.formats.tables import Table, name_key

VALUES = "by hour"  # the heading that the cells of all hours get

_HOUR = re.compile(r"(?P<kind>he|hb|hr|h|hour(?: ?ending| ?beginning)?)?[ _]?(?P<time>\d\d?(?::\d\d){0,2}[x*]?)", re.I)
_SUMMARIES = ("total", "sum", "average", "avg", "mean", "min", "max", "minimum", "maximum")
_LEAST_HOURS = 23


def with_a_row_per_time(table: Table) -> Table | None:
    """The same cells with a column for the time of day, or None if the headings are not a day's times."""
    times = {column: found for column in table.columns if (found := _HOUR.fullmatch(column))}
    hours = {int(found["time"][:2].strip(":x*X")) for found in times.values()}
    if len(hours) < _LEAST_HOURS or max(hours) > 25:
        return None
    kind = (next(iter(times.values()))["kind"] or "").lower()
    heading = "hour ending" if kind == "he" or "end" in kind else "hour beginning" if "b" in kind else "hour"
    others = [column for column in table.cells if column not in times and name_key(column) not in _SUMMARIES]
    rows, columns = np.divmod(np.arange(len(table) * len(times)), len(times))
    by_row = columns * len(table) + rows
    values = pa.concat_arrays([table.strings(column, allow_empty=True) for column in times]).take(by_row)
    labels = pa.array([found["time"] for found in times.values()]).take(columns)
    long = replace(table, cells={column: table.cells[column] for column in others}, typed={}).take(rows)
    typed = {VALUES: np.concatenate([table.typed[column] for column in times])[by_row]} if table.typed else {}
    long = replace(long, cells={**long.cells, heading: labels, VALUES: values}, typed=typed)
    return long.take(np.flatnonzero(np.asarray(values) != ""))  # most days have no hour 25
