"""Proving that most limits are kept, without solving the network.

Near a *centre*, a limit's flow changes by at most ‖row ∘ spread‖ times the *distance* ‖(output − centre) / spread‖, by
Cauchy and Schwarz. Its slack at the centre over that norm is a *radius* within which it cannot be violated. Limits are
sorted by radius, and an answer evaluates only those within its own distance. That is a proof for the answer at hand,
whatever the centre and the spread are. They decide only how few limits are left.

A watched branch has a limit for each outage on its list (see `outages`), and one that stands for all the others: its
own flow, plus the most that an unlisted outage can add at that distance.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.outages import OUTAGE, SHARES, Threats
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.outages import Outages
from pima_core.ese.problem.rows import Elements
from pima_core.ese.solve.working import Working
from pima_core.market.hour import Hour
from pima_core.native.compiled import compiled
from pima_core.native.dense import padded, padded_zeros
from pima_core.native.simd import LANES, bits, load, maximum, splat, store, total

GROUP = 2 * LANES  # limits that are evaluated together
UNLISTED = -1  # in place of a limit's number
MOST_ENTRIES = 50_000_000  # of the flows' sensitivities to the core columns, which are held while a screen is built
CHEAPER_THAN_SOLVING = 4  # entries of the screen for each number that a solve of the network reads


class Spread(NamedTuple):
    """Where the core columns' outputs usually are."""

    core: Ints
    centre: Floats  # (core columns,) MW
    spread: Floats


class FlowScreen(NamedTuple):
    centre: Floats  # (core columns,) MW
    inverse_spread: Floats
    radius: Floats  # (groups + 1,) the least in each group; the last is that of the limits that are left out
    limit: Ints  # (groups · GROUP,)
    branch: Ints
    lower: Floats  # MW from the flow at the centre
    upper: Floats
    growth: Floats  # MW that unlisted outages can add, for each unit of distance
    sensitivity: Floats  # (groups, core columns, GROUP)
    shift: Floats  # (core columns,) room for the output less the centre
    above: Floats  # (GROUP,) room for the MW beyond each bound
    below: Floats


class _Limits(NamedTuple):
    limit: Ints
    branch: Ints
    flow_weights: sparse.csr_array  # (limits, branches)
    lower: Floats
    upper: Floats
    growth: Floats


def no_screen() -> FlowScreen:
    """One that covers no answer."""
    nothing, limits, table = padded_zeros(0), np.zeros(0, dtype=np.int64), np.zeros((0, 0, GROUP))
    return FlowScreen(
        nothing, nothing, np.array([-1.0]), limits, limits, nothing, nothing, nothing, table, *[nothing] * 3
    )


def screen_of(
    hour: Hour, columns: Columns, elements: Elements, outages: Outages, threats: Threats, usual: Spread
) -> FlowScreen:
    """For answers in which only the core columns have left their rest."""
    network, placement, core = hour.network, hour.injections.placement[:, columns.injection], usual.core
    if elements.branches * len(core) > MOST_ENTRIES or threats.cap.min() < 0:
        return no_screen()
    output = columns.rest[: columns.count].copy()
    output[core] = usual.centre
    flow = network.flows(placement @ output - hour.injections.fixed_load)
    sensitivity = np.zeros((elements.branches, len(core)))
    for first in range(0, len(core), 32):
        injected = placement[:, core[first : first + 32]].toarray().T
        sensitivity[:, first : first + 32] = (network.flows(injected) - network.loop_flow).T
    norm = np.sqrt(np.einsum("bc,bc,c->b", sensitivity, sensitivity, usual.spread**2))

    kinds = (
        _base_limits(elements),
        _listed_limits(elements, outages, threats),
        _unlisted_limits(elements, threats, flow, norm),
    )
    limit, branch, lower, upper, growth = (
        np.concatenate([getattr(kind, field) for kind in kinds])
        for field in ("limit", "branch", "lower", "upper", "growth")
    )
    weights = sparse.vstack([kind.flow_weights for kind in kinds], format="csr")
    lower, upper = lower - weights @ flow, upper - weights @ flow
    radius = np.minimum(upper, -lower) / (abs(weights) @ norm + growth + 1e-12)

    solving = network.factors.nnz + 2 * elements.branches + weights.nnz // 8
    most, order = GROUP * (CHEAPER_THAN_SOLVING * solving // max(len(core), 1) // GROUP + 1), np.argsort(radius)
    near, beyond = order[:most], radius[order[most:]].min(initial=np.inf)
    table = np.pad(weights[near] @ sensitivity, ((0, -len(near) % GROUP), (0, 0)))
    table = table.reshape(len(table) // GROUP, GROUP, len(core)).transpose(0, 2, 1)
    return FlowScreen(
        centre=padded(usual.centre),
        inverse_spread=padded(1 / usual.spread),
        radius=np.append(radius[near[::GROUP]], beyond),
        limit=limit[near],
        branch=branch[near],
        lower=padded(lower[near], -np.inf),
        upper=padded(upper[near], np.inf),
        growth=padded(growth[near]),
        sensitivity=padded(table.ravel())[: table.size].reshape(table.shape),
        shift=padded_zeros(len(core)),
        above=padded_zeros(GROUP),
        below=padded_zeros(GROUP),
    )


def _own_flows(elements: Elements, branches: Ints) -> sparse.csr_array:
    return sparse.eye_array(elements.branches, format="csr")[branches]


def _base_limits(elements: Elements) -> _Limits:
    rated = np.flatnonzero(np.isfinite(elements.lower) | np.isfinite(elements.upper))
    return _Limits(rated, rated, _own_flows(elements, rated), elements.lower[rated], elements.upper[rated], 0.0 * rated)


def _listed_limits(elements: Elements, outages: Outages, threats: Threats) -> _Limits:
    branch, place = np.nonzero(threats.listed[..., OUTAGE] >= 0)
    entries = threats.listed[branch, place]
    outage = entries[:, OUTAGE].astype(np.int64)
    row, nth = np.nonzero(np.arange(len(outages.share)) < np.diff(outages.first)[outage, None])
    lost = outages.branch[outages.first[outage[row]] + nth]
    moved = sparse.csr_array((entries[row, SHARES + nth], (row, lost)), shape=(len(branch), elements.branches))
    limit, rating = branch + elements.count * (outage + 1), elements.emergency[branch]
    return _Limits(limit, branch, _own_flows(elements, branch) + moved, -rating, rating, 0.0 * branch)


def _unlisted_limits(elements: Elements, threats: Threats, flow: Floats, norm: Floats) -> _Limits:
    """An unlisted outage adds no more than the last listed one's reach, times the largest share of a cap in use."""
    watched, cap = np.flatnonzero(np.isfinite(elements.emergency)), threats.cap[: elements.branches]
    reach = threats.nearest[watched]
    room, growth = (
        elements.emergency[watched] - reach * np.max(abs(flow) / cap, initial=0),
        reach * np.max(norm / cap, initial=0),
    )
    return _Limits(np.full(len(watched), UNLISTED), watched, _own_flows(elements, watched), -room, room, growth)


@compiled
def distance_from_centre(screen: FlowScreen, columns: Columns, work: Working) -> float:
    """Infinite for an answer that the screen does not cover."""
    if screen.radius[-1] < 0:
        return np.inf
    for c in range(work.extent.core_end, work.extent.last):
        if work.output[c] != columns.rest[work.column[c]]:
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
def evaluate_group(screen: FlowScreen, group: int, distance: float, margin: float) -> int:
    """Fill `above` and `below`. Returns one bit for each limit that may be passed by more than `margin` MW."""
    count, first, table = screen.sensitivity.shape[1], group * GROUP, screen.sensitivity
    at = first * count
    left = right = more_left = more_right = splat(0.0)
    for c in range(0, count - 1, 2):
        left += screen.shift[c] * load(table, at)
        right += screen.shift[c] * load(table, at + LANES)
        more_left += screen.shift[c + 1] * load(table, at + GROUP)
        more_right += screen.shift[c + 1] * load(table, at + GROUP + LANES)
        at += 2 * GROUP
    if count % 2:
        left += screen.shift[count - 1] * load(table, at)
        right += screen.shift[count - 1] * load(table, at + LANES)
    found = 0
    for k in range(0, GROUP, LANES):
        change, unlisted = right + more_right if k else left + more_left, distance * load(screen.growth, first + k)
        above, below = (
            change + unlisted - load(screen.upper, first + k),
            load(screen.lower, first + k) - change + unlisted,
        )
        store(screen.above, k, above)
        store(screen.below, k, below)
        found |= bits(maximum(above, below) > margin) << k
    return found
