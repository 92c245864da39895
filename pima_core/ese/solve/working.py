"""The working problem: the active rows over the working columns, and the point that the solver is at.

The columns stand in one range. It opens with the price steps of overloads and shortages, a group for each element that
has an active row. Then come the injections: the *core* columns, which stay from scenario to scenario, and last those
called in for this scenario.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import UNBOUNDED, Columns, Offers, let_rest
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve import directions
from pima_core.ese.solve.directions import Basis, new_basis
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, combine, dot, fill, multiply, padded_zeros
from pima_core.native.records import record
from pima_core.native.simd import LANES, bits, load, lowest_bit, total, where

# A column's states; floats, to compare in SIMD vectors.
AT_LOWER, AT_UPPER = -1.0, 1.0
FREE = 0.0  # between its bounds, with a quadratic cost: its output follows its price
MARGINAL = 2.0  # between its bounds, with a flat cost: it sets its price
PINNED = 3.0  # its bounds coincide, or the place is not in use
INACTIVE = -1


class Extent:
    first: int  # working column; a whole number of SIMD vectors
    driven_end: int  # the core columns before it have bounds that an input moves
    core_end: int
    last: int  # one beyond the last working column
    changes: int  # of the active set, since the guess
    rows_dropped: int  # from the active rows, so far
    at_edge: int  # not 0 if the last check found a column on the point of reaching or leaving a bound
    is_behind: int  # 1 if the columns and rows have moved on to another interval since they were copied here


class Active(NamedTuple):
    """The active rows. The balances are always the first."""

    slot: Ints
    key: Ints
    position: Ints  # (slots,) among the active rows, or INACTIVE
    entries: Floats  # (room, working columns)
    order: Ints  # active row i is `entries[order[i]]`
    resting_supply: Floats  # MW that the resting columns put into the row
    first_step: Ints  # the working column at which its element's steps start, or -1
    multiplier: Floats  # $/MWh
    residual: Floats  # MW by which the row is short of its base


class Working(NamedTuple):
    extent: Extent
    first_core: int  # the first working column that is an injection
    steps: int  # in each group
    offers: Offers
    column: Ints  # (working columns,) the number of each among all columns
    state: Floats
    in_basis: Floats  # 1 for a column that the basis takes to be free
    output: Floats  # MW
    price: Floats  # $/MWh
    group_element: Ints  # (groups,) or -1 for one that is not in use. Group 0 stands last
    group_rows: Ints  # (groups,) how many active rows each has
    active: Active
    basis: Basis


def new_working(columns: Columns, elements: Elements, rows: Rows, room: int) -> Working:
    """With nothing in it, and `room` for active rows."""
    steps = elements.step_mw.shape[1]
    first_core = -(-room * steps // BLOCK) * BLOCK
    width = first_core + columns.size
    active = Active(
        slot=np.zeros(room, dtype=np.int64),
        key=np.zeros(room, dtype=np.int64),
        position=np.full(len(rows.key), INACTIVE),
        entries=padded_zeros(room, width),
        order=np.arange(room),
        resting_supply=padded_zeros(room),
        first_step=np.full(room, -1),
        multiplier=padded_zeros(room),
        residual=padded_zeros(room),
    )
    state = padded_zeros(width)
    state[:] = PINNED
    return Working(
        extent=record(Extent, first=first_core, core_end=first_core, last=first_core, changes=1),
        first_core=first_core,
        steps=steps,
        offers=Offers(*(padded_zeros(width) for _ in Offers._fields)),
        column=np.zeros(width, dtype=np.int64),
        state=state,
        in_basis=padded_zeros(width),
        output=padded_zeros(width),
        price=padded_zeros(width),
        group_element=np.full(room, -1),
        group_rows=np.zeros(room, dtype=np.int64),
        active=active,
        basis=new_basis(room, int(np.count_nonzero(columns.offers.response))),
    )


@compiled
def price_columns(work: Working, multiplier: Floats, out: Floats) -> None:
    """Equation (5) for the working columns. A step earns the multipliers of its element's rows."""
    active, size = work.active, work.basis.counts.rows
    combine(active.entries, active.order, multiplier, size, out, work.first_core, work.extent.last)
    if work.extent.first < work.first_core:
        fill(out, 0.0, work.extent.first, work.first_core)
        for i in range(size):
            first = active.first_step[i]
            for c in range(first, first + work.steps * (first >= 0)):
                out[c] += multiplier[i]


@compiled
def relaxation_of(work: Working, i: int) -> float:
    """MW of overload or shortage on active row i."""
    first, amount = work.active.first_step[i], 0.0
    for c in range(first, first + work.steps * (first >= 0)):
        amount += work.output[c]
    return amount


@compiled
def is_active(work: Working, rows: Rows, key: int) -> bool:
    found = False
    for i in range(rows.islands, work.basis.counts.rows):
        found |= work.active.key[i] == key
    return found


@compiled
def measure_residual(work: Working, rows: Rows) -> None:
    """Equations (11a), (11b) and (11h)."""
    active, size = work.active, work.basis.counts.rows
    multiply(active.entries, active.order, size, work.output, active.residual, work.first_core, work.extent.last)
    for i in range(size):
        active.residual[i] = rows.base[active.slot[i]] - active.resting_supply[i] - active.residual[i]
    if work.extent.first < work.first_core:
        for i in range(size):
            active.residual[i] -= relaxation_of(work, i)


@compiled
def update_residual(work: Working, rows: Rows, before: Floats) -> None:
    """The residual was that of the outputs `before`. In a large problem, few of them change in one step."""
    active, changed = work.active, 0
    for first in range(work.extent.first, work.extent.last, LANES):
        changed += bits(abs(load(work.output, first) - load(before, first)) > 0.0) != 0
    if 4 * LANES * changed > work.extent.last - work.extent.first:
        return measure_residual(work, rows)
    for first in range(work.extent.first, work.extent.last, LANES):
        change = load(work.output, first) - load(before, first)
        if bits(abs(change) > 0.0):
            for i in range(work.basis.counts.rows):
                active.residual[i] -= total(change * load(active.entries[active.order[i]], first))
    return None


@compiled
def select_column(work: Working, c: int) -> None:
    """Hand the basis a column's entries in the active rows."""
    active, entries, size = work.active, work.basis.entries, work.basis.counts.rows
    fill(entries, 0.0, size - size % LANES, size)
    for i in range(size):
        entries[i] = active.entries[active.order[i], c]


@compiled
def make_marginal(work: Working, c: int, least_strength: float) -> bool:
    select_column(work, c)
    added = directions.add_marginal(work.basis, c, least_strength)
    if added:
        work.state[c] = MARGINAL
    return added


@compiled
def hold_at(work: Working, c: int, state: float) -> None:
    """Put a column at one of its bounds."""
    if work.state[c] == MARGINAL:
        directions.release_marginal(work.basis, c)
    work.state[c], work.output[c] = state, work.offers.upper[c] if state == AT_UPPER else work.offers.lower[c]


@compiled
def update_free_columns(work: Working) -> None:
    """Tell the basis which columns are free: first those that have become so, lest it turn singular on the way."""
    for sign in (1.0, -1.0):
        for first in range(work.first_core, work.extent.last, LANES):
            change = where(abs(load(work.state, first)) <= FREE, 1.0, 0.0) - load(work.in_basis, first)
            found = bits(sign * change > 0.0)
            while found:
                c, found = first + lowest_bit(found), found & (found - 1)
                select_column(work, c)
                directions.change_response(work.basis, c, sign * work.offers.response[c])
                work.in_basis[c] += sign


@compiled
def rebuild_basis(work: Working) -> None:
    """Start the basis afresh, which clears the rounding that its updates have gathered."""
    directions.reset(work.basis)
    fill(work.in_basis, 0.0, work.first_core, work.extent.last)
    for c in range(work.extent.first, work.extent.last):
        if work.state[c] == MARGINAL and not make_marginal(work, c, 1e-12):
            work.state[c], work.output[c] = AT_LOWER, work.offers.lower[c]


@compiled
def join_group(work: Working, elements: Elements, element: int) -> int:
    """Count one more active row of an element. Returns the first column of its steps, or -1 if its limits are hard."""
    if element < 0 or work.steps == 0 or elements.step_mw[elements.curve[element], 0] == 0:
        return -1
    group, offers, curve = -1, work.offers, elements.curve[element]
    for other in range((work.first_core - work.extent.first) // work.steps, -1, -1):
        if other < len(work.group_element):
            if work.group_element[other] == element:
                group = other
                break
            if work.group_element[other] < 0:
                group = other
    first = work.first_core - (group + 1) * work.steps
    if work.group_rows[group] == 0:
        work.group_element[group], work.extent.first = element, min(work.extent.first, first - first % LANES)
        for step in range(work.steps):
            c, width = first + step, min(elements.step_mw[curve, step], UNBOUNDED)
            offers.upper[c], offers.linear[c] = width, elements.step_price[curve, step]
            offers.nudge[c], work.state[c], work.price[c] = elements.nudge[element], AT_LOWER if width else PINNED, 0.0
    work.group_rows[group] += 1
    return first


@compiled
def leave_group(work: Working, elements: Elements, first: int) -> None:
    group = (work.first_core - first) // work.steps - 1
    work.group_rows[group] -= 1
    if work.group_rows[group] == 0:
        elements.relaxation[work.group_element[group]], work.group_element[group] = 0.0, -1
        for c in range(first, first + work.steps):
            hold_at(work, c, PINNED)
        used = min((work.first_core - work.extent.first) // work.steps, len(work.group_rows))
        while used and work.group_rows[used - 1] == 0:
            used -= 1
        work.extent.first = (work.first_core - used * work.steps) // LANES * LANES


@compiled
def activate(work: Working, columns: Columns, elements: Elements, rows: Rows, slot: int) -> bool:
    """Make a row active, with a multiplier of zero. False if there is no room."""
    active, i = work.active, work.basis.counts.rows
    if i == len(active.slot):
        return False
    entries = active.entries[active.order[i]]
    first = join_group(work, elements, rows.element[slot])
    fill(entries, 0.0, 0, work.first_core)
    for c in range(first, first + work.steps * (first >= 0)):
        entries[c] = 1.0
    active.slot[i], active.position[slot], active.first_step[i] = slot, i, first
    active.key[i] = rows.key[slot]
    copy_row(work, columns, rows, i)
    directions.add_row(work.basis, entries)
    return True


@compiled
def copy_row(work: Working, columns: Columns, rows: Rows, i: int) -> None:
    """Take active row i's entries from the whole problem."""
    entries, whole = work.active.entries[work.active.order[i]], rows.entries[work.active.slot[i]]
    for c in range(work.first_core, work.extent.last):
        entries[c] = whole[work.column[c]]
    work.active.resting_supply[i] = dot(whole, columns.resting_output, columns.offered)


@compiled
def copy_offer(work: Working, columns: Columns, c: int) -> None:
    """Take working column c's bounds and costs from the whole problem."""
    j, offers, source = work.column[c], work.offers, columns.offers
    offers.lower[c], offers.upper[c], offers.quadratic[c] = source.lower[j], source.upper[j], source.quadratic[j]
    offers.linear[c], offers.nudge[c], offers.response[c] = source.linear[j], source.nudge[j], source.response[j]
    offers.tie[c], offers.rebuilt_within[c] = source.tie[j], source.rebuilt_within[j]


@compiled
def deactivate(work: Working, elements: Elements, i: int) -> None:
    """The last active row takes its place."""
    active, basis, last = work.active, work.basis, work.basis.counts.rows - 1
    if active.first_step[i] >= 0:
        leave_group(work, elements, active.first_step[i])
    while not directions.drop_row(basis, i):
        if basis.marginal.counts.members == 0:
            directions.reset(basis)  # rounding has spoilt it
            fill(work.in_basis, 0.0, work.first_core, work.extent.last)
            continue
        holder = 0
        for k in range(basis.marginal.counts.members):
            if abs(basis.direction[basis.order[k], i]) > abs(basis.direction[basis.order[holder], i]):
                holder = k
        hold_at(work, basis.marginal.column[holder], AT_LOWER)
    work.extent.rows_dropped += 1
    active.position[active.slot[last]] = i
    active.position[active.slot[i]] = INACTIVE
    active.order[i], active.order[last] = active.order[last], active.order[i]
    active.slot[i], active.first_step[i] = active.slot[last], active.first_step[last]
    active.key[i], active.resting_supply[i] = active.key[last], active.resting_supply[last]
    directions.move_entry(active.multiplier, last, i)
    directions.move_entry(active.residual, last, i)


@compiled
def move_bounds(work: Working, columns: Columns, c: int, inputs: Floats) -> None:
    j = work.column[c]
    given = inputs[columns.input[j]]
    work.offers.lower[c], work.offers.upper[c] = columns.lower_gain[j] * given, columns.upper_gain[j] * given


@compiled
def call_in(work: Working, columns: Columns, rows: Rows, j: int, inputs: Floats) -> int:
    """A resting column becomes the last working one, which is returned."""
    c, active, offers = work.extent.last, work.active, work.offers
    work.extent.last, work.column[c], columns.place[j] = c + 1, j, c
    copy_offer(work, columns, c)
    if columns.upper_gain[j] != 0:
        move_bounds(work, columns, c, inputs)
    output, price = columns.rest[j], 0.0
    for i in range(work.basis.counts.rows):
        entry = active.entries[active.order[i], c] = rows.entries[active.slot[i], j]
        active.resting_supply[i] -= entry * output
        price += entry * active.multiplier[i]
    work.state[c], work.output[c], work.price[c] = AT_UPPER if output > offers.lower[c] else AT_LOWER, output, price
    columns.resting_output[j], columns.lowest_price[j], columns.highest_price[j] = 0.0, -np.inf, np.inf
    return c


@compiled
def keep_only_core(work: Working, columns: Columns, rows: Rows) -> None:
    """Let the columns that the last scenario called in rest again."""
    active, offers, moved = work.active, work.offers, False
    for c in range(work.extent.core_end, work.extent.last):
        offers.lower[c] = offers.upper[c] = 0.0
        hold_at(work, c, PINNED)
        let_rest(columns, work.column[c])
        moved |= columns.rest[work.column[c]] != 0
    update_free_columns(work)
    for c in range(work.extent.core_end, work.extent.last):
        offers.response[c] = offers.rebuilt_within[c] = 0.0
    work.extent.last = work.extent.core_end
    if moved:
        size = work.basis.counts.rows
        multiply(rows.entries, active.slot, size, columns.resting_output, active.resting_supply, 0, columns.offered)
