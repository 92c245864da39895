"""The table of the present state: what units give, and what batteries hold, as a run begins."""

from io import BytesIO
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.cells import known_columns, notices_of, stored_energy
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.study.unit_table import unknown_generator
from pima_core.formats.tables import name_key, read_table
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries

_COLUMNS = {  # each column, and its other headings
    "element": ("name", "generator", "gen", "unit", "gen uid", "resource"),
    "mw": ("output", "output mw", "power", "initial_mw"),
    "mwh": ("charge", "charge mwh", "energy", "initial_mwh", "soc", "state of charge"),
    "hours": ("hours on", "initial_hours"),
}
_METERING = 1.1  # an output may be so many times the unit's Pmax


class Present(NamedTuple):
    """NaN stands for what is not given."""

    source: str
    output: Floats  # (generators,) MW
    hours: Floats  # (generators,) that each has been as it is, on or off
    charge: Floats  # (batteries,) MWh


def read_present(data: bytes, source: str, case: Case, batteries: Batteries | None, notices: list[str]) -> Present:
    table = read_table(BytesIO(data), source, [*_COLUMNS, *(name for names in _COLUMNS.values() for name in names)])
    column, nothing = known_columns(table, _COLUMNS, required=("element",)), np.full(len(table), np.nan)
    notices.extend(notices_of(table, column))
    if not len(table) or not column.keys() & {"mw", "mwh"}:
        raise InputError(table.source, "it needs a row for each unit with its mw, or for each battery with its mwh")
    mw, hours = (
        table.numbers(column[name], unit, empty=np.nan) if name in column else nothing
        for name, unit in (("mw", "MW"), ("hours", "hours"))
    )
    generators, units = generator_rows(case), case.generators
    stores = {name_key(name): place for place, name in enumerate(batteries.name if batteries else ())}
    present = Present(table.source, *np.full((2, len(units)), np.nan), np.full(len(stores), np.nan))  # type: ignore[call-arg]
    names, elements = table.text(column["element"]), []
    most_mwh = {key: batteries.mwh[place] for key, place in stores.items()} if batteries else {}
    mwh = stored_energy(table, column.get("mwh"), np.array([most_mwh.get(name_key(name), np.nan) for name in names]))
    for row, name in enumerate(names):
        key = name_key(name)
        if batteries and key in stores and not (key in generators and np.isnan(mwh[row])):
            if not 0 <= mwh[row] <= batteries.mwh[stores[key]]:
                cause = f"give the MWh that this battery holds, from 0 to {batteries.mwh[stores[key]]:g}"
                raise table.error(row, column.get("mwh", "mwh"), cause)
            present.charge[stores[key]] = mwh[row]
            elements.append(f'battery "{key}"')
            continue
        if (unit := generators.get(key)) is None:
            raise table.error(row, column["element"], unknown_generator(case, name))
        least, most = min(units.min_mw[unit], 0.0), units.max_mw[unit]
        if not _METERING * least - 1 <= mw[row] <= _METERING * most + 1:
            raise table.error(row, column.get("mw", "mw"), f"give the MW of this unit, from {least:g} to {most:g}")
        if hours[row] < 0 and mw[row] > 0:
            raise table.error(row, column["hours"], f"hours below zero mean off, but it gives {mw[row]:g} MW")
        present.output[unit], present.hours[unit] = np.clip(mw[row], least, most), abs(hours[row])
        elements.append(f"gen_{unit + 1}")
    table.refuse_repeats(column["element"], elements)
    return present
