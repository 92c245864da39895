"""Rows of single units that are held back from the program until they are needed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.optimization.commitment.program import Program, Solution
from pima_core.optimization.modelling import Term

_TOLERANCE = 1e-7  # to which HiGHS keeps the rows that it has


class _Rule(NamedTuple):
    """Rows of one kind."""

    unit: Ints  # of each row
    entries: sparse.csr_array
    lower: Floats
    upper: Floats


class HeldRows:
    def __init__(self, program: Program) -> None:
        self._program, self._rules = program, list[_Rule]()

    def hold(
        self,
        *terms: Term,
        where: Bools,
        at_least: ArrayLike = -np.inf,
        at_most: ArrayLike = np.inf,
        unit: ArrayLike | None = None,
    ) -> None:
        """The arguments of `Program.require`, and the `unit` of each row. By default the last axis is the units'."""
        if where.any():
            unit = np.arange(where.shape[-1]) if unit is None else unit
            owner, lower, upper = (np.broadcast_to(each, where.shape)[where] for each in (unit, at_least, at_most))
            self._rules.append(_Rule(owner, self._program.entries(terms, where), lower, upper))

    def release(self, units: Bools) -> None:
        """Add all the rows of these units (generators,)."""
        self._rules = [self._rest(rule, units[rule.unit]) for rule in self._rules]

    def release_broken(self, solution: Solution) -> bool:
        """Where a unit breaks a rule, add its rows of that rule in all hours. Says whether there were any."""
        assert solution.values is not None
        held = sum(len(rule.unit) for rule in self._rules)
        for place, rule in enumerate(self._rules):
            value = rule.entries @ solution.values[: rule.entries.shape[1]]
            broken = (value > rule.upper + _TOLERANCE) | (value < rule.lower - _TOLERANCE)
            self._rules[place] = self._rest(rule, np.isin(rule.unit, rule.unit[broken]))
        return sum(len(rule.unit) for rule in self._rules) < held

    def _rest(self, rule: _Rule, released: Bools) -> _Rule:
        """Add some of its rows to the program, and return the others."""
        if not released.any():
            return rule
        self._program.add_rows(rule.entries[released], rule.lower[released], rule.upper[released])
        return _Rule._make(each[~released] for each in rule)
