"""The rows: each says `entries @ output + relaxation ≥ base`, so that its multiplier is never negative.

An island's balance is the exception: it is an equality. With one multiplier a row, the columns' prices are
`multipliers @ entries`, which is equation (5). A row is known by its *key*: twice its limit's number in `hour.limits`,
plus one for the upper bound. A branch's row is formed only when it is first violated or guessed.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import NUDGE, Columns
from pima_core.ese.problem.network import Grid, clear_state, probe, read_sensitivities, solve_state
from pima_core.ese.problem.outages import Outages, distribute
from pima_core.market.hour import Hour
from pima_core.market.prices import limit_rows
from pima_core.native.compiled import compiled
from pima_core.native.dense import fill, padded, padded_zeros
from pima_core.native.records import record

NO_ROW = -1


class Elements(NamedTuple):
    """The branches, interfaces and reserves of `hour.limits`. One *relaxation* loosens all of an element's rows."""

    size: int
    branches: int
    first_reserve: int
    lower: Floats  # (branches,) MW; infinite for a branch whose twin stands for it
    upper: Floats
    emergency: Floats  # (branches,) MW
    twin: Ints  # (elements,) the next identical parallel circuit, which shares this one's shadow price; or -1
    first_twin: Ints  # (elements,) the one of its identical circuits that stands for it
    twin_share: Floats  # (elements,) of that price; negative for a circuit entered the other way round
    curve: Ints  # (elements,) row of the step tables
    step_mw: Floats  # (curves, most steps); zero beyond a curve's own
    step_price: Floats
    nudge: Floats  # (elements,) on each step's price
    relaxation: Floats  # (elements,) MW of overload or shortage, in the answer that is being certified


class RowCounts:
    formed: int


class Rows(NamedTuple):
    """Slots for rows: the balances, then the *standing* rows of interfaces and reserves, then those of branches."""

    counts: RowCounts
    islands: int
    standing: int  # slots up to here are formed from the start
    entries: Floats  # (slots, columns)
    key: Ints  # negative for a balance
    element: Ints  # -1 for a balance
    base: Floats  # MW
    bound: Floats  # MW: the limit on the flow in the direction that the row holds back
    charged: Floats  # MW: what customers pay beyond `base`, per $/MWh of the multiplier
    latest: Ints  # (elements,) each element's last row, or NO_ROW
    earlier: Ints  # (slots,) the row of the same element before this one, or NO_ROW


def elements_of(hour: Hour) -> Elements:
    limits, branches = hour.limits, hour.limits.branches
    twin, first_twin, share = _twins(hour)
    stands_for_itself = first_twin[branches] == np.arange(branches.stop)
    curves = [hour.rules.overload, *(reserve.shortage for reserve in hour.rules.reserves)]
    steps = np.zeros((len(curves), max(map(len, curves)), 2))
    for table, curve in zip(steps, curves, strict=True):
        table[: len(curve)] = np.reshape(curve, (-1, 2))
    return Elements(
        size=limits.elements,
        branches=branches.stop,
        first_reserve=limits.reserves.start,
        lower=padded(np.where(stands_for_itself, limits.lower[branches], -np.inf), -np.inf),
        upper=padded(np.where(stands_for_itself, limits.upper[branches], np.inf), np.inf),
        emergency=padded(limits.emergency, np.inf),
        twin=twin,
        first_twin=first_twin,
        twin_share=share,
        curve=np.maximum(np.arange(limits.elements) - limits.reserves.start + 1, 0),
        step_mw=steps[..., 0].copy(),
        step_price=steps[..., 1].copy(),
        nudge=-NUDGE * np.random.default_rng(0).random(limits.elements),
        relaxation=padded_zeros(limits.elements),
    )


def _twins(hour: Hour) -> tuple[Ints, Ints, Floats]:
    """Identical parallel circuits carry one flow, so the first stands for all, unless each can pay to be overloaded."""
    network, limits = hour.network, hour.limits
    rows = network.limited[: 0 if hour.rules.overload else None]
    way = np.where(network.ends[rows, 0] <= network.ends[rows, 1], 1.0, -1.0)
    bounds = np.sort([way * network.lower[rows], way * network.upper[rows]], axis=0)
    traits = [*np.sort(network.ends[rows]).T, network.susceptance[rows], way * network.shift[rows], *bounds]
    _, first, group, size = np.unique(
        np.column_stack(traits) + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    twin, share, order = np.full(limits.elements, -1), np.ones(limits.elements), np.argsort(group, kind="stable")
    same = np.flatnonzero(np.diff(group[order]) == 0)
    twin[rows[order[same]]], share[rows] = rows[order[same + 1]], way * way[first[group]] / size[group]
    first_twin = np.arange(limits.elements)
    first_twin[rows] = rows[first[group]]
    return twin, first_twin, share


def rows_of(hour: Hour, columns: Columns, slots: int) -> Rows:
    """With room for `slots` rows of branches."""
    limits, injections, weights = hour.limits, hour.injections, hour.balance_weights
    others = np.arange(limits.branches.stop, limits.elements)
    keys = (2 * others[:, None] + [0, 1])[np.isfinite([limits.lower[others], limits.upper[others]]).T]
    elements, side = keys.astype(np.int64) >> 1, 2.0 * (keys % 2) - 1
    bound, flow_weights = (
        side * np.where(side > 0, limits.upper[elements], limits.lower[elements]),
        limits.flow_weights(elements),
    )
    unloaded, uncharged = (
        flow_weights @ hour.network.flows(-load) for load in (injections.fixed_load, hour.losses.load)
    )
    is_reserve = elements >= limits.reserves.start
    unloaded[is_reserve] = injections.unit_headroom.sum(axis=1)

    islands, standing, total = len(weights), len(weights) + len(keys), len(weights) + len(keys) + slots
    rows = Rows(
        counts=record(RowCounts, formed=standing),
        islands=islands,
        standing=standing,
        entries=padded_zeros(total, columns.size),
        key=np.pad(np.r_[np.arange(-islands, 0), keys], (0, slots)),
        element=np.pad(elements, (islands, slots), constant_values=-1),
        base=np.pad(
            np.r_[weights @ injections.fixed_load - 2 * hour.losses.total, side * unloaded - bound], (0, slots)
        ),
        bound=np.pad(bound, (islands, slots)),
        charged=np.pad(np.r_[2 * hour.losses.total - weights @ hour.losses.load, bound - side * uncharged], (0, slots)),
        latest=np.full(limits.elements, NO_ROW),
        earlier=np.full(total, NO_ROW),
    )
    entries = np.vstack([weights @ injections.placement, -side[:, None] * limit_rows(hour, elements)])
    rows.entries[:standing, : columns.size] = entries[:, columns.injection]
    for slot, element in enumerate(elements, islands):
        rows.earlier[slot], rows.latest[element] = rows.latest[element], slot
    return rows


@compiled
def find_row(rows: Rows, elements: Elements, key: int) -> int:
    slot = rows.latest[key // 2 % elements.size]
    while slot != NO_ROW and rows.key[slot] != key:
        slot = rows.earlier[slot]
    return int(slot)


@compiled
def form_row(rows: Rows, elements: Elements, columns: Columns, grid: Grid, outages: Outages, key: int) -> int:
    """Form the row of a branch, with or without an outage. Returns its slot, or NO_ROW if there is no room."""
    slot, side = rows.counts.formed, 1.0 if key % 2 else -1.0
    if slot == len(rows.key):
        return NO_ROW
    branch, outage = key // 2 % elements.size, key // 2 // elements.size - 1
    lost = distribute(grid, outages, outage) if outage >= 0 else 0
    clear_state(grid)
    unloaded = uncharged = 0.0
    for i in range(-1, lost):
        source = branch if i < 0 else outages.branch[outages.first[outage] + i]
        weight = 1.0 if i < 0 else outages.share[i, branch]
        probe(grid, source, weight)
        unloaded += weight * grid.unloaded_flow[source]
        uncharged += weight * grid.uncharged_flow[source]
    solve_state(grid)
    entries = rows.entries[slot]
    fill(entries, 0.0, 0, columns.size)
    read_sensitivities(grid, -side, entries)

    bound = elements.emergency[branch] if lost else elements.upper[branch] if side > 0 else -elements.lower[branch]
    rows.base[slot], rows.bound[slot], rows.charged[slot] = side * unloaded - bound, bound, bound - side * uncharged
    rows.key[slot], rows.element[slot], rows.earlier[slot], rows.latest[branch] = key, branch, rows.latest[branch], slot
    rows.counts.formed += 1
    return slot
