"""Units that may start within a scenario, as one interval sees them: whether each is on is an input."""

from dataclasses import dataclass

from pima_core.arrays import Bools, Floats, Ints

OFF, ON, STARTING = 0, 1, 2  # the values of that input. A unit that is STARTING is on, and pays for its start


@dataclass(frozen=True, eq=False)
class QuickStarts:
    """They are in service in every interval unless they are out. `simulation.starting` decides when they run."""

    rows: Ints  # 0-based, the same in all intervals of a run
    scheduled: Bools  # on in the day-ahead schedule
    status: Floats  # that each is expected to have
    minutes_on: Floats  # that it is expected to have been on when the interval begins; negative for minutes off
    next_start: Floats  # minutes from the interval's end until the schedule has it on; inf for never
    cost: Floats  # $ of a start, and of the stop that must follow
    delay: Floats  # minutes from the order to start until it is on
    min_up: Floats  # minutes
    min_down: Floats
    minutes: int  # of the interval
