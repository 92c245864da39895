"""A table's cells, and their conversion to text and numbers with errors that name the place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import SupportsIndex

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables.headings import INDEX, Title, quoted
from pima_core.formats.tables.numerals import Decimals, UnclearNumberError, parse_numbers
from pima_core.formats.tables.stated_units import contradicts, split_heading, unit_of_title
from pima_core.names import name_key

_LARGEST_INTEGER = 2**53


@dataclass(frozen=True, eq=False)
class Table:
    """A table, or some consecutive rows of one. Rows count from 0, and leave out the header and empty rows."""

    source: str
    cells: Mapping[str, pa.Array]  # by heading: text, or the type that the file or the parser gave
    lines: Ints  # where the user finds each row
    line_word: str = "line"  # or "row"
    decimals: Decimals = field(default_factory=Decimals)
    typed: Mapping[str, Floats] = field(default_factory=dict)  # a workbook's number cells, and NaN for its others
    notices: tuple[str, ...] = ()  # what the reader ignored or assumed
    form: str = ""  # how the file is saved, in words
    title: Title = field(default_factory=Title)
    misfits: Mapping[int, str] = field(default_factory=dict)  # by line: why a row does not fit the header
    units: Mapping[str, str] = field(default_factory=dict)  # by heading, from a row of units below it

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The headings as typed. A pandas index is not among them; it is kept under the heading ""."""
        return tuple(heading for heading in self.cells if heading != INDEX)

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {name_key(heading): heading for heading in self.columns}

    def find(self, *names: str) -> str | None:
        """The heading that means the first of `names` that the table has."""
        return next((self._by_key[key] for key in map(name_key, names) if key in self._by_key), None)

    def require(self, *names: str) -> str:
        heading = self.find(*names)
        if heading is None:
            raise InputError(self.source, f"there is no column {names[0]}; the columns are {listed(self.columns)}")
        return heading

    def take(self, rows: Ints) -> "Table":
        cells = {heading: column.take(rows) for heading, column in self.cells.items()}
        typed = {heading: column[rows] for heading, column in self.typed.items()}
        return replace(self, cells=cells, typed=typed, lines=self.lines[rows])

    def place(self, row: SupportsIndex, column: str = "") -> str:
        return f"{self.line_word} {self.lines[int(row)]}" + (f", column {column}" if column else "")

    def error(self, row: SupportsIndex, column: str, cause: str) -> InputError:
        return InputError(self.source, cause, self.place(row, column))

    def refuse_repeats(self, column: str, subjects: Sequence[str]) -> None:
        """Refuse the first row whose subject, such as "bus 7", an earlier row has."""
        first: dict[str, int] = {}
        for row, subject in enumerate(subjects):
            if first.setdefault(subject, row) != row:
                raise self.error(row, column, f"{subject} is already on {self.place(first[subject])}")

    def strings(self, column: str, allow_empty: bool = False) -> pa.Array:
        """A column as Arrow text, without the spaces around each cell."""
        try:
            text = pc.utf8_trim_whitespace(pc.cast(self.cells[column], pa.string())).fill_null("")
        except pa.ArrowException:
            cause = f"values of the type {self.cells[column].type} cannot be read"
            raise InputError(self.source, cause, f"column {column}") from None
        if not allow_empty and len(text) and pc.min(pc.binary_length(text)).as_py() == 0:
            raise self.error(pc.index(text, "").as_py(), column, "the cell is empty")
        return text

    def text(self, column: str, allow_empty: bool = False) -> list[str]:
        return list(self.strings(column, allow_empty).to_pylist())

    def distinct(self, column: str) -> tuple[list[str], Ints]:
        """A column's different cells in the order of their first rows, and each row's position among them."""
        encoded = self.strings(column, allow_empty=True).dictionary_encode()
        return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, np.int64)

    def numbers(self, column: str, unit: str = "MW", empty: float | None = None, minimum: float = -np.inf) -> Floats:
        """A column of finite numbers. An empty cell is an error, unless `empty` says what stands for it."""
        self.check_unit(column, unit)
        values = self.numbers_or_nan(column)
        lowest = max(minimum, np.finfo(float).min)
        if len(values) == 0 or (values.min() >= lowest and values.max() < np.inf):
            return values
        faulty = ~np.isfinite(values) | (values < lowest)
        if empty is not None:
            blank = np.asarray(pc.equal(self.strings(column, allow_empty=True), ""))
            values, faulty = np.where(blank, empty, values), faulty & ~blank
        if not faulty.any():
            return values
        row = int(faulty.argmax())
        if np.isfinite(values[row]):
            bound = "negative" if minimum == 0 else f"below {minimum:g}"
            raise self.error(row, column, f"{values[row]:g} {unit}".strip() + f" is {bound}")
        raise self.not_a_number(row, column, unit)

    def check_unit(self, column: str, unit: str) -> None:
        """Refuse a column whose heading or row of units, or else the title above it, states another unit."""
        own = [split_heading(column)[1], self.units.get(column, "")]
        for stated in own if any(own) else [self.title.last_row.get(column, ""), unit_of_title(self.title.text, unit)]:
            if contradicts(stated, unit):
                cause = f"the values are in {quoted(stated)}: give them in {unit}"
                raise InputError(self.source, cause, f"column {column}")

    def integers(self, column: str, minimum: float = -np.inf) -> Ints:
        values = self.numbers(column, unit="", minimum=minimum)
        faulty = (values != np.rint(values)) | (np.abs(values) > _LARGEST_INTEGER)
        if faulty.any():
            row = int(faulty.argmax())
            raise self.error(row, column, f"{quoted(self._cell(row, column))} is not a whole number")
        return values.astype(np.int64)

    def numbers_or_nan(self, column: str, lenient: bool = False) -> Floats:
        """A column's numbers, with NaN for each cell that holds none, or if `lenient` has a stray decimal mark."""
        cells = self.cells[column]
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            return np.asarray(cells.to_numpy(zero_copy_only=False), dtype=np.float64)
        text, typed = self.strings(column, allow_empty=True), self.typed.get(column)
        try:
            if typed is None:
                return parse_numbers(text, self.decimals, lenient)
            is_text = np.isnan(typed)
            return np.where(
                is_text, parse_numbers(pc.if_else(pa.array(is_text), text, ""), self.decimals, lenient), typed
            )
        except UnclearNumberError as unclear:
            raise self.error(unclear.row, column, f"{quoted(self._cell(unclear.row, column))} {unclear}") from None

    def not_a_number(self, row: int, column: str, unit: str = "MW") -> InputError:
        """The error for a cell that should hold a number."""
        cell = self._cell(row, column)
        if not cell:
            stored_as_null = not self.cells[column][row].is_valid
            return self.error(row, column, "the cell is empty or NaN" if stored_as_null else "the cell is empty")
        shown = quoted("NaN" if cell == "nan" else cell)
        return self.error(row, column, f"{shown} is not a number" + (f" of {unit}" if unit else ""))

    def _cell(self, row: int, column: str) -> str:
        return str(self.strings(column, allow_empty=True)[row])


def concatenate(parts: Sequence[Table]) -> Table:
    first = parts[0]
    return replace(
        first,
        cells={name: pa.concat_arrays([part.cells[name] for part in parts]) for name in first.cells},
        lines=np.concatenate([part.lines for part in parts]),
        typed={name: np.concatenate([part.typed[name] for part in parts]) for name in first.typed},
        misfits={line: cause for part in parts for line, cause in part.misfits.items()},
    )


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message."""
    shown = ", ".join(quoted(name)[1:-1] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
