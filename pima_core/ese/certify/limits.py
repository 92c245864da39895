"""Equation (1c) and its kin: find the limits that an answer violates, among all of them."""

import numpy as np

from pima_core.ese.certify.conditions import TOLERANCE
from pima_core.ese.certify.findings import REACHED, VIOLATED, Findings, note_limit
from pima_core.ese.certify.outages import Threats, note_outages, raise_caps, threatened
from pima_core.ese.certify.screen import (
    GROUP,
    UNLISTED,
    FlowScreen,
    distance_from_centre,
    evaluate_group,
    forget_dropped,
    mark_active,
)
from pima_core.ese.problem import network
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.network import Grid
from pima_core.ese.problem.outages import Outages
from pima_core.ese.problem.rows import NO_ROW, Elements, Rows
from pima_core.ese.solve.working import INACTIVE, Working, is_active, relaxation_of
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, dot
from pima_core.native.simd import LANES, bits, load, lowest_bit, maximum


@compiled
def publish_outputs(columns: Columns, elements: Elements, rows: Rows, work: Working) -> None:
    """Copy the working problem's answer to `columns.output` and `elements.relaxation`."""
    for c in range(work.first_core, work.extent.last):
        columns.output[work.column[c]] = work.output[c]
    if work.extent.first < work.first_core:
        for i in range(rows.islands, work.basis.counts.rows):
            elements.relaxation[rows.element[work.active.slot[i]]] = relaxation_of(work, i)


@compiled
def check_standing_rows(columns: Columns, elements: Elements, rows: Rows, work: Working, findings: Findings) -> None:
    """Interfaces and reserves. The active ones have their residual checked."""
    for slot in range(rows.islands, rows.standing):
        if work.active.position[slot] == INACTIVE:
            supply = dot(rows.entries[slot], columns.output, columns.size) + elements.relaxation[rows.element[slot]]
            note_limit(findings, rows.key[slot], rows.base[slot] - supply)


@compiled
def check_by_screen(
    screen: FlowScreen, columns: Columns, elements: Elements, rows: Rows, work: Working, findings: Findings
) -> bool:
    """False if the screen can neither prove that all limits are kept, nor name one that is not."""
    distance, group, in_doubt = distance_from_centre(screen, columns, work), 0, False
    if distance == np.inf:
        return False
    forget_dropped(screen, work)
    while screen.radius[group] <= distance:
        found = evaluate_group(screen, group, distance)
        while found:
            k, found = lowest_bit(found), found & (found - 1)
            above, below, place = screen.above[k], screen.below[k], group * GROUP + k
            excess = max(above, below) - elements.relaxation[screen.branch[place]]
            key = 2 * screen.limit[place] + (above > below)
            if screen.limit[place] != UNLISTED and max(above, below) <= VIOLATED and is_active(work, rows, key):
                mark_active(screen, place)
            elif screen.limit[place] != UNLISTED:
                note_limit(findings, key, excess)
            elif excess > -REACHED:
                holds = excess <= VIOLATED and screen.reach[place] < REACHED
                in_doubt |= not (holds and _own_flow_is_active(rows, work, screen.branch[place]))
        group += 1
    return not in_doubt or (findings.counts.found > 0 and findings.excess[0] > TOLERANCE)


@compiled
def _own_flow_is_active(rows: Rows, work: Working, branch: int) -> bool:
    """Whether an active row bounds a branch's flow as it is without an outage."""
    slot = rows.latest[branch]
    while slot != NO_ROW and not (rows.is_own_flow[slot] and work.active.position[slot] != INACTIVE):
        slot = rows.earlier[slot]
    return bool(slot != NO_ROW)


@compiled
def solve_flows(columns: Columns, grid: Grid, work: Working) -> None:
    """Equation (8), into `grid.flow`. Shed load that rests is zero."""
    network.clear_state(grid)
    network.inject(grid, columns.output, 0, min(columns.offered, columns.size))
    for c in range(work.first_core, work.extent.last):
        if work.column[c] >= columns.offered and work.output[c] != 0:
            network.inject(grid, columns.output, work.column[c], work.column[c] + 1)
    network.solve_state(grid)
    network.read_flows(grid, grid.flow)
    add_scaled(grid.flow, 1.0, grid.unloaded_flow, len(grid.susceptance))


@compiled
def check_base_case(elements: Elements, grid: Grid, findings: Findings) -> None:
    for first in range(0, elements.branches, LANES):
        flow = load(grid.flow, first)
        found = bits(maximum(flow - load(elements.upper, first), load(elements.lower, first) - flow) > -REACHED)
        while found:
            branch, found = first + lowest_bit(found), found & (found - 1)
            above, below = grid.flow[branch] - elements.upper[branch], elements.lower[branch] - grid.flow[branch]
            note_limit(findings, 2 * branch + (above > below), max(above, below) - elements.relaxation[branch])


@compiled
def check_outages(threats: Threats, elements: Elements, grid: Grid, outages: Outages, findings: Findings) -> None:
    """For each branch that an outage could overload."""
    raise_caps(threats, grid, outages)
    for first in range(0, elements.branches, LANES):
        found = threatened(threats, elements, grid.flow, first)
        while found:
            branch, found = first + lowest_bit(found), found & (found - 1)
            note_outages(threats, elements, grid, outages, branch, findings)
