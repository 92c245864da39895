"""Assemble the report's page from a run. Templates escape every value, so users' text stays text."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

import pyarrow.compute as pc
from jinja2 import Environment, PackageLoader, StrictUndefined

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.risk.statistics import CHECKS
from pima_core.wording import counted
from pima_services.report.batteries import battery_days
from pima_services.report.chart_data import chart_data
from pima_services.report.congestion import leading_limits, limits_over_the_day
from pima_services.report.days import daily_totals
from pima_services.report.figures import amount, decimals, money, number, percent, unbroken
from pima_services.report.findings import findings_of
from pima_services.report.links import address, on_map
from pima_services.report.map_data import grid_data
from pima_services.report.names import Names
from pima_services.report.outlook import farm_kinds, outlooks_of, share_passing
from pima_services.runs.run import Run

STYLES = ("page.css", "charts.css")
# A page's scripts are joined into one module, in this order.
MAP_SCRIPTS = ("chart.js", "address.js", "colours.js", "map.js", "gestures.js", "search.js", "places.js")
SCRIPTS = (*MAP_SCRIPTS, "columns.js", "fan.js", "cost.js", "battery.js", "folds.js", "controls.js")


def render_report(run: Run, coordinates: Coordinates | None = None) -> str:
    """The whole report as one HTML document, to be saved as UTF-8. `coordinates` replace those in the run."""
    if not run.manifest.statistics_tables:
        raise InputError(str(run.location), "this run has no statistics to report: clear it without --no-statistics")
    hour = run.first_hour
    coordinates = coordinates or run.coordinates()
    names = Names.of(hour.case, coordinates)
    outlooks = outlooks_of(run, names)
    first = max(outlooks, key=lambda one: one.at_stake)
    days, limits = daily_totals(run), limits_over_the_day(outlooks)
    return render_page(
        "page.html",
        STYLES,
        SCRIPTS,
        manifest=run.manifest,
        market=hour,
        hours=outlooks,
        first=first,
        findings=findings_of(outlooks, hour, days),
        days=days,
        farm_kinds=farm_kinds(outlooks),
        made_up=[notice.partition(":")[0] for notice in run.about.made_up],
        uncertified=_uncertified(run),
        passing={check: share_passing(outlooks, check) for check in CHECKS},
        limits=limits,
        leading=[limit.label for limit in leading_limits(limits)],
        batteries=battery_days(outlooks),
        names=names,
        data=chart_data(outlooks, first) | {"grid": grid_data(hour, coordinates, names)},
    )


def render_page(template: str, styles: tuple[str, ...], scripts: tuple[str, ...], **values: object) -> str:
    """A template with its assets inline, and a policy that lets nothing else load."""
    style, script = _joined(styles), _joined(scripts)
    policy = f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}"
    return _environment().get_template(template).render(style=style, script=script, policy=policy, **values)


def _uncertified(run: Run) -> list[str]:
    """The scenarios that no method could certify."""
    parts = run.stream() if run.manifest.summary.methods.get("uncertified") else ()
    rows = (row for part in parts for row in part.filter(pc.field("method") == "uncertified").to_pylist())
    return [row["scenario"] + (f" of hour {row['hour']}" if "hour" in row else "") for row in rows]


@cache
def _environment() -> Environment:
    loader = PackageLoader(__package__)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    filters = amount, counted, decimals, money, number, percent, unbroken
    environment.filters |= {write.__name__: write for write in filters}
    environment.globals |= {"address": address, "on_map": on_map}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _joined(assets: tuple[str, ...]) -> str:
    return "\n".join((files(__package__) / "assets" / name).read_text(encoding="utf-8") for name in assets)


def _digest(source: str) -> str:
    """How a content security policy names the one inline script or style that it allows."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
