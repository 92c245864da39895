"""What the report calls buses, zones, lines, generators, hours and days."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from pima_core.formats.coordinates import Coordinates, zone_names
from pima_core.grid.case import Case
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.market.rules import Reserve
from pima_services.report.links import branch_key, interface_key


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


class LimitNames:
    """For limits that are known by their labels in tables, such as `branch_17_after_branch_20`."""

    def __init__(self, names: Names, hour: Hour) -> None:
        self._names, self._hour = names, hour
        self._outages = {outage: place for place, outage in enumerate(hour.limits.outages)} | {(): -1}
        self._interfaces = {interface_key(each.name) for each in hour.rules.interfaces}

    def placed(self, label: str, name: str) -> tuple[str, str]:
        """What to call a limit, and its line on the map or "". The table's own `name` serves if the hour lacks it."""
        if not label.startswith("branch_"):
            return name, name if name in self._interfaces else ""
        row, *lost = branch_rows(label)
        if (outage := self._outages.get(tuple(lost))) is None:
            return name, branch_key(row)
        return self._names.limit(self._hour, row + self._hour.limits.elements * (outage + 1)), branch_key(row)


def branch_rows(label: str) -> list[int]:
    """The 0-based rows in the label of a branch's limit: its own, then those that are lost."""
    return [int(word) - 1 for word in label.split("_") if word.isdigit()]


def reserve_name(reserve: Reserve) -> str:
    return f"{reserve.name} (down)" if reserve.down and "down" not in reserve.name.lower() else reserve.name


def clock(time: datetime) -> str:
    """Where clocks go back, the two times of one name are told apart by their time zones: "01:00 EDT"."""
    is_repeated = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
    return f"{time:%H:%M %Z}" if is_repeated else f"{time:%H:%M}"


def clock_labels(intervals: Sequence[Interval]) -> list[str]:
    """Of one day."""
    return [clock(each.start) for each in intervals if each.start] or [""]


def day_name(day: date) -> str:
    """Such as `Mon 2 Jul 2018`."""
    return f"{day:%a} {day.day} {day:%b %Y}"
