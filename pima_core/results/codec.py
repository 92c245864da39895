"""A Result as Parquet columns that any reader understands, and back again without losing a bit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.instants import seconds_of, time_column
from pima_core.formats.scenario_file.columns import empty_columns
from pima_core.intervals import Interval
from pima_core.market.certified import CHOICES, METHODS, TOTALS
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged
from pima_core.market.result import Result
from pima_core.risk.statistics import CHECKS as CHECKS
from pima_core.risk.sums import MARKET_TOTALS

LABELS = ("scenario", "hour", "time")
NUMBERS = ("cost", "energy_price", *(name for name in TOTALS if name != "cost"))
TILE_ROWS = 512
FEW_VALUES = ["method", "hour", "time", "binding_branch.list.element", "marginal_injection.list.element"]


def further_totals(hour: Hour) -> tuple[str, ...]:
    """The totals that a part has beyond those of version 1. It leaves out those that would all be zero."""
    return (
        *MARKET_TOTALS * bool(hour.market or hour.ramps),
        *("emissions",) * bool(hour.emissions),
        *("startup_cost",) * (hour.switching is not None),
    )


class Cleared(NamedTuple):
    """Scenarios of one interval, with their answers."""

    interval: Interval
    ids: pa.Array  # text
    result: Result


def results_to_table(results: Sequence[Result]) -> pa.Table:
    """One row per scenario: its totals and checks, the numbers that determine the rest of its answer, its inputs.

    The results may be of several intervals of one run.
    """

    def joined(name: str) -> Floats:
        parts = [getattr(each, name) for each in results]
        return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts))

    whole = results[0] if len(results) == 1 else Result.concatenate(results)  # for all that needs no hour
    missing = None if whole.feasible.all() else ~whole.feasible
    numbers = dict(zip(TOTALS, by_column(whole.totals), strict=True), energy_price=joined("energy_price"))
    columns = {name: pa.array(numbers[name], from_pandas=True) for name in NUMBERS}
    columns["method"] = pa.array(METHODS).take(whole.method_code)
    columns |= {name: pa.array(getattr(whole, name)) for name in (*CHECKS, *CHOICES)}
    columns["binding_branch"], columns["shadow_price"] = _to_lists(whole.binding)
    columns["marginal_injection"], columns["marginal_mw"] = _to_lists(whole.marginal)
    if max(islands := [each.island_prices.shape[1] for each in results]) > 1:
        offsets = np.concatenate([[0], np.repeat(islands, [len(each) for each in results]).cumsum()]).astype(np.int32)
        prices = np.concatenate([each.island_prices.ravel() for each in results])
        columns["island_price"] = pa.ListArray.from_arrays(offsets, prices)
    columns |= {name: pa.array(joined(name), mask=missing) for name in further_totals(whole.hour)}
    columns |= {name: pa.array(mw) for name, mw in zip(whole.hour.inputs, by_column(whole.inputs), strict=True)}
    nullable = (*NUMBERS, *MARKET_TOTALS, "emissions", "startup_cost")
    schema = pa.schema(pa.field(name, column.type, nullable=name in nullable) for name, column in columns.items())
    return pa.table(columns, schema=schema)


def cleared_to_table(cleared: Sequence[Cleared]) -> pa.Table:
    """`results_to_table`, led by the scenarios' ids and, for a study, their hours and times."""
    table, intervals = results_to_table([each.result for each in cleared]), [each.interval for each in cleared]
    labels = {"scenario": pa.concat_arrays([each.ids for each in cleared])}
    labels |= interval_columns(intervals, [len(each.ids) for each in cleared])
    for position, (name, column) in enumerate(labels.items()):
        table = table.add_column(position, pa.field(name, column.type, nullable=False), column)
    return table


def interval_columns(intervals: Sequence[Interval], counts: Sequence[int] | int = 1) -> dict[str, pa.Array]:
    """The columns `hour` and `time`, with so many rows for each interval. A case has neither."""
    if intervals[0].start is None:
        return {}
    hours = np.repeat([interval.hour for interval in intervals], counts).astype(np.int32)
    return {"hour": pa.array(hours), "time": time_column(intervals, counts)}


def in_intervals(table: pa.Table, intervals: Sequence[Interval]) -> pa.Table:
    """The rows of a table with the column `time`."""
    rows = np.flatnonzero(np.isin(seconds_of(table["time"]), [interval.begins for interval in intervals]))
    return table.slice(rows[0], len(rows)) if len(rows) and rows[-1] - rows[0] < len(rows) else table.take(rows)


def results_in(table: pa.Table, hours: Mapping[Interval, Hour]) -> Iterator[tuple[Interval, Ints, Result]]:
    """For each interval that has rows in a part: the places of those rows, and their Result."""
    first = next(iter(hours))
    if "time" not in table.column_names:
        yield first, np.arange(len(table)), result_from_table(table, hours[first])
        return
    times, stored = seconds_of(table["time"]), None
    order = np.argsort(times, kind="stable")
    for places in np.split(order, 1 + np.flatnonzero(np.diff(times[order]))) if len(table) else ():
        interval = replace(first, begins=int(times[places[0]]))
        if interval not in hours:
            raise InputError("", f"the stored results are damaged: the run has no interval at {interval}")
        stored = stored or _StoredRows(table, hours[interval].inputs)
        yield interval, places, stored.result(hours[interval], None if len(places) == len(table) else places)


def result_from_table(table: pa.Table, hour: Hour) -> Result:
    """The Result in the rows of `table`, all of which belong to `hour`."""
    return _StoredRows(table, hour.inputs).result(hour, None)


class _StoredRows:
    """A part's columns as arrays."""

    def __init__(self, table: pa.Table, inputs: Sequence[str]) -> None:
        with _as_damage():
            methods = pc.index_in(table["method"], pa.array(METHODS))
            if methods.null_count:
                raise ValueError("an unknown method")
            self._methods, self._inputs, self._totals = (
                methods.to_numpy().astype(np.uint8),
                _matrix(table, inputs),
                _matrix(table, TOTALS),
            )
            self._binding = _from_lists(table["binding_branch"], table["shadow_price"])
            self._marginal = _from_lists(table["marginal_injection"], table["marginal_mw"])
            self._choice = np.zeros(len(table), dtype=np.uint8)
            for name in CHOICES.keys() & set(table.column_names):
                self._choice[table[name].to_numpy()] |= CHOICES[name]
            self._energy_price = _matrix(table, ["energy_price"])
            self._island_prices = table["island_price"] if "island_price" in table.column_names else None

    def result(self, hour: Hour, places: Ints | None) -> Result:
        """Of these rows, or of all."""
        rows, islands = slice(None) if places is None else places, len(hour.network.reference)
        binding, marginal = (each if places is None else each.take(places) for each in (self._binding, self._marginal))
        with _as_damage():
            prices = self._energy_price[rows]
            if islands > 1:
                if self._island_prices is None:
                    raise ValueError("no prices of islands")
                lists = self._island_prices if places is None else self._island_prices.take(places)
                prices = pc.list_flatten(lists).to_numpy().reshape(len(prices), islands)
            for ragged, size in ((binding, len(hour.limits)), (marginal, len(hour.injections) + hour.limits.elements)):
                if len(ragged.index) and not 0 <= ragged.index.min() <= ragged.index.max() < size:
                    raise ValueError("a row that the market does not have")
        return Result.of(
            hour,
            self._inputs[rows],
            self._methods[rows],
            prices,
            binding,
            marginal,
            self._totals[rows],
            self._choice[rows],
        )


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, pa.ArrowException) as error:
        raise InputError("", f"the stored results are damaged: {error}") from error


def parquet_bytes(table: pa.Table) -> memoryview:
    """A Parquet file, written for speed: drawn and solved floats neither repeat nor compress."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="none",
        use_dictionary=[*FEW_VALUES, *(name for name in table.column_names if name.startswith("on_gen_"))],
        write_statistics=["hour", "time"],
        write_batch_size=16384,
        write_page_checksum=True,
    )
    return memoryview(sink.getvalue())


def result_to_parquet(result: Result) -> bytes:
    return bytes(parquet_bytes(results_to_table([result])))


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


def _from_lists(rows: pa.ChunkedArray, values: pa.ChunkedArray) -> Ragged:
    lengths, index = pc.list_value_length(rows).to_numpy(), pc.list_flatten(rows).to_numpy() - 1
    if not np.array_equal(lengths, pc.list_value_length(values).to_numpy()):
        raise ValueError("lists of rows and of their values differ in length")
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
