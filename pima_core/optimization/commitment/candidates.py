"""The units that the commitment's program states in full. Most of a fleet stays off all day, and is left out.

A unit that is left out has its columns, held at zero, but none of its own rows. So the reduced costs of those columns
say what it would earn at a solution's prices. If no such unit has a run of hours that pays for its start, the
solution is optimal for the whole fleet, and its cost is a bound on every schedule. Otherwise they are admitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Bools, Floats, Ints
from pima_core.optimization.commitment.held_rows import HeldRows
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.program import Program, Solution
from pima_core.optimization.modelling import Term, values_at

_RECENT = 24  # hours: a unit that ran so recently is stated from the outset
_AT_ONCE = 0.08  # of the units, at most. Prices are high while too few are stated, and then nearly all would earn


class _Columns(NamedTuple):
    """MW that units give or hold while they are on."""

    column: Ints
    hour: Ints
    unit: Ints
    lower: Floats  # while on
    upper: Floats
    quadratic: Floats  # $/MW²h


class Candidates:
    """Columns and rows that belong to one unit are added through this. `unit` is a row of the generator table."""

    def __init__(self, program: Program, problem: Problem, must_be_on: Bools) -> None:
        self._program, self._problem, units = program, problem, problem.units
        can_stay_off = problem.switchable & ~must_be_on.any(axis=0)
        can_stay_off &= (problem.min_mw >= 0).all(axis=0) & (units.startup_cost >= 0) & (units.shutdown_cost >= 0)
        can_stay_off &= (units.initial_hours == 0) | (units.initial_hours <= -_RECENT)
        self.left_out: Bools = can_stay_off & ~_by_merit(problem, ~can_stay_off)
        self._columns, self._rows = list[_Columns](), HeldRows(program)

    def while_on(
        self,
        hour: ArrayLike,
        unit: Ints,
        bounds: tuple[ArrayLike, ArrayLike],
        where: Bools,
        cost: ArrayLike = 0.0,
        quadratic: ArrayLike = 0.0,
    ) -> Ints:
        """Columns within `bounds` while their unit is on. The caller's rows keep them at zero while it is off."""
        waits = where & self.left_out[unit]
        lower, upper = np.minimum(bounds[0], 0.0) * ~waits, np.where(waits, 0.0, np.maximum(bounds[1], 0.0))
        columns = self._program.variables(lower, upper, cost, where)
        self._columns.append(
            _Columns._make(each[waits] for each in np.broadcast_arrays(columns, hour, unit, *bounds, quadratic))
        )
        return columns

    def require(
        self,
        *terms: Term,
        where: Bools,
        at_least: ArrayLike = -np.inf,
        at_most: ArrayLike = np.inf,
        unit: Ints | None = None,
    ) -> None:
        """As `Program.require`, for rows that hold while their unit is off. By default the last axis is the units'."""
        unit = np.arange(len(self.left_out)) if unit is None else unit
        waits = where & self.left_out[unit] & (unit >= 0)
        self._program.require(*terms, where=where & ~waits, at_least=at_least, at_most=at_most)
        self._rows.hold(*terms, where=waits, at_least=at_least, at_most=at_most, unit=unit)

    def admit(self, units: Bools) -> None:
        """State these units in full. The bounds of their `on` are for the caller to set."""
        if not (new := units & self.left_out).any():
            return
        self.left_out = self.left_out & ~new
        columns = self._joined_columns()
        own = new[columns.unit]
        self._program.set_bounds(columns.column[own], 0.0, columns.upper[own])
        self._rows.release(new)

    def admit_profitable(self, solution: Solution, on: Ints) -> bool:
        """Admit those that would earn most for their size. Says whether any would earn at all."""
        if not self.left_out.any():
            return False
        profit = self.most_profit(solution, on) / np.maximum(self._problem.max_mw.max(axis=0), 1e-9)
        best = np.argsort(-profit, kind="stable")[: 1 + int(_AT_ONCE * self._problem.switchable.sum())]
        self.admit(np.isin(np.arange(len(profit)), best) & (profit > 0))
        return bool((profit > 0).any())

    def most_profit(self, solution: Solution, on: Ints) -> Floats:
        """(generators,) $ that one run of hours could earn, after its start; -inf for a unit that is not left out.

        Ramps and the cost of a stop are ignored, which can only overstate it.
        """
        assert solution.reduced_costs is not None
        problem, columns, out = self._problem, self._joined_columns(), self.left_out
        slope = solution.reduced_costs[columns.column]
        mw = np.where(slope < 0, columns.upper, columns.lower)
        np.divide(-slope, 2 * columns.quadratic, out=mw, where=columns.quadratic > 0)
        mw = mw.clip(columns.lower, columns.upper)
        hourly = -values_at(solution.reduced_costs, on)
        np.subtract.at(hourly, (columns.hour, columns.unit), mw * (slope + columns.quadratic * mw))

        hours, units = len(hourly), problem.units
        earned, held_off = (
            np.vstack([0 * each[0], each.cumsum(axis=0)])[:, out] for each in (hourly, problem.held_off)
        )
        first, end = np.arange(hours)[:, None, None], np.arange(1, hours + 1)[None, :, None]
        begins_on = (first == 0) & (units.initial_hours[out] == 0)
        is_cut_short = np.vstack([problem.out[1:], np.ones(len(out), dtype=bool)])[None, :, out]
        allowed = (end > first) & (held_off[None, 1:] == held_off[:-1, None])
        allowed &= (end - first >= units.min_up[out]) | begins_on | is_cut_short
        runs = earned[None, 1:] - earned[:-1, None] - units.startup_cost[out] * ~begins_on
        most = np.full(len(out), -np.inf)
        most[out] = runs.max(axis=(0, 1), where=allowed, initial=-np.inf)
        return most

    def _joined_columns(self) -> _Columns:
        self._columns = [_Columns._make(map(np.concatenate, zip(*self._columns, strict=True)))]
        return self._columns[0]


def _by_merit(problem: Problem, stated: Bools) -> Bools:
    """(generators,) the cheapest units at full output that, with those `stated`, cover the peak and its reserve."""
    load = np.array([hour.case.buses.load.sum() for hour in problem.hours])
    running = problem.hours[0].case.generators.in_service
    lacking = load + problem.reserve.sum(axis=1) - problem.max_mw[:, stated & running].sum(axis=1)
    peak = int(lacking.argmax())
    size = problem.max_mw[peak] * (running & ~stated & ~problem.held_off[peak])
    cost = problem.hours[peak].case.generators.costs.at(size) + problem.units.startup_cost / len(load)
    order = np.argsort(np.where(size > 0, cost / np.maximum(size, 1e-9), np.inf), kind="stable")
    chosen = np.zeros(len(size), dtype=bool)
    chosen[order] = size[order].cumsum() - size[order] < lacking[peak]
    return chosen
