"""What starting units costs over a day, and which quick-start units run beyond the schedule."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pima_core.market.quick_starts import OFF, STARTING
from pima_services.report.names import Names
from pima_services.report.outlook import Row
from pima_services.runs.run import Run


@dataclass(frozen=True)
class Starts:
    cost: float  # $ expected, of all starts and stops
    quick: list[Row]  # units that some scenario runs while the schedule has them off, the likeliest first

    @staticmethod
    def of(run: Run, names: Names, day: date | None) -> "Starts":
        intervals, first = run.chosen(day), run.first_hour
        rows = first.quick_starts.rows if first.quick_starts else np.arange(0)
        dollars, answered = dict.fromkeys(intervals, 0.0), dict.fromkeys(intervals, 0)
        hours, starts = np.zeros((2, len(rows)))
        ran: list[set[str]] = [set() for _ in rows]
        for interval, ids, result in run.cleared(intervals) if run.units else ():
            dollars[interval] += float(np.nansum(result.startup_cost))
            answered[interval] += int(result.feasible.sum())
            if quick := result.hour.quick_starts:
                status = np.where(quick.scheduled, OFF, result.inputs[:, result.hour.input_columns.status])
                hours += interval.length * (status > OFF).sum(axis=0)
                starts += (status == STARTING).sum(axis=0)
                for unit in np.flatnonzero(status.any(axis=0)).tolist():
                    ran[unit].update(ids.filter(status[:, unit] > OFF).to_pylist())
        table, numbers, count = first.case.generators, first.case.buses.number, run.about.counts[intervals[0]]
        units = [
            {
                "label": names.generator(row + 1, table.name[row], int(numbers[table.bus[row]])),
                "chance": len(ran[unit]) / count,
                "starts": starts[unit] / count,
                "hours": hours[unit] / len(ran[unit]),
            }
            for unit, row in enumerate(rows.tolist())
            if ran[unit]
        ]
        cost = sum(dollars[each] / answered[each] for each in intervals if answered[each])
        return Starts(cost, sorted(units, key=lambda unit: -unit["chance"]))
