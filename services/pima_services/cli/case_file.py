"""The case that a command is given."""

from pima_core.formats.cases import Snapshot, read_case
from pima_core.grid.case import Case
from pima_services.case_files import fetch_case


def load_case(location: str, *, costs: str | None = None, snapshot: Snapshot | None = None) -> Case:
    """Read a case from a file, a folder, a pipe or S3."""
    remote = any("://" in name for name in (location, costs or ""))
    return (fetch_case if remote else read_case)(location, costs=costs, snapshot=snapshot)
