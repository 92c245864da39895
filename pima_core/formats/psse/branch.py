"""One branch of a RAW file, and the two things that a `Case` keeps of how PSS/E groups branches."""

from collections.abc import Iterator
from typing import NamedTuple

from pima_core.formats.psse.rows import Row
from pima_core.grid.case import Case

STAR_POINT = "star point of "  # begins the name of the bus inside a three-winding transformer
SECTION_OF = ", section of "  # in a branch's circuit, before the multi-section line that has it: 1, section of 7 9 &1


class Branch(NamedTuple):
    from_bus: int  # a row of the bus table
    to_bus: int
    circuit: str
    name: str
    in_service: bool
    impedance: complex  # per unit of the system's base
    rating: float  # MW; 0 for none
    emergency_rating: float
    tap: float = 1.0
    shift: float = 0.0  # degrees


BranchKey = tuple[frozenset[int], str]  # the numbers of the buses, and the circuit in capitals


def ratings(row: Row, in_service: bool) -> tuple[float, float]:
    normal, emergency = row.number("RATE1"), row.number("RATE2")
    if in_service and min(normal, emergency) < 0:
        raise row.error("a rating is negative; write 0 for no limit")
    return normal, emergency


def label(row: Row, *buses: str) -> str:
    """The buses and the circuit, as `101-102-1`."""
    return "-".join([*(str(row.bus_number(bus)) for bus in buses), row.text("CKT", "1")])


def branch_keys(case: Case) -> Iterator[tuple[BranchKey, BranchKey | None]]:
    """What PSS/E calls each branch, and its multi-section line. Without circuits, parallel branches count from 1."""
    branches, numbers = case.branches, case.buses.number
    ends = zip(numbers[branches.from_bus].tolist(), numbers[branches.to_bus].tolist(), strict=True)
    parallel: dict[frozenset[int], int] = {}
    for pair, text in zip(map(frozenset, ends), branches.circuit or ("",) * len(branches), strict=True):
        parallel[pair] = parallel.get(pair, 0) + 1
        circuit, _, line = text.partition(SECTION_OF)
        *buses, name = line.split(" ", 2)
        whole = (frozenset(map(int, buses)), name.upper()) if line else None
        yield (pair, circuit.upper() or str(parallel[pair])), whole
