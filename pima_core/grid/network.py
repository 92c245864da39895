"""MATPOWER's DC network, held as one sparse factorisation. The whole PTDF matrix is never formed."""

import hashlib
from copy import copy
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import REFERENCE_BUS, Branches, Case
from pima_core.remembered import Remembered


class Network:
    """Turns injections at buses into flows on branches.

    The network's *state* is the angle of each bus (radians times the MVA base), followed by the flow on each *tie*:
    a branch of zero reactance, which holds its two ends at one angle. `equations @ state` is the injection at each
    bus, then zero for each tie. A reference bus absorbs its island's imbalance, so its own equation is left out.
    """

    def __init__(self, case: Case) -> None:
        buses, branches = case.buses, case.branches
        self.in_service: Bools = branches.in_service & buses.in_service[branches.from_bus]
        self.in_service &= buses.in_service[branches.to_bus]
        self.ends: Ints = np.column_stack([branches.from_bus, branches.to_bus])  # (branches, 2) bus rows
        self.incidence = _incidence(case, self.in_service)  # (branches, buses): 1 at from, -1 at to
        self.island, self.reference = _islands(case, self.incidence)  # (buses,), -1 if isolated; (islands,) bus rows

        impedance = branches.reactance * branches.tap
        is_tie = self.in_service & (impedance == 0)
        self.in_loop_of_ties: Bools = is_tie & ~bridges(self.ends, is_tie)
        self.ties: Ints = np.flatnonzero(is_tie & ~self._spare_ties(case))
        self.susceptance: Floats = np.divide(
            1.0, impedance, out=np.zeros(len(branches)), where=self.in_service & (impedance != 0)
        )
        self.shift: Floats = np.radians(branches.shift) * case.base_mva * self.in_service
        self.lower, self.upper = self._limits(case)  # (branches,) MW
        self.topology = _topology(case.branches, case.buses.kind.tobytes(), case.base_mva)

        held = (self.island < 0) | np.isin(np.arange(len(buses)), self.reference)
        angle_difference = self.incidence @ sparse.diags_array((~held).astype(float))
        tie_flow = sparse.eye_array(len(branches), format="csc")[:, self.ties]
        flow = sparse.diags_array(self.susceptance) @ angle_difference
        self.flow_of_state = sparse.hstack([flow, tie_flow], format="csr")  # (branches, state)
        tie_angles = angle_difference[self.ties]
        equations = sparse.block_array(
            [[angle_difference.T @ flow + sparse.diags_array(held.astype(float)), tie_angles.T], [tie_angles, None]]
        )
        self.factors = _factorise(case, equations.tocsc(), self.ties)

        shifted = self.susceptance * self.shift
        state = self.factors.solve(np.concatenate([angle_difference.T @ shifted, self.shift[self.ties]]))
        self.loop_flow: Floats = self.flow_of_state @ state - shifted  # (branches,) MW driven by phase shifters
        live, shape = np.flatnonzero(self.island >= 0), (len(self.reference), len(buses))
        self.membership = sparse.csr_array((np.ones(len(live)), (self.island[live], live)), shape=shape)  # 1 or 0
        self.main_island = int(np.bincount(self.island[live]).argmax())  # the one with the most buses

    def rated_as(self, case: Case) -> "Network":
        """This network with the limits of a case of the same topology. The two share their factorisation."""
        rated = copy(self)
        rated._refuse_limits_in_loops(case)
        rated.lower, rated.upper = rated._limits(case)
        return rated

    @property
    def limited(self) -> Ints:
        """Rows of the branches that have a limit."""
        return np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))

    def flows(self, injection: Floats) -> Floats:
        """Equation (8): MW on each branch, (..., branches), from net injections (..., buses)."""
        flat = injection.reshape(-1, len(self.island))
        state = self.factors.solve(np.hstack([flat, np.zeros((len(flat), len(self.ties)))]).T)
        flows: Floats = (self.flow_of_state @ state).T + self.loop_flow
        return flows.reshape(*injection.shape[:-1], len(self.loop_flow))

    def ptdf_rows(self, branches: Ints) -> Floats:
        """(len(branches), buses): MW on each branch per MW sent from a bus to its island's reference."""
        return self.sensitivities(sparse.eye_array(len(self.ends), format="csr")[np.asarray(branches)])

    def sensitivities(self, weights: Floats | sparse.csr_array) -> Floats:
        """(sums, buses): the PTDF rows of weighted sums of flows, (sums, branches)."""
        sensors = (sparse.csr_array(weights) @ self.flow_of_state).toarray()
        rows: Floats = self.factors.solve(sensors.T, trans="T").T
        return rows[:, : len(self.island)]

    def _refuse_limits_in_loops(self, case: Case) -> None:
        looped = np.flatnonzero(self.in_loop_of_ties)
        if len(matter := looped[np.isfinite(case.branches.rating[looped]) | (case.branches.shift[looped] != 0)]):
            cause = "its flow is not determined: it has a rating or a shift, in a loop of branches without reactance"
            raise InputError(case.source, cause, f"branch_{matter[0] + 1}")

    def _spare_ties(self, case: Case) -> Bools:
        """Ties that close a loop of ties. Nothing decides how a loop shares its flow, so the last tie carries none."""
        self._refuse_limits_in_loops(case)
        looped, spare = np.flatnonzero(self.in_loop_of_ties), np.zeros(len(self.ends), dtype=bool)
        group = np.arange(len(case.buses))  # buses that the ties so far join share a number
        for tie in looped:
            first, second = group[self.ends[tie]]
            spare[tie] = first == second
            group[group == second] = first
        return spare

    def _limits(self, case: Case) -> tuple[Floats, Floats]:
        """Flow is affine in a branch's angle difference, so its rating and its angle limits are one interval."""
        branches = case.branches
        rating = np.where(self.in_service, branches.rating, np.inf)
        lower, upper = -rating, rating.copy()
        lines = np.flatnonzero(self.susceptance)
        angles = np.radians([branches.min_angle[lines], branches.max_angle[lines]]) * case.base_mva
        ends = self.susceptance[lines] * (angles - self.shift[lines])
        ends = np.where(self.susceptance[lines] > 0, ends, ends[::-1])
        lower[lines] = np.maximum(lower[lines], ends[0])
        upper[lines] = np.minimum(upper[lines], ends[1])

        crossed = lower > upper
        crossed[self.ties] = ((branches.shift < branches.min_angle) | (branches.shift > branches.max_angle))[self.ties]
        if crossed.any():
            place = f"branch_{np.argmax(crossed) + 1}"
            raise InputError(case.source, "no flow meets both its rating and its angle limits", place)
        return lower, upper


_BY_TOPOLOGY = Remembered[bytes, Network](8)
_BY_TABLE = Remembered[tuple[Branches, bytes], Network](64)


def network_of(case: Case) -> Network:
    """Cases of one topology share a factorisation, and those that share their branch table share the whole."""
    topology = _topology(case.branches, case.buses.kind.tobytes(), case.base_mva)
    return _BY_TABLE.get(
        (case.branches, topology), lambda: _BY_TOPOLOGY.get(topology, lambda: Network(case)).rated_as(case)
    )


@lru_cache(maxsize=64)
def _topology(branches: Branches, bus_kinds: bytes, base_mva: float) -> bytes:
    """Equal for cases in which the same injections give the same flows."""
    parts = (branches.from_bus, branches.to_bus, branches.in_service, branches.reactance, branches.tap, branches.shift)
    return hashlib.sha256(bus_kinds + np.concatenate([*parts, [base_mva]]).tobytes()).digest()


def bridges(ends: Ints, present: Bools) -> Bools:
    """(branches,) those of the `present` branches that are the only way between their ends."""
    if not present.any():
        return present.copy()
    import networkx

    only_ways = {frozenset(pair) for pair in networkx.bridges(networkx.MultiGraph(ends[present].tolist()))}
    return np.array(present & [frozenset(pair) in only_ways for pair in ends.tolist()])


def _incidence(case: Case, in_service: Bools) -> sparse.csr_array:
    rows = np.flatnonzero(in_service)
    ends = np.concatenate([case.branches.from_bus[rows], case.branches.to_bus[rows]])
    signs = np.repeat([1.0, -1.0], len(rows))
    return sparse.csr_array((signs, (np.tile(rows, 2), ends)), shape=(len(case.branches), len(case.buses)))


def _islands(case: Case, incidence: sparse.csr_array) -> tuple[Ints, Ints]:
    """Islands in the order of their first bus. An island's reference is its first of that type, else its first bus."""
    _, component = connected_components(abs(incidence).T @ abs(incidence), directed=False)
    live = np.flatnonzero(case.buses.in_service)
    if len(live) == 0:
        raise InputError(case.source, "every bus is isolated (type 4)")
    island = np.full(len(case.buses), -1, dtype=np.int64)
    island[live] = np.unique(component[live], return_inverse=True)[1]
    by_preference = live[np.argsort(case.buses.kind[live] != REFERENCE_BUS, kind="stable")]
    return island, by_preference[np.unique(island[by_preference], return_index=True)[1]]


def _factorise(case: Case, equations: sparse.csc_array, ties: Ints) -> "sparse.linalg.SuperLU":
    try:
        return splu(equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    except RuntimeError:
        suspects = np.union1d(ties, np.flatnonzero(case.branches.in_service & (case.branches.reactance < 0)))
        place = ", ".join(f"branch_{row + 1}" for row in suspects[:10])
        cause = "the flows are not determined: reactances that are zero or negative cancel around a loop"
        raise InputError(case.source, cause, place) from None
