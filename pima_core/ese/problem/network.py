"""The DC network's sparse factors, laid out for compiled substitution."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.dense import fill, padded_zeros

Indices = NDArray[np.uint32]


class Triplets(NamedTuple):
    """A sparse matrix, in the order in which its entries are to be applied."""

    row: Indices
    column: Indices
    value: Floats


class Sensors(NamedTuple):
    """Each branch's flow is a sum of two entries of the network's state, each times a gain."""

    equation: Indices  # (branches, 2) where those entries stand before a solve
    unknown: Indices  # (branches, 2) and after it
    gain: Floats  # (branches, 2)


class Placement(NamedTuple):
    """Where the columns inject their output: a sparse matrix, column by column."""

    start: Ints  # (columns + 1,)
    column: Indices
    equation: Indices
    unknown: Indices
    share: Floats


class Grid(NamedTuple):
    """See `grid.network.Network` for the state. Its equations are symmetric, so one solve serves both ways."""

    lower: Triplets  # below a unit diagonal
    scale: Floats
    upper: Triplets  # above a unit diagonal
    sensors: Sensors
    placement: Placement
    susceptance: Floats  # (branches,)
    unloaded_flow: Floats  # (branches,) MW from the fixed load alone, supplied at the reference buses
    uncharged_flow: Floats  # (branches,) the part of it that no customer causes: from phase shifters and losses
    state: Floats  # room for one solve
    flow: Floats  # (branches,) MW of the answer that is being certified


def grid_of(hour: Hour) -> Grid:
    network, injections, factors = hour.network, hour.injections, hour.network.factors
    before, after = factors.perm_r.astype(np.uint32), factors.perm_c.astype(np.uint32)
    scale = 1 / factors.U.diagonal()

    sensors = network.flow_of_state.tocoo()
    sensors.eliminate_zeros()
    place = np.arange(sensors.nnz) - np.searchsorted(sensors.row, sensors.row)
    entry, gain = np.zeros((sensors.shape[0], 2), dtype=np.int64), np.zeros((sensors.shape[0], 2))
    entry[sensors.row, place], gain[sensors.row, place] = sensors.col, sensors.data
    grid = Grid(
        lower=_by_level(sparse.tril(factors.L, -1).tocoo(), 1),
        scale=scale,
        upper=_by_level(sparse.triu(sparse.diags_array(scale) @ factors.U, 1).tocoo(), -1),
        sensors=Sensors(before[entry], after[entry], gain),
        placement=placement_of(hour, np.arange(len(injections))),
        susceptance=network.susceptance,
        unloaded_flow=padded_zeros(len(gain)),
        uncharged_flow=np.empty(len(gain)),
        state=padded_zeros(len(scale)),
        flow=padded_zeros(len(gain)),
    )
    fill_flows(grid, hour)
    return grid


def fill_flows(grid: Grid, hour: Hour) -> None:
    """Write the flows that an hour's fixed loads cause."""
    network = hour.network
    _fill_flows(grid, network.factors.perm_r, network.loop_flow, hour.injections.fixed_load, hour.losses.load)


@entry_point
def _fill_flows(grid: Grid, equation: NDArray[np.int32], loop_flow: Floats, load: Floats, lost: Floats) -> None:
    for drawn, flow in ((load, grid.unloaded_flow), (lost, grid.uncharged_flow)):
        clear_state(grid)
        for bus in range(len(drawn)):
            grid.state[equation[bus]] = -drawn[bus]
        solve_state(grid)
        read_flows(grid, flow)
        for branch in range(len(loop_flow)):
            flow[branch] += loop_flow[branch]


def placement_of(hour: Hour, order: Ints) -> Placement:
    """For columns that are these injections."""
    matrix, factors = hour.injections.placement, hour.network.factors
    terminals = Ragged(matrix.indptr, matrix.indices, matrix.data).take(order)
    places = terminals.scenario, factors.perm_r[terminals.index], factors.perm_c[terminals.index]
    column, equation, unknown = (each.astype(np.uint32) for each in places)
    return Placement(terminals.offsets, column, equation, unknown, terminals.value)


def _by_level(triangle: sparse.coo_array, direction: int) -> Triplets:
    """Order a substitution so that neighbouring entries do not wait for each other: twice as fast as by column."""
    rows, columns = triangle.row.tolist(), triangle.col.tolist()
    level = [0] * triangle.shape[0]
    for entry in np.argsort(direction * triangle.col, kind="stable").tolist():
        level[rows[entry]] = max(level[rows[entry]], level[columns[entry]] + 1)
    order = np.lexsort((triangle.col, np.array(level)[triangle.col]))
    return Triplets(triangle.row[order].astype(np.uint32), triangle.col[order].astype(np.uint32), triangle.data[order])


@compiled
def clear_state(grid: Grid) -> None:
    fill(grid.state, 0.0, 0, len(grid.scale))


@compiled
def inject(grid: Grid, output: Floats, first: int, last: int) -> None:
    """Add the columns from `first` to `last` to the right-hand side."""
    state, placement = grid.state, grid.placement
    for k in range(placement.start[first], placement.start[last]):
        state[placement.equation[k]] += placement.share[k] * output[placement.column[k]]


@compiled
def probe(grid: Grid, branch: int, weight: float) -> None:
    """Add a branch's sensor to the right-hand side. The solve then gives that flow's sensitivity to each bus."""
    for end in range(2):
        grid.state[grid.sensors.equation[branch, end]] += weight * grid.sensors.gain[branch, end]


@compiled
def solve_state(grid: Grid) -> None:
    state, lower, upper = grid.state, grid.lower, grid.upper
    for k in range(len(lower.value)):
        state[lower.row[k]] -= lower.value[k] * state[lower.column[k]]
    for i in range(len(grid.scale)):
        state[i] *= grid.scale[i]
    for k in range(len(upper.value)):
        state[upper.row[k]] -= upper.value[k] * state[upper.column[k]]


@compiled
def read_flows(grid: Grid, out: Floats) -> None:
    state, unknown, gain = grid.state, grid.sensors.unknown, grid.sensors.gain
    for branch in range(len(gain)):
        out[branch] = gain[branch, 0] * state[unknown[branch, 0]] + gain[branch, 1] * state[unknown[branch, 1]]


@compiled
def read_sensitivities(grid: Grid, weight: float, out: Floats) -> None:
    """Add the probed flow's change per MW of each column, times `weight`."""
    placement = grid.placement
    for k in range(len(placement.share)):
        out[placement.column[k]] += weight * placement.share[k] * grid.state[placement.unknown[k]]


@compiled
def couple(grid: Grid, branch: int, out: Floats) -> None:
    """One row of `grid.outages.coupling`."""
    clear_state(grid)
    probe(grid, branch, 1.0)
    solve_state(grid)
    read_flows(grid, out)
    out[branch] -= grid.susceptance[branch]
