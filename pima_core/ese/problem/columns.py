"""The columns: every injection of the hour. The farms come first, and shed load last.

Most columns rest at the same bound in nearly every scenario. The solver leaves those out, and works on the others:
the *working* columns. The certificate prices the resting ones, and calls in any whose price asks it to move.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, padded_zeros

UNBOUNDED = 1e8  # MW: stands in for an infinite bound; an answer that comes near it is not certified
NUDGE = 5e-9  # $/MWh: equal flat costs are spread over this range, so that ties break one way and repair cannot cycle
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


def columns_of(hour: Hour, order: Ints, at_upper: Bools) -> Columns:
    """`order` lists the injections. Those `at_upper` rest there, and the others at their lower bound."""
    injections, count = hour.injections, len(hour.injections)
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
    )
    fill_columns(columns, hour, offers_of(hour, order))
    return columns


def fill_columns(columns: Columns, hour: Hour, offers: Offers) -> None:
    """Write an hour's bounds and costs. `offers` are its `offers_of`."""
    injections, order, count = hour.injections, columns.injection, columns.size
    for room, values in zip(columns.offers, offers, strict=True):
        room[:count] = values
    columns.lower_gain[:], columns.upper_gain[:] = injections.lower_gain[order], injections.upper_gain[order]
    columns.pinned[:] = injections.pinned[order]
    low = np.where(offers.lower > -UNBOUNDED, offers.lower, 0.0)
    columns.rest[:count] = np.where(columns.rests_high, offers.upper, low)


def offers_of(hour: Hour, order: Ints) -> Offers:
    """Of the injections in this order."""
    injections, free = hour.injections, ~hour.injections.pinned
    lower, upper = np.maximum(injections.lower, -UNBOUNDED), np.minimum(injections.upper, UNBOUNDED)
    reach, moves = np.maximum(np.abs(lower), np.abs(upper)), np.zeros(len(injections), dtype=bool)
    if injections.moving:
        moves[injections.moving.injections] = True
        reach[moves] = np.maximum(reach[moves], 1e3)
    curved = (injections.quadratic * reach > 5e-8) & free  # or the marginal cost is as good as flat
    response = np.divide(0.5, injections.quadratic, out=np.zeros(len(injections)), where=curved)
    flat = (free & ~curved).nonzero()[0]
    tied = flat[_repeated(injections.linear[flat].round(9)) | moves[flat]]
    nudge = np.zeros(len(injections))
    way = np.where(np.isinf(injections.lower[tied]), -1.0, 1.0)  # an unbounded piece is nudged towards its finite end
    nudge[tied] = way * nudges(len(injections))[: len(tied)]
    stiff = ((response > STIFF) | ((injections.quadratic > 0) & ~curved)) & free
    tie = np.where(np.arange(len(injections)) < injections.shed.start, TIE, np.inf)
    rebuilt_within = np.where(stiff, -1.0, REBUILT_WITHIN)
    fields = (lower, upper, injections.quadratic, injections.linear, nudge, response, tie, rebuilt_within)
    return Offers(*(each[order] for each in fields))


@lru_cache(maxsize=64)
def nudges(count: int) -> Floats:
    """So many different $/MWh below NUDGE, always the same."""
    return NUDGE * np.random.default_rng(0).random(count)


def _repeated(values: Floats) -> Bools:
    order, repeated = values.argsort(), np.zeros(len(values), dtype=bool)
    same = values[order[1:]] == values[order[:-1]]
    repeated[order[1:][same]] = repeated[order[:-1][same]] = True
    return repeated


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
    return lowest, np.where(can_rise, marginal_cost, np.inf)


@compiled
def let_rest(columns: Columns, j: int) -> None:
    """Hold column j at `rest`, for prices that a stored answer would also take to mean that bound."""
    offers, output = columns.offers, columns.rest[j]
    marginal_cost = offers.linear[j] + 2 * offers.quadratic[j] * output
    can_rise, can_fall = output < offers.upper[j] or columns.upper_gain[j] > 0, output > offers.lower[j]
    columns.lowest_price[j] = marginal_cost + 2 * TIE if can_fall else -np.inf
    columns.highest_price[j] = marginal_cost if can_rise else np.inf
    columns.place[j], columns.resting_output[j], columns.output[j] = RESTING, output, output
