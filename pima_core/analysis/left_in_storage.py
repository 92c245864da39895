"""What batteries hold at the end. Their profit is cash, and gives it no value."""

import numpy as np
import pyarrow as pa

from pima_core.analysis.positions import Kind, Settle
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.results.answers import Answers

_MWH = ("capacity_mwh", "planned_mwh", "end_mwh", "beyond_plan_mwh", "beyond_plan_p05", "beyond_plan_p95")


def left_in_storage(run: Answers, portfolio: Portfolio) -> pa.Table:
    """A row for each battery that settles in real time: its share of the MWh after the last interval that it is held.

    One that follows no plan is measured against what it began with.
    """
    rows, held = [], dict[Interval, Floats]()
    for position, last in zip(portfolio.positions, portfolio.last_held(), strict=True):
        if position.kind is not Kind.BATTERY or position.settle is Settle.DAY_AHEAD or last is None:
            continue
        if last not in held:
            held[last] = _charges_after(run, last)
        first, final, at = run.markets[portfolio.intervals[0]].batteries, run.markets[last].batteries, position.asset
        if first and final and len(end := held[last][:, at]):
            planned = final.plan.charge[at] if final.plan and final.is_planned[at] else first.charge[at]
            beyond = end.mean() - planned, *np.quantile(end - planned, [0.05, 0.95])
            mwh = position.share * np.array([final.mwh[at], planned, end.mean(), *beyond]).round(6) + 0.0
            rows.append({"position": position.name} | dict(zip(_MWH, mwh.tolist(), strict=True)))
    return pa.Table.from_pylist(rows, pa.schema([("position", pa.string()), *((name, pa.float64()) for name in _MWH)]))


def _charges_after(run: Answers, interval: Interval) -> Floats:
    """(scenarios with a dispatch, batteries) MWh."""
    hour = run.markets[interval]
    assert hour.batteries is not None
    results = (each.result[each.result.feasible] for each in run.cleared([interval]))
    return np.vstack(
        [
            hour.batteries.charge_after(each.inputs[:, hour.input_columns.charges], each.battery_output())
            for each in results
        ]
    )
