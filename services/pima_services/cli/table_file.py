"""Where `--out FILE` sends a table."""

import gzip
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import BinaryIO, cast

import pyarrow as pa

from pima_core.errors import InputError
from pima_core.formats.tables.writer import write_csv, write_parquet
from pima_services.cli.console import progress_bars
from pima_services.progress import Progress
from pima_services.storage import locate


def write_table(pieces: Iterable[pa.Table], out: str, rows: int | None = None) -> None:
    """Print CSV for `-`, or else publish a file in the format that its extension names, whole or not at all."""
    if out == "-":
        write_csv(pieces, sys.stdout.buffer)
        return
    file, name = locate(out), out.lower()
    if not name.endswith((".csv", ".csv.gz", ".parquet")):
        raise InputError(out, "give a name that ends in .csv, .csv.gz or .parquet, or - to print CSV")
    with progress_bars() as progress:
        counted = _counted(pieces, rows, progress)
        pieces = chain([next(counted)], counted)  # a bad choice of rows fails before any folder is made
        with file.writing() as sink:
            if name.endswith(".gz"):
                with gzip.GzipFile("", "wb", compresslevel=1, fileobj=sink) as packed:
                    write_csv(pieces, cast(BinaryIO, packed))
            else:
                (write_csv if name.endswith(".csv") else write_parquet)(pieces, sink)


def _counted(pieces: Iterable[pa.Table], rows: int | None, progress: Progress) -> Iterator[pa.Table]:
    written = 0
    for piece in pieces:
        progress("Writing rows", written, rows)
        yield piece
        written += len(piece)
