"""Losses, linearised at given flows."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.grid.case import Case
from pima_core.grid.network import Network


class Losses(NamedTuple):
    """With y the buses' net injections after `load`, an island balances when Σ (1 - factor) y = -2 · total."""

    load: Floats  # (buses,) MW: half of each branch's loss at each of its ends
    factor: Floats  # (buses,) MW lost for each MW sent from the bus to its island's reference
    total: Floats  # (islands,) MW


def losses_at(case: Case, network: Network, flows: Floats | None) -> Losses:
    """All zero without `flows`, (branches,) MW."""
    if flows is None:
        return Losses(np.zeros(len(case.buses)), np.zeros(len(case.buses)), np.zeros(len(network.reference)))
    slope = np.where(network.in_service, 2 * case.branches.resistance * flows / case.base_mva, 0.0)
    load = abs(network.incidence).T @ (slope * flows / 4)
    return Losses(load, network.sensitivities(slope[None])[0], network.membership @ load)
