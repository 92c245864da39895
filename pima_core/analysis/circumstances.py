"""What the scenarios with an event have in common as it begins, beside the others at the same times."""

import numpy as np
import pyarrow as pa

from pima_core.analysis.events import NEGLIGIBLE_MW
from pima_core.arrays import Bools, Floats, Ints
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.results.answers import Answers
from pima_core.results.batches import Days
from pima_core.risk.estimates import estimate_share
from pima_core.scenarios.sampling import is_solar

CONDITIONS = ("wind", "sun", "load", "failed")  # MW; the last is what failures take from the units in service


class Circumstances:
    """Each scenario with an event is set beside the mean of the others in the interval in which its event begins.

    The others are those that have had no event by the end of that day. A scenario's traits are its CONDITIONS, and
    then a 1 for each unit that has failed or is derated.
    """

    def __init__(self, run: Answers) -> None:
        hour = run.first_hour
        self._run, self._rows, self._names = run, hour.uncertain_rows, hour.case.generators.name
        solar = is_solar(hour)
        self._applies = [(~solar).any(), solar.any(), True, bool(self._rows)]
        self._count, self._compared = 0, 0  # scenarios with an event, and those of them that have others beside them
        self._with_event, self._others, self._forecast = np.zeros((3, len(CONDITIONS) + len(self._rows)))
        self._open: dict[Interval, tuple[Floats, Floats]] = {}  # the counts of (events, others), and the others' sums

    def add(self, days: Days, begins: Ints, others: Bools) -> None:
        """`begins` (scenarios,) is the place among the day's intervals of each one's first event, or -1."""
        if next(iter(days.results)) not in self._open:
            self._close_day()
        for place, (interval, result) in enumerate(days.results.items()):
            traits, now = _traits(result.hour, result.inputs), begins == place
            counts, sums = self._open.setdefault(interval, (np.zeros(2), np.zeros(traits.shape[1])))
            counts += now.sum(), others.sum()
            sums += traits[others].sum(axis=0)
            if now.any():
                self._count += int(now.sum())
                self._with_event += traits[now].sum(axis=0)
                self._forecast += now.sum() * self._forecast_of(interval, result)

    def conditions(self) -> pa.Table:
        """Mean MW."""
        shown = np.flatnonzero(np.array(self._applies) & (self._count > 0))
        forecast, with_event, others = self._means()[:, shown]
        names = pa.array([CONDITIONS[each] for each in shown], pa.string())
        return pa.table({"condition": names, "forecast": forecast, "with_event": with_event, "others": others})

    def failures(self) -> pa.Table:
        """The share of scenarios in which each unit had failed. The unit that stands out most is first."""
        _, with_event, others = self._means()[:, len(CONDITIONS) :]
        counts, order = self._with_event[len(CONDITIONS) :], np.argsort(np.nan_to_num(others) - with_event)
        order = order[counts[order] > 0]
        rows = [self._rows[each] for each in order]
        return pa.table(
            {
                "generator": pa.array([f"gen_{row + 1}" for row in rows], pa.string()),
                "name": pa.array([self._names[row] for row in rows], pa.string()),
                "scenarios": counts[order].astype(np.int64),
                **estimate_share(counts[order], self._count).columns("with_event"),
                "others": others[order],
            }
        )

    def _means(self) -> Floats:
        self._close_day()
        counts = np.array([[self._count or np.nan], [self._count or np.nan], [self._compared or np.nan]])
        return np.asarray(np.array([self._forecast, self._with_event, self._others]) / counts)

    def _close_day(self) -> None:
        for (events, others), sums in self._open.values():
            if others:
                self._others += events * sums / others
                self._compared += int(events)
        self._open = {}

    def _forecast_of(self, interval: Interval, result: Result) -> Floats:
        """The markets of a run of actuals hold what came, so its forecast is the day-ahead market's."""
        run = self._run
        hour = run.day_ahead.markets[interval.whole_hour] if run.about.digest == "actuals" else result.hour
        return np.asarray(_traits(hour, hour.within_farm_limits(hour.expected[None]))[0])


def _traits(hour: Hour, inputs: Floats) -> Floats:
    """(scenarios, traits)."""
    columns, expected, solar = hour.input_columns, hour.expected, is_solar(hour)
    farms, lost = inputs[:, columns.farms], np.maximum(expected[columns.units] - inputs[:, columns.units], 0.0)
    load = hour.case.buses.load.sum() + (inputs[:, columns.loads] - expected[columns.loads]).sum(axis=1)
    failed = lost @ np.isin(hour.uncertain_rows, hour.unit_rows)
    return np.column_stack([farms @ ~solar, farms @ solar, load, failed, lost > NEGLIGIBLE_MW])
