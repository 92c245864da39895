"""The table `days`: each scenario's sums over the intervals of each day."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.formats.instants import seconds_of
from pima_core.intervals import Interval, by_day
from pima_core.market.result import MOST_CELLS
from pima_core.results.by_day import read_days
from pima_core.results.codec import NUMBERS
from pima_core.results.ledger import Ledger
from pima_core.risk.sums import MARKET_TOTALS

if TYPE_CHECKING:
    from pima_core.results.answers import Answers

SUMMED = [name for name in (*NUMBERS, *MARKET_TOTALS, "emissions") if name not in ("energy_price", "duality_gap")]


def days_of(answers: "Answers", parts: Iterable[pa.Table], intervals: Sequence[Interval]) -> Iterator[pa.Table]:
    """From rows of the table "scenarios", which come day after day. Scenarios are in the order of their first rows.

    `hours` is the time that a scenario's rows cover. A day that has an interval without an answer has no sums.
    `cost` includes `startup_cost`, and `make_whole` is netted over the day.
    """
    begins, days = np.array([each.begins for each in intervals]), [each.day for each in intervals]
    length, held, position = intervals[0].length, list[pa.Table](), 0
    for part in parts:
        summed = [name for name in SUMMED if name in part.column_names]
        labels = {"scenario": part["scenario"]}
        if "time" in part.column_names:
            labels["day"] = pa.array(days).take(begins.searchsorted(seconds_of(part["time"])))
        rows = pa.table(labels | {name: pc.multiply(part[name], length) for name in summed})
        rows = rows.append_column("startup_cost", part["startup_cost"])
        rows = rows.set_column(len(labels), "cost", pc.add(rows["cost"], part["startup_cost"].fill_null(0.0)))
        rows = rows.append_column("hours", [np.full(len(part), int(length) if length.is_integer() else length)])
        if held and "day" in labels and pc.min(rows["day"]).as_py() > pc.max(held[-1]["day"]).as_py():
            yield _finished(answers, held, by_day(intervals))
            held = []
        held.append(rows.append_column("first", [np.arange(position, position := position + len(part))]))
        if sum(map(len, held)) > 2 * len(held[0]):  # so that memory follows the days, and not the rows
            held = [_summed(held)]
    yield _finished(answers, held, by_day(intervals))


def _finished(answers: "Answers", tables: list[pa.Table], intervals: Mapping[date | None, list[Interval]]) -> pa.Table:
    days = _summed(tables).sort_by("first").drop_columns("first")
    dates = days["day"].to_pylist() if "day" in days.column_names else [None] * len(days)
    row_of = {key: row for row, key in enumerate(zip(days["scenario"].to_pylist(), dates, strict=True))}
    owed = np.full(len(days), np.nan)
    for (some,) in (batch for day in dict.fromkeys(dates) for batch in read_days([answers], [intervals[day]])):
        some = some.where(np.array([(name, some.day) in row_of for name in some.ids]))
        for piece in some.pieces(1 + MOST_CELLS // len(answers.first_hour.case.generators)):
            ledger = Ledger()
            for interval, result in piece.results.items():
                ledger.add(interval, result)
            owed[[row_of[name, some.day] for name in piece.ids]] = ledger.make_whole()
    days = days.set_column(days.column_names.index("hours"), "hours", pc.round(days["hours"], 9))
    days = days.set_column(days.column_names.index("make_whole"), "make_whole", pa.array(owed, from_pandas=True))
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
