"""Assemble the report's page from a run. Templates escape every value, so users' text stays text."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

import numpy as np
import pyarrow.compute as pc
from jinja2 import Environment, PackageLoader, StrictUndefined

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.risk.statistics import CHECKS
from pima_services.analysis.runs import made_up
from pima_services.report.chart_data import chart_data
from pima_services.report.days import daily_totals
from pima_services.report.drawing import projected, schematic
from pima_services.report.figures import amount, decimals, number, percent, unbroken
from pima_services.report.findings import findings_of
from pima_services.report.names import Names
from pima_services.report.outlook import farm_kinds, outlooks_of, over_the_day, share_passing
from pima_services.runs.run import Run
from pima_services.wording import counted

STYLES = ("page.css", "charts.css")
SCRIPTS = ("chart.js", "fan.js", "cost.js", "map.js", "controls.js")  # one module, in this order


def render_report(run: Run, coordinates: Coordinates | None = None) -> str:
    """The whole report as one HTML document, to be saved as UTF-8. `coordinates` replace those in the run."""
    if not run.manifest.statistics_tables:
        raise InputError(str(run.location), "this run has no statistics to report: clear it without --no-statistics")
    hour = run.hour(run.hours[0])
    coordinates = coordinates or run.coordinates()
    degrees = coordinates.of_buses(hour.case.buses.number) if coordinates else np.full((1, 2), np.nan)
    unplaced = np.isnan(degrees[:, 0])
    names = Names.of(hour.case, coordinates)
    outlooks = outlooks_of(run, names)
    first = max(outlooks, key=lambda one: one.at_stake)
    return render_page(
        "page.html",
        STYLES,
        SCRIPTS,
        manifest=run.manifest,
        market=hour,
        hours=outlooks,
        first=first,
        findings=findings_of(outlooks, hour),
        days=daily_totals(run),
        farm_kinds=farm_kinds(outlooks),
        made_up=[notice.partition(":")[0] for notice in made_up(run)],
        uncertified=_uncertified(run),
        geographic=not unplaced.all(),
        unplaced=int(unplaced.sum()),
        passing={check: share_passing(outlooks, check) for check in CHECKS},
        rents=over_the_day((one.limits for one in outlooks), "rent_mean"),
        data=chart_data(outlooks, first, hour, schematic(hour) if unplaced.all() else projected(degrees), names),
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
    environment.filters |= {write.__name__: write for write in (amount, counted, decimals, number, percent, unbroken)}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _joined(assets: tuple[str, ...]) -> str:
    return "\n".join((files(__package__) / "assets" / name).read_text(encoding="utf-8") for name in assets)


def _digest(source: str) -> str:
    """How a content security policy names the one inline script or style that it allows."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
