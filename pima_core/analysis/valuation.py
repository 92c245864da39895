"""What a table of positions earns in some intervals of a run, as tables and as JSON."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
import pyarrow as pa

from pima_core.analysis.distributions import Figures
from pima_core.analysis.left_in_storage import left_in_storage
from pima_core.analysis.over_days import inherited_warnings, paired_days, scenario_count
from pima_core.analysis.portfolio_risk import (
    NOTHING_TO_VALUE,
    PortfolioRisk,
    feasible_days,
    period_risks,
    portfolio_risk,
)
from pima_core.analysis.position_table import read_positions
from pima_core.analysis.positions import PORTFOLIO, Place, Settle
from pima_core.analysis.profits import CELLS, Portfolio
from pima_core.errors import InputError
from pima_core.formats.coordinates import zone_names
from pima_core.formats.limits import File
from pima_core.intervals import Interval, go_by_time
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.results.batches import Days
from pima_core.results.codec import interval_columns
from pima_core.wording import counted

TABLES = ("summary", "daily", "hours", "limits", "batteries", "days", "profits")
_FAR_FROM_PLAN = 0.1  # of a battery's capacity


def place_names(run: Answers) -> list[tuple[str, Place]]:
    """Buses and zones may go by the names that the report gives them."""
    coordinates = run.coordinates()
    zones = zone_names(run.first_hour.case, coordinates) if coordinates else {}
    names = [(name, Place(bus=row)) for row, name in enumerate(run.bus_labels().names)]
    return names + [(name, Place(area=area)) for area, name in zones.items()]


def read_portfolio(
    file: File, source: str, run: Answers, intervals: Sequence[Interval], names: Sequence[tuple[str, Place]]
) -> tuple[Portfolio, list[str]]:
    """The positions in a file, and notices. `names` are further names of places."""
    positions, notices = read_positions(file, source, run.markets[intervals[0]], names)
    is_awarded = any(each.settle is not Settle.REAL_TIME for each in positions)
    portfolio = Portfolio(positions, intervals, run.about.peak, run.day_ahead if is_awarded else None)
    for position, is_held in zip(positions, portfolio.last_held(), strict=True):
        if not run.days and position.when != (None,) * 3:
            notices.append(f'"{position.name}" is valued whatever its hours, since a case has no time of day')
        elif not is_held:
            notices.append(f'"{position.name}" is held in none of these hours, and makes nothing')
    return portfolio, notices


class Valuation:
    """It reads the run only for what is asked of it."""

    def __init__(self, run: Answers, portfolio: Portfolio, worst: int = 5, progress: Progress = silent) -> None:
        self._run, self.portfolio, self._worst, self._progress = run, portfolio, worst, progress

    @cached_property
    def risk(self) -> PortfolioRisk:
        return portfolio_risk(self.portfolio, lambda: self._read(self.portfolio.intervals, self._progress), self._worst)

    @cached_property
    def batteries(self) -> pa.Table:
        return left_in_storage(self._run, self.portfolio)

    def table(self, name: str) -> Iterator[pa.Table]:
        """One of TABLES, in pieces."""
        if name not in TABLES:
            raise InputError("table", f'"{name}" is not one of {", ".join(TABLES)}')
        if name in ("days", "profits"):
            return self._profits(by_interval=name == "profits")
        if name == "batteries":
            return iter([self.batteries])
        risk = self.risk
        if name in ("daily", "hours"):
            return self._daily() if name == "daily" else self._hourly()
        return iter([risk.drivers if name == "limits" else self._rows(risk.whole)])

    def warnings(self) -> list[str]:
        """What may make the figures mislead. Scenarios that were left out are counted once the risk is known."""
        about, intervals = self._run.about, self.portfolio.intervals
        warnings = inherited_warnings(self._run)
        if len(intervals) > 1 and about.independent_hours and scenario_count(self._run, intervals) > 1:
            warnings.append(
                "the run's hours were drawn independently, so a day's spread, VaR and CVaR are too small: "
                "clear it with --hour-correlation 0.8"
            )
        if "risk" in vars(self) and (left_out := scenario_count(self._run, intervals) - self.risk.scenarios):
            warnings.append(f"left out {counted(left_out, 'scenario')} in which some hour is infeasible or missing")
        for row in self.batteries.to_pylist():
            if abs(beyond := row["beyond_plan_mwh"]) > _FAR_FROM_PLAN * row["capacity_mwh"]:
                warnings.append(
                    f'"{row["position"]}" ends with {abs(beyond):,.1f} MWh {"more" if beyond > 0 else "less"} '
                    "than planned on average, which its profit does not count"
                )
        return warnings

    def document(self, notices: Sequence[str]) -> dict[str, object]:
        risk, intervals = self.risk, self.portfolio.intervals
        figures = {row.pop("position"): row for row in self._rows(risk.whole).to_pylist()}
        hourly = self._hourly() if len(self.portfolio.days) == 1 else ()
        return {
            "scenarios": risk.scenarios,
            "hours": sorted({interval.hour for interval in intervals if interval.hour is not None}),
            "days": [day for day in self.portfolio.days if day],
            "portfolio": figures.pop(PORTFOLIO),
            "positions": figures,
            "by_hour": [row for piece in hourly for row in piece.to_pylist()],
            "by_day": [row for piece in self._daily() for row in piece.to_pylist()],
            "worst_days": [each._asdict() for each in risk.worst],
            "limits": risk.drivers.to_pylist(),
            "batteries": self.batteries.to_pylist(),
            "notices": [*notices, *self.warnings()],
        }

    def _read(self, intervals: Sequence[Interval], progress: Progress = silent) -> Iterator[Days]:
        return (days for (days,) in paired_days([self._run], [intervals], progress))

    def _rows(self, figures: Figures, **labels: pa.Array) -> pa.Table:
        """One for each position and the portfolio."""
        return pa.table(labels | {"position": self.portfolio.names} | figures)

    def _daily(self) -> Iterator[pa.Table]:
        days = self.portfolio.days
        for day, own in days.items():
            for _, figures in [(own, self.risk.whole)] if len(days) == 1 else self._periods(own, [own]):
                yield self._rows(figures, day=pa.repeat(day, len(self.portfolio.names)))

    def _hourly(self) -> Iterator[pa.Table]:
        """Shorter intervals are summed by the hour."""
        count, by_time = len(self.portfolio.names), go_by_time(self.portfolio.intervals)
        for own in self.portfolio.days.values():
            hours = [list(steps) for _, steps in groupby(own, lambda interval: interval.hour)]
            for (first, *_), figures in self._periods(own, hours):
                time = {"time": interval_columns([first], count)["time"]} if by_time else {}
                yield self._rows(figures, hour=pa.repeat(first.hour, count), **time)

    def _periods(self, day: list[Interval], periods: list[list[Interval]]) -> Iterator[tuple[list[Interval], Figures]]:
        return period_risks(self.portfolio, lambda: self._read(day), periods, scenario_count(self._run, day))

    def _profits(self, by_interval: bool) -> Iterator[pa.Table]:
        """A row for each scenario and day, or interval, and a column for each position."""
        portfolio, names, found = self.portfolio, self.portfolio.names, False
        steps = max(map(len, portfolio.days.values())) if by_interval else 1
        for days in feasible_days(self._read(portfolio.intervals), max(16, CELLS // (steps * len(names)))):
            intervals, found = list(days.results), True
            if by_interval and days.day:
                each_scenario = np.tile(np.arange(len(intervals)), len(days))
                times = {name: column.take(each_scenario) for name, column in interval_columns(intervals).items()}
                labels = {"scenario": np.repeat(days.ids, len(intervals))} | (
                    times if go_by_time(portfolio.intervals) else {"hour": times["hour"]}
                )
                columns = portfolio.profits(days).T.reshape(len(names), -1)
            else:
                several_days = len(portfolio.days) > 1
                labels = {"scenario": days.ids} | ({"day": pa.repeat(days.day, len(days))} if several_days else {})
                columns = portfolio.total(days.results).T
            yield pa.table(labels | dict(zip(names, columns + 0.0, strict=True)))
        if not found:
            raise InputError("", NOTHING_TO_VALUE)
