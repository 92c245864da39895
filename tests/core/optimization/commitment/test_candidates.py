import numpy as np
import pytest

from pima_core.optimization.commitment import candidates
from pima_core.optimization.commitment.search import commit_units
from tests.support.commitments import problem_of
from tests.support.grids import Grid, branch, bus, gen


def fleet_behind_a_line(seed):
    """The cheap units are at bus 1, and only prices tell that the line makes dear ones at bus 2 worth running."""
    rng, count = np.random.default_rng(seed), 14
    units = []
    for number in range(count):
        size, place = rng.uniform(20, 60), 1 + number % 2
        units.append(gen(place, size, min_mw=size * rng.uniform(0.1, 0.6)))
        units[-1].cost = [
            2,
            0,
            0,
            3,
            rng.choice([0, 0.1 * (seed % 2)]),
            15 * place + rng.uniform(0, 15),
            rng.uniform(0, 150),
        ]
    return problem_of(
        Grid([bus(1, 50), bus(2, 110)], units, [branch(1, 2, rating=40)]),
        rng.uniform(0.4, 1.2, 6),
        reserve=rng.choice([0, 0.2]),
        min_up=rng.integers(1, 5, count),
        ramp=rng.uniform(10, 60, count),
        startup_cost=rng.uniform(0, 400, count),
        initial_hours=rng.choice([0, -30], count),
    )


@pytest.mark.parametrize("seed", range(1, 7))
def test_leaving_idle_units_out_neither_weakens_the_bound_nor_lifts_it_above_the_optimum(seed, monkeypatch):
    problem, left_out = fleet_behind_a_line(seed), []
    most_profit = candidates.Candidates.most_profit
    monkeypatch.setattr(
        candidates.Candidates, "most_profit", lambda *own: left_out.append(own[0].left_out.sum()) or most_profit(*own)
    )
    bound, optimum = commit_units(problem, gap=0.9).bound, commit_units(problem, gap=1e-4).cost
    assert left_out[0] > min(left_out) > 0

    monkeypatch.setattr(candidates, "_by_merit", lambda problem, stated: np.ones_like(stated))
    assert optimum == pytest.approx(commit_units(problem, gap=1e-4).cost, rel=1e-4)
    assert bound <= optimum * (1 + 1e-9)
    if seed % 2 == 0:  # without tangents, the relaxation has one cost
        assert bound >= commit_units(problem, gap=0.9).bound * (1 - 1e-9)
