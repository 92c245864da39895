"""Write a table that arrives in parts, as CSV or Parquet."""

import csv
import io
from collections.abc import Iterable
from itertools import chain
from typing import BinaryIO, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]\d+(\.\d+)?$"
_NEEDS_QUOTES = r'[",;\t\r\n]'  # also the delimiters that a spreadsheet may split at instead of the comma

Part: TypeAlias = pa.Table | pa.RecordBatch


def write_csv(parts: Iterable[Part], sink: BinaryIO) -> None:
    """UTF-8 CSV with exact numbers. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    for number, part in enumerate(parts):
        if number == 0:
            sink.write(_header(part.schema.names))
        columns = [_as_text(column) if _is_text(column.type) else _with_offset(column) for column in part.columns]
        quotes = any(_needs_quotes(column) for column in columns if _is_text(column.type))
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quotes else "none")
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.table(columns, names=part.schema.names), text, options)
        sink.write(text.getvalue())


def write_parquet(parts: Iterable[Part], sink: BinaryIO) -> None:
    """One row group for each part. There must be at least one."""
    parts = iter(parts)
    first = next(parts)
    # Measured values seldom repeat, so a dictionary of them only costs time.
    repeating = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(sink, first.schema, use_dictionary=repeating, write_page_checksum=True) as writer:
        for part in chain([first], parts):
            writer.write(part)


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _as_text(column: pa.Array) -> pa.Array:
    text = pc.cast(column, pa.string())
    formula = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _SIGNED_NUMBER))
    return pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)


def _with_offset(column: pa.Array) -> pa.Array:
    """Times in a zone as `2018-11-04 01:00:00-05:00`, and any other column as it is."""
    if not (pa.types.is_timestamp(column.type) and column.type.tz):
        return column
    times = pc.unique(column)
    texts = pa.array([None if time is None else time.isoformat(" ") for time in times.to_pylist()], pa.string())
    return texts.take(pc.index_in(column, times))


def _needs_quotes(text: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, _NEEDS_QUOTES)).as_py())


def _header(names: list[str]) -> bytes:
    headings, line = _as_text(pa.array(names, pa.string())), io.StringIO()
    writer = csv.writer(
        line, lineterminator="\n", quoting=csv.QUOTE_ALL if _needs_quotes(headings) else csv.QUOTE_MINIMAL
    )
    writer.writerow(headings.to_pylist())
    return line.getvalue().encode()
