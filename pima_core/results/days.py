"""The table `days`: each scenario's sums over the intervals of each day."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.formats.instants import seconds_of
from pima_core.intervals import Interval
from pima_core.results.codec import NUMBERS
from pima_core.risk.sums import MARKET_TOTALS

SUMMED = [name for name in (*NUMBERS, *MARKET_TOTALS, "emissions") if name not in ("energy_price", "duality_gap")]


def days_of(parts: Iterable[pa.Table], intervals: Sequence[Interval]) -> Iterator[pa.Table]:
    """From rows of the table "scenarios", which come day after day. Scenarios are in the order of their first rows.

    `hours` is the time that a scenario's rows cover. A day that has an interval without an answer has no sums.
    """
    begins, days = np.array([each.begins for each in intervals]), [each.day for each in intervals]
    length, held, position = intervals[0].length, list[pa.Table](), 0
    for part in parts:
        summed = [name for name in SUMMED if name in part.column_names]
        labels = {"scenario": part["scenario"]}
        if "time" in part.column_names:
            labels["day"] = pa.array(days).take(begins.searchsorted(seconds_of(part["time"])))
        rows = pa.table(labels | {name: pc.multiply(part[name], length) for name in summed})
        rows = rows.append_column("hours", [np.full(len(part), int(length) if length.is_integer() else length)])
        if held and "day" in labels and pc.min(rows["day"]).as_py() > pc.max(held[-1]["day"]).as_py():
            yield _finished(held)
            held = []
        held.append(rows.append_column("first", [np.arange(position, position := position + len(part))]))
        if sum(map(len, held)) > 2 * len(held[0]):  # so that memory follows the days, and not the rows
            held = [_summed(held)]
    yield _finished(held)


def _finished(tables: list[pa.Table]) -> pa.Table:
    days = _summed(tables).sort_by("first").drop_columns("first")
    return days.rename_columns({name: name + "h" for name in SUMMED if name.endswith("_mw")})


def _summed(tables: list[pa.Table]) -> pa.Table:
    labels = [name for name in ("scenario", "day") if name in tables[0].column_names]
    added = [name for name in tables[0].column_names if name not in (*labels, "first")]
    groups, strict = (
        pa.concat_tables(tables, promote_options="default").group_by(labels, use_threads=False),
        pc.ScalarAggregateOptions(skip_nulls=False),
    )
    sums = groups.aggregate([*((name, "sum", strict) for name in added), ("first", "min")])
    return sums.rename_columns({f"{name}_sum": name for name in added} | {"first_min": "first"})
