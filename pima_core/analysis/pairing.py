"""A changed case or study beside an earlier run: what is the same element, and what to point out."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from pima_core.arrays import Bools, Ints
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.grid.outages import cut_off
from pima_core.market.hour import Hour

NEW = -1
PAIRINGS = (
    ("row", "bus", "name", "fuel", "max_mw"),  # unchanged
    ("bus", "name", "fuel", "max_mw"),  # in another row
    ("row", "bus", "name", "fuel"),  # resized
    ("bus", "name", "fuel"),  # both
    ("row", "name", "fuel", "max_mw"),  # moved to another bus
    ("row", "bus", "fuel"),  # renamed
)


def earlier_rows(case: Case, earlier: Case) -> Ints:
    """(generators,) each one's row in the `earlier` case, or NEW. Rows shift when one is added or deleted above them.

    Each step of PAIRINGS pairs, in order, those of the generators left over that agree in its traits.
    """
    rows, traits, earlier_traits = np.full(len(case.generators), NEW), _traits(case), _traits(earlier)
    for compared in PAIRINGS:
        unpaired: dict[Hashable, list[int]] = defaultdict(list)
        for row in np.setdiff1d(np.arange(len(earlier_traits)), rows).tolist():
            unpaired[tuple(earlier_traits[row][trait] for trait in compared)].append(row)
        for row in np.flatnonzero(rows == NEW).tolist():
            if alike := unpaired[tuple(traits[row][trait] for trait in compared)]:
                rows[row] = alike.pop(0)
    return rows


def side_effects(hour: Hour, earlier: Hour) -> Iterator[str]:
    """Differences that are seldom what a user meant to change, and that would swamp a comparison."""
    if len(apart := _cut_off(hour, earlier)):
        buses = hour.case.buses
        load, names = buses.load[apart].sum(), listed([f"bus {number}" for number in buses.number[apart]])
        yield f"the change islands part of the grid: {names}, with {load:,.1f} MW of load"
    rows = earlier_rows(hour.case, earlier.case)
    was_farm = np.isin(rows, earlier.farm_rows) & hour.case.generators.in_service
    was_farm[hour.farm_rows] = False
    if was_farm.any():
        yield f"these were farms in the run, and are ordinary units here (see --farms): {listed_generators(was_farm)}"
    rules = {
        "--market": (earlier.market, hour.market),
        "--ramps": (earlier.ramps, hour.ramps),
        "--batteries": (earlier.batteries, hour.batteries),
        "--dc-lines": (earlier.dc_lines, hour.dc_lines),
    }
    if dropped := [flag for flag, (there, here) in rules.items() if there and not here]:
        yield f"the run was cleared with {' and '.join(dropped)}, and this one is not"
    if (earlier.shed_penalty, earlier.curtail_penalty) != (hour.shed_penalty, hour.curtail_penalty):
        yield "the run was cleared with other penalties for shedding or curtailment"


def _traits(case: Case) -> list[dict[str, Hashable]]:
    table = case.generators
    buses = case.buses.number[table.bus].tolist()
    traits = zip(range(len(table)), buses, table.name, table.fuel, table.max_mw.tolist(), strict=True)
    return [dict(zip(PAIRINGS[0], each, strict=True)) for each in traits]


def _cut_off(hour: Hour, earlier: Hour) -> Ints:
    """Rows of the buses that have left the largest part of what was one island."""
    _, rows, old_rows = np.intersect1d(hour.case.buses.number, earlier.case.buses.number, return_indices=True)
    return np.sort(rows[cut_off(earlier.network.island[old_rows], hour.network.island[rows])])


def listed_generators(generators: Bools) -> str:
    return listed([f"gen_{row + 1}" for row in np.flatnonzero(generators)])
