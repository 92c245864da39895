"""The table of what MATPOWER lacks: a row for each generator or fuel. An empty cell keeps the default."""

from dataclasses import replace

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.optimization.commitment.units import Units

GENERATOR = ("generator", "gen", "unit", "gen uid", "name", "fuel")
_HOURS_IN_A_YEAR = 8784  # longer times change nothing, and could overflow
_COLUMNS = {  # a field of Units, and its other headings
    "min_up": ("min up time", "min up time hr", "min up (h)"),
    "min_down": ("min down time", "min down time hr", "min down (h)"),
    "ramp": ("ramp (MW/h)", "ramp rate (MW/h)", "ramp rate (MW/min)", "ramp (MW/min)"),
    "startup_cost": ("start cost",),
    "shutdown_cost": ("stop cost",),
    "must_run": (),
    "initial_hours": (),
    "initial_mw": (),
}
HEADINGS = (*GENERATOR, *_COLUMNS)
_WORDS = dict.fromkeys(("on", "true", "yes", "y"), 1.0) | dict.fromkeys(("off", "false", "no", "n"), 0.0)


def generator_groups(case: Case) -> dict[str, Ints]:
    """The rows that each `name_key` stands for: one generator, or all of a fuel."""
    fuel = np.array([name_key(fuel) for fuel in case.generators.fuel])
    fuels = {str(name): np.flatnonzero(fuel == name) for name in np.unique(fuel) if name}
    return fuels | {name: np.array([row]) for name, row in generator_rows(case).items()}


def switches(table: Table, column: str, allow_empty: bool = False) -> Floats:
    """A column of 1 and 0, on and off, true and false, or yes and no. NaN stands for an empty cell."""
    cells = table.text(column, allow_empty)
    values = np.array([_WORDS.get(cell.lower(), np.nan) for cell in cells])
    values = np.where(np.isnan(values), table.numbers_or_nan(column), values)
    for row in np.flatnonzero(~np.isin(values, (0, 1))).tolist():
        if cells[row]:
            raise table.error(row, column, f"{quoted(cells[row])} is neither 1 (on) nor 0 (off)")
    return values


def unknown_generator(case: Case, name: str) -> str:
    labels = f"; give its name in the case, or gen_1 to gen_{len(case.generators)}"
    return f"{quoted(name)} is not a generator" + (suggestion(name, filter(None, case.generators.name)) or labels)


def read_units(table: Table, case: Case, defaults: Units | None = None) -> tuple[Units, list[str]]:
    """The defaults with the table laid over them, a generator's own row last; and notices."""
    owners = generators_of_rows(table, case)
    headings = {field: heading for field, others in _COLUMNS.items() if (heading := table.find(field, *others))}
    ignored = [name for name in table.columns if name not in (table.find(*GENERATOR), *headings.values())]
    for name in ignored:
        if advice := suggestion(name, _COLUMNS.keys() - headings.keys()):
            raise InputError(table.source, f"no such column{advice}", f"column {name}")
    if not headings:
        raise InputError(table.source, f"it has none of the columns {', '.join(_COLUMNS)}")

    defaults, changed = defaults or Units.of(case.generators), {}
    for field, heading in headings.items():
        values = getattr(defaults, field).copy()
        given = _values(table, field, heading)
        for row in sorted(np.flatnonzero(~np.isnan(given)), key=lambda row: -len(owners[row])):
            values[owners[row]] = given[row]
        changed[field] = values
    units = _with_initial_state(replace(defaults, **changed), table.source)
    return units, [f"these columns are not used: {listed(ignored)}"] if ignored else []


def generators_of_rows(table: Table, case: Case) -> list[Ints]:
    column, groups = table.require(*GENERATOR), generator_groups(case)
    names = table.text(column)
    for row, name in enumerate(names):
        if name_key(name) not in groups:
            raise table.error(row, column, unknown_generator(case, name))
    labels = {key: f"gen_{row + 1}" for key, row in generator_rows(case).items()}
    table.refuse_repeats(column, [labels.get(name_key(name), name.lower()) for name in names])
    return [groups[name_key(name)] for name in names]


def _values(table: Table, field: str, heading: str) -> Floats:
    if field == "must_run":
        return switches(table, heading, allow_empty=True)
    values = table.numbers(heading, unit="", empty=np.nan, minimum=-np.inf if field.startswith("initial") else 0)
    if field in ("min_up", "min_down"):
        return np.clip(np.ceil(values), 1, _HOURS_IN_A_YEAR)
    if field == "initial_hours":
        return np.copysign(np.minimum(np.ceil(np.abs(values)), _HOURS_IN_A_YEAR), values)
    if field == "ramp":  # as in MATPOWER, zero is no limit
        return np.where(values == 0, np.inf, values) * (60 if name_key(heading).endswith("min") else 1)
    return values


def _with_initial_state(units: Units, source: str) -> Units:
    """An initial output alone tells whether the unit was on, and it is taken to have been so for long."""
    hours, output = units.initial_hours, units.initial_mw
    for row in np.flatnonzero((hours < 0) & (np.abs(output) > 0)):
        raise InputError(source, f"initial_hours says it was off, but initial_mw is {output[row]:g}", f"gen_{row + 1}")
    implied = np.where(output == 0, -_HOURS_IN_A_YEAR, _HOURS_IN_A_YEAR)
    hours = np.where((hours == 0) & ~np.isnan(output), implied, hours)
    return replace(units, initial_hours=hours, initial_mw=np.where(hours > 0, output, np.nan))
