"""timeseries_pointers.csv: which file gives which object's MW, for the day ahead and in real time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.rts_gmlc.columns import key_of, numbers, unknown
from pima_core.formats.rts_gmlc.folder import existing
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.rts_gmlc.series_file import Profile, SeriesFile
from pima_core.formats.rts_gmlc.simulations import DAY_AHEAD, REAL_TIME, Simulation
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed

LOAD, MAX, MIN, INFLOW, REQUIREMENT = "MW Load", "PMax MW", "PMin MW", "Natural_Inflow", "Requirement"
_CATEGORIES = {  # that have each parameter
    LOAD: ("area", "region"),
    MAX: ("generator",),
    MIN: ("generator",),
    INFLOW: ("generator", "storage"),
    REQUIREMENT: ("reserve",),
}
_HEADINGS = ("Simulation", "Category", "Object", "Parameter", "Data File")


class Pair(NamedTuple):
    """One object's series."""

    day_ahead: Profile
    real_time: Profile | None


Pointed = dict[str, dict[str, Pair]]  # by parameter, then by a generator's name, `area_<number>` or a reserve's name


def read_pointers(reading: Reading, simulations: Mapping[str, Simulation], owners: Mapping[str, str]) -> Pointed:
    """`owners` has the generator of each store, by the store's `name_key`."""
    table = reading.table("timeseries_pointers.csv", *_HEADINGS)
    if table is None:
        raise InputError(str(reading.folder), "it has no timeseries_pointers.csv, which names a study's series")
    units = reading.data.case.generators
    generators = {key_of(name): name for name in units.name}
    known = {LOAD: {key: f"area_{area}" for key, area in reading.data.areas.items()}, INFLOW: {**owners, **generators}}
    known |= {MAX: generators, MIN: generators, REQUIREMENT: {}}
    drawing = {name for name, mw in zip(units.name, units.min_mw, strict=True) if mw < 0}
    parameters = {(category, name_key(each)): each for each, own in _CATEGORIES.items() for category in own}
    markets, files = {name_key(name): name for name in simulations}, _Files(reading, table, simulations)
    profiles, rows, unused = dict[tuple[str, str], dict[str, Profile]](), dict[tuple[str, ...], int](), list[str]()
    cells = zip(*(table.text(table.require(heading)) for heading in _HEADINGS), strict=True)
    for row, (simulation, category, given, stated, file) in enumerate(cells):
        market, parameter = markets.get(name_key(simulation)), parameters.get((name_key(category), name_key(stated)))
        if market is None:
            raise table.error(row, "Simulation", f'"{simulation}" is neither {DAY_AHEAD} nor {REAL_TIME}')
        if parameter is None:
            unused.append(f"{stated} of {category} {given}")
            continue
        names = known[parameter]
        name = names.setdefault(key_of(given), given) if parameter == REQUIREMENT else names.get(key_of(given))
        if name is None:
            where, choices = ("bus.csv's Area", names) if parameter == LOAD else ("gen.csv", generators.values())
            raise unknown(table, row, "Object", given, where, list(choices))
        if (earlier := rows.setdefault((market, parameter, name), row)) != row:
            raise table.error(row, "", f"the {stated} of {given} is already on {table.place(earlier)}")
        if profile := files.profile(row, market, file, (given, name), -np.inf if name in drawing else 0):
            profiles.setdefault((parameter, name), {})[market] = profile
    if unused:
        reading.warnings.append(f"pima does not model these series: {listed(list(dict.fromkeys(unused)), 4)}")
    files.warn()
    return _paired(reading, profiles)


def _paired(reading: Reading, profiles: Mapping[tuple[str, str], Mapping[str, Profile]]) -> Pointed:
    pointed: Pointed = {parameter: {} for parameter in _CATEGORIES}
    for (parameter, name), own in profiles.items():
        pointed[parameter][name] = Pair(own.get(DAY_AHEAD) or own[REAL_TIME], own.get(REAL_TIME))
    if foreseen := [name for (_, name), own in profiles.items() if DAY_AHEAD not in own]:
        names = listed(list(dict.fromkeys(foreseen)), 4)
        reading.warnings.append(f"these have no day-ahead series, so their forecast is what came: {names}")
    return pointed


class _Files:
    """Reads each file once."""

    def __init__(self, reading: Reading, pointers: Table, simulations: Mapping[str, Simulation]) -> None:
        self._reading, self._pointers, self._simulations = reading, pointers, simulations
        self._scale = numbers(pointers, "Scaling Factor", 1.0)
        self._files: dict[tuple[Path, str], SeriesFile] = {}
        self._missing: dict[str, None] = {}
        self._like_shares: list[str] = []

    def profile(self, row: int, market: str, name: str, headings: Sequence[str], minimum: float) -> Profile | None:
        """None if a real-time file is not there."""
        path = existing(self._reading.folder, name)
        if path is None and market == REAL_TIME:
            self._missing[name.replace("\\", "/").rpartition("/")[2]] = None
            return None
        if path is None:
            raise self._pointers.error(row, "Data File", f"there is no file {name}")
        if (path, market) not in self._files:
            self._files[path, market] = SeriesFile(path, self._simulations[market].periods)
        file = self._files[path, market]
        column = "" if file.is_wide else file.table.find(*headings)
        if column is None:
            raise unknown(self._pointers, row, "Object", headings[0], str(path), file.names)
        profile = file.profile(column, minimum)
        if self._scale[row] > 2 and 0 < profile.mw.max() <= 1:
            self._like_shares.append(headings[0])
        return profile

    def warn(self) -> None:
        if self._missing:
            names = listed(list(self._missing))
            self._reading.warnings.append(f"these real-time files are missing, so the forecast comes true: {names}")
        if self._like_shares:
            cause = "series are read as MW, without their Scaling Factor, yet these never exceed 1"
            self._reading.warnings.append(f"{cause}: {listed(list(dict.fromkeys(self._like_shares)), 4)}")
