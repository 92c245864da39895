"""How load, wind and the units' availability move through the day. Every array is (hours, elements)."""

import re
from collections.abc import Container, Iterable, Sequence

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.series_keys import AvailabilitySection, LoadSection, SeriesSection, WindSection
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.study.unit_table import generator_groups
from pima_core.formats.tables import name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import Series
from pima_core.formats.timeseries.clock import HOUR
from pima_core.formats.timeseries.labels.units import NOT_POWER, without_unit
from pima_core.grid.case import Case
from pima_core.market.hour import Hour
from pima_core.scenarios.sampling import is_solar


def bus_demand(files: StudyFiles, section: LoadSection, case: Case) -> Floats:
    """MW of demand at each bus: its area's load, shared out as in the case."""
    series, buses = files.series("load.file", section), case.buses
    zones = _zones_by_area(files, section, series)
    live = np.where(buses.in_service, buses.demand, 0.0)
    loads = {area: _megawatts(files, "load", series, names, section).sum(axis=1) for area, names in zones.items()}
    demand = np.tile(buses.demand, (len(next(iter(loads.values()))), 1))
    unscaled = set(buses.area[live != 0].tolist())
    for area, load in loads.items():
        here = buses.in_service & (area is None or buses.area == area)
        if live[here].sum() <= 0:
            areas = listed([str(known) for known in np.unique(buses.area[live > 0])]) or "none"
            raise files.error("load.areas", f"the case has no load in area {area}; its areas with load are {areas}")
        demand[:, here] = np.outer(load, live[here] / live[here].sum())
        unscaled -= set(buses.area[here].tolist())
    if unscaled:
        files.note(series.source, f"these areas keep the case's load all day: {listed([*map(str, sorted(unscaled))])}")
    return demand


def farm_forecast(files: StudyFiles, key: str, section: WindSection, hour: Hour, rows: Ints) -> Floats:
    """MW available at the farms `rows`, by the section `key`. A total is shared in proportion to their Pmax."""
    if not len(rows):
        example = '["wind", "solar"]' if key == "solar" else '["gen_17"]'
        raise files.error(key, f"the case has no {key} unit among its farms: name them, as farms = {example}")
    series, farms = files.series(f"{key}.file", section), generator_rows(hour.case, rows)
    if section.total is None:
        if section.exclude:
            raise files.error(f"{key}.exclude", f"this key only applies with {key}.total")
        return _megawatts(files, key, series, _farm_columns(key, series, hour, rows), section)
    for name in section.exclude:
        if name_key(name) not in farms:
            raise files.error(f"{key}.exclude", f'"{name}" is not a farm; the farms are {_labels(rows)}')
    excluded = np.isin(rows, [farms[name_key(name)] for name in section.exclude])
    share = np.where(excluded, 0.0, hour.case.generators.max_mw[rows])
    if share.sum() == 0:
        raise files.error(f"{key}.total", "no farm has a Pmax above zero to take a share of the total")
    parts = [section.total] if isinstance(section.total, str) else section.total
    names = list(dict.fromkeys(_column(files, f"{key}.total", series, name) for name in parts))
    total = _megawatts(files, key, series, names, section).sum(axis=1, keepdims=True)
    forecast: Floats = total * share / share.sum()
    return forecast


def availability(files: StudyFiles, sections: Sequence[AvailabilitySection], hour: Hour, hours: int) -> Floats:
    """The share of each generator that is there. A unit's own column goes before its fuel's."""
    generators, groups = hour.case.generators, generator_groups(hour.case)
    wind_farms = hour.farm_rows[~is_solar(hour)]
    columns: list[tuple[Ints, Floats]] = []
    for section in sections:
        series = files.series("availability.file", section)
        for name in series.names if section.columns is None else section.columns:
            name = _column(files, "availability.columns", series, name)
            rows = np.setdiff1d(groups.get(_key_among(groups, name), np.array([], dtype=np.int64)), wind_farms)
            rows = rows if len(rows) == 1 else np.intersect1d(rows, np.union1d(hour.unit_rows, hour.farm_rows))
            capacity = generators.max_mw[rows].sum()
            if not 0 < capacity < np.inf:
                cause = "no unit other than a wind farm has this name or fuel and a finite Pmax above zero"
                raise InputError(series.source, cause + "; choose with availability.columns", f"column {name}")
            megawatts = _megawatts(files, "availability", series, [name], section)
            if megawatts.max() > capacity:
                files.note(series.source, f"{name} is held to the case's capacity of {capacity:g} MW")
            columns.append((rows, np.minimum(megawatts / capacity, 1.0)))
    shares = np.ones((hours, len(generators)))
    for rows, share in sorted(columns, key=lambda column: -len(column[0])):
        shares[:, rows] = share
    return shares


def _zones_by_area(files: StudyFiles, section: LoadSection, series: Series) -> dict[int | None, list[str]]:
    """The columns that add up to each area's load. The area None is the whole case."""
    zones: dict[int | None, list[str]] = {}
    if section.areas:
        for area, names in section.areas.items():
            zones[area] = [_column(files, f"load.areas.{area}", series, name) for name in names]
        used = [name for names in zones.values() for name in names]
        if twice := [name for name in used if used.count(name) > 1]:
            raise files.error("load.areas", f"the zone {twice[0]} is listed twice")
        if unused := [name for name in series.names if name not in used]:
            files.note(series.source, f"these zones are in no area, and their load is left out: {listed(unused)}")
        return zones
    for name in series.names:
        if numbered := re.fullmatch(r"(?:area|zone|load)?(\d{1,9})", name_key(without_unit(name))):
            zones.setdefault(int(numbered[1]), []).append(name)
    if zones and len(zones) == len(series.names):
        return zones
    if len(series.names) <= 1:
        return {None: list(series.names) or [_column(files, "load.file", series, "total")]}
    example = f'1 = ["{series.names[0]}"]'
    raise files.error("load.areas", f"say which of {listed(series.names)} make up each area of the case, as {example}")


def _farm_columns(key: str, series: Series, hour: Hour, rows: Ints) -> list[str]:
    """The column of each of the farms `rows`. Those of the hour's other farms are passed over."""
    farms, columns = generator_rows(hour.case, hour.farm_rows), dict[int, str]()
    for name in series.names:
        row = farms.get(_key_among(farms, name))
        if row is None:
            advice = f'the farms are {_labels(rows)}; for all farms together, set {key}.total = "{name}"'
            raise InputError(series.source, f"this is not a farm: {advice}", f"column {name}")
        if columns.setdefault(row, name) != name:
            raise InputError(series.source, f"{columns[row]} is the same farm", f"column {name}")
    if missing := [row for row in rows if row not in columns]:
        raise InputError(series.source, f"there is no forecast for {_labels(missing)}")
    return [columns[row] for row in rows]


def _labels(rows: Iterable[int]) -> str:
    return listed([f"gen_{row + 1}" for row in rows])


def _column(files: StudyFiles, key: str, series: Series, name: str) -> str:
    found = series.find(name)
    if found is None:
        advice = suggestion(name, series.names) or f"; it has {listed(series.names)}"
        raise files.error(key, f'{series.source} has no "{name}"{advice}')
    return found


def _key_among(keys: Container[str], name: str) -> str:
    return name_key(name) if name_key(name) in keys else name_key(without_unit(name))


def _megawatts(files: StudyFiles, key: str, series: Series, names: Sequence[str], section: SeriesSection) -> Floats:
    """The day's values, times the section's scale if it has one."""
    scale = section.scale if isinstance(section, LoadSection | WindSection) else 1.0
    factors = [scale if section.unit else _scale_after_conversion(files, key, series, name, scale) for name in names]
    values = series.day(files.study.day, names)
    for hour, column in np.argwhere(values < 0):
        raise InputError(series.source, f"{values[hour, column]:g} MW is negative", f"hour {hour}, {names[column]}")
    scaled: Floats = values * np.array(factors)
    return scaled


def _scale_after_conversion(files: StudyFiles, key: str, series: Series, name: str, scale: float) -> float:
    """A scale such as 0.001 for kW is meant to convert the unit, which the reader has done already."""
    unit, signal = series.reading.units[name], series.signals[name]
    if unit == NOT_POWER and scale == 1:
        advice = f'set {key}.unit = "MW" if it is all the same, or else a scale that turns it into MW'
        raise InputError(series.source, f"its heading says that it is not in MW: {advice}", f"column {signal.column}")
    factor = unit.factor * (HOUR / float(np.median(signal.stop - signal.start)) if unit.energy else 1)
    converts = 0.1 <= scale / factor <= 10 if unit.factor != 1 else np.isclose(scale, factor, rtol=1e-3)
    if factor == 1 or not converts:
        return scale
    advice = f'to apply it to the MW, set {key}.unit = "{unit.name}"'
    files.note(series.source, f"{key}.scale is taken to include the conversion from {unit.name}; {advice}")
    return scale / factor
