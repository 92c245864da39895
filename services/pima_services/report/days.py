"""The distribution of a run's daily totals. A day is the scenarios of one id in all of the run's intervals."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow.compute as pc

from pima_core.arrays import Floats
from pima_core.risk.columns import histogram_columns, mean_columns, risk_columns
from pima_core.risk.histogram import Histogram
from pima_services.report.outlook import Row
from pima_services.runs.run import Run

QUANTITIES = {
    "cost": "Cost ($)",
    "startup_cost": "Of which start-ups ($)",
    "congestion_rent": "Congestion rent ($)",
    "make_whole": "Make-whole payments ($)",
    "reserve_payment": "Reserve payments ($)",
    "loss_surplus": "Loss surplus ($)",
    "curtailed_mwh": "Curtailment (MWh)",
    "shed_mwh": "Load shed (MWh)",
    "overload_mwh": "Overloads (MWh)",
    "shortage_mwh": "Reserve shortage (MWh)",
    "ramp_excess_mwh": "Ramp excess (MWh)",
}
DEAREST_SHOWN = 5


@dataclass(frozen=True)
class DailyTotals:
    count: int  # days with an answer in every hour
    left_out: int  # other ids
    independent: bool  # whether each hour was drawn on its own
    totals: list[Row]  # the cost, and what else is not always zero, in the columns `total_mean` and so on
    dearest: list[Row]  # rows of the table `days`

    @property
    def cost(self) -> Row:
        return self.totals[0]

    @property
    def make_whole(self) -> float:
        """$ expected, netted over the day."""
        return sum(float(row["total_mean"]) for row in self.totals if row["label"] == QUANTITIES["make_whole"])


def daily_totals(run: Run, day: date | None) -> DailyTotals | None:
    """None for a run of one interval."""
    intervals = run.chosen(day)
    if len(intervals) == 1:
        return None
    every = run.table("days", days=day)
    days = every.filter(
        (pc.field("hours") > (len(intervals) - 0.5) * intervals[0].length) & pc.field("cost").is_valid()
    )
    values = {label: days[name].to_numpy() for name, label in QUANTITIES.items()} if len(days) else {}
    shown = [label for label, each in values.items() if label == QUANTITIES["cost"] or np.abs(each).max() > 1e-5]
    return DailyTotals(
        count=len(days),
        left_out=len(every) - len(days),
        independent=run.about.independent_hours,
        totals=[_distribution(values[label]) | {"label": label} for label in shown],
        dearest=days.take(np.argsort(-days["cost"].to_numpy(), kind="stable")[:DEAREST_SHOWN]).to_pylist(),
    )


def _distribution(values: Floats) -> Row:
    histogram, squares = Histogram.of(values), values.var(keepdims=True) * len(values)
    columns = mean_columns("total", values.mean(keepdims=True), squares, len(values))
    columns |= histogram_columns("total", histogram) | risk_columns("total", histogram)
    return {name: None if np.isnan(value[0]) else float(value[0]) for name, value in columns.items()}
