"""The files that `pima init` writes."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.cases import first_day
from pima_core.formats.hour_file import read_hour
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import FORMAT_VERSION
from pima_core.formats.timeseries import day_hours
from pima_services.storage import locate

NEW_YORK = Path(__file__).parents[1] / "examples" / "new_york"
_NEW_YORK_FILES = ("grid.m", "buses.csv", "load.csv", "wind.csv", "availability.csv")
_LOAD_SHAPE = {0: 0.70, 4: 0.62, 8: 0.80, 12: 0.94, 17: 1.0, 20: 0.92, 24: 0.70}  # share of the peak, by clock hour

_STUDY = """\
version = {version}
name = {name}
case = {case}{costs}
day = {day}
timezone = {timezone}
{farms}
# coordinates = "buses.csv"   # bus, lat, lon: gives the report its map

{series}
[commitment]
# schedule = "schedule.csv"   # your own schedule; without one, pima solves the unit commitment
# units = "units.csv"         # minimum times, ramps, start-up costs and initial state
reserve = 0.05                # spinning reserve, as a share of load
gap = 0.01
time_limit = 600              # seconds

[penalties]                   # $/MWh
shed = 10000
curtail = 25

[sampling]
noise = 0.15

[training]
samples = 1000
"""
_SERIES = """\
[load]                        # MW by area: a made-up shape, to replace
file = {load}

[wind]                        # MW by farm: the case's Pmax, to replace
file = {wind}
"""
_OWN_SERIES = "# Load and wind are the network's own time series. [load] and [wind] would replace them.\n"


def new_york(study: Path) -> dict[Path, bytes]:
    tables = {study.with_name(name): (NEW_YORK / name).read_bytes() for name in _NEW_YORK_FILES}
    return {study: (NEW_YORK / "full_day.toml").read_bytes()} | tables


def for_case(
    study: Path, case: Path, farms: Sequence[str] | None, day: date | None, timezone: str, costs: Path | None = None
) -> dict[Path, bytes]:
    """A day that peaks at the case's load, with the case's wind in every hour; or a day of its own time series."""
    hour, own_day = read_hour(case, farms=farms, costs=costs), first_day(case)
    day = day or own_day or date.today()
    if not hour.farms:
        raise InputError(str(case), "no unit in service has the genfuel wind: name the farms, as --farms gen_3,gen_4")
    buses = hour.case.buses
    demand = {area: buses.demand[buses.in_service & (buses.area == area)].sum() for area in np.unique(buses.area)}
    peaks = {f"area_{area}": megawatts for area, megawatts in demand.items() if megawatts > 0}
    if not peaks:
        raise InputError(str(case), "it has no load for a day's shape to scale")
    load, wind = study.with_name(f"{study.stem}_load.csv"), study.with_name(f"{study.stem}_wind.csv")
    text = _STUDY.format(
        version=FORMAT_VERSION,
        name=_quoted(case.stem[:100]),
        case=_relative(case, study),
        costs=f"\ncosts = {_relative(costs, study)}" if costs else "",
        day=day,
        timezone=_quoted(timezone),
        farms=f"farms = {_quoted(hour.farms)}" if farms else '# farms = ["gen_1"]           # default: genfuel is wind',
        series=_OWN_SERIES if own_day else _SERIES.format(load=_quoted(load.name), wind=_quoted(wind.name)),
    ).encode()
    parse_study(text, str(study))  # refuses a wrong time zone before anything is written
    if own_day:
        return {study: text}

    clock = [start.hour for start in day_hours(day, timezone)]
    shape = np.interp(clock, list(_LOAD_SHAPE), list(_LOAD_SHAPE.values()))
    return {
        study: text,
        load: _hourly(list(peaks), np.outer(shape, list(peaks.values())).round(6)),
        wind: _hourly(hour.farms, np.tile(hour.forecast, (len(clock), 1))),
    }


def write_new(files: Mapping[Path, bytes]) -> None:
    """Write the files, or none if one would replace something else."""
    for path, data in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == data):
            raise InputError(str(path), "it exists already, and pima init overwrites nothing: choose another folder")
    for path, data in files.items():
        locate(path).create(data)


def _relative(file: Path, study: Path) -> str:
    return _quoted(Path(os.path.relpath(file.resolve(), study.parent.resolve())).as_posix())


def _quoted(value: str | list[str]) -> str:
    """JSON's strings and lists are also TOML's."""
    return json.dumps(value, ensure_ascii=False)


def _hourly(names: list[str], megawatts: Floats) -> bytes:
    rows = [["hour", *names], *([str(hour), *(f"{mw:.12g}" for mw in row)] for hour, row in enumerate(megawatts))]
    return "".join(",".join(row) + "\n" for row in rows).encode()
