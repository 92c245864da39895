import numpy as np
import pytest

from pima_core import InputError
from pima_core.grid.network import Network
from tests.support.grids import Grid, branch, bus, gen, random_grid


@pytest.mark.parametrize("seed", range(10))
def test_flows_and_ptdf_rows_match_a_dense_inverse(seed):
    case = random_grid(seed).case()
    network, lines = Network(case), case.branches
    incidence = np.eye(len(case.buses))[lines.from_bus] - np.eye(len(case.buses))[lines.to_bus]
    weighted = incidence / (lines.reactance * lines.tap)[:, None]
    ptdf = weighted @ np.linalg.pinv(incidence.T @ weighted)
    ptdf -= ptdf[:, network.reference]
    np.testing.assert_allclose(network.ptdf_rows(np.arange(len(lines))), ptdf, atol=1e-10)
    injection = np.random.default_rng(seed).normal(size=(3, len(case.buses)))
    np.testing.assert_allclose(network.flows(injection), injection @ ptdf.T, atol=1e-10)


@pytest.mark.parametrize(
    ("branches", "message"),
    [
        ([branch(1, 2, 0.1), branch(1, 2, -0.1)], "branch_2: the flows are not determined"),
        ([branch(1, 2, 0), branch(1, 2, 0, rating=5)], "branch_2: its flow is not determined"),
    ],
)
def test_a_loop_without_reactance_is_refused_where_its_flows_matter(branches, message):
    with pytest.raises(InputError, match=message):
        Network(Grid([bus(1), bus(2, 10)], [gen(1, 20)], branches).case())


def test_unrated_ties_in_parallel_carry_what_one_would():
    network = Network(Grid([bus(1), bus(2, 10)], [gen(1, 20)], [branch(1, 2, 0), branch(2, 1, 0)]).case())
    assert network.flows(np.array([10.0, -10.0])) @ [1, -1] == pytest.approx(10)
