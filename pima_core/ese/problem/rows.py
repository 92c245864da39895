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
from pima_core.ese.problem.outages import Outages, distribute, leaves_alone
from pima_core.market.hour import Hour
from pima_core.market.prices import limit_rows
from pima_core.native.compiled import compiled, entry_point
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
    is_own_flow: Bools  # it bounds a branch's flow with no outage, or with one that leaves that flow alone
    stands_for: Ints  # the key of the row that is used in its place: mostly its own
    signature: Floats  # its entries times `Columns.random_weight`; NaN until that is needed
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
        is_own_flow=np.zeros(total, dtype=bool),
        stands_for=np.concatenate([np.arange(-islands, 0), keys, np.zeros(slots, dtype=np.int64)]),
        signature=np.full(total, np.nan),
        latest=np.full(limits.elements, NO_ROW),
        earlier=np.full(total, NO_ROW),
    )
    for slot, element in enumerate(keys >> 1, islands):
        rows.earlier[slot], rows.latest[element] = rows.latest[element], slot
    fill_entries(rows, hour, columns)
    fill_bases(rows, hour)
    return rows


def standing_sides(hour: Hour) -> Bools:
    """(interfaces and reserves, 2) whether each has a lower and an upper bound, and so a standing row for it."""
    limits = hour.limits
    finite: Bools = np.isfinite([limits.lower[limits.branches.stop :], limits.upper[limits.branches.stop :]]).T
    return finite


def fill_entries(rows: Rows, hour: Hour, columns: Columns) -> None:
    """Write the entries of an hour's balances and standing rows."""
    others = slice(rows.islands, rows.standing)
    against = (1.0 - 2 * (rows.key[others, None] % 2)) * limit_rows(hour, rows.element[others])
    entries = np.vstack([hour.injections.at_injections(hour.balance_weights), against])
    rows.entries[: rows.standing, : columns.size] = entries[:, columns.injection]
    rows.signature[: rows.standing] = np.nan


def fill_bases(rows: Rows, hour: Hour) -> None:
    """Write the rest of them. The rows of branches are formed again when they are next needed."""
    limits, injections, losses = hour.limits, hour.injections, hour.losses
    ptdf, unloaded = limits.ptdf_rows(rows.element[rows.islands : rows.standing]), limits.rows.loop_flow.copy()
    if hour.rules.reserves:
        unloaded[limits.reserves] = injections.unit_headroom.sum(axis=1)
    of_loads = np.concatenate([hour.balance_weights, ptdf]) @ np.array([injections.fixed_load, losses.load]).T
    _fill_bases(rows, of_loads, losses.total, unloaded, limits.rows.loop_flow, limits.lower, limits.upper)


@entry_point
def _fill_bases(
    rows: Rows, of_loads: Floats, lost: Floats, unloaded: Floats, loop_flow: Floats, lower: Floats, upper: Floats
) -> None:
    """`of_loads` (standing slots, 2) has the MW that all fixed load, and that of losses alone, take from each row."""
    for island in range(rows.islands):
        rows.base[island], rows.charged[island] = (
            of_loads[island, 0] - 2 * lost[island],
            2 * lost[island] - of_loads[island, 1],
        )
    for slot in range(rows.islands, rows.standing):
        element, side = rows.element[slot], 1.0 if rows.key[slot] % 2 else -1.0
        rows.bound[slot] = bound = upper[element] if side > 0 else -lower[element]
        rows.base[slot] = side * (unloaded[element] - of_loads[slot, 0]) - bound
        rows.charged[slot] = bound - side * (loop_flow[element] - of_loads[slot, 1])
    for slot in range(rows.standing, rows.counts.formed):
        rows.is_current[slot] = False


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
    rows.is_current[slot], rows.signature[slot] = True, np.nan
    rows.is_own_flow[slot] = leaves_alone(outages, lost, branch)
    rows.stands_for[slot] = _own_flow_key(elements, grid, outages, key) if lost and rows.is_own_flow[slot] else key


@compiled
def _own_flow_key(elements: Elements, grid: Grid, outages: Outages, key: int) -> int:
    """All outages that leave a branch's flow alone make one limit: its normal one, or else that of the first."""
    branch, side = key // 2 % elements.size, key % 2
    if (elements.upper[branch] if side else -elements.lower[branch]) <= elements.emergency[branch]:
        return 2 * branch + side
    for outage in range(key // 2 // elements.size - 1):
        if leaves_alone(outages, distribute(grid, outages, outage), branch):
            return 2 * (branch + elements.size * (outage + 1)) + side
    return key
