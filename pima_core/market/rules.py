"""The rules that operators add to the paper's market: outages, interfaces, overloads, reserves and losses."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Case
from pima_core.grid.outages import Outage

Steps = tuple[tuple[float, float], ...]  # (MW, $/MWh) at rising prices above zero. No steps: the limit is hard


@dataclass(frozen=True)
class Interface:
    """Bounds on a weighted sum of base-case flows."""

    name: str
    branches: tuple[int, ...]  # 0-based rows
    weights: tuple[float, ...]  # -1 reverses a branch
    min_mw: float = -math.inf
    max_mw: float = math.inf


@dataclass(frozen=True)
class Reserve:
    """MW that the units of some areas must be able to add, or to give up, within some minutes."""

    name: str
    mw: float
    minutes: float
    areas: tuple[int, ...] = ()  # none stands for all
    shortage: Steps = ()
    # Stored commitments are found by a reserve's repr, so that keeps to the fields above.
    down: bool = field(default=False, repr=False)
    units: tuple[int, ...] | None = field(default=None, repr=False)  # 0-based rows of those eligible; None for all
    real_time: bool = field(default=True, repr=False)  # False for a product of the day-ahead market alone

    def counts(self, case: Case) -> Bools:
        """(generators,) those that may hold it."""
        inside = self.covers(case, case.generators.bus)
        return inside if self.units is None else inside & np.isin(np.arange(len(inside)), self.units)

    def covers(self, case: Case, buses: Ints) -> Bools:
        return np.isin(case.buses.area[buses], self.areas) | (not self.areas)


@dataclass(frozen=True, eq=False)
class Ratings:
    """MW that replace the case's, in the codes of `Branches.rating` and `Branches.emergency_rating`."""

    branch: Ints  # 0-based rows
    normal: Floats
    emergency: Floats


@dataclass(frozen=True, eq=False)
class Market:
    """A market file, validated against one grid. `optimization.markets.apply_market` puts an hour under it."""

    source: str = ""  # the file's name, for messages
    ratings: Ratings | None = None
    outages: tuple[Outage, ...] = ()
    outage_names: tuple[str, ...] = ()  # none at all, or one an outage; "" names it after its branches
    watched: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # branch rows, held after each outage
    rating_factor: float = 1.0  # on the emergency ratings
    overload: Steps = ()  # for each branch and each interface
    fast_start_fuels: tuple[str, ...] = ()
    fast_start_max_mw: float = math.inf
    losses: bool = False
    loss_flows: Floats | None = None  # (branches,) MW to linearise at
    interfaces: tuple[Interface, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    notices: tuple[str, ...] = ()  # what was left out, and why

    @property
    def reserve_signs(self) -> Floats:
        """(reserves,) 1 for an upward one, and -1 for a downward one."""
        return np.array([-1.0 if each.down else 1.0 for each in self.reserves])


PAPER_MARKET = Market()  # it adds nothing


def with_ratings(case: Case, ratings: Ratings | None) -> Case:
    if ratings is None:
        return case
    normal, emergency = case.branches.rating.copy(), case.branches.emergency_rating.copy()
    normal[ratings.branch], emergency[ratings.branch] = ratings.normal, ratings.emergency
    return replace(case, branches=replace(case.branches, rating=normal, emergency_rating=emergency))


def fast_start_rows(case: Case, market: Market) -> Ints:
    """The generators that are out of service, and that the market may start within the hour."""
    units = case.generators
    if not market.fast_start_fuels:
        return np.zeros(0, dtype=np.int64)
    quick = np.array([fuel in market.fast_start_fuels for fuel in units.fuel], dtype=bool)
    small = (units.max_mw > 0) & (units.max_mw <= market.fast_start_max_mw)
    return np.flatnonzero(quick & small & ~units.in_service & case.buses.in_service[units.bus])


def with_started(case: Case, rows: Ints) -> Case:
    """Put these generators in service from 0 MW, at their cost less its constant term."""
    if not len(rows):
        return case
    units = case.generators
    started = np.isin(np.arange(len(units)), rows)
    costs = units.costs.without_no_load(started)
    min_mw = np.where(started, 0.0, units.min_mw)
    return replace(case, generators=replace(units, in_service=units.in_service | started, min_mw=min_mw, costs=costs))
