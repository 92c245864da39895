"""The study's tables: series, units, batteries, failures and coordinates."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from pima_core.arrays import Bools
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.rts_gmlc.columns import numbers, texts
from pima_core.formats.rts_gmlc.generators import is_thermal
from pima_core.formats.rts_gmlc.series_file import Profile
from pima_core.formats.rts_gmlc.system import System
from pima_core.formats.tables import write_csv, write_parquet
from pima_core.intervals import days_from

START_MINUTES = 10  # of a combustion turbine


def day_ahead(columns: Mapping[str, Profile], first: date, last: date) -> bytes:
    """Hourly, as CSV."""
    data = io.BytesIO()
    write_csv([_series(columns, first, last, 24)], data)
    return data.getvalue()


def real_time(columns: Mapping[str, Profile], first: date, last: date, periods: int) -> Iterator[tuple[date, bytes]]:
    """As Parquet for each month, under its first day, so that a run of some days does not read the year."""
    months: dict[date, list[date]] = {}
    for day in days_from(first, last):
        months.setdefault(day.replace(day=1), []).append(day)
    for month, days in months.items():
        data = io.BytesIO()
        write_parquet([_series(columns, days[0], days[-1], periods)], data)
        yield month, data.getvalue()


def _series(columns: Mapping[str, Profile], first: date, last: date, periods: int) -> pa.Table:
    days = np.array([(day.year, day.month, day.day) for day in days_from(first, last)])
    times = dict(zip(("Year", "Month", "Day"), days.repeat(periods, axis=0).T, strict=True))
    times["Period"] = np.tile(np.arange(1, periods + 1), len(days))
    return pa.table(times | {name: profile.over(first, last, periods).ravel() for name, profile in columns.items()})


def thermal_units(system: System) -> Bools:
    generators = system.data.case.generators
    return is_thermal(generators.fuel) & ~np.isin(generators.name, list(system.sections.get("fixed", ())))


def turbines(system: System) -> Bools:
    """(generators,) the combustion turbines."""
    return thermal_units(system) & np.isin([kind.upper() for kind in texts(system.data.gen, "Unit Type")], ("CT", "GT"))


def units(system: System) -> bytes:
    fleet = system.data.fleet
    columns = {
        "generator": np.array(system.data.case.generators.name),
        "min_up": fleet.min_up,
        "min_down": fleet.min_down,
        "ramp": np.nan_to_num(fleet.ramp, posinf=0.0),
        "startup_cost": fleet.startup_cost,
        "shutdown_cost": fleet.shutdown_cost,
        "must_run": np.where(fleet.must_run, "yes", "no"),
        "start_minutes": np.where(turbines(system), START_MINUTES, np.nan),
    }
    return _csv(columns, zip(*(column[thermal_units(system)] for column in columns.values()), strict=True))


def failures(system: System) -> bytes | None:
    rate = numbers(system.data.gen, "FOR", 0.0)
    rows = [(system.data.case.generators.name[row], rate[row]) for row in np.flatnonzero(thermal_units(system) * rate)]
    return _csv(("generator", "failure_rate"), rows) if rows else None


def batteries(system: System) -> bytes:
    """A battery ends as it began. A reservoir may end empty."""
    names, rows = system.data.case.generators.name, []
    for store in system.stores:
        eligible = any(product.eligible[names.index(store.name)] for product in system.products)
        sizes = store.mw, store.charge_mw, store.mwh, f"{100 * store.efficiency:g}%", store.initial_mwh
        final = store.initial_mwh if store.charge_mw else ""
        rows.append((store.name, store.bus, *sizes, final, "yes" if eligible else "no"))
    return _csv(("name", "bus", "mw", "charge_mw", "mwh", "efficiency", "initial_mwh", "final_mwh", "reserve"), rows)


def coordinates(points: Coordinates) -> bytes:
    rows = zip(points.bus, points.name, points.latitude, points.longitude, strict=True)
    return _csv(("bus", "name", "lat", "lon"), rows)


def _csv(headings: Iterable[str], rows: Iterable[Sequence[object]]) -> bytes:
    def cell(value: object) -> object:
        return ("" if np.isnan(value) else f"{value:.12g}") if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings, *(map(cell, row) for row in rows)])
    return text.getvalue().encode()
