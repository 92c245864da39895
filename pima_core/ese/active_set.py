"""The active set, and the two small matrices that are kept up to date as it changes.

Units with a quadratic cost are eliminated: their output follows their price, and `hessian` says how the active
constraints feel that. A marginal flat cost pins its price, and so takes one degree of freedom from the multipliers.
`basis` holds directions for the multipliers. Its row k < marginals moves the price of marginal k by one and of no
other marginal, and its remaining rows move no marginal's price at all.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled
from pima_core.native.lanes import LANES, add_row, blocks, dot, largest, set_row

AT_LOWER, FREE, AT_UPPER, MARGINAL, PINNED = -1, 0, 1, 2, 3


class ActiveSet(NamedTuple):
    count: Any  # record: active, marginals, considered (injections: shed load only when it could pay), changes
    constraint: Ints  # (active,)
    slot: Ints  # (active,) in Rows
    side: Floats  # (active,) 1 at the upper bound, -1 at the lower, 0 for a balance
    bound: Floats  # (active,) MW
    multiplier: Floats  # (active,) $/MWh
    state: NDArray[np.int8]  # (injections,)
    marginal: Ints  # (marginals,) injections
    basis: Floats  # (active, active), zero in the unused columns of a used block
    hessian: Floats  # (active, active), likewise
    column: Floats  # room for one injection's entries in the active rows
    effect: Floats  # room for that column times the basis


@compiled
def gather(active: ActiveSet, row: Floats, injection: int) -> None:
    for i in range(active.count.active):
        active.column[i] = row[active.slot[i], injection]
    for i in range(active.count.active, blocks(active.count.active) * LANES):
        active.column[i] = 0.0


@compiled
def count_response(active: ActiveSet, row: Floats, injection: int, response: float) -> None:
    """Enter a unit that has become free in the hessian; a negative response takes it out."""
    gather(active, row, injection)
    size = active.count.active
    for i in range(size):
        add_row(active.hessian[i], response * active.column[i], active.column, size)


@compiled
def swap_rows(matrix: Floats, one: int, other: int, width: int) -> None:
    for i in range(width):
        matrix[one, i], matrix[other, i] = matrix[other, i], matrix[one, i]


@compiled
def pivot(basis: Floats, effect: Floats, first_free: int, size: int) -> int:
    """Give up the free direction with the largest `effect`, cancelling that of all others. Returns it, or -1."""
    chosen, strongest = -1, 1e-13
    for i in range(first_free, size):
        if abs(effect[i]) > strongest:
            chosen, strongest = i, abs(effect[i])
    if chosen >= 0:
        set_row(basis[chosen], 1.0 / effect[chosen], basis[chosen], size)
        for i in range(size):
            if i != chosen and effect[i] != 0.0:
                add_row(basis[i], -effect[i], basis[chosen], size)
    return chosen


@compiled
def add_marginal(active: ActiveSet, row: Floats, injection: int, smallest_effect: float) -> bool:
    """Pin a flat cost's price. Refused where the other marginals already fix it."""
    size, marginals = active.count.active, active.count.marginals
    gather(active, row, injection)
    for i in range(size):
        active.effect[i] = dot(active.basis[i], active.column, size)
    if largest(active.effect[marginals:], size - marginals) < smallest_effect:
        return False
    swap_rows(active.basis, pivot(active.basis, active.effect, marginals, size), marginals, size)
    active.marginal[marginals], active.state[injection] = injection, MARGINAL
    active.count.marginals += 1
    return True


@compiled
def release_marginal(active: ActiveSet, position: int, state: int) -> None:
    size, last = active.count.active, active.count.marginals - 1
    active.state[active.marginal[position]] = state
    active.marginal[position] = active.marginal[last]
    swap_rows(active.basis, position, last, size)
    set_row(active.basis[last], 1.0 / largest(active.basis[last], size), active.basis[last], size)
    active.count.marginals = last


@compiled
def add_constraint(
    active: ActiveSet,
    row: Floats,
    response: Floats,
    scratch: Floats,
    constraint: int,
    slot: int,
    side: float,
    bound: float,
) -> None:
    """Activate a constraint with a multiplier of zero. The caller has checked that there is room."""
    new, considered = active.count.active, active.count.considered
    basis, hessian, entries, state = active.basis, active.hessian, row[slot], active.state
    active.constraint[new], active.slot[new], active.side[new], active.bound[new] = constraint, slot, side, bound
    active.multiplier[new] = 0.0
    active.count.active = new + 1
    for i in range(blocks(new + 1) * LANES):
        basis[new, i] = hessian[new, i] = 0.0
    if new % LANES == 0:
        for i in range(new):
            for k in range(new, new + LANES):
                basis[i, k] = hessian[i, k] = 0.0

    basis[new, new] = 1.0
    for k in range(active.count.marginals):
        add_row(basis[new], -entries[active.marginal[k]], basis[k], new + 1)
    set_row(basis[new], 1.0 / largest(basis[new], new + 1), basis[new], new + 1)

    felt = 0.0
    for j in range(considered):
        scratch[j] = entries[j] * response[j] * (state[j] == FREE)
        felt += abs(scratch[j])
    for j in range(considered, blocks(considered) * LANES):
        scratch[j] = 0.0
    if felt > 0.0:
        for i in range(new + 1):
            hessian[i, new] = hessian[new, i] = dot(row[active.slot[i]], scratch, considered)


@compiled
def drop_constraint(active: ActiveSet, position: int) -> bool:
    """Deactivate a constraint whose multiplier has reached zero. The last one takes its place."""
    last, basis, hessian = active.count.active - 1, active.basis, active.hessian
    for i in range(last + 1):
        active.effect[i] = basis[i, position]
    spent = pivot(basis, active.effect, active.count.marginals, last + 1)
    if spent < 0:
        return False
    set_row(basis[spent], 1.0, basis[last], last + 1)
    set_row(hessian[position], 1.0, hessian[last], last + 1)
    for i in range(last):
        basis[i, position], hessian[i, position] = basis[i, last], hessian[i, last]
        basis[i, last] = hessian[i, last] = 0.0
    active.constraint[position], active.slot[position] = active.constraint[last], active.slot[last]
    active.side[position], active.bound[position] = active.side[last], active.bound[last]
    active.multiplier[position] = active.multiplier[last]
    active.count.active = last
    return True
