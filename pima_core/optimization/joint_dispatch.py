"""The dispatch of consecutive hours as one problem, with the commitment fixed: ramps and storage tie them together.

It starts from each hour's own optimum. Each round solves for the injections that are likely to move, under the limits
and ramps that have been violated so far, and then adds whatever its answer shows to be lacking. Columns and rows are
only ever added, so the rounds end, and they end at an optimum of the whole problem.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.batteries import Batteries
from pima_core.market.ramps import Ramps
from pima_core.market.result import Result
from pima_core.market.violations import ViolationFinder
from pima_core.optimization.joint_hour import TOLERANCE, JointHour, Stored
from pima_core.optimization.modelling import ABSENT, values_at
from pima_core.optimization.quadratic import QuadraticProgram
from pima_core.optimization.storage import StorageColumns

_BOTH_WAYS = 1e-3  # MW that count as charging and discharging at once


class _Windows(NamedTuple):
    """(hours, generators) MW; inf for no limit."""

    up: Floats
    down: Floats
    ceiling: Floats
    follows: Floats  # 1 where the unit ramps from its output in the hour before, and 0 where from nothing


class JointDispatch:
    def __init__(
        self, alone: Sequence[Result], ramps: Sequence[Ramps], before: Floats, batteries: Sequence[Batteries]
    ) -> None:
        """`ramps` and `batteries` have an item for each hour, or none. `before` is each generator's last MW."""
        finders = {
            rows: ViolationFinder(hour) for rows, hour in {each.hour.limits.rows: each.hour for each in alone}.items()
        }
        self.hours = [JointHour(each, finders[each.hour.limits.rows]) for each in alone]
        self._batteries, self._ramp_price = batteries, ramps[0].price if ramps else 0.0
        self._windows, self._before = _windows(alone, ramps), before
        if ramps:
            table, rows, self._before = alone[0].hour.case.generators, ramps[0].rows, before.copy()
            self._before[rows] = ramps[0].within_reach(before[rows], table.min_mw[rows], table.max_mw[rows])
        self._ramped: Bools = np.zeros(len(before), dtype=bool)  # the units whose ramps are rows
        self.battery_output = np.zeros((len(alone), len(batteries[0]) if batteries else 0))  # MW
        self._idle: Bools = np.zeros((2, *self.battery_output.shape), dtype=bool)

    def ramp_excess(self) -> Floats:
        """(hours, generators) MW."""
        output, (up, down, ceiling, follows) = np.array([hour.dispatch() for hour in self.hours]), self._windows
        rise = output - follows * np.vstack([self._before, output[:-1]])
        return np.asarray(np.maximum(np.maximum(rise - up, output - ceiling), 0.0) + np.maximum(-rise - down, 0.0))

    def ramp_charges(self) -> Floats:
        """(hours,) $/h."""
        excess = self.ramp_excess()
        return np.asarray(self._ramp_price * np.where(excess > TOLERANCE, excess, 0.0).sum(axis=1))

    def solve(self) -> bool:
        """False if there is no dispatch."""
        self._add_ramps()
        while True:
            program = QuadraticProgram()
            storage = StorageColumns(program, self._batteries, self._idle) if self._batteries else None
            directions = {each.down for each in self.hours[0].hour.rules.reserves}
            held = {down: storage.reserve(down) for down in directions} if storage else {}
            for number, hour in enumerate(self.hours):
                hour.state(program, Stored.of(storage, held, number))
            self._state_ramps(program, np.flatnonzero(self._ramped))
            if (optimum := program.solve()) is None:
                return False
            for hour in self.hours:
                hour.take(optimum)
            lacking = [hour.extend() for hour in self.hours] + [self._add_ramps()]
            if storage:
                lacking.append(
                    self._keep_to_one_way(*(values_at(optimum.values, each) for each in (storage.taken, storage.given)))
                )
            if not any(lacking):
                return True

    def _add_ramps(self) -> bool:
        exceeding = (self.ramp_excess() > TOLERANCE).any(axis=0) & ~self._ramped
        self._ramped |= exceeding
        for hour in self.hours:
            hour.set_free(exceeding)
        return bool(exceeding.any())

    def _keep_to_one_way(self, taken: Floats, given: Floats) -> bool:
        """At a negative price, losing energy pays. But no battery charges and discharges at once: the lesser goes."""
        self.battery_output, both = given - taken, np.minimum(taken, given) > _BOTH_WAYS
        self._idle |= both & np.array([taken <= given, taken > given])
        return bool(both.any())

    def _state_ramps(self, program: QuadraticProgram, rows: Ints) -> None:
        columns_before, mw_before = np.full((len(rows), 1), ABSENT), self._before[rows]
        for number, hour in enumerate(self.hours if len(rows) else ()):
            (columns, mw), (up, down, ceiling, follows) = (
                hour.pieces(rows),
                (each[number, rows] for each in self._windows),
            )
            rise, known = ((1, columns), (-follows[:, None], columns_before)), mw - follows * mw_before
            above = program.variables(0.0, np.inf, self._ramp_price, where=np.minimum(up, ceiling) < np.inf)
            below = program.variables(0.0, np.inf, self._ramp_price, where=down < np.inf)
            program.require(*rise, (-1, above), at_most=up - known, where=up < np.inf)
            program.require((1, columns), (-1, above), at_most=ceiling - mw, where=ceiling < np.inf)
            program.require(*rise, (1, below), at_least=-down - known, where=down < np.inf)
            columns_before, mw_before = columns, mw


def _windows(alone: Sequence[Result], ramps: Sequence[Ramps]) -> _Windows:
    """A forced change is no ramp: where a unit's limits move by more than its ramp, its output may move as far."""
    tables = [each.hour.case.generators for each in alone]
    up, down, ceiling = limits = np.full((3, len(alone), len(tables[0])), np.inf)
    for number, each in enumerate(ramps):
        limits[:, number, each.rows] = each.up, each.down, each.ceiling
    follows = np.isfinite(down)
    with np.errstate(invalid="ignore"):  # an unlimited unit
        up[1:] = np.fmax(up[1:], np.diff([table.min_mw for table in tables], axis=0))
        down[1:] = np.fmax(down[1:], -np.diff([table.max_mw for table in tables], axis=0))
    return _Windows(up, down, ceiling, 1.0 * follows)
