"""Everything that a study says about its day, read and validated, before any unit is committed."""

from dataclasses import dataclass, replace
from datetime import datetime
from io import BytesIO

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.cases import parse_case
from pima_core.formats.coordinates import Coordinates, read_coordinates
from pima_core.formats.study import profiles
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.schedule import read_schedule
from pima_core.formats.study.schema import Study
from pima_core.formats.study.unit_table import HEADINGS, read_units
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import day_hours
from pima_core.market.hour import Hour
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.units import Units


@dataclass(frozen=True, eq=False)
class DayInputs:
    study: Study
    base: Hour  # the case as its file has it, with the study's farms
    starts: list[datetime]
    demand: Floats  # (hours, buses) MW
    wind: Floats | None  # (hours, farms) MW; None where the case's Pmax is the forecast all day
    availability: Floats  # (hours, generators) share of each unit's limits
    schedule: Bools | None  # (hours, generators), where the study gives one
    units: Units
    coordinates: Coordinates | None
    notices: tuple[str, ...]

    def hour(self, number: int, on: Bools) -> Hour:
        """The market of one hour, with the generators `on` (generators,) in service."""
        base, generators = self.base, self.base.case.generators
        share, in_service, nameplate = self.availability[number], on.copy(), None
        min_mw, max_mw = _derated(generators.min_mw, share), generators.max_mw * share
        in_service[base.farm_rows] = True
        if self.wind is not None:
            max_mw[base.farm_rows], nameplate = self.wind[number], np.maximum(base.forecast, self.wind[number])
        case = replace(
            base.case,
            buses=replace(base.case.buses, demand=self.demand[number]),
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
    base, starts = _base_hour(files), day_hours(study.day, study.timezone)
    case, hours, schedule = base.case, len(starts), study.commitment.schedule
    return DayInputs(
        study,
        base,
        starts,
        demand=profiles.bus_demand(files, study.load, case) if study.load else np.tile(case.buses.demand, (hours, 1)),
        wind=_wind(files, base),
        availability=profiles.availability(files, study.availability, base, hours),
        schedule=read_schedule(files, schedule, base, hours) if schedule else None,
        units=_units(files, base),
        coordinates=_coordinates(files),
        notices=tuple(dict.fromkeys(files.notices)),
    )


def _base_hour(files: StudyFiles) -> Hour:
    study = files.study
    costs = files.read("costs", study.costs) if study.costs else None
    case = parse_case(*files.read("case", study.case), costs=costs)
    files.note(case.source, *case.notices)
    try:
        return Hour.of(case, farms=study.farms, dc_lines=study.dc_lines)
    except InputError as error:
        if error.place.startswith("farm "):
            raise files.error("farms", f"{error.place.removeprefix('farm ')}: {error.cause}") from None
        raise


def _wind(files: StudyFiles, base: Hour) -> Floats | None:
    if files.study.wind is None:
        return None
    wind = profiles.wind_forecast(files, files.study.wind, base)
    if above := [base.farms[farm] for farm in np.flatnonzero(wind.max(axis=0) > base.forecast + 1e-6)]:
        files.note(files.source, f"the forecast exceeds the case's Pmax, and is used as it is, at {listed(above)}")
    return wind


def _units(files: StudyFiles, base: Hour) -> Units:
    name = files.study.commitment.units
    if name is None:
        return Units.of(base.case.generators)
    table = files.table("commitment.units", name, HEADINGS)
    units, notices = read_units(table, base.case)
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
