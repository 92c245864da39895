"""What a check found wrong: the worst few columns or rows, each with how far it is off."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled
from pima_core.native.records import record

VIOLATED = 1e-6  # MW beyond a limit, from which it is noted
REACHED = 1e-7  # MW from a limit or a bound, within which it counts as reached


class FindingCounts:
    reached: int
    found: int
    most: int  # that are kept


class Findings(NamedTuple):
    counts: FindingCounts
    subject: Ints  # a column, or a row's key; the worst first
    excess: Floats
    reached: Ints  # the keys of the limits that are reached and not violated


def new_findings(room: int) -> Findings:
    return Findings(
        record(FindingCounts), np.zeros(room, dtype=np.int64), np.zeros(room), np.zeros(8 * room, dtype=np.int64)
    )


@compiled
def start_findings(findings: Findings, most: int) -> None:
    findings.counts.found, findings.counts.most = 0, min(most, len(findings.subject))
    findings.counts.reached = 0


@compiled
def note(findings: Findings, subject: int, excess: float) -> None:
    """NaN counts as the worst."""
    place, excess = findings.counts.found, excess if excess == excess else np.inf
    if place == findings.counts.most:
        if excess <= findings.excess[place - 1]:
            return
        place -= 1
    findings.counts.found = place + 1
    while place and findings.excess[place - 1] < excess:
        findings.subject[place], findings.excess[place] = findings.subject[place - 1], findings.excess[place - 1]
        place -= 1
    findings.subject[place], findings.excess[place] = subject, excess


@compiled
def note_limit(findings: Findings, key: int, excess: float) -> None:
    """`excess` is the MW by which the row's flow is beyond it."""
    if excess > VIOLATED:
        note(findings, key, excess)
    elif excess > -REACHED and findings.counts.reached < len(findings.reached):
        findings.reached[findings.counts.reached] = key
        findings.counts.reached += 1


@compiled
def is_first_of_element(findings: Findings, k: int, elements: int) -> bool:
    """Whether no worse row concerns the same branch. Keeping that one often keeps the others."""
    first = True
    for worse in range(k):
        first &= (findings.subject[worse] // 2 - findings.subject[k] // 2) % elements != 0
    return first
