import re
import shlex
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pima_core.formats.study.schema import StudyFile
from pima_core.simulation.loading import ReadStudy
from pima_core.simulation.options import SpanOptions
from pima_core.simulation.storage import Folders
from tests.support.manual import DOCS
from tests.support.rts_gmlc import PUBLISHED, edit, tiny
from tests.support.runs import run_pima


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))


@pytest.fixture
def folder(tmp_path):
    return tiny(tmp_path / "data")


def init(capfd, *flags, status=0):
    shown = run_pima(capfd, "init", "out", "--case", "data", *flags)
    assert (shown.status, Path("out").exists()) == (status, status == 0), shown.err
    return shown.err


def toml(name):
    return tomllib.loads(Path("out", name).read_text())


def hourly(study, day):
    """The forecast and what came, by the hour."""
    keys, options = StudyFile(**tomllib.loads(study.read_text())), SpanOptions(days=[day], step=60)
    read = ReadStudy.of(keys, str(study.absolute()), options, Folders())
    return read.markets.inputs, read.real_time(actuals=True).inputs


def test_each_series_goes_to_its_section(capfd, folder, monkeypatch):
    said = init(capfd)
    study = toml("study.toml")
    assert (study["day"], study["last_day"], study["real_time"]["step"]) == (date(2024, 2, 29), date(2024, 3, 1), 15)
    assert (study["farms"], study["commitment"]["reserve"], study["penalties"]["curtail"]) == (["wind", "solar"], 0, 0)
    assert "warning" not in said
    assert all(words in said for words in ("hot and warm", "hold no reserve", "several reserve", "in 10 minutes"))

    monkeypatch.chdir(folder)
    forecast, came = hourly(Path("../../out/study.toml"), date(2024, 3, 1))
    for inputs, more in (forecast, 0.24), (came, 1.975):
        assert inputs.wind[0] == pytest.approx(np.array([25, 10]) + more)
        assert inputs.fixed.over(np.zeros(8), 0)[[2, 5]] == pytest.approx(np.array([6, 2]) + more)
        assert inputs.demand.over(np.zeros(3), 0) == pytest.approx([0, 120 + more, 40 + more])
    assert (forecast.fleet.ramp[0], forecast.fleet.min_up[0], forecast.fleet.start_minutes[1]) == (120, 8, 10)


def test_reserves_and_storage(capfd, folder):
    init(capfd)
    shared = {"shortage": [[100000, 1000]]}
    assert toml("market.toml")["reserve"] == [
        dict(name="Spin_Up_R1", mw=9, minutes=10, direction="up", areas=[1], units=["coal", "ng"], **shared),
        dict(name="Flex_Down", mw=4, minutes=20, direction="down", units=["coal"], real_time=False, **shared),
    ]
    assert Path("out/batteries.csv").read_text().splitlines()[1:] == [
        "tower,7,30,0,120,100%,0,,yes",
        "cells,2,10,8,40,81%,20,20,no",
    ]
    came = pd.read_parquet("out/real_time/limits_2024-02.parquet")
    assert (came.Flex_Down[3:5].tolist(), came.Spin_Up_R1[3:5].tolist()) == ([0.5, 1], [8.03, 8.04])
    assert pd.read_csv("out/day_ahead/inflow.csv").tower[0] == 12


def test_without_the_optional_files(capfd, folder):
    for name in ("reserves.csv", "storage.csv", "simulation_objects.csv", "../series/REAL_TIME_spin.csv"):
        (folder / name).unlink()
    edit(folder / "timeseries_pointers.csv", "tower_salt", "tower")
    edit(folder / "timeseries_pointers.csv", "/series/DAY_AHEAD", r"\\SERIES\\day_ahead")
    warnings = " ".join(line for line in init(capfd).splitlines() if line.startswith("warning"))
    assert all(words in warnings for words in ("no reserves.csv", "storage.csv: tower, cells", "REAL_TIME_spin.csv"))
    spin, flex = toml("market.toml")["reserve"]
    assert (spin["areas"], spin["minutes"], flex["direction"], flex["units"]) == ([1], 10, "down", ["coal", "ng"])
    assert toml("study.toml").keys().isdisjoint({"batteries", "inflow"})


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("timeseries_pointers.csv", "dam,PMin MW", "dam,Fuel Price", "not model these series: Fuel Price of Generator"),
        ("timeseries_pointers.csv", ".*breeze.*\n", "", "no series, and can always give their PMax: breeze"),
        ("timeseries_pointers.csv", "DAY.*breeze.*\n", "", "their forecast is what came: breeze"),
        ("timeseries_pointers.csv", ".*Area,2.*\n", "", "always draw their MW Load: area_2"),
        ("gen.csv", "^(breeze.*),0,0,0$", r"\1,3,0,0", "costs nothing, whatever gen.csv says: breeze"),
        ("reserves.csv", r"\(Coal\)", "(Wind)", "Flex_Down is left out: no eligible unit"),
        ("reserves.csv", "Flex.*\n", "", "no definition, and are left out: Flex_Down"),
        ("../series/DAY_AHEAD_load.csv", "2024,3,1,24,.*\n", "", "those from 2024-02-29 to 2024-02-29"),
    ],
)
def test_what_is_left_out_is_named(capfd, folder, file, old, new, message):
    edit(folder / file, old, new)
    assert message in init(capfd)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("timeseries_pointers.csv", "breeze", "breez", 'column Object: gen.csv has no "breez"; did you mean "breeze"?'),
        ("timeseries_pointers.csv", "flex.csv", "x.csv", "line 22, column Data File: there is no file ../series/x.csv"),
        ("timeseries_pointers.csv", "roofs,PMax", "dam,PMax", "line 7: the PMax MW of dam is already on line 4"),
        ("simulation_objects.csv", "900", "300", "its days have 96 periods, but by the Period_Resolution"),
        ("reserves.csv", "600,9,1", "600,9,5", 'column Eligible Regions: bus.csv\'s Area has no "5"'),
        ("storage.csv", "0.04,0.02", "0.04,0.05", "line 4, column Initial Volume GWh: 0.05 is more than"),
        ("../series/DAY_AHEAD_load.csv", "2024,3,1,2,.*\n", "", "line 27: a row for 2024-03-01, period 2 is missing"),
        ("../series/DAY_AHEAD_load.csv", "2024,3,1,2,", "2024,3,1,1,", "2024-03-01, period 1 is on line 26 too"),
        ("../series/DAY_AHEAD_load.csv", "2024,2,29", "2023,2,29", "line 2: there is no day 29 in month 2 of 2023"),
        ("../series/DAY_AHEAD_plants.csv", "25.03", "NA", 'line 5, column breeze: "NA" is not a number of MW'),
        ("../series/DAY_AHEAD_plants.csv", "25.03", "-3", "line 5, column breeze: -3 MW is negative"),
    ],
)
def test_a_fault_is_refused_before_anything_is_written(capfd, folder, file, old, new, message):
    edit(folder / file, old, new)
    assert message in init(capfd, status=2)


def test_the_day_and_the_clock(capfd, folder):
    assert "the series run from 2024-02-29" in init(capfd, "--day", "2020-01-01", status=2)
    assert "the clocks of Asia/Almaty change" in init(capfd, "--timezone", "Asia/Almaty", status=2)
    init(capfd, "--day", "2024-03-01", "--timezone", "America/Phoenix")
    assert toml("study.toml")["day"] == toml("study.toml")["last_day"] == date(2024, 3, 1)


def test_the_published_data_as_the_page_has_it(capfd):
    Path("SourceData").symlink_to(PUBLISHED / "SourceData")
    page = (DOCS / "cases.md").read_text(encoding="utf-8").partition("## RTS-GMLC")[2]
    for line in re.findall("^pima (?:inspect|init) .*", page, re.MULTILINE):
        shown = run_pima(capfd, *shlex.split(line, comments=True)[1:])
        assert shown.status == 0, shown.err
    assert [line[:33] for line in shown.err.splitlines() if "warning" in line] == ["warning: there is no reserves.csv"]
    reserves = tomllib.loads(Path("rts/market.toml").read_text())["reserve"]
    assert (len(reserves), sum("real_time" in each for each in reserves)) == (7, 2)

    forecast, came = hourly(Path("rts/study.toml"), date(2020, 7, 5))
    assert (len(forecast.study.days), len(forecast.base.farm_rows), len(forecast.fixed.rows)) == (366, 29, 51)
    wind = pd.read_csv(PUBLISHED / "timeseries_data_files/WIND/REAL_TIME_wind.csv").query("Month == 7 and Day == 5")
    assert came.wind[:, -4:] == pytest.approx(wind.to_numpy()[:, 4:].reshape(24, 12, 4).mean(axis=1))
