"""The files that describe farms to the sampler: nameplates, a correlation matrix, coordinates and a history."""

from collections.abc import Sequence

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.cases import is_case, parse_case
from pima_core.formats.coordinates import read_coordinates
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.limits import File
from pima_core.formats.tables import name_key, read_table
from pima_core.formats.tables.headings import INDEX
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import Series
from pima_core.market.hour import Hour
from pima_core.scenarios.history import LEAST_HOURS

_FARM = ("farm", "generator", "gen", "gen uid", "name")
_NAMEPLATE = ("nameplate", "nameplate mw", "capacity", "capacity mw", "pmax", "pmax mw", "mw")
_SECONDS_AN_HOUR = 3600
_ROUNDING = 0.005  # of an entry of a matrix that was typed to two decimals


def read_nameplates(file: File, source: str, hour: Hour) -> Floats:
    """(farms,) MW from a table of farm and nameplate, or from the Pmax of a case with the same generators."""
    if is_case(source):
        with limits.opened(file, source) as stream:
            generators = parse_case(stream.read(limits.MAX_FILE_BYTES + 1), source).generators
        if not np.array_equal(generators.bus, hour.case.generators.bus):
            raise InputError(source, f"its generators are not those of {hour.case.source}")
        return generators.max_mw[hour.farm_rows]
    table = read_table(file, source, expected=_FARM + _NAMEPLATE)
    rows = _positions_of_farms(table.text(table.require(*_FARM)), hour, source, "row")
    return table.numbers(table.require(*_NAMEPLATE), minimum=0)[rows]


def read_correlation(file: File, source: str, hour: Hour) -> Floats:
    """(farms, farms) from a table with a column for each farm, and rows that are labelled or in the same order."""
    farms = generator_rows(hour.case, hour.farm_rows)
    table = read_table(file, source, expected=farms)
    headings = [table.columns[i] for i in _positions_of_farms(table.columns, hour, source, "column")]
    labels = table.find(*_FARM) or (INDEX if INDEX in table.cells else None)
    names = table.text(labels, allow_empty=True) if labels is not None else []
    if not any(name_key(name) in farms for name in names):
        names = [heading for heading in table.columns if heading != labels]
    if len(names) != len(table):
        raise InputError(source, f"the matrix has {len(names)} columns and {len(table)} rows: label the rows by farm")
    rows = _positions_of_farms(names, hour, source, "row")
    matrix = np.array([table.numbers(heading, unit="")[rows] for heading in headings]).reshape(len(rows), len(rows)).T
    faults = {
        "is not between -1 and 1": np.abs(matrix) > 1 + 1e-9,
        "is on the diagonal, and must be 1": np.diag(np.abs(matrix.diagonal() - 1) > 1e-6),
        "differs from its mirror image across the diagonal": np.abs(matrix - matrix.T) > 1e-6,
    }
    for cause, where in faults.items():
        for row, column in np.argwhere(where):
            raise table.error(rows[row], headings[column], f"{matrix[row, column]:g} {cause}")
    if (least := np.linalg.eigvalsh(matrix).min(initial=0)) < -2 * _ROUNDING * np.sqrt(len(rows)):
        raise InputError(
            source, f"no errors can have all these correlations: the matrix has the eigenvalue {least:.3g}"
        )
    return matrix


def read_farm_points(file: File, source: str, hour: Hour) -> Floats:
    """(farms, 2) latitude and longitude, from a table of buses."""
    buses = hour.case.buses.number[hour.case.generators.bus[hour.farm_rows]]
    points = read_coordinates(file, source).of_buses(buses)
    for farm in np.flatnonzero(np.isnan(points[:, 0])):
        raise InputError(source, f"there is no row for bus {buses[farm]}, where {hour.farms[farm]} is")
    return points


def paired_history(forecasts: Series, actuals: Series, hour: Hour) -> tuple[Ints, Floats, Floats]:
    """The hours in which both files have every farm, counted from the first, and (hours, farms) MW from each."""
    hours = np.intersect1d(forecasts.hours(), actuals.hours())
    forecast, actual = (
        series.means(hours, [series.names[i] for i in _positions_of_farms(series.names, hour, series.source, "column")])
        for series in (forecasts, actuals)
    )
    whole = np.isfinite(forecast + actual).all(axis=1)
    if whole.sum() < LEAST_HOURS:
        cause = f"it has {whole.sum()} hours in common with {forecasts.source}, and a fit needs {LEAST_HOURS}"
        raise InputError(actuals.source, cause)
    return (hours[whole] - hours[0]).astype(np.int64) // _SECONDS_AN_HOUR, forecast[whole], actual[whole]


def _positions_of_farms(names: Sequence[str], hour: Hour, source: str, kind: str) -> list[int]:
    """Where each farm is among the names of a file's rows or columns. Other names are passed over."""
    farms = generator_rows(hour.case, hour.farm_rows)
    found: dict[int, int] = {}
    for position, name in enumerate(names):
        row = farms.get(name_key(name))
        if row is not None and found.setdefault(row, position) != position:
            raise InputError(source, f"there is more than one {kind} for gen_{row + 1}")
    if missing := [f"gen_{row + 1}" for row in hour.farm_rows if row not in found]:
        raise InputError(source, f"there is no {kind} for {listed(missing)}; the file has {listed(names)}")
    return [found[row] for row in hour.farm_rows]
