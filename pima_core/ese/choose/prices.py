"""The rule for prices: the least sum of squared shadow prices, and then the islands' prices nearest to zero.

Prices are open only along the basis's flat directions, once every limit that is reached is an active row, and every
column at a bound counts as being there. Most scenarios have no such direction, and pay only for finding that out.
"""

import numpy as np

from pima_core.arrays import Floats
from pima_core.ese.certify.findings import REACHED
from pima_core.ese.choose.projection import Choice, project
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve.directions import classify_flat, refine_flat
from pima_core.ese.solve.working import (
    AT_LOWER,
    AT_UPPER,
    FREE,
    MARGINAL,
    Working,
    hold_at,
    select_column,
    update_free_columns,
)
from pima_core.market.certified import DISPATCH_CHOICE, PRICE_CHOICE
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, dot, fill, largest_magnitude, set_scaled
from pima_core.native.simd import LANES, bits, load, lowest_bit, minimum, where

NO_LENGTH = 1e-8  # what is left of a direction of length 1 that has no part in something
LOOSE = 1e4  # how much further an island's price may move than a shadow price, while those are chosen
SAME_PRICE, OTHER_PRICE = 1e-7, 1e-6  # $/MWh


@compiled
def find_directions(choice: Choice, work: Working, elements: Elements, rows: Rows) -> bool:
    """Take the flat directions, those that move a shadow price first, and say whether there are any."""
    basis, size = work.basis, work.basis.counts.rows
    if work.extent.at_edge or work.extent.changes:
        _hold_at_bounds(work)
    if choice.counts.refined_at != basis.counts.updates or work.extent.changes:
        classify_flat(basis)
        refine_flat(basis)
        choice.counts.refined_at = basis.counts.updates
    count, kept = size - basis.counts.curved_end, 0
    if not count:
        return False
    for k in range(count):
        set_scaled(choice.direction[k], 1.0, basis.direction[basis.order[basis.counts.curved_end + k]], size)
    for of_islands in (False, True):
        _weigh(choice, work, elements, rows, of_islands)
        choice.counts.of_limits = kept
        kept = _orthonormalise(choice, kept, count, size)
    choice.counts.directions = kept
    for k in range(choice.counts.of_limits, kept):
        for i in range(rows.islands, size):
            choice.direction[k, i] = 0.0
    return True


@compiled
def choose_prices(choice: Choice, work: Working, elements: Elements, rows: Rows) -> bool:
    """Go to the multipliers of the rule, as far as the working columns tell. False if they are those already."""
    of_limits, count, size = choice.counts.of_limits, choice.counts.directions, work.basis.counts.rows
    moved = False
    if of_limits:
        # The islands' own directions cost next to nothing here, and a second pass removes what little they cost.
        _weigh(choice, work, elements, rows, False)
        _scale_directions(choice, of_limits, count, LOOSE, size)
        for _ in range(1 + (count > of_limits)):
            moved |= _shrink(choice, work, rows.islands, 0, of_limits, count)
        _scale_directions(choice, of_limits, count, 1 / LOOSE, size)
    if count > of_limits:
        _weigh(choice, work, elements, rows, True)
        moved |= _shrink(choice, work, rows.islands, of_limits, count, count)
    return moved


@compiled
def keep_to_the_rule(choice: Choice, work: Working, elements: Elements, rows: Rows) -> None:
    """Turn the basis's other directions square to the open ones, so that like scenarios need no move after the ESE."""
    basis, size = work.basis, work.basis.counts.rows
    _weigh(choice, work, elements, rows, False)
    for k in range(basis.counts.curved_end):
        own = basis.direction[basis.order[k]]
        for flat in range(choice.counts.of_limits):
            add_scaled(own, -_weighted(choice, own, choice.direction[flat], size), choice.direction[flat], size)


@compiled
def choices_made(choice: Choice, work: Working, columns: Columns, elements: Elements, rows: Rows) -> int:
    """Of a certified answer: PRICE_CHOICE if other LMPs or reserve prices were optimal, DISPATCH_CHOICE if outputs."""
    of_prices, offers = (
        choice.counts.directions > 0 and _has_other_prices(choice, work, columns, elements, rows),
        work.offers,
    )
    for first in range(work.first_core, work.extent.last if work.extent.at_edge else 0, LANES):
        indifferent = (abs(load(work.price, first) - load(offers.linear, first)) < SAME_PRICE) & (
            abs(abs(load(work.state, first)) - 1.0) <= 0.0
        )
        found = bits(indifferent)
        while found:
            c, found = first + lowest_bit(found), found & (found - 1)
            can_move = offers.response[c] == 0 and offers.upper[c] - offers.lower[c] > REACHED
            if can_move and not (of_prices and _price_is_open(choice, work, c)):
                return PRICE_CHOICE * of_prices + DISPATCH_CHOICE
    return PRICE_CHOICE * of_prices


@compiled
def _hold_at_bounds(work: Working) -> None:
    """A column that has just reached a bound no longer fixes its price."""
    offers, changed = work.offers, 0
    for first in range(work.extent.first, work.extent.last, LANES):
        state, output = load(work.state, first), load(work.output, first)
        room, free = minimum(output - load(offers.lower, first), load(offers.upper, first) - output), abs(state) <= FREE
        found = bits((room < REACHED) & (free | (abs(state - MARGINAL) <= 0.0)))
        changed |= found | bits(abs(where(free, 1.0, 0.0) - load(work.in_basis, first)) > 0.0)
        while found:
            c, found = first + lowest_bit(found), found & (found - 1)
            hold_at(work, c, AT_LOWER if work.output[c] - offers.lower[c] < REACHED else AT_UPPER)
    if changed:
        update_free_columns(work)


@compiled
def _weigh(choice: Choice, work: Working, elements: Elements, rows: Rows, of_islands: bool) -> None:
    """Count the islands' prices, or else the shadow prices. A row that stands for twin circuits shares its price."""
    fill(choice.weight, 0.0, 0, work.basis.counts.rows)
    for i in range(0 if of_islands else rows.islands, rows.islands if of_islands else work.basis.counts.rows):
        limit = rows.key[work.active.slot[i]] >> 1
        choice.weight[i] = abs(elements.twin_share[limit]) if 0 <= limit < elements.size else 1.0


@compiled
def _weighted(choice: Choice, left: Floats, right: Floats, size: int) -> float:
    set_scaled(choice.moved, 1.0, left, size)
    for i in range(size):
        choice.moved[i] *= choice.weight[i]
    return dot(choice.moved, right, size)


@compiled
def _orthonormalise(choice: Choice, first: int, last: int, size: int) -> int:
    """Under `weight`. Directions that are left without a length go to the end, and where they begin is returned."""
    kept, direction = first, choice.direction
    for k in range(first, last):
        own = direction[k]
        for before in range(first, kept):
            add_scaled(own, -_weighted(choice, own, direction[before], size), direction[before], size)
        length = np.sqrt(_weighted(choice, own, own, size))
        if length > NO_LENGTH:
            set_scaled(choice.moved, 1 / length, own, size)
            set_scaled(own, 1.0, direction[kept], size)
            set_scaled(direction[kept], 1.0, choice.moved, size)
            kept += 1
    return kept


@compiled
def _scale_directions(choice: Choice, first: int, last: int, factor: float, size: int) -> None:
    for k in range(first, last):
        set_scaled(choice.direction[k], factor, choice.direction[k], size)


@compiled
def _shrink(choice: Choice, work: Working, islands: int, first: int, weighed_end: int, last: int) -> bool:
    """Along the directions from `first` to `last`, make the weighted sum of the multipliers' squares least."""
    size, multiplier = work.basis.counts.rows, work.active.multiplier
    fill(choice.point, 0.0, 0, last - first)
    for k in range(first, weighed_end):
        choice.point[k - first] = -_weighted(choice, choice.direction[k], multiplier, size)
    if largest_magnitude(choice.point, last - first) < 1e-10 or not project(choice, work, islands, first, last):
        return False
    for i in range(size):
        multiplier[i] = choice.moved[i] if i < islands or choice.moved[i] > 1e-9 else 0.0
    return True


@compiled
def _has_other_prices(choice: Choice, work: Working, columns: Columns, elements: Elements, rows: Rows) -> bool:
    """Whether a sum of all prices, each with a random weight, could be higher or lower."""
    size, count, weights = work.basis.counts.rows, choice.counts.directions, choice.weight
    for i in range(size):
        slot = work.active.slot[i]
        if np.isnan(rows.signature[slot]):
            rows.signature[slot] = dot(rows.entries[slot], columns.random_weight, columns.size)
        weights[i] = rows.signature[slot] + (rows.element[slot] >= elements.first_reserve)
    for sign in (1.0, -1.0):
        fill(choice.point, 0.0, 0, count)
        for k in range(count):
            choice.point[k] = dot(choice.direction[k], weights, size)
        rate = largest_magnitude(choice.point, count)
        if rate < OTHER_PRICE:  # the directions only share a price among limits that are the same
            return False
        set_scaled(choice.point, sign / rate, choice.point, count)
        if project(choice, work, rows.islands, 0, count) and largest_magnitude(choice.point, count) > OTHER_PRICE:
            return True
    return False


@compiled
def _price_is_open(choice: Choice, work: Working, c: int) -> bool:
    select_column(work, c)
    is_open = False
    for k in range(choice.counts.directions):
        is_open |= abs(dot(choice.direction[k], work.basis.entries, work.basis.counts.rows)) > OTHER_PRICE
    return is_open
