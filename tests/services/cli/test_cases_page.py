"""The examples in docs/cases.md."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pypsa
import pytest

from pima_services import open_run
from tests.support.runs import run_pima

PAGE = (Path(__file__).parents[3] / "docs/cases.md").read_text(encoding="utf-8")
RAW = """0, 100, 33
Two circuits from a cheap unit to a town with a dear one and a farm

1,'RIVER',230,3
2,'TOWN',230,2
0
2,'1',1,1,1,100
0
0
1,'1',,,,,,,,,,,,,1,,300,0
2,'1',,,,,,,,,,,,,1,,300,0
2,'W',,,,,,,,,,,,,1,,20,0
0
1,2,'1',0,0.1,0,30,35
1,2,'2',0,0.1,0,30,35
0
Q
"""


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


def run(capfd, lines):
    for line in lines:
        shown = run_pima(capfd, *shlex.split(line, comments=True)[1:])
        assert shown.status == 0, shown.err


def test_the_examples_run_and_print_what_the_page_says(capfd):
    case, statements = blocks("matlab")
    Path("two_bus.m").write_text(case)
    run(capfd, blocks("sh")[0].splitlines())
    printed = json.loads(run_pima(capfd, "solve", "two_bus.m", "--json").out)
    assert printed == {key: pytest.approx(value) for key, value in json.loads(blocks("json")[0]).items()}
    Path("two_bus.m").write_text(case + statements)
    assert "0.10 MW" in run_pima(capfd, "inspect", "two_bus.m").out


def test_a_raw_file_goes_to_a_report(capfd):
    Path("grid.raw").write_text(RAW)
    template, *commands = blocks("sh")[1].splitlines()
    assert "pima template" in run_pima(capfd, "solve", "grid.raw").err
    run(capfd, [template])
    pd.read_csv("costs.csv").assign(c1=[10, 30, None], fuel=["coal", "ng", "Wind"]).to_csv("costs.csv", index=False)
    run(capfd, commands)
    assert "TOWN" in Path("psse.html").read_text(encoding="utf-8")

    Path("market.toml").write_text(blocks("toml")[0])
    Path("grid.con").write_text("SINGLE BRANCH IN SUBSYSTEM ALL\nEND\n")
    Path("grid.mon").write_text("MONITOR BRANCHES IN SUBSYSTEM ALL\nEND\n")
    Path("grid.sub").write_text("SUBSYSTEM ALL\nAREA 1\nEND\nEND\n")
    for market, dispatch in ([], [60, 20, 20]), (["--market", "market.toml"], [35, 45, 20]):
        printed = run_pima(capfd, "solve", "grid.raw", "--costs", "costs.csv", *market, "--json").out
        assert json.loads(printed)["dispatch"] == pytest.approx(dispatch)
    run(capfd, ["pima init --case grid.raw --costs costs.csv", "pima commit study.toml --out schedule.csv"])


def test_a_pypsa_network_goes_to_a_report(capfd):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2024-06-01", periods=24, freq="h"))
    network.add("Bus", ["Coast", "Town"], x=[8, 9], y=[54, 49])
    network.add("Link", "cable", bus0="Coast", bus1="Town", p_nom=40)
    network.add("Load", "homes", bus="Town", p_set=[60.0 + hour for hour in range(24)])
    network.add(
        "Generator",
        ["sea", "gas"],
        bus=["Coast", "Town"],
        carrier=["wind", "gas"],
        p_nom=[50, 90],
        marginal_cost=[1, 30],
    )
    network.export_to_netcdf("network.nc")
    run(capfd, blocks("sh")[2].splitlines())
    assert "Town" in Path("pypsa.html").read_text(encoding="utf-8")
    assert list(open_run("pypsa").hours) == [17]
    printed = json.loads(run_pima(capfd, "solve", "network.nc", "--json").out)
    assert (printed["objective"], printed["lmp"]) == (pytest.approx(640), pytest.approx({"Coast": 1, "Town": 30}))
