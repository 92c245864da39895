"""Assemble the page of a long run."""

import json

import numpy as np

from pima_core.formats.coordinates import Coordinates
from pima_core.intervals import days_from, days_in_words, intervals_of
from pima_core.results.period_tables import PEAKS
from pima_core.scenarios.sampling import is_solar
from pima_services.report.names import Names
from pima_services.report.outlook import kinds_in_words, noun_of
from pima_services.report.rendering import CHART_SCRIPTS, STYLES, render_page
from pima_services.report.span.days import calendar_months, days_data, limits_by_day, rounded
from pima_services.report.span.findings import findings_of
from pima_services.report.span.months import month_tables
from pima_services.report.span.places import map_data
from pima_services.report.span.prices import HourlyPrices, day_ahead_prices
from pima_services.report.span.tables import Span
from pima_services.runs.run import Run

SCRIPTS = (*CHART_SCRIPTS, "calendar.js", "day.js", "duration.js", "span.js")
DATA_BYTES = 8_500_000  # for a year or less, which leaves the page under 10 MB


def render_span(run: Run, coordinates: Coordinates | None) -> str:
    hour, days, first = run.first_hour, run.days, run.intervals[0]
    has_map = coordinates is not None and bool(np.isin(coordinates.bus, hour.case.buses.number).any())
    span = Span(run, Names.of(hour.case, coordinates), has_map)
    prices, limits = HourlyPrices.of(span), limits_by_day(span)
    dearest = span.ranked_days("lmp")
    data = days_data(span, limits) | (map_data(span, coordinates) if has_map else {})
    data |= {
        "first_day": days.index(dearest[0][0]) if dearest else 0,
        "has_spread": span.has_spread,
        "zones": _zones(span, prices),
        "step": noun_of(first),
        "ahead": day_ahead_prices(span),
    }
    room = int(DATA_BYTES * max(1, len(days) / 366)) - len(json.dumps(data, separators=(",", ":")))
    return render_page(
        "span.html",
        (*STYLES, "span.css"),
        SCRIPTS,
        span=span,
        step=noun_of(first),
        manifest=run.manifest,
        market=hour,
        methods=run.manifest.summary.methods,
        farm_kinds=kinds_in_words("solar" if solar else "wind" for solar in is_solar(hour)),
        missing=len(days_from(days[0], days[-1])) - len(days),
        some_hours=len(run.intervals) < sum(len(intervals_of(day, first.zone, first.minutes)) for day in days),
        day_list=days_in_words(days).replace(",", ", "),
        findings=findings_of(span),
        calendar=calendar_months(span),
        month_tables=month_tables(span),
        costliest_day=limits.costliest_day,
        sampled=prices.sampled,
        data=data | {"hourly": prices.within(room)},
    )


def _zones(span: Span, prices: HourlyPrices) -> list[dict[str, object]]:
    """`daily` and `duration` have a list for each of PEAKS."""
    return [
        {
            "key": "all" if area is None else str(area),
            "name": name,
            "daily": [[rounded(span.price(area, day, peak)) for day in span.run.days] for peak in PEAKS],
            "duration": prices.duration_curves(zone),
        }
        for zone, (area, name) in enumerate(span.zones.items())
    ]
