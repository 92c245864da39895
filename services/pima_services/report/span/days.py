"""The calendar of a long run, and the figures of each day that a reader can open."""

from calendar import Calendar
from collections import defaultdict
from datetime import date
from typing import NamedTuple

from pima_core.intervals import by_day
from pima_services.report.names import clock_labels, day_name
from pima_services.report.span.tables import Span

LIMITS_OF_A_DAY = 10


class Month(NamedTuple):
    title: str
    cells: list[date | None]  # week after week from a Monday; None is a day of another month


def calendar_months(span: Span) -> list[Month]:
    """Those in which some day was cleared."""
    firsts = [date.fromisoformat(f"{month}-01") for month in span.months]
    return [
        Month(
            f"{first:%B %Y}",
            [day if day.month == first.month else None for day in Calendar().itermonthdates(first.year, first.month)],
        )
        for first in firsts
    ]


class DayLimits(NamedTuple):
    """The limits that bind on each day, each as its place in `Span.limits` with its hours, shadow price and rent."""

    leading: dict[date, list[tuple[int, float, float, float]]]  # the highest rent first, up to LIMITS_OF_A_DAY
    counts: dict[date, int]  # of all that bind
    costliest_day: dict[int, date]  # of each limit


def limits_by_day(span: Span) -> DayLimits:
    table = span.table("limits_by_day").sort_by([("rent_mean", "descending")])
    place = {limit["label"]: at for at, limit in enumerate(span.limits)}
    columns = ("day", "label", "binding_hours_mean", "shadow_price_when_binding", "rent_mean")
    found = DayLimits(defaultdict(list), defaultdict(int), {})
    for day, label, hours, price, rent in zip(*(table[name].to_pylist() for name in columns), strict=True):
        found.counts[day] += 1
        found.costliest_day.setdefault(place[label], day)
        if found.counts[day] <= LIMITS_OF_A_DAY:
            found.leading[day].append((place[label], round(hours, 3), round(price, 2), round(rent, 2)))
    return found


def days_data(span: Span, limits: DayLimits) -> dict[str, object]:
    """For `assets/calendar.js` and `assets/day.js`. Days that have the same hours share one list of `clocks`."""
    days, first = [], 0
    clocks: dict[tuple[str, ...], int] = {}
    hours_of: dict[int, list[int | None]] = {}  # for each clock, the hour that each interval lies in
    for day, intervals in zip(span.run.days, by_day(span.run.intervals).values(), strict=True):
        row = span.summary(day)
        figures = ("mean", "p05", "p95") if span.has_spread else ("mean",)
        clock = clocks.setdefault(tuple(clock_labels(intervals)), len(clocks))
        hours_of[clock] = [each.hour for each in intervals]
        days.append(
            {
                "date": day.isoformat(),
                "name": day_name(day),
                "first": first,  # among the run's intervals
                "clock": clock,
                "totals": [[rounded(row[f"{each.column}_{name}"], 5) for name in figures] for each in span.totals],
                "limits": limits.leading[day],
                "binding": limits.counts[day],
            }
        )
        first += len(intervals)
    named = sorted({limit[0] for own in limits.leading.values() for limit in own})
    return {
        "days": days,
        "clocks": list(clocks),
        "hours_of": list(hours_of.values()),
        "totals": [each._asdict() for each in span.totals],
        "limits": {at: [span.limits[at]["title"], span.limits[at]["line"]] for at in named},
    }


def rounded(value: float | None, digits: int = 2) -> float | None:
    return None if value is None else round(value, digits)
