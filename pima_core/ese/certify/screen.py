"""Proving that most branches are within their limits, without solving the network.

Near a *centre*, a branch's flow changes by at most ‖row ∘ spread‖ times the *distance* ‖(output − centre) / spread‖,
by Cauchy and Schwarz. Its slack at the centre over that norm is a *radius* within which it cannot be violated. Branches
are sorted by radius, and an answer evaluates only those within its own distance. That is a proof for the answer at
hand, whatever the centre and the spread are. They decide only how few branches are left.
"""

import math
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Elements
from pima_core.ese.solve.working import Working
from pima_core.market.hour import Hour
from pima_core.native.compiled import compiled
from pima_core.native.dense import padded, padded_zeros
from pima_core.native.simd import LANES, bits, load, splat, store, total

GROUP = 2 * LANES  # branches that are evaluated together
MOST_ENTRIES = 50_000_000  # of the flows' sensitivities to the core columns, which are held while a screen is built
CHEAPER_THAN_SOLVING = 4  # entries of the screen for each of the network's factors


class Screen(NamedTuple):
    centre: Floats  # (core columns,) MW
    inverse_spread: Floats
    shift: Floats  # (core columns,) room for the output less the centre
    radius: Floats  # (groups + 1,) the least in each group; the last is that of the branches that are left out
    branch: Ints  # (groups · GROUP,)
    flow: Floats  # MW at the centre
    lower: Floats  # MW
    upper: Floats
    sensitivity: Floats  # (groups, core columns, GROUP)


def no_screen() -> Screen:
    """One that covers no answer."""
    nothing, branches = padded_zeros(0), np.zeros(0, dtype=np.int64)
    return Screen(
        nothing, nothing, nothing, np.array([-1.0]), branches, nothing, nothing, nothing, np.zeros((0, 0, GROUP))
    )


def screen_of(hour: Hour, columns: Columns, elements: Elements, core: Ints, centre: Floats, spread: Floats) -> Screen:
    """For answers in which only the columns of `core` have left their rest. There is none for a market with outages."""
    network, placement = hour.network, hour.injections.placement
    limited = np.flatnonzero(np.isfinite(elements.lower) | np.isfinite(elements.upper))
    if hour.limits.outages or len(limited) * len(core) > MOST_ENTRIES:
        return no_screen()
    output = columns.rest[: columns.count].copy()
    output[core] = centre
    flow = network.flows(placement @ output - hour.injections.fixed_load)[limited]
    sensitivity = np.zeros((len(core), len(limited)))
    for first in range(0, len(core), 32):
        injected = placement[:, core[first : first + 32]].toarray().T
        sensitivity[first : first + 32] = (network.flows(injected) - network.loop_flow)[:, limited]

    slack = np.minimum(elements.upper[limited] - flow, flow - elements.lower[limited])
    radius = slack / (np.sqrt(np.einsum("cb,cb,c->b", sensitivity, sensitivity, spread**2)) + 1e-12)
    most = CHEAPER_THAN_SOLVING * (network.factors.nnz + 2 * len(limited)) // max(len(core), 1) // GROUP + 1
    order = np.argsort(radius, kind="stable")
    near, beyond = order[: most * GROUP], radius[order[most * GROUP :]].min(initial=np.inf)
    table = np.pad(sensitivity[:, near], ((0, 0), (0, -len(near) % GROUP)))
    table = table.reshape(len(core), table.shape[1] // GROUP, GROUP).transpose(1, 0, 2)
    return Screen(
        centre=padded(centre),
        inverse_spread=padded(1 / spread),
        shift=padded_zeros(len(core)),
        radius=np.append(radius[near[::GROUP]], beyond),
        branch=limited[near],
        flow=padded(flow[near]),
        lower=padded(elements.lower[limited[near]], -np.inf),
        upper=padded(elements.upper[limited[near]], np.inf),
        sensitivity=padded(table.ravel())[: table.size].reshape(table.shape),
    )


@compiled
def distance_from_centre(screen: Screen, columns: Columns, work: Working) -> float:
    """Infinite for an answer that the screen does not cover."""
    if screen.radius[-1] < 0:
        return np.inf
    for c in range(work.extent.core_end, work.extent.last):
        if work.output[c] != columns.rest[work.injection[c]]:
            return np.inf
    squares = splat(0.0)
    for c in range(0, work.extent.core_end - work.dense, LANES):
        shift = load(work.output, work.dense + c) - load(screen.centre, c)
        store(screen.shift, c, shift)
        scaled = shift * load(screen.inverse_spread, c)
        squares += scaled * scaled
    distance = math.sqrt(total(squares))
    return distance if distance < screen.radius[-1] else np.inf


@compiled
def evaluate_group(screen: Screen, group: int, margin: float, out: Floats) -> int:
    """Put the group's flows in `out`. Returns one bit for each that is more than `margin` MW beyond a limit."""
    count, first, table = screen.sensitivity.shape[1], group * GROUP, screen.sensitivity
    at, left, right = first * count, load(screen.flow, first), load(screen.flow, first + LANES)
    more_left = more_right = splat(0.0)
    for c in range(0, count - 1, 2):
        left += screen.shift[c] * load(table, at)
        right += screen.shift[c] * load(table, at + LANES)
        more_left += screen.shift[c + 1] * load(table, at + GROUP)
        more_right += screen.shift[c + 1] * load(table, at + GROUP + LANES)
        at += 2 * GROUP
    if count % 2:
        left += screen.shift[count - 1] * load(table, at)
        right += screen.shift[count - 1] * load(table, at + LANES)
    store(out, 0, left + more_left)
    store(out, LANES, right + more_right)
    found = 0
    for k in range(0, GROUP, LANES):
        flow = load(out, k)
        found |= (
            bits((flow - load(screen.upper, first + k) > margin) | (load(screen.lower, first + k) - flow > margin)) << k
        )
    return found
