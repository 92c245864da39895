"""A long run's statistics by day, by month and for the whole span, arranged as its report looks them up."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pima_core.results.period_tables import NEGLIGIBLE_MWH, PERIODS
from pima_services.report.names import LimitNames, Names
from pima_services.report.outlook import Row
from pima_services.runs.run import Run

Period = date | str | None  # a day, a month such as "2018-07", or None for the whole span
Area = int | None  # None for the whole system


class Total(NamedTuple):
    column: str  # of `summary_by_day`, without its `_mean`
    title: str
    unit: str


TOTALS = (
    Total("cost", "Cost", "$"),
    Total("startup_cost", "Start-ups, within the cost", "$"),
    Total("congestion_rent", "Congestion rent", "$"),
    Total("make_whole", "Make-whole payments", "$"),
    Total("reserve_payment", "Reserve payments", "$"),
    Total("emissions", "Emissions", "t\N{NO-BREAK SPACE}CO₂"),
    Total("curtailed_mwh", "Curtailment", "MWh"),
    Total("shed_mwh", "Load shed", "MWh"),
    Total("overload_mwh", "Overloads", "MWh"),
    Total("shortage_mwh", "Reserve shortage", "MWh"),
    Total("ramp_excess_mwh", "Ramp excess", "MWh"),
)


@dataclass(frozen=True, eq=False)
class Span:
    """A figure is None where no scenario has an answer in every hour of its period, or where that has no hours."""

    run: Run
    names: Names
    has_map: bool

    @cached_property
    def months(self) -> list[str]:
        return list(dict.fromkeys(f"{day:%Y-%m}" for day in self.run.days))

    @cached_property
    def has_spread(self) -> bool:
        """Whether there are several scenarios, and so ranges to show."""
        return max(self.run.about.counts.values()) > 1

    @cached_property
    def zones(self) -> dict[Area, str]:
        """The whole system, then its zones if it has several."""
        areas = sorted({area for _, _, area in self._zone_prices})
        return {None: "Whole system"} | {area: self.names.zone(area) for area in areas if len(areas) > 1}

    @cached_property
    def totals(self) -> list[Total]:
        """The cost, and what else is not always zero."""
        return [each for each in TOTALS if each.column == "cost" or self.days_with(each.column)]

    def summary(self, period: Period = None, peak: str = "all") -> Row:
        return self._summaries.get((period, peak), {})

    def price(self, area: Area, period: Period = None, peak: str = "all") -> float | None:
        if area is None:
            return self.summary(period, peak).get("lmp_mean")
        return self._zone_prices.get((period, peak, area))

    def ranked_days(self, column: str) -> list[tuple[date, float]]:
        """The days that have a mean of this quantity, the highest first."""
        means = ((day, self.summary(day).get(f"{column}_mean")) for day in self.run.days)
        return sorted(((day, mean) for day, mean in means if mean is not None), key=lambda each: -each[1])

    def days_with(self, column: str) -> list[tuple[date, float]]:
        """Those of `ranked_days` on which it is not zero."""
        return [(day, mean) for day, mean in self.ranked_days(column) if abs(mean) > NEGLIGIBLE_MWH]

    @cached_property
    def limits(self) -> list[Row]:
        """Those that ever bind, by falling rent, each with its `title` and its `line` on the map, if any."""
        names, rows = LimitNames(self.names, self.run.first_hour), self.table("limits_by_span").to_pylist()
        placed = ((row, *names.placed(row["label"], row["name"])) for row in rows)
        return [row | {"title": title, "line": line if self.has_map else ""} for row, title, line in placed]

    def table(self, name: str, peak: str = "all") -> pa.Table:
        return self.run.table(name).filter(pc.field("peak") == peak)

    @cached_property
    def _summaries(self) -> dict[tuple[Period, str], Row]:
        return {
            (row.get(period), row["peak"]): row
            for period in PERIODS
            for row in self.run.table(f"summary_by_{period}").to_pylist()
        }

    @cached_property
    def _zone_prices(self) -> dict[tuple[Period, str, int], float | None]:
        prices = {}
        for period in PERIODS:
            table = self.run.table(f"zones_by_{period}")
            wanted = [name for name in (period, "peak", "area", "lmp_mean") if name in table.column_names]
            for row in table.select(wanted).to_pylist():
                prices[row.get(period), row["peak"], row["area"]] = row["lmp_mean"]
        return prices
