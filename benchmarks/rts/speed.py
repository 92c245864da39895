"""The CPU time of 1,000 five-minute days in pima, against that of one in Prescient. Each commits its own units."""

import resource
import shutil
from pathlib import Path

from benchmarks.pipeline import measure_command
from benchmarks.rts.setting import DAY, NO_PEERS, SHARED, ask_peer, copy_data, has_peers, init_study
from pima_core.formats.study.reader import parse_study

SCENARIOS = 1000
INTERVALS = 288


def lacking() -> str:
    """Why it cannot be measured here, or "" if it can."""
    if not has_peers():
        return NO_PEERS
    if not shutil.which("cbc"):
        return "Prescient needs cbc on the PATH: install Debian's coinor-cbc or conda-forge's coin-or-cbc"
    if not (SHARED / "reserves.csv").exists():
        return "../shared/rts-gmlc/reserves.csv is absent: copy it from SourceData of github.com/GridMod/RTS-GMLC"
    return ""


def measure_speed(folder: Path) -> dict[str, float]:
    """Prescient gets the gap and the hours of the study's commitment."""
    tables = copy_data(folder, SHARED / "reserves.csv")
    study = init_study(tables, folder / "rts")
    day, settings = (str(study), "--days", DAY), parse_study(study.read_bytes(), str(study)).commitment
    measure_command(folder / "compiling", 0, *day, "--sample", "10", "--hours", "0")
    ours = measure_command(folder / "fresh", 0, *day, "--sample", str(SCENARIOS))

    before = _children_seconds()
    request = {"data": str(tables), "day": DAY, "gap": settings.gap, "hours": 24 + settings.look_ahead}
    answer = ask_peer("drive_prescient.py", request)
    theirs = _children_seconds() - before
    if (ours.scenarios, answer["intervals"]) != (SCENARIOS * INTERVALS, INTERVALS):
        raise RuntimeError(f"a day is not whole: {ours.scenarios} clearings, and {answer['intervals']} in Prescient")
    return {
        "Prescient, one scenario (CPU s)": theirs,
        f"pima, {SCENARIOS:,} scenarios (CPU s)": ours.cpu_seconds,
        "ratio (target 10)": theirs / ours.cpu_seconds,
        "pima, by the clock (s)": ours.wall_seconds,
        "of which clearing (s)": ours.clearing_seconds,
        "pima's peak memory (GB)": ours.peak_bytes / 1e9,
    }


def _children_seconds() -> float:
    """Of the processes that have ended, with those that they waited for, such as CBC's."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
