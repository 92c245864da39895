"""The table of hubs: a row for each bus of each hub, with its weight."""

from collections.abc import Sequence

import numpy as np

from pima_core.analysis.place_names import PlaceNames
from pima_core.analysis.positions import Hub, Place
from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.cells import known_columns, notices_of, without_sign
from pima_core.formats.limits import File
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.tables.headings import quoted
from pima_core.grid.case import Case

_COLUMNS = {
    "hub": ("name", "hub name"),
    "bus": ("node", "at", "location"),
    "weight": ("share", "factor", "weighting factor"),
}


def read_hubs(
    file: File, source: str, case: Case, names: Sequence[tuple[str, Place]] = ()
) -> tuple[list[tuple[str, Place]], list[str]]:
    """Each hub under its name, and notices. `names` are further names of the case's buses and zones."""
    table = read_table(file, source, expected=[*_COLUMNS, *(name for others in _COLUMNS.values() for name in others)])
    column, places = known_columns(table, _COLUMNS, required=("hub", "bus")), PlaceNames(case, names)
    if not len(table):
        raise InputError(table.source, "it lists no hub")
    hubs, rows_of, buses = table.text(column["hub"]), dict[str, dict[int, int]](), table.text(column["bus"])
    for row, (name, given) in enumerate(zip(hubs, buses, strict=True)):
        if places.is_taken(name):
            raise table.error(row, column["hub"], f"{quoted(name)} could name a bus, a unit or a zone: choose another")
        if (bus := places.of_cell(table, row, column["bus"], given).bus) is None:
            raise table.error(row, column["bus"], f"{quoted(given)} is not one bus: list the hub's buses")
        if rows_of.setdefault(name_key(name), {}).setdefault(bus, row) != row:
            raise table.error(row, column["bus"], f"{quoted(name)} has bus {case.buses.number[bus]} already")
    weights, found = _weights(table, column.get("weight"), column["hub"]), []
    for of_buses in rows_of.values():
        rows = list(of_buses.values())
        own = np.ones(len(rows)) if np.isnan(weights[rows]).all() else weights[rows]
        for at in np.flatnonzero(np.isnan(own)):
            raise table.error(rows[at], column["weight"], "give a weight for all of a hub's buses, or for none")
        if not own.any():
            raise table.error(rows[0], column["weight"], f"all the weights of {quoted(hubs[rows[0]])} are zero")
        found.append(
            (" ".join(hubs[rows[0]].split()), Place(hub=Hub(tuple(of_buses), tuple((own / own.sum()).tolist()))))
        )
    return found, notices_of(table, column)


def _weights(table: Table, column: str | None, hub_column: str) -> Floats:
    """NaN for an empty cell."""
    if column is None:
        return np.full(len(table), np.nan)
    in_percent = [cell.endswith("%") for cell in table.text(column, allow_empty=True)]
    weights = without_sign(table, column, r"\s*%$").numbers(column, unit="", empty=np.nan, minimum=0)
    if "%" in column and (weights[~np.array(in_percent)] > 1).any():  # with or without their signs
        return weights
    hubs = [name_key(name) for name in table.text(hub_column)]
    with_percent = {hub for hub, is_percent in zip(hubs, in_percent, strict=True) if is_percent}
    for row in (
        row for row, hub in enumerate(hubs) if hub in with_percent and not in_percent[row] and weights[row] > 1
    ):
        raise table.error(
            row, column, f"the hub's other weights are percentages: write {weights[row]:g}% if this is one"
        )
    return np.where(in_percent, weights / 100, weights)
