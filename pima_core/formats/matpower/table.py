"""One numeric table of a case, read by column name, with errors that name the line and the element."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.limits import MAX_COLUMNS
from pima_core.formats.matpower.fields import Field


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    name: str
    field: Field
    columns: Mapping[str, int]

    @classmethod
    def of(cls, source: str, name: str, field: Field, columns: Mapping[str, int], last_needed: str) -> "Table":
        needed, values = columns[last_needed], field.value
        if not values.size:
            values = np.empty((0, needed))
        if values.dtype == object:
            row = next((row for row, cells in enumerate(values) if any(isinstance(c, str) for c in cells)), None)
            raise InputError(source, f"mpc.{name} must be a matrix of numbers", field.place(row))
        if values.shape[1] > MAX_COLUMNS:
            raise InputError(source, f"mpc.{name} has more than the limit of {MAX_COLUMNS:,} columns", field.place())
        if values.shape[1] < needed:
            cause = f"mpc.{name} has {values.shape[1]} columns, and needs {needed} (up to {last_needed})"
            raise InputError(source, cause, field.place())
        return cls(source, name, Field(values.astype(np.float64, copy=False), field.line, field.row_lines), columns)

    def __len__(self) -> int:
        return len(self.field.value)

    @property
    def width(self) -> int:
        return int(self.field.value.shape[1])

    def bound(self, column: str) -> Floats:
        """A column that may hold Inf. One that the table stops short of is zero."""
        if self.columns[column] > self.width:
            return np.zeros(len(self))
        values: Floats = self.field.value[:, self.columns[column] - 1].copy()
        self.refuse(np.isnan(values), lambda _: f"{column} is NaN")
        return values

    def finite(self, column: str) -> Floats:
        values = self.bound(column)
        self.refuse(np.isinf(values), lambda _: f"{column} is infinite")
        return values

    def whole(self, column: str) -> Ints:
        values = self.finite(column)
        self.refuse(values != np.floor(values), lambda row: f"{column} is {values[row]}, not a whole number")
        self.refuse(np.abs(values) >= 2**53, lambda row: f"{column} is {values[row]:g}, which is too large")
        return values.astype(np.int64)

    def bus_rows(self, column: str, bus_numbers: Ints) -> Ints:
        wanted = self.whole(column)
        order = np.argsort(bus_numbers)
        rows: Ints = order[np.searchsorted(bus_numbers, wanted, sorter=order).clip(max=len(order) - 1)]
        self.refuse(bus_numbers[rows] != wanted, lambda row: f"{column} is bus {wanted[row]}, which is not in mpc.bus")
        return rows

    def refuse(self, wrong: Bools, cause: Callable[[int], str]) -> None:
        """Raise for the first wrong row."""
        if wrong.any():
            row = int(wrong.argmax())
            element = f"row {row + 1} of mpc.bus" if self.name == "bus" else f"{self.name}_{row + 1}"
            raise InputError(self.source, cause(row), ", ".join(filter(None, (self.field.place(row), element))))
