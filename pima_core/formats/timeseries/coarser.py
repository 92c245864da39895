"""A quantity with a longer step than its table, such as one that is measured in every second row."""

from collections.abc import Iterator

import numpy as np

from pima_core.arrays import Bools, Ints

_STEPS = (120, 300, 600, 900, 1200, 1800, 3600)  # seconds


def coarser_steps(start: Ints, blank: Bools) -> Iterator[tuple[Ints, Ints, int]]:
    """Rows that share one value, the row that has it for each, and their step. `start` is on the file's clock.

    A step counts where just one of its rows is filled, at the same minute as in the step before or after it.
    Any other empty cell is a fault.
    """
    for step in _STEPS:
        is_first = np.diff(start // step, prepend=start[0] // step - 1) != 0
        block = np.cumsum(is_first) - 1
        filled = np.zeros(block[-1] + 1, np.int64)
        filled[block[~blank]] = np.flatnonzero(~blank)
        sparse = (np.bincount(block, ~blank) == 1) & (np.bincount(block, blank) > 0)
        like_next = sparse[:-1] & sparse[1:] & (np.diff(start[filled]) == step)
        rows = np.flatnonzero((np.append(like_next, False) | np.append(False, like_next))[block])
        yield rows, filled[block[rows]], step
