"""Find the folder of tables, and carry it as one archive, which goes wherever a file's bytes go."""

import zlib
from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile, ZipInfo

from pima_core.errors import InputError
from pima_core.formats import limits

PLACES = ("", "SourceData", "RTS_Data/SourceData")  # of the tables, from the folder that a user names
SIGNS = ("bus.csv", "gen.csv")  # either tells this layout from PyPSA's
CASE_TABLES = (*SIGNS, "branch.csv", "dc_branch.csv", "initial_status.csv")


def existing(folder: Path, name: str) -> Path | None:
    """The path `name` from `folder`, whatever its letter case and its kind of slash."""
    for part in PurePosixPath(name.replace("\\", "/")).parts:
        try:
            alike = [part] if (folder / part).exists() else sorted(each.name for each in folder.iterdir())
        except (OSError, ValueError):
            return None
        alike = [each for each in alike if each.casefold() == part.casefold()]
        if len(alike) > 1:
            raise InputError(str(folder), f'"{part}" could be {" or ".join(alike)}')
        if not alike:
            return None
        folder /= alike[0]
    return folder


def tables_folder(named: Path) -> Path | None:
    """Where the tables are, if `named` is a folder in this layout or the one above it."""
    if not named.is_dir() or (named / "buses.csv").exists():
        return None
    folders = filter(None, (existing(named, place) for place in PLACES))
    return next((folder for folder in folders if any(existing(folder, sign) for sign in SIGNS)), None)


def packed(names: Iterable[str], read: Callable[[str], bytes], source: str) -> bytes:
    """The case's tables among `names`, which are paths from the folder `source`."""
    data = BytesIO()
    with ZipFile(data, "w") as archive:
        for name in names:
            if PurePosixPath(name).name.lower() in CASE_TABLES:
                archive.writestr(ZipInfo(name), read(name))
                limits.check_size(data.tell(), limits.MAX_FILE_BYTES, source, "the folder")
    return data.getvalue()


def unpacked(data: bytes, source: str) -> dict[str, tuple[bytes, str]]:
    """By its name in lower case, each table's bytes and address. Empty if `data` is not in this layout."""
    tables: dict[str, tuple[bytes, str]] = {}
    try:
        with ZipFile(BytesIO(data)) as archive:
            names = {entry: PurePosixPath(entry.filename).name.lower() for entry in archive.infolist()}
            if "buses.csv" in names.values() or not set(SIGNS) & set(names.values()):
                return {}
            for entry in (entry for entry, name in names.items() if name in CASE_TABLES):
                address = f"{source.rstrip('/')}/{entry.filename}"
                if names[entry] in tables:
                    raise InputError(address, f"there is also {tables[names[entry]][1]}: keep one of them")
                limits.check_size(entry.file_size, limits.MAX_FILE_BYTES, address)
                with archive.open(entry) as file:
                    tables[names[entry]] = file.read(entry.file_size), address
    except (BadZipFile, zlib.error, EOFError, RuntimeError):
        return {}
    return tables
