"""Lines, transformers and switches as one branch table."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pima_core.formats.psse.branch import SECTION_OF, Branch, label, ratings
from pima_core.formats.psse.buses import BusTable
from pima_core.formats.psse.records import RawFile
from pima_core.formats.psse.rows import Row
from pima_core.formats.psse.transformers import read_transformers
from pima_core.grid.case import Branches

_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")
_FIELDS_OF_AN_OLD_LINE = 24  # all of version 33's, and as many as version 34 has up to the status


def read_branches(raw: RawFile, buses: BusTable) -> Branches:
    """Lines, two-winding transformers, the windings of the others, then switches."""
    branches = [*_lines(raw, buses), *read_transformers(raw, buses), *_switches(raw, buses)]
    impedance = np.array([each.impedance for each in branches], complex)
    return Branches(
        from_bus=np.array([each.from_bus for each in branches], np.int64),
        to_bus=np.array([each.to_bus for each in branches], np.int64),
        in_service=np.array([each.in_service for each in branches], bool),
        reactance=impedance.imag.copy(),
        tap=np.array([each.tap for each in branches]),
        shift=np.array([each.shift for each in branches]),
        rating=np.array([each.rating or np.inf for each in branches]),
        min_angle=np.full(len(branches), -np.inf),
        max_angle=np.full(len(branches), np.inf),
        resistance=impedance.real.copy(),
        emergency_rating=np.array([each.emergency_rating for each in branches]),
        name=tuple(each.name for each in branches),
        circuit=_circuits(raw, buses, branches),
    )


def _lines(raw: RawFile, buses: BusTable) -> Iterator[Branch]:
    """Their shunts are added to `buses`."""
    old = []
    for row in raw.rows("branch"):
        if raw.version >= 34 and _has_no_name(row):
            row = Row(row.line, "branch", 33, raw.source)
            old.append(row.line)
        line = _branch(row, buses, row.number("R"))
        buses[line.from_bus].shunt += row.number("GI") * raw.base_mva * line.in_service
        buses[line.to_bus].shunt += row.number("GJ") * raw.base_mva * line.in_service
        yield line
    if old:
        cause = f"they have a number where version {raw.version} has the name"
        raw.notices.append(f"read {len(old):,} of the branches as version 33, from {old[0].place} on: {cause}")


def _has_no_name(row: Row) -> bool:
    """Some programs state version 34 or 35, and write their branches as version 33 does."""
    if not 6 < len(row.fields) <= _FIELDS_OF_AN_OLD_LINE or not _NUMBER.fullmatch(row.fields[6]):
        return False
    if len(row.fields) == _FIELDS_OF_AN_OLD_LINE:
        raise row.error("field 7 could be the name, or version 33's first rating: put a name in quotes there")
    return True


def _switches(raw: RawFile, buses: BusTable) -> Iterator[Branch]:
    return (_branch(row, buses, 0.0) for row in raw.rows("system switching device"))


def _branch(row: Row, buses: BusTable, resistance: float) -> Branch:
    start, end, on = row.bus("I", buses.rows), row.bus("J", buses.rows), row.is_on("STAT")
    name, impedance = row.text("NAME") or label(row, "I", "J"), complex(resistance, row.reactance("X"))
    return Branch(start, end, row.text("CKT", "1"), name, on, impedance, *ratings(row, on))


def _circuits(raw: RawFile, buses: BusTable, branches: list[Branch]) -> tuple[str, ...]:
    """A multi-section line lists the buses along it, and each two of them have one branch between them."""
    circuits, broken = [each.circuit for each in branches], []
    between: dict[frozenset[int], list[int]] = {}
    for position, each in enumerate(branches if raw.sections["multi-section line"] else ()):
        between.setdefault(frozenset((buses[each.from_bus].number, buses[each.to_bus].number)), []).append(position)
    for row in raw.rows("multi-section line"):
        start, end = row.bus_number("I"), row.bus_number("J")
        along = [row.bus_number(position) for position in row.after_the_named() if row.whole(position)]
        sections = [between.get(frozenset(pair), []) for pair in pairwise([start, *along, end])]
        if not along or any(len(found) != 1 for found in sections):
            broken.append(row.line)
            continue
        for (position,) in sections:
            circuits[position] = f"{branches[position].circuit}{SECTION_OF}{start} {end} {row.text('ID', '&1')}"
    if broken:
        cause = "their buses are not joined by one branch each"
        raw.notices.append(f"ignored {len(broken):,} of the multi-section lines, from {broken[0].place} on: {cause}")
    return tuple(circuits)
