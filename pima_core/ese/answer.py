"""The few numbers that are kept of a certified point. `market.prices` rebuilds the rest from them."""

from typing import Any, NamedTuple

from pima_core.arrays import Floats, Ints
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, MARGINAL, ActiveSet
from pima_core.ese.equations import Point
from pima_core.ese.problem import Offers
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled

REBUILT_WITHIN = 1e-7  # MW


class Answer(NamedTuple):
    count: Any  # record: active, listed
    constraint: Ints  # (active,)
    slot: Ints
    bound: Floats
    listed: Ints  # (listed,) injections whose output is kept
    value: Floats  # (active + listed,) the multipliers, then those outputs


@compiled
def best_response(margin: float, response: float, lower: float, upper: float) -> float:
    """The output that a price `margin` above the linear cost asks for: the compiled twin of `prices.outputs_at`."""
    wanted = margin * response if response > 0 else upper if margin > TIE else lower
    wanted = upper if wanted > upper else wanted
    return lower if wanted < lower else wanted


@compiled
def summarise(offers: Offers, active: ActiveSet, point: Point, answer: Answer) -> None:
    size, listed = active.count.active, 0
    for i in range(size):
        answer.constraint[i], answer.slot[i] = active.constraint[i], active.slot[i]
        answer.bound[i], answer.value[i] = active.bound[i], active.multiplier[i]
    for j in range(active.count.considered):
        state, margin, output = active.state[j], point.price[j] - offers.linear[j], point.output[j]
        if j >= offers.offered:
            keep = (state != AT_LOWER) | (output != 0.0)
        else:
            rebuilt = best_response(margin, offers.response[j], point.lower[j], point.upper[j])
            # Near TIE, rounding could rebuild a flat cost at its other bound.
            doubtful = ((state == AT_LOWER) & (margin > TIE / 2)) | ((state == AT_UPPER) & (margin < 2 * TIE))
            keep = offers.stiff[j] | (state == MARGINAL) | (doubtful & (offers.response[j] == 0))
            keep |= abs(rebuilt - output) > REBUILT_WITHIN
        if keep:
            answer.listed[listed], answer.value[size + listed] = j, output
            listed += 1
    answer.count.active, answer.count.listed = size, listed
