"""Where each thing is in a run, relative to its folder or prefix."""

import hashlib
import re
from datetime import date

PLAN = "plan.json"
MANIFEST = "manifest.json"
REPORT = "report.html"
NAMES = "names.parquet"
PARTS = "scenarios"
STATISTICS = "statistics"
MARKET = "market"
WORK = "work"  # only while the run is unfinished
RECEIPTS = f"{WORK}/receipts"

FOLDERS = (PARTS, STATISTICS, MARKET, WORK)


def day_report(day: date) -> str:
    """The full report of one day of a long run."""
    return f"report-{day}.html"


def is_day_report(name: str) -> bool:
    return re.fullmatch(r"report-\d{4}-\d\d-\d\d\.html", name) is not None


def part_file(position: int) -> str:
    """The part that begins with the run's scenario number `position`. Names sort in input order."""
    return f"{PARTS}/part-{position:013d}.parquet"


def statistics_file(table: str) -> str:
    return f"{STATISTICS}/{table}.parquet"


def receipt_file(shard: int) -> str:
    return f"{RECEIPTS}/{shard:08d}.json"


def staged_file(shard: int) -> str:
    return f"{WORK}/staged/{shard:08d}.parquet"


def market_file(content: bytes, kind: str) -> str:
    """Named for its content, so that it can be written before the plan that refers to it."""
    return f"{MARKET}/{hashlib.sha256(content).hexdigest()[:24]}.{kind}"
