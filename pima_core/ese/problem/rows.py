"""The rows: each says `entries @ output + relaxation ≥ base`, so that its multiplier is never negative.

An island's balance is the exception: it is an equality. With one multiplier a row, the columns' prices are
`multipliers @ entries`, which is equation (5). A row is known by its *key*: twice its limit's number in `hour.limits`,
plus one for the upper bound. A branch's row is formed only when it is first violated or guessed.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.ese.problem.columns import Columns, nudges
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
    is_current: Bools  # False for a branch's row that was formed for an earlier interval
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
        nudge=-nudges(limits.elements),
        relaxation=padded_zeros(limits.elements),
    )


def _twins(hour: Hour) -> tuple[Ints, Ints, Floats]:
    """Identical parallel circuits carry one flow, so the first stands for all, unless each can pay to be overloaded."""
    network, limits = hour.network, hour.limits
    rows = network.limited[: 0 if hour.rules.overload else None]
    twin, first_twin, share = np.full(limits.elements, -1), np.arange(limits.elements), np.ones(limits.elements)
    if not len(rows):
        return twin, first_twin, share
    way = np.where(network.ends[rows, 0] <= network.ends[rows, 1], 1.0, -1.0)
    bounds = np.sort([way * network.lower[rows], way * network.upper[rows]], axis=0)
    traits = [*np.sort(network.ends[rows]).T, network.susceptance[rows], way * network.shift[rows], *bounds]
    _, first, group, size = np.unique(
        np.column_stack(traits) + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(group, kind="stable")
    same = np.flatnonzero(np.diff(group[order]) == 0)
    twin[rows[order[same]]], share[rows] = rows[order[same + 1]], way * way[first[group]] / size[group]
    first_twin[rows] = rows[first[group]]
    return twin, first_twin, share


def rows_of(hour: Hour, columns: Columns, slots: int) -> Rows:
    """With room for `slots` rows of branches."""
    limits, islands = hour.limits, len(hour.network.reference)
    keys = (2 * np.arange(limits.branches.stop, limits.elements)[:, None] + [0, 1])[standing_sides(hour)].astype(
        np.int64
    )
    standing, total = islands + len(keys), islands + len(keys) + slots
    rows = Rows(
        counts=record(RowCounts, formed=standing),
        islands=islands,
        standing=standing,
        entries=padded_zeros(total, columns.size),
        key=np.concatenate([np.arange(-islands, 0), keys, np.zeros(slots, dtype=np.int64)]),
        element=np.concatenate([np.full(islands, -1), keys >> 1, np.full(slots, -1)]),
        base=np.zeros(total),
        bound=np.zeros(total),
        charged=np.zeros(total),
        is_current=np.ones(total, dtype=bool),
        latest=np.full(limits.elements, NO_ROW),
        earlier=np.full(total, NO_ROW),
    )
    for slot, element in enumerate(keys >> 1, islands):
        rows.earlier[slot], rows.latest[element] = rows.latest[element], slot
    fill_rows(rows, hour, columns)
    return rows


def standing_sides(hour: Hour) -> Bools:
    """(interfaces and reserves, 2) whether each has a lower and an upper bound, and so a standing row for it."""
    limits = hour.limits
    finite: Bools = np.isfinite([limits.lower[limits.branches.stop :], limits.upper[limits.branches.stop :]]).T
    return finite


def fill_rows(rows: Rows, hour: Hour, columns: Columns) -> None:
    """Write an hour's balances and standing rows. Those of branches are formed again when they are next needed."""
    limits, injections, weights, losses = hour.limits, hour.injections, hour.balance_weights, hour.losses
    balances, others = slice(rows.islands), slice(rows.islands, rows.standing)
    rows.base[balances] = weights @ injections.fixed_load - 2 * losses.total
    rows.charged[balances] = 2 * losses.total - weights @ losses.load
    rows.entries[balances, : columns.size] = injections.at_injections(weights)[:, columns.injection]
    rows.is_current[rows.standing :] = False

    elements, side = rows.element[others], 2.0 * (rows.key[others] % 2) - 1
    bound = side * np.where(side > 0, limits.upper[elements], limits.lower[elements])
    ptdf, loop_flow = limits.ptdf_rows(elements), limits.rows.loop_flow[elements]
    unloaded, uncharged = loop_flow - ptdf @ injections.fixed_load, loop_flow - ptdf @ losses.load
    unloaded[elements >= limits.reserves.start] = injections.unit_headroom.sum(axis=1)
    rows.base[others], rows.bound[others], rows.charged[others] = (
        side * unloaded - bound,
        bound,
        bound - side * uncharged,
    )
    rows.entries[others, : columns.size] = -side[:, None] * limit_rows(hour, elements)[:, columns.injection]


@compiled
def find_row(rows: Rows, elements: Elements, key: int) -> int:
    slot = rows.latest[key // 2 % elements.size]
    while slot != NO_ROW and rows.key[slot] != key:
        slot = rows.earlier[slot]
    return int(slot)


@compiled
def form_row(rows: Rows, elements: Elements, columns: Columns, grid: Grid, outages: Outages, key: int) -> int:
    """Form the row of a branch, with or without an outage. Returns its slot, or NO_ROW if there is no room."""
    slot, branch = rows.counts.formed, key // 2 % elements.size
    if slot == len(rows.key):
        return NO_ROW
    rows.key[slot], rows.element[slot], rows.earlier[slot], rows.latest[branch] = key, branch, rows.latest[branch], slot
    rows.counts.formed += 1
    update_row(rows, elements, columns, grid, outages, slot)
    return slot


@compiled
def update_row(rows: Rows, elements: Elements, columns: Columns, grid: Grid, outages: Outages, slot: int) -> None:
    """Work out a branch's row for the interval at hand."""
    key = rows.key[slot]
    side, branch, outage = 1.0 if key % 2 else -1.0, key // 2 % elements.size, key // 2 // elements.size - 1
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
    rows.is_current[slot] = True
