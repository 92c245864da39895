"""The fields of a case's struct, as both the .m and the .mat reader deliver them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Value = NDArray[Any]  # two dimensions, as in MATLAB; text and cell arrays have dtype object

GENERATOR_NAMES = ("gen_name", "gen_names", "genname")
USER_PROBLEM = ("A", "N")  # constraints and costs that MATPOWER adds to the OPF
READ_FIELDS = frozenset(
    {"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost", "bus_name", "genfuel"}
    | {*GENERATOR_NAMES, *USER_PROBLEM}
)


@dataclass(frozen=True, eq=False)
class Field:
    """A value, and where its file states it."""

    value: Value
    line: int = 0  # 0 in a .mat file
    row_lines: Sequence[int] = ()  # of each row, where the value was written out as a table

    def place(self, row: int | None = None) -> str:
        line = self.row_lines[row] if row is not None and self.row_lines else self.line
        return f"line {line}" if line else ""
