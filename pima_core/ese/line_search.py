"""An exact line search on the dual, which is concave and piecewise quadratic along any step."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, FREE, ActiveSet, add_marginal, count_response, drop_constraint
from pima_core.ese.equations import Newton, Point, advance
from pima_core.ese.flows import Rows
from pima_core.ese.problem import Offers
from pima_core.native.compiled import compiled
from pima_core.native.lanes import combine, dot, largest

MOVED, ENDLESS, STUCK = range(3)
FARTHEST = 1e11  # $/MWh: a dual that still rises at such prices is taken to rise for ever
NEGLIGIBLE = 1e-11  # a price's rate, relative to the step, that is rounding


@compiled
def shed_price_bound(active: ActiveSet, rows: Rows, multiplier: Floats) -> float:
    """No bus with load to shed has a price above this, by the triangle inequality on equation (5)."""
    bound = 0.0
    for i in range(active.count.active):
        bound += abs(multiplier[i]) * rows.shed_reach[active.slot[i]]
    return bound


@compiled
def consider_shed(active: ActiveSet, rows: Rows, point: Point) -> None:
    active.count.considered = len(active.state)
    combine(rows.row, active.slot, active.multiplier, active.count.active, point.price, len(active.state))


@compiled
def time_events(offers: Offers, active: ActiveSet, point: Point, rate: Floats, least: float, event: Floats) -> float:
    """The step length at which each injection next changes its state. Returns the dual's curvature at the start."""
    state, linear, response, quadratic = active.state, offers.nudged, offers.response, offers.quadratic
    lower, upper, output, price, curvature = point.lower, point.upper, point.output, point.price, 0.0
    for j in range(active.count.considered):
        low, high, free = lower[j], upper[j], state[j] == FREE
        bend = 2 * quadratic[j] * np.float64(response[j] > 0)
        to_bound = bend * ((high if rate[j] > 0 else low) - output[j])
        to_cost = linear[j] + bend * output[j] - price[j]
        leaves = ((state[j] == AT_LOWER) & (rate[j] > least)) | ((state[j] == AT_UPPER) & (rate[j] < -least))
        when = (to_bound if free else to_cost) / rate[j]
        event[j] = when if leaves | (free & (abs(rate[j]) > least)) else np.inf
        curvature += rate[j] * rate[j] * response[j] * np.float64(free)
    return curvature


@compiled
def earliest(event: Floats, count: int, horizon: float) -> int:
    first = -1
    for j in range(count):
        if event[j] < horizon:
            first, horizon = j, event[j]
    return first


@compiled
def first_sign_change(active: ActiveSet, step: Floats, least: float, horizon: float) -> tuple[int, float]:
    """The limit whose multiplier reaches zero first, and when; -1 if none does before `horizon`."""
    first = -1
    for i in range(active.count.active):
        if active.side[i] * step[i] < -least:
            when = max(-active.multiplier[i] / step[i], 0.0)
            if when < horizon:
                first, horizon = i, when
    return first, horizon


@compiled
def cross_bound(
    active: ActiveSet, row: Floats, point: Point, j: int, response: float, speed: float, when: float
) -> float:
    """A unit leaves or reaches a bound at `when`, moving `speed` MW per unit of step. Returns its next event."""
    ahead = point.upper[j] if speed > 0 else point.lower[j]
    if active.state[j] == FREE:
        active.state[j], point.output[j] = AT_UPPER if speed > 0 else AT_LOWER, ahead
        count_response(active, row, j, -response)
        return np.inf
    active.state[j] = FREE
    point.output[j] -= when * speed  # `advance` adds the whole step
    count_response(active, row, j, response)
    return float((ahead - point.output[j]) / speed)


@compiled
def search(offers: Offers, active: ActiveSet, rows: Rows, point: Point, newton: Newton, event: Floats) -> int:
    """Go to the top of the dual along `newton.step`, changing the active set at each event on the way."""
    size, considered, rate = active.count.active, active.count.considered, newton.rate
    scale, slope = largest(newton.step, size), dot(newton.step, newton.residual, size)
    if not slope > 0:
        return STUCK
    curvature = time_events(offers, active, point, rate, NEGLIGIBLE * scale, event)
    horizon = shed_horizon = FARTHEST / scale
    if considered < len(active.state):
        room = max(offers.cheapest_shed - shed_price_bound(active, rows, active.multiplier), 0.0)
        shed_horizon = room / shed_price_bound(active, rows, newton.step)
    leaving, end = first_sign_change(active, newton.step, NEGLIGIBLE * scale, min(horizon, shed_horizon))

    length, negligible_slope = 0.0, 1e-13 * slope
    while True:
        top = length + slope / curvature if curvature > 0 else np.inf
        j = earliest(event, considered, min(top, end))
        if j < 0:
            break
        when = max(event[j], length)
        slope -= curvature * (when - length)
        length = when
        active.count.changes += 1
        response = offers.response[j]
        if response > 0:
            curvature += (-1.0 if active.state[j] == FREE else 1.0) * rate[j] * rate[j] * response
            event[j] = cross_bound(active, rows.row, point, j, response, rate[j] * response, when)
            if slope <= negligible_slope:
                advance(offers.response, active, point, newton, length)
                return MOVED
            continue
        slope -= abs(rate[j]) * (point.upper[j] - point.lower[j])
        if slope <= negligible_slope:  # the top is at this kink
            advance(offers.response, active, point, newton, length)
            return MOVED if add_marginal(active, rows.row, j, 1e-12) else STUCK
        active.state[j], event[j] = -active.state[j], np.inf
        point.output[j] = point.upper[j] if rate[j] > 0 else point.lower[j]

    if min(top, end) >= horizon:
        return ENDLESS
    advance(offers.response, active, point, newton, min(top, end))
    if top <= end:
        return MOVED
    if leaving < 0:
        consider_shed(active, rows, point)
        return MOVED
    active.count.changes += 1
    return MOVED if drop_constraint(active, leaving) else STUCK
