"""Exact one-sided derivatives of an optimum, also where it is degenerate.

Near an optimum only the limits that it touches matter. Take as variables v the changes of the injections and of the
flows at a limit, tied by `rows @ v = load`: a balance for each island, and equation (8) for each such flow. The rates
of change solve a small quadratic program in v, and its multipliers are the rates of the prices.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linprog, lsq_linear

from pima_core.arrays import Bools, Floats
from pima_core.errors import PimaError
from pima_core.market.prices import TIE
from pima_core.market.result import Result

_TOUCHING = 1e-5  # MW: the certificate's tolerance
_PTDF_NOISE = 1e-10
_RATE_NOISE = 1e-9
_LP_INFEASIBLE = 2
_PENALTIES = np.logspace(5, 13, 25)  # on a row's imbalance in each round, relative to the largest curvature


class Response(NamedTuple):
    """After a step of t MW, each LMP has changed by jump + t · slope, until the next limit is met."""

    jump: Floats  # (buses,) $/MWh
    slope: Floats  # (buses,) $/MWh per MW
    output: Floats  # (injections,) MW per MW


class _Program(NamedTuple):
    """Minimise Σ curvature · v² / 2, with `rows @ v = load` and `lower <= v <= upper`."""

    curvature: Floats
    rows: Floats
    load: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The limits that one scenario's optimum touches. Variables are the injections, then the flows at a limit."""

    result: Result
    output: Floats  # (injections,) MW
    bus_columns: Floats  # (rows, buses): a bus's LMP is its column times the rows' multipliers
    rows: Floats  # (rows, variables)
    curvature: Floats  # $/MW²h: the second derivative of each variable's cost
    margin: Floats  # $/MWh: price less marginal cost; zero unless a bound holds the variable
    at_lower: Bools
    at_upper: Bools

    @classmethod
    def of(cls, result: Result) -> Self:
        """`result` holds one feasible scenario."""
        network, offers = result.hour.network, result.hour.injections
        output = np.concatenate([result.outputs()[0], result.shed()[0, offers.bus[offers.shed]]])
        flow = result.flows()[0]
        tight = np.flatnonzero(np.minimum(flow - network.lower, network.upper - flow) <= _TOUCHING)
        tight = np.union1d(tight, result.binding.index)
        ptdf = network.ptdf_rows(tight)
        bus_columns = np.vstack([network.membership.toarray(), np.where(np.abs(ptdf) > _PTDF_NOISE, -ptdf, 0.0)])
        rows = np.hstack([bus_columns @ offers.placement, np.eye(len(bus_columns))[:, len(network.reference) :]])

        shadow_price = np.zeros(len(flow))
        shadow_price[result.binding.index] = result.binding.value
        curvature = np.concatenate([2 * offers.quadratic, np.zeros(len(tight))])
        value = np.concatenate([output, flow[tight]])
        margin = np.concatenate([result.island_prices[0], shadow_price[tight]]) @ rows
        margin -= curvature * value + np.pad(offers.linear, (0, len(tight)))
        lower, upper = offers.bounds(result.inputs[0])
        at_lower = value - np.concatenate([lower, network.lower[tight]]) <= _TOUCHING
        at_upper = np.concatenate([upper, network.upper[tight]]) - value <= _TOUCHING
        margin[~np.where(margin > 0, at_upper, at_lower) | (np.abs(margin) <= TIE)] = 0.0
        return cls(result, output, bus_columns, rows, curvature, margin, at_lower, at_upper)

    def to_input(self, position: int, sign: float) -> Response | None:
        """The response to more (+1) or less (-1) of one input; None if no dispatch can follow."""
        offers = self.result.hour.injections
        step = sign * (offers.input == position)
        padding = (0, len(self.margin) - len(offers))
        lower, upper = np.pad(step * offers.lower_gain, padding), np.pad(step * offers.upper_gain, padding)
        return self._response(np.zeros(len(self.rows)), lower, upper)

    def to_load(self, bus: int) -> Response | None:
        """The response to more load at a bus; None if it cannot be served."""
        still = np.zeros(len(self.margin))
        return self._response(self.bus_columns[:, bus], still, still)

    def price_leeway(self, bus: int) -> tuple[float, float]:
        """How far below and above the stored LMP others lie that support the same dispatch; zero if it is unique."""
        limits = np.vstack([self.rows.T[~self.at_upper], -self.rows.T[~self.at_lower]])
        room = np.concatenate([-self.margin[~self.at_upper], self.margin[~self.at_lower]])
        ends = []
        for sign in (1.0, -1.0):
            found = linprog(sign * self.bus_columns[:, bus], limits, room, bounds=(None, None))
            ends.append(-found.fun if found.success else np.inf)  # no change is always feasible, so else unbounded
        return ends[0], ends[1]

    def _response(self, load: Floats, lower_step: Floats, upper_step: Floats) -> Response | None:
        lower, upper = np.where(self.at_lower, lower_step, -np.inf), np.where(self.at_upper, upper_step, np.inf)
        if (lower > upper).any():
            return None
        program = _Program(self.curvature, self.rows, load, lower, upper)
        jump: Floats | None = np.zeros(len(self.rows))
        rates = _rates_if_no_limit_changes(_held_by(self.margin, program))
        if rates is None:
            jump = _price_jump(self.margin, program)
        if jump is None:
            return None
        change, slope = rates or _rates(_held_by(self.margin + jump @ self.rows, program))
        return Response(jump @ self.bus_columns, slope @ self.bus_columns, change[: len(self.output)])


def _held_by(margin: Floats, program: _Program) -> _Program:
    """A variable that gains by standing at a bound moves with that bound."""
    lower = np.where((margin > TIE) & np.isfinite(program.upper), program.upper, program.lower)
    upper = np.where((margin < -TIE) & np.isfinite(program.lower), program.lower, program.upper)
    return program._replace(lower=lower, upper=upper)


def _price_jump(margin: Floats, program: _Program) -> Floats | None:
    """Where several prices support the optimum, a step selects the multipliers of its own cheapest first move."""
    found = linprog(-margin, A_eq=program.rows, b_eq=program.load, bounds=np.c_[program.lower, program.upper])
    if found.status == _LP_INFEASIBLE:
        return None
    if not found.success:
        raise PimaError(f"the price's sensitivity could not be found: {found.message}")
    prices_can_stay = -found.fun >= _forced_gain(margin, program) - _RATE_NOISE
    return np.zeros(len(program.rows)) if prices_can_stay else np.asarray(found.eqlin.marginals)


def _forced_gain(margin: Floats, program: _Program) -> float:
    """What the step earns if the stored prices can stay: each held variable's margin times its bound's move."""
    held = margin != 0
    return float(margin[held] @ np.where(margin > 0, program.upper, program.lower)[held])


def _rates_if_no_limit_changes(program: _Program) -> tuple[Floats, Floats] | None:
    start = np.where(np.isfinite(program.upper), program.upper, np.where(np.isfinite(program.lower), program.lower, 0))
    free = np.isinf(program.lower) & np.isinf(program.upper)
    return _exact_rates(program, free, start, np.zeros(len(program.rows)))


def _rates(program: _Program) -> tuple[Floats, Floats]:
    """The method of multipliers finds which variables leave their bounds, and linear algebra the exact rates.

    Unlike an interior-point solver, it keeps the multipliers small where they are not unique.
    """
    moving, change = program.lower < program.upper, program.lower.copy()
    curvature, bounds = program.curvature[moving], (program.lower[moving], program.upper[moving])
    load = program.load - program.rows[:, ~moving] @ change[~moving]
    springs, slope = np.diag(np.sqrt(curvature))[curvature > 0], np.zeros(len(load))
    for weight in _PENALTIES * (curvature.max(initial=0.0) or 1.0):
        matrix = np.vstack([program.rows[:, moving], springs / np.sqrt(weight)])
        target = np.pad(load + slope / weight, (0, len(springs)))
        change[moving] = lsq_linear(matrix, target, bounds, method="bvls", tol=1e-15).x
        slope = slope + weight * (program.load - program.rows @ change)
        free = (change > program.lower + _RATE_NOISE) & (change < program.upper - _RATE_NOISE)
        if rates := _exact_rates(program, free, change, slope):
            return rates
    raise PimaError("the price's sensitivity could not be found: the scenario is too ill-conditioned")


def _exact_rates(program: _Program, free: Bools, change: Floats, slope: Floats) -> tuple[Floats, Floats] | None:
    """Correct `slope` and the free part of `change` to meet the optimality conditions; None if they cannot."""
    curved, flat = free & (program.curvature > 0), free & (program.curvature == 0)
    follows = program.rows[:, curved] / program.curvature[curved]  # a curved variable follows its price
    stiffness, flat_rows = follows @ program.rows[:, curved].T, program.rows[:, flat]
    scale = stiffness.max() or 1.0
    change = change.copy()
    change[curved] = slope @ follows
    system = np.block([[stiffness / scale, flat_rows], [flat_rows.T, np.zeros((flat.sum(), flat.sum()))]])
    residual = np.concatenate([program.load - program.rows @ change, -scale * slope @ flat_rows])
    correction = np.linalg.lstsq(system, residual, rcond=1e-13)[0]  # parallel circuits and ties make it singular
    slope = slope + correction[: len(slope)] / scale
    change[curved] = slope @ follows
    change[flat] += correction[len(slope) :]
    return (change, slope) if _is_optimal(program, change, slope) else None


def _is_optimal(program: _Program, change: Floats, slope: Floats) -> bool:
    push = slope @ program.rows - program.curvature * change
    projected = np.clip(change + push, program.lower, program.upper)
    error = max(np.abs(projected - change).max(), np.abs(program.rows @ change - program.load).max())
    return bool(error <= _RATE_NOISE * max(1.0, np.abs(change).max(), np.abs(slope).max()))
