"""gen.csv, and the initial_status.csv that Egret and Prescient keep beside it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.rts_gmlc.columns import absent, bus_rows, numbers, texts, unique_names
from pima_core.formats.rts_gmlc.costs import start_heat, unit_costs
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Generators
from pima_core.grid.fleet import LONG, WEATHER_FUELS, Fleet

STORED_FUELS = ("storage", "csp")  # their energy is limited, so a study has them among its batteries
_NOT_THERMAL = (*WEATHER_FUELS, *STORED_FUELS, "hydro", "sync_cond")
_FUEL_OF_TYPE = {"wind": "wind", "pv": "solar", "rtpv": "rtpv", "csp": "csp", "storage": "storage"}
_FUEL_OF_TYPE |= {"hydro": "hydro", "ror": "hydro", "synccond": "sync_cond"}
_IF_ABSENT = {
    "Ramp Rate MW/Min": "no unit has a ramp limit",
    "Min Up Time Hr": "a unit may stop after an hour",
    "Min Down Time Hr": "a unit may start after an hour",
    "VOM": "it counts as 0",
    "Non Fuel Start Cost $": "it counts as 0",
}


def is_thermal(fuels: Sequence[str]) -> Bools:
    return np.array([fuel not in _NOT_THERMAL for fuel in fuels], dtype=bool)


def names_of(generators: Generators, chosen: Bools) -> str:
    """For a message."""
    return listed([generators.name[row] for row in np.flatnonzero(chosen)], 4)


def read_generators(table: Table, row_of: Mapping[int, int], notices: list[str]) -> Generators:
    """The kinds that burn nothing take their fuel from `Unit Type`, since `Fuel` calls three of them Solar."""
    if not len(table):
        raise InputError(table.source, "it lists no generator")
    table.require("Fuel", "Unit Type")
    kinds = zip(texts(table, "Unit Type"), texts(table, "Fuel"), strict=True)
    fuel = tuple(_FUEL_OF_TYPE.get(name_key(kind), fuel.lower()) for kind, fuel in kinds)
    max_mw, min_mw = table.numbers(table.require("PMax MW")), numbers(table, table.require("PMin MW"), 0.0)
    for row in np.flatnonzero(min_mw > max_mw):
        raise table.error(row, table.require("PMin MW"), f"{min_mw[row]:g} MW is above the PMax of {max_mw[row]:g}")
    has_power = (min_mw != 0) | (max_mw != 0)
    generators = Generators(
        bus=bus_rows(table, "Bus ID", row_of),
        in_service=~np.isin(fuel, STORED_FUELS) & (has_power | ~np.isin(fuel, "sync_cond")),
        min_mw=min_mw,
        max_mw=max_mw,
        ramp_30=30 * numbers(table, "Ramp Rate MW/Min", 0.0, minimum=0),
        costs=unit_costs(table, min_mw, max_mw, is_thermal(fuel) & has_power),
        fuel=fuel,
        name=unique_names(table, "GEN UID"),
    )
    notices += [*absent(table, _IF_ABSENT), *_notices(table, generators)]
    return generators


def _notices(table: Table, generators: Generators) -> Iterator[str]:
    thermal, costs = is_thermal(generators.fuel) & (generators.max_mw > 0), generators.costs
    hot, warm, cold = (start_heat(table, state) for state in ("Hot", "Warm", "Cold"))
    if np.isnan([hot, warm, cold]).all():
        yield "gen.csv gives no Start Heat Cold MBTU: a start burns no fuel"
    if (thermal & ((hot < cold) | (warm < cold))).any():
        yield "hot and warm starts are not modelled: every start costs as much as a cold one"
    if (free := thermal & ~costs.is_faulty & (costs.at(generators.max_mw) == 0)).any():
        yield f"by gen.csv, these units run at no cost: {names_of(generators, free)}"
    if (stored := np.isin(generators.fuel, STORED_FUELS)).any():
        yield f"storage is out of service, except as the batteries of a study: {names_of(generators, stored)}"
    if np.isin(generators.fuel, (*WEATHER_FUELS, "hydro")).any():
        yield "wind, solar and hydro have their PMax MW, unless a study gives their series, as that of pima init does"


def read_fleet(table: Table, generators: Generators, status: Table | None) -> Fleet:
    """No default by fuel takes the place of a minimum time or a start-up cost."""
    up, down = (numbers(table, f"Min {way} Time Hr", 1.0, minimum=0) for way in ("Up", "Down"))
    up, down = (np.ceil(hours).clip(1, LONG) for hours in (up, down))
    fleet = replace(
        Fleet.of(generators),
        min_up=up.astype(np.int64),
        min_down=down.astype(np.int64),
        startup_cost=generators.costs.startup,
    )
    return _with_status(fleet, generators, status) if status else fleet


def _with_status(fleet: Fleet, generators: Generators, status: Table) -> Fleet:
    """A column for each unit: the hours that it has been on, or off if negative, and below them its MW."""
    hours, output = fleet.initial_hours.copy(), fleet.initial_mw.copy()
    rows = {name_key(name): row for row, name in enumerate(generators.name)}
    for column in status.columns:
        if (row := rows.get(name_key(column))) is None:
            raise InputError(status.source, "gen.csv has no such generator", f"column {column}")
        since, mw = [*numbers(status, column).tolist(), np.nan][:2]
        if is_thermal([generators.fuel[row]])[0] and not np.isnan(since):
            hours[row] = np.copysign(min(np.ceil(abs(since)), LONG), since)
            output[row] = mw if since > 0 else np.nan
    return replace(fleet, initial_hours=hours, initial_mw=output)
