"""A whole `pima clear` of New York's 2018 in merit order, against a bare loop of warm HiGHS over the same hours."""

import time
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from benchmarks.pipeline import measure_command
from pima_core import read_study

STUDY = Path(__file__).resolve().parents[2] / "shared/nyiso-2018/merit_order.toml"


class BareLoop:
    """One linear program of outputs, overloads and angles, which keeps its basis from hour to hour.

    Every hour's costs and bounds are made beforehand. The loop hands them over, solves, and reads cost and prices.
    """

    def __init__(self, hours):
        hours = list(hours)
        injections, limits, network = hours[0].injections, hours[0].limits, hours[0].network
        interfaces, (width, price) = np.arange(limits.elements)[limits.interfaces], np.array(limits.steps(0)).T
        flow = sparse.diags_array(network.susceptance) @ network.incidence
        overload = sparse.kron(sparse.eye_array(len(interfaces)), np.ones((1, len(width))))
        self._matrix = sparse.block_array(
            [
                [injections.placement, None, -network.incidence.T @ flow],
                [None, -overload, limits.flow_weights(interfaces) @ flow],
            ],
            format="csc",
        )
        free = np.where(np.isin(np.arange(len(network.island)), network.reference), 0.0, np.inf)
        self._others = (
            np.r_[np.tile(price, len(interfaces)), np.zeros(len(free))],
            np.r_[np.zeros(overload.shape[1]), -free],
            np.r_[np.tile(width, len(interfaces)), free],
        )
        self._hours = [self._numbers(hour, interfaces) for hour in hours]

    @staticmethod
    def _numbers(hour, interfaces):
        injections, limits = hour.injections, hour.limits
        lower, upper, linear = injections.offers(hour.expected)
        rows = (np.r_[injections.fixed_load, end[interfaces]] for end in (limits.lower, limits.upper))
        return np.array(linear), lower, upper, *rows, injections.constant + hour.expected @ injections.input_cost

    def run(self):
        """Each hour's cost, and the seconds of the loop."""
        highs, (linear, lower, upper, row_lower, row_upper, _) = highspy.Highs(), self._hours[0]
        for option, value in {"output_flag": False, "threads": 1, "solver": "simplex", "presolve": "off"}.items():
            highs.setOptionValue(option, value)
        highs.addRows(len(row_lower), row_lower, row_upper, 0, [], [], [])
        own, matrix = (np.r_[each] for each in zip((linear, lower, upper), self._others, strict=True)), self._matrix
        highs.addCols(matrix.shape[1], *own, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        columns, rows = np.arange(len(linear), dtype=np.int32), np.arange(len(row_lower), dtype=np.int32)
        costs, prices, began = [], [], time.perf_counter()
        for linear, lower, upper, row_lower, row_upper, constant in self._hours:
            highs.changeColsCost(len(columns), columns, linear)
            highs.changeColsBounds(len(columns), columns, lower, upper)
            highs.changeRowsBounds(len(rows), rows, row_lower, row_upper)
            highs.run()
            costs.append(highs.getObjectiveValue() + constant)
            prices.append(highs.getSolution().row_dual)
        return np.array(costs), time.perf_counter() - began


def measure_year(folder):
    """The loop runs before and after the command, and its quicker time counts."""
    simulation = read_study(STUDY).clear(sample=1, noise=0)
    loop = BareLoop(simulation.markets.values())
    costs, before = loop.run()
    if not np.allclose(costs, simulation.table()["cost"], rtol=1e-6):
        raise RuntimeError("the loop's costs are not ours")
    command = measure_command(folder, 0, str(STUDY), "--sample", "1", "--noise", "0", "--no-model")
    seconds = min(before, loop.run()[1])
    return {
        "the bare loop (s)": seconds,
        "the whole command, on one core (s)": command.wall_seconds,
        "ratio (target 6)": command.wall_seconds / seconds,
        "peak memory (GB, target 2)": command.peak_bytes / 1e9,
        "stored (MB)": command.bytes_per_scenario * command.scenarios / 1e6,
    }
