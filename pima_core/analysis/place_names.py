"""The places that a cell of a user's table may name."""

import re
from collections.abc import Sequence
from functools import cached_property

from pima_core.analysis.positions import Place
from pima_core.formats.cells import bus_of_cell
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.risk.loadings import zone_weights


class PlaceNames:
    """`names` are further names of the case's buses and zones, and those of hubs."""

    def __init__(self, case: Case, names: Sequence[tuple[str, Place]]) -> None:
        self._case, self._names = case, names
        numbers, live = case.buses.number.tolist(), case.buses.in_service
        self._numbered = {str(number): row for row, number in enumerate(numbers) if live[row]}

    def of_cell(self, table: Table, row: int, column: str, given: str) -> Place:
        """`given` is the cell's text."""
        if (bus := self._numbered.get(given.removeprefix("bus_").removesuffix(".0"))) is not None:
            return Place(bus=bus)
        found = set() if given.removesuffix(".0").isdecimal() else self._places.get(name_key(given), set())
        if len(found) > 1:
            cause = f"{quoted(given)} names several places: give a bus's number, or zone_<area>"
            raise table.error(row, column, cause)
        if not found and re.fullmatch(r"(zone|area)\d+", name_key(given)):
            areas = [f"zone_{area}" for area in zone_weights(self._case.buses)[0]]
            raise table.error(row, column, f"{quoted(given)} is not a zone with load; the run has {listed(areas)}")
        if not found and "hub" in given.casefold():
            hubs = [name for name, place in self._names if place.hub]
            advice = f"the hubs are {listed(hubs)}" if hubs else "give a table of hubs with --hubs FILE"
            raise table.error(row, column, f"{quoted(given)} is not a place: {advice}")
        return next(iter(found)) if found else Place(bus=bus_of_cell(table, row, column, self._case))

    def is_taken(self, name: str) -> bool:
        """Whether it names a place already, or has the form of a bus's number or of a zone's label."""
        return name_key(name) in self._places or bool(re.fullmatch(r"(bus|zone|area)?\d*", name_key(name)))

    @cached_property
    def _places(self) -> dict[str, set[Place]]:
        """By `name_key`. A generator stands for its bus, unless a bus or a zone has its name."""
        case, areas = self._case, zone_weights(self._case.buses)[0].tolist()
        named = [
            ("system", Place()),
            *self._names,
            *((name, Place(bus=row)) for row, name in enumerate(case.buses.name)),
        ]
        named += [(f"{word}_{area}", Place(area=area)) for area in areas for word in ("zone", "area")]
        places: dict[str, set[Place]] = {}
        for name, place in named:
            places.setdefault(name_key(name), set()).add(place)
        places = {key: {Place(bus=int(case.generators.bus[row]))} for key, row in generator_rows(case).items()} | places
        live = case.buses.in_service
        return {
            key: {each for each in found if (each.area in (None, *areas) if each.bus is None else live[each.bus])}
            for key, found in places.items()
        }
