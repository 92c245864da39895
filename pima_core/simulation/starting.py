"""The rule by which quick-start units start and stop within each scenario. It sees only the interval just cleared.

- **Start.** An idle unit is ordered on if its LMP covers its average cost at full output, with its start-up cost spread
  over its minimum time. The cheapest go first, and only until the MW on order exceed what the interval lacked.
- **Stop.** After its minimum time, a unit stops if it loses money and the others can take over its output in one
  interval. The dearest go first. None stops so shortly before a scheduled start that its time off would be too short.
- A unit is on whenever the day-ahead schedule has it on. It stops with the schedule, unless the scenario is short.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.market.hour import Hour
from pima_core.market.quick_starts import OFF, QuickStarts
from pima_core.market.result import Result

NEGLIGIBLE = 1e-5  # MW


class Starts(NamedTuple):
    """What an interval leaves to the next, each (scenarios, quick-start units)."""

    minutes_on: Floats  # negative for minutes off
    due: Floats  # minutes until a unit is on by the rule: 0 or less for one that stays on, and inf for one not wanted

    @staticmethod
    def expected(quick: QuickStarts | None, scenarios: int) -> "Starts":
        if quick is None:
            return Starts(*np.zeros((2, scenarios, 0)))
        due = np.where((quick.status > OFF) & ~quick.scheduled, 0.0, np.inf)
        return Starts(np.tile(quick.minutes_on, (scenarios, 1)), np.tile(due, (scenarios, 1)))


def status_in(hour: Hour, inputs: Floats, before: Starts) -> Floats:
    """(scenarios, quick-start units) OFF, ON or STARTING. `inputs` has the interval's failures."""
    quick = hour.quick_starts
    assert quick is not None
    on = (quick.scheduled | (before.due <= 0)) & np.isin(quick.rows, hour.unit_rows)
    _, places, uncertain = np.intersect1d(quick.rows, hour.uncertain_rows, return_indices=True)
    on[:, places] &= inputs[:, hour.input_columns.units][:, uncertain] > 0
    return np.asarray(1.0 * on + (on & (before.minutes_on < 0)))


def starts_after(result: Result, before: Starts) -> Starts:
    hour, quick = result.hour, result.hour.quick_starts
    if quick is None:
        return before
    on = result.inputs[:, hour.input_columns.status] > OFF
    minutes_on = np.where(
        on, np.maximum(before.minutes_on, 0) + quick.minutes, np.minimum(before.minutes_on, 0) - quick.minutes
    )
    due = np.where(on | (before.due <= 0), np.inf, before.due - quick.minutes)
    table, lmp = hour.case.generators, result.lmp(hour.case.generators.bus[quick.rows])
    most = np.maximum(table.max_mw[quick.rows], NEGLIGIBLE)
    full_cost = (
        table.costs.at(table.max_mw)[quick.rows] + 60 * quick.cost / np.maximum(quick.min_up, quick.minutes)
    ) / most
    pays = lmp >= full_cost

    unserved = result.shed_mw + result.shortages() @ (hour.rules.reserve_signs > 0)
    stays = np.where(quick.scheduled, pays & (unserved > NEGLIGIBLE)[:, None], quick.next_start < quick.min_down)
    stays |= minutes_on < quick.min_up
    if (free := on & ~stays & ~quick.scheduled).any():
        stays |= free & ~_stopping(result, free, lmp, np.argsort(-full_cost, kind="stable"))
    due[on & stays] = 0.0

    wait = np.maximum(quick.delay - quick.minutes, 0.0)  # prices are known as their interval begins
    ready = ~on & pays & np.isinf(due) & (wait - minutes_on >= quick.min_down) & (quick.next_start > wait)
    if ready.any():
        lacking = unserved + result.overload_mw + result.ramp_excess_mw - (~on & np.isfinite(due)) @ most
        ready &= status_in(hour, result.inputs, Starts(minutes_on, np.zeros(due.shape))) > OFF  # it has not failed
        ordered = ready & (
            _before_each(np.where(ready, most, 0.0), np.argsort(full_cost, kind="stable"))
            <= lacking[:, None] + NEGLIGIBLE
        )
        due = np.where(ordered, wait, due)
    return Starts(minutes_on, due)


def _stopping(result: Result, free: Bools, lmp: Floats, order: np.ndarray) -> Bools:
    """Those of the units that are `free` to stop that do. Without a dispatch, all do."""
    hour, table, quick = result.hour, result.hour.case.generators, result.hour.quick_starts
    assert quick is not None
    dispatch = np.concatenate([each for _, each in result.dispatch_in_pieces()])
    output = dispatch[:, quick.rows]
    loses = free & (lmp * output < table.costs.of(quick.rows).at(output))
    highest = np.minimum(table.max_mw, result.available)
    if ramps := hour.ramps:
        highest[:, ramps.rows] = np.minimum(
            np.minimum(highest[:, ramps.rows], ramps.ceiling), result.ramped_output + ramps.up
        )
    room = np.where(result.running(), np.maximum(highest - dispatch, 0.0), 0.0)
    required = max((each.mw for each in hour.rules.reserves if not each.down), default=0.0)
    spare, lost = room.sum(axis=1) + result.curtailed_mw - required, loses * (output + room[:, quick.rows])
    return np.asarray((loses & (_before_each(lost, order) + lost <= spare[:, None])) | ~result.feasible[:, None])


def _before_each(mw: Floats, order: np.ndarray) -> Floats:
    """(scenarios, units) the sum over the units that come before each in this order."""
    sums = np.empty_like(mw)
    sums[:, order] = mw[:, order].cumsum(axis=1)
    return sums - mw
