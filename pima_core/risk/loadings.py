"""Equation (5) as a matrix product.

Every price is linear in a scenario's *multipliers*: its island prices, then the shadow prices of the limits that
ever bind. So statistics are kept of those few numbers, and carried to the buses only at the end.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.grid.case import Buses
from pima_core.market.prices import bus_loadings
from pima_core.market.result import Result


def distinct(loadings: Floats) -> tuple[Floats, Ints]:
    """The rows that differ by more than rounding, and which of them each row is. A spur's buses share one price."""
    seen: dict[bytes, int] = {}
    row = np.array([seen.setdefault(each.tobytes(), len(seen)) for each in loadings.round(12) + 0.0], dtype=np.int64)
    return loadings[np.unique(row, return_index=True)[1]], row


def zone_weights(buses: Buses) -> tuple[Ints, sparse.csr_array]:
    """The areas that have load, and (1 + areas, buses) shares of forecast load: of the whole system, then of each."""
    load = np.maximum(buses.load, 0)
    loaded = np.flatnonzero(load)
    areas, zone = np.unique(buses.area[loaded], return_inverse=True)
    shares = load[loaded] / np.bincount(zone, load[loaded])[zone]
    by_zone = sparse.csr_array((shares, (zone, loaded)), shape=(len(areas), len(buses)))
    system = load if len(loaded) else buses.in_service.astype(float)
    return areas, sparse.vstack([sparse.csr_array(system[None] / system.sum()), by_zone], format="csr")


def zone_shares(buses: Buses) -> Floats:
    """(1 + areas in rising order, buses) shares of forecast load: of the whole system, then of each area.

    The row of an area without load is NaN.
    """
    load = np.maximum(buses.load, 0)
    shares = _membership(buses.area.astype(np.int64, copy=False).tobytes()) * load
    shares[0] = load if load.any() else buses.in_service
    totals = shares.sum(axis=1, keepdims=True)
    weights: Floats = shares / np.where(totals > 0, totals, np.nan)
    return weights


@lru_cache(maxsize=4)
def _membership(areas: bytes) -> Floats:
    """(1 + areas, buses) 1 for each bus of the system, and then of each area."""
    area = np.frombuffer(areas, dtype=np.int64)
    return np.vstack([np.ones(len(area)), area == np.unique(area)[:, None]])


def zone_prices(result: Result) -> Floats:
    """(scenarios, areas in rising order) the load-weighted LMP; NaN for an area without load."""
    return weighted_lmp(result, zone_shares(result.hour.case.buses)[1:])


def weighted_lmp(result: Result, weights: Floats | sparse.csr_array) -> Floats:
    """(scenarios, places) $/MWh, from (places, buses) weights."""
    limits, multipliers = result.multipliers()
    lmp: Floats = multipliers @ (weights @ bus_loadings(result.hour, limits)).T
    return lmp
