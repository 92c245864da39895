"""Equation (5) as a matrix product.

Every price is linear in a scenario's *multipliers*: its island prices, then the shadow prices of the branches that
ever bind. So statistics are kept of those few numbers, and carried to the buses only at the end.
"""

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.grid.case import Buses
from pima_core.grid.network import Network


def bus_loadings(network: Network, branches: Ints) -> Floats:
    """(buses, multipliers): how each bus's LMP moves with each multiplier. Zero at an isolated bus."""
    return np.hstack([network.membership.T.toarray(), -network.ptdf_rows(branches).T])


def distinct(loadings: Floats) -> tuple[Floats, Ints]:
    """The rows that differ by more than rounding, and which of them each row is. A spur's buses share one price."""
    _, first, row = np.unique(loadings.round(12), axis=0, return_index=True, return_inverse=True)
    return loadings[first], row.ravel()


def zone_weights(buses: Buses) -> tuple[Ints, sparse.csr_array]:
    """The areas that have load, and (1 + areas, buses) shares of forecast load: of the whole system, then of each."""
    load = np.maximum(buses.load, 0)
    loaded = np.flatnonzero(load)
    areas, zone = np.unique(buses.area[loaded], return_inverse=True)
    shares = load[loaded] / np.bincount(zone, load[loaded])[zone]
    by_zone = sparse.csr_array((shares, (zone, loaded)), shape=(len(areas), len(buses)))
    system = load if len(loaded) else buses.in_service.astype(float)
    return areas, sparse.vstack([sparse.csr_array(system[None] / system.sum()), by_zone], format="csr")
