"""What a check found wrong: the worst few columns or rows, each with how far it is off."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled
from pima_core.native.records import record


class FindingCounts:
    found: int
    most: int  # that are kept


class Findings(NamedTuple):
    counts: FindingCounts
    subject: Ints  # a column, or a row's key; the worst first
    excess: Floats


def new_findings(room: int) -> Findings:
    return Findings(record(FindingCounts), np.zeros(room, dtype=np.int64), np.zeros(room))


@compiled
def start_findings(findings: Findings, most: int) -> None:
    findings.counts.found, findings.counts.most = 0, min(most, len(findings.subject))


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
def is_first_of_element(findings: Findings, k: int, elements: int) -> bool:
    """Whether no worse row concerns the same branch. Keeping that one often keeps the others."""
    first = True
    for worse in range(k):
        first &= (findings.subject[worse] // 2 - findings.subject[k] // 2) % elements != 0
    return first
