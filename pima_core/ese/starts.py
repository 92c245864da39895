"""Bringing the working problem from the last scenario to a start for the next one."""

from pima_core.arrays import Floats
from pima_core.ese.guess.adoption import adopt_states, guessed_keys, is_new
from pima_core.ese.guess.predictor import Words
from pima_core.ese.kernel import CERTIFY_AS_GIVEN, NO_HINT, Kernel
from pima_core.ese.problem.columns import RESTING, let_rest
from pima_core.ese.problem.rows import NO_ROW, find_row, form_row, update_row
from pima_core.ese.solve import directions, working
from pima_core.ese.solve.equations import solve_guess, take_up_states
from pima_core.ese.solve.working import AT_LOWER, INACTIVE, MARGINAL, PINNED
from pima_core.market.moving_units import Window, place, window_of
from pima_core.native.compiled import compiled
from pima_core.native.dense import fill

NO_ROOM = 0  # a status: for one more active row, or one more formed row
UPDATES_PER_BASIS = 2000


@compiled
def pose(kernel: Kernel, scenario: Floats, of_batteries: Floats) -> None:
    """`of_batteries` is this scenario's row of `battery_numbers`."""
    work, columns, inputs = kernel.work, kernel.columns, kernel.inputs
    if work.extent.last > work.extent.core_end:
        working.keep_only_core(work, columns, kernel.rows)
    if work.extent.is_behind:
        catch_up(kernel)
    for island in range(work.basis.counts.rows, kernel.rows.islands):
        working.activate(work, columns, kernel.elements, kernel.rows, island)
    for c in range(work.first_core, work.extent.driven_end):
        working.move_bounds(work, columns, c, scenario)

    for u in range(len(inputs.table.units)):
        move_unit(kernel, u, window_of(inputs.table.units[u], scenario))
    count = len(inputs.battery)
    for k in range(count):
        c = columns.place[inputs.battery[k]]
        work.offers.lower[c], work.offers.upper[c] = of_batteries[k], of_batteries[count + k]
    for reserve in range(len(inputs.reserve_base)):
        base = inputs.reserve_base[reserve] - (of_batteries[2 * count + reserve] if count else 0.0)
        for u in range(len(inputs.table.units)):
            base -= inputs.moved.headroom[0, reserve, u]
        kernel.rows.base[kernel.rows.latest[kernel.elements.first_reserve + reserve]] = base


@compiled
def move_unit(kernel: Kernel, u: int, window: Window) -> None:
    """Give a unit's pieces their bounds and costs, unless it has the window of the scenario before."""
    inputs, columns, moved, last = kernel.inputs, kernel.columns, kernel.inputs.moved, kernel.inputs.window[u]
    if window[0] == last[0] and window[1] == last[1] and window[2] == last[2]:
        return
    last[0], last[1], last[2] = window
    place(inputs.table, u, window, moved, 0)
    whole, own, first = columns.offers, kernel.work.offers, inputs.table.first_piece[u]
    for k in range(first, inputs.table.first_piece[u + 1]):
        j, lower, upper, linear = inputs.piece[k], moved.lower[0, k], moved.upper[0, k], moved.linear[0, k]
        whole.lower[j], whole.upper[j], whole.linear[j], c = lower, upper, linear, columns.place[j]
        if c == RESTING:  # at zero, which is a bound of every piece but the first
            let_rest(columns, j)
        else:
            own.lower[c], own.upper[c], own.linear[c] = lower, upper, linear
    kernel.accounts.unit_constant[inputs.piece[first]] = moved.constant[0, u]
    for reserve in range(len(inputs.reserve_base)):
        kernel.accounts.headroom[reserve, inputs.piece[first]] = moved.headroom[0, reserve, u]


@compiled
def catch_up(kernel: Kernel) -> None:
    """Give the working problem the numbers of a new interval. Its active set stays, as the start for that one."""
    work, columns, rows = kernel.work, kernel.columns, kernel.rows
    for j in range(columns.size):
        c = columns.place[j]
        if c == RESTING:
            let_rest(columns, j)
        else:
            working.copy_offer(work, columns, c)
            if columns.pinned[j] or work.state[c] == PINNED:
                working.hold_at(work, c, PINNED if columns.pinned[j] else AT_LOWER)
    for i in range(work.basis.counts.rows):
        if not rows.is_current[work.active.slot[i]]:
            update_row(rows, kernel.elements, columns, kernel.grid, kernel.outages, work.active.slot[i])
        working.copy_row(work, columns, rows, i)
    working.rebuild_basis(work)
    work.extent.is_behind, work.extent.changes = 0, 1


@compiled
def activate_key(kernel: Kernel, key: int) -> int:
    """Form the row and make it active, unless it is. Returns its position among the active rows, or -1 for no room."""
    work, rows, slot = kernel.work, kernel.rows, _formed(kernel, key)
    if slot != NO_ROW and rows.stands_for[slot] != key:
        slot = _formed(kernel, rows.stands_for[slot])
    if slot != NO_ROW and work.active.position[slot] == INACTIVE:
        working.activate(work, kernel.columns, kernel.elements, rows, slot)
    return -1 if slot == NO_ROW else int(work.active.position[slot])


@compiled
def _formed(kernel: Kernel, key: int) -> int:
    """The row's slot, or NO_ROW for no room."""
    rows, slot = kernel.rows, find_row(kernel.rows, kernel.elements, key)
    if slot == NO_ROW:
        return form_row(rows, kernel.elements, kernel.columns, kernel.grid, kernel.outages, key)
    if not rows.is_current[slot]:
        update_row(rows, kernel.elements, kernel.columns, kernel.grid, kernel.outages, slot)
    return slot


@compiled
def adopt_guess(kernel: Kernel) -> bool:
    """False if there is no room."""
    work, guesser, scratch = kernel.work, kernel.guesser, kernel.scratch
    for i in range(work.basis.counts.rows):
        scratch.unwanted[i] = 1
    for k in range(guessed_keys(guesser, scratch.keys)):
        position = activate_key(kernel, scratch.keys[k])
        if position < 0:
            return False
        scratch.unwanted[position] = 0
    adopt_states(guesser, work, kernel.columns, kernel.elements, kernel.rows, scratch.unwanted, scratch.pending)
    return True


@compiled
def start_from_guess(kernel: Kernel, guess: Words) -> bool:
    """Leave the multipliers of the guess's ESE. False if there is no room."""
    work = kernel.work
    differs, work.extent.changes = is_new(kernel.guesser, guess) or work.extent.changes > 0, 0
    worn = work.basis.counts.updates > UPDATES_PER_BASIS
    if worn:
        working.rebuild_basis(work)
    if differs and not kernel.guesser.keeps_last and not adopt_guess(kernel):
        return False
    if (
        differs or worn or len(kernel.inputs.piece) + len(kernel.inputs.battery)
    ):  # a moving column's cost may have changed
        take_up_states(work)
    solve_guess(work, kernel.elements, kernel.rows, kernel.step.multiplier)
    return True


@compiled
def start_afresh(kernel: Kernel, scenario: Floats) -> bool:
    """From the hint, or else from prices of zero, with every column working. False if there is no room."""
    work, hint, active, islands = kernel.work, kernel.hint, kernel.work.active, kernel.rows.islands
    work.extent.changes += 1
    for c in range(work.extent.first, work.extent.last):
        work.state[c], work.in_basis[c] = AT_LOWER if work.state[c] == MARGINAL else work.state[c], 0.0
    directions.reset(work.basis)
    for i in range(work.basis.counts.rows - 1, islands - 1, -1):
        working.deactivate(work, kernel.elements, i)
    fill(active.multiplier, 0.0, 0, len(active.slot))
    fill(active.residual, 0.0, 0, len(active.slot))
    for j in range(kernel.columns.size):
        if kernel.columns.place[j] == RESTING:
            working.call_in(work, kernel.columns, kernel.rows, j, scenario)
    if hint.counts.use == NO_HINT:
        return True

    for island in range(islands):
        active.multiplier[island] = hint.multiplier[island]
    for k in range(hint.counts.rows):
        position = activate_key(kernel, hint.key[k])
        if position < 0:
            return False
        active.multiplier[position] += hint.multiplier[islands + k]
    if hint.counts.use == CERTIFY_AS_GIVEN:
        take_outputs(kernel)
    return True


@compiled
def take_outputs(kernel: Kernel) -> None:
    work, hint = kernel.work, kernel.hint
    fill(work.output, 0.0, work.extent.first, work.extent.last)
    for c in range(work.first_core, work.extent.last):
        work.output[c] = hint.output[kernel.columns.injection[work.column[c]]]
    for i in range(kernel.rows.islands, work.basis.counts.rows):
        first, left = work.active.first_step[i], hint.relaxation[kernel.rows.element[work.active.slot[i]]]
        for c in range(first, first + work.steps * (first >= 0)):
            work.output[c] = min(left, work.offers.upper[c])
            left -= work.output[c]
