"""Flows after every outage, without a table of all pairs of a branch and an outage.

An outage changes a branch's flow by at most Σ |share| · |flow of each lost branch|. Only pairs for which that exceeds
the branch's margin can break a limit, and those are computed exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.verification.grid import AngleModel

CELLS = 1_000_000  # of any dense array made here
STRONG = 0.02  # pairs that can move a flow by this share of its limit are kept from one call to the next
FLOOR_MW = 10.0  # added to the flows that the strong pairs are chosen for, so that they are seldom outgrown


class Pairs(NamedTuple):
    """After its outage, the flow of each pair's `branch` is its own plus `shares` times the base-case flows."""

    branch: Ints
    shares: sparse.csr_array  # (pairs, branches)


class Outages:
    def __init__(self, grid: AngleModel, outages: Sequence[Sequence[int]], limit: Floats) -> None:
        """`limit` is (branches,) MW after any outage, inf where a branch is not watched."""
        self._grid, self._limit = grid, limit
        self._lost = np.array([row for outage in outages for row in outage], dtype=np.int64)
        self._first = np.cumsum([0, *map(len, outages)])  # outage k loses `_lost[_first[k]:_first[k + 1]]`
        self._step = max(CELLS // len(limit), 1)
        self._shifts = sparse.block_diag(list(self._emptying_shifts()), format="csr")
        self._strong: list[Pairs] = []
        self._strong_up_to = np.zeros(len(limit))  # MW on each branch

    def excess(self, flow: Floats, overload: Floats) -> Floats:
        """(scenarios,) the most MW by which an outage takes a branch beyond its limit plus its overload."""
        allowed, size = self._limit + overload, np.abs(flow)
        # A scenario with a number that is not one fails other conditions, and must not hide the rest.
        peak = np.where(np.isfinite(size), size, 0.0).max(axis=0, initial=0.0)
        margin = np.fmin.reduce(allowed - size, axis=0, initial=np.inf)
        watched = np.flatnonzero(np.isfinite(self._limit))
        if (peak[self._lost] >= 2 * self._strong_up_to[self._lost]).any():
            self._strong_up_to = np.maximum(self._strong_up_to, 1.25 * peak + FLOOR_MW)
            self._strong = list(self._pairs_beyond(watched, self._strong_up_to, STRONG * self._limit))
        growth = (peak[self._lost] / self._strong_up_to[self._lost]).max()
        close = watched[margin[watched] < growth * STRONG * self._limit[watched]]  # weak pairs matter for these alone

        worst, flow, allowed = np.zeros(len(flow)), np.ascontiguousarray(flow.T), np.ascontiguousarray(allowed.T)
        for source in (self._strong, self._pairs_beyond(close, peak, margin)):
            for branch, shares in source:
                suspects = np.flatnonzero(abs(shares) @ peak > margin[branch])
                for rows in _chunks(suspects, CELLS // 8 // max(len(worst), 1)):
                    after = np.abs(flow[branch[rows]] + shares[rows] @ flow)
                    worst = np.maximum(worst, (after - allowed[branch[rows]]).max(axis=0))
        return worst

    def shares(self, branch: Ints, outage: Ints) -> sparse.csr_array:
        """`Pairs.shares` of the given pairs, which are sorted by branch."""
        parts = [sparse.csr_array((0, len(self._limit)))]
        for some in _chunks(np.unique(branch), self._step):
            among = np.isin(branch, some)
            parts.append(self._picked(self._all_shares(some), np.searchsorted(some, branch[among]), outage[among]))
        return sparse.vstack(parts, format="csr")

    def _emptying_shifts(self) -> Iterator[sparse.csr_array]:
        """To the rest of the grid, losing branches is the same as shifting their phases until they carry nothing.

        Yields the diagonal blocks of the matrix that turns the lost branches' flows into those shifts.
        """
        for outages in _chunks(np.arange(len(self._first) - 1), self._step):
            edges = self._first[outages[0] : outages[-1] + 2]
            lost = self._lost[edges[0] : edges[-1]]
            driven = self._grid.shifted_flows(lost, lost)
            blocks = [-np.linalg.inv(driven[start:stop, start:stop]) for start, stop in pairwise(edges - edges[0])]
            yield sparse.csr_array(sparse.block_diag(blocks))

    def _all_shares(self, branches: Ints) -> Floats:
        """(branches, lost) the share of each lost branch's flow that moves to each of `branches`."""
        return np.asarray(self._grid.shifted_flows(branches, self._lost) @ self._shifts)

    def _pairs_beyond(self, branches: Ints, peak: Floats, least: Floats) -> Iterator[Pairs]:
        """The pairs of `branches` whose flow can move by more than `least`, while no flow is above `peak`."""
        for some in _chunks(branches, self._step):
            shares = self._all_shares(some)
            moves = np.abs(shares) * peak[self._lost]
            if len(self._lost) >= len(self._first):
                moves = np.add.reduceat(moves, self._first[:-1], axis=1)
            row, outage = np.nonzero(moves > least[some, None])
            yield Pairs(some[row], self._picked(shares, row, outage))

    def _picked(self, shares: Floats, row: Ints, outage: Ints) -> sparse.csr_array:
        counts = np.diff(self._first)[outage]
        starts = np.concatenate([[0], np.cumsum(counts)])
        lost = np.arange(starts[-1]) + np.repeat(self._first[outage] - starts[:-1], counts)
        entries = (shares[np.repeat(row, counts), lost], self._lost[lost], starts)
        return sparse.csr_array(entries, shape=(len(row), len(self._limit)))


def _chunks(items: Ints, size: int) -> Iterator[Ints]:
    size = max(size, 1)
    return (items[start : start + size] for start in range(0, len(items), size))
