"""The DC-OPF with shedding and curtailment, equation (1), stated once for general solvers."""

import threading
import warnings
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour

_ACCURACY: dict[str, dict[str, Any]] = {
    "clarabel": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    "ecos": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 200},
    "highs": {},
    "piqp": {"eps_abs": 1e-9, "eps_rel": 1e-11},
}
SOLVERS = tuple(_ACCURACY)
PRICE_UNIT = 100.0  # $/MWh: with prices near one, ECOS converges, and in half the time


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


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer to one scenario. The arrays are empty unless it is SOLVED."""

    status: Status
    cost: float  # $/h
    output: Floats  # (injections,) MW
    lmp: Floats  # (buses,) $/MWh; NaN at an isolated bus
    island_prices: Floats  # (islands,)
    shadow_price: Floats  # (branches,) positive where the flow binds from -> to


class DcOpf:
    """One hour's problem, compiled once with the scenario as its parameter.

    Flows follow from angles rather than from Φ, which keeps (1c) sparse; (1b) then holds bus by bus. Variables are
    per unit of the MVA base, which interior-point solvers need. With `elastic`, the limits give way and the least
    total overload is sought instead of the least cost.
    """

    def __init__(self, hour: Hour, elastic: bool = False) -> None:
        network, offers, base = hour.network, hour.injections, hour.case.base_mva
        self._hour = hour
        self._inputs = cp.Parameter(len(hour.inputs) + 1)  # one spare, as CVXPY has no empty vectors
        self._output = output = cp.Variable(len(offers))  # p, then each farm's wind less c, then s
        angle = cp.Variable(len(network.island))
        flow = cp.multiply(network.susceptance, network.incidence @ angle - network.shift / base)
        same_angle = []
        if len(network.ties):
            flow += network.flow_of_state[:, len(network.island) :] @ cp.Variable(len(network.ties))
            same_angle = [network.incidence[network.ties] @ angle == network.shift[network.ties] / base]
        self.overload: Any = cp.Variable(len(network.upper), nonneg=True) if elastic else np.zeros(len(network.upper))

        lower = (offers.lower, cp.multiply(offers.lower_gain, self._inputs[offers.input]))
        upper = (offers.upper, cp.multiply(offers.upper_gain, self._inputs[offers.input]))
        has_lower, has_upper = (np.flatnonzero(np.isfinite(bound[0]) & ~offers.pinned) for bound in (lower, upper))
        pinned, curved = np.flatnonzero(offers.pinned), np.flatnonzero(offers.quadratic)
        self._live = np.flatnonzero(network.island >= 0)
        self._forward, self._backward = (np.flatnonzero(np.isfinite(limit)) for limit in (network.upper, network.lower))
        forward, backward, live = self._forward, self._backward, self._live

        cost = offers.linear @ output  # (1a), per unit
        if len(curved):
            cost += cp.sum_squares(cp.multiply(np.sqrt(offers.quadratic[curved] * base), output[curved]))
        net_injection = offers.placement @ output - offers.fixed_load / base
        self._balance = (network.incidence.T @ flow)[live] == net_injection[live]  # (1b)
        self._flow_max = (flow - self.overload)[forward] <= network.upper[forward] / base  # (1c)
        self._flow_min = (flow + self.overload)[backward] >= network.lower[backward] / base
        output_min = output[has_lower] >= (lower[0][has_lower] + lower[1][has_lower]) / base  # (1d) to (1f), and caps
        output_max = output[has_upper] <= (upper[0][has_upper] + upper[1][has_upper]) / base
        output_pinned = output[pinned] == (lower[0][pinned] + lower[1][pinned]) / base
        reference = angle[np.union1d(network.reference, np.flatnonzero(network.island < 0))] == 0

        constraints = [self._balance, self._flow_max, self._flow_min, output_min, output_max, output_pinned, reference]
        objective = cp.Minimize(cp.sum(self.overload) if elastic else cost / PRICE_UNIT)
        self._problem = cp.Problem(objective, [each for each in constraints + same_angle if each.size])

    def solve(self, inputs: Floats, solver: str, accurate: bool = True) -> Solution:
        """Solve one scenario, (inputs,) MW. Without `accurate`, the solver keeps its own default tolerances."""
        self._inputs.value = np.append(inputs, 0.0)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # "inaccurate": the certificate judges
                self._problem.solve(solver=solver.upper(), **(_ACCURACY[solver] if accurate else {}))
            status = _STATUSES.get(self._problem.status, Status.FAILED)
        except cp.SolverError:
            status = Status.FAILED
        if status is Status.FAILED and accurate:
            return self.solve(inputs, solver, accurate=False)
        if status is not Status.SOLVED:
            return Solution(status, np.nan, *[np.zeros(0)] * 4)

        network, output = self._hour.network, self._output.value * self._hour.case.base_mva
        lmp, shadow_price = np.full(len(network.island), np.nan), np.zeros(len(network.upper))
        lmp[self._live] = PRICE_UNIT * self._balance.dual_value
        if len(self._forward):
            shadow_price[self._forward] += PRICE_UNIT * self._flow_max.dual_value
        if len(self._backward):
            shadow_price[self._backward] -= PRICE_UNIT * self._flow_min.dual_value
        cost = float(self._hour.injections.cost(output, inputs))
        return Solution(status, cost, output, lmp, lmp[network.reference], shadow_price)


def solve_dcopf(hour: Hour, inputs: Floats, solver: str = "clarabel") -> Solution:
    """Solve one scenario with one of SOLVERS. The statement is kept for the thread's next call."""
    return _statement(hour, threading.get_ident()).solve(inputs, solver)


@lru_cache(maxsize=2)
def _statement(hour: Hour, thread: int) -> DcOpf:
    return DcOpf(hour)
