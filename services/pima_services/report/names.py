"""What the report calls buses, zones, lines and generators."""

from dataclasses import dataclass
from typing import Self

from pima_core.formats.coordinates import Coordinates, zone_names
from pima_core.grid.case import Case
from pima_core.market.hour import Hour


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
        return cls(buses, zone_names(case, coordinates) if coordinates else {})

    def bus(self, number: int) -> str:
        return f"{self.buses[number]} (bus {number})" if self.buses[number] else f"bus {number}"

    def zone(self, area: int) -> str:
        return f"{self.zones[area]} (area {area})" if area in self.zones else f"Area {area}"

    def branch(self, hour: Hour, row: int) -> str:
        """`row` is 0-based."""
        if name := hour.case.branches.name[row]:
            return f"{name} (branch {row + 1})"
        branches, numbers = hour.case.branches, hour.case.buses.number
        start, end = (
            self.buses[bus] or f"bus {bus}" for bus in numbers[[branches.from_bus[row], branches.to_bus[row]]]
        )
        return f"branch {row + 1} in {start}" if start == end else f"{start} – {end} (branch {row + 1})"

    def limit(self, hour: Hour, number: int) -> str:
        """As traders name it: this line, for the loss of that one."""
        limits, given = hour.limits, hour.rules.outage_names
        element, outage = int(limits.element(number)), int(limits.outage(number))
        if element >= limits.branches.stop:
            return limits.name(number)
        if outage < 0:
            return self.branch(hour, element)
        lost = (given and given[outage]) or " and ".join(self.branch(hour, row) for row in limits.outages[outage])
        return f"{self.branch(hour, element)} for the loss of {lost}"

    def generator(self, row: int, name: str, bus: int) -> str:
        return f"{name} (gen {row})" if name else f"gen {row} at {self.buses[bus] or f'bus {bus}'}"
