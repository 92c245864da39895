"""The files that `pima init` writes."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.cases import first_day, read_case
from pima_core.formats.hour_file import read_hour
from pima_core.formats.market_file.schema import FORMAT_VERSION as MARKET_VERSION
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import FORMAT_VERSION
from pima_core.formats.timeseries import day_hours
from pima_core.grid.case import Case
from pima_core.grid.fleet import SOLAR_FUELS
from pima_core.grid.outages import reasons_to_leave_out
from pima_core.market.hour import Hour
from pima_core.scenarios.sampling import is_solar
from pima_services.storage import locate

NEW_YORK = Path(__file__).parents[1] / "examples" / "new_york"
NEW_YORK_MARKET = "secure.toml"
HOUR_CORRELATION = 0.8  # a year of RTS-GMLC's day-ahead wind errors fits 0.76
_NEW_YORK_FILES = (
    *("grid.m", "buses.csv", "load.csv", "wind.csv", "availability.csv"),
    *(NEW_YORK_MARKET, "full.toml", "ratings.csv", "base_flows.csv"),
)
_SHAPES = {  # by clock hour: shares of the case's load, and of each farm's Pmax
    "load": {0: 0.70, 4: 0.62, 8: 0.80, 12: 0.94, 17: 1.0, 20: 0.92, 24: 0.70},
    "wind": {0: 0.65, 4: 0.65, 10: 0.50, 15: 0.45, 19: 0.50, 24: 0.65},
    "solar": {5: 0.0, 7: 0.20, 10: 0.62, 12: 0.70, 14: 0.62, 17: 0.20, 19: 0.0},
}
OVERLOAD_STEPS = "[[4, 200], [4, 350], [4, 600], [4, 1500], [4, 2500], [100000, 4000]]"
_SECURE_KV = 100
_EMERGENCY_FACTOR = 1.15
_MADE_UP = "made_up = true                # runs and reports say so: delete this once the MW are your own"

_STUDY = """\
version = {version}
name = {name}
case = {case}{costs}
market = {market}
day = {day}
timezone = {timezone}
farms = {farms}
# ramps = true                # each hour starts from the dispatch of the hour before
# batteries = "batteries.csv" # bus, mw, mwh
# coordinates = "buses.csv"   # bus, lat, lon: gives the report its map

{series}
[commitment]
# schedule = "schedule.csv"   # your own schedule; without one, pima solves the unit commitment
# units = "units.csv"         # minimum times, ramps, start-up costs and initial state
reserve = 0.05                # spinning reserve, as a share of load
gap = 0.01
nodes = 2000                  # of branch and bound, at most

[penalties]                   # $/MWh
shed = 10000
curtail = 25

[sampling]
noise = 0.15
{sampling}"""
PERSISTENCE = f"hour_correlation = {HOUR_CORRELATION}        # errors persist, so that a scenario is a day\n"
BOUNDED = "bounded = true                # no farm exceeds its Pmax in the case\n"
_OWN_SERIES = "# Load and wind are the network's own time series. [load] and [wind] would replace them.\n"
_MARKET = """\
# The market's rules. Take `market` out of the study to keep the case's limits alone.
version = {version}

{security}
[overload]                    # [MW, $/MWh] for each branch, so that every scenario has a price
steps = {steps}
"""


def new_york(study: Path) -> dict[Path, bytes]:
    """The bundled day, under its secure market."""
    text = (NEW_YORK / "full_day.toml").read_text(encoding="utf-8")
    additions = {
        'case = "grid.m"\n': f'market = "{NEW_YORK_MARKET}"\n',
        'file = "load.csv"\n': f"{_MADE_UP}\n",
        "noise = 0.15\n": PERSISTENCE + BOUNDED,
    }
    for line, addition in additions.items():
        text = text.replace(line, line + addition)
    if study.name in _NEW_YORK_FILES:
        raise InputError(str(study), "one of the example's files has this name: choose another")
    return {study: text.encode()} | {study.with_name(name): (NEW_YORK / name).read_bytes() for name in _NEW_YORK_FILES}


def for_case(
    study: Path, case: Path, farms: Sequence[str] | None, day: date | None, timezone: str, costs: Path | None = None
) -> dict[Path, bytes]:
    """A made-up day that peaks at the case's load, or a day of its own time series, under a secure market."""
    farms, own_day = farms or _fuels_of_farms(read_case(case, costs=costs)), first_day(case)
    hour, day = read_hour(case, farms=farms, costs=costs), day or own_day or date.today()
    peaks = {} if own_day else _peaks(hour)
    tables = {section: study.with_name(f"{study.stem}_{section}.csv") for section in peaks}
    market = study.with_name(f"{study.stem}_market.toml")
    series = [f"[{section}]\nfile = {quoted(file.name)}\n{_MADE_UP}\n" for section, file in tables.items()]
    text = _STUDY.format(
        version=FORMAT_VERSION,
        name=quoted(case.stem[:100]),
        case=relative(case, study),
        costs=f"\ncosts = {relative(costs, study)}" if costs else "",
        market=quoted(market.name),
        day=day,
        timezone=quoted(timezone),
        farms=quoted(list(farms)),
        series="\n".join(series) or _OWN_SERIES,
        sampling="solar_noise = 0.10\n" * bool(is_solar(hour).any()) + PERSISTENCE + BOUNDED,
    ).encode()
    parse_study(text, str(study))  # refuses a wrong time zone before anything is written
    clock = [start.hour for start in day_hours(day, timezone)]
    files = {study: text, market: _market(hour).encode()}
    for section, file in tables.items():
        shape = np.interp(clock, list(_SHAPES[section]), list(_SHAPES[section].values()))
        files[file] = _hourly(list(peaks[section]), np.outer(shape, list(peaks[section].values())).round(6))
    return files


def _fuels_of_farms(case: Case) -> list[str]:
    units = case.generators
    running = set(np.array(units.fuel)[units.in_service & case.buses.in_service[units.bus]])
    if fuels := [fuel for fuel in ("wind", *SOLAR_FUELS) if fuel in running]:
        return fuels
    raise InputError(case.source, "no unit in service is wind or solar: name the farms, as --farms gen_3,gen_4")


def _peaks(hour: Hour) -> dict[str, dict[str, float]]:
    """For each section that needs a table, its columns and the MW that the day's shape scales."""
    buses, solar = hour.case.buses, is_solar(hour)
    demand = {area: buses.demand[buses.in_service & (buses.area == area)].sum() for area in np.unique(buses.area)}
    load = {f"area_{area}": megawatts for area, megawatts in demand.items() if megawatts > 0}
    if not load:
        raise InputError(hour.case.source, "it has no load for a day's shape to scale")
    farms = {
        section: {hour.farms[farm]: float(hour.forecast[farm]) for farm in np.flatnonzero(chosen)}
        for section, chosen in (("wind", ~solar), ("solar", solar))
        if chosen.any()
    }
    return {"load": load} | farms


def _market(hour: Hour) -> str:
    """A grid in which every outage would split an island gets the priced overloads alone."""
    branches, network, security = hour.case.branches, hour.network, ""
    securable = np.array(reasons_to_leave_out(network, [(row,) for row in range(len(branches))]), dtype=str) == ""
    if securable.any():
        security = '[security]                    # against the loss of any one branch\noutages = "all"\n'
        if (hour.case.buses.base_kv[network.ends[securable]].min(axis=1) >= _SECURE_KV).any():
            security += f"outage_kv = {_SECURE_KV}\nmonitor_kv = {_SECURE_KV}\n"
        if not branches.emergency_rating.any():
            security += f"rating_factor = {_EMERGENCY_FACTOR}          # assumed: the case has no emergency ratings\n"
    return _MARKET.format(version=MARKET_VERSION, security=security, steps=OVERLOAD_STEPS)


def write_new(files: Mapping[Path, bytes]) -> None:
    """Write the files, or none if one would replace something else."""
    for path, data in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == data):
            raise InputError(str(path), "it exists already, and pima init overwrites nothing: choose another folder")
    for path, data in files.items():
        locate(path).create(data)


def relative(file: Path, study: Path) -> str:
    return quoted(Path(os.path.relpath(file.resolve(), study.parent.resolve())).as_posix())


def quoted(value: str | list[str]) -> str:
    """JSON's strings and lists are also TOML's."""
    return json.dumps(value, ensure_ascii=False)


def _hourly(names: list[str], megawatts: Floats) -> bytes:
    rows = [["hour", *names], *([str(hour), *(f"{mw:.12g}" for mw in row)] for hour, row in enumerate(megawatts))]
    return "".join(",".join(row) + "\n" for row in rows).encode()
