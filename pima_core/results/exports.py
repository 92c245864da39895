"""The tables of a run that have a row for each scenario: stored columns, and answers expanded from them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Floats, Ints
from pima_core.intervals import Interval
from pima_core.market.certified import CHOICES
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.results.codec import (
    CHECKS,
    LABELS,
    NUMBERS,
    by_column,
    further_totals,
    results_in,
)
from pima_core.results.elements import Elements, chosen_rows, labels_of
from pima_core.risk.loadings import zone_prices
from pima_core.risk.sums import MARKET_TOTALS

CELLS_PER_PIECE = 1 << 24  # many, since each piece becomes a Parquet row group that has a header for every column
CELLS_PER_STEP = 1 << 21


class Expansion(NamedTuple):
    """A table with a column for each element of one kind."""

    kind: str  # for `labels_of`
    values: Callable[[Result, Ints], Floats]


def _columns_of(whole: Callable[[Result], Floats]) -> Callable[[Result, Ints], Floats]:
    return lambda result, rows: whole(result)[:, rows]


def _revenue(result: Result, generators: Ints) -> Floats:
    output = result.dispatch(generators)
    return np.where(output == 0, 0.0, output * result.lmp(result.hour.case.generators.bus[generators]))


def _ramp_excess(result: Result, generators: Ints) -> Floats:
    excess = np.where(result.feasible[:, None], np.zeros(len(result.hour.case.generators)), np.nan)
    if result.hour.ramps:
        excess[:, result.hour.ramps.rows] = result.ramp_excess()
    return excess[:, generators]


def _running(result: Result, generators: Ints) -> Floats:
    return np.where(result.feasible[:, None], result.running()[:, generators], np.nan)


def _reserve_awards(result: Result) -> Floats:
    return np.concatenate([result.reserves(), result.battery_reserves()], axis=2).reshape(len(result), -1)


def _battery_charge(result: Result) -> Floats:
    hour, output = result.hour, result.battery_output()
    return (
        hour.batteries.charge_after(result.inputs[:, hour.input_columns.charges], output) if hour.batteries else output
    )


EXPANSIONS = {
    "lmp": Expansion("bus", Result.lmp),
    "congestion": Expansion("bus", Result.congestion),
    "losses": Expansion("bus", Result.losses),
    "zone_lmp": Expansion("zone", _columns_of(zone_prices)),
    "dispatch": Expansion("generator", Result.dispatch),
    "revenue": Expansion("generator", _revenue),
    "startup_costs": Expansion("generator", Result.startup_costs),
    "running": Expansion("generator", _running),
    "emissions": Expansion("generator", Result.unit_emissions),
    "ramp_excess": Expansion("generator", _ramp_excess),
    "flows": Expansion("branch", Result.flows),
    "overloads": Expansion("branch", Result.overloads),
    "shed": Expansion("bus", Result.shed),
    "interface_flows": Expansion("interface", _columns_of(Result.interface_flows)),
    "interface_overloads": Expansion("interface", _columns_of(Result.interface_overloads)),
    "reserves": Expansion("reserve", _columns_of(Result.reserve_prices)),
    "reserve_awards": Expansion("award", _columns_of(_reserve_awards)),
    "shortages": Expansion("reserve", _columns_of(Result.shortages)),
    "battery_output": Expansion("battery", _columns_of(Result.battery_output)),
    "battery_charge": Expansion("battery", _columns_of(_battery_charge)),
}
TABLES = ("scenarios", *EXPANSIONS, "inputs")
AHEAD = tuple(name for name in EXPANSIONS if name != "ramp_excess")  # those that the day-ahead market has


def stored_columns(name: str, hour: Hour) -> list[str]:
    """The columns, beside the labels, that a part holds of the table "scenarios" or "inputs"."""
    return hour.inputs if name == "inputs" else [*NUMBERS, "method", *CHECKS, *CHOICES, *further_totals(hour)]


def with_market_totals(part: pa.Table) -> pa.Table:
    """The table "scenarios" has the same columns for every market, although parts leave out those that are zero."""
    zeros = pc.abs(pc.multiply(part["cost"], 0.0))  # null where there is no answer
    for name in MARKET_TOTALS:
        part = part if name in part.column_names else part.append_column(name, zeros)
    if "startup_cost" not in part.column_names:  # runs before version 3 do not know it
        part = part.append_column(
            "startup_cost", zeros if "price_choice" in part.column_names else pa.nulls(len(part), zeros.type)
        )
    for name in CHOICES:  # which runs before version 3 do not know
        part = part if name in part.column_names else part.append_column(name, pa.nulls(len(part), pa.bool_()))
    return part


def expand(
    name: str, parts: Iterable[pa.Table], hours: Mapping[Interval, Hour], elements: Elements | None
) -> Iterator[pa.Table]:
    """Table `name` for the stored rows in `parts`, in their order."""
    expansion, hour = EXPANSIONS[name], next(iter(hours.values()))
    labels = labels_of(expansion.kind, hour)
    rows = np.arange(len(labels.labels)) if elements is None else chosen_rows(labels, elements)
    headings = [labels.labels[row] for row in rows]
    for part in parts:
        for piece in _slices(part, CELLS_PER_PIECE // max(len(rows), 1)):
            values = np.empty((len(rows), len(piece)))
            for _, places, result in results_in(piece, hours):
                step = CELLS_PER_STEP // _cells_per_scenario(name, result, len(rows)) + 1
                for start in range(0, len(result), step):
                    some = slice(start, start + step)
                    values[:, places[some]] = by_column(
                        expansion.values(result if step >= len(result) else result[some], rows)
                    )
            numbers = (pa.array(column, from_pandas=True) for column in values)  # NaN becomes null
            yield pa.table(_labels(piece) | dict(zip(headings, numbers, strict=True)))


def binding(parts: Iterable[pa.Table], hours: Mapping[Interval, Hour]) -> Iterator[pa.Table]:
    """A row for each limit that binds in each scenario."""
    for piece in (piece for part in parts for piece in _slices(part, 4096)):
        labels, names, prices, rows = list[str](), list[str](), [], []
        for _, places, result in results_in(piece, hours):
            limits, (numbers, which) = result.hour.limits, result.binding.distinct()
            for column, write in ((labels, limits.label), (names, limits.name)):
                column += np.array([write(number) for number in numbers], dtype=object)[which].tolist()
            prices.append(result.binding.value)
            rows.append(places[result.binding.scenario])
        columns = {label: column.take(np.concatenate(rows)) for label, column in _labels(piece).items()}
        columns |= {"label": pa.array(labels, pa.string()), "name": pa.array(names, pa.string())}
        table = pa.table(columns | {"shadow_price": np.concatenate(prices)})
        yield table.take(np.argsort(np.concatenate(rows), kind="stable"))


def _cells_per_scenario(name: str, result: Result, columns: int) -> int:
    """About how many numbers an expansion holds at once."""
    hour = result.hour
    moving = len(hour.injections.moving.injections) if hour.injections.moving else 0
    network = len(hour.case.buses) + len(hour.case.branches) if name in ("flows", "interface_flows") else 0
    awards = len(hour.rules.reserves) * len(hour.case.generators) if name == "reserve_awards" else 0
    return columns + moving + network + awards + len(hour.case.generators)


def _labels(part: pa.Table) -> dict[str, pa.ChunkedArray]:
    return {label: part[label] for label in LABELS if label in part.column_names}


def _slices(table: pa.Table, rows: int) -> Iterator[pa.Table]:
    return (table.slice(start, rows) for start in range(0, len(table), rows))
