"""The case that a command is given."""

from pima_core.formats import limits
from pima_core.formats.matpower import parse_case, read_case
from pima_core.grid.case import Case
from pima_services.storage import locate


def load_case(location: str) -> Case:
    """Read a case from a file, a pipe or S3."""
    if "://" not in location:
        return read_case(location)
    file = locate(location)
    limits.check_size(file.stat().size, limits.MAX_FILE_BYTES, location)
    return parse_case(file.read(), location)
