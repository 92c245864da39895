"""A .mon file: the branches that a market watches after each outage, and its interfaces."""

import re
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.psse.elements import BranchName, Elements, Statement, UnresolvedError
from pima_core.formats.psse.subsystems import SubFile
from pima_core.formats.tables.headings import quoted
from pima_core.market.rules import Interface

_ALL_BRANCHES = re.compile(r"MONITOR\s+ALL\s+(BRANCHES|LINES)\s*(/.*)?", re.IGNORECASE)


class _Monitor(BaseModel):
    kind: str
    subsystem: str = ""
    low_voltage_3w: bool = False
    name: str = ""
    rating_mw: float | None = None
    branches: list[BranchName] = []
    retained: list[Statement] = []


class MonFile(BaseModel):
    statements: list[_Monitor] = []
    retained: list[Statement] = []

    def not_understood(self) -> Iterator[Statement]:
        yield from (statement for statement in self.retained if not _ALL_BRANCHES.fullmatch(statement.text))
        yield from (statement for monitor in self.statements for statement in monitor.retained)


def read_watched(file: MonFile, source: str, elements: Elements, subsystems: SubFile) -> tuple[Ints, list[str]]:
    """Branch rows, and notices."""
    watched, notices = np.zeros(len(elements.ends), bool), []
    if any(_ALL_BRANCHES.fullmatch(statement.text) for statement in file.retained):
        watched[:] = True
    for monitor in file.statements:
        if monitor.subsystem:
            buses = subsystems.select(monitor.subsystem, elements.case.buses, source)
            ties = monitor.kind == "ties_from_subsystem"
            for rows in elements.within(buses, ties=ties, by_low_voltage=monitor.low_voltage_3w):
                watched[rows] = True
        elif monitor.kind == "branches":
            for name in monitor.branches:
                try:
                    watched[elements.branch(name)] = True
                except UnresolvedError as error:
                    notices.append(f"not watched: {error}")
        elif monitor.kind != "interface":
            notices.append(f"left out each {monitor.kind.replace('_', ' ')}, which the DC model does not have")
    return np.flatnonzero(watched & elements.in_service), list(dict.fromkeys(notices))


def read_interfaces(file: MonFile, source: str, elements: Elements) -> tuple[list[Interface], list[str]]:
    """The interfaces that have a rating, which holds in both directions; and notices."""
    interfaces, notices = [], []
    for monitor in (each for each in file.statements if each.kind == "interface"):
        place, rating = f"interface {monitor.name}", abs(monitor.rating_mw or 0.0)
        if not rating:
            notices.append(f"left out {place}, which has no rating")
            continue
        for statement in monitor.retained:  # a sum that lacks a branch would be a wrong limit
            raise InputError(source, f"{quoted(statement.text)} is not understood", f"line {statement.line}, {place}")
        try:
            rows = [elements.branch(name) for name in monitor.branches]
        except UnresolvedError as error:
            raise InputError(source, str(error), place) from None
        if not rows or len(set(rows)) < len(rows):
            raise InputError(source, "it lists a branch twice" if rows else "it lists no branch", place)
        starts = elements.case.buses.number[elements.ends[rows, 0]]
        weights = [
            1.0 if name.from_bus == start else -1.0 for name, start in zip(monitor.branches, starts, strict=True)
        ]
        interfaces.append(Interface(monitor.name, tuple(rows), tuple(weights), -rating, rating))
    return interfaces, notices
