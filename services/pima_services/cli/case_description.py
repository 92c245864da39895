"""A case in a screenful, for `pima inspect`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.ramp_check import ramp_warnings
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.market.hour import Hour
from pima_core.wording import counted
from pima_services.cli.printing import aligned, figure

_ROWS_SHOWN = 10
_FARMS_SHOWN = 50


def describe_case(case: Case, farms: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    """Labelled lines. A cost that cannot be dispatched is listed, where other commands refuse it."""
    generators, buses = case.generators, case.buses
    faultless = replace(generators.costs, fault=("",) * len(generators))
    hour = Hour.of(replace(case, generators=replace(generators, costs=faultless)), farms=farms)
    yield "Case", f"{case.source}, on a base of {case.base_mva:g} MVA"
    yield "Buses", _tally(len(buses), {"isolated": ~buses.in_service, "with a shunt": buses.shunt != 0})
    yield "Load", f"{figure(buses.load.sum())} MW in {counted(len(set(buses.area.tolist())), 'area')}"
    yield "Branches", _branches(hour)
    yield "Generators", _generators(hour)
    yield "Costs", _costs(case, hour)
    yield "Islands", _islands(hour)
    yield "Farms", _farms(hour)
    if len(case.dc_lines):
        tally = _tally(len(case.dc_lines), {"out of service": ~case.dc_lines.in_service})
        yield "DC lines", tally if hour.dc_lines else f"{tally}; dispatched only with --dc-lines"
    yield "Ignored", "charging, voltages and reactive power, and resistance but for a market's losses"
    if case.notices:
        yield "Notices", "\n".join(case.notices)
    for warning in ramp_warnings(case):
        yield "Warning", warning.removeprefix(f"{case.source}: ")


def _tally(total: int, kinds: dict[str, Bools]) -> str:
    counts = [f"{chosen.sum():,} {kind}" for kind, chosen in kinds.items() if chosen.any()]
    return f"{total:,}" + (f" ({', '.join(counts)})" if counts else "")


def _branches(hour: Hour) -> str:
    branches, live = hour.case.branches, hour.network.in_service
    kinds = {
        "with a rating": np.isfinite(branches.rating),
        "with angle limits": np.isfinite(branches.min_angle) | np.isfinite(branches.max_angle),
        "with a tap": branches.tap != 1,
        "with a phase shift": branches.shift != 0,
        "of negative reactance": branches.reactance < 0,
        "of zero reactance": branches.reactance == 0,
    }
    return _tally(len(branches), {"out of service": ~live} | {kind: chosen & live for kind, chosen in kinds.items()})


def _running(hour: Hour) -> Bools:
    return np.isin(np.arange(len(hour.case.generators)), np.concatenate([hour.unit_rows, hour.farm_rows]))


def _generators(hour: Hour) -> str:
    generators, running = hour.case.generators, _running(hour)
    loads = running & (generators.min_mw < 0) & (generators.max_mw == 0)
    tally = _tally(len(generators), {"out of service": ~running, "as dispatchable load": loads})
    least, most = generators.min_mw[hour.unit_rows].sum(), generators.max_mw[running].sum()
    return f"{tally}; those in service span {figure(least)} to {figure(most)} MW"


def _costs(case: Case, hour: Hour) -> str:
    costs, rows = case.generators.costs, hour.unit_rows.tolist()
    lines = np.diff(costs.first_line)
    kinds = np.select([lines > 1, costs.quadratic > 0], ["piecewise linear", "quadratic"], "linear")
    counts = Counter("unusable" if costs.fault[row] else str(kinds[row]) for row in rows)
    owners: dict[str, list[str]] = {}
    for row in rows:
        owners.setdefault(costs.fault[row], []).append(f"gen_{row + 1}")
    faults = [(f"{listed(labels, most=2)}:", fault) for fault, labels in owners.items() if fault]
    tally = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common()) or "none"
    return f"{tally}\n{aligned(faults, text_columns=2, most=_ROWS_SHOWN - 1)}" if faults else tally


def _islands(hour: Hour) -> str:
    network, buses, generators, running = hour.network, hour.case.buses, hour.case.generators, _running(hour)
    capacity = np.bincount(generators.bus[running], generators.max_mw[running], len(buses))
    labels = buses.labels
    sizes, loads, capacities = (network.membership @ each for each in (np.ones(len(buses)), buses.load, capacity))
    rows = [
        (f"bus {labels[network.reference[at]]}", figure(sizes[at], 0), figure(loads[at]), figure(capacities[at]))
        for at in np.argsort(-sizes, kind="stable")
    ]
    return f"{len(rows):,}\n" + aligned([("reference", "buses", "load MW", "capacity MW"), *rows], most=_ROWS_SHOWN)


def _farms(hour: Hour) -> str:
    if not hour.farms:
        return "none: no generator in service has the fuel wind, and --farms names none"
    generators, buses = hour.case.generators, hour.case.buses.labels
    rows = [
        (f"{farm} {generators.name[row]}", buses[generators.bus[row]], figure(generators.max_mw[row]))
        for farm, row in zip(hour.farms, hour.farm_rows, strict=True)
    ]
    table = aligned([("farm", "bus", "forecast MW"), *rows], most=_FARMS_SHOWN)
    return f"{len(rows):,}, with a forecast of {figure(hour.forecast.sum())} MW\n{table}"
