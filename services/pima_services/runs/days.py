"""The table `days`: each scenario's sums over the hours of a run."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.risk.sums import MARKET_TOTALS
from pima_services.runs.codec import NUMBERS

SUMMED = [name for name in (*NUMBERS, *MARKET_TOTALS) if name not in ("energy_price", "duality_gap")]


def days_of(parts: Iterable[pa.Table]) -> pa.Table:
    """From rows of the table "scenarios". Days come in the order of their first rows.

    `hours` counts a day's rows. A day that has an hour without an answer has no sums.
    """
    held: list[pa.Table] = []
    position = 0
    for part in parts:
        rows = part.select(["scenario", *SUMMED]).append_column("hours", [np.ones(len(part), dtype=np.int64)])
        held.append(rows.append_column("first", [np.arange(position, position := position + len(part))]))
        if sum(map(len, held)) > 2 * len(held[0]):  # so that memory follows the days, and not the rows
            held = [_summed(held)]
    days = _summed(held).sort_by("first").drop_columns("first")
    return days.rename_columns({name: name + "h" for name in SUMMED if name.endswith("_mw")})


def _summed(tables: list[pa.Table]) -> pa.Table:
    added, strict = [*SUMMED, "hours"], pc.ScalarAggregateOptions(skip_nulls=False)
    groups = pa.concat_tables(tables, promote_options="default").group_by("scenario", use_threads=False)
    sums = groups.aggregate([*((name, "sum", strict) for name in added), ("first", "min")])
    return sums.rename_columns({f"{name}_sum": name for name in added} | {"first_min": "first"})
