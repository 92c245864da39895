"""The screened flows after outages, against a network built anew without the lost branches."""

from dataclasses import replace

import numpy as np
import pytest

from pima_core.grid.network import Network
from pima_core.grid.outages import reasons_to_leave_out
from pima_core.verification import outages as module
from pima_core.verification.grid import AngleModel
from pima_core.verification.outages import Outages
from tests.support.grids import random_grid


def without(case, lost):
    in_service = case.branches.in_service & ~np.isin(np.arange(len(case.branches)), lost)
    return Network(replace(case, branches=replace(case.branches, in_service=in_service)))


@pytest.mark.parametrize("seed", range(4))
def test_no_pair_of_a_branch_and_an_outage_escapes(seed, monkeypatch):
    monkeypatch.setattr(module, "CELLS", 400)
    grid, random = random_grid(seed, buses=24), np.random.default_rng(seed)
    grid.branches[0][9], grid.branches[1][3] = 2, 0  # a phase shifter, and a branch without reactance
    case, count = grid.case(), len(grid.branches)
    listed = [(row,) for row in range(count)] + [tuple(random.choice(count, 2, replace=False)) for _ in range(8)]
    listed = [
        each for each, fault in zip(listed, reasons_to_leave_out(Network(case), listed), strict=True) if not fault
    ]
    networks, model = [without(case, lost) for lost in listed], AngleModel(case)
    limit = np.where(np.arange(count) % 7 == 6, np.inf, 5000.0)  # so high that many pairs are weak
    outages = Outages(model, listed, limit)
    for size in (10, 15, 300):  # the last outgrows the pairs that were kept
        injection = random.normal(0, size, 24) + random.normal(0, 1, (count, 24))
        highest = np.max([np.abs(network.flows(injection)) for network in networks], axis=0)
        short = 0.001 * np.eye(count) * np.isfinite(limit)  # each scenario breaks one branch's limit, barely
        overload = np.where(np.isfinite(limit), highest - limit, 0) - short
        assert outages.excess(model.flows(injection), overload) == pytest.approx(short.sum(axis=1), abs=1e-7)
