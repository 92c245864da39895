"""Timing, unseen scenarios and Markdown tables."""

import time
from statistics import geometric_mean

import numpy as np

from pima_core.scenarios import Sampling


def unseen(hour, noise, count, seed=1):
    """Training draws from a stream of its own, so no model has seen these."""
    return Sampling(noise=noise, seed=seed).draw(hour, 0, count)


def timed(work, *arguments):
    """What `work` returns, and its wall-clock seconds."""
    start = time.perf_counter()
    outcome = work(*arguments)
    return outcome, time.perf_counter() - start


def time_peer(peer, result, count, tolerance):
    """µs for each of `result`'s first scenarios without shedding, after one to warm up. Costs must agree with ours."""
    rows = np.flatnonzero(result.shed_mw == 0)[: count + 1]
    peer(result.inputs[rows[-1]])
    costs, seconds = zip(*(timed(peer, result.inputs[row]) for row in rows[:-1]), strict=True)
    errors = np.abs(np.array(costs) / result.cost[rows[:-1]] - 1)
    if not errors.max() <= tolerance:
        raise RuntimeError(f"a peer's cost is {errors.max():.1e} from ours")
    return 1e6 * np.array(seconds)


def figure(value):
    """Three significant digits, or all before the point."""
    return value if isinstance(value, str) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _mean(values):
    return geometric_mean(values) if all(not isinstance(value, str) and value > 0 for value in values) else ""


def print_table(title, columns, mean=False):
    """`columns` maps each heading to its {row: value}."""
    if mean:
        rows = next(iter(columns.values()))
        columns = columns | {"geometric mean": {row: _mean([c[row] for c in columns.values()]) for row in rows}}
    print(f"\n### {title}\n\n| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(figure(column[row]) for column in columns.values())} |", flush=True)
