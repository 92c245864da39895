"""What the loss of branches does to the flows on the others."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.network import Network, bridges

Outage = tuple[int, ...]  # 0-based rows of the branches that are lost together


def reasons_to_leave_out(network: Network, outages: Sequence[Outage]) -> list[str]:
    """For each outage, why it cannot be secured against, or "". Its branches that are already out do not count."""
    bridge = bridges(network.ends, network.in_service)
    reasons = []
    for outage in outages:
        lost = np.array([row for row in outage if network.in_service[row]], dtype=np.int64)
        if len(lost) == 0:
            reasons.append("already out of service")
        elif bridge[lost].any() or (len(lost) > 1 and _splits(network, lost)):
            reasons.append("would split an island")
        elif network.in_loop_of_ties[lost].any():
            reasons.append("in a loop of branches without reactance")
        else:
            reasons.append("")
    return reasons


def cut_off(island: Ints, later_island: Ints, weight: Floats | None = None) -> Bools:
    """(buses,) those that have left the largest part of what was one island. Each array is a `Network.island`.

    A part is as large as the number of its buses, or as the sum of their `weight`.
    """
    apart = np.zeros(len(island), dtype=bool)
    for old in np.unique(island[island >= 0]):
        members = (island == old) & (later_island >= 0)
        sizes = np.bincount(later_island[members], None if weight is None else weight[members], minlength=1)
        apart |= members & (later_island != sizes.argmax())
    return apart


def coupling(network: Network, branches: Ints) -> Floats:
    """(len(branches), all branches), symmetric: the flow that a unit of phase shift in one drives through another."""
    sensors = network.flow_of_state
    rows: Floats = (sensors @ network.factors.solve(sensors[branches].toarray().T)).T
    rows[np.arange(len(branches)), branches] -= network.susceptance[branches]
    return rows


def lodf(network: Network, outage: Outage) -> Floats:
    """(len(outage), branches): the share of each lost branch's flow that moves to each branch.

    To the rest of the grid, losing branches is the same as shifting their phases until they carry nothing.
    """
    lost = np.array(outage, dtype=np.int64)
    driven = coupling(network, lost)
    return np.asarray(-np.linalg.solve(driven[:, lost], driven), dtype=float)


def _splits(network: Network, lost: Ints) -> bool:
    left = network.in_service.copy()
    left[lost] = False
    buses = len(network.island)
    graph = sparse.coo_array((np.ones(np.count_nonzero(left)), network.ends[left].T), shape=(buses, buses))
    component = connected_components(graph, directed=False)[1][network.ends[lost]]
    return bool((component[:, 0] != component[:, 1]).any())
