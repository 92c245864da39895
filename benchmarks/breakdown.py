"""Where an Engine's time goes, and how far it is from what the processor could do."""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from functools import cache
from unittest import mock

import numpy as np

from benchmarks.measuring import timed
from benchmarks.new_york import prepared, warm_engine
from pima_core.ese import clearing, worker
from pima_core.ese.certify.screen import GROUP
from pima_core.native.dense import BLOCK, padded_zeros

PRODUCTS_TO_SETTLE = 12  # for each column that is priced


def seconds_by_step(engine, scenarios):
    spent = Counter()

    def watched(module, name):
        function = getattr(module, name)

        def timing(*arguments):
            outcome, seconds = timed(function, *arguments)
            spent[name] += seconds
            return outcome

        return mock.patch.object(module, name, timing)

    with watched(clearing, "clear"), watched(worker, "guess_all"):
        result, spent["all"] = timed(engine.clear, scenarios)
    return result, spent


@cache
def machine_rates():
    """One core's multiply-adds a µs in a large matrix product, and its bytes a µs in a large copy."""
    square, source, target = np.ones((1500, 1500)), np.ones(2**25), padded_zeros(2**25)[: 2**25]
    product = min(timed(np.matmul, square, square)[1] for _ in range(3))
    copying = min(timed(np.copyto, target, source)[1] for _ in range(3))
    return 1500**3 / product / 1e6, 2 * source.nbytes / copying / 1e6


def multiply_adds(engine, scenario):
    """Of the ESE, the certificate and the settlement, had the first guess been right."""
    engine.clear(scenario)
    kernel = engine._workers[0].kernel
    screen, rows, core = (
        kernel.flow_screen,
        kernel.work.basis.counts.rows,
        kernel.work.extent.core_end - kernel.work.first_core,
    )
    shift = screen.shift[: screen.sensitivity.shape[1]]
    scaled = np.r_[shift * screen.inverse_spread[: len(shift)], (shift @ screen.whitening).ravel()]
    flows = screen.whitening.size / 2 + GROUP * len(shift) * np.sum(screen.radius[:-1] <= np.linalg.norm(scaled))
    prices = rows * kernel.price_screen.blocks + BLOCK * kernel.price_screen.counts.priced * (rows + PRODUCTS_TO_SETTLE)
    return 4 * rows * core + 2 * rows**2 + flows + prices


def breakdown(workload, case):
    """Repairs are what the kernel takes beyond its time on only the scenarios that were guessed right."""
    engine, _, scenarios = warm_engine(workload, case)
    result, spent = seconds_by_step(engine, scenarios)
    right = scenarios[result.method == "predicted"]
    unrepaired = min(seconds_by_step(engine, right)[1]["clear"] * len(scenarios) / len(right), spent["clear"])
    shares = {
        "classifier (%)": spent["guess_all"],
        "ESE, certificate, settlement (%)": unrepaired,
        "repairs (%)": spent["clear"] - unrepaired,
        "sorting, copying, tuning (%)": spent["all"] - spent["clear"] - spent["guess_all"],
    }

    products = np.mean([multiply_adds(engine, scenario) for scenario in right[:200]])
    products += sum(weight.size for weight, _ in prepared(workload, case)[1].layers) / 2  # in single precision
    kept = [result.inputs, result.totals, result.island_prices, *result.binding, *result.marginal]
    moved = (scenarios.nbytes + sum(array.nbytes for array in kept)) / len(scenarios)
    limit = products / machine_rates()[0] + moved / machine_rates()[1]
    distance = {"limit (µs)": limit, "time over the limit": 1e6 * spent["all"] / len(scenarios) / limit}
    return {step: 100 * seconds / spent["all"] for step, seconds in shares.items()} | distance


def first_start(case):
    """Seconds to a first answer in a new process, with nothing compiled and then with everything."""
    script = f"import pima_core as p; h = p.read_hour({str(case)!r}); p.Engine(h).clear(h.expected)"
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        return {
            name: timed(lambda: subprocess.run([sys.executable, "-c", script], env=environment, check=True))[1]
            for name in ("first start (s)", "second start (s)")
        }
