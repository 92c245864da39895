"""The commitment's reserves: the study's own spinning reserve, and the requirements of its market.

`on` (hours, generators) and `output` (hours, generators, pieces) are columns of the program.
"""

from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Case
from pima_core.grid.fleet import WEATHER_FUELS
from pima_core.market.rules import Market, fast_start_rows
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.program import Program
from pima_core.optimization.modelling import ABSENT, Term
from pima_core.optimization.storage import StorageColumns


def add_spinning_reserve(program: Program, problem: Problem, on: Ints, output: Ints) -> Ints:
    """Each island's running units hold spare capacity, each at most its ramp. Returns the shortfall's columns."""
    generators, needed, ramp = problem.hours[0].case.generators, problem.reserve > 0, problem.units.ramp
    offers = problem.available & (problem.min_mw >= 0) & ~np.isin(generators.fuel, WEATHER_FUELS)
    slow = offers & (ramp < problem.max_mw - problem.min_mw) & needed.any()
    held = program.variables(0.0, ramp, where=slow)
    program.require((1, held), (1, output), (-problem.max_mw, on), at_most=0, where=slow)

    short = program.variables(0.0, problem.reserve, problem.reserve_penalty, where=needed)
    unit_island = (problem.hours[0].network.island if problem.islands is None else problem.islands)[generators.bus]
    for island in np.flatnonzero(needed.any(axis=0)):
        here = unit_island == island
        spare = *_headroom(offers & ~slow & here, problem.max_mw, on, output), (here, held)
        program.require(*spare, (1, short[:, island]), at_least=problem.reserve[:, island], where=needed[:, island])
    return short


def add_market_reserves(
    program: Program, problem: Problem, on: Ints, output: Ints, storage: StorageColumns | None
) -> Ints:
    """As in real time, where a fast-start unit holds reserve also while off. Returns (hours, steps) of shortage."""
    market, case, every_hour = problem.market, problem.hours[0].case, np.ones(len(problem.hours), dtype=bool)
    shortages = [np.full((len(every_hour), 0), ABSENT)]
    if market is None or not market.reserves:
        return shortages[0]
    rows, most = np.arange(len(case.generators)), problem.max_mw
    started = np.array([np.isin(rows, hour.fast_start_rows) for hour in problem.market_hours])
    on = np.where(started, program.variables([1.0], 1.0), on)
    least, runs = np.where(started, 0.0, problem.min_mw), on != ABSENT
    fast = problem.switchable & np.array([np.isin(rows, _fast_if_off(hour.case, market)) for hour in problem.hours])
    ramp_30 = np.where(case.generators.ramp_30 > 0, case.generators.ramp_30, np.inf)

    held: dict[tuple[float, bool], Ints] = {}  # by minutes and direction
    stored = {down: storage.reserve(down) for down in {each.down for each in market.reserves}} if storage else {}
    markets = problem.dated_markets or (market,) * len(every_hour)
    for position, reserve in enumerate(market.reserves):
        reach = np.minimum(ramp_30 * reserve.minutes / 30, most - np.minimum(least, 0.0))
        slow = runs & (reach < most - least)
        kind, (sign, bound) = (reserve.minutes, reserve.down), (-1, least) if reserve.down else (1, most)
        if kind not in held:
            held[kind] = columns = program.variables(0.0, reach, where=slow)
            program.require((1, columns), (sign, output), (-sign * bound, on), at_most=0, where=slow)
            program.require((1, columns), (-reach, on), at_most=0, where=slow & problem.switchable)

        inside = reserve.counts(case)
        running: tuple[Term, ...] = *_headroom(runs & ~slow & inside, bound, on, output, sign), (inside, held[kind])
        if storage:
            running += ((reserve.covers(case, storage.bus), stored[reserve.down]),)
        while_off = np.where(fast & inside & (not reserve.down), reach, 0.0)
        mw, price = np.reshape(reserve.shortage, (-1, 2)).T
        shortages.append(program.variables(0.0, np.tile(mw, (len(every_hour), 1)), price))
        needed = np.array([each.reserves[position].mw for each in markets]) - while_off.sum(axis=1)
        program.require(*running, (-while_off, on), (1, shortages[-1]), at_least=needed, where=every_hour)
    return np.hstack(shortages)


def _fast_if_off(case: Case, market: Market) -> Ints:
    off = replace(case.generators, in_service=np.zeros(len(case.generators), dtype=bool))
    return fast_start_rows(replace(case, generators=off), market)


def _headroom(counted: Bools, bound: Floats, on: Ints, output: Ints, sign: int = 1) -> tuple[Term, ...]:
    """For each hour, the room up to `bound`, or with the sign -1 down to it, of the `counted` units that are on."""
    return (sign * counted * bound, on), (-sign, np.where(counted[..., None], output, ABSENT).reshape(len(counted), -1))
