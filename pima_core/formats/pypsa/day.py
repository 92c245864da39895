"""A network's time series, commitment data and storage units, as one day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pandas as pd

from pima_core.arrays import Bools, Floats
from pima_core.formats.case_day import CaseDay
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.pypsa import grid, offers, omissions
from pima_core.formats.pypsa.components import Components, View
from pima_core.formats.pypsa.hour import case_of
from pima_core.formats.pypsa.loading import load_network
from pima_core.formats.pypsa.snapshots import hours_of, pooled
from pima_core.grid.case import Case
from pima_core.grid.fleet import Fleet
from pima_core.intervals import HOUR
from pima_core.market.batteries import Batteries

_STEADY = {  # what may have a time series in PyPSA, and has one value a day in pima
    "generators": ("ramp_limit_up", "ramp_limit_down", "start_up_cost", "shut_down_cost"),
    "storage_units": ("p_min_pu", "p_max_pu", "efficiency_store", "efficiency_dispatch"),
}
_BY_THE_SNAPSHOT = ("ramp_limit_up", "ramp_limit_down", "min_up_time", "min_down_time")


def parse_network_day(data: bytes, source: str, starts: Sequence[datetime], minutes: int = 60) -> CaseDay:
    network, notices = load_network(data, source)
    shares = hours_of(starts, network.snapshot_weightings, source, minutes / 60)
    day = View(network, source, pooled(shares))
    views, units = [day.during(hour) for hour in shares], day["generators"]
    is_set = np.array([np.nan_to_num(view["generators"].values("p_set")) != 0 for view in views])
    notices += [*omissions.check(day, one_hour=False), *grid.area_notices(day), *_notices(day, starts[0])]
    notices += [*_weighting_notices(day), *_clock_notices(day, starts)]
    hours, case = tuple(case_of(view, with_storage=False) for view in views), case_of(day, with_storage=False)
    notices += _commitment_notices(units, is_set)
    rated = np.nan_to_num(units.capacity("p_nom"), posinf=0) * units.finite("sign")
    capacity = np.max([rated, *(hour.generators.max_mw for hour in hours)], axis=0)
    case = replace(case, generators=replace(case.generators, max_mw=capacity, in_service=units.active))
    batteries, coordinates = _batteries(day["storage_units"]), _coordinates(day["buses"], case)
    inflow = np.array([view["storage_units"].finite("inflow") for view in views])
    day["storage_units"].refuse(inflow.min(axis=0) < 0, "its inflow is negative")
    inflow = inflow[:, _is_battery(day["storage_units"])]
    fleet, case = _units(units, case, is_set), replace(case, notices=tuple(notices))
    return CaseDay(case, hours, fleet, batteries, coordinates, inflow if inflow.any() else None)


def _units(units: Components, case: Case, is_set: Bools) -> Fleet:
    """Only a committable unit is ever switched off, and none that `is_set` (hours, units) to run by its p_set.

    Its times count snapshots. A time down before the day goes before a time up, whose default is 1.
    """
    committable = units.switches("committable")
    min_up, min_down, up_before, down_before = (
        np.ceil(units.finite(attribute) * units.view.hours_of_a_snapshot).astype(np.int64) * committable
        for attribute in ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
    )
    off_before = np.where(down_before > 0, down_before, np.maximum(min_down, 1)) * committable
    return Fleet(
        min_up=np.maximum(min_up, 1),
        min_down=np.maximum(min_down, 1),
        ramp=offers.hourly_ramp(units),
        startup_cost=case.generators.costs.startup,
        shutdown_cost=case.generators.costs.shutdown,
        must_run=~committable | is_set.any(axis=0),
        initial_hours=np.where((up_before > 0) & (down_before <= 0), up_before, -off_before),
        initial_mw=np.full(len(units), np.nan),
        may_stop_drawing=committable,
        startup_mw=_switching_mw(units, "ramp_limit_start_up"),
        shutdown_mw=_switching_mw(units, "ramp_limit_shut_down"),
    )


def _switching_mw(units: Components, attribute: str) -> Floats:
    """The most that a committable unit gives as it starts or stops, whatever its ramp."""
    share = np.nan_to_num(units.values(attribute), nan=1.0)
    units.refuse(share < 0, f"its {attribute} is negative")
    mw = np.where(share < 1, share * np.nan_to_num(units.capacity("p_nom")), np.inf)
    return np.where(units.switches("committable"), mw, np.nan)


def _is_battery(storage: Components) -> Bools:
    limits = [storage.megawatts("p_max_pu"), storage.megawatts("max_hours"), storage.finite("efficiency_dispatch")]
    takes, gives = -storage.megawatts("p_min_pu"), np.all(np.isfinite(limits) & (np.array(limits) > 0), axis=0)
    return np.asarray(storage.active & gives & (takes >= 0) & (takes < np.inf))


def _batteries(storage: Components) -> Batteries | None:
    if not (kept := _is_battery(storage)).any():
        return None
    mwh, initial = storage.megawatts("max_hours"), storage.finite("state_of_charge_initial")
    charge = np.where(storage.switches("cyclic_state_of_charge"), mwh / 2, initial)
    storage.refuse(kept & ((charge < 0) | (charge > mwh + 1e-9)), "it cannot hold its state_of_charge_initial")
    for attribute in ("efficiency_store", "efficiency_dispatch"):
        storage.refuse(kept & (storage.finite(attribute) > 1), f"its {attribute} is above 1")
    stores = storage.finite("efficiency_store") > 0
    return Batteries(
        name=tuple(storage.names[row] for row in np.flatnonzero(kept)),
        bus=storage.bus_rows("bus")[kept],
        mw=storage.megawatts("p_max_pu")[kept],
        mwh=mwh[kept],
        charge_efficiency=np.where(stores, storage.finite("efficiency_store"), 1.0)[kept],
        discharge_efficiency=storage.finite("efficiency_dispatch")[kept],
        charge=np.minimum(charge, mwh)[kept],
        bid=np.full(kept.sum(), np.nan),
        offer=np.full(kept.sum(), np.nan),
        charge_mw=np.where(stores, 0.0 - storage.megawatts("p_min_pu"), 0.0)[kept],
        final_mwh=np.where(storage.switches("cyclic_state_of_charge"), charge, 0.0)[kept],
    )


def _coordinates(buses: Components, case: Case) -> Coordinates | None:
    """PyPSA's x and y are degrees, unless the network has another projection. A bus at 0, 0 has no place."""
    longitude, latitude = buses.values("x"), buses.values("y")
    placed = np.flatnonzero((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90) & (np.hypot(longitude, latitude) > 0))
    if not len(placed) or not buses.view.network.crs.is_geographic:
        return None
    names = tuple(buses.names[row] for row in placed)
    return Coordinates(case.buses.number[placed], latitude[placed], longitude[placed], names, ("",) * len(placed))


def _commitment_notices(units: Components, is_set: Bools) -> Iterator[str]:
    if names := units.listed(units.switches("committable") & is_set.any(axis=0)):
        yield f"the committable {names} have a p_set, and so stay on, with no start-up cost"


def _weighting_notices(day: View) -> Iterator[str]:
    """A study counts each snapshot by its duration. Scaling all costs alike changes no dispatch."""
    rows, weightings = list(day.shares), day.network.snapshot_weightings
    costs, stores = (
        weightings[column].to_numpy(float)[rows] / day.durations[rows] for column in ("objective", "stores")
    )
    if not np.allclose(costs, costs[0], rtol=1e-4):
        yield "ignored the snapshots' objective weightings: costs count by each snapshot's duration"
    if day["storage_units"].active.any() and not np.allclose(stores, 1, rtol=1e-4):
        yield "ignored the snapshots' stores weightings: storage charges and discharges for each snapshot's duration"


def _clock_notices(day: View, starts: Sequence[datetime]) -> Iterator[str]:
    """Snapshots have no zone, so they cannot follow a change of the clocks."""
    if not isinstance(day.times, pd.DatetimeIndex) or len(day.times) < 2:
        return
    for before, after in pairwise(starts):
        passed = after.timestamp() - before.timestamp()
        shift = (after.replace(tzinfo=None) - before.replace(tzinfo=None)).total_seconds() - passed
        if shift and passed <= HOUR:  # the chosen days may have gaps
            then = "the hour that is skipped is not used" if shift > 0 else "the hour that repeats is used twice"
            advice = "if the snapshots are in UTC or standard time, set timezone to that clock"
            yield f"the clocks change on {after.date()}, and {then}; {advice}"


def _notices(day: View, start: datetime) -> Iterator[str]:
    units, storage = day["generators"], day["storage_units"]
    minutes, usual = 60 * day.durations[list(day.shares)], 60 * day.hours_of_a_snapshot
    if isinstance(day.times, pd.DatetimeIndex) and len(day.times) > 1:
        lengths = " to ".join(dict.fromkeys(f"{each:g}" for each in (minutes.min(), minutes.max())))
        yield f"its snapshots begin intervals of {lengths} minutes, in {start.tzinfo}"
    counts = np.any([units.differs(attribute) for attribute in _BY_THE_SNAPSHOT], axis=0)
    if not np.allclose(minutes, usual) and (names := units.listed(counts)):
        yield f"in the ramps and minimum times of {names}, a snapshot counts as {usual:g} minutes"
    uneven = ~np.isclose(units.values("ramp_limit_up"), units.values("ramp_limit_down"), equal_nan=True)
    if names := units.listed(uneven):
        yield f"the tighter ramp limit of {names} holds in both directions"
    kept = _is_battery(storage)
    if names := storage.listed(~kept):
        yield f"left out {names}: storage must be able to hold energy and to discharge, within finite limits"
    if names := storage.listed(kept & storage.switches("cyclic_state_of_charge")):
        yield f"the cyclic {names} begin the day half full"
    for kind, attributes in _STEADY.items():
        if varying := [attribute for attribute in attributes if attribute in day[kind].series]:
            yield f"the day's mean serves for {', '.join(varying)} of {kind.replace('_', ' ')}"
