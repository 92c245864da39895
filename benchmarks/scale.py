"""Training and clearing on continental grids, each in a process of its own so that its memory can be read."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.continental_grids import continental_hour
from benchmarks.measuring import timed, unseen
from pima_core import Engine, train
from pima_core.verification.recheck import CONDITIONS, Recheck

SCENARIOS = 100_000


def scale(name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, name).result()


def _measure(name):
    hour = continental_hour(name)
    with threadpool_limits(1):
        classifier, training = timed(train, hour)
        result, clearing = timed(Engine(hour, classifier).clear, unseen(hour, 0.15, SCENARIOS))
        without = timed(Engine(hour).clear, result.inputs)[1]
    # Not getrusage, whose peak a process inherits from its parent.
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    misses = Recheck(hour).misses(result[::1000])
    if not all(misses[name].max() <= condition.tolerance for name, condition in CONDITIONS.items()):
        raise RuntimeError(f"{name}: an answer fails the independent recheck")
    return {
        "buses": len(hour.case.buses),
        "injections but shed load": hour.injections.shed.start,
        "farms": len(hour.farms),
        "binding lines, mean": len(result.binding.index) / SCENARIOS,
        "training, with torch's import (s)": training,
        "clearing (µs a scenario)": 1e6 * clearing / SCENARIOS,
        "the same from the forecast (µs)": 1e6 * without / SCENARIOS,
        "right first time (%)": 100 * np.mean(result.method == "predicted"),
        "solver calls or infeasible": np.isin(result.method, ["solver", "infeasible"]).sum(),
        "peak memory (GB)": peak / 1e9,
    }
