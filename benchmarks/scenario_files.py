"""How fast scenario files are checked and streamed, beside pyarrow alone on the same file and one core.

python benchmarks/scenario_files.py [--rows 1000000]
"""

import argparse
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from pima_core.formats.matpower import read_case
from pima_core.formats.scenario_file import check_scenarios, stream_scenarios
from pima_core.formats.tables import write_csv, write_parquet
from pima_core.market.hour import Hour
from pima_core.scenarios import Sampling

PIECE = 65_536
REPEATS = 3


def pieces(hour: Hour, rows: int) -> Iterator[pa.Table]:
    for start in range(0, rows, PIECE):
        stop = min(rows, start + PIECE)
        wind = Sampling().draw(hour, start, stop).round(3)
        yield pa.table({"scenario": np.arange(start, stop)} | dict(zip(hour.farms, wind.T, strict=True)))


def write_files(folder: Path, hour: Hour, rows: int) -> dict[str, tuple[Path, Callable[[], Iterator[object]]]]:
    """Each file, and how pyarrow reads it when told its dialect."""
    plain, european, parquet = folder / "plain.csv", folder / "european.csv", folder / "wind.parquet"
    with plain.open("wb") as text, parquet.open("wb") as binary:
        write_csv(pieces(hour, rows), text)
        write_parquet(pieces(hour, rows), binary)
    with plain.open("rb") as source, european.open("wb") as sink:
        while chunk := source.read(2**24):
            sink.write(chunk.translate(bytes.maketrans(b",.", b";,")))
    read_csv = partial(pyarrow.csv.open_csv, read_options=pyarrow.csv.ReadOptions(use_threads=False))
    semicolons, commas = pyarrow.csv.ParseOptions(delimiter=";"), pyarrow.csv.ConvertOptions(decimal_point=",")
    return {
        "CSV": (plain, partial(read_csv, plain)),
        "CSV, decimal commas": (
            european,
            partial(read_csv, european, parse_options=semicolons, convert_options=commas),
        ),
        "Parquet": (parquet, lambda: pq.ParquetFile(parquet).iter_batches(use_threads=False)),
    }


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of a few runs. Whatever `work` yields is consumed."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        if hasattr(result := work(), "__iter__"):
            deque(result, maxlen=0)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    hour = Hour.of(read_case(str(files("pima_services") / "examples/new_york/A17H.m")))
    print(f"{rows:,} scenarios of {len(hour.farms)} farms; µs of CPU a scenario, and the ratio to pyarrow\n")
    print("| file | pyarrow alone | check | stream |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (path, peer) in write_files(Path(folder), hour, rows).items():
            alone = cpu_seconds(peer)
            ours = [cpu_seconds(partial(step, path, hour)) for step in (check_scenarios, stream_scenarios)]
            shown = " | ".join(f"{seconds / rows * 1e6:.2f} ({seconds / alone:.1f}×)" for seconds in ours)
            print(f"| {name} | {alone / rows * 1e6:.2f} | {shown} |")


if __name__ == "__main__":
    main()
