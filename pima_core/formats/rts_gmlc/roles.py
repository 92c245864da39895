"""Which section of a study each series belongs in."""

from collections.abc import Collection

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.rts_gmlc.generators import STORED_FUELS, names_of
from pima_core.formats.rts_gmlc.pointers import INFLOW, LOAD, MAX, MIN, Pair, Pointed
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.rts_gmlc.series_file import Profile
from pima_core.formats.tables.table import listed
from pima_core.grid.fleet import SOLAR_FUELS, WEATHER_FUELS

Sections = dict[str, dict[str, Pair]]  # by a study's section, then by column
_SAME_MW = 1e-6


def sections_of(reading: Reading, pointed: Pointed, stores: Collection[str]) -> Sections:
    """A generator is fixed if its PMin and PMax series are one. Else wind and solar are farms, and others derated."""
    generators = reading.data.case.generators
    sections: Sections = {"load": _load(reading, pointed[LOAD])}
    sections |= {section: {} for section in ("wind", "solar", "fixed", "availability", "inflow")}
    unused, run_of_river = list[str](), list[str]()
    for name, fuel in zip(generators.name, generators.fuel, strict=True):
        own = {parameter: pointed[parameter][name] for parameter in (MAX, MIN, INFLOW) if name in pointed[parameter]}
        if fuel in STORED_FUELS:
            if name in stores and INFLOW in own:
                sections["inflow"][name] = own.pop(INFLOW)
        elif MAX in own and MIN in own and _same(own[MAX], own[MIN]):
            sections["fixed"][name] = own.pop(MAX)
            del own[MIN]
        elif MAX in own:
            section = "wind" if fuel == "wind" else "solar" if fuel in SOLAR_FUELS else "availability"
            sections[section][name] = own.pop(MAX)
        elif INFLOW in own:
            sections["availability"][name] = own.pop(INFLOW)
            run_of_river.append(name)
        unused += [f"{parameter} of {name}" for parameter in own]
    if unused:
        reading.warnings.append(f"pima does not model these series: {listed(unused, 4)}")
    if run_of_river:
        reading.warnings.append(f"these give up to their inflow, and store none of it: {listed(run_of_river, 4)}")
    has_series = np.isin(generators.name, [name for columns in sections.values() for name in columns])
    if (steady := np.isin(generators.fuel, (*WEATHER_FUELS, "hydro")) & ~has_series).any():
        reading.warnings.append(f"these have no series, and can always give their PMax: {names_of(generators, steady)}")
    is_farm = np.isin(generators.name, [*sections["wind"], *sections["solar"]])
    if (priced := is_farm & (generators.costs.at(generators.max_mw) != 0)).any():
        reading.warnings.append(f"a farm's output costs nothing, whatever gen.csv says: {names_of(generators, priced)}")
    return sections


def _load(reading: Reading, load: dict[str, Pair]) -> dict[str, Pair]:
    """An area's load is shared among its buses by their `MW Load`."""
    buses = reading.data.case.buses
    total = {f"area_{area}": buses.demand[buses.in_service & (buses.area == area)].sum() for area in set(buses.area)}
    for name, pair in load.items():
        if total[name] <= 0 and pair.day_ahead.mw.any():
            raise InputError(
                str(reading.folder), f"{name} has a series of load, and no MW Load in bus.csv to share it by"
            )
    if steady := sorted(name for name, mw in total.items() if mw and name not in load):
        reading.warnings.append(f"these have no series, and always draw their MW Load: {listed(steady)}")
    return {name: pair for name, pair in load.items() if total[name] > 0}


def _same(most: Pair, least: Pair) -> bool:
    """In real time too, where both are given."""

    def alike(one: Profile, other: Profile) -> bool:
        same_times = (one.first_day, one.mw.shape) == (other.first_day, other.mw.shape)
        return same_times and bool(np.abs(one.mw - other.mw).max() <= _SAME_MW)

    return all(alike(one, other) for one, other in zip(most, least, strict=True) if one and other)
