"""The ESE's matrix, factorised as a basis of directions in which the multipliers can move.

A *marginal* column has a flat cost and lies between its bounds, so it holds its own price fixed: (11f) and (11g). A
*free* column has a quadratic cost and follows its price: (11e). Its response makes the dual curve. There is one
direction for each active row, in three groups:

- one for each marginal column, which changes that column's price by 1 and no other marginal's price;
- *curved* ones, which leave the marginals' prices alone, have a curvature of 1, and are conjugate to each other;
- *flat* ones of length 1, which change the price of no marginal or free column.

Newton's step is then a sum over the curved directions. A singular guess or a degenerate optimum only means that there
are flat ones. Every change of the active set updates the basis in O(rows²).
"""

import math
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, combine, dot, fill, largest_magnitude, multiply, padded_zeros, set_scaled
from pima_core.native.records import record
from pima_core.native.simd import LANES

FLAT = 1e-6  # a direction of length 1 that moves no free column's price by more than this is flat
ROUNDING = 1e-13


class MemberCount:
    members: int


class Members(NamedTuple):
    """Some working columns, each with its entries in the active rows."""

    counts: MemberCount
    column: Ints
    entries: Floats  # (members, active rows)
    response: Floats


class BasisCounts:
    rows: int  # that are active
    curved_end: int  # directions before it are marginal or curved
    updates: int  # since the basis was last built from nothing


class Basis(NamedTuple):
    counts: BasisCounts
    marginal: Members  # member k has direction k
    free: Members
    direction: Floats  # (size, size), zero beyond
    order: Ints  # direction k is `direction[order[k]]`
    in_order: Ints  # 0, 1, 2, ...
    entries: Floats  # (size,) the column that the next change concerns
    rate: Floats  # room for one number a direction, or a member
    blend: Floats  # room for one direction


def new_basis(room: int, curved_columns: int) -> Basis:
    def members(most: int) -> Members:
        return Members(
            record(MemberCount), np.zeros(most, dtype=np.int64), padded_zeros(most, room), padded_zeros(most)
        )

    most = max(room, curved_columns)
    scratch = padded_zeros(room), padded_zeros(most), padded_zeros(room)
    return Basis(
        record(BasisCounts), members(room), members(curved_columns), padded_zeros(room, room), np.arange(room),
        np.arange(most), *scratch,
    )  # fmt: skip


@compiled
def reset(basis: Basis) -> None:
    """Forget all members, which leaves every direction flat."""
    for k in range(basis.counts.rows):
        fill(basis.direction[basis.order[k]], 0.0, 0, basis.counts.rows)
        basis.direction[basis.order[k], k] = 1.0
    basis.marginal.counts.members = basis.free.counts.members = basis.counts.curved_end = basis.counts.updates = 0


@compiled
def swap(basis: Basis, first: int, second: int) -> None:
    basis.order[first], basis.order[second] = basis.order[second], basis.order[first]


@compiled
def append_member(members: Members, column: int, entries: Floats, response: float, size: int) -> None:
    k = members.counts.members
    members.column[k], members.response[k], members.counts.members = column, response, k + 1
    set_scaled(members.entries[k], 1.0, entries, size)


@compiled
def remove_member(members: Members, column: int, size: int) -> int:
    """The last member takes its place, which is returned."""
    k, last = 0, members.counts.members - 1
    while members.column[k] != column:
        k += 1
    members.column[k], members.response[k], members.counts.members = members.column[last], members.response[last], last
    set_scaled(members.entries[k], 1.0, members.entries[last], size)
    return k


@compiled
def length_of(basis: Basis, k: int) -> float:
    direction = basis.direction[basis.order[k]]
    return math.sqrt(dot(direction, direction, basis.counts.rows))


@compiled
def scale(basis: Basis, k: int, factor: float) -> None:
    direction = basis.direction[basis.order[k]]
    set_scaled(direction, factor, direction, basis.counts.rows)


@compiled
def subtract_from(basis: Basis, first: int, last: int, factor: float, vector: Floats) -> None:
    """Take `factor` times its rate times `vector` from each of these directions."""
    for k in range(first, last):
        if basis.rate[k] != 0.0:
            add_scaled(basis.direction[basis.order[k]], -factor * basis.rate[k], vector, basis.counts.rows)


@compiled
def isolate(basis: Basis) -> tuple[float, float, bool]:
    """Recombine the curved and flat directions, so that only one of them moves the price of the column in `entries`.

    That one is put first among the flat ones, whichever it was. Returns the rate at which it moves the price, the
    magnitude of that rate per unit of its length, and whether it is curved.
    """
    first, split, size, rate = basis.marginal.counts.members, basis.counts.curved_end, basis.counts.rows, basis.rate
    basis.counts.updates += 1
    multiply(basis.direction, basis.order[first:], size - first, basis.entries, rate[first:], 0, size)
    pivot, strength, squares = split, 0.0, 0.0
    for k in range(split, size):
        if abs(rate[k]) > strength:
            pivot, strength = k, abs(rate[k])
    for k in range(first, split):
        squares += rate[k] * rate[k]

    curved = False
    if strength <= FLAT and squares > 0:  # a Householder reflection keeps the curved directions conjugate
        last = split - 1
        gathered = -math.copysign(math.sqrt(squares), rate[last])
        rate[last] -= gathered
        combine(basis.direction, basis.order[first:], rate[first:], split - first, basis.blend, 0, size)
        subtract_from(basis, first, split, -1 / (gathered * rate[last]), basis.blend)
        first, rate[last] = last, gathered
        curved = abs(gathered) > strength * length_of(basis, last)
        if curved:
            pivot, strength, split = last, abs(gathered) / length_of(basis, last), last
    if split == size:
        return 0.0, 0.0, False

    swap(basis, pivot, split)
    pivot_rate, rate[pivot], basis.counts.curved_end = rate[pivot], rate[split], split
    rate[split] = 0.0
    if strength > ROUNDING:
        subtract_from(basis, first, size, 1 / pivot_rate, basis.direction[basis.order[split]])
        for k in range(split + 1, size):
            if rate[k] != 0.0:
                scale(basis, k, 1 / length_of(basis, k))
    return pivot_rate, strength, curved


@compiled
def classify(basis: Basis) -> None:
    """Make the first of the flat directions conjugate to the curved ones, and move it to those if it is curved."""
    first, split, size = basis.marginal.counts.members, basis.counts.curved_end, basis.counts.rows
    free, count, rate = basis.free, basis.free.counts.members, basis.rate
    direction, curvature = basis.direction[basis.order[split]], np.inf
    for projections in range(3):
        multiply(free.entries, basis.in_order, count, direction, rate, 0, size)
        before, curvature, fastest = curvature, 0.0, 0.0
        for k in range(count):
            fastest, curvature = max(fastest, abs(rate[k])), curvature + free.response[k] * rate[k] * rate[k]
            rate[k] *= free.response[k]
        length = length_of(basis, split)
        if fastest <= FLAT * length:
            scale(basis, split, 1 / length)
            return
        if projections == 2 or first == split or curvature > 1e-4 * before:  # else much cancelled, so project again
            break
        combine(free.entries, basis.in_order, rate, count, basis.blend, 0, size)
        multiply(basis.direction, basis.order[first:], split - first, basis.blend, rate, 0, size)
        combine(basis.direction, basis.order[first:], rate, split - first, basis.blend, 0, size)
        add_scaled(direction, -1.0, basis.blend, size)
    scale(basis, split, 1 / math.sqrt(curvature))
    basis.counts.curved_end += 1


@compiled
def classify_flat(basis: Basis) -> None:
    """Updates by weak columns can leave a direction less than flat."""
    for k in range(basis.counts.curved_end, basis.counts.rows):
        swap(basis, k, basis.counts.curved_end)
        classify(basis)


@compiled
def refine_flat(basis: Basis) -> None:
    """Take from each flat direction what rounding has left of its effect on the marginal and free columns' prices."""
    marginal, free, rate, blend, size = basis.marginal, basis.free, basis.rate, basis.blend, basis.counts.rows
    first, split = marginal.counts.members, basis.counts.curved_end
    for k in range(split, size):
        direction = basis.direction[basis.order[k]]
        for _ in range(2):
            multiply(marginal.entries, basis.in_order, first, direction, rate, 0, size)
            combine(basis.direction, basis.order, rate, first, blend, 0, size)
            add_scaled(direction, -1.0, blend, size)
            multiply(free.entries, basis.in_order, free.counts.members, direction, rate, 0, size)
            fastest = 0.0
            for member in range(free.counts.members):
                fastest, rate[member] = max(fastest, abs(rate[member])), rate[member] * free.response[member]
            if fastest < ROUNDING:
                break
            combine(free.entries, basis.in_order, rate, free.counts.members, blend, 0, size)
            multiply(basis.direction, basis.order[first:], split - first, blend, rate, 0, size)
            combine(basis.direction, basis.order[first:], rate, split - first, blend, 0, size)
            add_scaled(direction, -1.0, blend, size)


@compiled
def change_response(basis: Basis, column: int, response: float) -> None:
    """The column in `entries` becomes free; or, with its response negative, stops being free."""
    if response > 0:
        append_member(basis.free, column, basis.entries, response, basis.counts.rows)
    else:
        remove_member(basis.free, column, basis.counts.rows)
    rate, strength, curved = isolate(basis)
    curvature = curved + response * rate * rate
    if (curved and curvature > 1e-3) or (response > 0 and strength > FLAT):
        scale(basis, basis.counts.curved_end, 1 / math.sqrt(curvature))
        basis.counts.curved_end += 1
    elif curved:
        classify(basis)


@compiled
def hold_price(basis: Basis, least_strength: float) -> bool:
    """Leave the first of the flat directions as the only one that moves the price of the column in `entries`."""
    rate, strength, curved = isolate(basis)
    split, marginals = basis.counts.curved_end, basis.marginal.counts.members
    if not strength > least_strength:
        basis.counts.curved_end += curved
        return False
    scale(basis, split, 1 / rate)
    multiply(basis.direction, basis.order, marginals, basis.entries, basis.rate, 0, basis.counts.rows)
    subtract_from(basis, 0, marginals, 1.0, basis.direction[basis.order[split]])
    return True


@compiled
def add_marginal(basis: Basis, column: int, least_strength: float) -> bool:
    """The column in `entries` becomes marginal, unless the other marginals already fix its price."""
    if not hold_price(basis, least_strength):
        return False
    swap(basis, basis.counts.curved_end, basis.marginal.counts.members)
    basis.counts.curved_end += 1
    append_member(basis.marginal, column, basis.entries, 0.0, basis.counts.rows)
    return True


@compiled
def release_marginal(basis: Basis, column: int) -> None:
    swap(basis, remove_member(basis.marginal, column, basis.counts.rows), basis.marginal.counts.members)
    basis.counts.curved_end -= 1
    swap(basis, basis.marginal.counts.members, basis.counts.curved_end)
    basis.counts.updates += 1
    classify(basis)


@compiled
def add_row(basis: Basis, row: Floats) -> None:
    """A row with these entries in the working columns becomes the last active one."""
    i, marginal, free = basis.counts.rows, basis.marginal, basis.free
    basis.counts.rows += 1
    for k in range(free.counts.members):
        start_entry(free.entries[k], i, row[free.column[k]])
    for k in range(i):
        start_entry(basis.direction[basis.order[k]], i, 0.0)
    for k in range(marginal.counts.members):
        start_entry(marginal.entries[k], i, row[marginal.column[k]])
        basis.rate[k] = -row[marginal.column[k]]
    direction = basis.direction[basis.order[i]]
    combine(basis.direction, basis.order, basis.rate, marginal.counts.members, direction, 0, i + 1)
    direction[i] = 1.0
    swap(basis, i, basis.counts.curved_end)
    basis.counts.updates += 1
    classify(basis)


@compiled
def start_entry(vector: Floats, i: int, value: float) -> None:
    """Set entry i of a vector that had i entries. What follows it, up to a whole SIMD vector, must be zero."""
    if i % LANES == 0:
        fill(vector, 0.0, i, i + 1)
    vector[i] = value


@compiled
def drop_row(basis: Basis, i: int) -> bool:
    """The last active row takes the place of row i. False, with nothing done, if the marginals fix its multiplier."""
    last, marginal, free = basis.counts.rows - 1, basis.marginal, basis.free
    fill(basis.entries, 0.0, 0, last + 1)
    basis.entries[i] = 1.0
    if not hold_price(basis, 1e-9):
        return False
    swap(basis, basis.counts.curved_end, last)
    for k in range(last):
        move_entry(basis.direction[basis.order[k]], last, i)
    for k in range(marginal.counts.members):
        move_entry(marginal.entries[k], last, i)
    for k in range(free.counts.members):
        move_entry(free.entries[k], last, i)
    basis.counts.rows = last
    return True


@compiled
def move_entry(vector: Floats, source: int, target: int) -> None:
    vector[target] = vector[source]
    vector[source] = 0.0


@compiled
def newton_step(basis: Basis, residual: Floats, flat_too: bool, step: Floats) -> None:
    """Newton's step on the dual; or, where the dual rises along flat directions, a step along those."""
    classify_flat(basis)
    first, split, size, rate = basis.marginal.counts.members, basis.counts.curved_end, basis.counts.rows, basis.rate
    multiply(basis.direction, basis.order[first:], size - first, residual, rate[first:], 0, size)
    steepest = 0.0
    for k in range(split, size if flat_too else split):
        steepest = max(steepest, abs(rate[k]))
    if steepest > 0 and steepest > 1e-3 * largest_magnitude(residual, size):
        first, split = split, size
    combine(basis.direction, basis.order[first:], rate[first:], split - first, step, 0, size)
