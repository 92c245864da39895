"""A day of RTS-GMLC as both pima and Egret can state it. Each reads the published files with its own reader."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import pima_services
from benchmarks.rts.setting import DAY, ask_peer, copy_data, init_study

GAP = 0.001
PENALTIES = {"shed": 10_000, "overload": 4000, "reserve": 1000}  # $/MWh
RAMP_PENALTY = 100_000  # $/MWh, so that no ramp is exceeded: Egret's are hard
THERMAL = ["oil", "coal", "ng"]
RESERVES = {  # one product in each direction, where the rules coincide
    **{f"Spin_Up_R{area}": f"minutes = 10\nareas = [{area}]\nunits = {THERMAL}" for area in (1, 2, 3)},
    "Flex_Down": f'minutes = 20\ndirection = "down"\nreal_time = false\nunits = {[*THERMAL, "nuclear"]}',
}


class SharedDay:
    def __init__(self, folder: Path):
        self._folder, self._tables = folder, copy_data(folder)
        gen = pd.read_csv(self._tables / "gen.csv", index_col="GEN UID")
        self.units = gen[gen["Fuel"].isin(["Oil", "Coal", "NG", "Nuclear"])]
        _initial_state(self.units).to_csv(self._tables / "initial_status.csv", index=False)
        self._study = init_study(self._tables, folder / "study", "--day", DAY)
        self._restate(self._study.parent)

    def pima(self, name, on=None, **flags):
        """The run of what came, under pima's own commitment or the schedule `on`."""
        study = self._study
        if on is not None:
            pd.DataFrame(on).to_csv(study.with_name(f"{name}.csv"), index_label="hour")
            text = _replaced(study.read_text(), r"^\[commitment\]$", f'[commitment]\nschedule = "{name}.csv"')
            (study := study.with_name(f"{name}.toml")).write_text(text)
        return pima_services.clear(study, out=self._folder / name, actuals=True, workers=0, **flags)

    def egret(self, work, **given):
        request = {"work": work, "data": str(self._tables), "day": DAY, "gap": GAP, "penalties": PENALTIES}
        return ask_peer("drive_egret.py", request | given)

    def _restate(self, folder):
        """No storage or quick starts, one price for overloads, fewer reserves, and starts and stops at Pmin."""
        text = self._study.read_text()
        for old, new in {
            r"^batteries = .*\n": "",
            r"^\[inflow\]\n(.+\n)+": "",
            r"^\[real_time\]$": "[real_time]\nquick_starts = false",
            r"^\[penalties\].*": f"[penalties]\nramp = {RAMP_PENALTY}",
            r"^shed = .*": f"shed = {PENALTIES['shed']}",
            r"^gap = .*": f"gap = {GAP}",
        }.items():
            text = _replaced(text, old, new)
        self._study.write_text(text)

        market = f"version = 1\n[overload]\nsteps = [[100000, {PENALTIES['overload']}]]\n"
        for name, rules in RESERVES.items():
            market += f'[[reserve]]\nname = "{name}"\nmw = 1\n{rules}\nshortage = [[100000, {PENALTIES["reserve"]}]]\n'
        (folder / "market.toml").write_text(market)
        others = ["Flex_Up", "Reg_Up", "Reg_Down"]
        for file in folder.glob("*/limits*.csv"):
            pd.read_csv(file).drop(columns=others, errors="ignore").to_csv(file, index=False)
        for file in folder.glob("*/limits*.parquet"):
            pd.read_parquet(file).drop(columns=others, errors="ignore").to_parquet(file, index=False)

        units = pd.read_csv(folder / "units.csv", index_col="generator")
        units["startup_mw"] = units["shutdown_mw"] = self.units["PMin MW"]
        units.to_csv(folder / "units.csv")


def _initial_state(units):
    """Large units are on, but for every third gas unit. Some have minimum times left, or are too high to stop."""
    turn = np.arange(len(units))
    on = units["Fuel"].isin(["Coal", "Nuclear"]) | ((units["Unit Type"] == "CC") & (units["Bus ID"] % 3 > 0))
    hours = np.where(turn % 2, 50, 2) * np.where(on, 1, -1)
    mw = on * np.where(turn % 3, units["PMin MW"], (units["PMin MW"] + units["PMax MW"]) / 2)
    return pd.DataFrame([hours, mw.to_numpy()], columns=units.index)


def _replaced(text, old, new):
    text, count = re.subn(old, new, text, flags=re.MULTILINE)
    assert count == 1, old
    return text
