"""The search for a schedule and for its proof: relax, round, search nearby, and only then branch on everything."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InfeasibleError, PimaError
from pima_core.market.hour import Hour
from pima_core.optimization.commitment.problem import NODES, Commitment, Problem
from pima_core.optimization.commitment.program import OutOfTimeError, Program, Solution
from pima_core.optimization.commitment.statement import Statement
from pima_core.optimization.infeasibility import why_infeasible
from pima_core.optimization.optimum import solve_scenarios


class _Effort(NamedTuple):
    """The shares of the allowed gap, and of the nodes and the time left, that one branch and bound may use up."""

    gap: float
    nodes: float
    time: float


_INTEGRAL = 1e-6
_TANGENTS_GAP = 0.05  # the share of the allowed gap that the tangents may use up
_ROUNDING_BATCHES = (1.0, 0.5)  # all at once is quick; by halves is cheaper, as large shares make small ones needless
_RELAXATION_TIME = 0.6  # of the time left, after which any schedule at all comes first
_NODES_OF_A_ROOT = 20  # a search counts as at least so many nodes, since its first takes far longer than the others
_NEARBY = _Effort(gap=0.2, nodes=0.05, time=0.6)
_EVERYWHERE = _Effort(gap=0.9, nodes=1.0, time=0.9)  # the rest of the time is for dispatching what it has found


def commit_units(
    problem: Problem,
    gap: float = 0.01,
    time_limit: float | None = None,
    report: Callable[[float], None] = lambda gap: None,
    nodes: int = NODES,
) -> Commitment:
    """The best schedule found, once it is proven within `gap` of the optimum or the search has taken so many `nodes`.

    It is the same on every run, unless a `time_limit` in seconds cuts the search short.

    `report` gets the gap so far (inf before the first schedule) several times a second, and cancels by raising.
    """
    deadline, search = time.monotonic() + (time_limit or np.inf), None
    with suppress(OutOfTimeError):
        if (market := problem.market) and market.losses and market.loss_flows is None:
            problem = replace(
                problem, loss_flows=_Search(problem, gap, nodes, deadline, lambda _: report(np.inf)).flows()
            )
        search = _Search(problem, gap, nodes, deadline, report)
        search.run()
    if search is None or search.best is None:
        if time_limit is None:
            raise PimaError(f"the unit commitment found no schedule in {nodes:,} nodes: raise its nodes")
        raise PimaError(f"the unit commitment found no schedule in {time_limit:g} s: raise its time_limit")
    return replace(search.best, bound=search.bound)


class _Search:
    """`best` is always a schedule whose dispatch meets every limit, and `bound` is always proven."""

    def __init__(
        self, problem: Problem, gap: float, nodes: int, deadline: float, report: Callable[[float], None]
    ) -> None:
        self.best: Commitment | None = None
        self.bound = -np.inf
        self._problem, self._target, self._nodes_left = problem, gap, nodes
        self._program = Program(deadline, lambda: report(self.gap))
        self._statement = statement = Statement(self._program, problem)
        self._candidates = statement.candidates
        self._on = statement.on[:, problem.available]
        self._must, self._may = statement.must_be_on[:, problem.available], statement.may_be_on[:, problem.available]

    @property
    def gap(self) -> float:
        return np.inf if self.best is None else replace(self.best, bound=self.bound).gap

    def run(self) -> None:
        shares = self._relax()
        for batch in _ROUNDING_BATCHES:
            if self.gap > self._target:
                with suppress(OutOfTimeError), self._program.using(_NEARBY.time):
                    self._round(shares, batch)
        if self.best is None:
            self._turn_all_on()
        if self.gap > self._target:
            self._branch(shares > 1 - _INTEGRAL, shares > _INTEGRAL, _NEARBY)
        unfinished = True
        if self.gap > self._target:
            self._candidates.admit(self._problem.available)
        while unfinished and self.gap > self._target:
            bound, unfinished = self._branch(self._must, self._may, _EVERYWHERE)
            self._raise_bound(bound)

    def flows(self) -> Floats:
        """(hours, branches) MW with units that may be partly on: near those of the schedule that is not known yet."""
        solution = self._solve_relaxation()
        return np.array([hour.flows(solution) for hour in self._statement.hours])

    def _relax(self) -> Floats:
        """Bound the cost with units that may be partly on, and return the share of each that is."""
        with suppress(OutOfTimeError), self._program.using(_RELAXATION_TIME):
            return self._solve_relaxation().of(self._on)
        self._turn_all_on()
        return self._solve_relaxation().of(self._on)

    def _turn_all_on(self) -> None:
        """A dear schedule, but a quick one: with every unit fixed, presolve leaves little to do."""
        self._program.forget_basis()
        self._candidates.admit(self._problem.available)
        self._keep(self._dispatch(self._may))

    def _round(self, shares: Floats, batch: float) -> None:
        """Settle the units that are partly on, this `batch` of them at a time: the largest on, or the smallest off."""
        must, may = self._must, self._may
        while (partial := (shares > _INTEGRAL) & (shares < 1 - _INTEGRAL)).any():
            largest = partial & (shares >= np.quantile(shares[partial], 1 - batch))
            smallest = partial & (shares <= np.quantile(shares[partial], batch))
            if (solution := self._solve_linear(must | largest, may)).values is not None:
                must = must | largest
            elif (solution := self._solve_linear(must, may & ~smallest)).values is not None:
                may = may & ~smallest
            else:
                return
            shares = solution.of(self._on)
        self._keep(self._dispatch(shares > 0.5))

    def _branch(self, must: Bools, may: Bools, effort: _Effort) -> tuple[float, bool]:
        """Branch and bound between the units that must and may be on. Returns the bound, and whether to go again."""
        start, to_beat = None, np.inf
        if self.best is not None:
            on = self.best.on[:, self._problem.available]
            start, to_beat = self._dispatch(on).values, self.best.cost
            must, may = must & on, may | on
        self._statement.seldom_binding.release(~self._candidates.left_out)
        self._allow(must, may)
        with self._program.using(effort.time):
            gap, enough = self._target * effort.gap, self.bound + self._target * _EVERYWHERE.gap * abs(self.bound)
            nodes = max(1, round(effort.nodes * self._nodes_left))
            found = self._program.solve_integer(self._on, gap, nodes, enough, start)
        self._nodes_left -= max(found.nodes, min(nodes, _NODES_OF_A_ROOT))
        if found.values is None or found.cost >= to_beat:
            return found.bound, False
        on, tightened = found.of(self._on) > 0.5, self._tighten(found)
        with suppress(OutOfTimeError):  # the bound is still of use
            self._keep(self._dispatch(on))
        return found.bound, tightened and self._nodes_left > 0

    def _dispatch(self, on: Bools) -> Solution:
        return self._solve_linear(on, on)

    def _solve_relaxation(self) -> Solution:
        """Units may be partly on. A solution is a bound once no unit that is left out would earn at its prices."""
        while True:
            self._allow(self._must, self._may)
            solution = self._program.solve_linear()
            if solution.values is None and self._candidates.left_out.any():
                self._candidates.admit(self._problem.available)
                continue
            if solution.values is None or not self._candidates.admit_profitable(solution, self._statement.on):
                self._raise_bound(solution.bound)
                if solution.values is None or not self._tighten(solution):
                    return solution
            elif not any(hour.draws_on_pool(solution) for hour in self._statement.hours):
                self._tighten(solution)

    def _solve_linear(self, must: Bools, may: Bools) -> Solution:
        """Solve and tighten until the real network can carry the solution."""
        self._allow(must, may)
        while True:
            solution = self._program.solve_linear()
            if solution.values is None or not self._tighten(solution):
                return solution

    def _allow(self, must: Bools, may: Bools) -> None:
        self._program.set_bounds(self._on, must, may & ~self._candidates.left_out[self._problem.available])

    def _tighten(self, solution: Solution) -> bool:
        hours = self._statement.hours
        tolerance = _TANGENTS_GAP * self._target * max(abs(solution.cost), 1.0) / len(hours)
        short = sum(each.tighten(solution) for each in self._statement.requirements)
        return (
            self._statement.seldom_binding.release_broken(solution)
            + short
            + sum(hour.tighten(solution, tolerance) for hour in hours)
            > 0
        )

    def _keep(self, solution: Solution) -> None:
        """Price a dispatched schedule at its true cost, and keep it if it is the best so far."""
        if solution.values is None:
            return
        statement = self._statement
        cost = solution.cost + sum(float(hour.underestimate(solution).sum()) for hour in statement.hours)
        if self.best is None or cost < self.best.cost:
            on = solution.of(statement.on) > 0.5
            on[:, self._problem.hours[0].farm_rows] = True
            own = slice(len(on) - self._problem.look_ahead)
            shed = sum(hour.shed_mw(solution) for hour in statement.hours[own])
            short = float(solution.of(statement.reserve_short[own]).sum(axis=1).max())
            overload = max(hour.overload_mw(solution) for hour in statement.hours[own])
            shortage = float(solution.of(statement.shortage[own]).sum(axis=1).max())
            output = solution.of(statement.output).sum(axis=-1).round(6)
            charge = solution.of(statement.storage.charge).round(6) if statement.storage else None
            self.best = Commitment(on, cost, self.bound, shed, short, overload, shortage, output, charge)

    def _raise_bound(self, bound: float) -> None:
        if bound < np.inf:
            self.bound = max(self.bound, bound)
        elif self.best is None:
            raise InfeasibleError(f"no schedule is feasible: {self._obstacle()}")

    def _obstacle(self) -> str:
        problem = self._problem
        least = np.where(self._must, problem.min_mw[:, problem.available], 0.0).sum(axis=1)
        for number, hour in enumerate(problem.hours):
            if least[number] > (load := hour.injections.fixed_load.sum()):
                return (
                    f"in hour {number}, units that must run make at least {least[number]:g} MW for {load:g} MW of load"
                )
        for number, hour in enumerate(problem.hours):
            if conflict := self._conflict(number, hour):
                return f"in hour {number}, whichever units are on, {conflict}"
        if problem.market:
            limits = f"the limits and reserves of {problem.market.source or 'the market'}"
            return (
                f"the units cannot keep their minimum output, their ramps and {limits}; add overload or shortage steps"
            )
        return "the units that must run cannot keep to their minimum output, their ramps and the line limits at once"

    def _conflict(self, number: int, hour: Hour) -> str:
        """Why an hour has no dispatch even if each unit that need not run may make anything from 0 MW; else ""."""
        problem, table = self._problem, hour.case.generators
        least = np.where(self._statement.must_be_on[number], table.min_mw, np.minimum(table.min_mw, 0.0))
        in_service = table.in_service & self._statement.may_be_on[number]
        hour = replace(hour, case=replace(hour.case, generators=replace(table, min_mw=least, in_service=in_service)))
        if market := problem.market_in(number):
            hour = hour.with_market(market)
        return "" if solve_scenarios(hour, hour.expected[None]).feasible[0] else why_infeasible(hour, hour.expected)
