"""An exact line search on the dual, which is concave and piecewise quadratic along any step."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.ese.problem.rows import Elements
from pima_core.ese.solve.working import AT_LOWER, AT_UPPER, FREE, Working, deactivate, make_marginal
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, dot, largest_magnitude, padded_zeros
from pima_core.native.simd import LANES, bits, largest, load, lowest_bit, minimum, splat, store, total, where

MOVED, ENDLESS, STUCK = range(3)
NEGLIGIBLE = 1e-11  # a price's rate, relative to the step, that is rounding


class Step(NamedTuple):
    multiplier: Floats  # (active rows,) change for a step of length 1
    price: Floats  # (working columns,) likewise
    event: Floats  # (working columns,) the length at which each next changes its state
    output_before: Floats  # (working columns,) MW


def new_step(work: Working) -> Step:
    return Step(padded_zeros(len(work.active.slot)), *(padded_zeros(len(work.column)) for _ in range(3)))


@compiled
def time_events(work: Working, step: Step, least_rate: float) -> float:
    """Fill `step.event`. Returns the dual's curvature at the start."""
    offers, curvature = work.offers, splat(0.0)
    for c in range(work.extent.first, work.extent.last, LANES):
        state, rate, response = load(work.state, c), load(step.price, c), load(offers.response, c)
        output, bend = load(work.output, c), where(response > 0.0, 2.0 * load(offers.quadratic, c), 0.0)
        to_bound = bend * (where(rate > 0.0, load(offers.upper, c), load(offers.lower, c)) - output)
        to_cost = load(offers.linear, c) + load(offers.nudge, c) + bend * output - load(work.price, c)
        free = abs(state) <= FREE
        changes = (where(free, abs(rate), -1.0 * state * rate) > least_rate) & (state <= AT_UPPER)
        store(step.event, c, where(changes, where(free, to_bound, to_cost) / rate, np.inf))
        curvature += where(free, rate * rate * response, 0.0)
    return total(curvature)


@compiled
def earliest_event(work: Working, event: Floats, horizon: float) -> int:
    """The working column that changes first, or -1 if none does before `horizon`."""
    soonest = splat(horizon)
    for c in range(work.extent.first, work.extent.last, LANES):
        soonest = minimum(load(event, c), soonest)
    when = -largest(-1.0 * soonest)
    if when < horizon:
        for c in range(work.extent.first, work.extent.last, LANES):
            found = bits(load(event, c) <= when)
            if found:
                return c + lowest_bit(found)
    return -1


@compiled
def first_sign_change(work: Working, step: Step, islands: int, least_rate: float, horizon: float) -> tuple[int, float]:
    """The active row whose multiplier reaches zero first, and when; -1 if none does before `horizon`."""
    first = -1
    for i in range(islands, work.basis.counts.rows):
        if step.multiplier[i] < -least_rate and work.active.multiplier[i] < -step.multiplier[i] * horizon:
            first, horizon = i, max(-work.active.multiplier[i] / step.multiplier[i], 0.0)
    return first, horizon


@compiled
def cross_bound(work: Working, c: int, speed: float, when: float) -> float:
    """A unit leaves or reaches a bound at `when`, moving `speed` MW per unit of step. Returns its next event."""
    ahead = work.offers.upper[c] if speed > 0 else work.offers.lower[c]
    if work.state[c] == FREE:
        work.state[c], work.output[c] = AT_UPPER if speed > 0 else AT_LOWER, ahead
        return np.inf
    work.state[c] = FREE
    work.output[c] -= when * speed  # `advance` adds the whole step
    return float((ahead - work.output[c]) / speed)


@compiled
def advance(work: Working, step: Step, length: float) -> None:
    add_scaled(work.active.multiplier, length, step.multiplier, work.basis.counts.rows)
    for c in range(work.extent.first, work.extent.last, LANES):
        change = length * load(step.price, c)
        store(work.price, c, load(work.price, c) + change)
        response = where(abs(load(work.state, c)) <= FREE, load(work.offers.response, c), 0.0)
        store(work.output, c, load(work.output, c) + change * response)


@compiled
def search(work: Working, elements: Elements, islands: int, step: Step, farthest: float) -> int:
    """Go to the top of the dual along the step, changing the state of each column whose cost is passed on the way.

    It is ENDLESS if the dual still rises once a multiplier has moved by `farthest` $/MWh. States and outputs are then
    left as they would be there, but not the prices.
    """
    size, offers, rate, event = work.basis.counts.rows, work.offers, step.price, step.event
    scale, slope = largest_magnitude(step.multiplier, size), dot(step.multiplier, work.active.residual, size)
    if not slope > 0:
        return STUCK
    curvature, horizon = time_events(work, step, NEGLIGIBLE * scale), farthest / scale
    leaving, end = first_sign_change(work, step, islands, NEGLIGIBLE * scale, horizon)

    length, negligible_slope = 0.0, 1e-13 * slope
    while True:
        top = length + slope / curvature if curvature > 0 else np.inf
        c = earliest_event(work, event, min(top, end))
        if c < 0:
            break
        when, response = max(event[c], length), offers.response[c]
        slope, length = slope - curvature * (when - length), when
        work.extent.changes += 1
        if response > 0:
            curvature += (-1.0 if work.state[c] == FREE else 1.0) * rate[c] * rate[c] * response
            event[c] = cross_bound(work, c, rate[c] * response, when)
            if slope <= negligible_slope:
                advance(work, step, length)
                return MOVED
            continue
        slope -= abs(rate[c]) * (offers.upper[c] - offers.lower[c])
        if slope <= negligible_slope:  # the top is at this kink
            advance(work, step, length)
            return MOVED if make_marginal(work, c, 1e-12) else STUCK
        work.output[c] = offers.upper[c] if rate[c] > 0 else offers.lower[c]
        work.state[c], event[c] = -work.state[c], np.inf

    if min(top, end) >= horizon:
        return ENDLESS
    advance(work, step, min(top, end))
    if end < top:
        work.extent.changes += 1
        deactivate(work, elements, leaving)
    return MOVED
