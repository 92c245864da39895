"""A table in the body of a request or a response, as JSON or as an Arrow stream."""

import json
import struct
from collections import Counter
from typing import Any

import pyarrow as pa
from fastapi import Response
from pydantic_core import to_json

from pima_core.errors import InputError
from pima_core.formats.limits import MB, check_columns
from pima_core.formats.tables.headings import quoted
from pima_services.api.arrow_sizes import text_bytes, unpacked_bytes
from pima_services.api.refusals import TooLargeError

JSON = "application/json"
ARROW = "application/vnd.apache.arrow.stream"
SOURCE = "request"
MAX_UNPACKED_BYTES = 128 * MB  # 10,000 scenarios of 1,600 columns
LONGEST_NAME = 1000
MOST_ARRAYS = 1_000_000  # of an Arrow body: its record batches times its columns


def read_body(body: bytes, content_type: str, max_rows: int) -> pa.Table:
    """JSON is an object of columns or a list of rows."""
    return _from_arrow(body, max_rows) if content_type.startswith(ARROW) else _from_json(body, max_rows)


def table_response(table: pa.Table, media_type: str) -> Response:
    """JSON is an object of columns, with null where a scenario is infeasible."""
    if media_type == JSON:
        return Response(to_json(table.to_pydict(), inf_nan_mode="null"), media_type=JSON)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return Response(sink.getvalue().to_pybytes(), media_type=ARROW)


def _check_rows(rows: int, max_rows: int) -> None:
    if rows > max_rows:
        raise TooLargeError(SOURCE, f"this route takes up to {max_rows:,} scenarios; submit a job for more")


def _check_unpacked(size: int, body: bytes) -> None:
    if size > (limit := max(MAX_UNPACKED_BYTES, 2 * len(body))):
        raise TooLargeError(SOURCE, f"the body unpacks to more than the limit of {limit // MB:,} MB; submit a job")


def _check_schema(schema: pa.Schema) -> None:
    check_columns(len(schema), SOURCE)
    for position, field in enumerate(schema):
        try:
            name = field.name
        except UnicodeDecodeError:
            raise InputError(SOURCE, "its name is not UTF-8", f"column {position + 1}") from None
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        _check_column(name, is_nested=kind.num_fields > 0)


def _check_column(name: str, *, is_nested: bool) -> None:
    if len(name) > LONGEST_NAME:
        raise InputError(
            SOURCE, f"its name is longer than the limit of {LONGEST_NAME:,} characters", _column_place(name)
        )
    if is_nested:
        raise InputError(SOURCE, "it must hold plain numbers or text", _column_place(name))


def _column_place(name: str) -> str:
    return f"column {quoted(name)[1:-1]}"


def _from_arrow(body: bytes, max_rows: int) -> pa.Table:
    try:
        reader = pa.ipc.open_stream(body)
        _check_schema(reader.schema)
        size, most = 0, min(2 * max_rows, MOST_ARRAYS // max(len(reader.schema), 1)) + len(reader.schema)
        for count, message in enumerate(pa.ipc.MessageReader.open_stream(body)):
            if count > most:
                raise TooLargeError(SOURCE, f"the body has more than {most:,} record batches: send fewer, larger ones")
            _check_unpacked(size := size + unpacked_bytes(message), body)
        batches, rows = [], 0
        for batch in reader:
            rows += len(batch)
            _check_rows(rows, max_rows)
            batch.validate(full=True)  # the reader trusts the offsets that it is given
            _check_unpacked(size := size + sum(map(text_bytes, batch.columns)), body)
            batches.append(batch)
        return pa.Table.from_batches(batches, reader.schema)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, struct.error) as error:
        raise InputError(SOURCE, f"the body is not an Arrow IPC stream ({error})") from None


def _from_json(body: bytes, max_rows: int) -> pa.Table:
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(SOURCE, f"the body is not JSON ({error}); Arrow needs Content-Type: {ARROW}") from None
    columns = _by_column(document, max_rows) if isinstance(document, list) else document
    if not isinstance(columns, dict) or not all(isinstance(column, list) for column in columns.values()):
        raise InputError(SOURCE, 'expected columns such as {"gen_17": [40.5, 38.0]}, or a list of rows')
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError(SOURCE, "the columns differ in length")
    _check_rows(max(map(len, columns.values()), default=0), max_rows)
    try:
        return pa.table({name: _column(name, values) for name, values in columns.items()})
    except UnicodeEncodeError:
        raise InputError(SOURCE, "the body holds an escape that is not a character") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    check_columns(len(pairs), SOURCE)
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(SOURCE, "it is given twice", _column_place(name))
    return fields


def _by_column(rows: list[Any], max_rows: int) -> dict[str, list[Any]]:
    _check_rows(len(rows), max_rows)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or row.keys() != rows[0].keys():
            raise InputError(SOURCE, "every row must be an object with the same keys", f"row {number}")
    return {name: [row[name] for row in rows] for name in rows[0]} if rows else {}


def _column(name: str, values: list[Any]) -> pa.Array:
    """Numbers if all are. Otherwise text, in which the scenario reader finds and names what is wrong."""
    kinds = set(map(type, values))
    _check_column(name, is_nested=bool(kinds & {list, dict}))
    if kinds <= {int, float}:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array(
        [value if value is None or type(value) is str else str(value).lower() for value in values], pa.string()
    )
