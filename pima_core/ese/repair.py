"""Repair: dual ascent from any prices to the optimum.

Every injection is bounded, so all multipliers of the right sign are dual feasible in every scenario. The ascent
climbs to the top of the dual for the active set at hand, then lets go of one marginal that is past its bound or takes
up one violated limit. That raises the dual strictly, because costs do not tie. So no active set comes twice, and the
ascent ends. A budget of steps guards against rounding.
"""

from typing import Any, NamedTuple

from pima_core.arrays import Floats, Ints
from pima_core.ese import line_search
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, ActiveSet, add_constraint, release_marginal
from pima_core.ese.equations import Newton, Point, balance_marginals, choose_step, factorise, measure_residual
from pima_core.ese.flows import NO_SLOT, Rows, evaluate, fetch_row
from pima_core.ese.problem import Constraints, Problem
from pima_core.ese.sorting import sort
from pima_core.native.compiled import compiled
from pima_core.native.lanes import dot, largest

SOLVED, NO_DISPATCH, UNSOLVED, NO_ROOM = range(4)
OVERSHOOT = 1e-7  # MW past a bound that the ascent leaves alone
LEVEL = 1e-8  # MW: a slope of the dual that counts as none
WATCHED_PER_PASS = 8


class Watch(NamedTuple):
    """The limits that were violated most recently. They are tried before the whole network is."""

    count: Any  # record: seen
    constraint: Ints  # a ring
    violated: Ints  # room for the limits that one pass over the network finds violated
    slack: Floats  # and their slacks


class Workspace(NamedTuple):
    """All that changes while one scenario is solved."""

    active: ActiveSet
    rows: Rows
    point: Point
    newton: Newton
    watch: Watch
    event: Floats  # (injections,) room for the line search


@compiled
def at_top(active: ActiveSet, residual: Floats) -> bool:
    for i in range(active.count.marginals, active.count.active):
        if not abs(dot(active.basis[i], residual, active.count.active)) <= LEVEL:
            return False
    return True


@compiled
def release_worst(active: ActiveSet, point: Point) -> bool:
    """Hold at its bound the marginal whose violation is steepest for the dual."""
    worst, steepest = -1, 0.0
    for k in range(active.count.marginals):
        j = active.marginal[k]
        excess = max(point.lower[j] - point.output[j], point.output[j] - point.upper[j])
        if excess > OVERSHOOT:
            steepness = excess * excess / dot(active.basis[k], active.basis[k], active.count.active)
            if steepness > steepest:
                worst, steepest = k, steepness
    if worst < 0:
        return False
    j = active.marginal[worst]
    above = point.output[j] > point.upper[j]
    point.output[j] = point.upper[j] if above else point.lower[j]
    release_marginal(active, worst, AT_UPPER if above else AT_LOWER)
    return True


@compiled
def is_active(active: ActiveSet, constraint: int) -> bool:
    found = False
    for i in range(active.count.active):
        found |= active.constraint[i] == constraint
    return found


@compiled
def worst_watched(
    constraints: Constraints, active: ActiveSet, rows: Rows, watch: Watch, output: Floats
) -> tuple[int, float]:
    """The watched limit that is violated most, or -1; and the side on which it is."""
    worst, side, most = -1, 0.0, OVERSHOOT
    for k in range(min(watch.count.seen, len(watch.constraint))):
        c = watch.constraint[k]
        if not is_active(active, c):
            flow = constraints.base[c] - dot(rows.row[rows.slot[c]], output, active.count.considered)
            excess = max(flow - constraints.upper[c], constraints.lower[c] - flow)
            if excess > most:
                worst, side, most = c, 1.0 if flow > constraints.upper[c] else -1.0, excess
    return worst, side


@compiled
def find_violated(constraints: Constraints, value: Floats, watch: Watch) -> int:
    """List the violated limits, worst first, and count them."""
    lower, upper, found = constraints.lower, constraints.upper, 0
    for c in range(len(lower)):
        found += max(value[c] - upper[c], lower[c] - value[c]) > 10 * OVERSHOOT
    if found == 0:
        return 0
    found = 0
    for c in range(constraints.islands, len(lower)):
        slack = min(upper[c] - value[c], value[c] - lower[c])
        if slack < -10 * OVERSHOOT:
            watch.violated[found], watch.slack[found] = c, slack
            found += 1
    sort(watch.slack, watch.violated, found)
    return found


@compiled
def start_watching(watch: Watch, constraint: int) -> bool:
    for k in range(min(watch.count.seen, len(watch.constraint))):
        if watch.constraint[k] == constraint:
            return False
    watch.constraint[watch.count.seen % len(watch.constraint)] = constraint
    watch.count.seen += 1
    return True


@compiled
def proves_infeasible(constraints: Constraints, active: ActiveSet, point: Point, newton: Newton) -> bool:
    """Farkas' lemma: weighted by the step, the constraints ask for more than the injections can give."""
    scale, shortfall = largest(newton.step, active.count.active), 0.0
    for i in range(active.count.active):
        c, weight = active.constraint[i], newton.step[i]
        if weight != 0.0:
            shortfall += weight * (constraints.base[c] - (constraints.upper[c] if weight > 0 else constraints.lower[c]))
    for j in range(active.count.considered):
        shortfall -= max(newton.rate[j] * point.lower[j], newton.rate[j] * point.upper[j])
    return active.count.considered == len(active.state) and shortfall > 1e-6 * scale


@compiled
def ascend(problem: Problem, work: Workspace) -> int:
    """When SOLVED, `work.point` holds the outputs and the value of every constraint, ready for the certificate."""
    offers, constraints = problem.offers, problem.constraints
    active, rows, point, newton, watch = work.active, work.rows, work.point, work.newton, work.watch
    disturbed, idle = False, 0
    for _ in range(1000 + 20 * (offers.offered + len(active.constraint))):
        measure_residual(constraints.base, active, rows.row, point.output, newton.residual)
        if disturbed or (idle < 6 and not at_top(active, newton.residual)):
            changes, disturbed = active.count.changes, False
            factorise(active, newton, offers.total_response)
            choose_step(active, rows.row, newton, True)
            outcome = line_search.search(offers, active, rows, point, newton, work.event)
            if outcome == line_search.ENDLESS and proves_infeasible(constraints, active, point, newton):
                return NO_DISPATCH
            if outcome != line_search.MOVED:
                return UNSOLVED
            idle = idle + 1 if active.count.changes == changes else 0  # then only rounding is left
            continue

        balance_marginals(active, point.output, newton.residual)
        disturbed, idle = release_worst(active, point), 0
        if not disturbed:
            c, side = worst_watched(constraints, active, rows, watch, point.output)
            disturbed = c >= 0
            if disturbed:
                if active.count.active == len(active.constraint):
                    return NO_ROOM
                bound = constraints.upper[c] if side > 0 else constraints.lower[c]
                add_constraint(active, rows.row, offers.response, work.event, c, rows.slot[c], side, bound)
        if disturbed:
            active.count.changes += 1
            continue

        evaluate(problem.grid, constraints, rows, point.output, active.count.considered, point.value)
        news = False
        for k in range(min(find_violated(constraints, point.value, watch), WATCHED_PER_PASS)):
            if fetch_row(problem.grid, rows, constraints.islands, offers.offered, watch.violated[k]) == NO_SLOT:
                return NO_ROOM
            news |= start_watching(watch, watch.violated[k])
        if not news:
            return SOLVED
    return UNSOLVED
