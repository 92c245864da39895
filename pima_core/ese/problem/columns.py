"""The columns: every injection of the hour. The farms come first, and shed load last.

Most columns rest at the same bound in nearly every scenario. The solver leaves those out, and works on the others:
the *working* columns. The certificate prices the resting ones, and calls in any whose price asks it to move.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.moving import BELOW_RAMP
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.dense import BLOCK, padded, padded_zeros

UNBOUNDED = 1e8  # MW: stands in for an infinite bound; an answer that comes near it is not certified
NUDGE = 5e-9  # $/MWh: flat costs are raised by up to this, so that ties break one way and repair cannot cycle
LEAST_GAP = 1e-11  # $/MWh between the nudges of equal costs: more than rounding
STIFF = 1e4  # MW per $/MWh: beyond it, a unit's output cannot be rebuilt from its price within REBUILT_WITHIN
REBUILT_WITHIN = 1e-7  # MW
RESTING = -1


class Offers(NamedTuple):
    """Column j costs quadratic · x² + linear · x between its bounds."""

    lower: Floats  # MW
    upper: Floats
    quadratic: Floats
    linear: Floats
    nudge: Floats  # the equations add it to `linear`; the certificate does not
    response: Floats  # MW per $/MWh between the bounds; zero for a flat cost
    tie: Floats  # a stored answer has a flat cost at its upper bound if its price is this far above; inf for shed load
    rebuilt_within: Floats  # an output is stored unless its price gives it back within this many MW


class Columns(NamedTuple):
    injection: Ints  # each one's number in `hour.injections`
    offers: Offers  # bounds that an input moves are those at an input of zero
    input: Ints
    lower_gain: Floats
    upper_gain: Floats
    pinned: Bools  # its bounds coincide in every scenario
    rests_high: Bools  # `rest` is its upper bound, and not its lower
    size: int
    offered: int  # how many come before shed load, rounded up to a whole block
    place: Ints  # among the working columns, or RESTING
    rest: Floats  # MW: the bound at which each can rest
    resting_output: Floats  # `rest`, or zero while the column is working
    lowest_price: Floats  # a resting column stays while its price is between these two; infinite for a working one
    highest_price: Floats
    output: Floats  # MW, of the answer that is being certified
    price: Floats  # $/MWh, likewise
    rate: Floats  # room for each price's change along a step
    random_weight: Floats  # so that one sum of all prices changes whenever any of them does


class _Stated(NamedTuple):
    """An hour's injections, in their own order."""

    lower: Floats
    upper: Floats
    quadratic: Floats
    linear: Floats
    lower_gain: Floats
    upper_gain: Floats
    pinned: Bools
    curved: Bools
    nudge: Floats
    first_shed: int


def columns_of(hour: Hour, order: Ints, at_upper: Bools) -> Columns:
    """`order` lists the injections. Those `at_upper` rest there, and the others at their lower bound."""
    injections, count = hour.injections, len(hour.injections)
    if moving := injections.moving:  # whatever the scenario, these pieces rest at zero
        at_upper = at_upper.copy()
        at_upper[moving.pieces] = moving.table.pieces["zone"] == BELOW_RAMP
    columns = Columns(
        injection=order,
        offers=Offers(*(padded_zeros(count) for _ in Offers._fields)),
        input=injections.input[order],
        lower_gain=np.empty(count),
        upper_gain=np.empty(count),
        pinned=np.empty(count, dtype=bool),
        rests_high=at_upper[order],
        size=count,
        offered=-(-injections.shed.start // BLOCK) * BLOCK,
        place=np.full(len(padded_zeros(count)), RESTING),
        rest=padded_zeros(count),
        resting_output=padded_zeros(count),
        lowest_price=padded_zeros(count) - np.inf,
        highest_price=padded_zeros(count) + np.inf,
        output=padded_zeros(count),
        price=padded_zeros(count),
        rate=padded_zeros(count),
        random_weight=padded(nudges(count) / NUDGE),
    )
    fill_columns(columns, hour)
    return columns


def fill_columns(columns: Columns, hour: Hour) -> bool:
    """Write an hour's bounds and costs. True if the same columns are curved, stiff and unbounded as before."""
    of, moves = hour.injections, np.zeros(columns.size, dtype=bool)
    if of.moving:
        moves[of.moving.injections] = True
    farthest = np.maximum(np.maximum(-of.lower, of.upper), 1e3 * moves).clip(max=UNBOUNDED)
    curved = (of.quadratic * farthest > 5e-8) & ~of.pinned  # or the marginal cost is as good as flat
    traits = of.linear, ~(curved | of.pinned), moves, of.lower == -np.inf
    nudge = _nudges_of(*(each.tobytes() for each in traits))
    numbers = of.lower, of.upper, of.quadratic, of.linear, of.lower_gain, of.upper_gain
    return _fill(columns, _Stated(*numbers, of.pinned, curved, nudge, of.shed.start))


@entry_point
def _fill(columns: Columns, stated: _Stated) -> bool:
    offers, same_kinds = columns.offers, True
    for j in range(columns.size):
        i, kind = columns.injection[j], _kind(offers, j)
        offers.lower[j], offers.upper[j] = max(stated.lower[i], -UNBOUNDED), min(stated.upper[i], UNBOUNDED)
        offers.quadratic[j], offers.linear[j], offers.nudge[j] = stated.quadratic[i], stated.linear[i], stated.nudge[i]
        offers.response[j] = response = 0.5 / stated.quadratic[i] if stated.curved[i] else 0.0
        stiff = response > STIFF or (stated.quadratic[i] > 0 and response == 0 and not stated.pinned[i])
        offers.tie[j], offers.rebuilt_within[j] = (
            TIE if i < stated.first_shed else np.inf,
            -1.0 if stiff else REBUILT_WITHIN,
        )
        columns.lower_gain[j], columns.upper_gain[j] = stated.lower_gain[i], stated.upper_gain[i]
        low = offers.lower[j] if offers.lower[j] > -UNBOUNDED else 0.0
        columns.pinned[j], columns.rest[j] = stated.pinned[i], offers.upper[j] if columns.rests_high[j] else low
        same_kinds &= kind == _kind(offers, j)
    return same_kinds


@compiled
def _kind(offers: Offers, j: int) -> int:
    """The basis and the core are sized by these traits."""
    unbounded = (offers.lower[j] <= -UNBOUNDED) + 2 * (offers.upper[j] >= UNBOUNDED)
    return int(unbounded + 4 * (offers.response[j] > 0) + 8 * (offers.rebuilt_within[j] < 0))


@lru_cache(maxsize=4)
def _nudges_of(linear: bytes, flat: bytes, moves: bytes, unbounded: bytes) -> Floats:
    """(injections,) $/MWh, a different one for each flat cost. Stored hours rest on the order of the equal costs."""
    is_flat, may_tie, is_unbounded = (np.frombuffer(each, dtype=bool) for each in (flat, moves, unbounded))
    places, nudge = np.flatnonzero(is_flat), np.zeros(len(is_flat))
    _, group, size = np.unique(np.frombuffer(linear)[places].round(9), return_inverse=True, return_counts=True)
    tied = (size[group] > 1) | may_tie[places]
    nudge[np.r_[places[tied], places[~tied]]] = nudges(len(nudge))[: len(places)]
    _spread(places[np.lexsort((nudge[places], group))], size, nudge)
    return np.where(is_unbounded, -nudge, nudge)  # an unbounded piece is nudged towards its finite end


@entry_point
def _spread(places: Ints, sizes: Ints, nudge: Floats) -> None:
    """Keep the nudges within each group apart. `places` has one group after another, each by rising nudge."""
    first = 0
    for size in sizes:
        for k in range(first + 1, first + size):
            nudge[places[k]] = max(nudge[places[k]], nudge[places[k - 1]] + min(LEAST_GAP, NUDGE / size))
        first += size


@lru_cache(maxsize=64)
def nudges(count: int) -> Floats:
    """So many different $/MWh below NUDGE, always the same."""
    return NUDGE * np.random.default_rng(0).random(count)


def columns_of_injections(columns: Columns) -> Ints:
    """(injections,) the inverse of `columns.injection`."""
    inverse = np.empty_like(columns.injection)
    inverse[columns.injection] = np.arange(columns.size)
    return inverse


def resting_prices(columns: Columns) -> tuple[Floats, Floats]:
    """The NumPy form of the range in `let_rest`."""
    offers, can_rise = columns.offers, columns.rest < columns.offers.upper
    marginal_cost = offers.linear + 2 * offers.quadratic * columns.rest
    can_rise[: columns.size] |= columns.upper_gain > 0
    lowest = np.where(columns.rest > offers.lower, marginal_cost + 2 * TIE, -np.inf)
    return lowest, np.where(can_rise, marginal_cost - 2 * TIE, np.inf)


@compiled
def let_rest(columns: Columns, j: int) -> None:
    """Hold column j at `rest`, for prices that a stored answer would also take to mean that bound."""
    offers, output = columns.offers, columns.rest[j]
    marginal_cost = offers.linear[j] + 2 * offers.quadratic[j] * output
    can_rise, can_fall = output < offers.upper[j] or columns.upper_gain[j] > 0, output > offers.lower[j]
    columns.lowest_price[j] = marginal_cost + 2 * TIE if can_fall else -np.inf
    columns.highest_price[j] = marginal_cost - 2 * TIE if can_rise else np.inf
    columns.place[j], columns.resting_output[j], columns.output[j] = RESTING, output, output
