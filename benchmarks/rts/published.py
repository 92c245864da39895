"""PLEXOS's published solution, and what RTS-GMLC's own files say of any schedule and dispatch. No pima code is used."""

from pathlib import Path

import pandas as pd

from benchmarks.rts.outcome import Outcome

FILES = ("commitment.csv", "generation.csv", "price.csv", "cost.csv")
THERMAL_FUELS = ("Oil", "Coal", "NG", "Nuclear")


def read_plexos(folder: Path) -> tuple[Outcome, pd.DatetimeIndex]:
    frames = [pd.read_csv(folder / name, index_col="time", parse_dates=True) for name in FILES]
    on, mw, lmp, cost = (each.reset_index(drop=True) for each in frames)
    return Outcome(on.astype(int), mw, lmp, cost.sum(axis=1)), frames[0].index


class Published:
    """The tables of SourceData, and the day-ahead series in some hours."""

    def __init__(self, tables: Path, hours: pd.DatetimeIndex) -> None:
        self._series, self._hours = tables.parent / "timeseries_data_files", hours
        self.gen = pd.read_csv(tables / "gen.csv", index_col="GEN UID")
        self.units = self.gen[self.gen["Fuel"].isin(THERMAL_FUELS)]

    def series(self, name: str) -> pd.DataFrame:
        """By the end of a file's name, such as "wind"."""
        frame = pd.read_csv(next(self._series.glob(f"*/DAY_AHEAD_{name}.csv")))
        if "Period" not in frame:  # a row for each day
            frame = frame.melt(["Year", "Month", "Day"], var_name="Period", value_name=name)
        days = pd.to_datetime(frame[["Year", "Month", "Day"]])
        frame.index = days + pd.to_timedelta(frame["Period"].astype(int) - 1, "h")
        return frame.loc[self._hours].iloc[:, 4:].reset_index(drop=True)

    def running_cost(self, outcome: Outcome) -> pd.DataFrame:
        """(hours, units) $"""
        units = self.units
        on, mw = outcome.on[units.index], outcome.mw[units.index]
        points = [units[f"Output_pct_{number}"] * units["PMax MW"] for number in range(4)]
        heat = on * points[0] * units["HR_avg_0"]
        for number in (1, 2, 3):
            on_piece = (mw - points[number - 1]).clip(0, points[number] - points[number - 1], axis=1)
            heat += on_piece * units[f"HR_incr_{number}"]
        return heat / 1000 * units["Fuel Price $/MMBTU"] + mw * units["VOM"]

    def switching_cost(self, outcome: Outcome, change: int) -> float:
        """$ of a cold start for each start (`change` 1) or each stop (-1) after the first hour."""
        units = self.units
        cold = units["Start Heat Cold MBTU"] * units["Fuel Price $/MMBTU"] + units["Non Fuel Start Cost $"]
        return (outcome.on[units.index].diff() == change).sum() @ cold

    def hours_short(self, outcome: Outcome, product: str, minutes: int, with_farms: bool) -> int:
        """Hours in which the running units cannot hold one product, even if they hold no other."""
        units = self.units[self.units["Fuel"] != "Nuclear"]
        on, mw, up = outcome.on[units.index], outcome.mw[units.index], "Up" in product
        room = on * units["PMax MW"] - mw if up else mw - on * units["PMin MW"]
        held = room.clip(upper=minutes * units["Ramp Rate MW/Min"], axis=1)
        if with_farms:
            available = self.series("wind").join(self.series("pv"))
            held = held.join(available - outcome.mw[available.columns] if up else outcome.mw[available.columns])
        if area := product.partition("_R")[2]:
            held = held.loc[:, self.gen["Bus ID"][held.columns] // 100 == int(area)]
        return (held.sum(axis=1) < self.series(f"regional_{product}").iloc[:, 0] - 0.01).sum()
