"""A changed case or study beside an earlier run: what is the same element, what is kept, and what to point out."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Ints
from pima_core.formats.study.inputs import DayInputs
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries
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


def kept_schedule(inputs: DayInputs, earlier: Mapping[int, Hour]) -> tuple[Bools, tuple[str, ...]]:
    """(hours, generators) the earlier run's commitment, or the study's own schedule if it has one; and notices.

    A unit that the case takes out of service is off, and one that is new or must run is on.
    """
    first, in_service = min(earlier), inputs.base.case.generators.in_service
    rows = earlier_rows(inputs.hour(first, in_service).case, earlier[first].case)
    ran = _schedule_of(earlier, len(inputs.starts))[:, rows]
    is_unit = ~np.isin(np.arange(len(rows)), inputs.base.farm_rows)
    if inputs.schedule is not None:
        differs = (inputs.schedule != ran)[list(earlier)].any(axis=0) & (rows != NEW) & is_unit
        notice = f"the study's schedule is used, and differs from the run's commitment for {_listed(differs)}"
        return inputs.schedule, (notice,) * bool(differs.any())
    new = (rows == NEW) & in_service & is_unit
    notice = f"the run's commitment lacks {_listed(new)}: on in every hour, unless the study names a schedule"
    return (ran | (rows == NEW) | inputs.units.must_run) & in_service, (notice,) * bool(new.any())


def with_kept_bids(hourly: Batteries, stated: Batteries, earlier: Batteries | None) -> Batteries:
    """Default bids are made a day ahead, as the commitment is, so a battery that has not changed keeps the run's."""
    bid, offer = hourly.bid.copy(), hourly.offer.copy()
    known = {} if earlier is None else {_battery(earlier, place): place for place in range(len(earlier))}
    for place in np.flatnonzero(np.isnan(stated.bid) & np.isnan(stated.offer)).tolist():
        if earlier and (same := known.get(_battery(stated, place))) is not None:
            bid[place], offer[place] = earlier.bid[same], earlier.offer[same]
    return replace(hourly, bid=bid, offer=offer)


def side_effects(hour: Hour, earlier: Hour) -> Iterator[str]:
    """Differences that are seldom what a user meant to change, and that would swamp a comparison."""
    if len(cut_off := _cut_off(hour, earlier)):
        buses = hour.case.buses
        load, names = buses.load[cut_off].sum(), listed([f"bus {number}" for number in buses.number[cut_off]])
        yield f"the change islands part of the grid: {names}, with {load:,.1f} MW of load"
    rows = earlier_rows(hour.case, earlier.case)
    was_farm = np.isin(rows, earlier.farm_rows) & hour.case.generators.in_service
    was_farm[hour.farm_rows] = False
    if was_farm.any():
        yield f"these were farms in the run, and are ordinary units here (see --farms): {_listed(was_farm)}"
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


def _schedule_of(run: Mapping[int, Hour], hours: int) -> Bools:
    """Of an hour beside the run's, only its ramps tell something: which units start after it or stop before it."""
    on = np.ones((hours + 1, len(run[min(run)].case.generators)), dtype=bool)  # the spare row is past both ends
    for number, hour in run.items():
        if ramps := hour.ramps:
            on[number - 1, ramps.rows[np.isfinite(ramps.up) & np.isinf(ramps.down)]] = False
            on[number + 1, ramps.rows[np.isfinite(ramps.ceiling)]] = False
    for number, hour in run.items():
        on[number] = hour.case.generators.in_service
        on[number, list(hour.fast_start_rows)] = False
    return on[:hours]


def _battery(batteries: Batteries, place: int) -> tuple[Hashable, ...]:
    sizes = batteries.bus, batteries.mw, batteries.mwh, batteries.charge_efficiency, batteries.discharge_efficiency
    return batteries.name[place], *(size[place] for size in sizes)


def _cut_off(hour: Hour, earlier: Hour) -> Ints:
    """Rows of the buses that have left the largest part of what was one island."""
    _, rows, old_rows = np.intersect1d(hour.case.buses.number, earlier.case.buses.number, return_indices=True)
    island, old_island = hour.network.island[rows], earlier.network.island[old_rows]
    apart = np.zeros(len(rows), dtype=bool)
    for old in np.unique(old_island[old_island >= 0]):
        members = (old_island == old) & (island >= 0)
        apart |= members & (island != np.bincount(island[members], minlength=1).argmax())
    return np.sort(rows[apart])


def _listed(generators: Bools) -> str:
    return listed([f"gen_{row + 1}" for row in np.flatnonzero(generators)])
