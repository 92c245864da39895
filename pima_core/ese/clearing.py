"""The way of each scenario: pose it, guess, solve the ESE, certify and repair in turn, choose, settle.

A *column* is a bounded injection with a convex cost, and a *row* is a balance or a limit. The *ESE*, or equivalent
system of equations, gives dispatch and prices for a guess of which bounds and limits bind. The *certificate* is the
check of the optimality (KKT) conditions.

The solver sees only the *working problem*: the active rows, over the few columns that are likely to move. The other
columns *rest* at a bound. The certificate covers them too, and every limit, and adds to the working problem whatever
it finds wrong. `worker` calls `clear`, with the classifier's guesses already made.
"""

from pima_core.arrays import Floats
from pima_core.ese.certify import limits
from pima_core.ese.certify.conditions import TOLERANCE, check_columns, check_rows
from pima_core.ese.certify.findings import is_first_of_element, start_findings
from pima_core.ese.certify.infeasibility import proves_infeasible
from pima_core.ese.certify.resting import find_in_the_way, find_restless
from pima_core.ese.choose.prices import choices_made, choose_prices, find_directions, keep_to_the_rule
from pima_core.ese.guess.predictor import Words
from pima_core.ese.kernel import CERTIFY_AS_GIVEN, NO_HINT, Kernel
from pima_core.ese.problem.scenario import is_valid
from pima_core.ese.settle import buffer
from pima_core.ese.settle.settlement import settle
from pima_core.ese.solve.ascent import AT_TOP, ascend
from pima_core.ese.solve.equations import remove_nudges
from pima_core.ese.solve.line_search import ENDLESS, STUCK
from pima_core.ese.solve.working import call_in, is_active, price_columns, rebuild_basis
from pima_core.ese.starts import NO_ROOM, activate_key, pose, start_afresh, start_from_guess
from pima_core.ese.tune.usage import note_usage
from pima_core.market.certified import INFEASIBLE, PREDICTED, REPAIRED, SOLVER
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.dense import set_scaled

SOLVED = 1  # and certified
UNFINISHED = 2  # the working problem has grown, and is to be solved again
NO_DISPATCH = 3  # proven infeasible
UNSOLVED = 4  # defeated by rounding
BAD_INPUT = 5
BUFFER_FULL = 6  # like NO_ROOM, it asks for more memory and another call
# $/MWh that one step may move a multiplier. A step that would go further calls in the columns in its way. If there are
# none, the limit is raised, and beyond FARTHEST the scenario is tested for being infeasible.
FAR, FARTHEST = 1e5, 1e11
MOST_REFINEMENTS = 3
CALLED_AT_ONCE, ADDED_AT_ONCE = 16, 8  # columns and rows in one round; more as the working problem grows


@entry_point
def clear(kernel: Kernel, scenarios: Floats, of_batteries: Floats, guesses: Words) -> int:
    """Go on from the first scenario without an answer in the buffer. Any status but SOLVED is about the next such.

    `of_batteries` has each scenario's `battery_numbers`.
    """
    for k in range(kernel.buffer.counts.scenarios, len(scenarios)):
        if not is_valid(kernel.inputs, scenarios[k]):
            return BAD_INPUT
        if buffer.is_full(kernel.buffer):
            return BUFFER_FULL
        pose(kernel, scenarios[k], of_batteries[k])
        status = solve(kernel, scenarios[k], guesses[k])
        if status == SOLVED and not choose(kernel, scenarios[k]):
            return NO_ROOM
        if status == NO_DISPATCH:
            buffer.keep_no_answer(kernel.buffer, INFEASIBLE)
        elif status == SOLVED:
            keep_answer(kernel, scenarios[k])
        else:
            return status
    return SOLVED


@compiled
def solve(kernel: Kernel, scenario: Floats, guess: Words) -> int:
    """Two attempts: from the guess, and then afresh. A general solver's hint skips the first."""
    status, first_attempt = UNSOLVED, 0 if kernel.hint.counts.use == NO_HINT else 1
    for attempt in range(first_attempt, 2):
        ready = start_afresh(kernel, scenario) if attempt else start_from_guess(kernel, guess)
        status = certify_and_repair(kernel, scenario) if ready else NO_ROOM
        if status != UNSOLVED:
            break
    return status


@compiled
def certify_and_repair(kernel: Kernel, scenario: Floats) -> int:
    """Solve the working problem, and add what the certificate finds it lacking, until the whole certificate holds.

    Columns are only ever added. Between such additions each round raises the dual, so the rounds end.
    """
    work, rows, farthest, refinements = kernel.work, kernel.rows, FAR, 0
    for _ in range(1000 + 4 * len(work.active.slot)):
        as_given = kernel.hint.counts.use == CERTIFY_AS_GIVEN
        exactly = as_given or refinements > 0 or work.extent.at_edge != 0 or not work.basis.free.counts.members
        outcome = AT_TOP if as_given else ascend(work, kernel.elements, rows, kernel.step, farthest, exactly)
        if outcome == STUCK or refinements > MOST_REFINEMENTS:
            break
        set_scaled(kernel.choice.before, 1.0, work.active.multiplier, work.basis.counts.rows)
        if outcome == AT_TOP and not as_given:
            remove_nudges(work, rows.islands)
        size = work.basis.counts.rows
        if call_in_columns(kernel, scenario, outcome, farthest):
            pass  # and solve again
        elif outcome == ENDLESS:
            if farthest >= FARTHEST:
                return NO_DISPATCH if proves_infeasible(kernel.columns, rows, work, kernel.step, scenario) else UNSOLVED
            farthest *= 100
        elif check_columns(work) | check_rows(work, rows):  # after an ascent, mostly by rounding
            refinements += 1
            rebuild_basis(work)
        elif exactly or not work.extent.at_edge:  # or else there is a tie, for which it ascends again
            find_violated(kernel)
            status = activate_violated(kernel, as_given)
            if status != UNFINISHED:
                return status
        for i in range(size):
            work.active.multiplier[i] = kernel.choice.before[i]
    return UNSOLVED


@compiled
def call_in_columns(kernel: Kernel, scenario: Floats, outcome: int, farthest: float) -> bool:
    """Add to the working problem the resting columns that would move. False if there are none."""
    work, columns, rows, findings = kernel.work, kernel.columns, kernel.rows, kernel.scratch.findings
    start_findings(findings, CALLED_AT_ONCE + work.extent.last - work.extent.core_end)
    if outcome == ENDLESS:
        find_in_the_way(columns, rows, work, kernel.step, farthest, findings)
    else:
        find_restless(kernel.price_screen, columns, rows, work, findings)
    for k in range(findings.counts.found):
        call_in(work, columns, rows, findings.subject[k], scenario)
    return findings.counts.found > 0


@compiled
def activate_violated(kernel: Kernel, as_given: bool) -> int:
    """UNFINISHED if a row has become active. Else SOLVED if every limit is kept within the tolerance."""
    work, findings, before = kernel.work, kernel.scratch.findings, kernel.work.basis.counts.rows
    for k in range(0 if as_given else findings.counts.found):
        if is_first_of_element(findings, k, kernel.elements.size) and activate_key(kernel, findings.subject[k]) < 0:
            return NO_ROOM
    if work.basis.counts.rows > before:
        work.extent.changes += 1
        return UNFINISHED
    return SOLVED if findings.counts.found == 0 or findings.excess[0] <= TOLERANCE else UNSOLVED


@compiled
def choose(kernel: Kernel, scenario: Floats) -> bool:
    """Replace a certified answer's prices by those of the rule, and certify them too. False if there is no room.

    The prices stay as they are if rounding spoils the others, or if they are a general solver's that the ESE lacks.
    """
    work, rows, choice, findings = kernel.work, kernel.rows, kernel.choice, kernel.scratch.findings
    choice.counts.directions = 0
    if kernel.hint.counts.use == CERTIFY_AS_GIVEN:
        return True
    first = work.extent.first
    for k in range(findings.counts.reached):
        if not is_active(work, rows, findings.reached[k]) and activate_key(kernel, findings.reached[k]) < 0:
            return False
    if work.extent.first < first:  # further steps of overloads have come
        price_columns(work, work.active.multiplier, work.price)
    if not find_directions(choice, work, kernel.elements, rows):
        return True
    size = work.basis.counts.rows
    set_scaled(choice.before, 1.0, work.active.multiplier, size)
    undone = False
    while choose_prices(choice, work, kernel.elements, rows):
        failed = check_columns(work) | check_rows(work, rows)
        if not (failed or call_in_columns(kernel, scenario, AT_TOP, FAR)):
            if not work.extent.changes:
                keep_to_the_rule(choice, work, kernel.elements, rows)
            return True
        set_scaled(work.active.multiplier, 1.0, choice.before, size)
        undone = True
        if failed:
            break
    if undone:  # the settlement needs the columns' prices as they were
        check_columns(work)
        find_restless(kernel.price_screen, kernel.columns, rows, work, findings)
    return True


@compiled
def find_violated(kernel: Kernel) -> None:
    """Leave the limits that the answer violates most in the findings."""
    work, columns, elements, findings = kernel.work, kernel.columns, kernel.elements, kernel.scratch.findings
    start_findings(findings, ADDED_AT_ONCE + work.basis.counts.rows // 2)
    limits.publish_outputs(columns, elements, kernel.rows, work)
    if not limits.check_by_screen(kernel.flow_screen, columns, elements, kernel.rows, work, findings):
        kernel.usage.counts.missed |= len(kernel.flow_screen.limit) > 0
        start_findings(findings, findings.counts.most)
        limits.solve_flows(columns, kernel.grid, work)
        limits.check_base_case(elements, kernel.grid, findings)
        if len(kernel.outages.branch):
            limits.check_outages(kernel.threats, elements, kernel.grid, kernel.outages, findings)
    limits.check_standing_rows(columns, elements, kernel.rows, work, findings)


@compiled
def keep_answer(kernel: Kernel, scenario: Floats) -> None:
    work, columns, elements, results = kernel.work, kernel.columns, kernel.elements, kernel.buffer
    method = SOLVER if kernel.hint.counts.use != NO_HINT else REPAIRED if work.extent.changes else PREDICTED
    place = buffer.open_scenario(results, method)
    results.choice[place] = choices_made(kernel.choice, work, columns, elements, kernel.rows)
    settle(kernel.accounts, columns, kernel.price_screen, elements, kernel.rows, work, scenario, results.totals[place])
    buffer.keep_prices(results, place, elements, kernel.rows, work)
    buffer.keep_outputs(results, place, kernel.accounts, columns, work)
    buffer.keep_relaxations(results, place, columns, elements, work)
    note_usage(kernel.usage, columns, work)
