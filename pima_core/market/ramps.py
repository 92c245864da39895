"""Ramp limits, as one interval sees them: each unit's output in the one before is an input of each scenario."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints

RAMP_PRICE = 5000.0  # $/MWh: above any overload step in use, below shedding


@dataclass(frozen=True, eq=False)
class Ramps:
    """A unit runs from `previous - down` to the lesser of `previous + up` and `ceiling`, or pays for the excess.

    A forced change of availability is no excess: see `within_reach`.
    """

    rows: Ints  # 0-based rows of units; one that is off in this hour has infinite limits
    previous: Floats  # MW that each is expected to have given in the hour before; 0 for one that starts
    up: Floats  # MW; may be inf
    down: Floats  # MW; may be inf
    ceiling: Floats  # MW from which it can still stop when the schedule says; inf for one that stays on
    price: float = RAMP_PRICE  # $/MWh of excess

    def excess(self, previous: Floats, available: Floats, output: Floats) -> Floats:
        """(..., rows) MW. `available` is inf for a unit that is not uncertain."""
        lowest, highest = ramp_window(previous, available, self.up, self.down, self.ceiling)
        excess: Floats = np.maximum(lowest - output, 0.0) + np.maximum(output - highest, 0.0)
        return excess

    def within_reach(self, previous: Floats, least: Floats, most: Floats) -> Floats:
        """`previous`, moved to within one ramp of what the unit can give now, which is from `least` to `most` MW.

        A unit whose range has moved away from its output thus goes to the near end of that range at no charge.
        """
        reachable: Floats = np.clip(previous, least - self.up, most + self.down)
        return reachable


def ramp_window(
    previous: Floats, available: Floats, up: Floats, down: Floats, ceiling: Floats
) -> tuple[Floats, Floats]:
    """The least and the most MW that exceed no ramp."""
    return np.minimum(previous - down, available), np.minimum(previous + up, ceiling)
