"""What Python users hold after clearing: tables, positions and comparisons, as data frames."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from io import BytesIO
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from pima_core.analysis.hub_table import read_hubs
from pima_core.analysis.profits import Portfolio
from pima_core.analysis.shortage import shortage_of
from pima_core.analysis.valuation import Valuation, place_names, read_portfolio
from pima_core.analysis.what_if import common_intervals, compare_runs
from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.frames import TableOrPath, frame_bytes
from pima_core.intervals import Days, Hours, Interval
from pima_core.results.answers import Answers

if TYPE_CHECKING:
    import pandas

_LABELS = (
    "scenario",
    "day",
    "time",
    "hour",
    "measure",
    "area",
    "bus",
    "position",
    "limit",
    "event",
    "condition",
    "generator",
)


class Results(Answers):
    """What the command line prints as notes and warnings comes as Python's warnings."""

    def positions(
        self,
        positions: TableOrPath,
        table: str = "summary",
        *,
        hubs: "TableOrPath | None" = None,
        days: Days | None = None,
        hours: Hours | None = None,
    ) -> "pandas.DataFrame":
        """One table of `pima positions`, for the positions and hubs in data frames or files."""
        portfolio, notices = self.portfolio(positions, self.chosen(days, hours), hubs)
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
        hubs: "TableOrPath | None" = None,
        days: Days | None = None,
        hours: Hours | None = None,
    ) -> "pandas.DataFrame":
        """`other` less these results, scenario by scenario: one table of what `pima compare` finds."""
        if positions is None and hubs is not None:
            raise InputError("", "hubs are places for positions: give positions too", "hubs")
        partners = common_intervals(self, other, days, hours)
        sides = (self, list(partners)), (other, list(partners.values()))
        held = [] if positions is None else [run.portfolio(positions, intervals, hubs) for run, intervals in sides]
        what_if = compare_runs(self, other, partners, [portfolio for portfolio, _ in held])
        _warn([*(held[0][1] if held else ()), *what_if.warnings])
        return _frame(what_if.table(table))

    def shortage(
        self, table: str = "events", *, days: Days | None = None, hours: Hours | None = None
    ) -> "pandas.DataFrame":
        """One table of `pima shortage`: "events", "times", "conditions" or "failures"."""
        found = shortage_of(self, self.chosen(days, hours))
        frame = _frame(found.table(table))
        _warn(found.warnings)
        return frame

    def rank_units(
        self,
        units: str | Sequence[str] | None = None,
        *,
        top: int | None = None,
        days: Days | None = None,
        hours: Hours | None = None,
    ) -> "pandas.DataFrame":
        """What committing each idle unit would change, as `pima shortage --rank` finds it."""
        from pima_core.simulation.ranking import rank_units

        ranking = rank_units(self, self.chosen(days, hours), units, top)
        _warn([*ranking.notices, *ranking.warnings])
        return _frame(ranking.table)

    def portfolio(
        self, positions: TableOrPath, intervals: Sequence[Interval], hubs: "TableOrPath | None" = None
    ) -> tuple[Portfolio, list[str]]:
        """The positions in a data frame or a file, and notices."""
        names, of_hubs = place_names(self), list[str]()
        if hubs is not None:
            with self._table_file(hubs, "hubs") as (file, source):
                named, of_hubs = read_hubs(file, source, self.markets[intervals[0]].case, names)
            names += named
        with self._table_file(positions, "positions") as (file, source):
            portfolio, notices = read_portfolio(file, source, self, intervals, names)
        return portfolio, [*of_hubs, *notices]

    @contextmanager
    def _table_file(self, given: TableOrPath, name: str) -> Iterator[tuple[BinaryIO, str]]:
        """With what messages call it."""
        if isinstance(given, str | os.PathLike):
            with self._open(os.fspath(given)) as file:
                yield file, os.fspath(given)
        else:
            yield BytesIO(frame_bytes(given)), name

    def _open(self, address: str) -> AbstractContextManager[BinaryIO]:
        return limits.opened(address)


def _frame(table: pa.Table) -> "pandas.DataFrame":
    table = table.drop_columns(["hour"] * ({"time", "hour"} <= set(table.column_names)))
    frame: pandas.DataFrame = table.to_pandas(date_as_object=False)
    index = [name for name in table.column_names[:2] if name in _LABELS]
    return frame.set_index(index) if index else frame


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
