"""A case from a file of any format that pima reads. The file's content picks the reader, or else its name."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import ZipFile

from pima_core.errors import InputError
from pima_core.formats import limits, matpower
from pima_core.formats.rts_gmlc import folder as rts_gmlc
from pima_core.grid.case import Case

if TYPE_CHECKING:
    from pima_core.formats.case_day import CaseDay
    from pima_core.formats.rts_gmlc.case import SourceData

FilePath = str | os.PathLike[str]
Snapshot = int | str  # of a PyPSA network: its position from 0, or its time or label

_NOT_READ = (".sav", ".rawx")
_SUFFIXES = (".m", ".mat", ".raw", ".nc", *_NOT_READ)
_ZIP = b"PK\x03\x04"
_PYPSA_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", _ZIP)
_RAW_HEADER = re.compile(r"(?:\s*@!.*\n)*\s*[01][,\s]+[\d.]+[,\s]+[23]\d\b")  # IC, SBASE, REV


def is_case(name: str) -> bool:
    """Whether a name is that of a case, where a table could also stand."""
    return name.lower().endswith(_SUFFIXES) or Path(name).is_dir()


def read_case(path: FilePath, *, costs: FilePath | None = None, snapshot: Snapshot | None = None) -> Case:
    """Read a MATPOWER case (.m, .mat), a PSS/E case (.raw), a PyPSA network (.nc, a folder) or RTS-GMLC's folder.

    `costs` is a table of the generators' costs and fuels. `snapshot` chooses among a PyPSA network's snapshots.
    """
    table = None if costs is None else (limits.read_bytes(costs), os.fspath(costs))
    return parse_case(read_case_bytes(path), os.fspath(path), costs=table, snapshot=snapshot)


def parse_case(
    data: bytes, source: str, *, costs: tuple[bytes, str] | None = None, snapshot: Snapshot | None = None
) -> Case:
    """Like `read_case`, from a file's bytes and its name for messages. `costs` holds the same two of the table."""
    limits.check_size(len(data), limits.MAX_FILE_BYTES, source)
    tables = _source_data(data, source)
    if not tables and _is_pypsa(data, source):
        from pima_core.formats.pypsa.hour import parse_network

        return _priced(parse_network(data, source, snapshot), costs)
    if snapshot is not None:
        raise InputError(source, "only a PyPSA network has snapshots to choose from")
    if tables:
        return _priced(tables.case, costs)
    if _is_raw(data, source):
        from pima_core.formats.psse import parse_raw

        return _priced(parse_raw(limits.decode_text(data, source), source), costs)
    return _priced(matpower.parse_case(data, source), costs)


def parse_day(
    data: bytes, source: str, starts: Sequence[datetime], *, costs: tuple[bytes, str] | None = None, minutes: int = 60
) -> "CaseDay":
    """A case for the intervals that begin at `starts`. Only a PyPSA network has values of its own for each."""
    from pima_core.formats.case_day import CaseDay

    if tables := _source_data(data, source):
        return CaseDay(_priced(tables.case, costs), units=tables.fleet, coordinates=tables.coordinates)
    if not _is_pypsa(data, source):
        return CaseDay(parse_case(data, source, costs=costs))
    from pima_core.formats.pypsa.day import parse_network_day

    day = parse_network_day(data, source, starts, minutes)
    return replace(day, case=_priced(day.case, costs), hours=tuple(_priced(hour, costs) for hour in day.hours or ()))


def first_day(path: FilePath) -> date | None:
    """The first day of a PyPSA network's time series; None for a case that has none."""
    data, source = read_case_bytes(path), os.fspath(path)
    if _source_data(data, source) or not _is_pypsa(data, source):
        return None
    from pima_core.formats.pypsa import loading, snapshots

    return snapshots.first_day(loading.load_network(data, source)[0].snapshots)


def read_case_bytes(path: FilePath) -> bytes:
    """A file's bytes, or a folder as one archive."""
    if not Path(path).is_dir():
        return limits.read_bytes(path)
    if folder := rts_gmlc.tables_folder(Path(path)):
        paths = sorted(file.relative_to(path).as_posix() for file in folder.iterdir() if file.is_file())
        return rts_gmlc.packed(paths, lambda name: limits.read_bytes(Path(path, name)), os.fspath(path))
    names = sorted(file.name for file in Path(path).iterdir() if file.is_file())
    return folder_bytes(names, lambda name: limits.read_bytes(Path(path, name)), os.fspath(path))


def _source_data(data: bytes, source: str) -> "SourceData | None":
    """The tables of a folder in RTS-GMLC's layout; None if this is something else."""
    if not (data.startswith(_ZIP) and (files := rts_gmlc.unpacked(data, source))):
        return None
    from pima_core.formats.rts_gmlc.case import parse_tables

    return parse_tables(files, source)


def _is_pypsa(data: bytes, source: str) -> bool:
    """Whether this is a PyPSA network. One is refused if PyPSA is not there to read it."""
    if not (data.startswith(_PYPSA_STARTS) or source.lower().endswith(".nc")) or source.lower().endswith(".mat"):
        return False
    if data.startswith(_ZIP) and b"buses.csv" not in data:
        raise InputError(source, "this is a workbook or an archive, and no case: it has no buses.csv, as PyPSA's do")
    if find_spec("pypsa") is None:
        raise InputError(source, "reading a PyPSA network needs PyPSA: pip install 'pima[pypsa]'")
    return True


def _is_raw(data: bytes, source: str) -> bool:
    if source.lower().endswith(_NOT_READ):
        raise InputError(source, "pima does not read this format of PSS/E: save the case as a RAW file")
    start = data[:4096].decode(limits.wide_encoding(data) or "utf-8-sig", errors="replace")
    return source.lower().endswith(".raw") or _RAW_HEADER.match(start) is not None


def _priced(case: Case, costs: tuple[bytes, str] | None) -> Case:
    if costs is None:
        return case
    from pima_core.formats.cost_table import with_costs  # Arrow is slow to load

    return with_costs(case, BytesIO(costs[0]), costs[1])


def folder_bytes(names: Iterable[str], read: Callable[[str], bytes], source: str) -> bytes:
    """The CSV files of a PyPSA folder as one ZIP archive, so that a folder goes wherever a file's bytes go."""
    tables = [name for name in names if name.lower().endswith(".csv") and not name.startswith(".")]
    if "buses.csv" not in tables:
        cause = "is a folder, and not a PyPSA network: it has no buses.csv, nor the bus.csv of RTS-GMLC's layout"
        raise InputError(source, cause)
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:
        for name in tables:
            archive.writestr(name, read(name))
            limits.check_size(packed.tell(), limits.MAX_FILE_BYTES, source, "the folder")
    return packed.getvalue()
