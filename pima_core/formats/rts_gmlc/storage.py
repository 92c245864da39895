"""storage.csv: batteries, and the reservoirs of concentrating solar plants."""

from typing import NamedTuple

import numpy as np

from pima_core.formats.rts_gmlc.columns import key_of, numbers, texts, unknown
from pima_core.formats.rts_gmlc.generators import STORED_FUELS
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.tables import Table
from pima_core.formats.tables.table import listed

_EFFICIENCY = "Storage Roundtrip Efficiency"


class Store(NamedTuple):
    """A row of a study's batteries."""

    name: str  # its generator's
    bus: int  # its number
    mw: float
    charge_mw: float  # 0 for a reservoir
    mwh: float
    efficiency: float  # of a round trip, from 0 to 1
    initial_mwh: float


def read_storage(reading: Reading) -> tuple[list[Store], dict[str, str]]:
    """The stores, and the generator of each of the table's rows by the `key_of` its name."""
    generators, table = reading.data.case.generators, reading.table("storage.csv", "GEN UID", "Max Volume GWh")
    heads, owners = _heads(reading, table) if table else ({}, {})
    stores, left_out = [], []
    for row in np.flatnonzero(np.isin(generators.fuel, STORED_FUELS)).tolist():
        if table and row in heads and generators.max_mw[row] > 0:
            stores.append(_store(reading, row, table.take(np.array([heads[row]]))))
        else:
            left_out.append(generators.name[row])
    if left_out:
        reading.warnings.append(f"left out, for want of a PMax or of a volume in storage.csv: {listed(left_out)}")
    if others := [generators.name[row] for row in heads if generators.fuel[row] not in STORED_FUELS]:
        reading.notices.append(f"these follow their series, and their reservoirs are not used: {listed(others, 4)}")
    if stores:
        names = listed([store.name for store in stores], 4)
        cause = "PMin, ramp, minimum times, costs, Start Energy and Inflow Limit are not modelled"
        reading.notices.append(f"{cause} for storage: {names}")
    return stores, owners


def _heads(reading: Reading, table: Table) -> tuple[dict[int, int], dict[str, str]]:
    """By generator, the row of its upper store. A tail only takes what that gives."""
    names, column = reading.data.case.generators.name, table.require("GEN UID")
    rows, heads, owners = {key_of(name): row for row, name in enumerate(names)}, dict[int, int](), {}
    volume = numbers(table, table.require("Max Volume GWh"), 0.0, minimum=0)
    cells = zip(table.text(column), texts(table, "Storage"), texts(table, "position"), strict=True)
    for row, (name, store, position) in enumerate(cells):
        if (generator := rows.get(key_of(name))) is None:
            raise unknown(table, row, column, name, "gen.csv", names)
        owners[key_of(store)] = names[generator]
        is_tail = position.lower() == "tail" if position else "_tail" in store.lower()
        if volume[row] and not is_tail and heads.setdefault(generator, row) != row:
            raise table.error(row, column, f"{name} has a head store already, on {table.place(heads[generator])}")
    return heads, owners


def _store(reading: Reading, row: int, head: Table) -> Store:
    case, gen = reading.data.case, reading.data.gen.take(np.array([row]))
    name, bus = case.generators.name[row], int(case.buses.number[case.generators.bus[row]])
    mw, mwh = float(case.generators.max_mw[row]), 1000 * numbers(head, "Max Volume GWh").item()
    initial = 1000 * numbers(head, "Initial Volume GWh", 0.0, minimum=0).item()
    if initial > mwh:
        raise head.error(0, "Initial Volume GWh", f"{initial / 1000:g} is more than the volume of {mwh / 1000:g}")
    if case.generators.fuel[row] == "csp":
        return Store(name, bus, mw, 0.0, mwh, 1.0, initial)
    charge_mw, percent = (numbers(gen, heading, 0.0, minimum=0).item() for heading in ("Pump Load MW", _EFFICIENCY))
    if percent > 100:
        raise gen.error(0, _EFFICIENCY, f"{percent:g} is more than 100%")
    if not charge_mw:
        reading.warnings.append(f"assumed: {name} charges at its PMax, since gen.csv gives it no Pump Load MW")
    if not percent:
        reading.warnings.append(f"assumed: {name} loses nothing, since gen.csv gives it no {_EFFICIENCY}")
    return Store(name, bus, mw, charge_mw or mw, mwh, percent / 100 if percent > 1 else percent or 1.0, initial)
