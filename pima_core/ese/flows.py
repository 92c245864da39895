"""Flows on the whole network by one sparse solve, and the PTDF rows of the few limits that matter."""

from typing import Any, NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem import Constraints, Grid, Indices
from pima_core.native.compiled import compiled
from pima_core.native.lanes import dot

NO_SLOT = -1


class Rows(NamedTuple):
    """The constraints' rows over injections, each computed when first needed. The balances hold the first slots."""

    count: Any  # record: used
    row: Floats  # (slots, injections)
    slot: Ints  # (constraints,) or NO_SLOT
    shed_reach: Floats  # (slots,) a row's largest entry at shed load
    state: Floats  # room for the network's state


@compiled
def substitute(state: Floats, target: Indices, source: Indices, value: Floats) -> None:
    for entry in range(len(value)):
        state[target[entry]] -= value[entry] * state[source[entry]]


@compiled
def substitute_transposed(state: Floats, target: Indices, source: Indices, value: Floats) -> None:
    for entry in range(len(value) - 1, -1, -1):
        state[source[entry]] -= value[entry] * state[target[entry]]


@compiled
def rescale(state: Floats, scale: Floats) -> None:
    for i in range(len(scale)):
        state[i] *= scale[i]


@compiled
def evaluate(grid: Grid, constraints: Constraints, rows: Rows, output: Floats, considered: int, value: Floats) -> None:
    """Equations (1b) and (8): every constraint's value. Injections past `considered` are zero."""
    state, placement, islands = rows.state, grid.placement, constraints.islands
    for i in range(len(state)):
        state[i] = 0.0
    for entry in range(len(placement.value)):
        if placement.column[entry] >= considered:
            break
        state[placement.row[entry]] += placement.value[entry] * output[placement.column[entry]]
    substitute(state, grid.lower.row, grid.lower.column, grid.lower.value)
    rescale(state, grid.scale)
    substitute(state, grid.upper.row, grid.upper.column, grid.upper.value)

    for island in range(islands):
        value[island] = constraints.base[island] - dot(rows.row[island], output, considered)
    at, gain, base, flow = grid.sensor_state, grid.sensor_gain, constraints.base[islands:], value[islands:]
    for limit in range(len(base)):
        flow[limit] = base[limit] + (gain[limit, 0] * state[at[limit, 0]] + gain[limit, 1] * state[at[limit, 1]])


@compiled
def fetch_row(grid: Grid, rows: Rows, islands: int, offered: int, constraint: int) -> int:
    """The slot of a constraint's row, or NO_SLOT when there is no room for it."""
    if rows.slot[constraint] != NO_SLOT or rows.count.used == len(rows.shed_reach):
        return int(rows.slot[constraint])
    state, placement, slot = rows.state, grid.placement, rows.count.used
    for i in range(len(state)):
        state[i] = 0.0
    for end in range(2):
        state[grid.sensor_state[constraint - islands, end]] += grid.sensor_gain[constraint - islands, end]
    substitute_transposed(state, grid.upper.row, grid.upper.column, grid.upper.value)
    rescale(state, grid.scale)
    substitute_transposed(state, grid.lower.row, grid.lower.column, grid.lower.value)

    row, reach = rows.row[slot], 0.0
    for j in range(len(row)):
        row[j] = 0.0
    for entry in range(len(placement.value)):
        row[placement.column[entry]] -= placement.value[entry] * state[placement.row[entry]]
    for j in range(offered, len(row)):
        reach = max(reach, np.abs(row[j]))
    rows.shed_reach[slot], rows.slot[constraint] = reach, slot
    rows.count.used += 1
    return int(slot)
