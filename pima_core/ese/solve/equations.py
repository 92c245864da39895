"""The equivalent system of equations, (11): dispatch and prices, given the active set."""

from pima_core.arrays import Floats
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve.directions import newton_step
from pima_core.ese.solve.working import (
    AT_LOWER,
    AT_UPPER,
    FREE,
    MARGINAL,
    Working,
    deactivate,
    measure_residual,
    price_columns,
    update_free_columns,
)
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, combine, largest_magnitude, multiply
from pima_core.native.simd import LANES, bits, load, maximum, minimum, store, where

NOTICEABLE = 1e-7  # MW


@compiled
def pin_marginal_prices(work: Working) -> None:
    """Equations (11f) and (11g): a marginal flat cost sets its own price."""
    if _step_to_marginal_costs(work, 1.0):
        add_scaled(work.active.multiplier, 1.0, work.basis.blend, work.basis.counts.rows)


@compiled
def remove_nudges(work: Working, islands: int) -> None:
    """Where flat costs alone set the prices, make those as round as the costs are."""
    basis, size, multiplier = work.basis, work.basis.counts.rows, work.active.multiplier
    if len(basis.free.column) and not basis.free.counts.members:
        update_free_columns(work)  # the ascent may have ended before it told the basis of one
    if not basis.free.counts.members and _step_to_marginal_costs(work, 0.0):
        for i in range(size if largest_magnitude(basis.blend, size) < 1e-7 else 0):
            rounder = multiplier[i] + basis.blend[i]
            multiplier[i] = rounder if i < islands or rounder > 1e-9 else 0.0


@compiled
def _step_to_marginal_costs(work: Working, nudged: float) -> bool:
    """Leave it in the basis's `blend`. False if no column is marginal."""
    basis, marginal = work.basis, work.basis.marginal
    count, size = marginal.counts.members, basis.counts.rows
    if count:
        multiply(marginal.entries, basis.in_order, count, work.active.multiplier, basis.rate, 0, size)
        for k in range(count):
            c = marginal.column[k]
            basis.rate[k] = work.offers.linear[c] + nudged * work.offers.nudge[c] - basis.rate[k]
        combine(basis.direction, basis.order, basis.rate, count, basis.blend, 0, size)
    return count > 0


@compiled
def balance_marginals(work: Working) -> None:
    """The marginal columns take up the part of the residual that they can."""
    basis, marginal = work.basis, work.basis.marginal
    count, size = marginal.counts.members, basis.counts.rows
    if count:
        multiply(basis.direction, basis.order, count, work.active.residual, basis.rate, 0, size)
        for k in range(count):
            work.output[marginal.column[k]] += basis.rate[k]
        combine(marginal.entries, basis.in_order, basis.rate, count, basis.blend, 0, size)
        add_scaled(work.active.residual, -1.0, basis.blend, size)


@compiled
def follow_states(work: Working) -> None:
    """Equations (11c) and (11d) for the columns at a bound, and (11e) for the free ones."""
    offers = work.offers
    for c in range(work.extent.first, work.extent.last, LANES):
        state, margin = load(work.state, c), load(work.price, c) - load(offers.linear, c)
        held = where(abs(state - AT_UPPER) <= 0.0, load(offers.upper, c), load(offers.lower, c))
        between = (abs(state) <= FREE) | (abs(state - MARGINAL) <= 0.0)
        store(work.output, c, where(between, margin * load(offers.response, c), held))


@compiled
def follow_prices(work: Working) -> None:
    """Give every column but the marginal ones the state and the output that its price asks for."""
    offers, moved = work.offers, 0
    for c in range(work.extent.first, work.extent.last, LANES):
        state, response = load(work.state, c), load(offers.response, c)
        lower, upper = load(offers.lower, c), load(offers.upper, c)
        margin = load(work.price, c) - load(offers.linear, c) - load(offers.nudge, c)
        wanted = where(response > 0.0, margin * response, margin * 1e300)
        was = where(state < FREE, lower, where(state > FREE, upper, wanted))
        output, decided = minimum(maximum(wanted, lower), upper), state > AT_UPPER
        between = (wanted > lower) & (wanted < upper) & (response > 0.0)
        at_upper = ((response > 0.0) & (wanted >= upper)) | ((response <= 0.0) & (margin + 1e-12 * state > 0.0))
        store(work.state, c, where(decided, state, where(between, FREE, where(at_upper, AT_UPPER, AT_LOWER))))
        output = where(between, output, where(at_upper, upper, lower))
        store(work.output, c, where(state > MARGINAL, lower, where(decided, load(work.output, c), output)))
        moved |= bits(~decided & (abs(output - was) > NOTICEABLE))
    work.extent.changes += moved != 0


@compiled
def take_up_states(work: Working) -> None:
    """Bring the basis and the prices in line with states that have been changed."""
    update_free_columns(work)
    pin_marginal_prices(work)
    price_columns(work, work.active.multiplier, work.price)


@compiled
def solve_guess(work: Working, elements: Elements, rows: Rows, step: Floats) -> None:
    """Solve the ESE. Rows whose multiplier comes out negative were guessed wrongly, and are dropped."""
    multiplier, settled = work.active.multiplier, False
    while not settled:
        follow_states(work)
        measure_residual(work, rows)
        balance_marginals(work)
        newton_step(work.basis, work.active.residual, False, step)
        add_scaled(multiplier, 1.0, step, work.basis.counts.rows)
        settled = True
        for i in range(work.basis.counts.rows - 1, rows.islands - 1, -1):
            if multiplier[i] < 0:
                deactivate(work, elements, i)
                work.extent.changes += 1
                settled = False
        if not settled:
            take_up_states(work)
