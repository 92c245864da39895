"""Judging answers by means that share nothing with the compiled path."""

from functools import cache

import numpy as np

from pima_core import read_hour
from pima_core.verification.recheck import CONDITIONS, Recheck
from tests.support.reference import shared


@cache
def new_york(name):
    return read_hour(shared(f"new-york/{name}.m"))


def noisy(hour, noise, count, seed=0):
    """Equation (12), clipped at zero."""
    normal = np.random.default_rng(seed).standard_normal((count, len(hour.expected)))
    return np.maximum(hour.expected * (1 + noise * normal), 0)


def assert_optimal(result):
    """The KKT conditions hold for every feasible scenario, in plain NumPy on the expanded answers."""
    feasible = result[result.feasible]
    misses = Recheck(result.hour).misses(feasible)
    for name, condition in CONDITIONS.items():
        assert np.max(misses[name], initial=0) <= condition.tolerance, condition.statement
    assert feasible.strong_duality.all()
