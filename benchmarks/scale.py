"""Training and clearing on continental grids, each in a process of its own so that its memory can be read."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.continental_grids import continental_hour, secure_hour
from benchmarks.measuring import timed, unseen
from pima_core import Engine, train
from pima_core.verification.recheck import CONDITIONS, Recheck

SCENARIOS, SECURE_SCENARIOS = 100_000, 10_000
RECHECKED = 20


def scale(name, secure):
    """A secure market is cleared without a model."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, name, secure).result()


def _measure(name, secure):
    hour, count = (secure_hour(name), SECURE_SCENARIOS) if secure else (continental_hour(name), SCENARIOS)
    with threadpool_limits(1):
        engine, setting_up = timed(Engine, hour)
        result, clearing = timed(engine.clear, unseen(hour, 0.15, count))
        figures = {"a new engine (s)": setting_up, "from the forecast (µs)": 1e6 * clearing / count}
        if not secure:
            classifier, figures["training, with torch's import (s)"] = timed(train, hour)
            result, clearing = timed(Engine(hour, classifier).clear, result.inputs)
            figures["from the classifier (µs)"] = 1e6 * clearing / count
    # Not getrusage, whose peak a process inherits from its parent.
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    misses = Recheck(hour).misses(result[:: count // RECHECKED])
    if not all(misses[name].max() <= condition.tolerance for name, condition in CONDITIONS.items()):
        raise RuntimeError(f"{name}: an answer fails the independent recheck")
    return {
        "buses": len(hour.case.buses),
        "farms": len(hour.farms),
        "outages": len(hour.limits.outages),
        "binding limits, mean": len(result.binding.index) / count,
        **figures,
        "not answered by the kernel": int(np.sum(~np.isin(result.method, ["predicted", "repaired"]))),
        "peak memory (GB)": peak / 1e9,
    }
