"""How large a user's file may be, and how its bytes become text. The limits lie well above real use."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pima_core.errors import InputError

MB = 2**20

MAX_FILE_BYTES = 512 * MB  # a file that is read whole: a case, or a table other than scenarios
MAX_UNPACKED_BYTES = 1024 * MB  # the same once unpacked: .gz, .xlsx, .mat
MAX_STREAM_BYTES = 1024 * 1024 * MB  # a scenario file, which is never held in memory
MAX_PACKING_RATIO = 200  # unpacked to packed bytes, in what unpacks to more than SMALL_UNPACKED_BYTES
SMALL_UNPACKED_BYTES = 64 * MB
MAX_LINE_BYTES = MB  # one row of a table
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000  # a table that is read whole
MOST_INTERFACES = 10_000  # of a market, in its own file and its .mon file

File = str | os.PathLike[str] | BinaryIO  # a path, or a seekable binary file

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_LARGEST_MIXED_TEXT = 64 * MB  # of UTF-8 and Windows-1252, which takes many times its size to tell apart
_ASCII = bytes(range(128))
_MOST_ACCENTS = 4 * MB  # bytes beyond ASCII, in a file that is read whole and is not UTF-8


def check_size(size: int, limit: int, source: str, what: str = "the file") -> None:
    """Refuse `what` if its `size` in bytes is past `limit`."""
    if size > limit:
        raise InputError(source, f"{what} is larger than the limit of {limit // MB:,} MB")


def check_cells(cells: int, source: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(source, f"the table has more than the limit of {MAX_CELLS:,} cells")


def check_columns(columns: int, source: str, place: str = "") -> None:
    if columns > MAX_COLUMNS:
        raise InputError(source, f"the table has more than the limit of {MAX_COLUMNS:,} columns", place)


def check_packing(unpacked: int, packed: int, source: str) -> None:
    """Refuse a small file that unpacks to far more than any real data does."""
    if unpacked > max(SMALL_UNPACKED_BYTES, MAX_PACKING_RATIO * packed):
        raise InputError(source, f"the file unpacks to more than the limit of {MAX_PACKING_RATIO} times its size")


def name_of(file: File) -> str:
    """What messages call a file."""
    return os.fspath(file) if isinstance(file, str | os.PathLike) else str(getattr(file, "name", "the file"))


@contextmanager
def opened(file: File, source: str = "") -> Iterator[BinaryIO]:
    """The file, at its start. One that came open stays open."""
    if not isinstance(file, str | os.PathLike):
        file.seek(0)
        yield file
        return
    try:
        stream = Path(file).open("rb")  # noqa: SIM115 - only a failure to open is the user's mistake
    except FileNotFoundError:
        raise InputError(source or name_of(file), "no such file") from None
    except OSError as error:
        raise InputError(source or name_of(file), f"cannot be read: {error.strerror}") from None
    with stream:
        yield stream


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A whole file, within MAX_FILE_BYTES."""
    with opened(path) as stream:
        check_size(os.fstat(stream.fileno()).st_size, MAX_FILE_BYTES, name_of(path))
        data = stream.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    check_size(len(data), MAX_FILE_BYTES, name_of(path))
    return data


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a text's first bytes show it by a byte-order mark or by their zeros."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:256:2], start[1:256:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def decode_narrow(data: bytes) -> str:
    """UTF-8, with Windows-1252 for each byte that is not valid in it."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("utf-8-sig", errors="surrogateescape") if len(data) <= _LARGEST_MIXED_TEXT else ""
    if len(text) in (0, len(data)):  # none of it counts as UTF-8
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return _STRAY_BYTES.sub(lambda stray: stray[0].translate(_WINDOWS_1252), text)


def decode_text(data: bytes, source: str) -> str:
    """A text file in any usual encoding, with every kind of line ending turned into a line feed."""
    if encoding := wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError:
            raise InputError(source, f"the {encoding} text is cut short or damaged") from None
    if b"\0" in data or not (len(data.translate(None, _ASCII)) <= _MOST_ACCENTS or _is_utf8(data)):
        raise InputError(source, "this is not a text file, or it is damaged")
    return decode_narrow(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
