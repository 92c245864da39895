"""What pima must know of each generator and a case does not say: how it may be run, and what it burns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Generators


class FuelDefaults(NamedTuple):
    min_up: int  # hours
    min_down: int  # hours
    startup_per_mw: float  # $ per MW of capacity
    must_run: bool = False


_COAL = FuelDefaults(8, 8, 100.0)
_GAS = FuelDefaults(4, 3, 50.0)
_OIL = FuelDefaults(1, 1, 30.0)
_ALWAYS_ON = FuelDefaults(1, 1, 0.0, must_run=True)
_UNKNOWN = FuelDefaults(1, 1, 0.0)
SOLAR_FUELS = ("solar", "pv", "rtpv")
WEATHER_FUELS = (*SOLAR_FUELS, "wind")
LONG = 8784  # hours, a year: longer times change nothing, and could overflow
FUEL_DEFAULTS = {
    **dict.fromkeys(("coal", "lignite"), _COAL),
    **dict.fromkeys(("ng", "gas", "lng"), _GAS),
    **dict.fromkeys(("oil", "dfo", "rfo", "jetfuel"), _OIL),
    **dict.fromkeys(("nuclear", "hydro", "geothermal", *WEATHER_FUELS), _ALWAYS_ON),
}


@dataclass(frozen=True, eq=False)
class Fleet:
    """Operating limits and the state before the first hour, for every row of the generator table."""

    min_up: Ints  # hours
    min_down: Ints  # hours
    ramp: Floats  # MW from one hour to the next; inf for no limit
    startup_cost: Floats  # $
    shutdown_cost: Floats  # $
    must_run: Bools
    initial_hours: Ints  # hours it has been on (positive) or off (negative); 0 if unknown
    initial_mw: Floats  # NaN if unknown
    start_minutes: Floats | None = None  # from the order to start until it is on; NaN if unknown
    may_stop_drawing: Bools | None = None  # any other unit that can draw power is always on
    startup_mw: Floats | None = None  # the most in its first hour on; NaN for one ramp from zero
    shutdown_mw: Floats | None = None  # likewise in its last

    def first_mw(self, min_mw: Floats, max_mw: Floats, length: float = 1.0) -> Floats:
        """The most that each unit gives in its first interval on, of `length` hours. Its minimum is always allowed."""
        return np.minimum(np.maximum(self._or_ramp(self.startup_mw) * length, min_mw), max_mw)

    def last_mw(self, min_mw: Floats, max_mw: Floats, length: float = 1.0) -> Floats:
        """Likewise in its last."""
        return np.minimum(np.maximum(self._or_ramp(self.shutdown_mw) * length, min_mw), max_mw)

    def _or_ramp(self, stated: Floats | None) -> Floats:
        return self.ramp if stated is None else np.where(np.isnan(stated), self.ramp, stated)

    def after(self, on: Bools, output: Floats) -> "Fleet":
        """With the state that a schedule (hours, generators) leaves, whose last hour has this `output` in MW."""
        last, differs = on[-1], on[::-1] != on[-1]
        sign = np.where(last, 1, -1)
        earlier = np.where(self.initial_hours == 0, LONG, np.maximum(sign * self.initial_hours, 0))
        hours = np.where(differs.any(axis=0), differs.argmax(axis=0), np.minimum(len(on) + earlier, LONG))
        return replace(self, initial_hours=sign * hours, initial_mw=np.where(last, output, np.nan))

    def without_state(self) -> "Fleet":
        """Each unit is free to begin on or off."""
        return replace(self, initial_hours=0 * self.initial_hours, initial_mw=np.full(len(self.ramp), np.nan))

    @classmethod
    def of(cls, generators: Generators) -> "Fleet":
        """The case's own ramps and start-up costs where it has them, and the fuel's defaults otherwise."""
        defaults = [FUEL_DEFAULTS.get(fuel, _UNKNOWN) for fuel in generators.fuel]
        min_up, min_down, startup_per_mw, must_run = (np.array(column) for column in zip(*defaults, strict=True))
        capacity = np.where(np.isfinite(generators.max_mw), np.maximum(generators.max_mw, 0.0), 0.0)
        costs = generators.costs
        return cls(
            min_up=min_up,
            min_down=min_down,
            ramp=np.where(generators.ramp_30 > 0, 2 * generators.ramp_30, np.inf),
            startup_cost=np.where(costs.startup != 0, costs.startup, startup_per_mw * capacity),
            shutdown_cost=costs.shutdown,
            must_run=must_run,
            initial_hours=np.zeros(len(generators), dtype=np.int64),
            initial_mw=np.full(len(generators), np.nan),
        )


@dataclass(frozen=True, eq=False)
class Startable:
    """What a run keeps of its study's units, so that it can be asked what committing an idle one would do."""

    fleet: Fleet
    in_service: Bools  # (generators,) those that may be committed


@dataclass(frozen=True, eq=False)
class FuelUse:
    """For every row of the generator table. A number that is not given is NaN."""

    fuel: tuple[str, ...]
    second_fuel: tuple[str, ...]  # "" for none
    heat_rate: Floats  # MMBtu/MWh
    no_load_heat: Floats  # MMBtu for each hour on
    variable_cost: Floats  # $/MWh beside the fuel
    co2: Floats  # t/MMBtu

    @classmethod
    def of(cls, generators: Generators) -> "FuelUse":
        """All that a case says: each one's fuel."""
        return cls(generators.fuel, ("",) * len(generators), *np.full((4, len(generators)), np.nan))
