"""A .con file: the outages of a market."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from pima_core.errors import InputError
from pima_core.formats.psse.elements import BranchName, Elements, Statement, UnresolvedError
from pima_core.formats.psse.subsystems import SubFile
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed

MAX_OUTAGES = 200_000
_ONLY_BRANCHES = "an outage can only lose branches, not change generation or load"
_REACTIVE_ACTIONS = ("remove_shunt", "remove_switched_shunt")


class _Action(BaseModel):
    kind: str
    from_bus: int = Field(default=0, alias="from")
    to_bus: int = Field(default=0, alias="to")
    circuit: str = "1"
    buses: list[int] = []
    bus: int = 0
    text: str = ""


class _Contingency(BaseModel):
    name: str
    actions: list[_Action] = []


class _Rule(BaseModel):
    order: Literal["single", "double"]
    target: Literal["branch", "tie", "unit"]
    subsystem: str
    low_voltage_3w: bool = False


class ConFile(BaseModel):
    cases: list[_Contingency] = []
    automatic: list[_Rule] = []
    skips: list[BranchName] = []
    retained: list[Statement] = []


def read_outages(
    file: ConFile, source: str, elements: Elements, subsystems: SubFile
) -> tuple[dict[tuple[int, ...], str], list[str]]:
    """Each distinct outage's branch rows with its name, which is "" if a rule made it; and notices."""
    outages: dict[tuple[int, ...], str] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    for contingency in file.cases:
        try:
            lost = [row for action in contingency.actions for row in _lost_branches(action, elements)]
        except UnresolvedError as error:
            left_out[str(error)].append(contingency.name)
            continue
        if outage := elements.without_dead_ends(lost):
            outages.setdefault(outage, contingency.name)
        else:
            left_out["no branch that carries power is lost"].append(contingency.name)
    for rule in file.automatic:
        if rule.target == "unit":
            left_out[_ONLY_BRANCHES].append(f"{rule.order.upper()} UNIT IN {rule.subsystem}")
            continue
        for lost in _expanded(rule, file, source, elements, subsystems):
            outages.setdefault(elements.without_dead_ends(lost), "")
    outages.pop((), None)
    return outages, [f"left out {listed(names)}: {cause}" for cause, names in left_out.items()]


def _lost_branches(action: _Action, elements: Elements) -> list[int]:
    if action.kind == "open_branch":
        return [elements.branch(BranchName.model_validate(action.model_dump(by_alias=True)))]
    if action.kind == "open_three_winding":
        return elements.three_winding(action.buses, action.circuit)
    if action.kind == "disconnect_bus":
        return list(np.flatnonzero((elements.ends == elements.bus(action.bus)).any(axis=1)).tolist())
    if action.kind in _REACTIVE_ACTIONS:
        return []
    if action.kind == "unrecognized":
        raise UnresolvedError(f"{quoted(action.text)} is not understood")
    raise UnresolvedError(_ONLY_BRANCHES)


def _expanded(rule: _Rule, file: ConFile, source: str, elements: Elements, subsystems: SubFile) -> Iterator[list[int]]:
    skipped = set()
    for name in file.skips:
        with suppress(UnresolvedError):  # what the case does not have is skipped in any event
            skipped.add(elements.branch(name))
    buses = subsystems.select(rule.subsystem, elements.case.buses, source)
    found = elements.within(buses, ties=rule.target == "tie", by_low_voltage=rule.low_voltage_3w)
    singles = [rows for rows in found if skipped.isdisjoint(rows)]
    if rule.order == "single":
        return iter(singles)
    if (count := len(singles) * (len(singles) - 1) // 2) > MAX_OUTAGES:
        cause = f"its {count:,} double outages are more than the limit of {MAX_OUTAGES:,}"
        raise InputError(source, cause, f"subsystem {rule.subsystem}")
    return (first + second for first, second in combinations(singles, 2))
