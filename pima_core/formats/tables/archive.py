"""A zip archive around one text file, as operators' downloads often are."""

import io
import zipfile
import zlib

from pima_core.errors import InputError
from pima_core.formats import limits

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def only_text_file(data: bytes, source: str) -> bytes | None:
    """The archive's one file. None for any other zip file, such as a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    members = [each for each in archive.infolist() if not (each.is_dir() or each.filename.startswith("__MACOSX/"))]
    if len(members) != 1 or not members[0].filename.lower().endswith(_TEXT_SUFFIXES):
        return None
    size = members[0].file_size
    limits.check_size(size, limits.MAX_UNPACKED_BYTES, source, "the unpacked file")
    limits.check_packing(size, len(data), source)
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # only these unpack within a bound
        return None
    try:
        with archive.open(members[0]) as file:
            return file.read(size)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError):
        raise InputError(source, "the zip archive is damaged, or has a password") from None
