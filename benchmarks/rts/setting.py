"""RTS-GMLC's data, and the environment in which its peers run."""

import json
import os
import shutil
import subprocess
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from benchmarks.pipeline import PIMA

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared/rts-gmlc"  # reserves.csv and plexos/, which the data's package lacks
PEERS = ROOT / ".peers"
NO_PEERS = "run `make .peers/installed` to build the environment of Egret and Prescient"
DAY = "2020-07-15"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def has_peers() -> bool:
    return (PEERS / "installed").exists()


def copy_data(folder: Path, reserves: Path | None = None) -> Path:
    """The published data, with a reserves.csv if one is given. Returns its SourceData."""
    tables = shutil.copytree(str(files("dispatches_data.packages.rts_gmlc")), folder / "data") / "SourceData"
    if reserves:
        shutil.copy(reserves, tables / "reserves.csv")
    return tables


def init_study(tables: Path, folder: Path, *flags: str) -> Path:
    subprocess.run([*PIMA, "init", str(folder), "--case", str(tables), *flags], check=True, capture_output=True)
    return folder / "study.toml"


def ask_peer(driver: str, request: dict[str, Any]) -> Any:
    """Runs one of the drive_*.py files beside this one in the peers' environment, and returns its answer."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | ONE_THREAD
    command = [PEERS / "bin/python", "-P", Path(__file__).with_name(driver), "request.json", "answer.json"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "request.json").write_text(json.dumps(request))
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{driver} failed:\n{done.stdout[-2000:]}\n{done.stderr[-4000:]}")
        return json.loads(Path(folder, "answer.json").read_text())
