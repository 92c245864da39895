"""The commitment's reserves: the study's own spinning reserve, and the requirements of its market.

A unit holds the lesser of its reach and its room to move. For a *slow* unit either may be the lesser, and stating that
takes a column and two rows. Most requirements are met with ease in most hours, so at first only the sum of the
reaches and the sum of the rooms must meet them. An hour is stated unit by unit once a solution falls short in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Case
from pima_core.grid.fleet import WEATHER_FUELS
from pima_core.market.rules import Market, fast_start_rows
from pima_core.optimization.commitment.candidates import Candidates
from pima_core.optimization.commitment.dispatch import TOLERANCE_MW
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.program import Program, Solution
from pima_core.optimization.modelling import ABSENT, Term
from pima_core.optimization.storage import StorageColumns


class _Holding(NamedTuple):
    """What the units can hold within one time, in one direction. Arrays are (hours, generators)."""

    candidates: Candidates
    on: Ints
    output: Ints  # with one more axis, for the pieces
    bound: Floats  # MW that each can move to
    sign: int  # 1 for upward
    reach: Floats  # MW
    slow: Bools
    held: Ints  # the slow units' columns, in the hours that have them

    def room(self, counted: Bools) -> tuple[Term, Term]:
        """For each hour, the MW by which the `counted` units that are on could move at most."""
        pieces = np.where(counted[..., None], self.output, ABSENT).reshape(len(counted), -1)
        return (self.sign * counted * self.bound, self.on), (-self.sign, pieces)

    def state(self, units: Bools) -> None:
        new = units & self.slow & (self.held == ABSENT)
        hour, unit = np.indices(new.shape)
        self.held[new] = self.candidates.while_on(hour, unit, (0.0, self.reach), new)[new]
        room = (self.sign, self.output), (-self.sign * self.bound, self.on)
        self.candidates.require((1, self.held), *room, at_most=0, where=new)
        self.candidates.require((1, self.held), (-self.reach, self.on), at_most=0, where=new)

    def of(self, solution: Solution) -> Floats:
        on = solution.of(self.on)
        return np.asarray(
            np.minimum(self.reach * on, self.sign * (self.bound * on - solution.of(self.output).sum(axis=-1)))
        )


class Requirement:
    """In each hour, what the `counted` units hold and the `others` add up to at least the MW `needed`."""

    def __init__(self, program: Program, holding: _Holding, counted: Bools, others: list[Term], needed: Floats) -> None:
        self._program, self._holding, self._needed = program, holding, needed
        self._slow, self._others = counted & holding.slow, [*holding.room(counted & ~holding.slow), *others]
        self._is_relaxed: Bools = self._slow.sum(axis=1) > 0
        program.require(
            *self._others, *holding.room(self._slow), at_least=needed, where=np.ones(len(needed), dtype=bool)
        )
        program.require(
            *self._others, (self._slow * holding.reach, holding.on), at_least=needed, where=self._is_relaxed
        )

    def tighten(self, solution: Solution) -> bool:
        """State the hours in which a solution falls short. Says whether there were any."""
        if not self._is_relaxed.any():
            return False
        holding = self._holding
        held = np.where(self._slow, holding.of(solution), 0.0).sum(axis=1)
        held += sum(np.multiply(weights, solution.of(columns)).sum(axis=1) for weights, columns in self._others)
        if (short := self._is_relaxed & (held < self._needed - TOLERANCE_MW)).any():
            holding.state(self._slow & short[:, None])
            self._program.require(*self._others, (self._slow, holding.held), at_least=self._needed, where=short)
            self._is_relaxed &= ~short
        return bool(short.any())


def add_spinning_reserve(
    program: Program, candidates: Candidates, problem: Problem, on: Ints, output: Ints
) -> tuple[Ints, list[Requirement]]:
    """Each island's running units hold spare capacity, each at most its ramp. Also returns the shortfall's columns."""
    generators, needed, most = problem.hours[0].case.generators, problem.reserve > 0, problem.max_mw
    offers = problem.available & (problem.min_mw >= 0) & ~np.isin(generators.fuel, WEATHER_FUELS)
    holding = _holding(
        candidates, on, output, problem.min_mw, most, np.broadcast_to(problem.units.ramp, most.shape), down=False
    )
    short = program.variables(0.0, problem.reserve, problem.reserve_penalty, where=needed)
    unit_island = (problem.hours[0].network.island if problem.islands is None else problem.islands)[generators.bus]
    return short, [
        Requirement(program, holding, offers & (unit_island == each), [(1, short[:, [each]])], problem.reserve[:, each])
        for each in np.flatnonzero(needed.any(axis=0))
    ]


def add_market_reserves(
    program: Program, candidates: Candidates, problem: Problem, on: Ints, output: Ints, storage: StorageColumns | None
) -> tuple[Ints, list[Requirement]]:
    """As in real time, where a fast-start unit holds reserve also while off. With (hours, steps) of shortage."""
    market, case, hours = problem.market, problem.hours[0].case, len(problem.hours)
    shortages, requirements = [np.full((hours, 0), ABSENT)], list[Requirement]()
    if market is None or not market.reserves:
        return shortages[0], requirements
    rows, most = np.arange(len(case.generators)), problem.max_mw
    started = np.array([np.isin(rows, hour.fast_start_rows) for hour in problem.market_hours])
    on, least = np.where(started, program.variables([1.0], 1.0), on), np.where(started, 0.0, problem.min_mw)
    fast = problem.switchable & np.array([np.isin(rows, _fast_if_off(hour.case, market)) for hour in problem.hours])
    ramp_30 = np.where(case.generators.ramp_30 > 0, case.generators.ramp_30, np.inf)

    holdings: dict[tuple[float, bool], _Holding] = {}  # by minutes and direction
    stored = {down: storage.reserve(down) for down in {each.down for each in market.reserves}} if storage else {}
    for position, reserve in enumerate(market.reserves):
        reach = np.minimum(ramp_30 * reserve.minutes / 30, most - np.minimum(least, 0.0))
        holding = holdings.setdefault(
            (reserve.minutes, reserve.down), _holding(candidates, on, output, least, most, reach, reserve.down)
        )
        inside = reserve.counts(case)
        while_off = np.where(fast & inside & (not reserve.down), reach, 0.0)
        mw, price = np.reshape(reserve.shortage, (-1, 2)).T
        shortages.append(program.variables(0.0, np.tile(mw, (hours, 1)), price))
        others: list[Term] = [(-while_off, on), (1, shortages[-1])]
        others += [(reserve.covers(case, storage.bus), stored[reserve.down])] if storage else []
        needed = np.array([each.reserves[position].mw for each in problem.dated_markets or (market,) * hours])
        requirements.append(
            Requirement(program, holding, inside & (on != ABSENT), others, needed - while_off.sum(axis=1))
        )
    return np.hstack(shortages), requirements


def _holding(
    candidates: Candidates, on: Ints, output: Ints, least: Floats, most: Floats, reach: Floats, down: bool
) -> _Holding:
    slow = (on != ABSENT) & (reach < most - least)
    bound, sign = (least, -1) if down else (most, 1)
    return _Holding(candidates, on, output, bound, sign, np.where(slow, reach, 0.0), slow, np.full(on.shape, ABSENT))


def _fast_if_off(case: Case, market: Market) -> Ints:
    off = replace(case.generators, in_service=np.zeros(len(case.generators), dtype=bool))
    return fast_start_rows(replace(case, generators=off), market)
