"""The DC network once more, from the case's tables."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.sparse.linalg import splu

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import REFERENCE_BUS, Case


class AngleModel:
    """Kirchhoff's laws. The unknowns are the angles, and the flows of branches without reactance ("rigid" ones)."""

    def __init__(self, case: Case) -> None:
        branches, buses, count = case.branches, case.buses, len(case.buses)
        self.live: Bools = branches.in_service & buses.in_service[branches.from_bus] & buses.in_service[branches.to_bus]
        ends = sparse.diags_array(self.live * 1.0) @ (onto(branches.from_bus, count) - onto(branches.to_bus, count))
        self.touches = abs(ends)  # (branches, buses)
        self.island: Ints = connected_components(self.touches.T @ self.touches > 0, directed=False)[1]
        by_preference = np.argsort(buses.kind != REFERENCE_BUS, kind="stable")
        self.reference: Ints = by_preference[np.unique(self.island[by_preference], return_index=True)[1]]
        self._others = np.setdiff1d(np.arange(count), self.reference)

        flexible = self.live & (branches.reactance != 0)
        rigid = _without_loops(case, np.flatnonzero(self.live & ~flexible))
        mw_per_radian = case.base_mva * flexible / np.where(flexible, branches.reactance * branches.tap, 1.0)
        shift, ends, rigid_flows = np.radians(branches.shift), ends[:, self._others], onto(rigid, len(branches))
        self._flow = sparse.hstack([sparse.diags_array(mw_per_radian) @ ends, rigid_flows.T], format="csr")
        same_angle = sparse.hstack([ends[rigid], sparse.csr_array((len(rigid), len(rigid)))])
        equations = sparse.vstack([ends.T @ self._flow, same_angle], format="csc")
        self._factors = splu(equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        # A radian of phase shift in a branch adds its column of `_shift_drive` to the right-hand side, and
        # `_shift_flow` to its own flow.
        self._shift_drive = sparse.vstack([ends.T @ sparse.diags_array(mw_per_radian), rigid_flows], format="csc")
        self._shift_flow, self._shift = -mw_per_radian, shift

        rating = np.where(self.live, branches.rating, np.inf)
        limits = np.radians([branches.min_angle, branches.max_angle])
        at_limits = np.sort((limits - shift) * np.where(flexible, mw_per_radian, 1.0), axis=0)
        self.lower: Floats = np.maximum(-rating, np.where(flexible, at_limits[0], -np.inf))
        self.upper: Floats = np.minimum(rating, np.where(flexible, at_limits[1], np.inf))

    def flows(self, injection: Floats) -> Floats:
        """(scenarios, branches) MW. Each island's reference bus takes up what the others leave."""
        drive = np.tile(self._shift_drive @ self._shift, (len(injection), 1))
        drive[:, : len(self._others)] += injection[:, self._others]
        return np.asarray((self._flow @ self._factors.solve(drive.T)).T + self._shift_flow * self._shift)

    def loadings(self, weights: Floats) -> Floats:
        """(sums, buses): what a MW from each bus to its reference adds to weighted sums of flows, (sums, branches)."""
        loadings = np.zeros((len(weights), len(self.island)))
        loadings[:, self._others] = self._factors.solve(self._flow.T @ weights.T, trans="T")[: len(self._others)].T
        return loadings

    def shifted_flows(self, branches: Ints, shifted: Ints) -> Floats:
        """(branches, shifted): the MW that a radian of phase shift in each of `shifted` drives through `branches`."""
        sensed = self._factors.solve(self._flow[branches].toarray().T, trans="T")
        own = np.equal.outer(branches, shifted) * self._shift_flow[shifted]
        return np.asarray((self._shift_drive[:, shifted].T @ sensed).T + own)


def _without_loops(case: Case, rigid: Ints) -> Ints:
    """Nothing decides how a loop of rigid branches shares its flow, so the last branch of each carries none."""
    ends = np.sort([case.branches.from_bus[rigid], case.branches.to_bus[rigid]], axis=0)
    ends, first = np.unique(ends, axis=1, return_index=True)
    graph = sparse.coo_array((rigid[first] + 1.0, ends.astype(np.int32)), shape=(len(case.buses),) * 2)
    return np.sort(minimum_spanning_tree(graph).data).astype(np.int64) - 1


def onto(targets: Ints, count: int) -> sparse.csr_array:
    """(len(targets), count): sums things into their targets."""
    return sparse.csr_array((np.ones(len(targets)), (np.arange(len(targets)), targets)), shape=(len(targets), count))
