"""Cases, and other files that are read whole, from a folder or S3."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

from pima_core.formats.cases import Snapshot, folder_bytes, parse_case
from pima_core.formats.limits import MAX_FILE_BYTES, check_size
from pima_core.formats.rts_gmlc import folder as rts_gmlc
from pima_core.grid.case import Case
from pima_core.market.rules import Market
from pima_services.storage import Location, locate

Confine = Callable[[str], object]  # sees each location before it is read, and refuses it by raising


def fetch(file: Location, confine: Confine = str) -> tuple[bytes, str]:
    """A file's bytes and its address. A case that is a folder comes as one archive, which `parse_case` reads."""
    confine(str(file))
    if _is_network_folder(file):
        names = [entry.location.name for entry in file.files()]
        return folder_bytes(names, lambda name: fetch(file / name, confine)[0], str(file)), str(file)
    if names := _rts_gmlc_tables(file):
        return rts_gmlc.packed(names, lambda name: fetch(file / name, confine)[0], str(file)), str(file)
    check_size(file.stat().size, MAX_FILE_BYTES, str(file))
    return file.read(), str(file)


def version_of(file: Location) -> str:
    """What changes when a file does, or any file of a case's folder. It raises MissingError if there is neither."""
    if _is_network_folder(file):
        return " ".join(f"{entry.location.name}:{entry.version}" for entry in file.files())
    if names := _rts_gmlc_tables(file):
        return " ".join(f"{name}:{(file / name).stat().version}" for name in names)
    return file.stat().version


def _is_network_folder(location: Location) -> bool:
    return not location.exists() and (location / "buses.csv").exists()


def _rts_gmlc_tables(location: Location) -> list[str]:
    """The paths from `location` to the files of a folder in RTS-GMLC's layout; none if it is something else."""
    for place in () if location.exists() else rts_gmlc.PLACES:
        folder = location / place if place else location
        if any((folder / name).exists() for sign in rts_gmlc.SIGNS for name in (sign, sign.capitalize())):
            return [posixpath.join(place, entry.location.name) for entry in folder.files()]
    return []


def fetch_case(
    source: str, *, costs: str | None = None, snapshot: Snapshot | None = None, confine: Confine = str
) -> Case:
    """Read a case of any format, with its table of costs if it has one."""
    data, name = fetch(locate(source), confine)
    return parse_case(data, name, costs=None if costs is None else fetch(locate(costs), confine), snapshot=snapshot)


def fetch_market(source: str, case: Case) -> Market:
    """Read a market file for `case`. The names in it start at its own folder."""
    from pima_core.formats.market_file import parse_market

    file = locate(source)
    return parse_market(*fetch(file), case, lambda name: fetch(locate(name, base=file.parent)))


@dataclass(frozen=True)
class StoredFiles:
    """The core's `Storage`, for folders and S3."""

    confine: Confine = str

    def resolve(self, name: str, beside: str | None = None) -> str:
        return str(locate(name, base=locate(beside).parent) if beside else locate(name))

    def fetch(self, address: str) -> tuple[bytes, str]:
        return fetch(locate(address), self.confine)

    def open(self, address: str) -> BinaryIO:
        self.confine(address)
        return locate(address).open()
