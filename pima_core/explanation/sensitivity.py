"""Exact one-sided derivatives of an optimum, also where it is degenerate.

Near an optimum only the limits that it touches matter. Take as variables v the changes of the injections and of the
flows at a limit, tied by `rows @ v = load`: a balance for each island, and equation (8) for each such flow. The rates
of change solve a small quadratic program in v, and its multipliers are the rates of the prices.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linprog, lsq_linear

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import PimaError
from pima_core.explanation.touching import TOUCHING, relaxations, touching_limits
from pima_core.market.limits import Limits
from pima_core.market.moving import Moving
from pima_core.market.prices import TIE
from pima_core.market.result import Result

_NUDGE = 1e-4  # MW
_PTDF_NOISE = 1e-10
_RATE_NOISE = 1e-9
_LP_INFEASIBLE = 2
_PENALTIES = np.logspace(5, 13, 25)  # on a row's imbalance in each round, relative to the largest curvature


class Response(NamedTuple):
    """After a step of t MW, each LMP has changed by jump + t · slope, until the next limit is met."""

    jump: Floats  # (buses,) $/MWh
    slope: Floats  # (buses,) $/MWh per MW
    change: Floats  # (variables,) MW per MW


class _Program(NamedTuple):
    """Minimise Σ curvature · v² / 2, with `rows @ v = load` and `lower <= v <= upper`."""

    curvature: Floats
    rows: Floats
    load: Floats
    lower: Floats
    upper: Floats


class Step(NamedTuple):
    """One step of an element's overload or shortage curve."""

    element: int
    mw: float  # how much of it is used
    width: float  # MW
    price: float  # $/MWh


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The limits that one scenario's optimum touches.

    Variables are the injections, the `steps` that could loosen those limits, and the limits' own flows or reserves.
    """

    result: Result
    output: Floats  # (injections,) MW
    steps: tuple[Step, ...]
    reserve_of_row: Ints  # (rows,) position among the reserves; negative for any other row
    bus_columns: Floats  # (rows, buses): a bus's LMP is its column times the rows' multipliers
    rows: Floats  # (rows, variables)
    curvature: Floats  # $/MW²h: the second derivative of each variable's cost
    margin: Floats  # $/MWh: price less marginal cost; zero unless a bound holds the variable
    at_lower: Bools
    at_upper: Bools

    @classmethod
    def of(cls, result: Result) -> Self:
        """`result` holds one feasible scenario."""
        hour, injections, tight = result.hour, result.hour.injections, touching_limits(result)
        output = np.concatenate([result.outputs()[0], result.shed()[0, injections.bus[injections.shed]]])
        element, islands = hour.limits.element(tight.limit), len(hour.network.reference)
        steps = tuple(_steps(hour.limits, np.unique(element), relaxations(result)))
        owner, used, width, price = np.reshape(steps, (len(steps), len(Step._fields))).T

        bus_columns = np.vstack([hour.balance_weights, -_without_noise(hour.limits.ptdf_rows(tight.limit))])
        of_injections = bus_columns @ injections.placement
        reserve_of_row = np.concatenate([np.full(islands, -1), element - hour.limits.reserves.start])
        of_injections[reserve_of_row >= 0] += injections.in_reserve[reserve_of_row[reserve_of_row >= 0]]
        of_limits = np.hstack([tight.side[:, None] * np.equal.outer(element, owner), np.eye(len(element))])
        rows = np.hstack([of_injections, np.pad(of_limits, ((islands, 0), (0, 0)))])

        lower, upper, linear = injections.offers(result.inputs[0])
        curvature = np.pad(2 * injections.quadratic, (0, of_limits.shape[1]))
        marginal_cost = np.concatenate([linear + 2 * injections.quadratic * output, price, np.zeros(len(element))])
        margin = np.concatenate([result.island_prices[0], tight.shadow_price]) @ rows - marginal_cost
        at_lower = np.concatenate([output - lower <= TOUCHING, used <= TOUCHING, tight.side < 0])
        at_upper = np.concatenate([upper - output <= TOUCHING, width - used <= TOUCHING, tight.side > 0])
        margin[~np.where(margin > 0, at_upper, at_lower) | (np.abs(margin) <= TIE)] = 0.0
        return cls(result, output, steps, reserve_of_row, bus_columns, rows, curvature, margin, at_lower, at_upper)

    def to_input(self, position: int, sign: float) -> Response | None:
        """The response to more (+1) or less (-1) of one input; None if no dispatch can follow."""
        injections, inputs = self.result.hour.injections, self.result.inputs[0]
        if sign < 0 and inputs[position] <= 0:
            return None
        lower, upper, shift = np.zeros((3, len(self.margin)))
        step, load, margin = sign * (injections.input == position), np.zeros(len(self.rows)), self.margin.copy()
        lower[: len(step)], upper[: len(step)] = step * injections.lower_gain, step * injections.upper_gain
        if (moving := injections.moving) and position >= self.result.hour.input_columns.units.start:
            which, rates = moving.injections, _moving_rates(moving, inputs, position, sign, self.curvature)
            lower[which], upper[which], shift[which] = rates.lower, rates.upper, rates.cut
            margin[which] -= rates.cost_jump * (self.at_lower & self.at_upper)[which]
            load[self.reserve_of_row >= 0] = rates.reserve[self.reserve_of_row[self.reserve_of_row >= 0]]
        # A piece's marginal cost follows the unit's whole output, so its variable includes the move of its cut.
        response = self._response(load + self.rows @ shift, lower + shift, upper + shift, margin)
        return response and response._replace(change=response.change - shift)

    def to_load(self, bus: int) -> Response | None:
        """The response to more load at a bus; None if it cannot be served."""
        still = np.zeros(len(self.margin))
        return self._response(self.bus_columns[:, bus], still, still, self.margin)

    def price_leeway(self, bus: int) -> tuple[float, float]:
        """How far below and above the stored LMP others lie that support the same dispatch; zero if it is unique."""
        limits = np.vstack([self.rows.T[~self.at_upper], -self.rows.T[~self.at_lower]])
        room = np.concatenate([-self.margin[~self.at_upper], self.margin[~self.at_lower]])
        ends = []
        for sign in (1.0, -1.0):
            found = linprog(sign * self.bus_columns[:, bus], limits, room, bounds=(None, None))
            ends.append(-found.fun if found.success else np.inf)  # no change is always feasible, so else unbounded
        return ends[0], ends[1]

    def _response(self, load: Floats, lower_step: Floats, upper_step: Floats, margin: Floats) -> Response | None:
        lower, upper = np.where(self.at_lower, lower_step, -np.inf), np.where(self.at_upper, upper_step, np.inf)
        if (lower > upper).any():
            return None
        program = _Program(self.curvature, self.rows, load, lower, upper)
        jump: Floats | None = np.zeros(len(self.rows))
        rates = _rates_if_no_limit_changes(_held_by(margin, program))
        if rates is None:
            jump = _price_jump(margin, program)
        if jump is None:
            return None
        change, slope = rates or _rates(_held_by(margin + jump @ self.rows, program))
        return Response(jump @ self.bus_columns, slope @ self.bus_columns, change)


def _steps(limits: Limits, elements: Ints, relaxed: Floats) -> Iterator[Step]:
    for element in elements.tolist():
        left = float(relaxed[element])
        for width, price in limits.steps(element):
            yield Step(element, min(max(left, 0.0), width), width, price)
            left -= width


def _without_noise(ptdf: Floats) -> Floats:
    return np.where(np.abs(ptdf) > _PTDF_NOISE, ptdf, 0.0)


class _MovingRates(NamedTuple):
    """Per MW of an input, for the pieces of `Moving`."""

    lower: Floats
    upper: Floats
    cut: Floats  # of the output at which the piece begins, where its cost is curved
    cost_jump: Floats  # $/MWh, not a rate: an empty piece has no true cost until the step opens it
    reserve: Floats  # (reserves,)


def _moving_rates(moving: Moving, inputs: Floats, position: int, sign: float, curvature: Floats) -> _MovingRates:
    """Bounds and cuts are piecewise linear in the inputs, so a small step gives their exact rates."""
    moved = moving.at(inputs + sign * _NUDGE * np.outer([0, 1, 2], np.arange(len(inputs)) == position))

    def rate(values: Floats) -> Floats:
        return np.asarray((values[2] - values[1]) / _NUDGE)

    curved = curvature[moving.injections]
    cut = np.divide(rate(moved.linear), curved, out=np.zeros(len(curved)), where=curved > 0).round()
    cost_jump = moved.linear[1] - _NUDGE * cut * curved - moved.linear[0]
    lower, upper, reserve = (rate(each).round(6) for each in (moved.lower, moved.upper, moved.headroom.sum(axis=-1)))
    return _MovingRates(lower, upper, cut, np.where(np.abs(cost_jump) > TIE, cost_jump, 0.0), reserve)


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
