"""One hour's DC-OPF inside the commitment, as a linear relaxation that is tightened where a solution exploits it.

Three things are left out at first. Each omission can only lower the cost, so every bound on the relaxation
also bounds the real problem:

- Limits on branches and interfaces, in the base case and after each outage, are added when they are violated.
- A quadratic cost is the highest of its tangents, and gains one where it is underestimated.
- Shedding is one pool per island, at the lowest penalty, which relieves each line as much as any bus could.
  If a solution draws on the pool, the buses take its place.
"""

import numpy as np
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.violations import ViolationFinder
from pima_core.optimization.commitment.candidates import Candidates
from pima_core.optimization.commitment.problem import reach
from pima_core.optimization.commitment.program import Program, Solution
from pima_core.optimization.modelling import ABSENT, Term
from pima_core.optimization.storage import StorageColumns

TOLERANCE_MW = 1e-5
_SMALLEST_CUT = 1e-5  # $/h; HiGHS would not enforce a tangent that is violated by less
_LIMITS_PER_ROUND = 10  # relieving the worst overloads clears most of the others


class HourlyDispatch:
    """The columns and rows of one hour. `on` (generators,) has the commitment's column of each switchable unit."""

    def __init__(
        self,
        program: Program,
        candidates: Candidates,
        hour: Hour,
        on: Ints,
        violations: ViolationFinder,
        storage: StorageColumns | None,
        number: int,
    ) -> None:
        self._program, self._hour, self._violations = program, hour, violations
        self._candidates = candidates
        self._offers = offers = hour.injections
        self._stored = np.r_[storage.given[number], storage.taken[number]] if storage else np.zeros(0, dtype=np.int64)
        at_buses = sparse.eye_array(len(hour.case.buses), format="csc")[:, storage.bus if storage else []]
        self._stored_at = sparse.hstack([at_buses, -at_buses])  # the placement of those columns
        self._lower, self._upper = np.clip(offers.bounds(hour.expected), -reach(hour), reach(hour))
        self._switch = np.where(offers.generator >= 0, on[offers.generator], ABSENT)
        self._pooled = np.arange(len(offers)) >= offers.shed.start  # the injections that are not columns yet
        self._added: set[tuple[int, int]] = set()  # the limits that are rows: side and number
        self._overload = np.full((hour.limits.interfaces.stop, len(hour.rules.overload)), ABSENT)  # (elements, steps)
        self._delivered = 1 - hour.losses.factor[offers.bus[offers.shed]]  # MW in the balance for each MW shed
        self._network_rows: list[tuple[Ints, Floats]] = []  # each with its coefficients (rows, buses)

        self._injection = self._add_injections(number)
        self._pool = self._add_pools()
        self._square = program.variables(0.0, np.inf, cost=1.0, where=offers.quadratic > 0)  # quadratic · x², $/h
        self._add_balance()
        for share in (0.0, 0.5, 1.0):
            self._add_tangents(self._lower + share * (self._upper - self._lower), self._square != ABSENT)

    def unit_pieces(self, most: int) -> Ints:
        """(generators, most) the columns that add up to each unit's output."""
        pieces = np.full((len(self._hour.case.generators), most), ABSENT)
        owner = self._offers.generator[: self._offers.pieces.stop]
        order = np.argsort(owner, kind="stable")
        position = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        pieces[owner[order], position] = self._injection[order]
        return pieces

    def shed_mw(self, solution: Solution) -> float:
        return float(solution.of(self._injection[self._offers.shed]).sum())

    def draws_on_pool(self, solution: Solution) -> bool:
        return bool(solution.of(self._pool).sum() > TOLERANCE_MW)

    def overload_mw(self, solution: Solution) -> float:
        return float(solution.of(self._overload).sum())

    def flows(self, solution: Solution) -> Floats:
        """(branches,) MW."""
        offers = self._offers
        injected = offers.placement @ solution.of(self._injection) + self._stored_at @ solution.of(self._stored)
        return self._hour.network.flows(injected - offers.fixed_load)

    def underestimate(self, solution: Solution) -> Floats:
        """(injections,) $/h by which the tangents fall short of the quadratic cost."""
        point, share = self._operating_point(solution)
        return self._offers.quadratic * point**2 * share - solution.of(self._square)

    def tighten(self, solution: Solution, tolerance: float) -> bool:
        """Cut off a solution that exploits the relaxation, its cost by over `tolerance` $/h. Says whether it did."""
        sharpened = self._sharpen_costs(solution, tolerance)  # first: the network may add columns that it lacks
        return self._enforce_network(solution) or sharpened

    def _enforce_network(self, solution: Solution) -> bool:
        if self.draws_on_pool(solution):
            self._shed_by_bus()
            return True
        excess, numbers = self._violations.worst(self._hour.limits, self.flows(solution))
        excess = excess - solution.of(self._overload).sum(axis=1)
        side, element = np.nonzero(excess > TOLERANCE_MW)
        order = np.argsort(-excess[side, element], kind="stable")
        violated = zip(side[order].tolist(), numbers[side, element][order].tolist(), strict=True)
        worst = [limit for limit in violated if limit not in self._added][:_LIMITS_PER_ROUND]
        if worst:
            self._added.update(worst)
            self._add_limits(*np.array(worst).T)
        return bool(worst)

    def _sharpen_costs(self, solution: Solution, tolerance: float) -> bool:
        error = self.underestimate(solution)
        coarse = error > max(tolerance / max(int((error > 0).sum()), 1), _SMALLEST_CUT)
        if error.sum() <= tolerance or not coarse.any():
            return False
        self._add_tangents(self._operating_point(solution)[0], coarse)
        return True

    def _add_injections(self, number: int) -> Ints:
        program, offers, switched = self._program, self._offers, self._switch != ABSENT
        unit, require = offers.generator, self._candidates.require
        injection = np.where(
            switched,
            self._candidates.while_on(
                number, unit, (self._lower, self._upper), switched, offers.linear, offers.quadratic
            ),
            program.variables(self._lower, self._upper, offers.linear, ~self._pooled & ~switched),
        )
        require((1, injection), (-self._upper, self._switch), at_most=0, where=switched, unit=unit)
        require(
            (1, injection), (-self._lower, self._switch), at_least=0, where=switched & (self._lower != 0), unit=unit
        )
        program.add_constant(offers.constant - offers.unit_constant.sum() + self._hour.expected @ offers.input_cost)
        return injection

    def _add_pools(self) -> Ints:
        """A pool counts its MW as they enter the balance, after losses."""
        network, offers = self._hour.network, self._offers
        island = network.island[offers.bus[offers.shed]]
        load = np.bincount(island, self._upper[offers.shed] * self._delivered, minlength=len(network.reference))
        price = (self._hour.shed_penalty or 0.0) / self._delivered.max(initial=1.0)
        return self._program.variables(0.0, load, price, where=load > 0)

    def _add_balance(self) -> None:
        """Equation (1b), for each island."""
        total = -2 * self._hour.losses.total
        self._add_network_rows(self._hour.balance_weights, (np.eye(len(total)), self._pool), lower=total, upper=total)

    def _add_limits(self, side: Ints, numbers: Ints) -> None:
        """Equation (1c), for the upper (side 0) or lower (side 1) bound of each limit, loosened by its overload."""
        network, limits, sign = self._hour.network, self._hour.limits, 1 - 2 * side
        weights, (lower, upper) = limits.flow_weights(numbers), limits.bounds(numbers)
        ptdf = sign[:, None] * network.sensitivities(weights)
        room = sign * (np.where(side == 0, upper, lower) - weights @ network.loop_flow)
        shedding = self._offers.bus[self._offers.shed]
        relief = np.zeros((len(self._pool), len(numbers)))
        np.minimum.at(relief, network.island[shedding], (ptdf[:, shedding] / self._delivered).T)
        overload = self._overload_columns(limits.element(numbers))
        self._add_network_rows(ptdf, (relief.T, self._pool), (-1, overload), lower=-np.inf, upper=room)

    def _overload_columns(self, elements: Ints) -> Ints:
        """(elements, steps). All of an element's limits share its columns, which are added with the first."""
        if steps := self._hour.rules.overload:
            new, (mw, price) = np.unique(elements[self._overload[elements, 0] == ABSENT]), np.array(steps).T
            self._overload[new] = self._program.variables(0.0, np.tile(mw, (len(new), 1)), price)
        return self._overload[elements]

    def _add_network_rows(self, by_bus: Floats, *others: Term, lower: Floats | float, upper: Floats) -> None:
        """Bound `by_bus` (rows, buses) times the net injections, plus `others`."""
        load = by_bus @ self._offers.fixed_load
        terms = (by_bus @ self._offers.placement, self._injection), (by_bus @ self._stored_at, self._stored), *others
        every: Bools = np.ones(len(by_bus), dtype=bool)
        rows = self._program.require(*terms, at_least=lower + load, at_most=upper + load, where=every)
        self._network_rows.append((rows, by_bus))

    def _shed_by_bus(self) -> None:
        offers = self._offers
        rows, by_bus = (np.concatenate(part) for part in zip(*self._network_rows, strict=True))
        block = sparse.csc_array(by_bus[:, offers.bus[offers.shed]])
        entries = sparse.csc_array((block.data, rows[block.indices], block.indptr))
        self._injection[offers.shed] = self._program.variables(
            0.0, self._upper[offers.shed], offers.linear[offers.shed], entries=entries
        )
        self._program.set_bounds(self._pool[self._pool != ABSENT], 0.0, 0.0)
        self._pool[:] = ABSENT

    def _add_tangents(self, point: Floats, where: Bools) -> None:
        """a·x² ≥ 2a·p·x − a·p²·on. Scaling the last term by `on` is exact at 0 and 1, and tightest in between."""
        quadratic = self._offers.quadratic
        height = quadratic * point**2
        self._candidates.require(
            (1, self._square),
            (-2 * quadratic * point, self._injection),
            (height, self._switch),
            at_least=np.where(self._switch == ABSENT, -height, 0.0),
            where=where,
            unit=self._offers.generator,
        )

    def _operating_point(self, solution: Solution) -> tuple[Floats, Floats]:
        """Each injection's MW while on, and the share of it that is on."""
        share = np.where(self._switch == ABSENT, 1.0, solution.of(self._switch))
        return np.clip(solution.of(self._injection) / np.maximum(share, 1e-9), self._lower, self._upper), share
