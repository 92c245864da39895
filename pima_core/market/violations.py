"""Finding the limits that a dispatch violates, among all pairs of a watched branch and an outage."""

from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.grid.outages import coupling
from pima_core.market.hour import Hour
from pima_core.market.limits import Limits

_SMALL_SHARE = 0.01  # smaller LODFs are bounded, not stored
_OUTAGES_PER_BLOCK = 256


class ViolationFinder:
    """Serves every hour that has the branches, reactances and market of `hour`, whatever its ratings."""

    def __init__(self, hour: Hour) -> None:
        self._network, outages = hour.network, hour.limits.outages
        self._own_flows = hour.limits.flow_weights(np.arange(hour.limits.interfaces.stop))
        self._lost = np.array([row for outage in outages for row in outage], dtype=np.int64)
        self._first_lost = np.array([0, *accumulate(map(len, outages))])
        self._shares: dict[int, Floats] = {}
        if outages:
            blocks = [self._block(first) for first in range(0, len(outages), _OUTAGES_PER_BLOCK)]
            self._shift_of_flow = sparse.block_diag([each for block in blocks for each in block[0]], format="csr")
            self._large_shares = sparse.vstack([block[1] for block in blocks], format="csr")  # (lost, branches), |LODF|
            places = np.arange(len(self._lost))
            self._by_outage = sparse.csr_array((np.ones(len(places)), places, self._first_lost))  # (outages, lost)

    def worst(self, limits: Limits, flows: Floats) -> tuple[Floats, Ints]:
        """The MW by which each branch and interface most exceeds a limit, and that limit's number.

        Both are (2, elements), for upper and then lower limits. Where no limit is exceeded the MW are not positive.
        """
        own = self._own_flows @ flows
        excess = np.array([own - limits.upper[: len(own)], limits.lower[: len(own)] - own])
        numbers = np.tile(np.arange(len(own)), (2, 1))
        for branch in self._at_risk(flows, limits.emergency):
            after = flows[branch] + self._by_outage @ (self._shares_of(branch) * flows[self._lost])
            for side, signed in enumerate((after, -after)):
                outage = int(signed.argmax())
                if (beyond := signed[outage] - limits.emergency[branch]) > excess[side, branch]:
                    excess[side, branch], numbers[side, branch] = beyond, branch + limits.elements * (outage + 1)
        return excess, numbers

    def _at_risk(self, flows: Floats, emergency: Floats) -> list[int]:
        """The branches that a bound on their flow after any outage does not keep within their emergency rating."""
        if len(self._lost) == 0:
            return []
        lost_mw = self._by_outage * np.abs(flows[self._lost])
        moved = (lost_mw @ self._large_shares).max(axis=0).toarray() + _SMALL_SHARE * lost_mw.sum(axis=1).max()
        return list(np.flatnonzero(np.abs(flows) + moved > emergency).tolist())

    def _shares_of(self, branch: int) -> Floats:
        """(lost,) the share of each lost branch's flow that moves to `branch`: `lodf`, by its symmetry."""
        if branch not in self._shares:
            self._shares[branch] = coupling(self._network, np.array([branch]))[0, self._lost] @ self._shift_of_flow
        return self._shares[branch]

    def _block(self, first: int) -> tuple[list[Floats], sparse.csr_array]:
        """For some outages: the phase shifts that stand for each, per MW that it loses, and the large LODFs."""
        edges = self._first_lost[first : first + _OUTAGES_PER_BLOCK + 1]
        lost = self._lost[edges[0] : edges[-1]]
        driven = coupling(self._network, lost)
        blocks = (driven[start:end, lost[start:end]] for start, end in pairwise(edges - edges[0]))
        shifts = [np.asarray(-np.linalg.inv(block), dtype=float) for block in blocks]
        shares = np.abs(sparse.block_diag(shifts, format="csr") @ driven)
        shares[np.arange(len(lost)), lost] = 0.0  # a lost branch carries nothing, which needs no bound
        return shifts, sparse.csr_array(np.where(shares >= _SMALL_SHARE, shares, 0.0))
