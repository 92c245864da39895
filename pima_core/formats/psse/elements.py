"""A case's branches and buses as .con and .mon files name them."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.psse.branch import STAR_POINT, BranchKey, branch_keys
from pima_core.formats.psse.statements import value
from pima_core.grid.case import Case

BUS = r"""(?:\d{1,9}|['"]\S+)"""  # a number, or a name with its voltage in quotes
BRANCH = (
    rf"(?:FROM |AT )?(?:BUS )?(?P<i>{BUS}) TO (?:BUS )?(?P<j>{BUS})(?: TO (?:BUS )?(?P<k>{BUS}))?"
    r"(?: (?:CKT|CIRCUITS?|CIRCUT) (?P<circuit>\S+))?"
)

_NAME_AND_KV = re.compile(r"(.{0,80}?)\s*(\d+\.?\d*)")
_NO_CIRCUIT = re.compile(r"^(?:\*+|ALL)$|[?!;]", re.IGNORECASE)  # a wildcard, or an ID that runs into a comment
_ACTIVE = -1  # stands for every part of the grid in which power may enter or leave


class AbsentError(Exception):
    """A statement names what the case does not have."""


class UnclearError(Exception):
    """A statement cannot be applied. The message goes on from the statement: `is not understood`."""


class BranchName(NamedTuple):
    buses: tuple[int, ...]  # numbers; three for a transformer of three windings
    circuit: str

    def __str__(self) -> str:
        kind = "branch" if len(self.buses) == 2 else "transformer"
        return f"{kind} {'-'.join(map(str, self.buses))} circuit {self.circuit}"


def _bus_key(name: str, kv: float) -> tuple[str, float]:
    return " ".join(name.upper().split()), round(kv, 1)


class Elements:
    def __init__(self, case: Case) -> None:
        self.case = case
        branches, numbers = case.branches, case.buses.number.tolist()
        self.ends = np.column_stack([branches.from_bus, branches.to_bus])
        self.in_service = branches.in_service & case.buses.in_service[self.ends].all(axis=1)
        self._bus_rows = {number: row for row, number in enumerate(numbers)}
        self._by_name: dict[BranchKey, list[list[int]]] = defaultdict(list)  # all that have a name, each as its rows
        self.windings: dict[int, list[int]] = defaultdict(list)  # by the row of the star point
        sections: dict[BranchKey, list[int]] = defaultdict(list)
        keys = list(branch_keys(case))
        for row, (key, line) in enumerate(keys):
            self._by_name[key].append([row])
            if line:
                sections[line].append(row)
            if case.buses.name[branches.to_bus[row]].startswith(STAR_POINT):
                self.windings[int(branches.to_bus[row])].append(row)
        for rows in self.windings.values():
            self._by_name[frozenset(numbers[bus] for bus in branches.from_bus[rows]), keys[rows[0]][0][1]].append(rows)
        for line, rows in sections.items():
            self._by_name[line].append(rows)

    def name(self, found: re.Match[str]) -> BranchName:
        """From a match of `BRANCH`."""
        buses = tuple(self._bus_number(word) for word in found.group("i", "j", "k") if word)
        buses = buses[:2] if buses[2:] == (0,) else buses  # as in a RAW file, a third bus 0 is none
        return BranchName(buses, value(found["circuit"] or "") or "1")

    def rows(self, name: BranchName) -> list[int]:
        """A branch, the sections of a multi-section line, or the windings of a transformer."""
        found = self._by_name.get((frozenset(name.buses), name.circuit.upper()), [])
        if len(found) > 1:
            raise UnclearError(f"could mean more than one {name}")
        if not found and name.circuit.startswith("&") and self._bus_rows.keys() >= set(name.buses):
            raise UnclearError("names a multi-section line that the case does not define")
        if not found and _NO_CIRCUIT.search(name.circuit):
            raise UnclearError("does not name one circuit")
        if not found:
            raise AbsentError(f"the case has no {name}")
        return found[0]

    def at_first_bus(self, name: BranchName) -> tuple[int, float]:
        """The row of the branch, section or winding at the first of the buses, and -1 if it points towards that bus."""
        rows, bus = self.rows(name), self._bus_rows[name.buses[0]]
        row = next(row for row in rows if bus in self.ends[row])
        return row, 1.0 if self.ends[row, 0] == bus else -1.0

    def at_bus(self, word: str) -> list[int]:
        if (number := self._bus_number(word)) not in self._bus_rows:
            raise AbsentError(f"the case has no bus {number}")
        return [row for row, _ in self._neighbours[self._bus_rows[number]]]

    def without_dead_ends(self, lost: Iterable[int]) -> tuple[int, ...]:
        """An outage with the same flows that cuts off no idle bus, such as a star point or a tap on a line.

        Such a bus stays connected by one of the lost branches, which then carries nothing.
        """
        rows = sorted(row for row in set(lost) if self.in_service[row])
        if len(rows) < 2:
            return tuple(rows)
        ends, gone, outage = self.ends[rows].tolist(), set(rows), []
        part = {bus: self._part(bus, gone) for pair in ends for bus in pair}
        for row, pair in zip(rows, ends, strict=True):
            idle, other = sorted((part[bus] for bus in pair), key=lambda each: each == _ACTIVE)
            if idle == other:
                outage.append(row)
            else:
                part = {bus: other if each == idle else each for bus, each in part.items()}
        return tuple(outage)

    def _part(self, start: int, lost: set[int]) -> int:
        """The first of the idle buses that are cut off together with `start`, or else `_ACTIVE`."""
        seen, waiting = {start}, deque([start])
        while waiting:
            if self._is_active[bus := waiting.popleft()]:
                return _ACTIVE
            reached = {other for row, other in self._neighbours[bus] if row not in lost} - seen
            seen |= reached
            waiting.extend(reached)
        return min(seen)

    def _bus_number(self, word: str) -> int:
        if (text := value(word)).isdecimal() and len(text) < 10:
            return int(text)
        found = _NAME_AND_KV.fullmatch(text[:100])
        numbers = self._numbers_by_name.get(_bus_key(found[1], float(found[2])), []) if found else []
        if len(numbers) != 1:
            raise UnclearError(f"fits {len(numbers) or 'none'} of the case's buses by name and voltage")
        return numbers[0]

    @cached_property
    def _numbers_by_name(self) -> dict[tuple[str, float], list[int]]:
        buses, numbers = self.case.buses, defaultdict(list)
        for name, kv, number in zip(buses.name, buses.base_kv.tolist(), buses.number.tolist(), strict=True):
            if name:
                numbers[_bus_key(name, kv)].append(number)
        return numbers

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int]]]:
        """For each bus, its branches in service, each with the bus at its other end."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in range(len(self.case.buses))]
        for row, (start, end) in zip(np.flatnonzero(self.in_service), self.ends[self.in_service].tolist(), strict=True):
            neighbours[start].append((int(row), end))
            neighbours[end].append((int(row), start))
        return neighbours

    @cached_property
    def _is_active(self) -> Bools:
        """The buses at which power may enter or leave in some hour."""
        case = self.case
        active: Bools = case.buses.load != 0
        active[np.concatenate([case.generators.bus, case.dc_lines.from_bus, case.dc_lines.to_bus])] = True
        return active
