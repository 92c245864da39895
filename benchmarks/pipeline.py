"""What a whole `pima clear` costs, from a Parquet file to a stored run: time, memory and storage.

    python -m benchmarks.pipeline CASE.m [--scenarios 10000000] [--folder SCRATCH]

Each figure is of the command in a process of its own, start-up included. The model is trained beforehand.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from pima_core import read_hour
from pima_core.scenarios import Sampling

PIMA = [sys.executable, "-m", "pima_services"]
ROW_GROUP = 1 << 20  # the default of pandas and pyarrow
WATCH_SECONDS = 0.1
LOOKS_PER_MEMORY = 5  # reading it takes milliseconds from the cores that are being timed


@dataclass(frozen=True)
class Figures:
    """One `pima clear`."""

    scenarios: int
    workers: int
    wall_seconds: float
    clearing_seconds: float  # from asking for workers to the last part
    cpu_seconds: float  # of all processes
    peak_bytes: int  # of all processes together, with shared pages counted once (PSS)
    bytes_per_scenario: float

    @property
    def cpu_microseconds(self) -> float:
        """Per scenario."""
        return 1e6 * self.cpu_seconds / self.scenarios

    @property
    def core_microseconds(self) -> float:
        """Per scenario: the wall time of as many cores as there were workers, whether busy or not."""
        return 1e6 * self.wall_seconds * max(self.workers, 1) / self.scenarios


def write_scenarios(case: Path, count: int, file: Path, row_group: int = ROW_GROUP) -> Path:
    """Scenarios at 15% noise that no model was trained on, with pyarrow's default encodings."""
    hour = read_hour(case)

    def group(start: int) -> pa.Table:
        stop = min(start + row_group, count)
        wind = Sampling(noise=0.15, seed=1).draw(hour, start, stop)
        return pa.table({"scenario": np.arange(start, stop)} | dict(zip(hour.farms, wind.T, strict=True)))

    with pq.ParquetWriter(file, group(count).schema) as writer:
        for start in range(0, count, row_group):
            writer.write_table(group(start), row_group_size=row_group)
    return file


def measure_clear(case: Path, file: Path, folder: Path, workers: int, *flags: str) -> Figures:
    return measure_command(folder, workers, str(case), "--scenarios", str(file), *flags)


def measure_command(folder: Path, workers: int, *arguments: str) -> Figures:
    """Run `pima clear` into `folder`, which is also PIMA_HOME, and delete the run."""
    out = folder / "run"
    command = [*PIMA, "clear", *arguments, "--out", str(out), "--workers", str(workers)]
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    environment["PIMA_HOME"] = str(folder / "home")
    with tempfile.TemporaryFile() as printed:
        started = time.perf_counter()
        process = subprocess.Popen([*command, "--json"], stdout=printed, env=environment)
        if workers == 0:  # or its threads would write on another core
            os.sched_setaffinity(process.pid, [max(os.sched_getaffinity(0))])
        cpu_seconds, peak_bytes = _watch(process)
        wall_seconds = time.perf_counter() - started
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        printed.seek(0)
        summary = json.load(printed)
    stored = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    shutil.rmtree(out)
    count = summary["scenarios"]
    return Figures(count, workers, wall_seconds, summary["clearing_seconds"], cpu_seconds, peak_bytes, stored / count)


def _watch(process: subprocess.Popen[bytes]) -> tuple[float, int]:
    """CPU seconds and peak memory of a process tree. Ray does not wait for its workers, so rusage would miss them."""
    root, cpu, peak = psutil.Process(process.pid), {}, 0
    for look in itertools.count():
        memory = 0
        with suppress(psutil.Error):
            for member in [root, *root.children(recursive=True)]:
                with suppress(psutil.Error):
                    cpu[member] = sum(member.cpu_times()[:2])
                    memory += member.memory_full_info().pss if look % LOOKS_PER_MEMORY == 0 else 0
        peak = max(peak, memory)
        with suppress(subprocess.TimeoutExpired):
            process.wait(WATCH_SECONDS)
            break
    return sum(cpu.values()), peak


def measure_pipeline(case: Path, folder: Path, scenarios: int = 10_000_000) -> dict[str, Figures]:
    """Every variant, by name. `folder` needs about 800 bytes for each scenario."""
    files = {
        name: write_scenarios(case, count, folder / f"{name}.parquet")
        for name, count in {"small": min(scenarios, 1000), "tenth": max(scenarios // 10, 1), "all": scenarios}.items()
    }
    measure_clear(case, files["small"], folder, 0)  # trains and compiles
    figures = {
        "a tenth, two workers": measure_clear(case, files["tenth"], folder, 2),
        "two workers": measure_clear(case, files["all"], folder, 2),
        "in process, on one core": measure_clear(case, files["all"], folder, 0),
    }
    for file in files.values():
        file.unlink()
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--scenarios", type=int, default=10_000_000)
    parser.add_argument("--folder", type=Path, help="where the scratch files go")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        figures = measure_pipeline(given.case, Path(folder), given.scenarios)
    per_scenario = ("cpu_microseconds", "core_microseconds")
    rows = {name: asdict(each) | {key: getattr(each, key) for key in per_scenario} for name, each in figures.items()}
    print(json.dumps(rows, indent=1))


if __name__ == "__main__":
    main()
