"""Every watched branch after every outage, without looking at every pair.

While the flow on each branch k is at most `cap[k]`, losing k adds at most |LODF| · cap[k] to branch l: the outage's
*reach*. Each branch lists the outages that reach furthest, in falling order. The check goes down that list until even
the reach could not overload the branch, which proves the same of all later outages. A branch that gets to the end of
its list is checked against every outage. When a flow passes its cap, the cap is raised and the lists are mended.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import REACHED, VIOLATED, Findings, note_limit
from pima_core.ese.problem.network import Grid, couple
from pima_core.ese.problem.outages import NO_SHARE, Outages, distribute
from pima_core.ese.problem.rows import Elements
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.dense import padded, padded_zeros
from pima_core.native.records import record
from pima_core.native.simd import LANES, bits, load

LISTED = 24  # outages for each branch
KEPT = 128  # branches whose LODFs from all outages are at hand
REACH, OUTAGE, SHARES = 0, 1, 2  # an entry of a list; it ends with one LODF for each branch that is lost
CAP_FACTOR, CAP_MARGIN = 1.3, 10.0  # a new cap is this many times the flow, plus this many MW


class ThreatCounts:
    formed: int  # rows of `kept`, so far


class Threats(NamedTuple):
    counts: ThreatCounts
    cap: Floats  # (branches,) MW; inf for one that no outage loses
    listed: Floats  # (branches, LISTED, entry)
    furthest: Floats  # (branches,) the reach of the first in each list
    nearest: Floats  # (branches,) and of the last; inf for a branch that is not watched
    coupling: Floats  # (branches,) room for one row
    kept: Floats  # (KEPT, lost branches) LODFs, in the order of `outages.branch`
    kept_for: Ints  # (KEPT,) branches


def new_threats(elements: Elements, outages: Outages) -> Threats:
    """With caps that any flow passes, so that the first check builds the lists."""
    cap = np.full(elements.branches, np.inf)
    cap[outages.branch] = -1.0
    listed = np.zeros((elements.branches if len(outages.branch) else 0, LISTED, SHARES + len(outages.share)))
    listed[..., OUTAGE] = -1
    nearest = np.where(np.isfinite(elements.emergency), 0.0, np.inf)
    furthest, coupling, kept = padded_zeros(len(cap)), padded_zeros(len(cap)), np.zeros((KEPT, len(outages.branch)))
    return Threats(
        record(ThreatCounts), padded(cap, np.inf), listed, furthest, nearest, coupling, kept, np.full(KEPT, -1)
    )


@compiled
def enter_in_list(threats: Threats, outages: Outages, branch: int, outage: int, lost: int, reach: float) -> None:
    """The outage's reach has grown, so it can only move towards the front."""
    entries, place = threats.listed[branch], 0
    while place < LISTED - 1 and entries[place, OUTAGE] != outage and entries[place, OUTAGE] >= 0:
        place += 1
    while place and entries[place - 1, REACH] < reach:
        for field in range(entries.shape[1]):
            entries[place, field] = entries[place - 1, field]
        place -= 1
    entries[place, REACH], entries[place, OUTAGE] = reach, outage
    for i in range(lost):
        entries[place, SHARES + i] = outages.share[i, branch]
    threats.furthest[branch], threats.nearest[branch] = entries[0, REACH], entries[LISTED - 1, REACH]


@compiled
def raise_caps(threats: Threats, grid: Grid, outages: Outages) -> None:
    """Make sure that no flow is above its cap."""
    branches, cap, flow, passed = len(grid.susceptance), threats.cap, grid.flow, 0
    for first in range(0, branches, LANES):
        passed |= bits(abs(load(flow, first)) > load(cap, first))
    if not passed:
        return
    before = threats.coupling
    for branch in range(branches):
        before[branch] = cap[branch]
        if abs(flow[branch]) > cap[branch]:
            cap[branch] = CAP_FACTOR * abs(flow[branch]) + CAP_MARGIN
    for outage in range(len(outages.first) - 1):
        lost, raised = outages.branch[outages.first[outage] : outages.first[outage + 1]], False
        for i in range(len(lost)):
            raised |= cap[lost[i]] > before[lost[i]]
        if raised:
            distribute(grid, outages, outage)
            for i in range(len(lost)):
                for other in range(len(lost)):
                    outages.share[i, lost[other]] = 0.0  # it carries nothing then
            for branch in range(branches):
                reach = 0.0
                for i in range(len(lost)):
                    reach += abs(outages.share[i, branch]) * cap[lost[i]]
                if reach > threats.nearest[branch]:
                    enter_in_list(threats, outages, branch, outage, len(lost), reach)


@entry_point
def cover_flows(threats: Threats, grid: Grid, outages: Outages) -> None:
    """`raise_caps`, for Python to call."""
    raise_caps(threats, grid, outages)


@compiled
def shares_onto(threats: Threats, grid: Grid, outages: Outages, branch: int) -> int:
    """The row of `kept` that has a branch's LODFs from every lost branch. It is formed if need be."""
    for row in range(KEPT):
        if threats.kept_for[row] == branch:
            return row
    row = threats.counts.formed % KEPT
    threats.kept_for[row], threats.counts.formed = branch, threats.counts.formed + 1
    couple(grid, branch, threats.coupling)
    for outage in range(len(outages.first) - 1):
        first, last, is_lost = outages.first[outage], outages.first[outage + 1], False
        for k in range(first, last):
            is_lost |= outages.branch[k] == branch
        for k in range(first, last):
            share = 0.0
            for i in range(first, last):
                share -= threats.coupling[outages.branch[i]] * outages.inverse[i, k - first]
            threats.kept[row, k] = -1.0 * (outages.branch[k] == branch) if is_lost else share
    return row


@compiled
def note_outages(
    threats: Threats, elements: Elements, grid: Grid, outages: Outages, branch: int, findings: Findings
) -> None:
    """Note the outage that overloads a branch most, or else those that take it just to its limit."""
    entries, flow = threats.listed[branch], grid.flow[branch]
    allowed = elements.emergency[branch] + elements.relaxation[branch]
    worst, most, proven = -1, allowed - REACHED, False
    for place in range(LISTED):
        outage = int(entries[place, OUTAGE])
        proven = abs(flow) + entries[place, REACH] <= most
        if proven or outage < 0:
            break
        first, after = outages.first[outage], flow
        for i in range(outages.first[outage + 1] - first):
            after += entries[place, SHARES + i] * grid.flow[outages.branch[first + i]]
        if abs(after) > max(most, allowed + VIOLATED):
            worst, most = _key(elements, branch, outage, after), abs(after)
        elif abs(after) > most:
            note_limit(findings, _key(elements, branch, outage, after), abs(after) - allowed)
    if worst >= 0:  # it fails anyway, and the check will come back
        note_limit(findings, worst, most - allowed)
    elif not proven:
        _note_of_all(threats, elements, grid, outages, branch, findings)


@compiled
def _note_of_all(
    threats: Threats, elements: Elements, grid: Grid, outages: Outages, branch: int, findings: Findings
) -> None:
    """As `note_outages`, by trying every one. The first outage that leaves the flow alone stands for all that do."""
    shares, flow, outage = threats.kept[shares_onto(threats, grid, outages, branch)], grid.flow, 0
    allowed = elements.emergency[branch] + elements.relaxation[branch]
    worst, most, after, seen = -1, allowed - REACHED, flow[branch], False
    for k in range(len(outages.branch)):
        after += shares[k] * flow[outages.branch[k]]
        if k + 1 == outages.first[outage + 1]:
            if abs(after) > max(most, allowed + VIOLATED):
                worst, most = _key(elements, branch, outage, after), abs(after)
            elif abs(after) > most:
                unmoved = True
                for lost in range(outages.first[outage], k + 1):
                    unmoved &= abs(shares[lost]) < NO_SHARE
                if not (unmoved and seen):
                    note_limit(findings, _key(elements, branch, outage, after), abs(after) - allowed)
                seen |= unmoved
            after, outage = flow[branch], outage + 1
    if worst >= 0:
        note_limit(findings, worst, most - allowed)


@compiled
def _key(elements: Elements, branch: int, outage: int, flow: float) -> int:
    return 2 * (branch + elements.size * (outage + 1)) + (flow > 0)


@compiled
def threatened(threats: Threats, elements: Elements, flow: Floats, first: int) -> int:
    """One bit for each of LANES branches that some outage might take to its limit."""
    allowed = load(elements.emergency, first) + load(elements.relaxation, first)
    return bits(abs(load(flow, first)) + load(threats.furthest, first) > allowed - REACHED)
