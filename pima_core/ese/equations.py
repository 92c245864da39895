"""The equivalent system of equations, (11): dispatch and prices, given the active set."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, FREE, PINNED, ActiveSet, swap_rows
from pima_core.ese.problem import Bounds, Offers
from pima_core.native.compiled import compiled
from pima_core.native.lanes import LANES, add_row, blocks, combine, dot, set_row


class Point(NamedTuple):
    """One scenario's bounds, and a candidate answer to it. Injections that are not considered have no output."""

    lower: Floats  # (injections,) MW
    upper: Floats
    output: Floats
    price: Floats  # (injections,) $/MWh
    value: Floats  # (constraints,) MW


class Newton(NamedTuple):
    """Room for one step of the multipliers."""

    residual: Floats  # (active,) MW by which each active constraint misses its bound
    step: Floats  # (active,)
    rate: Floats  # (injections,) change of price along the step
    direction: Floats  # (free, active) the free directions, made conjugate under the hessian
    pushed: Floats  # (free, active) each direction times the hessian
    curvature: Floats  # (free,) zero for a direction that no free unit feels
    slope: Floats  # (free,)
    in_order: Ints  # 0, 1, 2, ...


@compiled
def move_bounds(bounds: Bounds, point: Point, inputs: Floats, count: int) -> None:
    for k in range(count):
        j, moved = bounds.injection[k], inputs[bounds.input[k]]
        point.lower[j], point.upper[j] = bounds.lower_gain[k] * moved, bounds.upper_gain[k] * moved


@compiled
def hold_at_bounds(active: ActiveSet, point: Point) -> None:
    """Equations (11c) and (11d)."""
    state, lower, upper, output = active.state, point.lower, point.upper, point.output
    for j in range(active.count.considered):
        low, high, now = lower[j], upper[j], output[j]
        now = low if (state[j] == AT_LOWER) | (state[j] == PINNED) else now
        output[j] = high if state[j] == AT_UPPER else now


@compiled
def follow_prices(offers: Offers, active: ActiveSet, row: Floats, point: Point) -> None:
    """Equation (5) for the prices, and (11e) for the free units."""
    price, output, linear, response = point.price, point.output, offers.nudged, offers.response
    combine(row, active.slot, active.multiplier, active.count.active, price, active.count.considered)
    for j in range(active.count.considered):
        output[j] = (price[j] - linear[j]) * response[j]  # a marginal starts at zero, and is balanced later
    hold_at_bounds(active, point)


@compiled
def pin_marginal_prices(offers: Offers, active: ActiveSet, row: Floats) -> None:
    """Equations (11f) and (11g): a marginal flat cost sets its own price."""
    for k in range(active.count.marginals):
        j = active.marginal[k]
        miss = offers.nudged[j]
        for i in range(active.count.active):
            miss -= active.multiplier[i] * row[active.slot[i], j]
        add_row(active.multiplier, miss, active.basis[k], active.count.active)


@compiled
def measure_residual(base: Floats, active: ActiveSet, row: Floats, output: Floats, residual: Floats) -> None:
    """Equations (11a), (11b) and (11h)."""
    size = active.count.active
    for i in range(size):
        supplied = dot(row[active.slot[i]], output, active.count.considered)
        residual[i] = base[active.constraint[i]] - active.bound[i] - supplied
    for i in range(size, blocks(size) * LANES):
        residual[i] = 0.0


@compiled
def balance_marginals(active: ActiveSet, output: Floats, residual: Floats) -> None:
    for k in range(active.count.marginals):
        output[active.marginal[k]] += dot(active.basis[k], residual, active.count.active)


@compiled
def factorise(active: ActiveSet, newton: Newton, total_response: float) -> None:
    """Cholesky with pivoting, as Gram-Schmidt on the free directions. What is left has no curvature.

    That is how a singular guess or a degenerate optimum stays on the fast path.
    """
    size, marginals = active.count.active, active.count.marginals
    direction, pushed, curvature, free = newton.direction, newton.pushed, newton.curvature, size - marginals
    for i in range(free):
        set_row(direction[i], 1.0, active.basis[marginals + i], size)
        combine(active.hessian, newton.in_order, direction[i], size if total_response > 0 else 0, pushed[i], size)
        curvature[i] = dot(pushed[i], direction[i], size)
    for i in range(free):
        best = i
        for other in range(i + 1, free):
            best = other if curvature[other] > curvature[best] else best
        if curvature[best] <= 1e-14 * total_response * size:  # rounding in the hessian
            for other in range(i, free):
                curvature[other] = 0.0
            return
        if best != i:
            swap_rows(direction, i, best, size)
            swap_rows(pushed, i, best, size)
            curvature[i], curvature[best] = curvature[best], curvature[i]
        for other in range(i + 1, free):
            overlap = dot(pushed[i], direction[other], size) / curvature[i]
            add_row(direction[other], -overlap, direction[i], size)
            add_row(pushed[other], -overlap, pushed[i], size)
            curvature[other] -= overlap * overlap * curvature[i]


@compiled
def choose_step(active: ActiveSet, row: Floats, newton: Newton, flat_too: bool) -> None:
    """Newton's step; or, where the dual rises along directions without curvature, a step along those."""
    size, free = active.count.active, active.count.active - active.count.marginals
    slope, curvature, steepest, steepest_flat = newton.slope, newton.curvature, 0.0, 0.0
    for i in range(free):
        slope[i] = dot(newton.direction[i], newton.residual, size)
        steepest = max(steepest, abs(slope[i]))
        steepest_flat = max(steepest_flat, abs(slope[i]) if curvature[i] == 0.0 else 0.0)
    flat = flat_too and steepest_flat > 1e-3 * steepest
    for i in range(free):
        if flat:
            slope[i] = slope[i] / steepest_flat if curvature[i] == 0.0 else 0.0
        else:
            slope[i] = slope[i] / curvature[i] if curvature[i] > 0.0 else 0.0
    combine(newton.direction, newton.in_order, slope, free, newton.step, size)
    combine(row, active.slot, newton.step, size, newton.rate, active.count.considered)


@compiled
def advance(response: Floats, active: ActiveSet, point: Point, newton: Newton, length: float) -> None:
    price, output, rate, state = point.price, point.output, newton.rate, active.state
    add_row(active.multiplier, length, newton.step, active.count.active)
    for j in range(active.count.considered):
        price[j] += length * rate[j]
        output[j] += length * rate[j] * response[j] * np.float64(state[j] == FREE)


@compiled
def solve(base: Floats, response: Floats, active: ActiveSet, row: Floats, point: Point, newton: Newton) -> None:
    """Solve a factorised system after the bounds have moved, with one round of refinement."""
    hold_at_bounds(active, point)
    for _ in range(2):
        measure_residual(base, active, row, point.output, newton.residual)
        choose_step(active, row, newton, False)
        advance(response, active, point, newton, 1.0)
    measure_residual(base, active, row, point.output, newton.residual)
    balance_marginals(active, point.output, newton.residual)
