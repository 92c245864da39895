"""Turning a certified active set into a region: tabulate its certificate, and keep the checks that can fail.

The ESE is solved at the forecast and at one step along each input, with flows and prices on the whole network.
Everything is affine, so these points give every slack exactly. A check is left out only with a proof that it holds
within the region's *reach*, and a scenario beyond the reach is never answered from the region.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.ese import equations
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, FREE, MARGINAL, ActiveSet
from pima_core.ese.answer import REBUILT_WITHIN, Answer
from pima_core.ese.equations import Point
from pima_core.ese.flows import evaluate
from pima_core.ese.labels import enter
from pima_core.ese.problem import Constraints, Offers, Problem
from pima_core.ese.regions import Regions, carry_active_set, copy, evict
from pima_core.ese.repair import Workspace
from pima_core.ese.sorting import sort
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled
from pima_core.native.lanes import LANES, blocks, combine

STEP = 30.0  # in units of deviation: about as far as scenarios go, so that rounding is not magnified
SLACK = 1e-6  # MW or $/MWh that a check allows: a tenth of the certificate's tolerance
DRIFT = 5e-6  # MW or $/MWh that rounding may leave in an equation, anywhere within the reach
HOLDS = 1e9  # the slack of a label that cannot fail


class Survey(NamedTuple):
    """The coordinates of all regions, and room to build one."""

    forecast: Floats  # (inputs,) MW
    spread: Floats  # (inputs,) MW per unit of deviation
    inputs: Floats  # (inputs,) the point being probed
    slack: Floats  # (inputs + 1, labels), the forecast's last; no rows where that would take too much memory
    norm: Floats  # (labels,) of each slack's gradient
    is_listed: Bools  # (injections,)
    radius: Floats  # (most checks,) of the checks kept
    label: Ints  # (most checks,)


@compiled
def injection_slacks(offers: Offers, active: ActiveSet, point: Point, is_listed: Bools, slack: Floats) -> float:
    """The two labels of each injection. Returns the largest error in the equations of those between their bounds."""
    state, price, output, lower, upper = active.state, point.price, point.output, point.lower, point.upper
    linear, quadratic, response, drift = offers.linear, offers.quadratic, offers.response, 0.0
    for j in range(active.count.considered):
        margin = price[j] - linear[j] - 2 * quadratic[j] * output[j]
        # An output that is not listed must also come back from its price, so its margin is judged in MW.
        rebuilt = (response[j] > 0) & ~is_listed[j]
        low, high = HOLDS, HOLDS
        if state[j] in (FREE, MARGINAL):
            low, high = output[j] - lower[j] + REBUILT_WITHIN, upper[j] - output[j] + REBUILT_WITHIN
            error = abs(margin + linear[j] - offers.nudged[j]) * (max(response[j], 1.0) if rebuilt else 1.0)
            drift = drift if error <= drift else error
        elif rebuilt:
            allowed = min(REBUILT_WITHIN / response[j], SLACK)
            low, high = (allowed - margin, HOLDS) if state[j] == AT_LOWER else (HOLDS, allowed + margin)
        elif state[j] == AT_LOWER:
            low = (SLACK if is_listed[j] else TIE / 2) - margin
        elif state[j] == AT_UPPER:
            high = margin + (SLACK if is_listed[j] else -2 * TIE)
        slack[2 * j], slack[2 * j + 1] = low, high
    for j in range(active.count.considered, len(state)):
        slack[2 * j], slack[2 * j + 1] = linear[j] - price[j], HOLDS
    return drift


@compiled
def constraint_slacks(constraints: Constraints, active: ActiveSet, value: Floats, slack: Floats) -> float:
    """The two labels of each constraint. Returns the largest error in the equations of the active ones."""
    lower, upper, drift = constraints.lower, constraints.upper, 0.0
    for c in range(len(lower)):
        slack[2 * c] = value[c] - lower[c] + SLACK if lower[c] > -np.inf else HOLDS
        slack[2 * c + 1] = upper[c] - value[c] + SLACK if upper[c] < np.inf else HOLDS
    for i in range(active.count.active):
        c, side = active.constraint[i], active.side[i]
        slack[2 * c] = slack[2 * c + 1] = HOLDS
        if side != 0:
            slack[2 * c + (side > 0)] = side * active.multiplier[i] + SLACK
        error = abs(value[c] - active.bound[i])
        drift = drift if error <= drift else error
    return drift


@compiled
def probe(problem: Problem, work: Workspace, survey: Survey, along: int) -> float:
    """Fill one row of the slacks: a step along an input, or the forecast for `along` past the last."""
    active, point, row, offers = work.active, work.point, work.rows.row, problem.offers
    for p in range(len(survey.inputs)):
        survey.inputs[p] = survey.forecast[p] + (STEP * survey.spread[p] if p == along else 0.0)
    equations.move_bounds(problem.bounds, point, survey.inputs, len(problem.bounds.injection))
    equations.solve(problem.constraints.base, offers.response, active, row, point, work.newton)
    combine(row, active.slot, active.multiplier, active.count.active, point.price, len(active.state))
    evaluate(problem.grid, problem.constraints, work.rows, point.output, active.count.considered, point.value)
    slack = survey.slack[along]
    drift = injection_slacks(offers, active, point, survey.is_listed, slack)
    return drift + constraint_slacks(problem.constraints, active, point.value, slack[2 * len(active.state) :])


@compiled
def choose_checks(survey: Survey, reach: float) -> tuple[int, float]:
    """Rank the checks that can fail within `reach`. Returns their count, and the reach that they prove."""
    inputs, norm = len(survey.inputs), survey.norm
    centre = survey.slack[inputs]
    for label in range(len(norm)):
        norm[label] = 1e-200
    for p in range(inputs):
        stepped = survey.slack[p]
        for label in range(len(norm)):
            norm[label] += (stepped[label] - centre[label]) ** 2
    for label in range(len(norm)):
        norm[label] = np.sqrt(norm[label]) / STEP
    while True:
        count = 0
        for label in range(len(norm)):
            if not centre[label] > reach * norm[label]:
                if count < len(survey.label):
                    survey.radius[count], survey.label[count] = centre[label] / norm[label], label
                count += 1
        if count <= len(survey.label):
            sort(survey.radius, survey.label, count)
            return count, reach
        if reach < 1e-3:
            return 0, -1.0
        reach *= 0.7


@compiled
def write_checks(survey: Survey, count: int, table: Floats) -> None:
    """Each slack is divided by its gradient, which makes it a distance. Spare lanes stay zero, and hold."""
    size, centre = len(survey.inputs) + 1, survey.slack[len(survey.inputs)]
    for k in range(count, blocks(count) * LANES):
        for p in range(size):
            table[((k // LANES) * size + p) * LANES + k % LANES] = 0.0
    for k in range(count):
        label, at = survey.label[k], (k // LANES) * size * LANES + k % LANES
        scale = 1 / max(survey.norm[label], 1e-9)
        for p in range(size - 1):
            table[at + p * LANES] = (survey.slack[p, label] - centre[label]) * (scale / STEP)
        table[at + (size - 1) * LANES] = centre[label] * scale


@compiled
def write_answer(active: ActiveSet, point: Point, answer: Answer, along: int, size: int, table: Floats) -> None:
    """One row of the answer's table. The forecast's comes first, and the others are differences from it."""
    multipliers = answer.count.active
    for k in range(blocks(multipliers + answer.count.listed) * LANES):
        value, at = 0.0, (k // LANES) * size * LANES + k % LANES
        if k < multipliers + answer.count.listed:
            value = active.multiplier[k] if k < multipliers else point.output[answer.listed[k - multipliers]]
        table[at + along * LANES] = value if along == size - 1 else (value - table[at + (size - 1) * LANES]) / STEP


@compiled
def make_room(regions: Regions, active: int, listed: int, checks: int, size: int) -> bool:
    numbers = active * (3 + 2 * blocks(active) * LANES) + (blocks(active + listed) + blocks(checks)) * (
        size * LANES + 1
    )
    for _ in range(2):
        fits = regions.count.numbers + numbers + 2 * LANES <= len(regions.number)
        fits &= regions.count.integers + 3 * active + listed + checks + LANES <= len(regions.integer)
        if fits and regions.count.regions < len(regions.region):
            return True
        if regions.count.regions > 1:
            evict(regions)
    return False


@compiled
def build_region(
    problem: Problem, work: Workspace, survey: Survey, regions: Regions, answer: Answer, key: int, reach: float
) -> int:
    """Store the certified active set in `work`, whose point is used up. Returns the region's number, or -1."""
    active, size, listed = work.active, len(survey.inputs) + 1, answer.count.listed
    if not make_room(regions, answer.count.active, listed, len(survey.label), size):
        return -1
    number = regions.count.regions
    region, table = regions.region[number], regions.number
    region.key, region.listed, region.wanted_reach = key, listed, reach
    region.integers, region.snapshot = regions.count.integers, regions.count.numbers
    integers, at = carry_active_set(regions, number, active, True)
    copy(regions.integer[integers:], answer.listed, listed)
    region.answers = blocks(at) * LANES
    region.checks = region.answers + blocks(answer.count.active + listed) * size * LANES

    for j in range(len(survey.is_listed)):
        survey.is_listed[j] = False
    for k in range(listed):
        survey.is_listed[answer.listed[k]] = True
    equations.factorise(active, work.newton, problem.offers.total_response)
    drift, count, region.reach = 1e-30, 0, -1.0
    for along in range(len(survey.slack) - 1, -1, -1):
        error = probe(problem, work, survey, along)
        drift = drift if error <= drift else error if error < np.inf else np.inf
        write_answer(active, work.point, answer, along, size, table[region.answers :])
    if len(survey.slack) and drift < DRIFT:
        # An equation's error is affine too: at most drift + 2 · drift · ‖deviation‖₁ / STEP.
        count, region.reach = choose_checks(survey, min(reach, (DRIFT / drift - 1) * STEP / (2 * np.sqrt(size))))
        write_checks(survey, count, table[region.checks :])

    region.blocks = blocks(count)
    region.radii = region.checks + region.blocks * size * LANES
    for block in range(region.blocks):
        table[region.radii + block] = survey.radius[block * LANES]
    copy(regions.integer[integers + listed :], survey.label, count)
    regions.count.integers, regions.count.numbers = integers + listed + count, region.radii + region.blocks
    regions.count.regions += 1
    enter(regions.home, key, number)
    return int(number)
