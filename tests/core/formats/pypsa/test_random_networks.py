"""Random small networks against PyPSA's own optimum. They are the islands of one network, so that it solves once."""

from datetime import date

import numpy as np
import pandas as pd
import pypsa
import pytest

from pima_core.formats.cases import read_case
from pima_core.optimization.commitment.search import commit_units
from pima_core.optimization.optimum import solve_case
from tests.core.formats.pypsa.days import day_inputs
from tests.support.networks import optimised


class Islands:
    """Rings of four buses, each bus with a load, and with a dear source and sink that keep it feasible."""

    def __init__(self, seed, count, snapshots):
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()
        self.network.set_snapshots(pd.date_range("2024-06-02", periods=snapshots, freq="h"))
        self.buses = np.array([f"bus {number}" for number in range(4 * count)])
        self.network.add(
            "Bus", self.buses, v_nom=self.pick(20, 110), carrier=self.pick("AC", "AC", "DC", "low voltage")
        )
        self.add("Load", "load", bus=self.buses, p_set=self.series("load", 5, 60), active=self.pick(True, True, False))
        self.add("Generator", "source", bus=self.buses, p_nom=900, marginal_cost=self.between(200, 300))
        self.add("Generator", "sink", bus=self.buses, p_nom=900, sign=-1, marginal_cost=self.between(40, 90))
        ends = {"bus0": self.buses, "bus1": self.along(1), "s_nom": self.between(20, 90)}
        impedance = {"x": self.between(1, 9), "r": self.between(1, 9), "v_ang_max": self.sometimes(0.2, 3, np.inf)}
        self.add("Line", "line", **ends, **impedance, active=self.pick(True, True, True, False))

    def add(self, kind, prefix, **attributes):
        self.network.add(kind, self.names(prefix), **attributes)

    def names(self, prefix):
        return [f"{prefix} {number}" for number in range(len(self.buses))]

    def along(self, steps):
        return np.roll(self.buses.reshape(-1, 4), steps, axis=1).ravel()

    def pick(self, *values):
        return self.rng.choice(values, len(self.buses))

    def between(self, low, high):
        return self.rng.uniform(low, high, len(self.buses))

    def sometimes(self, low, high, otherwise=0.0):
        return np.where(self.pick(True, False, False), self.between(low, high), otherwise)

    def series(self, prefix, low, high):
        rows = [self.between(low, high) for _ in self.network.snapshots]
        return pd.DataFrame(rows, self.network.snapshots, self.names(prefix))


def one_hour(seed, count):
    grid = Islands(seed, count, 1)
    pick, between, sometimes = grid.pick, grid.between, grid.sometimes
    grid.network.snapshot_weightings["stores"] = grid.rng.choice([0.5, 3])
    chords = {"bus0": grid.buses, "bus1": grid.along(2), "active": pick(True, False, False)}
    windings = {"x": between(0.05, 0.2), "r": between(0.05, 0.2), "tap_ratio": sometimes(0.9, 1.1, 1)}
    angles = {"phase_shift": sometimes(-0.05, 0.05), "v_ang_max": sometimes(0.5, 3, np.inf)}
    grid.add("Transformer", "chord", **chords, **windings, **angles, s_nom=between(30, 60), s_max_pu=between(0.7, 1))
    limits = {"p_min_pu": sometimes(-0.5, 0.3), "p_max_pu": between(0.6, 1), "p_set": sometimes(15, 20, np.nan)}
    offer = {"p_nom": between(40, 50), "marginal_cost": between(-30, 90), "active": pick(True, True, False)}
    grid.add("Generator", "unit", bus=grid.buses, sign=pick(1, 1, -1, 0.5), **limits, **offer)
    grid.add("Link", "link", bus0=grid.buses, bus1=grid.along(3), efficiency=between(0.8, 1), **limits, **offer)
    grid.add(
        "StorageUnit",
        "store",
        bus=grid.buses,
        p_nom=between(10, 20),
        p_min_pu=pick(-1, -0.5, 0),
        max_hours=between(1, 3),
        state_of_charge_initial=sometimes(0, 10),
        cyclic_state_of_charge=pick(True, False, False),
        efficiency_store=between(0.7, 1),
        efficiency_dispatch=between(0.7, 1),
        standing_loss=sometimes(0, 0.2),
        inflow=sometimes(0, 25),
        spill_cost=sometimes(0, 30),
        marginal_cost=sometimes(-10, 50),
        marginal_cost_storage=sometimes(-5, 5),
        p_set=pick(np.nan, np.nan, np.nan, 0),
    )
    return grid.network


def one_day(seed, count):
    grid = Islands(seed, count, 24)
    pick, between, sometimes = grid.pick, grid.between, grid.sometimes
    grid.add("Generator", "farm", bus=grid.buses, carrier="wind", p_nom=20, p_max_pu=grid.series("farm", 0, 1))
    grid.add(
        "Generator",
        "steam",
        bus=grid.buses,
        committable=pick(True, True, True, False),
        p_nom=between(30, 90),
        p_min_pu=between(0.2, 0.7),
        p_max_pu=grid.series("steam", 0.8, 1),
        marginal_cost=grid.series("steam", 20, 60),
        start_up_cost=sometimes(100, 900),
        shut_down_cost=sometimes(10, 200),
        stand_by_cost=sometimes(10, 300),
        min_up_time=pick(0, 2, 5),
        min_down_time=pick(0, 2, 5),
        up_time_before=pick(0, 1, 3),
        down_time_before=pick(0, 0, 1, 3),
    )
    return grid.network


def test_one_snapshot_has_pypsas_cost_and_prices(tmp_path):
    network = one_hour(1, 10)
    network.export_to_netcdf(tmp_path / "grid.nc")
    result = solve_case(read_case(tmp_path / "grid.nc"))
    assert result.cost[0] == pytest.approx(optimised(network).objective, rel=1e-8)
    assert result.lmp()[0] == pytest.approx(network.buses_t.marginal_price.iloc[0].to_numpy(), abs=1e-4)


def test_a_day_has_pypsas_cost(tmp_path):
    network = one_day(0, 2)
    network.export_to_netcdf(tmp_path / "grid.nc")
    found = commit_units(day_inputs(tmp_path / "grid.nc", date(2024, 6, 2)).commitment_problem(), gap=1e-6)
    assert found.cost == pytest.approx(optimised(network).objective, rel=1e-4)  # pima's farms break ties by 0.001 $/MWh
    assert not found.on.all()
