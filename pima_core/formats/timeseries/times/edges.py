"""Whether stamps begin or end their intervals, where no heading says. Files tend to hold whole days."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.formats.timeseries.clock import DAY, HOUR, on_the_wall
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.times.timeline import Timeline, usual_step


def edge_of(context: Context, timeline: Timeline, beside_local_time: bool) -> Edge | None:
    """None if the stamps fit both."""
    if (timeline.seconds == DAY).any():
        return "ending"
    wall = np.unique(timeline.wall[timeline.known])
    step, clocks = usual_step(wall), [wall]
    if context.publisher.always_ending and step <= HOUR:
        return "ending"
    utc = np.unique(timeline.utc(context.local)[0][timeline.known])
    local = on_the_wall(utc, context.local).astype(np.float64)
    if step < HOUR or beside_local_time:  # stamps in UTC may hold whole local days
        clocks.append(local)
    for times in clocks:
        if edge := _by_whole_days(times, step):
            return edge
    custom = context.publisher.edge
    if custom and step < HOUR:
        return custom
    if _by_whole_days(local, step) == "ending":  # or the beginnings of whole days in the next zone to the west
        return None
    if not any(_starts_one_step_late(times, step) for times in clocks):
        return "beginning"
    ends_one_step_early = any((times[-1] + step) % DAY == 0 for times in clocks)
    if step < HOUR and not ends_one_step_early:
        return "ending"
    lost_its_first_stamp = not timeline.known[0]
    if lost_its_first_stamp or (step >= HOUR and (ends_one_step_early or wall[-1] - wall[0] < DAY)):
        return "beginning"
    return None


def _by_whole_days(times: Floats, step: int) -> Edge | None:
    first, last = times[0] % DAY, times[-1] % DAY
    if first == 0:
        return "beginning" if last else None
    return "ending" if last == 0 and first <= HOUR + step and step <= HOUR else None


def _starts_one_step_late(times: Floats, step: int) -> bool:
    since_midnight = times[:20] - times[0] // DAY * DAY
    first_step = usual_step(times[:4])
    return bool(len(times) > 1 and 0 < since_midnight[0] <= HOUR and np.isin([step, first_step], since_midnight).any())
