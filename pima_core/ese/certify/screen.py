"""Proving that most limits are kept, without solving the network.

The core columns that inject at one bus make a *site*. Let the sites' outputs be a *centre* plus a shift, and S any
invertible scale. By Cauchy and Schwarz, a limit's flow changes by at most ‖row · S‖ times the *distance* ‖S⁻¹ · shift‖.
Its slack at the centre over that norm is a *radius* within which it cannot be violated. Limits are sorted by radius,
and an answer evaluates only those within its own distance. That is a proof whatever the centre and the scale are: they
decide only how few limits are left.

A watched branch has a limit for each outage on its list (see `outages`), and one that stands for all the others: its
own flow, plus the reach of the last on the list. Beyond `cap_radius`, flows can outgrow their caps by no more than the
distance outgrows that radius, and the reach is scaled to match.
"""

import math
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import REACHED, VIOLATED
from pima_core.ese.problem.columns import Columns
from pima_core.ese.solve.working import Working
from pima_core.native.compiled import compiled
from pima_core.native.dense import padded, padded_zeros, set_scaled
from pima_core.native.records import record
from pima_core.native.simd import LANES, Vector, bits, load, maximum, splat, store, total

GROUP = 2 * LANES  # rows that are evaluated together
UNLISTED = -1  # in place of a limit's number


class ScreenCounts:
    active: int  # places whose margin is that of an active row
    rows_dropped: int  # `Extent.rows_dropped` when they were active


class FlowScreen(NamedTuple):
    site: Ints  # (core columns,)
    centre: Floats  # (sites,) MW
    inverse_spread: Floats  # S⁻¹, if it is diagonal; else zero
    whitening: Floats  # S⁻¹ `in_groups`, if it is lower triangular; else empty
    cap_radius: float
    radius: Floats  # (groups + 1,) the least in each group; the last is that of the limits that are left out
    limit: Ints  # (groups · GROUP,)
    branch: Ints
    lower: Floats  # MW from the flow at the centre
    upper: Floats
    reach: Floats  # MW; zero but for UNLISTED
    sensitivity: Floats  # the limits' rows `in_groups`
    shift: Floats  # (sites,) room for the output less the centre
    above: Floats  # (GROUP,) room for the MW beyond each bound
    below: Floats
    margin: Floats  # MW beyond each limit from which it is of interest: an active row is known to be reached
    active: Ints  # those places
    counts: ScreenCounts


def in_groups(rows: Floats) -> Floats:
    """(groups, sites, GROUP) from (rows, sites)."""
    filled = np.pad(rows, ((0, -len(rows) % GROUP), (0, 0)))
    table = filled.reshape(len(filled) // GROUP, GROUP, rows.shape[1]).transpose(0, 2, 1)
    return padded(table.ravel())[: table.size].reshape(table.shape)


def no_screen() -> FlowScreen:
    """One that covers no answer."""
    none, limits, table = padded_zeros(0), np.zeros(0, dtype=np.int64), in_groups(np.zeros((0, 0)))
    return FlowScreen(
        limits, none, none, table, 0.0, np.array([-1.0]), limits, limits, none, none, none, table, none, none, none,
        none, limits, record(ScreenCounts),
    )  # fmt: skip


@compiled
def apply_group(table: Floats, group: int, shift: Floats, count: int) -> tuple[Vector, Vector]:
    """A group's rows times the first `count` shifts, in two halves."""
    at = group * GROUP * table.shape[1]
    left = right = more_left = more_right = splat(0.0)
    for c in range(0, count - 1, 2):
        left += shift[c] * load(table, at)
        right += shift[c] * load(table, at + LANES)
        more_left += shift[c + 1] * load(table, at + GROUP)
        more_right += shift[c + 1] * load(table, at + GROUP + LANES)
        at += 2 * GROUP
    if count % 2:
        left += shift[count - 1] * load(table, at)
        right += shift[count - 1] * load(table, at + LANES)
    return left + more_left, right + more_right


@compiled
def distance_from_centre(screen: FlowScreen, columns: Columns, work: Working) -> float:
    """Infinite for an answer that the screen does not cover."""
    if screen.radius[-1] < 0:
        return np.inf
    for c in range(work.extent.core_end, work.extent.last):
        if work.output[c] != columns.rest[work.column[c]]:
            return np.inf
    count, squares = screen.sensitivity.shape[1], splat(0.0)
    set_scaled(screen.shift, -1.0, screen.centre, count)
    for c in range(len(screen.site)):
        screen.shift[screen.site[c]] += work.output[work.first_core + c]
    for site in range(0, count, LANES):
        scaled = load(screen.shift, site) * load(screen.inverse_spread, site)
        squares += scaled * scaled
    for group in range(len(screen.whitening)):
        left, right = apply_group(screen.whitening, group, screen.shift, min(count, GROUP * (group + 1)))
        squares += left * left + right * right
    distance = math.sqrt(total(squares))
    return distance if distance < screen.radius[-1] else np.inf


@compiled
def mark_active(screen: FlowScreen, place: int) -> None:
    screen.margin[place], screen.active[screen.counts.active] = VIOLATED, place
    screen.counts.active += 1


@compiled
def forget_dropped(screen: FlowScreen, work: Working) -> None:
    """Unmark all active rows, if any row has been dropped since they were marked."""
    if screen.counts.rows_dropped != work.extent.rows_dropped:
        for k in range(screen.counts.active):
            screen.margin[screen.active[k]] = -REACHED
        screen.counts.active, screen.counts.rows_dropped = 0, work.extent.rows_dropped


@compiled
def evaluate_group(screen: FlowScreen, group: int, distance: float) -> int:
    """Fill `above` and `below`. Returns one bit for each limit that may be passed by more than its margin."""
    left, right = apply_group(screen.sensitivity, group, screen.shift, screen.sensitivity.shape[1])
    growth, found = max(1.0, distance / screen.cap_radius), 0
    for k in range(0, GROUP, LANES):
        place, change = group * GROUP + k, right if k else left
        reach = growth * load(screen.reach, place)
        above, below = change + reach - load(screen.upper, place), load(screen.lower, place) - change + reach
        store(screen.above, k, above)
        store(screen.below, k, below)
        found |= bits(maximum(above, below) > load(screen.margin, place)) << k
    return found
