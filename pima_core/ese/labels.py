"""Names for active sets.

A *label* is one bound: 2j and 2j + 1 are the lower and upper bound of injection j, and the constraints follow. An
active set's *key* is the XOR of a hash of each label that binds, so flipping a label flips the key in one step.
Keys only suggest where to look: a collision costs time, never correctness.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Ints
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, ActiveSet
from pima_core.hashing import splitmix
from pima_core.native.compiled import compiled

MISSING = -1
PROBES = 4


class Index(NamedTuple):
    """A hash table of fixed size from keys to small numbers. A crowded key pushes out an older one."""

    entry: Ints  # (a power of two, 2): key, and number + 1


_splitmix = compiled(splitmix)


@compiled
def key_of(label: int) -> int:
    return int(np.int64(_splitmix(label)))


def keys_of(labels: Ints) -> int:
    """The key of a set of labels, from Python."""
    return int(np.bitwise_xor.reduce(splitmix(labels).view(np.int64)))


@compiled
def key_of_set(active: ActiveSet, all_shed_at_zero: int) -> int:
    state, considered = active.state, active.count.considered
    key = all_shed_at_zero if considered < len(state) else 0
    for j in range(considered):
        key ^= key_of(2 * j + (state[j] == AT_UPPER)) * ((state[j] == AT_LOWER) | (state[j] == AT_UPPER))
    for i in range(active.count.active):
        if active.side[i] != 0:
            key ^= key_of(2 * (len(state) + active.constraint[i]) + (active.side[i] > 0))
    return key


@compiled
def place_of(index: Index, key: int) -> int:
    mask = len(index.entry) - 1
    for probe in range(PROBES):
        place = (key + probe) & mask
        if index.entry[place, 0] == key or index.entry[place, 1] == 0:
            return place
    return key & mask


@compiled
def look_up(index: Index, key: int) -> int:
    place = place_of(index, key)
    return int(index.entry[place, 1] - 1 if index.entry[place, 0] == key else MISSING)


@compiled
def enter(index: Index, key: int, number: int) -> None:
    place = place_of(index, key)
    index.entry[place, 0], index.entry[place, 1] = key, number + 1


@compiled
def wipe(index: Index) -> None:
    for place in range(len(index.entry)):
        index.entry[place, 0] = index.entry[place, 1] = 0
