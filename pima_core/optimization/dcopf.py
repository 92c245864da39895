"""The DC-OPF of equation (1), with the market's further rules, stated once for general solvers."""

import threading
import warnings
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, lru_cache

import cvxpy as cp
import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.violations import ViolationFinder

_ACCURACY: dict[str, dict[str, float]] = {
    "clarabel": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    "ecos": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 200},
    "highs": {},
    "piqp": {"eps_abs": 1e-9, "eps_rel": 1e-11},
}
SOLVERS = tuple(_ACCURACY)
PRICE_UNIT = 100.0  # $/MWh: with prices near one, ECOS converges, and in half the time
VIOLATED = 1e-6  # MW beyond a limit that the statement lacks, from which it is added


class Status(StrEnum):
    SOLVED = "solved"  # to the solver's own satisfaction: not yet certified
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


_STATUSES = {
    cp.OPTIMAL: Status.SOLVED,
    cp.OPTIMAL_INACCURATE: Status.SOLVED,
    cp.INFEASIBLE: Status.INFEASIBLE,
    cp.UNBOUNDED: Status.UNBOUNDED,
}


def _empty() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer to one scenario. The arrays are empty unless it is SOLVED."""

    status: Status
    cost: float = np.nan  # $/h
    output: Floats = field(default_factory=_empty)  # (injections,) MW
    relaxation: Floats = field(default_factory=_empty)  # (elements,) MW of overload or shortage
    lmp: Floats = field(default_factory=_empty)  # (buses,) $/MWh; NaN at an isolated bus
    island_prices: Floats = field(default_factory=_empty)  # (islands,)
    binding: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # numbers of `hour.limits`
    shadow_price: Floats = field(default_factory=_empty)  # (binding,) positive at an upper bound


class DcOpf:
    """One hour's problem, with the scenario as its parameters.

    Flows follow from angles rather than from Φ, which keeps (1c) sparse; (1b) then holds bus by bus. Variables are
    per unit of the MVA base, which interior-point solvers need. A limit after an outage is added once it is violated,
    and so is the overload of a branch.
    """

    def __init__(self, hour: Hour) -> None:
        self._hour, limits = hour, hour.limits
        hard_branches = np.arange(0 if hour.rules.overload else limits.branches.stop)
        self._state(np.concatenate([hard_branches, np.arange(limits.branches.stop, limits.elements)]))

    def solve(self, inputs: Floats, solver: str, accurate: bool = True) -> Solution:
        """Solve one scenario, (inputs,) MW. Without `accurate`, the solver keeps its own default tolerances."""
        while (status := self._run(inputs, solver, accurate)) is Status.SOLVED:
            if not len(violated := self._violated()):
                return self._solution(inputs)
            self._state(np.concatenate([self._limits, violated]))
        return self.solve(inputs, solver, accurate=False) if status is Status.FAILED and accurate else Solution(status)

    def breach(self) -> tuple[float, float]:
        """The most MW by which the last answer breaks a rule, and the $/h that all such breaches save it."""
        base, rules = self._hour.case.base_mva, self._problem.constraints
        breaches = [base * np.ravel(rule.violation()) for rule in rules]
        saved = sum(
            PRICE_UNIT * np.abs(np.ravel(rule.dual_value)) @ mw for rule, mw in zip(rules, breaches, strict=True)
        )
        return float(max(each.max() for each in breaches)), float(saved)

    def _state(self, limits: Ints) -> None:
        hour, offers, base = self._hour, self._hour.injections, self._hour.case.base_mva
        self._limits, self._output = limits, cp.Variable(len(offers))  # p, then each farm's wind less c, then s
        self._lower, self._upper, self._linear = (cp.Parameter(len(offers)) for _ in range(3))
        self._headroom = cp.Parameter(len(hour.rules.reserves) + 1)  # one spare, as CVXPY has no empty vectors
        output, pinned, curved = self._output, np.flatnonzero(offers.pinned), np.flatnonzero(offers.quadratic)
        has_lower, has_upper = (
            np.flatnonzero(np.isfinite(end) & ~offers.pinned) for end in (offers.lower, offers.upper)
        )
        output_min = output[has_lower] >= self._lower[has_lower]  # (1d) to (1f), and the caps
        output_max = output[has_upper] <= self._upper[has_upper]
        output_pinned = output[pinned] == self._lower[pinned]

        flow, network_rules = self._network_rules()
        relaxation_cost, limit_rules = self._limit_rules(flow)
        cost = (self._linear if offers.moving else offers.linear) @ output + relaxation_cost  # (1a), per unit
        if len(curved):
            cost += cp.sum_squares(cp.multiply(np.sqrt(offers.quadratic[curved] * base), output[curved]))
        rules = [*network_rules, *limit_rules, output_min, output_max, output_pinned]
        self._problem = cp.Problem(cp.Minimize(cost / PRICE_UNIT), [each for each in rules if each.size])

    def _network_rules(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        network, offers, losses, base = (
            self._hour.network,
            self._hour.injections,
            self._hour.losses,
            self._hour.case.base_mva,
        )
        angle, live = cp.Variable(len(network.island)), np.flatnonzero(network.island >= 0)
        rules = [angle[np.union1d(network.reference, np.flatnonzero(network.island < 0))] == 0]
        flow = cp.multiply(network.susceptance, network.incidence @ angle - network.shift / base)
        if len(network.ties):
            flow += network.flow_of_state[:, len(network.island) :] @ cp.Variable(len(network.ties))
            rules.append(network.incidence[network.ties] @ angle == network.shift[network.ties] / base)

        net_injection = offers.placement @ self._output - offers.fixed_load / base
        if losses.load.any():  # each reference bus makes up the difference between the losses and their fixed loads
            factors = sparse.csr_array(network.membership.toarray() * losses.factor)
            at_reference = sparse.eye_array(len(network.island), format="csc")[:, network.reference]
            net_injection -= at_reference @ (factors @ net_injection - 2 * losses.total / base)
        self._balance = (network.incidence.T @ flow)[live] == net_injection[live]  # (1b)
        return flow, [self._balance, *rules]

    def _limit_rules(self, flow: cp.Expression) -> tuple[cp.Expression | float, list[cp.Constraint]]:
        """Equation (1c) and its kin, and the cost of the steps that loosen them."""
        limits, offers, base = self._hour.limits, self._hour.injections, self._hour.case.base_mva
        element = limits.element(self._limits)
        value = limits.flow_weights(self._limits) @ flow if len(element) else np.zeros(0)
        if self._hour.rules.reserves:
            is_reserve = sparse.csr_array((element[:, None] == np.arange(limits.elements)[limits.reserves]) * 1.0)
            value += is_reserve @ (self._headroom[:-1] - sparse.csr_array(offers.in_reserve) @ self._output)

        steps = [(each, *step) for each in np.unique(element).tolist() for step in limits.steps(each)]
        owner, width, price = np.reshape(steps, (-1, 3)).T
        bought = cp.Variable(max(len(steps), 1), bounds=[0, width / base if steps else 0])
        places = (owner.astype(np.int64), np.arange(len(steps)))
        ownership = sparse.csr_array((np.ones(len(steps)), places), shape=(limits.elements, bought.size))
        self._bought, self._ownership, self._step_price = bought, ownership, price
        relaxation = ownership[element] @ bought if steps else np.zeros(len(element))

        lower, upper = limits.bounds(self._limits)
        self._above, self._below = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
        self._at_most: list[cp.Constraint]
        self._at_least: list[cp.Constraint]
        self._at_most = [(value - relaxation)[self._above] <= upper[self._above] / base] if len(self._above) else []
        self._at_least = [(value + relaxation)[self._below] >= lower[self._below] / base] if len(self._below) else []
        return price @ bought if steps else 0.0, [*self._at_most, *self._at_least]

    def _run(self, inputs: Floats, solver: str, accurate: bool) -> Status:
        injections, base = self._hour.injections, self._hour.case.base_mva
        lower, upper, self._linear.value = injections.offers(inputs)
        self._lower.value, self._upper.value = (np.where(np.isfinite(end), end, 0.0) / base for end in (lower, upper))
        self._headroom.value = np.append(injections.headroom(inputs), 0.0) / base
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # "inaccurate": the certificate judges
                self._problem.solve(solver=solver.upper(), **(_ACCURACY[solver] if accurate else {}))
        except cp.SolverError:
            return Status.FAILED
        return _STATUSES.get(self._problem.status, Status.FAILED)

    def _violated(self) -> Ints:
        """Limits that the statement lacks, and that its answer exceeds."""
        hour = self._hour
        if not hour.rules.overload and not hour.rules.outages:
            return self._limits[:0]
        injected = hour.injections.placement @ self._output.value * hour.case.base_mva - hour.injections.fixed_load
        excess, limits = self._finder.worst(hour.limits, hour.network.flows(injected))
        return np.setdiff1d(limits[excess - self._relaxation()[: excess.shape[1]] > VIOLATED], self._limits)

    @cached_property
    def _finder(self) -> ViolationFinder:
        return ViolationFinder(self._hour)

    def _relaxation(self) -> Floats:
        bought = self._bought.value if len(self._step_price) else np.zeros(1)
        relaxation: Floats = self._ownership @ bought * self._hour.case.base_mva
        return relaxation

    def _solution(self, inputs: Floats) -> Solution:
        hour, base = self._hour, self._hour.case.base_mva
        network, output, relaxation = hour.network, self._output.value * base, self._relaxation()
        lmp = np.full(len(network.island), np.nan)
        lmp[network.island >= 0] = PRICE_UNIT * self._balance.dual_value
        island_prices = lmp[network.reference]
        lmp -= island_prices[network.island] * hour.losses.factor

        shadow_price = np.zeros(len(self._limits))
        for sign, rows, rules in ((1, self._above, self._at_most), (-1, self._below, self._at_least)):
            for rule in rules:
                # An interior point gives every limit some shadow price. Those that bind have more of it than slack.
                price, slack = PRICE_UNIT * rule.dual_value, -base * rule.expr.value
                shadow_price[rows] += sign * np.where(price > np.maximum(slack, 1e-6), price, 0.0)
        cost = float(hour.injections.cost(output, inputs))
        cost += base * float(self._step_price @ self._bought.value) if len(self._step_price) else 0.0
        binds = np.flatnonzero(shadow_price)
        return Solution(
            Status.SOLVED, cost, output, relaxation, lmp, island_prices, self._limits[binds], shadow_price[binds]
        )


def solve_dcopf(hour: Hour, inputs: Floats, solver: str = "clarabel") -> Solution:
    """Solve one scenario with one of SOLVERS. The statement is kept for the thread's next call."""
    return _statement(hour, threading.get_ident()).solve(inputs, solver)


@lru_cache(maxsize=2)
def _statement(hour: Hour, thread: int) -> DcOpf:
    return DcOpf(hour)
