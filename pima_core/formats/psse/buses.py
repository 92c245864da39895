"""A RAW file's buses, with what their loads and shunts draw at 1 per unit of voltage."""

from dataclasses import dataclass, field

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.psse.records import RawFile
from pima_core.grid.case import Buses

LOAD_BUS = 1


@dataclass
class Bus:
    number: int
    name: str
    kind: int
    base_kv: float
    area: int
    zone: int
    owner: int
    shunt: float = 0.0  # MW
    demand: float = 0.0


@dataclass
class BusTable:
    """It grows while the file is read: branches add to the shunts, and transformers add star points."""

    buses: list[Bus] = field(default_factory=list)
    rows: dict[int, int] = field(default_factory=dict)  # of the file's own buses, by number

    def __getitem__(self, row: int) -> Bus:
        return self.buses[row]

    def finished(self) -> Buses:
        buses = self.buses
        return Buses(
            number=np.array([bus.number for bus in buses], np.int64),
            kind=np.array([bus.kind for bus in buses], np.int64),
            demand=np.array([bus.demand for bus in buses]),
            shunt=np.array([bus.shunt for bus in buses]),
            area=np.array([bus.area for bus in buses], np.int64),
            name=tuple(bus.name for bus in buses),
            base_kv=np.array([bus.base_kv for bus in buses]),
            zone=tuple(bus.zone for bus in buses),
            owner=tuple(bus.owner for bus in buses),
        )


def read_buses(raw: RawFile) -> BusTable:
    table = BusTable()
    for row in raw.rows("bus"):
        number, kind = row.bus_number("I"), row.whole("IDE", LOAD_BUS)
        if number in table.rows:
            raise row.error(f"bus {number} is already on {raw.sections['bus'][table.rows[number]][0].place}")
        if not 1 <= kind <= 4:
            raise row.error(f"bus {number} has type {kind}, not 1, 2, 3 or 4")
        table.rows[number] = len(table.buses)
        area, zone, owner = row.whole("AREA", 1), row.whole("ZONE", 1), row.whole("OWNER", 1)
        table.buses.append(
            Bus(number, row.text("NAME"), kind, row.number("BASKV"), area, zone, owner, row.number("GL"))
        )
    if not table.buses:
        raise InputError(raw.source, "the file has no buses")
    for row in raw.rows("load"):
        generated = row.number("DGENP") if row.whole("DGENF") else 0.0
        drawn = row.number("PL") + row.number("IP") + row.number("YP") - generated
        table[row.bus("I", table.rows)].demand += drawn * row.is_on("STATUS")
    for row in raw.rows("fixed shunt"):
        table[row.bus("I", table.rows)].shunt += row.number("GL") * row.is_on("STATUS")
    return table
