"""A study of two days that is often short, with idle units of each kind and a schedule that a test can edit."""

import numpy as np
import pandas as pd

from pima_core import read_study
from tests.support.grids import Grid, branch, bus, farm, gen

TIMES = pd.date_range("2025-01-15", periods=48, freq="h")
UNITS = """\
generator,min_up,min_down,ramp,startup_cost,shutdown_cost,start_minutes
Base,1,1,90,0,0,
Mid,1,1,60,0,0,
Slow,3,2,30,900,70,60
Late,1,3,240,500,0,
Quick,2,1,120,200,10,10
Jet,1,1,600,50,0,10
Twin1,1,1,600,300,0,
Twin2,1,1,600,300,0,
Dear,1,1,600,90000,0,
Retired,1,1,600,0,0,
"""
STUDY = """\
case = "grid.m"
day = 2025-01-15
last_day = 2025-01-16
timezone = "UTC"
farms = ["wind", "solar"]
ramps = true
market = "market.toml"
batteries = "batteries.csv"
commitment = { units = "units.csv", schedule = "schedule.csv" }
sampling = { noise = 0.4, load_noise = 0.06, hour_correlation = 0.8, growth_hours = 0.5, failures = "failures.csv" }
"""
SCHEDULED = {"Base": range(48), "Mid": range(48), "Late": [*range(5, 12), *range(17, 21)], "Slow": range(2, 6)}


def schedule(**added):
    """With these hours of some units beside those that are SCHEDULED."""
    names = ["Base", "Mid", "Slow", "Late", "Quick", "Jet", "Twin1", "Twin2", "Dear"]
    on = {name: 1 * np.isin(range(48), [*SCHEDULED.get(name, ()), *added.get(name, ())]) for name in names}
    return pd.DataFrame({"time": TIMES.strftime("%Y-%m-%d %H:%M"), **on})


def write_tight_study(folder):
    units = [
        gen(1, 300, (0.01, 15, 100), min_mw=100, name="Base"),
        gen(2, 100, (0.05, 30, 80), min_mw=20, name="Mid"),
        gen(2, 80, (0.03, 35, 150), min_mw=25, name="Slow"),
        gen(2, 60, (0.04, 40, 120), min_mw=15, name="Late"),
        gen(2, 40, (0.06, 70, 60), min_mw=10, name="Quick"),
        gen(1, 15, (0.07, 110, 30), min_mw=5, name="Jet"),
        *(gen(1, 30, (0.08, 55, 90), min_mw=8, name=name) for name in ("Twin1", "Twin2")),
        gen(1, 30, (0.09, 900, 900), min_mw=25, name="Dear"),
        gen(2, 200, 1, status=0, name="Retired"),
        farm(1, 100, name="Ridge"),
        gen(2, 20, 0, fuel="solar", name="Field"),
    ]
    Grid([bus(1, 100), bus(2, 370)], units, [branch(1, 2)]).write(folder / "grid.m")
    files = {
        "study.toml": STUDY,
        "units.csv": UNITS,
        "schedule.csv": schedule().to_csv(index=False),
        "failures.csv": "generator,failure_rate\nMid,0.3\nLate,0.5\nQuick,0.4\n",
        "batteries.csv": "name,bus,mw,mwh,efficiency,bid,offer\nStore,2,10,30,0.9,25,90\n",
        "market.toml": '[[reserve]]\nname = "Spin"\nmw = 20\nminutes = 20\nshortage = [[1000, 800]]\n',
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "study.toml"


def tight_study(path, step=60, added=None, **keys):
    return read_study(path, real_time={"step": step}, commitment={"schedule": schedule(**added or {})}, **keys)
