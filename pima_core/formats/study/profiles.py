"""How load, wind, the units' availability, fixed output and inflow move from interval to interval."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.study.dated import Dated
from pima_core.formats.study.files import StudyFiles, StudySeries
from pima_core.formats.study.series_keys import (
    AvailabilitySection,
    ColumnsSection,
    LoadSection,
    SeriesSection,
    WindSection,
)
from pima_core.formats.study.unit_table import generator_groups, unknown_generator
from pima_core.formats.tables import name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import Series
from pima_core.formats.timeseries.clock import HOUR
from pima_core.formats.timeseries.labels.units import NOT_POWER, without_unit
from pima_core.grid.case import Case
from pima_core.intervals import Interval, by_day
from pima_core.market import varying
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.scenarios.sampling import is_solar


def bus_demand(files: StudyFiles, section: LoadSection, case: Case) -> Dated:
    """MW of demand at each bus: its area's load, shared out as in the case."""
    series, buses = files.series("load", section), case.buses
    live, share = np.where(buses.in_service, buses.demand, 0.0), np.zeros(len(buses))
    unscaled, columns = set(buses.area[live != 0].tolist()), []
    for area, names in _zones_by_area(files, section, series.first).items():
        load = megawatts(files, series, names, section, varying.AREA_LOAD).sum(axis=1)
        here = np.flatnonzero(buses.in_service & (area is None or buses.area == area))
        if live[here].sum() <= 0:
            areas = listed([str(known) for known in np.unique(buses.area[live > 0])]) or "none"
            raise files.error("load.areas", f"the case has no load in area {area}; its areas with load are {areas}")
        share[here] = live[here] / live[here].sum()
        columns.append((here, load))
        unscaled -= set(buses.area[here].tolist())
    if unscaled:
        areas = listed([*map(str, sorted(unscaled))])
        files.note(series.first.source, f"these areas keep the case's load all day: {areas}")
    demand = Dated.of(columns, len(files.intervals))
    return replace(demand, share=share[demand.rows])


def farm_forecast(files: StudyFiles, key: str, section: WindSection, hour: Hour, rows: Ints) -> Floats:
    """MW available at the farms `rows`, by the section `key`. A total is shared in proportion to their Pmax."""
    if not len(rows):
        example = '["wind", "solar"]' if key == "solar" else '["gen_17"]'
        raise files.error(key, f"the case has no {key} unit among its farms: name them, as farms = {example}")
    series, farms = files.series(key, section), generator_rows(hour.case, rows)
    if section.total is None:
        if section.exclude:
            raise files.error(f"{key}.exclude", f"this key only applies with {key}.total")
        return megawatts(files, series, _farm_columns(key, series.first, hour, rows), section, varying.FARM_OUTPUT)
    for name in section.exclude:
        if name_key(name) not in farms:
            raise files.error(f"{key}.exclude", f'"{name}" is not a farm; the farms are {_labels(rows)}')
    excluded = np.isin(rows, [farms[name_key(name)] for name in section.exclude])
    share = np.where(excluded, 0.0, hour.case.generators.max_mw[rows])
    if share.sum() == 0:
        raise files.error(f"{key}.total", "no farm has a Pmax above zero to take a share of the total")
    parts = [section.total] if isinstance(section.total, str) else section.total
    names = list(dict.fromkeys(files.column(f"{key}.total", series.first, name) for name in parts))
    total = megawatts(files, series, names, section, varying.FARM_OUTPUT).sum(axis=1, keepdims=True)
    forecast: Floats = total * share / share.sum()
    return forecast


def availability(files: StudyFiles, sections: Sequence[AvailabilitySection], hour: Hour) -> Dated:
    """The share of each generator that is there. A unit's own column goes before its fuel's."""
    generators, groups = hour.case.generators, generator_groups(hour.case)
    wind_farms = hour.farm_rows[~is_solar(hour)]
    columns: list[tuple[Ints, Floats]] = []
    for section in sections:
        series = files.series("availability", section)
        for name in chosen_columns(files, series, section.columns):
            rows = np.setdiff1d(groups.get(key_among(groups, name), np.array([], dtype=np.int64)), wind_farms)
            rows = rows if len(rows) == 1 else np.intersect1d(rows, np.union1d(hour.unit_rows, hour.farm_rows))
            capacity = generators.max_mw[rows].sum()
            if not 0 < capacity < np.inf:
                cause = "no unit other than a wind farm has this name or fuel and a finite Pmax above zero"
                raise InputError(series.first.source, cause + "; choose with availability.columns", f"column {name}")
            available = megawatts(files, series, [name], section, varying.UNIT_CAPACITY)[:, 0]
            if available.max() > capacity:
                files.note(series.first.source, f"{name} is held to the case's capacity of {capacity:g} MW")
            columns.append((rows, np.minimum(available / capacity, 1.0)))
    return Dated.of(sorted(columns, key=lambda column: -len(column[0])), len(files.intervals))


def fixed_output(files: StudyFiles, sections: Sequence[ColumnsSection], hour: Hour) -> Dated:
    """MW that generators must give."""
    case, known, columns = hour.case, generator_rows(hour.case), dict[int, Floats]()
    for section in sections:
        series = files.series("fixed", section)
        for name in chosen_columns(files, series, section.columns):
            row = known.get(key_among(known, name))
            if row is None:
                raise InputError(series.first.source, unknown_generator(case, name), f"column {name}")
            faults = {
                "it is a farm, whose output is drawn: name the other farms with the key farms": row in hour.farm_rows,
                f"another column fixes gen_{row + 1} already": row in columns,
                "its bus is isolated (type 4)": not case.buses.in_service[case.generators.bus[row]],
            }
            for cause in filter(faults.get, faults):
                raise InputError(series.first.source, cause, f"column {name}")
            columns[row] = megawatts(files, series, [name], section, varying.FIXED_OUTPUT)[:, 0]
    return Dated.of([(np.array([row]), values) for row, values in columns.items()], len(files.intervals))


def inflow(files: StudyFiles, sections: Sequence[ColumnsSection], batteries: Batteries | None) -> Dated:
    """MW into reservoirs, by their place among the batteries."""
    names, columns = batteries.name if batteries else (), dict[int, Floats]()
    known = {name_key(name): place for place, name in enumerate(names)}
    for section in sections:
        series = files.series("inflow", section)
        for name in chosen_columns(files, series, section.columns):
            if (place := known.get(key_among(known, name))) is None or place in columns:
                others = f"the table of batteries has {listed(names)}" if names else "list it in the table of batteries"
                cause = f"there is no such reservoir: {others}" if place is None else "another column has its inflow"
                raise InputError(series.first.source, cause, f"column {name}")
            columns[place] = megawatts(files, series, [name], section, varying.INFLOW)[:, 0]
    return Dated.of([(np.array([place]), values) for place, values in columns.items()], len(files.intervals))


def chosen_columns(files: StudyFiles, series: StudySeries, names: Sequence[str] | None) -> list[str]:
    """Those of a section's key `columns`, or else all."""
    first = series.first
    return [files.column(f"{series.key}.columns", first, name) for name in (first.names if names is None else names)]


def _zones_by_area(files: StudyFiles, section: LoadSection, series: Series) -> dict[int | None, list[str]]:
    """The columns that add up to each area's load. The area None is the whole case."""
    zones: dict[int | None, list[str]] = {}
    if section.areas:
        for area, names in section.areas.items():
            zones[area] = [files.column(f"load.areas.{area}", series, name) for name in names]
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
        return {None: list(series.names) or [files.column("load.file", series, "total")]}
    example = f'1 = ["{series.names[0]}"]'
    raise files.error("load.areas", f"say which of {listed(series.names)} make up each area of the case, as {example}")


def _farm_columns(key: str, series: Series, hour: Hour, rows: Ints) -> list[str]:
    """The column of each of the farms `rows`. Those of the hour's other farms are passed over."""
    farms, columns = generator_rows(hour.case, hour.farm_rows), dict[int, str]()
    for name in series.names:
        row = farms.get(key_among(farms, name))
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


def key_among(keys: Container[str], name: str) -> str:
    return name_key(name) if name_key(name) in keys else name_key(without_unit(name))


def megawatts(
    files: StudyFiles, series: StudySeries, names: Sequence[str], section: SeriesSection, quantity: varying.Quantity
) -> Floats:
    """(intervals, names), times the section's scale if it has one."""
    scale = section.scale if isinstance(section, LoadSection | WindSection) else 1.0
    factors = [
        scale if section.unit else _scale_after_conversion(files, series.key, series.first, name, scale)
        for name in names
    ]
    scaled: Floats = series.values(names, quantity._replace(most=quantity.most / min(scale or 1.0, 1.0))) * np.array(
        factors
    )
    drifts = quantity in (varying.AREA_LOAD, varying.FARM_OUTPUT, varying.FIXED_OUTPUT)
    return _interpolated(scaled, files.intervals) if drifts and files.study.real_time.interpolate else scaled


def _interpolated(values: Floats, intervals: Sequence[Interval]) -> Floats:
    """Values that hold for whole hours run straight from the middle of one hour to that of the next instead.

    Each day is done alone, so that it is the same whichever other days are chosen, and stays within its own range.
    """
    steps = 60 // intervals[0].minutes
    hourly = values[::steps]
    if steps == 1 or not np.allclose(values, hourly.repeat(steps, axis=0), rtol=1e-12, atol=0):
        return values
    days, offset = [], ((np.arange(steps) + 0.5) / steps - 0.5)[:, None]
    for day in np.split(hourly, np.cumsum([len(own) // steps for own in by_day(intervals).values()])[:-1]):
        slopes = np.diff(np.pad(day, ((1, 1), (0, 0)), "reflect", reflect_type="odd"), axis=0)[:, None]
        within = day[:, None] + offset * np.where(offset < 0, slopes[:-1], slopes[1:])
        days.append(within.reshape(-1, day.shape[1]).clip(day.min(axis=0), day.max(axis=0)))
    return np.concatenate(days)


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
