"""A case's branches and buses as .con, .mon and .sub files name them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from pydantic import BaseModel, Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pima_core.arrays import Bools
from pima_core.formats.psse.branches import STAR_POINT
from pima_core.grid.case import Case

_BUS_BY_NAME = re.compile(r"""\bBUS\s+(['"])(.*?)\s*(\d+\.?\d*)\s*\1""", re.IGNORECASE)


class UnresolvedError(Exception):
    """A statement cannot be applied to the case; the message says why."""


class BranchName(BaseModel):
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")
    circuit: str

    def __str__(self) -> str:
        return f"{self.from_bus}-{self.to_bus} circuit {self.circuit}"


class Statement(BaseModel):
    """A line that powerio does not understand."""

    line: int
    text: str


class Elements:
    def __init__(self, case: Case) -> None:
        self.case = case
        branches, numbers = case.branches, case.buses.number
        self.ends = np.column_stack([branches.from_bus, branches.to_bus])
        self.in_service = branches.in_service & case.buses.in_service[self.ends].all(axis=1)
        self._bus_rows = {number: row for row, number in enumerate(numbers.tolist())}
        self._by_name: dict[tuple[frozenset[int], str], list[int]] = defaultdict(list)
        self.windings: dict[int, list[int]] = defaultdict(list)  # by the row of the star point
        parallel: Counter[frozenset[int]] = Counter()
        circuits = branches.circuit or ("",) * len(branches)
        for row, (ends, circuit) in enumerate(zip(map(frozenset, numbers[self.ends].tolist()), circuits, strict=True)):
            parallel[ends] += 1  # where a case has no circuits, parallel branches count from 1
            self._by_name[ends, circuit.upper() or str(parallel[ends])].append(row)
            if case.buses.name[branches.to_bus[row]].startswith(STAR_POINT):
                self.windings[int(branches.to_bus[row])].append(row)
        for rows in self.windings.values():
            self._by_name[frozenset(numbers[branches.from_bus[rows]].tolist()), circuits[rows[0]].upper()] += rows

    def bus(self, number: int) -> int:
        if number not in self._bus_rows:
            raise UnresolvedError(f"the case has no bus {number}")
        return self._bus_rows[number]

    def branch(self, name: BranchName) -> int:
        rows = self._by_name.get((frozenset((name.from_bus, name.to_bus)), name.circuit.strip().upper()), [])
        if len(rows) != 1:
            raise UnresolvedError(f"the case has {'more than one' if rows else 'no'} branch {name}")
        return rows[0]

    def three_winding(self, buses: Iterable[int], circuit: str) -> list[int]:
        rows = self._by_name.get((frozenset(buses), circuit.strip().upper()), [])
        if len(rows) != 3:
            raise UnresolvedError(f"the case has no transformer {'-'.join(map(str, buses))} circuit {circuit}")
        return rows

    def within(self, buses: Bools, *, ties: bool, by_low_voltage: bool) -> list[list[int]]:
        """The lines and transformers in service among `buses`, or with `ties` those that lead out of them.

        With `by_low_voltage`, a three-winding transformer is where its winding of the lowest voltage is.
        """
        is_winding = np.isin(self.ends[:, 1], list(self.windings))
        chosen = (buses[self.ends].sum(axis=1) == (1 if ties else 2)) & self.in_service & ~is_winding
        found = [[row] for row in np.flatnonzero(chosen).tolist()]
        for rows in self.windings.values():
            inside, lowest = buses[self.ends[rows, 0]], self.case.buses.base_kv[self.ends[rows, 0]].argmin()
            belongs = inside[lowest] if by_low_voltage else inside.all()
            if (inside.any() and not inside.all() if ties else belongs) and self.in_service[rows].any():
                found.append(rows)
        return found

    def without_dead_ends(self, lost: Iterable[int]) -> tuple[int, ...]:
        """An outage with the same flows that cuts off no idle bus, such as a star point or a tap on a line.

        Such a bus stays connected by one of the lost branches, which then carries nothing.
        """
        rows = sorted(row for row in set(lost) if self.in_service[row])
        ends = self.ends[rows]
        if len(rows) < 2 or self._is_active[ends].all():
            return tuple(rows)
        left, count = self.in_service.copy(), len(self.case.buses)
        left[rows] = False
        graph = sparse.coo_array((np.ones(left.sum()), self.ends[left].T), shape=(count, count))
        part = connected_components(graph, directed=False)[1]
        active, outage = set(part[self._is_active].tolist()), []
        for row in rows:
            idle, other = sorted(part[self.ends[row]].tolist(), key=active.__contains__)
            if idle == other or idle in active:
                outage.append(row)
            else:
                part[part == idle] = other
        return tuple(outage)

    def with_bus_numbers(self, text: str) -> str:
        """A file's text, with numbers for the buses that it knows by name and voltage, as `BUS 'ABEL 138.0'`."""

        def numbered(found: re.Match[str]) -> str:
            numbers = self._bus_numbers.get((found[2].strip().upper(), round(float(found[3]), 1)), [])
            return f"BUS {numbers[0]}" if len(numbers) == 1 else found[0]

        return _BUS_BY_NAME.sub(numbered, text)

    @cached_property
    def _bus_numbers(self) -> dict[tuple[str, float], list[int]]:
        buses, numbers = self.case.buses, defaultdict(list)
        for name, kv, number in zip(buses.name, buses.base_kv.tolist(), buses.number.tolist(), strict=True):
            if name:
                numbers[name.upper(), round(kv, 1)].append(number)
        return numbers

    @cached_property
    def _is_active(self) -> Bools:
        """The buses at which power may enter or leave in some hour."""
        case = self.case
        active: Bools = case.buses.load != 0
        active[np.concatenate([case.generators.bus, case.dc_lines.from_bus, case.dc_lines.to_bus])] = True
        return active
