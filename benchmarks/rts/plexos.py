"""pima's day-ahead prices and cost for 5 to 18 July 2020, beside those that PLEXOS published, and why they differ.

    python -m benchmarks.rts.plexos [--run REPLAY] [--published FOLDER]

The columns lead from PLEXOS's answer to pima's, one change at a time. Each commitment takes a few minutes.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pima_services
from benchmarks.measuring import print_table
from benchmarks.rts.outcome import Outcome
from benchmarks.rts.published import FILES, Published, read_plexos
from benchmarks.rts.setting import SHARED, copy_data, init_study
from pima_core import read_study

DAYS = "2020-07-05..2020-07-18"
NO_STORAGE = {"batteries": None, "inflow": []}
NO_RESERVES = {"market": None, "limits": []}
MINUTES = {"Spin_Up_R1": 10, "Spin_Up_R2": 10, "Spin_Up_R3": 10, "Reg_Up": 5, "Reg_Down": 5, "Flex_Up": 20}
MINUTES |= {"Flex_Down": 20}


def compare_with_plexos(shared: Path = SHARED, run: Path | None = None) -> None:
    """`run` is a replay of the study as `pima init` writes it. Without one, its day-ahead market is cleared here."""
    needed = [shared / "reserves.csv", *(shared / "plexos" / name for name in FILES)]
    if absent := [str(file) for file in needed if not file.exists()]:
        print(f"\nPLEXOS is left out, because these files are absent: {', '.join(absent)}. See docs/rts_gmlc.md.")
        return
    plexos, hours = read_plexos(shared / "plexos")
    replay = pima_services.open_run(run).day_ahead if run else None
    if replay and [each.begins for each in replay.intervals] != [int(hour.timestamp()) for hour in hours]:
        raise SystemExit(f"{run} is not a run of {DAYS} in UTC")
    with tempfile.TemporaryDirectory() as folder:
        tables = copy_data(Path(folder), shared / "reserves.csv")
        data, study = Published(tables, hours), init_study(tables, Path(folder, "rts"))
        schedule = {"schedule": plexos.on[data.units.index].set_index(hours).reset_index()}
        units = pd.read_csv(study.with_name("units.csv"))
        dear_stops = {"units": units.assign(shutdown_cost=units["startup_cost"])}
        outcomes = {
            "PLEXOS": plexos,
            "its schedule in pima": _day_ahead(study, commitment=schedule, **NO_STORAGE, **NO_RESERVES),
            "pima's schedule": _day_ahead(study, commitment=dear_stops, **NO_STORAGE, **NO_RESERVES),
            "with free stops": _day_ahead(study, **NO_STORAGE, **NO_RESERVES),
            "with reserves": _day_ahead(study, **NO_STORAGE),
            "with CSP and battery": Outcome.of(replay) if replay else _day_ahead(study),
        }
        print_tables(data, outcomes)


def print_tables(data: Published, outcomes: dict[str, Outcome]) -> None:
    plexos = outcomes["PLEXOS"]
    print_table("day ahead, 5 to 18 July", {name: _figures(data, each, plexos) for name, each in outcomes.items()})
    print_table("what PLEXOS's cost includes", {"$": _cost_parts(data, plexos)})
    short = {
        heading: {name: data.hours_short(plexos, name, minutes, farms) for name, minutes in MINUTES.items()}
        for heading, farms in {"from units": False, "from units, wind and solar": True}.items()
    }
    print_table("hours in which PLEXOS's dispatch cannot hold a reserve", short)


def _day_ahead(study: Path, **keys: object) -> Outcome:
    hourly = read_study(study, days=DAYS, real_time={"step": 60, "quick_starts": False}, **keys)
    return Outcome.of(hourly.clear(sample=1, noise=0, solar_noise=0).day_ahead)


def _figures(data: Published, outcome: Outcome, plexos: Outcome) -> dict[str, object]:
    lmp, gwh = outcome.lmp[plexos.lmp.columns].to_numpy(), outcome.mw.sum() / 1000
    apart, by_fuel = np.abs(lmp - plexos.lmp.to_numpy()), gwh.groupby(data.gen["Fuel"]).sum()
    by_type = gwh.groupby(data.gen["Unit Type"]).sum()
    farms = sum(data.series(name).to_numpy().sum() for name in ("wind", "pv")) / 1000
    return {
        "mean price ($/MWh)": f"{lmp.mean():.2f}",
        "mean distance from PLEXOS's price ($/MWh)": f"{apart.mean():.2f}",
        "prices within 0.10 $/MWh of PLEXOS's": f"{(apart < 0.1).mean():.0%}",
        "cost as reported ($ million)": f"{outcome.cost.sum() / 1e6:.3f}",
        "running cost by gen.csv ($ million)": f"{data.running_cost(outcome).to_numpy().sum() / 1e6:.3f}",
        "starts by gen.csv ($ million)": f"{data.switching_cost(outcome, 1) / 1e6:.3f}",
        "coal (GWh)": by_fuel["Coal"],
        "gas and oil (GWh)": by_fuel["NG"] + by_fuel["Oil"],
        "hydro (GWh)": by_fuel["Hydro"],
        "wind and solar curtailed (GWh)": farms - by_type["WIND"] - by_type["PV"],
        "load left to CSP and battery (GWh)": f"{data.series('regional_Load').sum().sum() / 1000 - gwh.sum():z.1f}",
    }


def _cost_parts(data: Published, plexos: Outcome) -> dict[str, float]:
    nuclear = data.units[data.units["Fuel"] == "Nuclear"]
    above_minimum = (plexos.mw[nuclear.index] - plexos.on[nuclear.index] * nuclear["PMin MW"]).sum()
    parts = pd.Series(
        {
            "its dispatch, priced by gen.csv": data.running_cost(plexos).to_numpy().sum(),
            "a cold start for each start": data.switching_cost(plexos, 1),
            "as much again for each stop": data.switching_cost(plexos, -1),
            "nuclear output above Pmin, at its average heat rate": above_minimum
            @ (nuclear["HR_avg_0"] / 1000 * nuclear["Fuel Price $/MMBTU"]),
        }
    )
    return parts.to_dict() | {"the rest": plexos.cost.sum() - parts.sum(), "published": plexos.cost.sum()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--run", type=Path, help="a run of these days, for the last column")
    parser.add_argument("--published", type=Path, default=SHARED, help="the folder with reserves.csv and plexos/")
    given = parser.parse_args()
    compare_with_plexos(given.published, given.run)


if __name__ == "__main__":
    main()
