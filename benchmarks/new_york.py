"""`Engine.clear` on the New York hours. Each function returns one hour's column of a table."""

from functools import cache
from statistics import median

import numpy as np

from benchmarks.measuring import time_peer, timed, unseen
from benchmarks.peers import Reduced, cvxpy_peer, daqp_peer, piqp_peer, pypsa_peer
from pima_core import Engine, train
from pima_core.learning.settings import SAMPLES

BATCHES = 3
PEER_SECONDS, PEER_SCENARIOS = 1.0, 30  # at least, on each batch
PEERS = {"DAQP": daqp_peer, "PIQP": piqp_peer}
SINGLE_CALLS = 3000


@cache
def prepared(workload, case, samples=SAMPLES):
    """The hour, its classifier, the seconds that sampling and training took, and the hour's sampling."""
    hour, sampling = workload.on(case)
    train(hour, samples=2)  # loads torch and the kernel
    classifier, seconds = timed(lambda: train(hour, scenarios=sampling.for_training().draw(hour, 0, samples)))
    return hour, classifier, seconds, sampling


def batches(workload, hour, sampling):
    return (sampling.draw(hour, k * workload.batch, (k + 1) * workload.batch) for k in range(BATCHES))


def time_reduced(make_peer, result, seconds, least=PEER_SCENARIOS):
    """Mean µs on as many of the scenarios that shed nothing as fit in `seconds`. Costs must agree with ours."""
    problem, times = Reduced(result), []
    solve = make_peer(problem)
    solve(*problem.bounds(result.hour.expected))
    for row in np.flatnonzero(result.shed_mw == 0):
        output, spent = timed(solve, *problem.bounds(result.inputs[row]))
        if not abs((cost := problem.cost(output, result.inputs[row])) / result.cost[row] - 1) <= 1e-4:
            raise RuntimeError(f"{make_peer.__name__} finds a cost of {cost}, and pima {result.cost[row]}")
        times.append(spent)
        if sum(times) > seconds and len(times) >= least:
            break
    return 1e6 * np.mean(times)


def speed(workload, case):
    """pima and its peer take turns on each batch, so that a drift in the machine's speed meets both."""
    hour, classifier, training, sampling = prepared(workload, case)
    engine, unaided, turns, peer = Engine(hour, classifier), Engine(hour), [], None
    for scenarios in batches(workload, hour, sampling):
        result, seconds = timed(engine.clear, scenarios)
        peer = peer or min(PEERS, key=lambda name: time_reduced(PEERS[name], result, PEER_SECONDS / 3, least=1))
        theirs = time_reduced(PEERS[peer], result, PEER_SECONDS)
        turns.append((1e6 * seconds / len(result), theirs, 1e6 * timed(unaided.clear, scenarios)[1] / len(result)))
    ours, theirs, from_forecast = map(median, zip(*turns, strict=True))
    return {
        "pima (µs)": ours,
        "peer (µs)": theirs,
        "peer": peer,
        f"× peer (target {workload.target})": theirs / ours,
        "× peer on a new engine's first batch": theirs / turns[0][0],
        "× starting from the forecast": from_forecast / ours,
        "sampling and training (s)": training,
        "right first time (%)": 100 * np.mean(result.method == "predicted"),
        "shed load (%)": 100 * np.mean(result.shed_mw > 0),
        "needed a solver": int(np.isin(result.method, ["solver", "uncertified"]).sum()),
    }


def warm_engine(workload, case):
    """One that has cleared a batch, the result, and a further batch."""
    hour, classifier, _, sampling = prepared(workload, case)
    first, second, _ = batches(workload, hour, sampling)
    engine = Engine(hour, classifier)
    return engine, engine.clear(first), second


def tail(workload, case):
    """One scenario a call, Python's share included; and whole batches of only those that shed, or that do not."""
    engine, cleared, further = warm_engine(workload, case)
    calls = 1e6 * np.array([timed(engine.clear, scenario[None])[1] for scenario in further[:SINGLE_CALLS]])
    sheds, ratio = cleared.shed_mw > 0, "–"
    if sheds.sum() >= 20:
        shedding, ordinary = (
            min(timed(engine.clear, cleared.inputs[kind])[1] for _ in range(2)) / kind.sum() for kind in (sheds, ~sheds)
        )
        ratio = shedding / ordinary
    percentiles = {f"p{q} (µs)": np.percentile(calls, q) for q in (50, 99)}
    return percentiles | {"worst (µs)": calls.max(), "a shedding scenario, in ordinary ones (target 10)": ratio}


def sample_size(workload, case, samples):
    hour, classifier, training, sampling = prepared(workload, case, samples)
    engine = Engine(hour, classifier)
    seconds = median(timed(engine.clear, scenarios)[1] for scenarios in batches(workload, hour, sampling))
    return {"sampling and training (s)": training, "pima (µs)": 1e6 * seconds / workload.batch}


def two_threads(workload, case):
    hour, classifier, _, sampling = prepared(workload, case)
    engines = [Engine(hour, classifier, threads) for threads in (1, 2)]
    turns = [[timed(engine.clear, each)[1] for engine in engines] for each in batches(workload, hour, sampling)]
    return {"two threads against one": median(one / two for one, two in turns)}


def general_tools(hour, with_pypsa):
    """What an analyst would write, on the whole network."""
    result, seconds = timed(Engine(hour).clear, unseen(hour, 0.15, 100_000))
    return {
        "pima, a new engine without a model (µs)": 1e6 * seconds / len(result),
        "CVXPY with Clarabel (ms)": time_peer(cvxpy_peer(hour, "clarabel"), result, 5, 1e-4).mean() / 1e3,
        "PyPSA with HiGHS (ms)": time_peer(pypsa_peer(hour), result, 3, 1e-5).mean() / 1e3 if with_pypsa else "–",
    }
