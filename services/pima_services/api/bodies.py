"""A table in the body of a request or a response, as JSON or as an Arrow stream."""

import json
from collections import Counter
from typing import Any

import pyarrow as pa
from fastapi import Response
from pydantic_core import to_json

from pima_core.errors import InputError
from pima_services.api.refusals import TooLargeError

JSON = "application/json"
ARROW = "application/vnd.apache.arrow.stream"
SOURCE = "request"


def read_body(body: bytes, content_type: str, max_rows: int) -> pa.Table:
    """JSON is an object of columns or a list of rows."""
    table = _from_arrow(body, max_rows) if content_type.startswith(ARROW) else _from_json(body)
    _check_rows(len(table), max_rows)
    return table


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


def _from_arrow(body: bytes, max_rows: int) -> pa.Table:
    try:
        reader = pa.ipc.open_stream(body)
        batches, rows = [], 0
        for batch in reader:
            rows += len(batch)
            _check_rows(rows, max_rows)
            batch.validate(full=True)  # the reader trusts the offsets that it is given
            batches.append(batch)
        return pa.Table.from_batches(batches, reader.schema)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(SOURCE, f"the body is not an Arrow IPC stream ({error})") from None


def _from_json(body: bytes) -> pa.Table:
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(SOURCE, f"the body is not JSON ({error}); Arrow needs Content-Type: {ARROW}") from None
    columns = _by_column(document) if isinstance(document, list) else document
    if not isinstance(columns, dict) or not all(isinstance(column, list) for column in columns.values()):
        raise InputError(SOURCE, 'expected columns such as {"gen_17": [40.5, 38.0]}, or a list of rows')
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError(SOURCE, "the columns differ in length")
    try:
        return pa.table({name: _column(values) for name, values in columns.items()})
    except UnicodeEncodeError:
        raise InputError(SOURCE, "the body holds an escape that is not a character") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(SOURCE, "it is given twice", f"column {name}")
    return fields


def _by_column(rows: list[Any]) -> dict[str, list[Any]]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or row.keys() != rows[0].keys():
            raise InputError(SOURCE, "every row must be an object with the same keys", f"row {number}")
    return {name: [row[name] for row in rows] for name in rows[0]} if rows else {}


def _column(values: list[Any]) -> pa.Array:
    """Numbers if all are. Otherwise text, in which the scenario reader finds and names what is wrong."""
    if set(map(type, values)) <= {int, float}:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array([value if isinstance(value, str | None) else json.dumps(value) for value in values], pa.string())
