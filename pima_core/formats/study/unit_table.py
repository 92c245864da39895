"""The table of what MATPOWER lacks: a row for each generator or fuel. An empty cell keeps the default."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.cells import DOLLAR, heading_of, without_sign
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.tidying import STATES
from pima_core.grid.case import Case
from pima_core.grid.fleet import LONG, Fleet, FuelUse
from pima_core.names import typed_key

GENERATOR = ("generator", "gen", "unit", "gen uid", "name", "fuel")
_COLUMNS = {  # a field of Fleet, and its other headings
    "min_up": ("min up time", "min up time hr", "min up (h)"),
    "min_down": ("min down time", "min down time hr", "min down (h)"),
    "ramp": ("ramp (MW/h)", "ramp rate (MW/h)", "ramp rate (MW/min)", "ramp (MW/min)"),
    "startup_cost": ("start cost",),
    "shutdown_cost": ("stop cost",),
    "must_run": (),
    "initial_hours": (),
    "initial_mw": (),
}
_FUEL_COLUMNS = {  # a field of FuelUse, and its other headings
    "fuel": ("primary fuel",),
    "second_fuel": ("secondary fuel",),
    "heat_rate": ("heat rate (MMBtu/MWh)", "heat rate (Btu/kWh)"),
    "no_load_heat": ("no load heat (MMBtu/h)",),
    "variable_cost": ("variable cost ($/MWh)", "vom"),
    "co2": ("co2 (t/MMBtu)",),
}
_OPTIONAL = ("start_minutes", "startup_mw", "shutdown_mw")  # fields of Fleet that may be None
_ALL_COLUMNS = _COLUMNS | _FUEL_COLUMNS | dict.fromkeys(_OPTIONAL, ())
_MOST = {"heat_rate": 100, "co2": 1}  # a larger number is in another unit
_UNITS = {
    **dict.fromkeys(("min_up", "min_down", "initial_hours"), "hours"),
    **dict.fromkeys(("initial_mw", "startup_mw", "shutdown_mw"), "MW"),
    **dict.fromkeys(("startup_cost", "shutdown_cost"), "$"),
    "ramp": "MW/h",
    "start_minutes": "minutes",
    "heat_rate": "MMBtu/MWh",
    "no_load_heat": "MMBtu/h",
    "variable_cost": "$/MWh",
    "co2": "t/MMBtu",
}
_SECOND_UNITS = {"ramp": "MW/min", "heat_rate": "Btu/kWh"}  # which count where the table states them
HEADINGS = (*GENERATOR, *_ALL_COLUMNS)


@dataclass(frozen=True, eq=False)
class UnitData:
    """The defaults, with a table laid over them."""

    fleet: Fleet
    fuel_use: FuelUse
    source: str
    places: Mapping[tuple[str, int], str]  # of the cell that gave a generator's field
    notices: tuple[str, ...] = ()


def generator_groups(case: Case) -> dict[str, Ints]:
    """The rows that each `name_key` stands for: one generator, or all of a fuel."""
    fuel = np.array([name_key(fuel) for fuel in case.generators.fuel])
    fuels = {str(name): np.flatnonzero(fuel == name) for name in np.unique(fuel) if name}
    return fuels | {name: np.array([row]) for name, row in generator_rows(case).items()}


def switches(table: Table, column: str, allow_empty: bool = False) -> Floats:
    """A column of 1 and 0, on and off, true and false, or yes and no. NaN stands for an empty cell."""
    cells = table.text(column, allow_empty)
    values = np.array([STATES.get(cell.lower(), np.nan) for cell in cells])
    values = np.where(np.isnan(values), table.numbers_or_nan(column), values)
    for row in np.flatnonzero(~np.isin(values, (0, 1))).tolist():
        if cells[row]:
            raise table.error(row, column, f"{quoted(cells[row])} is neither 1 (on) nor 0 (off)")
    return values


def unknown_generator(case: Case, name: str) -> str:
    labels = f"; give its name in the case, or gen_1 to gen_{len(case.generators)}"
    return f"{quoted(name)} is not a generator" + (suggestion(name, filter(None, case.generators.name)) or labels)


def read_units(table: Table, case: Case, defaults: Fleet | None = None, with_fuel: bool = False) -> UnitData:
    """A generator's own row goes before its fuel's. The columns about fuel count `with_fuel` prices, or with `co2`."""
    owners, labels = generators_of_rows(table, case), table.find(*GENERATOR)
    found = {name: heading_of(table, name, *others) for name, others in _ALL_COLUMNS.items()}
    headings = {name: heading for name, heading in found.items() if heading not in (None, labels)}
    uses_fuel = with_fuel or bool(table.find("co2", *_FUEL_COLUMNS["co2"]))
    if not uses_fuel:  # the heat rate alone is read, to warn that it has no effect
        headings = {
            name: heading for name, heading in headings.items() if name not in _FUEL_COLUMNS or name == "heat_rate"
        }
    ignored = [name for name in table.columns if name not in (labels, *headings.values())]
    for name in ignored:
        if advice := suggestion(name, (_ALL_COLUMNS if with_fuel else _COLUMNS).keys() - headings.keys() - {"fuel"}):
            raise InputError(table.source, f"no such column{advice}", f"column {name}")
    if not headings:
        raise InputError(table.source, f"it has none of the columns {', '.join(_ALL_COLUMNS)}")

    fleet, use, places = (
        defaults or Fleet.of(case.generators),
        FuelUse.of(case.generators),
        dict[tuple[str, int], str](),
    )
    unknown: dict[str, Any] = {name: fleet.ramp * np.nan for name in _OPTIONAL if getattr(fleet, name) is None}
    fleet = replace(fleet, **unknown)
    for name, heading in headings.items():
        assert heading is not None
        holder = use if name in _FUEL_COLUMNS else fleet
        usual, given = getattr(holder, name), _values(table, name, heading, uses_fuel)
        values = np.array(usual, dtype=object) if isinstance(usual, tuple) else usual.copy()
        written = given != "" if isinstance(usual, tuple) else ~np.isnan(given)
        for row in sorted(np.flatnonzero(written), key=lambda row: -len(owners[row])):
            values[owners[row]] = given[row]
            places |= {(name, generator): table.place(row, heading) for generator in owners[row].tolist()}
        changed: dict[str, Any] = {name: tuple(values) if isinstance(usual, tuple) else values}
        use, fleet = (replace(use, **changed), fleet) if holder is use else (use, replace(fleet, **changed))
    notices = [f"these columns are not used: {listed(ignored)}"] if ignored else []
    for name in ("no_load_heat", "variable_cost", "co2"):
        if len(rows := np.flatnonzero(np.isnan(use.heat_rate) & (getattr(use, name) > 0))):
            notices.append(f"{name} is not used without a heat_rate: {listed([f'gen_{row + 1}' for row in rows])}")
    return UnitData(_with_initial_state(fleet, table.source), use, table.source, places, tuple(notices))


def generators_of_rows(table: Table, case: Case) -> list[Ints]:
    column, groups = table.require(*GENERATOR), generator_groups(case)
    names = table.text(column)
    for row, name in enumerate(names):
        if name_key(name) not in groups:
            raise table.error(row, column, unknown_generator(case, name))
    labels = {key: f"gen_{row + 1}" for key, row in generator_rows(case).items()}
    table.refuse_repeats(column, [labels.get(name_key(name), name.lower()) for name in names])
    return [groups[name_key(name)] for name in names]


def _values(table: Table, field: str, heading: str, uses_fuel: bool) -> np.ndarray:
    """With NaN, or "", for an empty cell."""
    if field in ("fuel", "second_fuel"):
        return np.array([typed_key(cell) for cell in table.text(heading, allow_empty=True)], dtype=object)
    if field == "heat_rate" and not uses_fuel:
        return table.numbers_or_nan(heading, lenient=True)
    if field == "must_run":
        return switches(table, heading, allow_empty=True)
    if field.endswith("cost"):
        table = without_sign(table, heading, DOLLAR)
    stated, second = (heading, table.units.get(heading, "")), _SECOND_UNITS.get(field)
    unit = second if second and any(name_key(each).endswith(name_key(second)) for each in stated) else _UNITS[field]
    table.check_unit(heading, unit)
    values = table.numbers(heading, unit="", empty=np.nan, minimum=-np.inf if field.startswith("initial") else 0)
    if field in _MOST:
        values = values / (1000 if unit == "Btu/kWh" else 1)
        for row in np.flatnonzero(values > _MOST[field]):
            raise table.error(row, heading, f"{values[row]:g} is too much for {_UNITS[field]}: is it in another unit?")
    if field in ("min_up", "min_down"):
        return np.clip(np.ceil(values), 1, LONG)
    if field == "initial_hours":
        return np.copysign(np.minimum(np.ceil(np.abs(values)), LONG), values)
    if field == "ramp":  # as in MATPOWER, zero is no limit
        return np.where(values == 0, np.inf, values) * (60 if unit == "MW/min" else 1)
    return values


def _with_initial_state(units: Fleet, source: str) -> Fleet:
    """An initial output alone tells whether the unit was on, and it is taken to have been so for long."""
    hours, output = units.initial_hours, units.initial_mw
    for row in np.flatnonzero((hours < 0) & (np.abs(output) > 0)):
        raise InputError(source, f"initial_hours says it was off, but initial_mw is {output[row]:g}", f"gen_{row + 1}")
    implied = np.where(output == 0, -LONG, LONG)
    hours = np.where((hours == 0) & ~np.isnan(output), implied, hours)
    return replace(units, initial_hours=hours, initial_mw=np.where(hours > 0, output, np.nan))
