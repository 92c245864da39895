"""Filling a report's template. Templates escape every value, so users' text stays text."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from pima_core.wording import counted, folded
from pima_services.report.figures import amount, decimals, money, number, percent, unbroken
from pima_services.report.links import address, on_day, on_map
from pima_services.report.names import clock, day_name

STYLES = ("page.css", "charts.css")
# A page's scripts are joined into one module, in this order.
MAP_SCRIPTS = ("chart.js", "address.js", "colours.js", "map.js", "gestures.js", "search.js", "places.js")
CHART_SCRIPTS = (*MAP_SCRIPTS, "columns.js", "fan.js", "folds.js")


def render_page(template: str, styles: tuple[str, ...], scripts: tuple[str, ...], **values: object) -> str:
    """A template with its assets inline, and a policy that lets nothing else load."""
    style, script = _joined(styles), _joined(scripts)
    policy = f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}"
    return _environment().get_template(template).render(style=style, script=script, policy=policy, **values)


@cache
def _environment() -> Environment:
    loader = PackageLoader(__package__)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    filters = amount, clock, counted, day_name, decimals, folded, money, number, percent, unbroken
    environment.filters |= {write.__name__: write for write in filters}
    environment.globals |= {"address": address, "on_day": on_day, "on_map": on_map}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _joined(assets: tuple[str, ...]) -> str:
    return "\n".join((files(__package__) / "assets" / name).read_text(encoding="utf-8") for name in assets)


def _digest(source: str) -> str:
    """How a content security policy names the one inline script or style that it allows."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
