"""A Result as Parquet columns that any reader understands, and back again without losing a bit."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.scenario_file.columns import empty_columns
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged
from pima_core.market.result import METHODS, TOTALS, Result
from pima_core.risk.statistics import CHECKS as CHECKS
from pima_core.risk.sums import MARKET_TOTALS

LABELS = ("scenario", "hour")
NUMBERS = ("cost", "energy_price", *(name for name in TOTALS if name != "cost"))
TILE_ROWS = 512
FEW_VALUES = ["method", "hour", "binding_branch.list.element", "marginal_injection.list.element"]


def stores_market_totals(hour: Hour) -> bool:
    """Otherwise they are all zero, and a part has the columns of version 1, so that such a run can be resumed."""
    return bool(hour.market or hour.ramps)


def result_to_table(result: Result) -> pa.Table:
    """One row per scenario: its totals and checks, the numbers that determine the rest of its answer, its inputs."""
    infeasible = ~result.feasible
    missing = infeasible if infeasible.any() else None
    numbers = dict(zip(TOTALS, by_column(result.totals), strict=True), energy_price=result.energy_price)
    columns = {name: pa.array(numbers[name], mask=missing) for name in NUMBERS}
    columns["method"] = pa.array(METHODS).take(result.method_code)
    columns |= {name: pa.array(getattr(result, name)) for name in CHECKS}
    columns["binding_branch"], columns["shadow_price"] = _to_lists(result.binding)
    columns["marginal_injection"], columns["marginal_mw"] = _to_lists(result.marginal)
    islands = result.island_prices.shape[1]
    if islands > 1:
        offsets = np.arange(len(result) + 1, dtype=np.int32) * islands
        columns["island_price"] = pa.ListArray.from_arrays(offsets, result.island_prices.ravel())
    if stores_market_totals(result.hour):
        columns |= {name: pa.array(getattr(result, name), mask=missing) for name in MARKET_TOTALS}
    columns |= {name: pa.array(mw) for name, mw in zip(result.hour.inputs, by_column(result.inputs), strict=True)}
    nullable = (*NUMBERS, *MARKET_TOTALS)
    schema = pa.schema(pa.field(name, column.type, nullable=name in nullable) for name, column in columns.items())
    return pa.table(columns, schema=schema)


def result_from_table(table: pa.Table, hour: Hour) -> Result:
    """The Result in the rows of `table`, all of which belong to `hour`."""
    try:
        prices = _matrix(table, ["energy_price"])
        if "island_price" in table.column_names:
            prices = pc.list_flatten(table["island_price"]).to_numpy()
        methods = pc.index_in(table["method"], pa.array(METHODS))
        if methods.null_count:
            raise ValueError("an unknown method")
        return Result.of(
            hour,
            _matrix(table, hour.inputs),
            methods.to_numpy().astype(np.uint8),
            prices.reshape(len(table), len(hour.network.reference)),
            _from_lists(table["binding_branch"], table["shadow_price"], len(hour.limits)),
            _from_lists(table["marginal_injection"], table["marginal_mw"], len(hour.injections) + hour.limits.elements),
            _matrix(table, TOTALS),
        )
    except (KeyError, ValueError, pa.ArrowException) as error:
        raise InputError("", f"the stored results are damaged: {error}") from error


def rows_by_hour(table: pa.Table) -> Iterator[tuple[int | None, Ints, pa.Table]]:
    """For each hour in a part: its key, the places of its rows, and those rows."""
    if "hour" not in table.column_names:
        yield None, np.arange(len(table)), table
        return
    hours = table["hour"].to_numpy()
    for key in np.unique(hours).tolist():
        places = np.flatnonzero(hours == key)
        yield key, places, table if len(places) == len(table) else table.take(places)


def parquet_bytes(table: pa.Table) -> memoryview:
    """A Parquet file, written for speed: drawn and solved floats neither repeat nor compress."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table, sink, compression="none", use_dictionary=FEW_VALUES, write_statistics=["hour"], write_batch_size=16384
    )
    return memoryview(sink.getvalue())


def result_to_parquet(result: Result) -> bytes:
    return bytes(parquet_bytes(result_to_table(result)))


def result_from_parquet(data: bytes, hour: Hour) -> Result:
    return result_from_table(pq.ParquetFile(pa.BufferReader(data)).read(), hour)


def coordinates_to_parquet(coordinates: Coordinates) -> bytes:
    return bytes(parquet_bytes(pa.table(asdict(coordinates))))


def coordinates_from_table(table: pa.Table) -> Coordinates:
    bus, latitude, longitude = (table[name].to_numpy() for name in ("bus", "latitude", "longitude"))
    return Coordinates(bus, latitude, longitude, tuple(table["name"].to_pylist()), tuple(table["zone"].to_pylist()))


def _to_lists(ragged: Ragged) -> tuple[pa.Array, pa.Array]:
    """A list column of 1-based rows, and one of their values."""
    offsets = pa.array(ragged.offsets, pa.int32())
    rows = np.add(ragged.index, 1, dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, rows), pa.ListArray.from_arrays(offsets, ragged.value)


def _from_lists(rows: pa.ChunkedArray, values: pa.ChunkedArray, elements: int) -> Ragged:
    lengths, index = pc.list_value_length(rows).to_numpy(), pc.list_flatten(rows).to_numpy() - 1
    if not np.array_equal(lengths, pc.list_value_length(values).to_numpy()):
        raise ValueError("lists of rows and of their values differ in length")
    if not np.all((index >= 0) & (index < elements)):
        raise ValueError("a row that the market does not have")
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    return Ragged(offsets, index.astype(np.int32), pc.list_flatten(values).to_numpy())


def by_column(matrix: Floats) -> Floats:
    """The transpose, with contiguous rows. Where that takes a copy, it goes in tiles that stay in the cache."""
    if matrix.strides[0] == matrix.itemsize:
        return matrix.T
    columns = empty_columns(*matrix.shape).T
    for start in range(0, len(matrix), TILE_ROWS):
        columns[:, start : start + TILE_ROWS] = matrix[start : start + TILE_ROWS].T
    return columns


def _matrix(table: pa.Table, names: Iterable[str]) -> Floats:
    """(rows, names), with NaN for null."""
    columns = [table[name].to_numpy() for name in names]
    return np.column_stack(columns) if columns else np.empty((len(table), 0))
