"""Everything that a study says about its day, read and validated, before any unit is committed."""

from dataclasses import dataclass, replace
from datetime import datetime
from io import BytesIO

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.cases import parse_day
from pima_core.formats.coordinates import Coordinates, read_coordinates
from pima_core.formats.study import profiles
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.schedule import read_schedule
from pima_core.formats.study.schema import Study
from pima_core.formats.study.unit_table import HEADINGS, read_units
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import day_hours
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.units import Units
from pima_core.scenarios.sampling import is_solar


@dataclass(frozen=True, eq=False)
class DayInputs:
    study: Study
    base: Hour  # the case as its file has it, with the study's farms
    starts: list[datetime]
    cases: tuple[Case, ...]  # each hour as the case's own time series have it; the same case if it has none
    demand: Floats  # (hours, buses) MW
    wind: Floats | None  # (hours, farms) MW; None where the case's Pmax is the forecast all day
    availability: Floats  # (hours, generators) share of each unit's limits
    schedule: Bools | None  # (hours, generators), where the study gives one
    units: Units
    coordinates: Coordinates | None
    notices: tuple[str, ...]
    batteries: Batteries | None = None  # the case's own, with NaN for their bids and offers

    def hour(self, number: int, on: Bools) -> Hour:
        """The market of one hour, with the generators `on` (generators,) in service."""
        base, own, generators = self.base, self.cases[number], self.cases[number].generators
        share, in_service, nameplate = self.availability[number], on.copy(), None
        min_mw = _derated(generators.min_mw, share)
        max_mw = np.minimum(generators.max_mw, base.case.generators.max_mw * share)
        in_service[base.farm_rows] = True
        if self.wind is not None:
            max_mw[base.farm_rows], nameplate = self.wind[number], np.maximum(base.forecast, self.wind[number])
        case = replace(
            own,
            buses=replace(own.buses, demand=self.demand[number]),
            generators=replace(generators, in_service=in_service, min_mw=min_mw, max_mw=max_mw),
        )
        return Hour.of(
            case,
            farms=base.farms,
            shed_penalty=self.study.penalties.shed,
            curtail_penalty=self.study.penalties.curtail,
            dc_lines=base.dc_lines,
            nameplate=nameplate,
        )

    def commitment_problem(self) -> Problem:
        settings, available = self.study.commitment, self.base.case.generators.in_service
        hours = tuple(self.hour(number, available) for number in range(len(self.starts)))
        load = np.maximum([hour.network.membership @ hour.case.buses.load for hour in hours], 0.0)
        fixed_share = settings.reserve_mw / np.maximum(load.sum(axis=1, keepdims=True), 1e-9)
        return Problem(hours, self.units, load * np.maximum(settings.reserve, fixed_share), settings.reserve_penalty)


def read_inputs(files: StudyFiles) -> DayInputs:
    study = files.study
    starts, costs = day_hours(study.day, study.timezone), files.read("costs", study.costs) if study.costs else None
    day = parse_day(*files.read("case", study.case), starts, costs=costs)
    base, cases = _base_hour(files, day.case), day.hours or (day.case,) * len(starts)
    case, hours, schedule = base.case, len(starts), study.commitment.schedule
    demand = np.array([each.buses.demand for each in cases])
    wind = np.array([each.generators.max_mw[base.farm_rows] for each in cases]) if day.hours else None
    demand = profiles.bus_demand(files, study.load, case) if study.load else demand
    availability = profiles.availability(files, study.availability, base, hours)
    return DayInputs(
        study,
        base,
        starts,
        cases,
        demand=demand,
        wind=_forecast(files, base, wind, availability),
        availability=availability,
        schedule=read_schedule(files, schedule, base, hours) if schedule else None,
        units=_units(files, case, day.units or Units.of(case.generators)),
        coordinates=_coordinates(files) or day.coordinates,
        notices=tuple(dict.fromkeys(files.notices)),
        batteries=day.batteries,
    )


def _base_hour(files: StudyFiles, case: Case) -> Hour:
    study = files.study
    files.note(case.source, *case.notices)
    try:
        return Hour.of(case, farms=study.farms, dc_lines=study.dc_lines)
    except InputError as error:
        if error.place.startswith("farm "):
            raise files.error("farms", f"{error.place.removeprefix('farm ')}: {error.cause}") from None
        raise


def _forecast(files: StudyFiles, base: Hour, own: Floats | None, availability: Floats) -> Floats | None:
    """The farms' MW, in place of the case's `own`. A solar farm follows [solar], else [availability], else [wind]."""
    study, shares = files.study, availability[:, base.farm_rows]
    solar = is_solar(base) & (study.solar is not None or (shares < 1).any(axis=0))
    if not (study.wind or study.solar or solar.any()):
        return own
    forecast = base.forecast * shares if own is None else np.where(solar, base.forecast * shares, own)
    for key, section, farms in (("wind", study.wind, ~solar), ("solar", study.solar, solar)):
        if section:
            forecast[:, farms] = profiles.farm_forecast(files, key, section, base, base.farm_rows[farms])
    if study.wind and study.wind.total and (is_solar(base) & ~solar).any():
        files.note(files.source, "solar farms take a share of wind.total: give them a section [solar]")
    if above := [base.farms[farm] for farm in np.flatnonzero(forecast.max(axis=0) > base.forecast + 1e-6)]:
        files.note(files.source, f"the forecast exceeds the case's Pmax, and is used as it is, at {listed(above)}")
    return forecast


def _units(files: StudyFiles, case: Case, defaults: Units) -> Units:
    name = files.study.commitment.units
    if name is None:
        return defaults
    table = files.table("commitment.units", name, HEADINGS)
    units, notices = read_units(table, case, defaults)
    files.note(table.source, *notices)
    return units


def _coordinates(files: StudyFiles) -> Coordinates | None:
    if files.study.coordinates is None:
        return None
    data, source = files.read("coordinates", files.study.coordinates)
    return read_coordinates(BytesIO(data), source)


def _derated(min_mw: Floats, share: Floats) -> Floats:
    """A unit that is partly there is a smaller unit. One that can draw power keeps that ability."""
    return np.minimum(min_mw, np.maximum(min_mw, 0.0) * share)
