"""The table of costs and fuels that completes a case: a row for each generator, with c2 · p² + c1 · p + c0 in $/h."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.limits import File
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case, Costs
from pima_core.names import typed_key

_GENERATOR = ("generator", "gen", "unit", "name")
_TERMS = {"c2": "$/MW²h", "c1": "$/MWh", "c0": "$/h"}
_FUEL = ("fuel", "genfuel")
_DESCRIPTIVE = ("name", "bus", "in_service", "min_mw", "max_mw")  # what `cost_template` adds to help its user


def with_costs(case: Case, file: File, source: str) -> Case:
    """The case with the table laid over it. A generator without a row, or with no cost in it, keeps what it had."""
    table = read_table(file, source, expected=(*_GENERATOR, *_TERMS, *_FUEL))
    if not len(table):
        raise InputError(source, "it lists no generator")
    generators, rows = case.generators, _generators(table, case)
    headings, fuel_heading = _term_headings(table), table.find(*_FUEL)
    if not headings and fuel_heading is None:
        raise InputError(source, f"it has none of the columns c2, c1, c0 and fuel; it has {listed(table.columns)}")

    fuel = list(generators.fuel)
    if fuel_heading is not None:
        for row, text in zip(rows, table.text(fuel_heading, allow_empty=True), strict=True):
            fuel[row] = typed_key(text) or fuel[row]
    terms = np.full((len(_TERMS), len(generators)), np.nan)
    for values, (term, unit) in zip(terms, _TERMS.items(), strict=True):
        if term in headings:
            values[rows] = table.numbers(headings[term], unit, empty=np.nan, minimum=0 if term == "c2" else -np.inf)

    unpriced = np.array([bool(fault) for fault in generators.costs.fault], bool)
    free = unpriced & np.array([each == "wind" for each in fuel], bool)
    priced = np.flatnonzero(~np.isnan(terms).all(axis=0) | free)
    costs = generators.costs.replaced(priced, Costs.polynomial(*np.nan_to_num(terms[:, priced])))
    costs = replace(costs, fault=tuple(fault and f"{source} gives it no cost" for fault in costs.fault))
    used = {*headings.values(), fuel_heading, table.find(*_GENERATOR), *map(table.find, _DESCRIPTIVE)}
    unused = [heading for heading in table.columns if heading not in used]
    notices = [*table.notices, *([f"these columns of {source} are not used: {listed(unused)}"] if unused else [])]
    return replace(
        case, generators=replace(generators, costs=costs, fuel=tuple(fuel)), notices=(*case.notices, *notices)
    )


def lacks_costs(case: Case) -> bool:
    """Whether a unit in service has no cost that can be dispatched. A farm needs none."""
    units = case.generators
    return any(
        on and fault and fuel != "wind"
        for on, fault, fuel in zip(units.in_service, units.costs.fault, units.fuel, strict=True)
    )


def cost_template(case: Case) -> pa.Table:
    """A cost table to fill in, with the polynomial costs and the fuels that the case has."""
    generators, costs = case.generators, case.generators.costs
    blank = np.array([bool(fault) for fault in costs.fault], bool) | (np.diff(costs.first_line) > 1)
    first = costs.first_line[:-1]
    return pa.table(
        {
            "generator": [f"gen_{row + 1}" for row in range(len(generators))],
            "name": list(generators.name),
            "bus": case.buses.number[generators.bus],
            "in_service": generators.in_service.astype(np.int64),
            "min_mw": generators.min_mw,
            "max_mw": generators.max_mw,
            "c2": pa.array(costs.quadratic, mask=blank),
            "c1": pa.array(costs.slope[first], mask=blank),
            "c0": pa.array(costs.intercept[first], mask=blank),
            "fuel": list(generators.fuel),
        }
    )


def _term_headings(table: Table) -> dict[str, str]:
    """Each term's heading, which may end in the term's own unit: `c1 ($/MWh)`."""
    found: dict[str, str] = {}
    for heading in table.columns:
        term = name_key(heading)[:2]
        if term not in _TERMS:
            continue
        if name_key(heading) not in (term, name_key(f"{term} {_TERMS[term]}")) or term in found:
            cause = f"there can be one column for {term}, headed {term} or {term} ({_TERMS[term]})"
            raise InputError(table.source, cause, f"column {heading}")
        found[term] = heading
    return found


def _generators(table: Table, case: Case) -> Ints:
    """The generator of each of the table's rows: by its label, its name, or its number in file order."""
    column, known, count = table.require(*_GENERATOR), generator_rows(case), len(case.generators)
    rows = []
    for line, (text, number) in enumerate(zip(table.text(column), table.numbers_or_nan(column), strict=True)):
        named = known.get(name_key(text))
        counted = int(number) - 1 if float(number).is_integer() and 1 <= number <= count else None
        if named is not None and counted is not None and named != counted:
            cause = f"{quoted(text)} is the name of gen_{named + 1} and the number of gen_{counted + 1}: write a label"
            raise table.error(line, column, cause)
        if (row := counted if named is None else named) is None:
            advice = suggestion(text, filter(None, case.generators.name)) or f"; give a name, or gen_1 to gen_{count}"
            raise table.error(line, column, f"{quoted(text)} is not a generator of {case.source}{advice}")
        rows.append(row)
    table.refuse_repeats(column, [f"gen_{row + 1}" for row in rows])
    if (heading := table.find("bus")) is not None:
        _check_buses(table, heading, case, rows)
    return np.array(rows, np.int64)


def _check_buses(table: Table, heading: str, case: Case, rows: list[int]) -> None:
    """A table that was made for a case with other generators would price the wrong ones."""
    actual, stated = case.buses.number[case.generators.bus[rows]], table.numbers_or_nan(heading)
    for line in np.flatnonzero(~np.isnan(stated) & (stated != actual)):
        cause = f"gen_{rows[line] + 1} is at bus {actual[line]} in {case.source}, not at bus {stated[line]:.15g}"
        raise table.error(line, heading, cause)
