"""The flow that each limit bounds, as a row over the branches or the buses. `limits` says how they are numbered.

Rows depend on the topology, the interfaces' branches and the outages, and not on any bound. So all intervals that
agree in those share one `FlowRows`.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.grid.network import Network
from pima_core.grid.outages import lodf
from pima_core.market.rules import Market
from pima_core.remembered import Remembered

MOST_KEPT = 2**22  # numbers (32 MB) of the rows over the buses


class FlowRows:
    def __init__(self, network: Network, market: Market) -> None:
        self._network, self._outages, self._interfaces = network, market.outages, market.interfaces
        self._branches = len(network.ends)
        self._elements = max(self._branches + len(market.interfaces) + len(market.reserves), 1)
        self._shares: dict[int, Floats] = {}
        self._kept: dict[int, Floats] = {}

    def over_branches(self, limits: Ints) -> sparse.csr_array:
        """(limits, branches): each limit's flow as a sum of base-case flows. A reserve's row is empty."""
        rows: list[int] = []
        branches: list[int] = []
        weights: list[float] = []
        for row, limit in enumerate(map(int, limits)):
            if (outage := limit // self._elements - 1) >= 0:
                rows += [row] * len(self._outages[outage])
                branches += self._outages[outage]
                weights += self._moved_shares(limit, outage).tolist()
        moved = sparse.csr_array((weights, (rows, branches)), shape=(len(limits), self._branches), dtype=float)
        return self._own_weights[np.asarray(limits, dtype=np.int64) % self._elements] + moved

    def over_buses(self, limits: Ints) -> Floats:
        """(limits, buses): MW more on each limit's flow per MW sent from a bus to its island's reference."""
        numbers, buses, kept = list(map(int, limits)), len(self._network.island), self._kept
        if new := [limit for limit in dict.fromkeys(numbers) if limit not in kept]:
            formed = dict(zip(new, self._network.sensitivities(self.over_branches(np.array(new))), strict=True))
            kept = kept | formed  # a new dictionary, as other threads may be reading the old one
            self._kept = kept if len(kept) * buses <= MOST_KEPT else {}
        return np.array([kept[limit] for limit in numbers]).reshape(len(numbers), buses)

    @cached_property
    def loop_flow(self) -> Floats:
        """(elements,) MW that phase shifters drive through each branch and interface."""
        flow: Floats = self._own_weights @ self._network.loop_flow
        return flow

    def _moved_shares(self, limit: int, outage: int) -> Floats:
        if limit not in self._shares:
            self._shares[limit] = lodf(self._network, self._outages[outage])[:, limit % self._elements].copy()
        return self._shares[limit]

    @cached_property
    def _own_weights(self) -> sparse.csr_array:
        sums = np.zeros((self._elements - self._branches, self._branches))
        for row, interface in zip(sums, self._interfaces, strict=False):
            np.add.at(row, np.array(interface.branches, dtype=np.int64), interface.weights)
        return sparse.vstack([sparse.eye_array(self._branches), sparse.csr_array(sums)], format="csr")


_SHARED = Remembered[Hashable, FlowRows](8)


def flow_rows_of(network: Network, market: Market) -> FlowRows:
    interfaces = tuple((each.branches, each.weights) for each in market.interfaces)
    key = network.topology, market.outages, interfaces, len(market.reserves)
    return _SHARED.get(key, lambda: FlowRows(network, market))
