"""bus.csv, branch.csv and dc_branch.csv."""

from collections.abc import Mapping

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.matpower.costs import absent_costs
from pima_core.formats.rts_gmlc.columns import absent, bus_rows, key_of, numbers, texts, unique_names
from pima_core.formats.tables import Table
from pima_core.formats.tables.table import listed
from pima_core.grid.case import ISOLATED_BUS, REFERENCE_BUS, Branches, Buses, DcLines

_BUS_TYPES = {"": 1, "pq": 1, "pv": 2, "ref": REFERENCE_BUS, "slack": REFERENCE_BUS, "isolated": ISOLATED_BUS}
_BUS_TYPES |= {str(kind): kind for kind in _BUS_TYPES.values()}


def read_areas(table: Table, notices: list[str]) -> dict[str, int]:
    """Each area's number, by the `key_of` its name. Areas that are not all numbers count from 1."""
    notices += absent(table, {"Area": "all buses are in area 1"})
    names = list(dict.fromkeys(_area_names(table)))
    keys = list(dict.fromkeys(map(key_of, names)))
    if all(name.removesuffix(".0").isdecimal() and len(name) < 10 for name in names):
        return {key: int(key) for key in keys}
    areas = {key: number for number, key in enumerate(keys, 1)}
    notices.append(f"areas are numbered: {listed([f'{name} is {areas[key_of(name)]}' for name in names], 50)}")
    return areas


def _area_names(table: Table) -> list[str]:
    column = table.find("Area")
    return table.text(column) if column else ["1"] * len(table)


def read_buses(table: Table, areas: Mapping[str, int]) -> Buses:
    if not len(table):
        raise InputError(table.source, "it lists no bus")
    column, kinds = table.require("Bus ID"), texts(table, "Bus Type")
    number = table.integers(column, minimum=0)
    table.refuse_repeats(column, [f"bus {each}" for each in number.tolist()])
    for row, kind in enumerate(kinds):
        if kind.lower() not in _BUS_TYPES:
            raise table.error(row, table.require("Bus Type"), f'"{kind}" is not PQ, PV, Ref or Isolated')
    return Buses(
        number=number,
        kind=np.array([_BUS_TYPES[kind.lower()] for kind in kinds], dtype=np.int64),
        demand=table.numbers(table.require("MW Load")),
        shunt=numbers(table, "MW Shunt G", 0.0),
        area=np.array([areas[key_of(name)] for name in _area_names(table)], dtype=np.int64),
        name=tuple(texts(table, "Bus Name")),
        base_kv=numbers(table, "BaseKV", 0.0),
    )


def bus_coordinates(table: Table, buses: Buses) -> Coordinates | None:
    """Of the buses that have them."""
    latitude, longitude = numbers(table, "lat"), numbers(table, "lng" if table.find("lng") else "lon")
    rows = np.flatnonzero((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360))
    names = tuple(buses.name[row] for row in rows)
    return Coordinates(buses.number[rows], latitude[rows], longitude[rows], names, ("",) * len(rows)) if names else None


def read_branches(table: Table, row_of: Mapping[int, int], notices: list[str]) -> Branches:
    """The continuous rating is the normal one, and the long-term emergency rating holds after an outage."""
    count, tap = len(table), numbers(table, "Tr Ratio", 0.0, minimum=0)
    rating = numbers(table, table.require("Cont Rating"), 0.0, minimum=0)
    notices += absent(table, {"Tr Ratio": "no branch has a tap", "LTE Rating": "Cont Rating holds after an outage too"})
    if len(unrated := table.lines[rating == 0]):
        places = f"{table.line_word} {listed([str(line) for line in unrated])}"
        notices.append(f"branch.csv has no Cont Rating on {places}: these branches have no limit")
    for column in filter(None, map(table.find, ("R", "X"))):
        table.check_unit(column, "per unit")
    return Branches(
        from_bus=bus_rows(table, "From Bus", row_of),
        to_bus=bus_rows(table, "To Bus", row_of),
        in_service=np.ones(count, dtype=bool),
        reactance=table.numbers(table.require("X"), unit=""),
        tap=np.where(tap == 0, 1.0, tap),
        shift=np.zeros(count),
        rating=np.where(rating == 0, np.inf, rating),
        min_angle=np.full(count, -np.inf),
        max_angle=np.full(count, np.inf),
        resistance=numbers(table, "R", 0.0),
        emergency_rating=numbers(table, "LTE Rating", 0.0, minimum=0),
        name=unique_names(table, "UID", "ID") if table.find("UID", "ID") else ("",) * count,
    )


def read_dc_lines(table: Table | None, row_of: Mapping[int, int], notices: list[str]) -> DcLines:
    """Each carries up to its `MW Load`, either way."""
    start = end = np.zeros(0, dtype=np.int64)
    most, names = np.zeros(0), list[str]()
    if table:
        start, end = bus_rows(table, "From Bus", row_of), bus_rows(table, "To Bus", row_of)
        most, names = np.abs(table.numbers(table.require("MW Load"))), texts(table, "UID")
        notices.append("a DC line carries up to its MW Load either way, without losses")
    none = np.zeros(len(most))
    return DcLines(start, end, none == 0, -most, most, none, none, absent_costs(len(most)), tuple(names))
