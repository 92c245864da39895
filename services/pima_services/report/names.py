"""What the report calls buses, zones, lines and generators."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

from pima_core.formats.coordinates import Coordinates
from pima_core.grid.case import Case


@dataclass(frozen=True)
class Names:
    """Names from the case, else from the table of coordinates, always beside the number that exports use."""

    buses: dict[int, str]  # by number; "" for none
    zones: dict[int, str]  # by area

    @classmethod
    def of(cls, case: Case, coordinates: Coordinates | None) -> Self:
        numbers = case.buses.number.tolist()
        listed = dict(zip(coordinates.bus.tolist(), coordinates.name, strict=True)) if coordinates else {}
        buses = {bus: name or listed.get(bus, "") for bus, name in zip(numbers, case.buses.name, strict=True)}
        return cls(buses, _zone_names(case, coordinates) if coordinates else {})

    def bus(self, number: int) -> str:
        return f"{self.buses[number]} (bus {number})" if self.buses[number] else f"bus {number}"

    def zone(self, area: int) -> str:
        return f"{self.zones[area]} (area {area})" if area in self.zones else f"Area {area}"

    def line(self, row: int, from_bus: int, to_bus: int) -> str:
        start, end = (self.buses[bus] or f"bus {bus}" for bus in (from_bus, to_bus))
        return f"within {start} (branch {row})" if start == end else f"{start} – {end} (branch {row})"

    def generator(self, row: int, name: str, bus: int) -> str:
        return f"{name} (gen {row})" if name else f"gen {row} at {self.buses[bus] or f'bus {bus}'}"


def _zone_names(case: Case, coordinates: Coordinates) -> dict[int, str]:
    """An area takes the name of a zone if nine in ten of its listed buses are in that zone."""
    area_of = dict(zip(case.buses.number.tolist(), case.buses.area.tolist(), strict=True))
    areas = [area_of.get(bus, -1) for bus in coordinates.bus.tolist()]
    sizes, pairs = Counter(areas), Counter(zip(areas, coordinates.zone, strict=True))
    return {area: zone for (area, zone), buses in pairs.items() if zone and buses >= 0.9 * sizes[area]}
