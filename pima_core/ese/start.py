"""Where the ascent starts, other than at a stored solution: a guessed active set, or any multipliers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese import equations
from pima_core.ese.active_set import (
    AT_LOWER,
    AT_UPPER,
    FREE,
    MARGINAL,
    PINNED,
    ActiveSet,
    add_constraint,
    add_marginal,
    count_response,
)
from pima_core.ese.equations import Point
from pima_core.ese.flows import NO_SLOT, Rows, fetch_row
from pima_core.ese.line_search import consider_shed, shed_price_bound
from pima_core.ese.problem import Offers, Problem
from pima_core.ese.repair import Workspace
from pima_core.native.compiled import compiled

INDIFFERENT = 1e-10  # $/MWh between a price and a marginal cost


class Hint(NamedTuple):
    """A proposed answer: the classifier gives states and sides, a solver multipliers and outputs."""

    count: Any  # record: limits, from_solver
    constraint: Ints  # (limits,)
    side: Floats  # (limits,)
    multiplier: Floats  # (islands + limits,)
    state: NDArray[np.int8]  # (injections,) FREE also for a marginal flat cost
    output: Floats  # (injections,)


@compiled
def activate(problem: Problem, work: Workspace, hint: Hint) -> bool:
    """Make the balances and the hint's limits the active set, with no marginals. False if there is no room."""
    active, constraints, offers = work.active, problem.constraints, problem.offers
    islands = constraints.islands
    if islands + hint.count.limits > len(active.constraint):
        return False
    active.count.active = active.count.marginals = 0
    active.count.considered = offers.offered
    for j in range(len(active.state)):
        active.state[j], work.point.output[j] = PINNED if offers.pinned[j] else hint.state[j], 0.0
        if j >= offers.offered and hint.state[j] != AT_LOWER:
            active.count.considered = len(active.state)
    for i in range(islands + hint.count.limits):
        c, side = (i, 0.0) if i < islands else (hint.constraint[i - islands], hint.side[i - islands])
        slot = fetch_row(problem.grid, work.rows, islands, offers.offered, c)
        if slot == NO_SLOT:
            return False
        bound = constraints.upper[c] if side > 0 else constraints.lower[c]
        add_constraint(active, work.rows.row, offers.response, work.event, c, slot, side, bound)
    return True


@compiled
def respond_to_prices(offers: Offers, active: ActiveSet, rows: Rows, point: Point) -> int:
    """Put each injection in the state that its price asks for. Counts the flat costs that changed sides."""
    if shed_price_bound(active, rows, active.multiplier) > offers.cheapest_shed:
        consider_shed(active, rows, point)
    jumps = 0
    for j in range(active.count.considered):
        was, response, margin = active.state[j], offers.response[j], point.price[j] - offers.nudged[j]
        if was in (MARGINAL, PINNED):
            continue
        now = was
        if response > 0:
            wanted = margin * response
            now = AT_LOWER if wanted <= point.lower[j] else AT_UPPER if wanted >= point.upper[j] else FREE
            if (now == FREE) != (was == FREE):
                count_response(active, rows.row, j, response if now == FREE else -response)
                point.output[j] = wanted
        elif was == FREE or abs(margin) > INDIFFERENT:
            now = AT_UPPER if margin > 0 else AT_LOWER
            jumps += now != was
        active.state[j] = now
        active.count.changes += now != was
    equations.hold_at_bounds(active, point)
    return jumps


@compiled
def from_multipliers(offers: Offers, work: Workspace, hint: Hint) -> None:
    """After `activate`. Any multipliers of the right signs will do."""
    active = work.active
    for i in range(active.count.active):
        active.multiplier[i] = hint.multiplier[i]
    equations.follow_prices(offers, active, work.rows.row, work.point)
    respond_to_prices(offers, active, work.rows, work.point)


@compiled
def from_guess(offers: Offers, base: Floats, work: Workspace) -> bool:
    """After `activate`: solve the ESE. False if its prices are too far off to be a good start."""
    active, row, point = work.active, work.rows.row, work.point
    for j in range(active.count.considered):
        if active.state[j] == FREE and offers.response[j] == 0 and not add_marginal(active, row, j, 1e-7):
            return False
    equations.pin_marginal_prices(offers, active, row)
    equations.follow_prices(offers, active, row, point)
    equations.factorise(active, work.newton, offers.total_response)
    equations.solve(base, offers.response, active, row, point, work.newton)
    for i in range(active.count.active):
        if not active.side[i] * active.multiplier[i] >= 0:
            return False
    return respond_to_prices(offers, active, work.rows, point) == 0


@compiled
def hint_own_multipliers(active: ActiveSet, islands: int, keep: bool, hint: Hint) -> None:
    """For a second try with fresh matrices: from where the ascent stands, or else from prices of zero."""
    for i in range(active.count.active):
        keep &= abs(active.multiplier[i]) < 1e8
    hint.count.limits = 0
    for i in range(islands):
        hint.multiplier[i] = active.multiplier[i] if keep else 0.0
    for i in range(islands, active.count.active if keep else 0):
        if active.side[i] * active.multiplier[i] > 0:
            limits = hint.count.limits
            hint.constraint[limits], hint.side[limits] = active.constraint[i], active.side[i]
            hint.multiplier[islands + limits] = active.multiplier[i]
            hint.count.limits += 1
    for j in range(len(hint.state)):
        hint.state[j] = AT_LOWER
