"""The bounded cache of solved active sets.

Within one active set the answer and every slack of the certificate are affine in the inputs. A *region* keeps them
as tables over the *deviation*: the scaled distance of each input from its forecast, followed by a constant 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese.active_set import ActiveSet
from pima_core.ese.answer import Answer
from pima_core.ese.labels import MISSING, Index, key_of, look_up, wipe
from pima_core.native.compiled import compiled
from pima_core.native.lanes import LANES, affine, blocks, lowest_bit, negatives, store

REGION = np.dtype(
    [(name, np.int64) for name in ("key", "active", "marginals", "considered", "listed", "blocks")]
    + [(name, np.int64) for name in ("integers", "snapshot", "radii", "checks", "answers")]  # where its parts start
    + [("reach", np.float64), ("wanted_reach", np.float64)]
)


class Regions(NamedTuple):
    count: Any  # record: regions, numbers, integers (used)
    region: Any  # (regions,) of REGION
    number: Floats  # all regions' tables
    integer: Ints  # per region: constraints, slots, marginals, listed injections, the checks' labels
    state: NDArray[np.int8]  # (regions, injections)
    anchor: Floats  # blocks of LANES regions: the deviation at which each was solved, and minus half its square
    home: Index  # an active set's key -> its region
    detour: Index  # the key of a wrong guess -> the region that was right instead
    sightings: Index  # an active set's key -> how often it was repaired to
    scratch: Floats  # room for one block


@compiled
def find(regions: Regions, key: int) -> int:
    found = look_up(regions.home, key)
    return found if found != MISSING else look_up(regions.detour, key)


@compiled
def check(regions: Regions, number: int, deviation: Floats, size: int, distance: float) -> tuple[int, int]:
    """Run a region's certificate. Returns the keys of a block's failed labels and of their worst, or zeros.

    A check's radius is the distance from the forecast within which it cannot fail, by Cauchy-Schwarz. They are
    stored by radius, so the first block that lies beyond this scenario ends the work, and the rest is proven.
    """
    region, table, scratch = regions.region[number], regions.number, regions.scratch
    labels = region.integers + 2 * region.active + region.marginals + region.listed
    flips, worst, lowest = 0, 0, np.inf
    for block in range(region.blocks):
        if table[region.radii + block] > distance:
            break
        slacks = affine(table, region.checks + block * size * LANES, deviation, size)
        failed = negatives(slacks)
        if failed:
            store(slacks, scratch, 0)
        while failed:
            lane = lowest_bit(failed)
            failed &= failed - 1
            key = key_of(regions.integer[labels + block * LANES + lane])
            flips ^= key
            if not scratch[lane] >= lowest:
                worst, lowest = key, scratch[lane]
        if worst:
            break
    return flips, worst


@compiled
def read_answer(regions: Regions, number: int, deviation: Floats, size: int, answer: Answer) -> None:
    region, integer = regions.region[number], regions.integer
    active, listed = region.active, region.listed
    answer.count.active, answer.count.listed = active, listed
    copy(answer.constraint, integer[region.integers :], active)
    copy(answer.slot, integer[region.integers + active :], active)
    copy(answer.listed, integer[region.integers + 2 * active + region.marginals :], listed)
    copy(answer.bound, regions.number[region.snapshot :], active)
    for block in range(blocks(active + listed)):
        values = affine(regions.number, region.answers + block * size * LANES, deviation, size)
        store(values, answer.value, block * LANES)


@compiled
def nearest(regions: Regions, deviation: Floats, size: int) -> int:
    closest, best = 0, -np.inf
    for block in range(blocks(regions.count.regions)):
        store(affine(regions.anchor, block * size * LANES, deviation, size), regions.scratch, 0)
        for lane in range(min(LANES, regions.count.regions - block * LANES)):
            if regions.scratch[lane] > best:
                closest, best = block * LANES + lane, regions.scratch[lane]
    return closest


@compiled
def copy(target: NDArray[Any], source: NDArray[Any], count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@compiled
def carry(live: NDArray[Any], stored: NDArray[Any], at: int, count: int, saving: bool) -> int:
    if saving:
        copy(stored[at:], live, count)
    else:
        copy(live, stored[at:], count)
    return at + count


@compiled
def carry_active_set(regions: Regions, number: int, active: ActiveSet, saving: bool) -> tuple[int, int]:
    """Save the active set with its matrices, or restore it. Returns where its integers and its numbers end."""
    region, count = regions.region[number], active.count
    if saving:
        region.active, region.marginals, region.considered = count.active, count.marginals, count.considered
    else:
        count.active, count.marginals, count.considered = region.active, region.marginals, region.considered
    size = count.active
    carry(active.state, regions.state[number], 0, len(active.state), saving)
    integers = carry(active.constraint, regions.integer, region.integers, size, saving)
    integers = carry(active.slot, regions.integer, integers, size, saving)
    integers = carry(active.marginal, regions.integer, integers, count.marginals, saving)
    at = carry(active.bound, regions.number, region.snapshot, size, saving)
    at = carry(active.side, regions.number, at, size, saving)
    at = carry(active.multiplier, regions.number, at, size, saving)
    for i in range(size):
        at = carry(active.basis[i], regions.number, at, blocks(size) * LANES, saving)
        at = carry(active.hessian[i], regions.number, at, blocks(size) * LANES, saving)
    return integers, at


@compiled
def evict(regions: Regions) -> None:
    """Start afresh but for the first region. Whatever is still frequent soon comes back."""
    regions.count.regions = 1
    regions.count.integers, regions.count.numbers = regions.region[1].integers, regions.region[1].snapshot
    wipe(regions.home)
    wipe(regions.detour)
