"""The study itself, and what its user is told."""

from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.cases import read_case, read_case_bytes
from pima_core.formats.ramp_check import ramp_warnings
from pima_core.formats.rts_gmlc.case import parse_tables
from pima_core.formats.rts_gmlc.folder import unpacked
from pima_core.formats.rts_gmlc.generators import names_of
from pima_core.formats.rts_gmlc.system import System, read_system
from pima_core.formats.study.key_types import time_zone
from pima_core.formats.study.schema import FORMAT_VERSION
from pima_core.formats.tables.table import listed
from pima_core.intervals import MOST_DAYS, days_from
from pima_core.market.hour import Hour
from pima_services.day_ahead.rts_starter import tables
from pima_services.day_ahead.rts_starter.market import SHORTAGE_PRICE, fuels_or_names, market_file
from pima_services.day_ahead.starter import BOUNDED, PERSISTENCE, quoted, relative

_REPEATED = ("fixed", "availability", "limits")  # sections in double brackets
_STUDY = """\
# From a folder in RTS-GMLC's layout. The tables beside this file are copies: they do not follow later changes there.
{remarks}
version = {version}
name = {name}
case = {case}
day = {first}
last_day = {last}
timezone = {timezone}
farms = {farms}
dc_lines = true
ramps = true
{files}
[real_time]
step = {step}
interpolate = true

{series}
[commitment]
{units}reserve = {reserve}
gap = 0.01
nodes = 2000                  # of branch and bound, at most

[penalties]                   # $/MWh, assumed
shed = 10000
curtail = 0

[sampling]                    # assumed; --actuals draws nothing
noise = 0.15
{sampling}"""


class Started(NamedTuple):
    files: dict[Path, bytes]
    notices: list[str]
    warnings: list[str]
    first_day: date


def for_folder(study: Path, folder: Path, day: date | None, timezone: str, costs: Path | None = None) -> Started:
    """A study of all the days of the series, or of one `day`. `folder` holds the tables."""
    data = parse_tables(unpacked(read_case_bytes(folder), str(folder)), str(folder))
    Hour.of(read_case(folder, costs=costs) if costs else data.case, farms=())  # refuses a cost that cannot be used
    system = read_system(folder, data)
    first, last = _days(system, folder, day)
    _check_clock(timezone, first, last)

    prefix, generators = "" if study.stem == "study" else f"{study.stem}_", data.case.generators
    contents = {
        "market.toml": market_file(system),
        "batteries.csv": tables.batteries(system) if system.stores else None,
        "coordinates.csv": tables.coordinates(data.coordinates) if data.coordinates else None,
        "units.csv": tables.units(system) if tables.thermal_units(system).any() else None,
        "failures.csv": tables.failures(system),
    }
    files = {prefix + name: content for name, content in contents.items() if content}
    keys = {Path(name).stem: f"{Path(name).stem} = {quoted(prefix + name)}\n" for name in contents if contents[name]}
    series = [_section(system, section, prefix, (first, last), files) for section in system.sections]
    farms = [*system.sections.get("wind", ()), *system.sections.get("solar", ())]
    notices = [*data.case.notices, *system.notices, *_not_modelled(system), *_assumed(system)]
    warnings = [*system.warnings, *ramp_warnings(data.case)]
    text = _STUDY.format(
        remarks="".join(f"# - {' '.join(line.split())}\n" for line in (*system.warnings, *notices)),
        version=FORMAT_VERSION,
        name=quoted(study.resolve().parent.name[:100] or "rts" if study.stem == "study" else study.stem[:100]),
        case=relative(folder, study) + (f"\ncosts = {relative(costs, study)}" if costs else ""),
        first=first,
        last=last,
        timezone=quoted(timezone).ljust(18) + " # every day of the data has 24 hours",
        farms=quoted(fuels_or_names(generators, np.isin(generators.name, farms))),
        files="".join(keys.get(key, "") for key in ("market", "batteries", "coordinates")),
        step=1440 // system.periods,
        series="\n".join(series),
        units=keys.get("units", ""),
        reserve="0".ljust(20) + "# the market has the reserves"
        if system.products
        else "0.05".ljust(20) + "# assumed: spinning reserve, as a share of load",
        sampling="solar_noise = 0.10\n" * ("solar" in system.sections)
        + PERSISTENCE
        + BOUNDED
        + (f"# {keys['failures']}" if "failures" in keys else ""),
    )
    beside = {study.parent / name: content for name, content in files.items()}
    return Started({study: text.encode()} | beside, notices, warnings, first)


def _section(system: System, section: str, prefix: str, days: tuple[date, date], files: dict[str, bytes]) -> str:
    """Its text. Its tables are added to `files`."""
    columns, file = system.sections[section], f"{prefix}day_ahead/{section}.csv"
    files[file] = tables.day_ahead({name: pair.day_ahead for name, pair in columns.items()}, *days)
    text = (f"[[{section}]]" if section in _REPEATED else f"[{section}]") + f"\nfile = {quoted(file)}\n"
    if not any(pair.real_time for pair in columns.values()):
        return text
    came, start = (
        {name: pair.real_time or pair.day_ahead for name, pair in columns.items()},
        f"{prefix}real_time/{section}",
    )
    files |= {f"{start}_{month:%Y-%m}.parquet": data for month, data in tables.real_time(came, *days, system.periods)}
    return f"{text}actual = {quoted(start + '_{day:%Y-%m}.parquet')}\n"


def _days(system: System, folder: Path, day: date | None) -> tuple[date, date]:
    first, last = system.first_day, system.last_day
    if day and not first <= day <= last:
        raise InputError(str(folder), f"there is no day {day}: the series run from {first} to {last}")
    if not day and (last - first).days >= MOST_DAYS:
        raise InputError(
            str(folder), f"the series run from {first} to {last}, and a study has up to {MOST_DAYS:,} days"
        )
    return (day, day) if day else (first, last)


def _check_clock(timezone: str, first: date, last: date) -> None:
    try:
        zone = ZoneInfo(time_zone(timezone))
    except ValueError as error:
        raise InputError("", str(error), "--timezone") from None
    moments = (datetime.combine(day, at, zone) for day in days_from(first, last) for at in (time.min, time.max))
    if len({moment.utcoffset() for moment in moments}) > 1:
        cause = f"the clocks of {timezone} change, and every day of the data has 24 hours"
        raise InputError("", f"{cause}: choose a zone such as UTC or America/Phoenix", "--timezone")


def _not_modelled(system: System) -> Iterator[str]:
    gen = system.data.gen
    if any(heading.lower().startswith("emissions") for heading in gen.columns):
        yield "emissions are not reported: pima takes them from one heat rate for a unit, and gen.csv has curves"
    if gen.find("FOR", "MTTR Hr", "Scheduled Maint Weeks"):
        yield "nothing fails or is maintained; the key failures, under [sampling], turns on the thermal units' FOR"
    forecast_only = [
        name
        for columns in system.sections.values()
        for name, pair in columns.items()
        if not pair.real_time and not any(name == each.name and not each.real_time for each in system.products)
    ]
    if forecast_only:
        yield f"these have no real-time series, so their forecast comes true: {listed(forecast_only, 4)}"


def _assumed(system: System) -> Iterator[str]:
    generators = system.data.case.generators
    if tables.turbines(system).any():
        yield f"assumed: a combustion turbine starts in {tables.START_MINUTES} minutes"
    if (always := system.data.fleet.must_run & tables.thermal_units(system)).any():
        yield f"assumed: these must run: {names_of(generators, always)}"
    if any(store.charge_mw for store in system.stores):
        yield "assumed: a battery's final charge is its initial one"
    shortage = (
        f"{SHORTAGE_PRICE:,} $/MWh for missing reserve" if system.products else "a spinning reserve of 5% of load"
    )
    yield f"assumed: {shortage}, the prices of overloads and of shed load, and the forecast errors under [sampling]"
