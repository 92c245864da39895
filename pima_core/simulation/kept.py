"""What a changed study keeps of an earlier run's day-ahead decisions: its commitment."""

from collections.abc import Mapping, Sequence

import numpy as np

from pima_core.analysis.pairing import NEW, earlier_rows, listed_generators
from pima_core.arrays import Bools
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.simulation.markets import Markets
from pima_core.simulation.rolling import Schedule


def kept_schedule(markets: Markets, earlier: Mapping[Interval, Hour]) -> Schedule:
    """The commitment of the `earlier` hours, or the study's own schedule if it has one.

    A unit that the case takes out of service is off, and one that is new or must run is on.
    """
    inputs, in_service, first = markets.inputs, markets.in_service, next(iter(earlier))
    rows = earlier_rows(markets.paper_hour(inputs.intervals.index(first), in_service).case, earlier[first].case)
    ran = _schedule_of(earlier, inputs.intervals)[:, rows]
    is_unit = ~np.isin(np.arange(len(rows)), inputs.base.farm_rows)
    if inputs.schedule is not None:
        numbers = [number for number, interval in enumerate(inputs.intervals) if interval in earlier]
        compared = ~np.array([markets.out(number) for number in numbers])
        differs = ((inputs.schedule != ran)[numbers] & compared).any(axis=0) & (rows != NEW) & is_unit
        notice = f"the study's schedule is used, and differs from the run's commitment for {listed_generators(differs)}"
        return Schedule.given(inputs.schedule, (notice,) * bool(differs.any()))
    new = (rows == NEW) & in_service & is_unit
    notice = f"the run's commitment lacks {listed_generators(new)}: on in every hour, unless the study names a schedule"
    return Schedule.given((ran | (rows == NEW) | inputs.fleet.must_run) & in_service, (notice,) * bool(new.any()))


def _schedule_of(run: Mapping[Interval, Hour], intervals: Sequence[Interval]) -> Bools:
    """Of an interval beside the run's, only its ramps tell something: which units start after it or stop before it."""
    position, spare = {interval: number for number, interval in enumerate(intervals)}, len(intervals)
    on = np.ones((spare + 1, len(next(iter(run.values())).case.generators)), dtype=bool)
    for interval, hour in run.items():
        on[position[interval]] = hour.committed
        if ramps := hour.ramps:
            changing = {-1: np.isfinite(ramps.up) & np.isinf(ramps.down), 1: np.isfinite(ramps.ceiling)}
            for step, units in changing.items():
                if (beside := interval.shifted(step)) not in run:
                    on[position.get(beside, spare), ramps.rows[units]] = False
    return on[:spare]
