"""The tables of a run that have a row for each scenario: stored columns, and answers expanded from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_services.runs.codec import CHECKS, LABELS, NUMBERS, by_column, result_from_table, rows_by_hour

CELLS_PER_PIECE = 1 << 24  # many, since each piece becomes a Parquet row group that has a header for every column
CELLS_PER_STEP = 1 << 21


class Expansion(NamedTuple):
    """A table with a column for each element of one kind."""

    prefix: str
    values: Callable[[Result, Ints], Floats]


EXPANSIONS = {
    "lmp": Expansion("bus", Result.lmp),
    "congestion": Expansion("bus", Result.congestion),
    "dispatch": Expansion("gen", Result.dispatch),
    "flows": Expansion("branch", Result.flows),
    "shed": Expansion("bus", Result.shed),
}
TABLES = ("scenarios", *EXPANSIONS, "inputs")


def stored_columns(name: str, hour: Hour) -> list[str]:
    """The columns, beside the labels, of a table that is stored as it is given."""
    return hour.inputs if name == "inputs" else [*NUMBERS, "method", *CHECKS]


def expand(
    name: str,
    parts: Iterable[pa.Table],
    hour_of: Callable[[int | None], Hour],
    any_hour: int | None,
    elements: Iterable[str | int] | None,
) -> Iterator[pa.Table]:
    """Table `name` for the stored rows in `parts`, in their order."""
    expansion, case = EXPANSIONS[name], hour_of(any_hour).case
    columns = _columns(case, expansion.prefix, elements)
    rows = np.fromiter(columns.values(), np.int64)
    step = CELLS_PER_STEP // (len(case.buses) + len(case.branches) + len(case.generators)) + 1
    for part in parts:
        for piece in _slices(part, CELLS_PER_PIECE // max(len(rows), 1)):
            values = np.empty((len(rows), len(piece)))
            for key, places, stored in rows_by_hour(piece):
                result = result_from_table(stored, hour_of(key))
                for start in range(0, len(result), step):
                    some = slice(start, start + step)
                    values[:, places[some]] = by_column(expansion.values(result[some], rows))
            labels = {label: piece[label] for label in LABELS if label in piece.column_names}
            numbers = (pa.array(column, from_pandas=True) for column in values)  # NaN becomes null
            yield pa.table(labels | dict(zip(columns, numbers, strict=True)))


def _slices(table: pa.Table, rows: int) -> Iterator[pa.Table]:
    return (table.slice(start, rows) for start in range(0, len(table), rows))


def _columns(case: Case, prefix: str, elements: Iterable[str | int] | None) -> dict[str, int]:
    """Column name -> 0-based row, for the chosen elements in the order given or for all in the case's."""
    every = {f"{prefix}_{number}": row for row, number in enumerate(_numbers(case, prefix))}
    if elements is None:
        return every
    chosen = {}
    for element in [elements] if isinstance(elements, str) else elements:
        name = f"{prefix}_{str(element).strip().lower().removeprefix(f'{prefix}_')}"
        if name not in every:
            example = f", such as {next(iter(every))}" if every else ""
            raise InputError("", f'there is no element "{element}" in this table: name its columns{example}')
        chosen[name] = every[name]
    return chosen


def _numbers(case: Case, prefix: str) -> Sequence[int]:
    """A bus is known by its number, a generator or a branch by its 1-based row."""
    if prefix == "bus":
        return list(case.buses.number)
    return range(1, len(case.generators if prefix == "gen" else case.branches) + 1)
