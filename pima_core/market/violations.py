"""Finding the limits that a dispatch violates, among all pairs of a watched branch and an outage."""

from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.grid.outages import coupling
from pima_core.market.hour import Hour
from pima_core.market.limits import Limits

_SMALL_SHARE = 0.01  # smaller LODFs are bounded, not stored
_PER_BLOCK = 256  # outages or branches
_MARGIN, _MARGIN_MW = 1.2, 10.0


class ViolationFinder:
    """Serves every hour that has the branches, reactances and market of `hour`, whatever its ratings."""

    def __init__(self, hour: Hour) -> None:
        self._network, outages = hour.network, hour.limits.outages
        self._own_flows = hour.limits.flow_weights(np.arange(hour.limits.interfaces.stop))
        self._lost = np.array([row for outage in outages for row in outage], dtype=np.int64)
        self._first_lost = np.array([0, *accumulate(map(len, outages))])
        self._shares: dict[int, Floats] = {}
        if outages:
            blocks = [self._block(first) for first in range(0, len(outages), _PER_BLOCK)]
            self._shift_of_flow = sparse.block_diag([each for block in blocks for each in block[0]], format="csr")
            places = np.arange(len(self._lost))
            self._by_outage = sparse.csr_array((np.ones(len(places)), places, self._first_lost))  # (outages, lost)
            self._large_shares = sparse.vstack([block[1] for block in blocks]).T.tocsr()  # (branches, outages)
            self._most_lost, self._most_moved = np.full(len(self._lost), -1.0), np.zeros(0)

    def worst(self, limits: Limits, flows: Floats) -> tuple[Floats, Ints]:
        """The MW by which each branch and interface most exceeds a limit, and that limit's number.

        Both are (2, elements), for upper and then lower limits. Where no limit is exceeded the MW are not positive.
        """
        own = self._own_flows @ flows
        excess = np.array([own - limits.upper[: len(own)], limits.lower[: len(own)] - own])
        numbers = np.tile(np.arange(len(own)), (2, 1))
        for branches in self._at_risk(flows, limits.emergency):
            moved = np.array([self._shares_of(branch) for branch in branches.tolist()]) * flows[self._lost]
            if len(self._lost) > self._by_outage.shape[0]:
                moved = moved @ self._by_outage.T
            for side, (sign, outage) in enumerate(((1, moved.argmax(axis=1)), (-1, moved.argmin(axis=1)))):
                beyond = sign * (flows[branches] + moved[np.arange(len(moved)), outage]) - limits.emergency[branches]
                worse = beyond > excess[side, branches]
                excess[side, branches[worse]] = beyond[worse]
                numbers[side, branches[worse]] = (branches + limits.elements * (outage + 1))[worse]
        return excess, numbers

    def _at_risk(self, flows: Floats, emergency: Floats) -> list[Ints]:
        """The branches that a bound on their flow after any outage does not keep within their rating, in groups."""
        if len(self._lost) == 0:
            return []
        lost_mw = np.abs(flows[self._lost])
        if (lost_mw > self._most_lost).any():  # the bound is made for somewhat more, so that it serves many dispatches
            self._most_lost = np.maximum(self._most_lost, _MARGIN * lost_mw + _MARGIN_MW)
            self._most_moved = self._moved_at_most(self._most_lost, np.arange(len(flows)))
        room = emergency - np.abs(flows)
        near = np.flatnonzero(self._most_moved > room)
        near = near[self._moved_at_most(lost_mw, near) > room[near]]
        return [near[first : first + _PER_BLOCK] for first in range(0, len(near), _PER_BLOCK)]

    def _moved_at_most(self, lost_mw: Floats, branches: Ints) -> Floats:
        """The MW that any outage can move to each of `branches`, if the lost branches carry at most `lost_mw`."""
        shares, of_outages, moved = self._large_shares[branches], self._by_outage @ lost_mw, np.zeros(len(branches))
        if (has_any := np.diff(shares.indptr) > 0).any():
            moved[has_any] = np.maximum.reduceat(shares.data * of_outages[shares.indices], shares.indptr[:-1][has_any])
        return np.asarray(moved + _SMALL_SHARE * of_outages.max())

    def _shares_of(self, branch: int) -> Floats:
        """(lost,) the share of each lost branch's flow that moves to `branch`: `lodf`, by its symmetry."""
        if branch not in self._shares:
            self._shares[branch] = coupling(self._network, np.array([branch]))[0, self._lost] @ self._shift_of_flow
        return self._shares[branch]

    def _block(self, first: int) -> tuple[list[Floats], sparse.csr_array]:
        """For some outages: the phase shifts that stand for each, per MW that it loses, and its largest |LODF|s."""
        edges = self._first_lost[first : first + _PER_BLOCK + 1]
        lost = self._lost[edges[0] : edges[-1]]
        driven = coupling(self._network, lost)
        blocks = (driven[start:end, lost[start:end]] for start, end in pairwise(edges - edges[0]))
        shifts = [np.asarray(-np.linalg.inv(block), dtype=float) for block in blocks]
        shares = np.abs(sparse.block_diag(shifts, format="csr") @ driven)
        shares[np.arange(len(lost)), lost] = 0.0  # a lost branch carries nothing, which needs no bound
        if len(lost) > len(shifts):
            shares = np.maximum.reduceat(shares, (edges - edges[0])[:-1])
        return shifts, sparse.csr_array(np.where(shares >= _SMALL_SHARE, shares, 0.0))
