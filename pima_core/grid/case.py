"""A grid as its case file states it: every table whole and in the file's order, in MW and $."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pima_core.arrays import Bools, Floats, Ints

REFERENCE_BUS = 3
ISOLATED_BUS = 4


@dataclass(frozen=True, eq=False)
class Buses:
    """The bus table. Other tables point into it by 0-based row."""

    number: Ints
    kind: Ints  # MATPOWER's bus type
    demand: Floats  # Pd, MW
    shunt: Floats  # Gs, MW
    area: Ints
    name: tuple[str, ...]  # "" where the case has none
    base_kv: Floats  # 0 where the case has none
    zone: tuple[int, ...] = ()  # empty if the case has none; only PSS/E's subsystems use zones and owners
    owner: tuple[int, ...] = ()
    known_by_name: bool = False  # the file has no bus numbers, and the reader made them up

    def __len__(self) -> int:
        return len(self.number)

    @property
    def labels(self) -> list[str]:
        """What the file calls each bus."""
        return list(self.name) if self.known_by_name else [str(number) for number in self.number]

    @cached_property
    def in_service(self) -> Bools:
        return np.not_equal(self.kind, ISOLATED_BUS)

    @cached_property
    def load(self) -> Floats:
        """MW that each bus draws: demand and shunt, and nothing at an isolated bus."""
        return np.where(self.in_service, self.demand + self.shunt, 0.0)


@dataclass(frozen=True, eq=False)
class Costs:
    """Convex costs in $/h: quadratic · p² plus the highest of the element's lines, slope · p + intercept.

    A polynomial has one line. A piecewise-linear cost has no quadratic term, and keeps the lines of its upper
    envelope by strictly rising slope. Element i owns the lines `first_line[i]:first_line[i + 1]`.
    """

    quadratic: Floats
    first_line: Ints  # (elements + 1,)
    slope: Floats  # (lines,) $/MWh
    intercept: Floats  # (lines,) $/h
    startup: Floats  # $
    shutdown: Floats  # $
    fault: tuple[str, ...]  # why an element's cost cannot be dispatched, or ""; its cost is then one zero line

    @cached_property
    def owner(self) -> Ints:
        """(lines,) the element of each."""
        return np.repeat(np.arange(len(self.quadratic)), np.diff(self.first_line))

    @property
    def is_faulty(self) -> Bools:
        return np.array(self.fault) != "" if any(self.fault) else np.zeros(len(self.fault), dtype=bool)

    def without_no_load(self, chosen: Bools) -> "Costs":
        """The `chosen` elements cost nothing at 0 MW."""
        constant = np.where(chosen, self.at(np.zeros(len(self.quadratic))), 0.0)
        return replace(self, intercept=self.intercept - constant[self.owner])

    def of(self, rows: Ints) -> "Costs":
        """The running costs of these elements alone, which come in rising order."""
        lines = np.isin(self.owner, rows)
        return Costs.of_lines(
            np.diff(self.first_line)[rows], self.slope[lines], self.intercept[lines], self.quadratic[rows]
        )

    def replaced(self, rows: Ints, others: "Costs") -> "Costs":
        """These costs, with the running costs of `others` for the elements `rows`."""
        source = np.arange(len(self.quadratic))
        source[rows] = len(source) + np.arange(len(rows))
        first = np.concatenate([self.first_line[:-1], len(self.slope) + others.first_line])
        counts, faults = np.diff(first)[source], self.fault + others.fault
        first_line = np.concatenate([[0], np.cumsum(counts)])
        lines = np.arange(first_line[-1]) + np.repeat(first[source] - first_line[:-1], counts)
        return replace(
            self,
            quadratic=np.concatenate([self.quadratic, others.quadratic])[source],
            first_line=first_line,
            slope=np.concatenate([self.slope, others.slope])[lines],
            intercept=np.concatenate([self.intercept, others.intercept])[lines],
            fault=tuple(faults[each] for each in source.tolist()),
        )

    @staticmethod
    def polynomial(quadratic: Floats, linear: Floats, constant: Floats) -> "Costs":
        return Costs.of_lines(np.ones(len(linear), dtype=np.int64), linear, constant, quadratic)

    @staticmethod
    def of_lines(counts: Ints, slope: Floats, intercept: Floats, quadratic: Floats | None = None) -> "Costs":
        """Running costs alone. `counts` (elements,) says how many of the lines each has."""
        none, first_line = np.zeros(len(counts)), np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        return Costs(
            none if quadratic is None else quadratic, first_line, slope, intercept, none, none, ("",) * len(none)
        )

    def at(self, output: Floats) -> Floats:
        """Each element's cost in $/h at `output` (..., elements) MW."""
        if len(self.slope) == len(self.quadratic):
            return self.quadratic * output**2 + (self.slope * output + self.intercept)
        first, last = self.first_line[:-1], self.first_line[1:] - 1
        highest: Floats = self.slope[first] * output + self.intercept[first]
        for nth in range(1, int((last - first).max()) + 1):
            line = np.minimum(first + nth, last)
            np.maximum(highest, self.slope[line] * output + self.intercept[line], out=highest)
        return highest + self.quadratic * output**2 if self.quadratic.any() else highest


@dataclass(frozen=True, eq=False)
class Generators:
    """The generator table, with each row's active-power cost."""

    bus: Ints
    in_service: Bools  # as the file has it, also at an isolated bus
    min_mw: Floats  # may be -inf
    max_mw: Floats  # may be inf
    ramp_30: Floats  # MW in 30 minutes; 0 where the case has none
    costs: Costs
    fuel: tuple[str, ...]  # lower case; "" where the case has none
    name: tuple[str, ...]  # "" where the case has none

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class Branches:
    """The branch table, with MATPOWER's codes for "none" already resolved."""

    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    reactance: Floats  # per unit; may be negative or zero
    tap: Floats  # 1 where the file has 0
    shift: Floats  # degrees
    rating: Floats  # MW; inf for no limit
    min_angle: Floats  # degrees; -inf for no limit
    max_angle: Floats  # degrees; inf for no limit
    resistance: Floats  # per unit; only losses use it
    emergency_rating: Floats  # MW after an outage; 0 where the normal rating serves, inf for no limit
    name: tuple[str, ...]  # "" where the case has none
    circuit: tuple[str, ...] = ()  # what tells parallel branches apart in PSS/E; empty if the case has none

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class DcLines:
    """DC lines: P MW leave `from_bus`, and P - fixed_loss - loss_share · P arrive at `to_bus`."""

    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    min_mw: Floats
    max_mw: Floats
    fixed_loss: Floats  # MW
    loss_share: Floats
    costs: Costs  # zero where the case has none
    name: tuple[str, ...] = ()  # empty if the case has none
    always_on: bool = False  # PyPSA's links are part of the network; other DC lines are dispatched on request

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Case:
    """One case, validated."""

    source: str  # the file's name, for messages
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dc_lines: DcLines
    notices: tuple[str, ...] = ()  # what the reader ignored or assumed
