"""A text file of any size, packed or not and in any usual encoding, as UTF-8 blocks of whole rows."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from pima_core.errors import InputError
from pima_core.formats.limits import MAX_LINE_BYTES, MB, check_packing, check_size, decode_narrow, wide_encoding

BLOCK_BYTES = 4 * MB
GZIP_MAGIC = b"\x1f\x8b"


def text_blocks(stream: BinaryIO, source: str, limit: int) -> Iterator[tuple[range, bytes]]:
    """Each block with its line numbers. Every line ends in a line feed alone."""
    line = 1
    for block in _whole_rows(_narrowed(_unpacked(stream, source, limit), source)):
        if not block.isascii():
            block = decode_narrow(block).encode()
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not block.endswith(b"\n"):
            block = block.removesuffix(b"\x1a") + b"\n"  # DOS's end-of-file mark
        _check_lines(block, line, source)
        lines = range(line, line + block.count(b"\n"))
        yield lines, block
        line = lines.stop


def _unpacked(stream: BinaryIO, source: str, limit: int) -> Iterator[bytes]:
    packed = stream.read(2) == GZIP_MAGIC
    stream.seek(0)
    content = gzip.GzipFile(fileobj=stream, mode="rb") if packed else stream
    size = 0
    try:
        while chunk := content.read(BLOCK_BYTES):
            size += len(chunk)
            check_size(size, limit, source, "the unpacked file")
            check_packing(size, stream.tell(), source)
            yield chunk
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(source, "the gzip file is cut short or damaged") from None


def _narrowed(chunks: Iterator[bytes], source: str) -> Iterator[bytes]:
    """UTF-16 and UTF-32 as UTF-8, so that a line feed is one byte."""
    first = next(chunks, b"")
    encoding = wide_encoding(first)
    if encoding is None:
        yield from chain([first], chunks)
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding))
    except UnicodeDecodeError:
        raise InputError(source, f"the {encoding} text is cut short or damaged") from None


def _whole_rows(chunks: Iterator[bytes]) -> Iterator[bytes]:
    data = next(chunks, b"")
    for chunk in chunks:
        end = _end_of_last_row(data)
        if len(data) - end > 2 * MAX_LINE_BYTES:
            end = len(data)  # too long a line, which the caller refuses
        if end:
            yield data[:end]
        data = data[end:] + chunk
    yield data


def _end_of_last_row(data: bytes) -> int:
    """Just past the last line break outside quotes. A final CR may be half of a CRLF, so it does not count."""
    last = max(data.rfind(b"\n"), data.rfind(b"\r", 0, len(data) - 1)) + 1
    if b'"' not in data or data.count(b'"', 0, last) % 2 == 0:
        return last
    end, in_quotes = last, True
    for line in reversed(data[max(0, last - MAX_LINE_BYTES) : last].splitlines(keepends=True)[1:]):
        end -= len(line)
        in_quotes ^= line.count(b'"') % 2 == 1
        if not in_quotes:
            return end
    return last  # the odd quote opens no cell: 5" pipe


def _check_lines(block: bytes, first_line: int, source: str) -> None:
    def refuse(position: int, cause: str) -> InputError:
        return InputError(source, cause, f"line {first_line + block.count(10, 0, position)}")

    if b"\0" in block:
        raise refuse(block.index(0), "this is not text: the file is damaged, or is not CSV, Parquet or .xlsx")
    start = 0
    while start < len(block):
        end = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise refuse(start, f"the line is longer than the limit of {MAX_LINE_BYTES // MB} MB")
        start = end + 1
