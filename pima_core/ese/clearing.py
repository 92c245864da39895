"""The way of each scenario: guess -> ESE -> certificate, and repair where the guess was wrong."""

from typing import Any, NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.ese import equations, regions, start
from pima_core.ese.answer import Answer, summarise
from pima_core.ese.certificate import certify
from pima_core.ese.flows import evaluate
from pima_core.ese.labels import MISSING, enter, key_of_set, look_up
from pima_core.ese.prediction import Predictor, hint_prediction, predict
from pima_core.ese.problem import UNBOUNDED, Problem
from pima_core.ese.regions import Regions
from pima_core.ese.repair import NO_DISPATCH, NO_ROOM, SOLVED, UNSOLVED, Workspace, ascend
from pima_core.ese.screening import Survey, build_region
from pima_core.ese.settlement import Book, Ledger, enter_answer, enter_infeasible, settle
from pima_core.ese.start import Hint
from pima_core.market.result import PREDICTED, REPAIRED, SOLVER
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.lanes import LANES

BAD_INPUT = 4  # a status beside those of `repair`
FROM_CLASSIFIER, FROM_FORECAST, FROM_NEAREST = range(3)
_GUESS, _REGION, _MULTIPLIERS, _AFRESH, _AS_GIVEN = range(5)  # the starts of a repair, each the fallback of the last


class Kernel(NamedTuple):
    """Everything that one thread needs."""

    policy: Any  # record: see `worker`
    progress: Any  # record: seen (scenarios so far), ahead (still to come in this call)
    problem: Problem
    predictor: Predictor
    regions: Regions
    survey: Survey
    work: Workspace
    hint: Hint
    answer: Answer
    ledger: Ledger
    book: Book
    deviation: Floats  # (inputs + 1,)


@compiled
def measure_deviation(survey: Survey, inputs: Floats, deviation: Floats) -> float:
    """The scenario's distance from the forecast; NaN for inputs that are not MW."""
    forecast, spread, squares, wrong = survey.forecast, survey.spread, 0.0, 0
    for p in range(len(inputs)):
        deviation[p] = (inputs[p] - forecast[p]) / spread[p]
        squares += deviation[p] * deviation[p]
        wrong += not ((inputs[p] >= 0) & (inputs[p] < UNBOUNDED))
    return np.nan if wrong else float(np.sqrt(squares))


@compiled
def walk(cache: Regions, region: int, key: int, hops: int, deviation: Floats, distance: float) -> tuple[bool, int, int]:
    """Go from region to region, flipping what fails. A shortcut that may lead nowhere, so its hops are counted.

    Returns whether the last region's certificate held, that region, and the last key followed.
    """
    for _ in range(hops):
        flips, worst = regions.check(cache, region, deviation, len(deviation), distance)
        here = cache.region[region]
        if worst == 0 and distance <= here.reach:
            return True, region, key
        if worst == 0:  # the same active set may have been stored again since, with a longer reach
            following = look_up(cache.home, here.key)
            following = MISSING if following == region else following
        else:
            key = here.key ^ flips
            following = regions.find(cache, key)
            following = regions.find(cache, here.key ^ worst) if following == MISSING else following
        if following == MISSING:
            break
        region = following
    return False, region, key


@compiled
def begin(kernel: Kernel, origin: int, region: int) -> int:
    """Bring the workspace to a dual feasible point. SOLVED stands for ready."""
    problem, work, hint = kernel.problem, kernel.work, kernel.hint
    if origin == _REGION:
        regions.carry_active_set(kernel.regions, region, work.active, False)
        for j in range(problem.offers.offered, len(work.active.state)):
            work.point.output[j] = 0.0
        equations.follow_prices(problem.offers, work.active, work.rows.row, work.point)
        return SOLVED
    if origin == _GUESS:
        hint_prediction(kernel.predictor, hint)
    elif not hint.count.from_solver:
        start.hint_own_multipliers(work.active, problem.constraints.islands, origin == _MULTIPLIERS, hint)
    if not start.activate(problem, work, hint):
        return UNSOLVED if origin == _GUESS else NO_ROOM
    if origin == _GUESS:
        return SOLVED if start.from_guess(problem.offers, problem.constraints.base, work) else UNSOLVED
    start.from_multipliers(problem.offers, work, hint)
    return SOLVED


@compiled
def solve(kernel: Kernel, origin: int, region: int) -> int:
    """Try the starts from `origin` on, until one ends in a certified point or in a proof that there is none."""
    problem, work, from_solver = kernel.problem, kernel.work, kernel.hint.count.from_solver
    active, point = work.active, work.point
    active.count.changes = 0
    for attempt in range(origin, _AS_GIVEN + 1):
        if attempt == (_AFRESH if from_solver else _AS_GIVEN):
            continue
        status = begin(kernel, attempt, region)
        if status == SOLVED and attempt == _AS_GIVEN:
            active.count.considered = len(active.state)
            regions.copy(point.output, kernel.hint.output, len(active.state))
            evaluate(problem.grid, problem.constraints, work.rows, point.output, len(active.state), point.value)
        elif status == SOLVED:
            status = ascend(problem, work)
        if status == SOLVED and certify(problem.offers, problem.constraints, active, work.rows, point) == 0:
            summarise(problem.offers, active, point, kernel.answer)
            return SOLVED
        if status in (NO_DISPATCH, NO_ROOM):
            return status
        active.count.changes += 1
    return UNSOLVED


@compiled
def remember(kernel: Kernel, followed: int, distance: float) -> None:
    """Give a region to an active set that keeps coming back, and lead the key that missed it there."""
    cache, deviation, size = kernel.regions, kernel.deviation, len(kernel.deviation)
    key = key_of_set(kernel.work.active, kernel.policy.all_shed_at_zero)
    region = look_up(cache.home, key)
    if region == MISSING or distance > cache.region[region].wanted_reach:
        sightings = max(look_up(cache.sightings, key), 0) + 1
        # Expect it to recur at its rate so far, over the rest of this call and then as long again as the past.
        expected = (sightings - 1) * (1 + kernel.progress.ahead / (kernel.progress.seen + 1))
        due = cache.count.regions == 0 or (sightings >= 3 and expected >= kernel.policy.repairs_per_region)
        enter(cache.sightings, key, 0 if due else sightings)
        if due:
            reach = max(2 * distance, kernel.policy.least_reach)
            region = build_region(kernel.problem, kernel.work, kernel.survey, cache, kernel.answer, key, reach)
        if due and region != MISSING:
            at = (region // LANES) * size * LANES + region % LANES
            for p in range(size):
                cache.anchor[at + p * LANES] = deviation[p] if p < size - 1 else -distance * distance / 2
    if region != MISSING and followed != key:
        enter(cache.detour, followed, region)


@compiled
def first_region(policy: Any, predictor: Predictor, cache: Regions, deviation: Floats) -> tuple[int, int]:
    """The region to try first, MISSING for a guess that has none yet; and the key that names it."""
    if policy.start == FROM_CLASSIFIER:
        key = predict(predictor, deviation, len(deviation))
        return regions.find(cache, key), key
    region = regions.nearest(cache, deviation, len(deviation)) if policy.start == FROM_NEAREST else 0
    return region, cache.region[region].key


@compiled
def answer_scenario(kernel: Kernel, inputs: Floats, distance: float) -> tuple[int, int]:
    """Leave a certified answer in `kernel.answer`. Returns the status, and the method that found it."""
    cache, deviation, bounds = kernel.regions, kernel.deviation, kernel.problem.bounds
    from_solver = kernel.hint.count.from_solver
    origin, region, guess, followed = _MULTIPLIERS if from_solver else _AFRESH, 0, 0, 0
    if cache.count.regions and not from_solver:
        first, guess = first_region(kernel.policy, kernel.predictor, cache, deviation)
        holds, region, followed = walk(cache, max(first, 0), guess, kernel.policy.hops, deviation, distance)
        if holds:
            if first == MISSING:
                enter(cache.detour, guess, region)
            regions.read_answer(cache, region, deviation, len(deviation), kernel.answer)
            return SOLVED, PREDICTED if followed == guess and first != MISSING else REPAIRED
        origin = _GUESS if first == MISSING else _REGION

    equations.move_bounds(bounds, kernel.work.point, inputs, len(bounds.injection))
    status = solve(kernel, origin, region)
    right = kernel.work.active.count.changes == 0 and (origin == _GUESS or followed == guess)
    if status == SOLVED and not (from_solver and cache.count.regions):
        remember(kernel, followed, distance)
    return status, SOLVER if from_solver else PREDICTED if right else REPAIRED


@entry_point
def clear(kernel: Kernel, scenarios: Floats) -> int:
    """Enter scenarios in the book until it is full. Any status but SOLVED concerns the first one not entered."""
    problem, book, point = kernel.problem, kernel.book, kernel.work.point
    book.count.scenarios = 0
    for entered in range(len(scenarios)):
        if max(book.binding_offsets[entered], book.marginal_offsets[entered]) > kernel.policy.full_book:
            break
        inputs = scenarios[entered]
        distance = measure_deviation(kernel.survey, inputs, kernel.deviation)
        if np.isnan(distance):
            return BAD_INPUT
        status, method = answer_scenario(kernel, inputs, distance)
        kernel.progress.seen += 1
        kernel.progress.ahead = max(kernel.progress.ahead - 1, 0)
        if status == NO_DISPATCH:
            enter_infeasible(book)
            continue
        if status != SOLVED:
            return status
        equations.move_bounds(problem.bounds, point, inputs, problem.bounds.offered)
        settle(problem.offers, kernel.ledger, kernel.work.rows.row, kernel.answer, point, inputs, book.totals[entered])
        enter_answer(kernel.ledger.circuits, kernel.answer, method, book)
    return SOLVED
