"""The branches that a rule chooses: `BRANCHES IN SUBSYSTEM WEST KVRANGE 200 300`, `TIES FROM AREA 1 TO AREA 2`."""

import re

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.psse.elements import Elements, UnclearError
from pima_core.formats.psse.statements import NUMBER, Statement, StatementFile
from pima_core.formats.psse.subsystems import SELECTOR, SUBSYSTEM, Subsystems
from pima_core.formats.tables.headings import quoted

_BUSES = f"{SUBSYSTEM}|{SELECTOR}"
SCOPE = (
    rf"(?:BRANCH(?:ES)?|LINES?|(?P<ties>TIES?)) (?P<side>IN|FROM) (?P<buses>{_BUSES})(?: TO (?P<others>{_BUSES}))?"
    rf"(?P<low_before> 3WLOWVOLTAGE)?(?: (?:IN )?(?P<kv>KVRANGE {NUMBER} {NUMBER}))?(?P<low_after> 3WLOWVOLTAGE)?"
)


class Scopes:
    """Chooses among the lines and transformers in service. A transformer of three windings counts as one."""

    def __init__(self, elements: Elements, subsystems: Subsystems) -> None:
        self._subsystems = subsystems
        stars = [rows for rows in elements.windings.values() if len(rows) == 3 and elements.in_service[rows].any()]
        plain = np.flatnonzero(elements.in_service & ~np.isin(elements.ends[:, 1], list(elements.windings)))
        self.rows = [[row] for row in plain.tolist()] + stars
        star_buses = elements.ends[np.array(stars, np.int64).reshape(-1, 3), 0]
        self.buses = np.vstack([elements.ends[plain][:, [0, 1, 1]], star_buses])  # a line's second bus is there twice
        self._is_star = np.arange(len(self.rows)) >= len(plain)
        lowest = elements.case.buses.base_kv[self.buses].argmin(axis=1)
        self._lowest_bus = self.buses[np.arange(len(self.rows)), lowest]

    def choose(self, scope: re.Match[str], file: StatementFile, statement: Statement) -> Bools:
        """(len(rows),), from a statement's match of `SCOPE`."""
        if scope["kv"] and float(scope["kv"].split()[1]) > float(scope["kv"].split()[2]):
            raise UnclearError("has a KVRANGE that ends below its start")
        if not (chosen := self._within(scope, file.source)).any():
            file.note(f"{statement.place}, {quoted(statement.text)}, chooses no branch")
        return chosen

    def _within(self, scope: re.Match[str], source: str) -> Bools:
        """A KVRANGE holds at the ends that are inside the subsystem."""
        inside = self._subsystems.select(scope["buses"], source)
        counted = inside & self._subsystems.select(scope["kv"], source, may_be_empty=True) if scope["kv"] else inside
        from_a_bus = scope["side"].upper() == "FROM" and scope["buses"].upper().startswith("BUS ")
        if scope["ties"] or from_a_bus:
            outside = ~inside & self._subsystems.select(scope["others"], source) if scope["others"] else ~inside
            return np.asarray(counted[self.buses].any(axis=1) & outside[self.buses].any(axis=1))
        if scope["others"]:
            raise UnclearError("is not understood")
        by_lowest = self._is_star & bool(scope["low_before"] or scope["low_after"])
        return np.where(by_lowest, counted[self._lowest_bus], counted[self.buses].all(axis=1))
