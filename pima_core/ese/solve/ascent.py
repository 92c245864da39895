"""Repair: dual ascent from any prices to the optimum of the working problem.

Every column is bounded, so all multipliers of the right sign are dual feasible in every scenario. The ascent climbs to
the top of the dual for the marginal columns at hand, and then holds at its bound one that has passed it. That raises
the dual strictly, because costs do not tie. So no active set comes twice, and the ascent ends. A budget of steps guards
against rounding.
"""

from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve import line_search
from pima_core.ese.solve.directions import length_of, newton_step
from pima_core.ese.solve.equations import balance_marginals, follow_prices, pin_marginal_prices
from pima_core.ese.solve.line_search import ENDLESS, MOVED, NEGLIGIBLE, STUCK, Step
from pima_core.ese.solve.working import (
    AT_LOWER,
    AT_UPPER,
    Working,
    deactivate,
    hold_at,
    measure_residual,
    price_columns,
    rebuild_basis,
    select_column,
    update_free_columns,
    update_residual,
)
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, largest_magnitude, set_scaled

AT_TOP = MOVED
OVERSHOOT = 1e-7  # MW past a bound that the ascent leaves alone
LEVEL = 1e-8  # MW: a residual that counts as none
BELOW_ZERO = 5e-12  # $/MWh: a row with such a multiplier holds a dearer of equal costs in place of a cheaper
MOST_CORRECTIONS = 3  # at the top, because the rounding of long steps can upset the order of equal costs
MOST_IDLE = 6  # steps in a row that change no state, after which only rounding is left
WEAR_OF_IDLE_STEP = 50  # counts as so many updates: a basis that needs such steps is soon built afresh


@compiled
def worst_marginal(work: Working) -> int:
    """The marginal column past a bound whose violation is steepest for the dual, or -1."""
    worst, steepest, marginal, offers = -1, 0.0, work.basis.marginal, work.offers
    for k in range(marginal.counts.members):
        c = marginal.column[k]
        excess = max(offers.lower[c] - work.output[c], work.output[c] - offers.upper[c])
        steepness = excess / length_of(work.basis, k) if excess > OVERSHOOT else 0.0
        if steepness > steepest:
            worst, steepest = c, steepness
    return worst


@compiled
def clamp_to_bound(work: Working, c: int) -> None:
    """Hold a marginal column at the bound that it has passed."""
    before = work.output[c]
    hold_at(work, c, AT_UPPER if before > work.offers.upper[c] else AT_LOWER)
    select_column(work, c)
    add_scaled(work.active.residual, before - work.output[c], work.basis.entries, work.basis.counts.rows)
    work.extent.changes += 1


@compiled
def drop_blocking_row(work: Working, elements: Elements, islands: int, step: Step) -> bool:
    """Drop the row without a multiplier that the step would turn most negative, if there is one."""
    size, worst = work.basis.counts.rows, -1
    steepest = -NEGLIGIBLE * largest_magnitude(step.multiplier, size)
    for i in range(islands, size):
        if work.active.multiplier[i] <= 0 and step.multiplier[i] < steepest:
            worst, steepest = i, step.multiplier[i]
    if worst >= 0:
        deactivate(work, elements, worst)
        work.extent.changes += 1
    return worst >= 0


@compiled
def start_at_prices(work: Working, elements: Elements, rows: Rows, exactly: bool) -> int:
    """Give the columns the states that their prices ask for. Returns `extent.changes`."""
    if exactly:
        pin_marginal_prices(work)
    for i in range(work.basis.counts.rows - 1 if exactly else 0, rows.islands - 1, -1):
        if work.active.multiplier[i] < -BELOW_ZERO:
            deactivate(work, elements, i)
            pin_marginal_prices(work)
            work.extent.changes += 1
    price_columns(work, work.active.multiplier, work.price)
    follow_prices(work)
    measure_residual(work, rows)
    return work.extent.changes


@compiled
def ascend(work: Working, elements: Elements, rows: Rows, step: Step, farthest: float, exactly: bool) -> int:
    """From `work.active.multiplier` to AT_TOP, to a step along which the dual rises ENDLESS, or until STUCK.

    With `exactly`, it takes the care that keeps equal costs in their order.
    """
    active, idle, corrections = work.active, 0, 0
    checked = start_at_prices(work, elements, rows, exactly)
    for _ in range(1000 + 20 * (work.extent.last - work.extent.first + len(active.slot))):
        balance_marginals(work)
        if idle >= MOST_IDLE or not largest_magnitude(active.residual, work.basis.counts.rows) > LEVEL:
            worst = worst_marginal(work)
            if worst >= 0:
                clamp_to_bound(work, worst)
            elif exactly and work.extent.changes != checked and corrections < MOST_CORRECTIONS:
                checked, corrections = start_at_prices(work, elements, rows, True), corrections + 1
            else:
                return AT_TOP
            idle = 0
            continue
        set_scaled(step.output_before, 1.0, work.output, work.extent.last)
        if idle == MOST_IDLE // 2:
            rebuild_basis(work)
        update_free_columns(work)
        newton_step(work.basis, active.residual, True, step.multiplier)
        changes = work.extent.changes
        if not drop_blocking_row(work, elements, rows.islands, step):
            price_columns(work, step.multiplier, step.price)
            if line_search.search(work, elements, rows.islands, step, farthest) == ENDLESS:
                return ENDLESS
        update_residual(work, rows, step.output_before)
        idle = idle + 1 if work.extent.changes == changes else 0
        work.basis.counts.updates += WEAR_OF_IDLE_STEP * (idle > 0)
    return STUCK
