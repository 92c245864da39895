"""CSV and its relatives, a block at a time. pyarrow parses every regular block; Python's csv takes the rest."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.limits import check_cells
from pima_core.formats.tables.dialect import Dialect, detect_dialect
from pima_core.formats.tables.headings import INDEX, Header, Wanted
from pima_core.formats.tables.table import Table
from pima_core.formats.tables.text_blocks import text_blocks

Cells = tuple[dict[str, pa.Array], Ints]  # columns by heading, and each row's line


def stream_delimited(stream: BinaryIO, source: str, wanted: Wanted, limit: int) -> Iterator[Table]:
    blocks = text_blocks(stream, source, limit)
    lines, block = next(((lines, block) for lines, block in blocks if block.strip(b" \n\t,;|")), (range(0), b""))
    if not block:
        raise InputError(source, "the file is empty")
    dialect = detect_dialect(block, lines.start, source, wanted)
    body = lines[dialect.header_lines :], block.split(b"\n", dialect.header_lines)[-1]
    numeric = _numeric_positions(dialect, wanted)
    table = Table(source, {}, np.arange(0), decimals=dialect.decimals, notices=dialect.notices, form=dialect.form)
    for lines, block in chain([body], blocks):
        misfits: dict[int, str] = {}
        cells, row_lines = (
            (_parse_regular(block, lines, dialect, numeric) if numeric else None)
            or _parse_regular(block, lines, dialect, [])
            or _parse_irregular(block, lines, dialect, source, misfits if wanted.ragged else None)
        )
        yield replace(table, cells=cells, lines=row_lines, title=dialect.title, misfits=misfits)


def _numeric_positions(dialect: Dialect, wanted: Wanted) -> list[int]:
    if wanted.is_numeric is None or not dialect.decimals.plain:
        return []
    return [i for i, heading in dialect.header.headings.items() if heading != INDEX and wanted.is_numeric(heading)]


def _parse_regular(block: bytes, lines: range, dialect: Dialect, numeric: list[int]) -> Cells | None:
    """The block's cells, if each row is one line, all are equally long and the `numeric` columns are plain numbers."""
    if b'"' in block and (block.count(b'"') % 2 or f'{dialect.delimiter} "'.encode() in block or b'\n "' in block):
        return None
    try:
        parsed = _parse_with_arrow(block, dialect, numeric)
    except pa.ArrowInvalid:
        return None
    header, columns = dialect.header, [column.combine_chunks() for column in parsed.columns]
    row_lines = np.arange(lines.start, lines.stop)
    if parsed.num_rows < len(lines):
        line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        row_lines = row_lines[np.diff(line_ends, prepend=-1) > 1]
    if parsed.num_rows != len(row_lines) or len(columns) < header.width:
        return None
    if any(_filled(columns[i]).true_count for i in (*header.nameless, *range(header.width, len(columns)))):
        return None
    cells = {heading: columns[position] for position, heading in header.headings.items()}
    return (cells, row_lines) if numeric else _without_empty_rows(cells, row_lines)


def _parse_with_arrow(block: bytes, dialect: Dialect, numeric: list[int]) -> pa.Table:
    most_cells = max(dialect.header.width, block.lstrip(b"\n").partition(b"\n")[0].count(ord(dialect.delimiter)) + 1)
    if most_cells > 2 * dialect.header.width + 100:
        raise pa.ArrowInvalid("far more cells than headings")
    types = {f"f{i}": pa.string() for i in range(most_cells)} | {f"f{i}": pa.float64() for i in numeric}
    return pyarrow.csv.read_csv(
        pa.py_buffer(block),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=len(block) + 1),
        pyarrow.csv.ParseOptions(delimiter=dialect.delimiter),
        pyarrow.csv.ConvertOptions(
            column_types=types, null_values=[], check_utf8=False, decimal_point=dialect.decimals.plain or "."
        ),
    )


def _filled(column: pa.Array) -> pa.Array:
    return pc.not_equal(pc.utf8_trim_whitespace(column), "")


def _without_empty_rows(cells: dict[str, pa.Array], lines: Ints) -> Cells:
    kept = np.zeros(len(lines), bool)
    for column in cells.values():
        kept |= np.asarray(_filled(column))
        if kept.all():
            return cells, lines
    return {heading: column.filter(kept) for heading, column in cells.items()}, lines[kept]


def _parse_irregular(
    block: bytes, lines: range, dialect: Dialect, source: str, misfits: dict[int, str] | None
) -> Cells:
    """A row that does not fit the header is added to `misfits`, or is an error without them."""
    header, rows, row_lines = dialect.header, [], []
    reader = csv.reader(io.StringIO(block.decode()), delimiter=dialect.delimiter, skipinitialspace=True, strict=True)
    line = lines.start
    try:
        for row in reader:
            if "".join(row).strip():
                if cause := _misfit(row, header):
                    if misfits is None:
                        raise InputError(source, cause, f"line {line}")
                    misfits[line] = cause
                    check_cells(len(misfits) * header.width, source)
                rows.append(row + [""] * (header.width - len(row)))
                row_lines.append(line)
            line = lines.start + reader.line_num
    except csv.Error as error:
        raise InputError(source, f"a quote is out of place, or a cell is too long ({error})", f"line {line}") from None
    cells = {heading: pa.array([row[i] for row in rows], pa.string()) for i, heading in header.headings.items()}
    return cells, np.array(row_lines, np.int64)


def _misfit(row: list[str], header: Header) -> str:
    if len(row) < header.width:
        return f"the row has {len(row)} of the header's {header.width} cells; is the file cut short?"
    return header.stray_cell(row)
