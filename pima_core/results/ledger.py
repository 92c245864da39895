"""Each unit's profit over a day, from which its make-whole payment follows."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.market.prices import bus_loadings
from pima_core.market.result import Result


class Ledger:
    """Takes the same scenarios in one interval after another."""

    def __init__(self) -> None:
        self._profit = np.zeros((0, 0))  # (scenarios, generators) $

    def add(self, interval: Interval, result: Result, loadings: Floats | None = None) -> Floats:
        """Returns (3, generators) the MW, and the $/h of revenue and cost, summed over the scenarios with an answer.

        `loadings` are the result's `bus_loadings`, if they are at hand.
        """
        hour, table, (limits, multipliers) = result.hour, result.hour.case.generators, result.multipliers()
        at_generators = (bus_loadings(hour, limits) if loadings is None else loadings)[table.bus].T
        if not self._profit.size:
            self._profit = np.zeros((len(result), len(table)))
        rows, sums, is_owed = hour.unit_rows, np.zeros((3, len(table))), np.zeros(len(table))
        is_owed[rows] = table.max_mw[rows] > 0  # neither a farm is, nor an export that pays for its energy
        for some, dispatch in result.dispatch_in_pieces():
            own = result if len(dispatch) == len(result) else result[some]
            revenue, running_cost = (
                dispatch * (multipliers[some] @ at_generators),
                table.costs.at(dispatch) * own.running(),
            )
            answered = slice(None) if own.feasible.all() else own.feasible
            for total, values in zip(sums, (dispatch, revenue, running_cost), strict=True):
                total += values[answered].sum(axis=0)
            self._profit[some] += interval.length * is_owed * (revenue - running_cost + own.beside_energy(dispatch))
        if (hour.switching is not None) and result.startup_cost.any():
            self._profit -= result.startup_costs()
        return sums

    def make_whole(self) -> Floats:
        """(scenarios,) $ that would cover each unit's loss over all the intervals, its starts included."""
        return np.asarray(np.maximum(-self._profit, 0.0).sum(axis=1))
