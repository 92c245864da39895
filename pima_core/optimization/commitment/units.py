"""What a commitment must know of each generator and MATPOWER does not say, with defaults by fuel."""

from dataclasses import dataclass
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
FUEL_DEFAULTS = {
    **dict.fromkeys(("coal", "lignite"), _COAL),
    **dict.fromkeys(("ng", "gas", "lng"), _GAS),
    **dict.fromkeys(("oil", "dfo", "rfo", "jetfuel"), _OIL),
    **dict.fromkeys(("nuclear", "hydro", "geothermal", "solar", "wind"), _ALWAYS_ON),
}
WEATHER_FUELS = ("solar", "wind")


@dataclass(frozen=True, eq=False)
class Units:
    """Operating limits and the state before the first hour, for every row of the generator table."""

    min_up: Ints  # hours
    min_down: Ints  # hours
    ramp: Floats  # MW from one hour to the next; inf for no limit
    startup_cost: Floats  # $
    shutdown_cost: Floats  # $
    must_run: Bools
    initial_hours: Ints  # hours it has been on (positive) or off (negative); 0 if unknown
    initial_mw: Floats  # NaN if unknown

    def edge_mw(self, min_mw: Floats, max_mw: Floats) -> Floats:
        """The most that each unit gives in its first and its last hour on: one ramp from zero, or its minimum."""
        return np.minimum(np.maximum(self.ramp, min_mw), max_mw)

    @classmethod
    def of(cls, generators: Generators) -> "Units":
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
