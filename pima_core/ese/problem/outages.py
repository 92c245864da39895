"""The outages, and where each one's flow goes: the compiled form of `grid.outages.lodf`."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.network import Grid, couple
from pima_core.market.hour import Hour
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, padded_zeros, set_scaled

NO_SHARE = 1e-10  # an LODF that is rounding


class Outages(NamedTuple):
    """Outage k loses the branches `branch[first[k]:first[k + 1]]`."""

    first: Ints
    branch: Ints
    inverse: Floats  # (len(branch), most lost at once): each outage's coupling among its own branches, inverted
    share: Floats  # (most lost at once, branches): room for one outage's LODFs


def outages_of(hour: Hour) -> Outages:
    outages = hour.limits.outages
    first, most = np.cumsum([0, *map(len, outages)]), max(map(len, outages), default=1)
    lost = np.array([row for outage in outages for row in outage], dtype=np.int64)
    return Outages(first, lost, np.zeros((len(lost), most)), padded_zeros(most, len(hour.case.branches) + most))


@compiled
def distribute(grid: Grid, outages: Outages, outage: int) -> int:
    """Fill `share` and the outage's part of `inverse`, by Gauss-Jordan elimination. Returns its branch count."""
    first, branches, share = outages.first[outage], len(grid.susceptance), outages.share
    count = outages.first[outage + 1] - first
    for i in range(count):
        couple(grid, outages.branch[first + i], share[i])
        for other in range(count):
            share[i, branches + other] = other == i
    for i in range(count):
        pivot = outages.branch[first + i]
        set_scaled(share[i], -1 / share[i, pivot], share[i], branches + count)
        for other in range(count):
            if other != i:
                add_scaled(share[other], share[other, pivot], share[i], branches + count)
    for i in range(count):
        for other in range(count):
            outages.inverse[first + i, other] = -share[i, branches + other]
    return int(count)


@compiled
def leaves_alone(outages: Outages, lost: int, branch: int) -> bool:
    """Whether the outage that was last distributed, of `lost` branches, moves no flow onto a branch."""
    alone = True
    for i in range(lost):
        alone &= abs(outages.share[i, branch]) < NO_SHARE
    return alone
