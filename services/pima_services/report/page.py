"""The report of a run: the page of one day, or that of a long run."""

from datetime import date

import pyarrow.compute as pc

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.risk.statistics import CHECKS
from pima_services.report.batteries import battery_days
from pima_services.report.chart_data import chart_data
from pima_services.report.congestion import leading_limits, limits_over_the_day
from pima_services.report.days import daily_totals
from pima_services.report.findings import findings_of
from pima_services.report.map_data import grid_data
from pima_services.report.names import Names, clock
from pima_services.report.outlook import (
    farm_kinds,
    methods_of,
    noun_of,
    outlooks_of,
    period_of,
    share_passing,
    stretches_of,
)
from pima_services.report.rendering import CHART_SCRIPTS, STYLES, render_page
from pima_services.report.span.page import render_span
from pima_services.report.starts import Starts
from pima_services.runs.run import Run

SCRIPTS = (*CHART_SCRIPTS, "cost.js", "battery.js", "controls.js")


def render_report(run: Run, coordinates: Coordinates | None = None, day: date | None = None) -> str:
    """The whole report as one HTML document, to be saved as UTF-8. `coordinates` replace those in the run.

    A run of several days gets a calendar, unless `day` asks for the full report of one of them.
    """
    if not run.manifest.statistics_tables:
        raise InputError(str(run.location), "this run has no statistics to report: clear it without --no-statistics")
    coordinates = coordinates or run.coordinates()
    if day is None and len(run.days) > 1:
        return render_span(run, coordinates)
    return _render_day(run, coordinates, day)


def _render_day(run: Run, coordinates: Coordinates | None, day: date | None) -> str:
    start = run.chosen(day)[0]
    hour = run.markets[start]
    names = Names.of(hour.case, coordinates)
    outlooks = outlooks_of(run, names, day)
    stretches, starts = stretches_of(outlooks), Starts.of(run, names, day)
    shown, batteries = [each.shown for each in stretches], battery_days(stretches)
    first = max(shown, key=lambda one: one.at_stake)
    days, limits, methods = daily_totals(run, day), limits_over_the_day(stretches), methods_of(outlooks)
    return render_page(
        "page.html",
        STYLES,
        SCRIPTS,
        manifest=run.manifest,
        start=start.start,
        market=hour,
        intervals=outlooks,
        stretches=stretches,
        hours=shown,
        step=noun_of(start),
        period=period_of(outlooks),
        starts=starts,
        first=first,
        findings=findings_of(stretches, hour, days, starts),
        days=days,
        farm_kinds=farm_kinds(outlooks),
        made_up=[notice.partition(":")[0] for notice in run.about.made_up],
        methods=methods,
        uncertified=_uncertified(run, day) if methods["uncertified"] else [],
        passing={check: share_passing(outlooks, check) for check in CHECKS},
        limits=limits,
        leading=[limit.label for limit in leading_limits(limits)],
        batteries=batteries,
        names=names,
        data=chart_data(stretches, first, batteries) | {"grid": grid_data(hour, coordinates, names)},
    )


def _uncertified(run: Run, day: date | None) -> list[str]:
    """The scenarios that no method could certify."""
    parts = run.stream(days=day)
    rows = (row for part in parts for row in part.filter(pc.field("method") == "uncertified").to_pylist())
    if run.intervals[0].minutes < 60:
        return [f"{row['scenario']} at {clock(row['time'])}" for row in rows]
    return [row["scenario"] + (f" of hour {row['hour']}" if "hour" in row else "") for row in rows]
