"""Cases, and other files that are read whole, from a folder or S3."""

from collections.abc import Callable
from typing import BinaryIO

from pima_core.formats.cases import Snapshot, folder_bytes, parse_case
from pima_core.formats.limits import MAX_FILE_BYTES, check_size
from pima_core.grid.case import Case
from pima_services.storage import Location, locate

Confine = Callable[[str], object]  # sees each location before it is read, and refuses it by raising


def fetch(file: Location, confine: Confine = str) -> tuple[bytes, str]:
    """A file's bytes and its address. A PyPSA folder comes as one archive, which `parse_case` reads."""
    confine(str(file))
    if _is_network_folder(file):
        names = [entry.location.name for entry in file.files()]
        return folder_bytes(names, lambda name: fetch(file / name, confine)[0], str(file)), str(file)
    check_size(file.stat().size, MAX_FILE_BYTES, str(file))
    return file.read(), str(file)


def version_of(file: Location) -> str:
    """What changes when a file does, or any file of a PyPSA folder. It raises MissingError if there is neither."""
    if _is_network_folder(file):
        return " ".join(f"{entry.location.name}:{entry.version}" for entry in file.files())
    return file.stat().version


def _is_network_folder(location: Location) -> bool:
    return not location.exists() and (location / "buses.csv").exists()


def fetch_case(
    source: str, *, costs: str | None = None, snapshot: Snapshot | None = None, confine: Confine = str
) -> Case:
    """Read a case of any format, with its table of costs if it has one."""
    data, name = fetch(locate(source), confine)
    return parse_case(data, name, costs=None if costs is None else fetch(locate(costs), confine), snapshot=snapshot)


def opener(confine: Confine) -> Callable[[str], BinaryIO]:
    """Opens files that are read as streams."""

    def open_file(address: str) -> BinaryIO:
        confine(address)
        return locate(address).open()

    return open_file
