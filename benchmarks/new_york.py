"""`Engine.clear` on the New York hours. Each function returns one hour's column of a table."""

from functools import cache
from statistics import median

import numpy as np

from benchmarks.measuring import time_peer, timed, unseen
from benchmarks.peers import cvxpy_peer, daqp_peer, pypsa_peer
from pima_core import Engine, train
from pima_core.native.lanes import LANES, padded_zeros

SCENARIOS = 100_000
REPEATS = 3
STARTS = ("classifier", "forecast", "nearest")
trained = cache(train)


def time_engine(hour, noise, threads=1, count=SCENARIOS):
    """A new Engine's result, its µs a scenario, and its µs on as many further scenarios. Medians of REPEATS."""
    first, further = unseen(hour, noise, count), unseen(hour, noise, count, seed=2)
    times = []
    for _ in range(REPEATS):
        engine = Engine(hour, trained(hour), threads)
        result, seconds = timed(engine.clear, first)
        times.append((seconds, timed(engine.clear, further)[1]))
    return result, *(1e6 * median(each) / count for each in zip(*times, strict=True))


def time_daqp(result, count=1000):
    return time_peer(daqp_peer(result.hour, np.unique(result.binding.index)), result, count, 1e-5)


@cache
def time_cvxpy(hour, solver):
    return time_peer(cvxpy_peer(hour, solver), Engine(hour).clear(unseen(hour, 0.15, 100)), 5, 1e-4).mean()


def throughput(hour):
    result, new, warm = time_engine(hour, 0.15)
    daqp, ecos = time_daqp(result).mean(), time_cvxpy(hour, "ecos")
    return {
        "pima, new engine (µs)": new,
        "pima, warm engine (µs)": warm,
        "DAQP (µs)": daqp,
        "CVXPY with Clarabel (ms)": time_cvxpy(hour, "clarabel") / 1000,
        "CVXPY with ECOS (ms)": ecos / 1000,
        "new engine, × DAQP": daqp / new,
        "warm engine, × DAQP": daqp / warm,
        "new engine, × ECOS": ecos / new,
    }


def high_noise(hour):
    result, new, _ = time_engine(hour, 0.5)
    daqp = time_daqp(result, 500).mean()
    return {"pima, new engine (µs)": new, "DAQP (µs)": daqp, "× DAQP": daqp / new}


def latency(hour):
    engine, scenarios = Engine(hour, trained(hour)), unseen(hour, 0.15, 5000)
    ours = 1e6 * np.array([timed(engine.clear, scenario[None])[1] for scenario in scenarios])
    daqp = time_daqp(engine.clear(scenarios))
    rows = {
        f"{name} p{q} (µs)": np.percentile(each, q) for name, each in (("pima", ours), ("DAQP", daqp)) for q in (50, 99)
    }
    return rows | {"× DAQP at the median": np.median(daqp) / np.median(ours)}


def two_threads(hour):
    one, two = (time_engine(hour, 0.15, threads, count=5 * SCENARIOS)[1:] for threads in (1, 2))
    return {"new engine": one[0] / two[0], "warm engine": one[1] / two[1]}


def starts(hour):
    """The starts take turns, and each gives its best time: they differ by less than a machine's speed drifts."""
    rows = {}
    for noise, count, repeats in ((0.15, SCENARIOS, 7), (0.5, SCENARIOS // 5, 3)):
        scenarios = unseen(hour, noise, count)
        for start in STARTS * repeats:
            row, seconds = (
                f"{start}, {noise:.0%} noise (µs)",
                timed(Engine(hour, trained(hour), start=start).clear, scenarios)[1],
            )
            rows[row] = min(rows.get(row, np.inf), 1e6 * seconds / count)
    return rows


def first_guesses(hour):
    rows, scenarios = {}, unseen(hour, 0.15, SCENARIOS)
    for start in STARTS:
        method = Engine(hour, trained(hour), start=start).clear(scenarios).method
        rows[f"{start}: right first time (%)"] = 100 * np.mean(method == "predicted")
        rows["solver calls, all starts"] = rows.pop("solver calls, all starts", 0) + np.sum(method == "solver")
    return rows


def training(hour):
    trained(hour)  # imports torch
    seconds = timed(train, hour)[1]
    return {"seconds": seconds, "in ECOS solves": 1e6 * seconds / time_cvxpy(hour, "ecos")}


def orientation(hour):
    result, seconds = timed(Engine(hour).clear, unseen(hour, 0.15, SCENARIOS))
    peer = time_peer(pypsa_peer(hour), result, 3, 1e-5)
    return {"pima, new engine (µs)": 1e6 * seconds / SCENARIOS, "PyPSA with HiGHS (s)": peer.mean() / 1e6}


@cache
def machine_rates():
    """One core's multiply-adds a µs in a large matrix product, and its bytes a µs in a large copy."""
    square, source, target = np.ones((1500, 1500)), np.ones(2**25), padded_zeros(2**25)
    product = min(timed(np.matmul, square, square)[1] for _ in range(3))
    copying = min(timed(np.copyto, target, source)[1] for _ in range(3))
    return 1500**3 / product / 1e6, 2 * source.nbytes / copying / 1e6


def limit(hour):
    """What a scenario would cost if every first guess were right and the core ran at its best rates."""
    classifier, engine, scenarios = trained(hour), Engine(hour, trained(hour)), unseen(hour, 0.15, SCENARIOS)
    result, kernel = engine.clear(scenarios), engine._workers[0].kernel
    cached, size = kernel.regions.region[: kernel.regions.count["regions"]], len(hour.inputs) + 1
    distance = np.median(np.linalg.norm((scenarios - hour.expected) / kernel.survey.spread, axis=1))
    blocks = [np.sum(kernel.regions.number[r["radii"] : r["radii"] + r["blocks"]] <= distance) for r in cached]
    answer = np.mean(cached["active"] + cached["listed"])
    products = sum(weight.size for weight, _ in classifier.layers) + size * (LANES * np.mean(blocks) + answer)
    products += hour.injections.shed.start * (np.mean(cached["active"]) + 12)  # prices, and settlement
    kept = [result.inputs, result.totals, result.island_prices, *result.binding, *result.marginal]
    moved = (scenarios.nbytes + sum(array.nbytes for array in kept)) / SCENARIOS
    floor = products / machine_rates()[0] + moved / machine_rates()[1]
    return {
        "multiply-adds": products,
        "bytes read and written": moved,
        "limit (µs)": floor,
        "warm engine over the limit": time_engine(hour, 0.15)[2] / floor,
    }
