"""What Python users hold after clearing: tables, positions and comparisons, as data frames."""

import os
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from io import BytesIO
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from pima_core.analysis.profits import Portfolio
from pima_core.analysis.valuation import Valuation, read_portfolio
from pima_core.analysis.what_if import common_intervals, compare_runs
from pima_core.formats import limits
from pima_core.formats.frames import TableOrPath, frame_bytes
from pima_core.intervals import Days, Hours, Interval
from pima_core.results.answers import Answers

if TYPE_CHECKING:
    import pandas

_LABELS = ("scenario", "day", "time", "hour", "measure", "area", "bus", "position", "limit")


class Results(Answers):
    """What the command line prints as notes and warnings comes as Python's warnings."""

    def positions(
        self, positions: TableOrPath, table: str = "summary", *, days: Days | None = None, hours: Hours | None = None
    ) -> "pandas.DataFrame":
        """One table of `pima positions`, for the positions in a data frame or a file."""
        portfolio, notices = self.portfolio(positions, self.chosen(days, hours))
        valuation = Valuation(self, portfolio)
        frame = _frame(pa.concat_tables(valuation.table(table)))
        _warn([*notices, *valuation.warnings()])
        return frame

    def compare(
        self,
        other: "Results",
        table: str = "summary",
        *,
        positions: "TableOrPath | None" = None,
        days: Days | None = None,
        hours: Hours | None = None,
    ) -> "pandas.DataFrame":
        """`other` less these results, scenario by scenario: one table of what `pima compare` finds."""
        partners = common_intervals(self, other, days, hours)
        sides = (self, list(partners)), (other, list(partners.values()))
        held = [] if positions is None else [run.portfolio(positions, intervals) for run, intervals in sides]
        what_if = compare_runs(self, other, partners, [portfolio for portfolio, _ in held])
        _warn([*(held[0][1] if held else ()), *what_if.warnings])
        return _frame(what_if.table(table))

    def portfolio(self, positions: TableOrPath, intervals: Sequence[Interval]) -> tuple[Portfolio, list[str]]:
        """The positions in a data frame or a file, and notices."""
        if not isinstance(positions, str | os.PathLike):
            return read_portfolio(BytesIO(frame_bytes(positions)), "positions", self, intervals)
        with self._open(os.fspath(positions)) as file:
            return read_portfolio(file, os.fspath(positions), self, intervals)

    def _open(self, address: str) -> AbstractContextManager[BinaryIO]:
        return limits.opened(address)


def _frame(table: pa.Table) -> "pandas.DataFrame":
    table = table.drop_columns(["hour"] * ("time" in table.column_names))
    frame: pandas.DataFrame = table.to_pandas(date_as_object=False)
    return frame.set_index([name for name in table.column_names[:2] if name in _LABELS])


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
