"""One snapshot of a network against PyPSA's own optimum, and what is refused or left out."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pypsa
import pytest

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.cases import read_case
from pima_core.formats.matpower import write_case
from pima_core.formats.pypsa import omissions
from pima_core.formats.pypsa.components import View
from pima_core.formats.pypsa.hour import case_of
from pima_core.market.hour import Hour
from pima_core.optimization.optimum import solve_case
from tests.support.networks import meshed, optimised


def assert_as_pypsa(case, network, snapshot, tolerance=1e-6):
    result, at = solve_case(case), network.snapshots[snapshot]
    optimised(network, [at])
    assert result.cost[0] == pytest.approx(network.objective, rel=1e-8)
    prices = dict(zip(case.buses.labels, result.lmp()[0], strict=True))
    assert prices == pytest.approx(network.buses_t.marginal_price.loc[at].to_dict(), abs=tolerance)
    return result


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, network = tmp_path_factory.mktemp("pypsa"), meshed(1, 8)
    network.add(
        "StorageUnit",
        "pond",
        bus="bus 5",
        p_nom=20,
        max_hours=4,
        state_of_charge_initial=12,
        marginal_cost=3,
        efficiency_dispatch=0.9,
        standing_loss=0.1,
    )
    network.add("Generator", "curved", bus="bus 6", p_nom=50, marginal_cost={0: 0, 0.5: 5, 0.8: 12, 1: 150})
    network.export_to_netcdf(folder / "grid.nc")
    network.export_to_csv_folder(folder / "grid")
    return folder, network


def test_a_netcdf_file_has_pypsas_objective_prices_and_flows(saved):
    folder, network = saved
    case = read_case(folder / "grid.nc", snapshot="2024-06-01 01:00")
    result = assert_as_pypsa(case, network, 1)
    flows = pd.concat([network.lines_t.p0.iloc[1], network.transformers_t.p0.iloc[1]]).to_dict()
    assert dict(zip(case.branches.name, result.flows()[0], strict=True)) == pytest.approx({"off": 0} | flows, abs=1e-5)
    assert result.dc_flows()[0] == pytest.approx(network.links_t.p0.iloc[1].to_numpy(), abs=1e-5)
    hour = Hour.from_bytes(Hour.of(case).to_bytes())
    assert [hour.case.generators.name[row] for row in hour.farm_rows] == ["farm 0", "farm 1"]
    assert (hour.dc_lines, hour.case.buses.labels[-1]) == (True, "dc 2")


def test_several_hundred_buses_have_pypsas_objective_and_prices(tmp_path):
    network = meshed(2, 300)
    network.export_to_netcdf(tmp_path / "large.nc")
    case = read_case(tmp_path / "large.nc")
    assert len(assert_as_pypsa(case, network, 0).binding.index) > 30
    assert "this is the first, and --snapshot chooses another" in case.notices[-1]


def test_a_folder_is_the_same_case_also_from_a_spreadsheet(saved, tmp_path):
    folder = shutil.copytree(saved[0] / "grid", tmp_path / "grid")
    for name in ("generators.csv", "loads-p_set.csv"):
        text = re.sub(r"(\d)\.(\d)", r"\1,\2", (folder / name).read_text().replace(",", ";")).replace("True", "TRUE")
        (folder / name).write_text(text + ";;;\n", encoding="utf-16", newline="\r\n")
    lines = pd.read_csv(folder / "lines.csv", dtype=str).rename(columns={"s_nom": "S Nom", "name": "Name"})
    lines[lines.columns[::-1]].to_csv(folder / "lines.csv", index=False)
    (folder / "generator.csv").write_text("name\nlost\n")
    case, same = read_case(folder, snapshot=1), read_case(saved[0] / "grid.nc", snapshot=1)
    assert solve_case(case).lmp() == pytest.approx(solve_case(same).lmp())
    assert write_case(case).count("\n") == write_case(same).count("\n")
    assert case.notices[0] == "left out generator.csv, which PyPSA does not know"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("generators.csv", ",300.0", ",n.a.", 'generators.csv, line 16, column marginal_cost: "n.a." is not a number'),
        ("loads.csv", "False", "no", 'loads.csv, line 11, column active: "no" is neither True nor False'),
        ("loads.csv", "second,", "second,,", "loads.csv, line 10: the row has 5 cells, and the header 4"),
        ("loads.csv", "second,", "load 0,", 'loads.csv, line 10: the name "load 0" is already on line 2'),
        ("snapshots.csv", "2024-06-01 00", "01/06/2024 00", "could be read day first or month first"),
    ],
)
def test_a_fault_in_a_folder_is_refused_with_its_place(saved, tmp_path, name, old, new, message):
    file = shutil.copytree(saved[0] / "grid", tmp_path / "grid") / name
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(message)):
        read_case(file.parent)


def test_what_cannot_be_read_is_refused(saved, tmp_path, monkeypatch):
    whole = saved[0] / "grid.nc"
    (tmp_path / "cut.nc").write_bytes(whole.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_case(tmp_path / "cut.nc")
    with pytest.raises(InputError, match="not a PyPSA network: it has no buses"):
        read_case(tmp_path)
    with pytest.raises(InputError, match='no snapshot "2": there are 2 snapshots, from 2024-06-01 00:00:00 to'):
        read_case(whole, snapshot=2)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    for path in (whole, saved[0] / "grid"):
        with pytest.raises(InputError, match="the unpacked network is larger than the limit"):
            read_case(path)
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(InputError, match=re.escape("pip install 'pima[pypsa]'")):
        read_case(whole)


@pytest.fixture(scope="module")
def pair():
    network = pypsa.Network()
    network.add("Bus", ["7", "12"], country=["FR", "BE"])
    network.add("Line", "tie", bus0="7", bus1="12", x=0.1, s_nom=10)
    return network


def converted(network):
    network.calculate_dependent_values()
    view = View(network, "grid.nc", {0: 1.0})
    return list(omissions.check(view, one_hour=True)), case_of(view, with_storage=True)


@pytest.mark.parametrize(
    ("kind", "attributes", "message"),
    [
        ("Load", {"bus": "9"}, 'its bus, "9", is not among the buses'),
        ("Load", {"bus": "7", "p_set": np.inf}, "its p_set is missing or infinite"),
        ("Generator", {"bus": "7", "p_nom": 5, "p_set": 6}, "its p_set, which fixes its power, is outside its limits"),
        ("Line", {"bus0": "7", "bus1": "7"}, "a loop with no impedance"),
        ("Transformer", {"bus0": "7", "bus1": "12", "x": 0.1}, "its impedance has no value in per unit"),
        ("Link", {"bus0": "7", "bus1": "12", "delay": 2}, "it has a delay"),
        ("Link", {"bus0": "7", "bus1": "12", "bus2": "7"}, "it has a bus2, and pima does not model sector coupling"),
        ("Process", {"bus0": "7", "bus1": "12"}, "pima does not model sector coupling"),
    ],
)
def test_a_component_that_cannot_be_modelled_is_refused_by_name(pair, kind, attributes, message):
    pair.add(kind, "odd", **attributes)
    try:
        with pytest.raises(InputError, match=f'grid.nc, .* "odd": .*{message}'):
            converted(pair)
    finally:
        pair.remove(kind, "odd")


def test_whatever_is_left_out_is_named(pair):
    network = pair.copy()
    network.add("Bus", "3", carrier="heat", country="BE")
    network.add("Store", "tank", bus="3")
    network.add("GlobalConstraint", "co2", constant=0)
    network.add("Generator", "new", bus="7", p_nom_extendable=True, e_sum_max=5, marginal_costs=3)
    network.add("ShuntImpedance", "leak", bus="7", g=1)
    notices, case = converted(network)
    subjects = ["heat counts as electricity, at buses 3", "stores tank", "constraints co2", "extendable generators new"]
    subjects += ["e_sum_max of generators new", "g of shunt impedances leak", "marginal_costs"]
    assert all(subject in notice for subject, notice in zip(subjects, notices, strict=True)), notices
    assert (case.buses.number.tolist(), case.buses.area.tolist()) == ([7, 12, 3], [2, 1, 1])
