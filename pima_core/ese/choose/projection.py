"""The optimal multipliers nearest to a target, by the dual method of Goldfarb and Idnani.

The multipliers may move along a few *directions*, as long as no shadow price turns negative and no column at a bound
would rather leave it. In the directions' coordinates that is a polyhedron around zero. The method starts at the target,
and holds one violated face after another.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import REACHED
from pima_core.ese.solve.working import AT_LOWER, AT_UPPER, Working, price_columns, select_column
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, combine, dot, fill, multiply, padded_zeros, set_scaled
from pima_core.native.records import record
from pima_core.native.simd import LANES, bits, load, lowest_bit, maximum, minimum, store, where

OUTSIDE = 1e-8  # $/MWh beyond a face that is more than rounding
DEPENDENT = 1e-9  # of a face's unit normal, the part that must be left beside the normals that are held


class ChoiceCounts:
    refined_at: int  # the basis's count of updates when its flat directions were last refined
    of_limits: int  # directions that move some shadow price. They come first
    directions: int  # the others move only the islands' prices


class Choice(NamedTuple):
    """Room for one choice. Coordinates are along the directions in use, and zero beyond them."""

    counts: ChoiceCounts
    direction: Floats  # (directions, active rows)
    weight: Floats  # (active rows,) in the sum of squares
    before: Floats  # (active rows,) multipliers to go back to
    point: Floats  # coordinates
    moved: Floats  # (active rows,) the multipliers at `point`
    price: Floats  # (working columns,) likewise
    lowest: Floats  # (working columns,) the range of prices at which each keeps its output
    highest: Floats
    normal: Floats  # (faces, coordinates) of the faces that are held, and then of the violated one
    force: Floats  # (faces,) their multipliers
    orthogonal: Floats  # the same normals, each less its parts along those before it
    part: Floats  # (faces, faces) those parts
    share: Floats  # (faces,) the violated face's normal in terms of the held ones
    in_order: Ints


def new_choice(work: Working) -> Choice:
    room, width = len(work.active.slot) + 1, len(work.column)
    by_row, by_column = [padded_zeros(room) for _ in range(6)], [padded_zeros(width) for _ in range(3)]
    direction, normal, orthogonal, part = (padded_zeros(room, room) for _ in range(4))
    faces = normal, by_row[4], orthogonal, part, by_row[5]
    return Choice(record(ChoiceCounts), direction, *by_row[:4], *by_column, *faces, np.arange(room))  # type: ignore[call-arg, arg-type]


@compiled
def project(choice: Choice, work: Working, islands: int, first: int, last: int) -> bool:
    """Move `point`, along the directions from `first` to `last`, to the nearest place where prices are optimal.

    `moved` then has the multipliers. False if rounding defeats it.
    """
    count, size, held = last - first, work.basis.counts.rows, 0
    _bound_prices(choice, work)
    for _ in range(50 + 10 * count):
        combine(choice.direction, choice.in_order[first:], choice.point, count, choice.moved, 0, size)
        add_scaled(choice.moved, 1.0, work.active.multiplier, size)
        excess = _worst_face(choice, work, islands)
        if excess <= OUTSIDE:
            return True
        normal = choice.normal[held]
        fill(normal, 0.0, 0, count)
        multiply(choice.direction, choice.in_order[first:], count, work.basis.entries, normal, 0, size)
        length = np.sqrt(dot(normal, normal, count))
        if not length > 0:
            return False
        set_scaled(normal, 1 / length, normal, count)
        held = _hold(choice, held, count, excess / length)
        if held < 0:
            return False
    return False


@compiled
def _bound_prices(choice: Choice, work: Working) -> None:
    """Fill `lowest` and `highest`. The range includes the present price, which rounding may have left outside."""
    offers = work.offers
    price_columns(work, work.active.multiplier, choice.price)
    for c in range(work.extent.first, work.extent.last, LANES):
        state, price = load(work.state, c), load(choice.price, c)
        cost = load(offers.linear, c) + 2.0 * load(offers.quadratic, c) * load(work.output, c)
        can_move = load(offers.upper, c) - load(offers.lower, c) > REACHED
        store(choice.lowest, c, where(can_move & (abs(state - AT_UPPER) <= 0.0), minimum(cost, price), -np.inf))
        store(choice.highest, c, where(can_move & (abs(state - AT_LOWER) <= 0.0), maximum(cost, price), np.inf))


@compiled
def _worst_face(choice: Choice, work: Working, islands: int) -> float:
    """How far `moved` is outside. The face's outward normal, by active row, is left in the basis's `entries`."""
    size, worst, row, column = work.basis.counts.rows, OUTSIDE, -1, -1
    for i in range(islands, size):
        if -choice.moved[i] > worst:
            worst, row = -choice.moved[i], i
    price_columns(work, choice.moved, choice.price)
    for first in range(work.extent.first, work.extent.last, LANES):
        price = load(choice.price, first)
        found = bits(maximum(price - load(choice.highest, first), load(choice.lowest, first) - price) > worst)
        while found:
            c, found = first + lowest_bit(found), found & (found - 1)
            excess = max(choice.price[c] - choice.highest[c], choice.lowest[c] - choice.price[c])
            if excess > worst:
                worst, column = excess, c
    entries = work.basis.entries
    if column >= 0:
        select_column(work, column)
        set_scaled(entries, -work.state[column], entries, size)
    elif row >= 0:
        fill(entries, 0.0, 0, size)
        entries[row] = -1.0
    return worst


@compiled
def _hold(choice: Choice, held: int, count: int, excess: float) -> int:
    """Bring the point onto the face `normal[held]`, letting go of faces that no longer push. Returns how many hold."""
    choice.force[held] = 0.0
    while True:
        free = _decompose(choice, held, count)
        length, leaving = excess / (free * free) if free > DEPENDENT else np.inf, -1
        for h in range(held):
            if choice.share[h] > DEPENDENT and choice.force[h] < length * choice.share[h]:
                length, leaving = choice.force[h] / choice.share[h], h
        if length == np.inf:
            return -1
        for h in range(held):
            choice.force[h] -= length * choice.share[h]
        choice.force[held] += length
        if free > DEPENDENT:
            add_scaled(choice.point, -length * free, choice.orthogonal[held], count)
            excess -= length * free * free
        if leaving < 0:
            return held + 1
        for h in range(leaving, held):
            set_scaled(choice.normal[h], 1.0, choice.normal[h + 1], count)
            choice.force[h] = choice.force[h + 1]
        held -= 1


@compiled
def _decompose(choice: Choice, held: int, count: int) -> float:
    """Fill `orthogonal` and `share`, by Gram and Schmidt. Returns the length of the new normal beside the held ones."""
    part = choice.part
    for h in range(held + 1):
        own = choice.orthogonal[h]
        set_scaled(own, 1.0, choice.normal[h], count)
        fill(part[h], 0.0, 0, h + 1)
        for _ in range(2):  # once more, for what rounding has left
            for before in range(h):
                along = dot(own, choice.orthogonal[before], count)
                add_scaled(own, -along, choice.orthogonal[before], count)
                part[h, before] += along
        part[h, h] = np.sqrt(dot(own, own, count))
        set_scaled(own, 1 / max(part[h, h], 1e-300), own, count)
    for h in range(held - 1, -1, -1):
        rest = part[held, h]
        for later in range(h + 1, held):
            rest -= choice.share[later] * part[later, h]
        choice.share[h] = rest / part[h, h]
    return float(part[held, held])
