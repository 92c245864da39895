"""Whether each interval begins from the state that the one before left, worked out apart from the simulator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.market.quick_starts import OFF, STARTING
from pima_core.market.result import Result
from pima_core.verification.offers import TOLERANCE
from pima_core.verification.recheck import Condition

FOLLOWED = 1024  # scenarios of each part
MOST_HELD = 64  # parts that wait for their next interval
CARRIED = {
    "outputs_carried": Condition("ramps begin at the dispatch of the interval before", "MW", TOLERANCE),
    "charges_carried": Condition("batteries hold what the interval before left", "MWh", TOLERANCE),
    "starts_paid": Condition("a quick-start unit pays for a start just when it comes on", "", 0.0),
}


class _Left(NamedTuple):
    """At the end of an interval, each (scenarios, elements)."""

    ids: Sequence[str]
    outputs: Floats  # NaN without a dispatch, and for a unit that only the market starts
    charges: Floats
    status: Floats


class Continuity:
    """Takes parts in which the same scenarios come interval after interval."""

    def __init__(self) -> None:
        self._left: dict[tuple[Interval, str], _Left] = {}  # by the interval that is to follow, and the first id

    def misses(self, interval: Interval, ids: Sequence[str], result: Result) -> dict[str, Floats]:
        """For those of CARRIED that apply, a number for each of the first scenarios. Nothing after a gap."""
        hour = result.hour
        if not (hour.ramps or hour.batteries or hour.quick_starts):
            return {}
        ids, result = ids[:FOLLOWED], result[:FOLLOWED] if len(result) > FOLLOWED else result
        before = self._left.pop((interval, ids[0]), None)
        if len(self._left) >= MOST_HELD:
            del self._left[next(iter(self._left))]
        status = result.inputs[:, hour.input_columns.status]
        self._left[interval.shifted(1), ids[0]] = _Left(ids, _outputs(result), _charges(result, interval), status)
        if before is None or before.ids != ids:
            return {}
        misses = {
            "outputs_carried": _jumps(result, before.outputs),
            "charges_carried": np.abs(result.inputs[:, hour.input_columns.charges] - before.charges),
            "starts_paid": 1.0 * ((status == STARTING) != ((status > OFF) & (before.status == OFF))),
        }
        return {name: miss.max(axis=1) for name, miss in misses.items() if miss.size}


def _outputs(result: Result) -> Floats:
    hour = result.hour
    rows = hour.ramps.rows if hour.ramps else np.arange(0)
    return np.where(np.isin(rows, hour.fast_start_rows), np.nan, result.dispatch(rows))


def _charges(result: Result, interval: Interval) -> Floats:
    held, stores = result.inputs[:, result.hour.input_columns.charges], result.hour.batteries
    if not stores:
        return held
    output = np.nan_to_num(result.battery_output())
    stored = np.maximum(-output, 0) * stores.charge_efficiency - np.maximum(output, 0) / stores.discharge_efficiency
    inflow = 0.0 if stores.inflow is None else stores.inflow
    return np.clip(held + (stored + inflow) * interval.length, 0.0, stores.mwh)


def _jumps(result: Result, before: Floats) -> Floats:
    """MW. A unit whose range has moved away from its output begins one ramp from that range instead."""
    hour, table = result.hour, result.hour.case.generators
    if not (ramps := hour.ramps):
        return before
    previous = result.inputs[:, hour.input_columns.previous]
    least = np.minimum(table.min_mw[ramps.rows], result.available[:, ramps.rows])
    within_reach = np.clip(before, least - ramps.up, table.max_mw[ramps.rows] + ramps.down)
    return np.asarray(np.nan_to_num(np.minimum(np.abs(previous - before), np.abs(previous - within_reach))))
