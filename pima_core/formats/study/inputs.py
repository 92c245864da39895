"""Everything that a study says about its intervals, read and validated, before any unit is committed."""

from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.case_day import CaseDay
from pima_core.formats.cases import parse_day
from pima_core.formats.coordinates import Coordinates, read_coordinates
from pima_core.formats.ramp_check import ramp_warnings
from pima_core.formats.study import profiles
from pima_core.formats.study.dated import Dated
from pima_core.formats.study.dated_limits import DatedLimits, read_limits
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.fuel_prices import read_fuel
from pima_core.formats.study.outage_calendar import OutageCalendar, read_outages
from pima_core.formats.study.schedule import read_schedule
from pima_core.formats.study.schema import StudyFile
from pima_core.formats.study.step_offers import StepOffers, read_offers
from pima_core.formats.study.unit_table import HEADINGS, UnitData, read_units
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.grid.fleet import Fleet, FuelUse
from pima_core.intervals import Interval
from pima_core.market.batteries import Batteries
from pima_core.market.fuel_costs import FuelCosts
from pima_core.market.hour import Hour
from pima_core.market.rules import PAPER_MARKET, Market
from pima_core.scenarios.sampling import is_solar


@dataclass(frozen=True, eq=False)
class StudyInputs:
    """Whatever is dated has a row for each of `intervals`. `simulation.markets` makes each one's market from it."""

    study: StudyFile
    intervals: list[Interval]
    base: Hour  # the case as its file has it, with the study's farms
    market: Market | None
    cases: tuple[Case, ...]  # each interval as the case's own time series have it; the same case if it has none
    demand: Dated  # MW at buses
    wind: Floats | None  # (intervals, farms) MW; None where the case's Pmax is the forecast throughout
    availability: Dated  # share of each unit's limits
    fixed: Dated  # MW of generators
    limits: DatedLimits
    fuel: FuelCosts
    fuel_prices: Floats  # (intervals, fuels) $/MMBtu
    offers: StepOffers | None
    outages: OutageCalendar | None
    schedule: Bools | None  # (intervals, generators), where the study gives one
    fleet: Fleet
    ramp_30: Floats | None  # (generators,) MW, where the unit table changes the case's
    coordinates: Coordinates | None
    batteries: Batteries | None  # as stated, so with NaN for the bids and offers that are left to the schedule
    inflow: Floats | None  # (intervals, batteries) MW


def read_grid(files: StudyFiles) -> CaseDay:
    """The study's case, with its own time series if it has any."""
    study = files.study
    costs = files.read("costs", study.costs) if study.costs else None
    starts = [interval.start for interval in files.intervals if interval.start]
    return parse_day(*files.read("case", study.case), starts, costs=costs, minutes=files.minutes)


def read_inputs(
    files: StudyFiles, grid: CaseDay | None = None, market: Market | None = None, batteries: Batteries | None = None
) -> StudyInputs:
    """`grid` is the result of `read_grid`, and `market` and `batteries` are the study's own."""
    study, grid, count = files.study, grid or read_grid(files), len(files.intervals)
    if study.commitment.schedule and study.commitment.method == "merit order":
        raise files.error("commitment.method", "in merit order all units are on: give this or a schedule, not both")
    base, cases = _base_hour(files, grid.case), grid.hours or (grid.case,) * count
    wind = np.array([each.generators.max_mw[base.farm_rows] for each in cases]) if grid.hours else None
    demand = profiles.bus_demand(files, study.load, base.case) if study.load else Dated.of([], count)
    availability, fixed = (
        profiles.availability(files, study.availability, base),
        profiles.fixed_output(files, study.fixed, base),
    )
    wind = _forecast(files, base, wind, availability)
    schedule = (
        read_schedule(files, study.commitment.schedule, base)
        if study.commitment.schedule and files.minutes == 60
        else None
    )
    units = _unit_data(files, base.case, grid.units or Fleet.of(base.case.generators))
    fuel, fuel_prices = read_fuel(files, units, base)
    if (market and market.reserves) or (
        study.commitment.method != "merit order" and (study.ramps or not study.commitment.schedule)
    ):
        files.warnings.extend(ramp_warnings(base.case, _with_fixed(units.fleet, fixed).ramp))
    return StudyInputs(
        study=study,
        intervals=files.intervals,
        base=base,
        market=market,
        cases=cases,
        demand=demand,
        wind=wind,
        availability=availability,
        fixed=fixed,
        limits=read_limits(files, study.limits, base.case, market or PAPER_MARKET),
        fuel=fuel,
        fuel_prices=fuel_prices,
        offers=read_offers(files, study.offers, base) if study.offers else None,
        outages=read_outages(files, study.outages, base.case) if study.outages else None,
        schedule=schedule,
        fleet=_with_fixed(units.fleet, fixed),
        ramp_30=_ramp_30(units, base.case),
        coordinates=_coordinates(files) or grid.coordinates,
        batteries=batteries or grid.batteries,
        inflow=_inflow(files, batteries or grid.batteries, None if batteries else grid.inflow),
    )


def _base_hour(files: StudyFiles, case: Case) -> Hour:
    """Its costs are not checked yet, since heat rates and offers may replace them."""
    study = files.study
    files.note(case.source, *case.notices)
    costs = replace(case.generators.costs, fault=("",) * len(case.generators))
    try:
        hour = Hour.of(
            replace(case, generators=replace(case.generators, costs=costs)), farms=study.farms, dc_lines=study.dc_lines
        )
    except InputError as error:
        if error.place.startswith("farm "):
            raise files.error("farms", f"{error.place.removeprefix('farm ')}: {error.cause}") from None
        raise
    return replace(hour, case=case)


def _forecast(files: StudyFiles, base: Hour, own: Floats | None, availability: Dated) -> Floats | None:
    """The farms' MW, in place of the case's `own`. A solar farm follows [solar], else [availability], else [wind]."""
    study, shares = files.study, np.ones((len(files.intervals), len(base.farm_rows)))
    _, farms, derated = np.intersect1d(base.farm_rows, availability.rows, return_indices=True)
    shares[:, farms] = availability.values[:, availability.column[derated]]
    solar = is_solar(base) & (study.solar is not None or (shares < 1).any(axis=0))
    if not (study.wind or study.solar or solar.any()):
        return own
    forecast = base.forecast * shares if own is None else np.where(solar, base.forecast * shares, own)
    for key, section, chosen in (("wind", study.wind, ~solar), ("solar", study.solar, solar)):
        if section:
            forecast[:, chosen] = profiles.farm_forecast(files, key, section, base, base.farm_rows[chosen])
    if study.wind and study.wind.total and (is_solar(base) & ~solar).any():
        files.note(files.source, "solar farms take a share of wind.total: give them a section [solar]")
    if above := [base.farms[farm] for farm in np.flatnonzero(forecast.max(axis=0) > base.forecast + 1e-6)]:
        files.note(files.source, f"the forecast exceeds the case's Pmax, and is used as it is, at {listed(above)}")
    return forecast


def _inflow(files: StudyFiles, batteries: Batteries | None, own: Floats | None) -> Floats | None:
    """The study's, over the case's `own`."""
    if not files.study.inflow:
        return own
    dated = profiles.inflow(files, files.study.inflow, batteries)
    inflow = np.zeros((len(files.intervals), len(batteries or ()))) if own is None else own.copy()
    inflow[:, dated.rows] = dated.values[:, dated.column]
    return inflow


def _unit_data(files: StudyFiles, case: Case, defaults: Fleet) -> UnitData:
    name = files.study.commitment.units
    if name is None:
        return UnitData(defaults, FuelUse.of(case.generators), case.source, {})
    units = read_units(files.table("commitment.units", name, HEADINGS), case, defaults, files.study.fuel is not None)
    files.note(units.source, *units.notices)
    return units


def _with_fixed(fleet: Fleet, fixed: Dated) -> Fleet:
    """A generator whose output is fixed is always on, and has no ramp and no minimum times."""
    is_fixed = np.isin(np.arange(len(fleet.ramp)), fixed.rows)
    usual = {"must_run": True, "ramp": np.inf, "min_up": 1, "min_down": 1, "initial_hours": 0, "initial_mw": np.nan}
    usual |= {name: np.inf for name in ("startup_mw", "shutdown_mw") if getattr(fleet, name) is not None}
    return replace(fleet, **{name: np.where(is_fixed, value, getattr(fleet, name)) for name, value in usual.items()})


def _ramp_30(units: UnitData, case: Case) -> Floats | None:
    """A unit has one ramp, which also limits the reserves that it can hold."""
    rows = [row for name, row in units.places if name == "ramp"]
    if not rows:
        return None
    ramp_30 = case.generators.ramp_30.copy()
    ramp_30[rows] = np.nan_to_num(units.fleet.ramp[rows], posinf=0.0) / 2
    return ramp_30


def _coordinates(files: StudyFiles) -> Coordinates | None:
    if files.study.coordinates is None:
        return None
    data, source = files.read("coordinates", files.study.coordinates)
    return read_coordinates(BytesIO(data), source)
