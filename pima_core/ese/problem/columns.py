"""The columns: every injection of the hour. The farms come first, and shed load last.

Most columns rest at the same bound in nearly every scenario. The solver leaves those out, and works on the others:
the *working* columns. The certificate prices the resting ones, and calls in any whose price asks it to move.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, padded, padded_zeros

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
    injections, offers = hour.injections, Offers(*(padded(each[order]) for each in _offers_of(hour)))
    count, rest = len(injections), np.where(offers.lower > -UNBOUNDED, offers.lower, 0.0)
    rest[:count] = np.where(at_upper[order], offers.upper[:count], rest[:count])
    return Columns(
        injection=order,
        offers=offers,
        input=injections.input[order],
        lower_gain=injections.lower_gain[order],
        upper_gain=injections.upper_gain[order],
        size=count,
        offered=-(-injections.shed.start // BLOCK) * BLOCK,
        place=np.full(len(offers.lower), RESTING),
        rest=rest,
        resting_output=padded_zeros(count),
        lowest_price=padded_zeros(count) - np.inf,
        highest_price=padded_zeros(count) + np.inf,
        output=padded_zeros(count),
        price=padded_zeros(count),
        rate=padded_zeros(count),
    )


def _offers_of(hour: Hour) -> Offers:
    injections = hour.injections
    lower, upper = np.maximum(injections.lower, -UNBOUNDED), np.minimum(injections.upper, UNBOUNDED)
    reach = np.maximum(np.abs(lower), np.abs(upper))
    if injections.moving:
        reach[injections.moving.injections] = np.maximum(reach[injections.moving.injections], 1e3)
    curved = (injections.quadratic * reach > 5e-8) & ~injections.pinned  # or the marginal cost is as good as flat
    response = np.divide(0.5, injections.quadratic, out=np.zeros(len(injections)), where=curved)

    flat = np.flatnonzero(~curved & ~injections.pinned)
    _, price, sharing = np.unique(injections.linear[flat].round(9), return_inverse=True, return_counts=True)
    tied = flat[(sharing[price] > 1) | np.isin(flat, injections.moving.injections if injections.moving else [])]
    nudge = np.zeros(len(injections))
    way = np.where(np.isinf(injections.lower[tied]), -1.0, 1.0)  # an unbounded piece is nudged towards its finite end
    nudge[tied] = way * NUDGE * np.random.default_rng(0).random(len(tied))

    stiff = ((response > STIFF) | ((injections.quadratic > 0) & ~curved)) & ~injections.pinned
    tie = np.where(np.arange(len(injections)) < injections.shed.start, TIE, np.inf)
    rebuilt_within = np.where(stiff, -1.0, REBUILT_WITHIN)
    return Offers(lower, upper, injections.quadratic, injections.linear, nudge, response, tie, rebuilt_within)


def columns_of_injections(columns: Columns) -> Ints:
    """(injections,) the inverse of `columns.injection`."""
    return np.argsort(columns.injection)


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
