"""An hour as the compiled path reads it: flat arrays that no scenario changes.

A *constraint* is an island's balance or a branch's limit. Its value is `base - row @ output`, and must lie between
two bounds. With one multiplier a constraint, the injections' prices are `multipliers @ rows`: equation (5).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import MOST_MW, Hour

Indices = NDArray[np.uint32]

UNBOUNDED = MOST_MW  # stands in for an infinite bound; an answer that reaches it is not certified
NUDGE = 5e-9  # $/MWh: equal flat costs are spread over this range, so that ties break one way and repair cannot cycle
STIFF = 1e4  # MW per $/MWh: beyond it, a unit's output cannot be rebuilt from its price to 1e-7 MW


class Offers(NamedTuple):
    """The injections, in the order of `Injections`."""

    quadratic: Floats
    linear: Floats
    nudged: Floats  # the linear cost that the equations use; the certificate uses the true one
    response: Floats  # MW per $/MWh between the bounds; zero for a flat cost
    pinned: Bools
    stiff: Bools
    offered: int  # how many come before shed load
    cheapest_shed: float
    total_response: float


class Bounds(NamedTuple):
    """The bounds that a scenario moves, shed load last."""

    injection: Ints
    input: Ints
    lower_gain: Floats
    upper_gain: Floats
    offered: int


class Triplets(NamedTuple):
    """A sparse matrix, in the order in which its entries are to be applied."""

    row: Indices
    column: Indices
    value: Floats


class Grid(NamedTuple):
    """Constraint values are `base + sensors @ upper⁻¹ @ scale @ lower⁻¹ @ placement @ output`, for the limits."""

    placement: Triplets
    lower: Triplets  # below a unit diagonal
    scale: Floats
    upper: Triplets  # above a unit diagonal
    sensor_state: Indices  # (limits, 2)
    sensor_gain: Floats  # (limits, 2)


class Constraints(NamedTuple):
    """The islands' balances, then the limits. Identical parallel circuits are one constraint."""

    base: Floats
    lower: Floats
    upper: Floats
    islands: int


class Problem(NamedTuple):
    offers: Offers
    bounds: Bounds
    grid: Grid
    constraints: Constraints


class Circuits(NamedTuple):
    """The branches behind each constraint: `branch[first[c]:first[c + 1]]`."""

    first: Ints
    branch: Ints
    share: Floats  # of the constraint's multiplier; negative for a circuit entered the other way round


def problem_of(hour: Hour, circuits: Circuits) -> Problem:
    network, injections = hour.network, hour.injections
    islands = len(network.reference)
    limits = circuits.branch[circuits.first[islands:-1]]
    base = [network.membership @ injections.fixed_load, network.flows(-injections.fixed_load)[limits]]
    lower, upper = (np.concatenate([np.zeros(islands), bound[limits]]) for bound in (network.lower, network.upper))
    moved = np.flatnonzero(injections.upper_gain)
    gains = injections.lower_gain[moved], injections.upper_gain[moved]
    bounds = Bounds(moved, injections.input[moved], *gains, int(np.searchsorted(moved, injections.shed.start)))
    return Problem(_offers(hour), bounds, _grid(hour, limits), Constraints(np.concatenate(base), lower, upper, islands))


def circuits_of(hour: Hour) -> Circuits:
    network, branches = hour.network, hour.case.branches
    rows = network.limited
    start, end = branches.from_bus[rows], branches.to_bus[rows]
    way = np.where(start <= end, 1.0, -1.0)
    limits = np.sort([way * network.lower[rows], way * network.upper[rows]], axis=0)
    traits = [np.minimum(start, end), np.maximum(start, end), network.susceptance[rows], way * network.shift[rows]]
    _, leader, group, size = np.unique(
        np.column_stack([*traits, *limits]) + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(leader[group], kind="stable")
    first = np.concatenate([np.zeros(len(network.reference) + 1, dtype=np.int64), np.cumsum(size[np.argsort(leader)])])
    return Circuits(first, rows[order], (way * way[leader[group]] / size[group])[order])


def _offers(hour: Hour) -> Offers:
    injections = hour.injections
    reach = np.minimum(np.maximum(np.abs(injections.lower), np.abs(injections.upper)), UNBOUNDED)
    curved = (injections.quadratic * reach > 5e-8) & ~injections.pinned  # or the marginal cost is as good as flat
    response = np.divide(0.5, injections.quadratic, out=np.zeros(len(injections)), where=curved)

    flat = np.flatnonzero(~curved & ~injections.pinned)
    _, price, sharing = np.unique(injections.linear[flat].round(9), return_inverse=True, return_counts=True)
    tied = flat[sharing[price] > 1]
    nudged = injections.linear.copy()
    # An unbounded piece is nudged towards its finite end.
    way = np.where(np.isinf(injections.lower[tied]), -1.0, 1.0)
    nudged[tied] += way * NUDGE * np.random.default_rng(0).random(len(tied))

    stiff = ((response > STIFF) | ((injections.quadratic > 0) & ~curved)) & ~injections.pinned
    return Offers(
        injections.quadratic,
        injections.linear,
        nudged,
        response,
        injections.pinned,
        stiff,
        injections.shed.start,
        float(injections.linear[injections.shed].min(initial=np.inf)),
        float(response.sum()),
    )


def _grid(hour: Hour, limits: Ints) -> Grid:
    factors = hour.network.factors
    placement = hour.injections.placement.tocoo()
    scale = 1 / factors.U.diagonal()
    upper = sparse.triu(sparse.diags_array(scale) @ factors.U, 1)

    sensors = hour.network.flow_of_state[limits].tocoo()
    sensors.eliminate_zeros()
    place = np.arange(sensors.nnz) - np.searchsorted(sensors.row, sensors.row)  # a flow reads at most two states
    state, gain = np.zeros((len(limits), 2), dtype=np.uint32), np.zeros((len(limits), 2))
    state[sensors.row, place], gain[sensors.row, place] = factors.perm_c[sensors.col], sensors.data
    return Grid(
        Triplets(factors.perm_r[placement.row].astype(np.uint32), placement.col.astype(np.uint32), placement.data),
        _by_level(sparse.tril(factors.L, -1).tocoo(), 1),
        scale,
        _by_level(upper.tocoo(), -1),
        state,
        gain,
    )


def _by_level(triangle: sparse.coo_array, direction: int) -> Triplets:
    """Order a substitution so that neighbouring entries do not wait for each other: twice as fast as by column."""
    rows, columns = triangle.row.tolist(), triangle.col.tolist()
    level = [0] * triangle.shape[0]
    for entry in np.argsort(direction * triangle.col, kind="stable").tolist():
        level[rows[entry]] = max(level[rows[entry]], level[columns[entry]] + 1)
    order = np.lexsort((triangle.col, np.array(level)[triangle.col]))
    return Triplets(triangle.row[order].astype(np.uint32), triangle.col[order].astype(np.uint32), triangle.data[order])
