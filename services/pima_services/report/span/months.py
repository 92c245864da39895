"""The monthly tables of a long run. Each has a column for each month and, if there are several, one for them all."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from pima_core.results.period_tables import PEAKS
from pima_services.report.figures import UNKNOWN, amount, number
from pima_services.report.links import on_map
from pima_services.report.span.tables import Period, Span, Total

LIMITS_SHOWN = 12


class Cell(NamedTuple):
    figure: str
    beneath: str = ""


class MonthRow(NamedTuple):
    label: str
    cells: list[Cell]
    address: str = ""


class MonthTable(NamedTuple):
    key: str  # for its id in the page
    title: str
    note: str
    headings: list[str]
    rows: list[MonthRow]


def month_tables(span: Span) -> list[MonthTable]:
    periods: list[Period] = [*span.months, *[None] * (len(span.months) > 1)]
    headings = [f"{date.fromisoformat(f'{month}-01'):%b %Y}" if month else "Whole run" for month in periods]
    tables = (make(span, periods, headings) for make in (_prices, _totals, _generation, _limits))
    return [table for table in tables if table.rows]


def _prices(span: Span, periods: list[Period], headings: list[str]) -> MonthTable:
    rows = []
    for area, name in span.zones.items():
        peaks = ([number(span.price(area, period, peak), 2) for peak in PEAKS] for period in periods)
        rows.append(MonthRow(name, [Cell(every, f"{on} on\n{off} off") for every, on, off in peaks]))
    note = "Beneath each price are those of the on-peak and the off-peak hours."
    return MonthTable("prices", "Mean prices ($/MWh)", note, ["Zone", *headings], rows)


def _totals(span: Span, periods: list[Period], headings: list[str]) -> MonthTable:
    summaries = [span.summary(period) for period in periods]

    def row_of(total: Total) -> MonthRow:
        size, unit = _scale((each[f"{total.column}_mean"] for each in summaries), total.unit)
        figures = (
            [_scaled(each[f"{total.column}_{name}"], size) for name in ("mean", "p05", "p95")] for each in summaries
        )
        cells = [Cell(mean, f"{low}\nto {high}" if low != high else "") for mean, low, high in figures]
        return MonthRow(f"{total.title} " + f"({unit})".replace(" ", "\N{NO-BREAK SPACE}"), cells)

    hours = MonthRow("Hours cleared", [Cell(number(each["hours"])) for each in summaries])
    note = "Beneath each mean is the range that holds 9 of 10 scenarios." if span.has_spread else ""
    return MonthTable("totals", "Cost and other totals", note, ["Total", *headings], [*map(row_of, span.totals), hours])


def _generation(span: Span, periods: list[Period], headings: list[str]) -> MonthTable:
    output: dict[str, dict[Period, float | None]] = defaultdict(dict)
    for period in ("span", "month"):
        table = span.table(f"generators_by_{period}")
        keys = [name for name in (period, "fuel") if name in table.column_names]
        for row in table.group_by(keys).aggregate([("output_mwh_mean", "sum")]).to_pylist():
            output[row["fuel"] or "not stated"][row.get(period)] = row["output_mwh_mean_sum"]
    size, unit = _scale((each for fuel in output.values() for each in fuel.values()), "MWh")
    fuels = sorted(output, key=lambda fuel: (-(output[fuel][None] or 0), fuel))
    rows = [MonthRow(fuel, [Cell(_scaled(output[fuel][period], size)) for period in periods]) for fuel in fuels]
    note = "A unit counts under its fuel in the case, even while it burns a second one."
    return MonthTable("fuels", f"Generation by fuel ({unit})", note, ["Fuel", *headings], rows)


def _limits(span: Span, periods: list[Period], headings: list[str]) -> MonthTable:
    shown = span.limits[:LIMITS_SHOWN]
    found = {(row.get("month"), row["label"]): row for row in [*span.table("limits_by_month").to_pylist(), *shown]}
    size, unit = _scale((limit["rent_mean"] for limit in shown), "$")

    def cell(period: Period, label: str) -> Cell:
        row = found.get((period, label))
        return Cell(_scaled(row["rent_mean"], size), f"{amount(row['binding_hours_mean'])} h") if row else Cell(UNKNOWN)

    rows = [
        MonthRow(
            each["title"],
            [cell(period, each["label"]) for period in periods],
            each["line"] and on_map(line=each["line"]),
        )
        for each in shown
    ]
    note = "Beneath each rent are the hours in which the limit binds."
    if len(shown) < len(span.limits):
        note += f" These are the {len(shown)} costliest of {len(span.limits):,} limits."
    return MonthTable("limits", f"Congestion rent by limit ({unit})", note, ["Limit", *headings], rows)


def _scale(values: Iterable[float | None], unit: str) -> tuple[float, str]:
    """A unit in which a year's columns fit side by side, and its size."""
    largest = max((abs(value or 0) for value in values), default=0)
    if largest < 1e6:
        return 1, unit
    if unit == "$":
        return (1e3, "$ thousand") if largest < 1e8 else (1e6, "$ million")
    return 1e3, "GWh" if unit == "MWh" else f"thousand {unit}"


def _scaled(value: float | None, size: float) -> str:
    return UNKNOWN if value is None else number(value / size, 2) if size == 1e6 else amount(value / size)
