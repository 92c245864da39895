"""What a day with ramps and batteries costs, against its 24 separate hours.

    python -m benchmarks.days [--days 50000] [--market FILE] [--folder SCRATCH]

Both are a whole `pima clear` of the New York example without a model, on one core, from the same draws.
"""

import argparse
import json
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from benchmarks.pipeline import Figures, measure_command
from pima_core.formats.cases import read_case
from pima_services.day_ahead.starter import NEW_YORK

BATTERIES = 10


def write_batteries(file: Path) -> Path:
    """Four-hour batteries of 100 MW at the buses with the most load, with default bids."""
    buses = read_case(NEW_YORK / "grid.m").buses
    file.write_text(
        "bus,mw,mwh\n" + "".join(f"{n},100,400\n" for n in buses.number[np.argsort(-buses.load)[:BATTERIES]])
    )
    return file


def measure_days(folder: Path, days: int = 50_000, market: Path | None = None) -> dict[str, Figures]:
    """Both variants, by name. `folder` needs about 100 kB for each day."""
    study = [str(NEW_YORK / "study.toml"), "--no-model", "--hour-correlation", "0.8"]
    study += ["--market", str(market)] if market else []
    linked = ["--ramps", "--batteries", str(write_batteries(folder / "batteries.csv"))]
    measure_command(folder, 0, *study, *linked, "--sample", "10", "--hours", "0-1")  # compiles
    return {
        "separate hours": measure_command(folder, 0, *study, "--sample", str(days)),
        "ramps and batteries": measure_command(folder, 0, *study, *linked, "--sample", str(days)),
    }


def ratios(figures: dict[str, Figures]) -> dict[str, float]:
    """Of a day with ramps and batteries to its separate hours."""
    linked, separate = figures["ramps and batteries"], figures["separate hours"]
    return {
        "whole command": linked.wall_seconds / separate.wall_seconds,
        "clearing and storing": linked.clearing_seconds / separate.clearing_seconds,
        "CPU time": linked.cpu_seconds / separate.cpu_seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=50_000)
    parser.add_argument("--market", type=Path)
    parser.add_argument("--folder", type=Path, help="where the scratch files go")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        figures = measure_days(Path(folder), given.days, given.market)
    print(json.dumps({name: asdict(each) for name, each in figures.items()} | {"ratios": ratios(figures)}, indent=1))


if __name__ == "__main__":
    main()
