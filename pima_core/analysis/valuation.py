"""What a table of positions earns in some intervals of a run, as tables and as JSON."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from pima_core.analysis.distributions import Distributions
from pima_core.analysis.over_days import paired_days, scenario_count
from pima_core.analysis.portfolio_risk import NOTHING_TO_VALUE, Driver, PortfolioRisk, feasible_days, portfolio_risk
from pima_core.analysis.position_table import read_positions
from pima_core.analysis.positions import PORTFOLIO, Place
from pima_core.analysis.profits import Portfolio
from pima_core.errors import InputError
from pima_core.formats.coordinates import zone_names
from pima_core.formats.limits import File
from pima_core.intervals import Interval
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.results.batches import Days
from pima_core.results.codec import interval_columns
from pima_core.wording import counted

Row = dict[str, str | float]
TABLES = ("summary", "daily", "hours", "limits", "days", "profits")


def read_portfolio(file: File, source: str, run: Answers, intervals: Sequence[Interval]) -> tuple[Portfolio, list[str]]:
    """The positions in a file, and notices. Buses and zones may go by the names that the report gives them."""
    hour, coordinates, peak = run.markets[intervals[0]], run.coordinates(), run.about.peak
    places = [(name, Place(bus=row)) for row, name in enumerate(run.bus_labels().names)]
    places += [
        (name, Place(area=area)) for area, name in (zone_names(hour.case, coordinates) if coordinates else {}).items()
    ]
    positions, notices = read_positions(file, source, hour, places)
    for position in (each for each in positions if (each.hours, each.on_peak, each.days) != (None,) * 3):
        if not run.days:
            notices.append(f'"{position.name}" is valued whatever its hours, since a case has no time of day')
        elif not any(position.is_held(interval, peak.includes(interval)) for interval in intervals):
            notices.append(f'"{position.name}" is held in none of these hours, and makes nothing')
    return Portfolio(positions, intervals, peak), notices


class Valuation:
    """It reads the run only for what is asked of it."""

    def __init__(self, run: Answers, portfolio: Portfolio, worst: int = 5, progress: Progress = silent) -> None:
        self._run, self.portfolio, self._worst, self._progress = run, portfolio, worst, progress
        self._by_interval = len(portfolio.days) == 1

    @cached_property
    def risk(self) -> PortfolioRisk:
        return portfolio_risk(self.portfolio, self._read, self._worst, self._by_interval)

    def table(self, name: str) -> Iterator[pa.Table]:
        """One of TABLES, in pieces."""
        if name not in TABLES:
            raise InputError("table", f'"{name}" is not one of {", ".join(TABLES)}')
        if name in ("days", "profits"):
            return self._profits(by_interval=name == "profits")
        self._by_interval |= name == "hours"
        make = {"summary": self._summary, "daily": self._daily, "hours": self._hourly, "limits": self._limits}
        return iter([make[name]()])

    def summary_rows(self, distributions: Distributions | None = None) -> list[Row]:
        """One for each position and the portfolio: of the whole profit, or of other `distributions`."""
        columns = {name: values.tolist() for name, values in (distributions or self.risk.whole).columns().items()}
        return [
            {"position": position} | {name: values[row] for name, values in columns.items()}
            for row, position in enumerate(self.risk.names)
        ]

    def warnings(self) -> list[str]:
        """What may make the figures mislead. Scenarios that were left out are counted once the risk is known."""
        about, intervals = self._run.about, self.portfolio.intervals
        warnings = about.made_up
        if len(intervals) > 1 and about.independent_hours and scenario_count(self._run, intervals) > 1:
            warnings.append(
                "the run's hours were drawn independently, so a day's spread, VaR and CVaR are too small: "
                "clear it with --hour-correlation 0.8"
            )
        if "risk" in vars(self) and (left_out := scenario_count(self._run, intervals) - self.risk.whole.moments.count):
            warnings.append(f"left out {counted(left_out, 'scenario')} in which some hour is infeasible or missing")
        return warnings

    def document(self, notices: Sequence[str]) -> dict[str, object]:
        figures, intervals = {str(row.pop("position")): row for row in self.summary_rows()}, self.portfolio.intervals
        return {
            "scenarios": self.risk.whole.moments.count,
            "hours": sorted({interval.hour for interval in intervals if interval.hour is not None}),
            "days": [day for day in self.portfolio.days if day],
            "portfolio": figures.pop(PORTFOLIO),
            "positions": figures,
            "by_hour": self._hourly().to_pylist(),
            "by_day": self._daily().to_pylist(),
            "worst_days": [each._asdict() for each in self.risk.worst],
            "limits": [each._asdict() for each in self.risk.drivers],
            "notices": [*notices, *self.warnings()],
        }

    def _read(self) -> Iterator[Days]:
        return (days for (days,) in paired_days([self._run], [self.portfolio.intervals], self._progress))

    def _summary(self) -> pa.Table:
        return pa.Table.from_pylist(self.summary_rows())

    def _daily(self) -> pa.Table:
        by_day = self.risk.by_day.items()
        return pa.Table.from_pylist([{"day": day, **row} for day, each in by_day for row in self.summary_rows(each)])

    def _hourly(self) -> pa.Table:
        by_interval = self.risk.by_interval
        table = pa.Table.from_pylist(
            [{"hour": key.hour, **row} for key, each in by_interval.items() for row in self.summary_rows(each)]
        )
        if len(self.portfolio.days) > 1 and by_interval:
            table = table.add_column(1, "time", interval_columns(list(by_interval), len(self.risk.names))["time"])
        return table

    def _limits(self) -> pa.Table:
        kinds = {str: pa.string(), float: pa.float64()}
        schema = pa.schema((name, kinds[kind]) for name, kind in Driver.__annotations__.items())
        return pa.Table.from_pylist([each._asdict() for each in self.risk.drivers], schema)

    def _profits(self, by_interval: bool) -> Iterator[pa.Table]:
        """A row for each scenario and day, or interval, and a column for each position."""
        portfolio, found = self.portfolio, False
        names, several_days = [*(each.name for each in portfolio.positions), PORTFOLIO], len(portfolio.days) > 1
        for days in feasible_days(portfolio, self._read()):
            profits, intervals, found = portfolio.profits(days), list(days.results), True
            if by_interval and days.day:
                each_scenario = np.tile(np.arange(len(intervals)), len(days))
                times = {name: column.take(each_scenario) for name, column in interval_columns(intervals).items()}
                labels = {"scenario": np.repeat(days.ids, len(intervals))} | (
                    times if several_days else {"hour": times["hour"]}
                )
                columns = profits.T.reshape(len(names), -1)
            else:
                labels = {"scenario": days.ids} | ({"day": pa.repeat(days.day, len(days))} if several_days else {})
                columns = profits.sum(axis=0).T
            yield pa.table(labels | dict(zip(names, columns + 0.0, strict=True)))
        if not found:
            raise InputError("", NOTHING_TO_VALUE)
