"""Where buses are: a table of bus, latitude and longitude, and optionally name and zone."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.limits import File
from pima_core.formats.tables import Table, read_table
from pima_core.grid.case import Case

_BUS = ("bus", "bus id", "bus number", "bus_i", "bus num", "number")
_LATITUDE = ("lat", "latitude")
_LONGITUDE = ("lon", "lng", "long", "longitude")


@dataclass(frozen=True, eq=False)
class Coordinates:
    bus: Ints  # numbers, as in the case
    latitude: Floats  # degrees north
    longitude: Floats  # degrees east
    name: tuple[str, ...]  # "" where the table has none
    zone: tuple[str, ...]

    def of_buses(self, numbers: Ints) -> Floats:
        """(buses, 2) latitude and longitude, NaN for a bus that is not listed."""
        row_of = {number: row for row, number in enumerate(self.bus.tolist())}
        points = np.vstack([np.column_stack([self.latitude, self.longitude]), [np.nan, np.nan]])
        return points[[row_of.get(number, -1) for number in numbers.tolist()]]


def read_coordinates(file: File, source: str = "") -> Coordinates:
    table = read_table(file, source, expected=_BUS + _LATITUDE + _LONGITUDE)
    bus = table.integers(table.require(*_BUS))
    table.refuse_repeats(table.require(*_BUS), [f"bus {number}" for number in bus.tolist()])
    return Coordinates(
        bus,
        _degrees(table, table.require(*_LATITUDE), 90),
        _degrees(table, table.require(*_LONGITUDE), 360),
        _labels(table, table.find("name", "bus name")),
        _labels(table, table.find("zone", "zone name")),
    )


def _degrees(table: Table, column: str, most: float) -> Floats:
    degrees = table.numbers(column, unit="degrees")
    for row in np.flatnonzero(np.abs(degrees) > most):
        raise table.error(row, column, f"{degrees[row]:g} is not between -{most} and {most} degrees")
    return degrees


def _labels(table: Table, column: str | None) -> tuple[str, ...]:
    return tuple(table.text(column, allow_empty=True)) if column else ("",) * len(table)


def zone_names(case: Case, coordinates: Coordinates) -> dict[int, str]:
    """An area takes the name of a zone if nine in ten of its listed buses are in that zone."""
    area_of = dict(zip(case.buses.number.tolist(), case.buses.area.tolist(), strict=True))
    areas = [area_of.get(bus, -1) for bus in coordinates.bus.tolist()]
    sizes, pairs = Counter(areas), Counter(zip(areas, coordinates.zone, strict=True))
    return {area: zone for (area, zone), buses in pairs.items() if zone and buses >= 0.9 * sizes[area]}
