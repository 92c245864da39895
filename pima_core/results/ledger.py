"""Each unit's profit over a day, from which its make-whole payment follows."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.market.result import Result


class Ledger:
    """Takes the same scenarios in one interval after another."""

    def __init__(self) -> None:
        self._profit = np.zeros((0, 0))  # (scenarios, generators) $

    def add(self, interval: Interval, result: Result) -> Floats:
        """Returns (3, generators) the MW, and the $/h of revenue and cost, summed over the scenarios with an answer."""
        hour, table = result.hour, result.hour.case.generators
        if not self._profit.size:
            self._profit = np.zeros((len(result), len(table)))
        rows, sums = hour.unit_rows, np.zeros((3, len(table)))
        costs, is_unit = table.costs.of(rows), np.isin(np.arange(len(table)), rows)
        for some, dispatch in result.dispatch_in_pieces():
            own = result if len(dispatch) == len(result) else result[some]
            revenue = dispatch * np.nan_to_num(own.lmp(table.bus))
            running_cost = costs.at(dispatch[:, rows]) * own.running()[:, rows]
            answered = 1.0 * own.feasible
            sums[0] += answered @ np.nan_to_num(dispatch)
            sums[1] += answered @ np.nan_to_num(revenue)
            sums[2, rows] += answered @ np.nan_to_num(running_cost)
            revenue *= is_unit
            revenue[:, rows] -= running_cost
            self._profit[some] += interval.length * (revenue + own.beside_energy(dispatch))
        if result.startup_cost.any():
            self._profit -= result.startup_costs()
        return sums

    def make_whole(self) -> Floats:
        """(scenarios,) $ that would cover each unit's loss over all the intervals, its starts included."""
        return np.asarray(np.maximum(-self._profit, 0.0).sum(axis=1))
