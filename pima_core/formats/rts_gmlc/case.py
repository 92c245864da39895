"""From the folder's tables to a validated `Case`."""

from collections.abc import Mapping
from dataclasses import dataclass

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.rts_gmlc import network
from pima_core.formats.rts_gmlc.columns import table_of
from pima_core.formats.rts_gmlc.generators import read_fleet, read_generators
from pima_core.formats.tables import Table
from pima_core.grid.case import Case
from pima_core.grid.fleet import Fleet

BASE_MVA = 100.0  # no table states it
_HEADINGS = ("Bus ID", "MW Load", "GEN UID", "PMax MW", "UID", "From Bus", "To Bus")


@dataclass(frozen=True, eq=False)
class SourceData:
    """What the tables say without their time series."""

    case: Case
    fleet: Fleet
    coordinates: Coordinates | None
    areas: Mapping[str, int]  # each one's number in the case, by the `key_of` its name
    gen: Table  # with a row for each of the case's generators


def parse_tables(files: Mapping[str, tuple[bytes, str]], source: str) -> SourceData:
    """`files` is the result of `folder.unpacked`."""
    if missing := [name for name in ("bus.csv", "branch.csv", "gen.csv") if name not in files]:
        raise InputError(source, f"this is not a whole case in RTS-GMLC's layout: it has no {' or '.join(missing)}")
    notices: list[str] = []
    tables = {name: table_of(*file, _HEADINGS, notices) for name, file in files.items()}
    areas = network.read_areas(tables["bus.csv"], notices)
    buses = network.read_buses(tables["bus.csv"], areas)
    row_of = {number: row for row, number in enumerate(buses.number.tolist())}
    generators = read_generators(tables["gen.csv"], row_of, notices)
    branches = network.read_branches(tables["branch.csv"], row_of, notices)
    dc_lines = network.read_dc_lines(tables.get("dc_branch.csv"), row_of, notices)
    return SourceData(
        Case(source, BASE_MVA, buses, generators, branches, dc_lines, tuple(notices)),
        read_fleet(tables["gen.csv"], generators, tables.get("initial_status.csv")),
        network.bus_coordinates(tables["bus.csv"], buses),
        areas,
        tables["gen.csv"],
    )
