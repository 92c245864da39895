"""A network as a study's day."""

from datetime import date

import numpy as np
import pandas as pd
import pypsa
import pytest

from pima_core.errors import InputError
from pima_core.formats.cases import parse_day, read_case_bytes
from pima_core.formats.pypsa.snapshots import hours_of
from pima_core.formats.timeseries import day_hours
from pima_core.optimization.commitment.search import commit_units
from tests.core.formats.pypsa.days import day_inputs
from tests.support.networks import optimised


def weighted(snapshots, weights=1.0):
    return pd.DataFrame({"objective": weights}, snapshots)


def test_a_day_has_pypsas_commitment_and_cost_and_its_storage_as_batteries(tmp_path):
    n, clock = pypsa.Network(), np.arange(48)
    n.set_snapshots(pd.date_range("2024-06-01", periods=48, freq="h"))
    n.add("Bus", ["coast", "city"], x=[8.1, 9.2], y=[53.5, 48.8])
    n.add("Line", "tie", bus0="coast", bus1="city", x=0.1, s_nom=100, s_max_pu=0.9 - clock / 100)
    n.add("Load", "town", bus="city", p_set=120 + 70 * np.sin(clock / 3))
    n.add("Generator", "sea", bus="coast", carrier="offwind-ac", p_nom=50, p_max_pu=0.4 + 0.3 * np.cos(clock / 5))
    n.add("Generator", "river", bus="coast", p_nom=90, marginal_cost=5 + clock / 4)
    n.add("Generator", "peak", bus="city", p_nom=200, marginal_cost=90)
    steam = {"p_min_pu": 0.6, "min_up_time": 4, "min_down_time": 3, "start_up_cost": 300, "stand_by_cost": 40}
    n.add("Generator", "steam", bus="city", p_nom=80, marginal_cost=30, committable=True, **steam)
    n.add("StorageUnit", "cells", bus="city", p_nom=9, max_hours=4, efficiency_store=0.9, state_of_charge_initial=5)
    n.add("StorageUnit", "lake", bus="city", p_nom=9, p_min_pu=0, inflow=3)
    n.export_to_netcdf(tmp_path / "grid.nc")
    inputs = day_inputs(tmp_path / "grid.nc", date(2024, 6, 2), "Europe/Berlin")

    batteries = inputs.batteries
    assert (batteries.name, batteries.bus[0], batteries.mw[0], batteries.mwh[0]) == (("cells", "lake"), 1, 9, 36)
    assert (batteries.charge[0], batteries.charge_efficiency[0], batteries.discharge_efficiency[0]) == (5, 0.9, 1)
    assert (batteries.most_taken.tolist(), inputs.inflow[0].tolist()) == ([9, 0], [0, 3])
    assert inputs.coordinates.of_buses(np.array([2])).tolist() == [[48.8, 9.2]]
    noon = inputs.hour(12, np.ones(4, bool))
    assert (noon.nameplate[0], noon.forecast[0]) == (50, pytest.approx(50 * n.generators_t.p_max_pu["sea"].iloc[36]))

    optimised(n, n.snapshots[24:])
    found = commit_units(inputs.commitment_problem(), gap=1e-6)
    assert found.cost == pytest.approx(n.objective, rel=1e-5)
    assert found.on[:, 3].tolist() == (n.generators_t.status["steam"].iloc[24:] > 0.5).tolist()
    assert 0 < found.on[:, 3].sum() < 24


@pytest.mark.parametrize(
    ("snapshots", "first_hours"),
    [
        (pd.date_range("2024-06-01 23:00", periods=60, freq="30min"), [[2, 3], [4, 5], [6, 7], [8, 9]]),
        (pd.date_range("2024-06-02", periods=8, freq="3h"), [[0], [0], [0], [1]]),
        (pd.RangeIndex(24), [[0], [1], [2], [3]]),
        (pd.Index(["now"]), [[0], [0], [0], [0]]),
    ],
)
def test_snapshots_of_any_step_make_up_the_hours(snapshots, first_hours):
    hours = hours_of(day_hours(date(2024, 6, 2), "Europe/Berlin"), weighted(snapshots), "grid.nc")
    assert [list(hour) for hour in hours[:4]] == first_hours


@pytest.mark.parametrize("scale", [1, 365])
def test_uneven_snapshots_count_by_the_time_that_they_hold(scale):
    snapshots = pd.Timestamp("2024-06-02") + pd.to_timedelta([0, 0.25, 2.5, 20], "h")
    weightings = weighted(snapshots, scale * np.array([0.25, 2.25, 17.5, 4]))
    hours = hours_of(day_hours(date(2024, 6, 2), "UTC"), weightings, "grid.nc")
    assert hours[:4] + hours[-1:] == [{0: 0.25, 1: 0.75}, {1: 1}, {1: 0.5, 2: 0.5}, {2: 1}, {3: 1}]


@pytest.mark.parametrize(
    ("snapshots", "message"),
    [
        (pd.date_range("2024-06-02", periods=20, freq="h"), "no snapshot covers 2024-06-02 20:00"),
        (pd.date_range("2024-06-02", periods=24, freq="h").delete(5), "no snapshot covers 2024-06-02 05:00"),
        (pd.RangeIndex(48), "must be the 24 hours of the day"),
    ],
)
def test_a_day_that_the_snapshots_do_not_cover_is_refused(snapshots, message):
    with pytest.raises(InputError, match=message):
        hours_of(day_hours(date(2024, 6, 2), "UTC"), weighted(snapshots, 30.0), "grid.nc")


def test_what_a_study_does_not_take_from_the_snapshots_is_named(tmp_path):
    tables = {
        "buses": "name\nA\n",
        "generators": "name,bus,p_nom\nG,A,300\n",
        "generators-p_nom": ",G\n" + "".join(f"{hour},50\n" for hour in range(24)),
        "storage_units": "name,bus,p_nom\nS,A,10\n",
        "snapshots": ",snapshot,objective,stores,generators\n"
        + "".join(f"{hour},2025-03-09 {hour:02}:00:00,{1 + hour % 2},3,1\n" for hour in range(24)),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    day = parse_day(read_case_bytes(tmp_path), "network", day_hours(date(2025, 3, 9), "America/New_York"))
    assert day.hours[0].generators.max_mw.tolist() == [300]
    for words in ("time series of p_nom", "objective weightings", "stores weightings", "hour that is skipped"):
        assert words in " ".join(day.case.notices)
