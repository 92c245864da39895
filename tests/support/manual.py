"""The manual's tables of flags and keys, generated from the code. `python -m tests.support.manual` rewrites them.

A table stands between `<!-- flags of COMMAND -->` or `<!-- keys of study -->`, and `<!-- end -->`.
"""

import importlib
import json
import re
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

from pima_core.formats.study.schema import Study
from pima_core.formats.study.series_keys import SeriesSection
from pima_services.cli.sampling import FLAGS as SAMPLING_FLAGS

PAGES = sorted((Path(__file__).parents[2] / "docs").glob("*.md"))
TABLE = re.compile(r"(<!-- (flags|keys) of (\w+)(?:, but not of (\w+))? -->\n).*?(<!-- end -->)", re.DOTALL)
SCHEMAS = {"study": Study}
ELSEWHERE = {"sampling", *SeriesSection.model_fields.keys() - {"file"}}  # scenarios.md and tables.md have these


def regenerated(text):
    def table(found):
        opening, kind, name, other, closing = found.groups()
        if kind == "keys":
            rows = [("key", "default", "meaning"), *_keys(SCHEMAS[name])]
        else:
            known = set(_flags(other)) if other else set()
            rows = [("flag", "meaning"), *(row for row in _flags(name) if row not in known)]
        lines = [f"| {' | '.join(cell.replace('|', ' or ') for cell in row)} |\n" for row in rows]
        return "".join([opening, lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:], closing])

    return TABLE.sub(table, text)


def _keys(schema, section=""):
    for name, field in schema.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
        if name in ELSEWHERE and (inner or issubclass(schema, SeriesSection)):
            continue
        if inner:
            yield from _keys(inner, f"{name}.")
        elif name == "file":
            yield f"`{section}{name}`", "required", "A time series"
        else:
            assert field.description, f"{section}{name} has no description"
            yield f"`{section}{name}`", _default(field), field.description


def _default(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if default in (None, (), {}) else json.dumps(default).removesuffix(".0")


def _flags(name):
    """All but those that say how scenarios are drawn."""
    application = typer.Typer(add_completion=False)
    application.command()(getattr(importlib.import_module(f"pima_services.cli.{name}"), name))
    for flag in typer.main.get_command(application).params:
        if flag.param_type_name == "option" and flag.name not in [each[0] for each in SAMPLING_FLAGS]:
            names = ", ".join(f"`{each} {flag.metavar or ''}".strip() + "`" for each in flag.opts + flag.secondary_opts)
            meaning = re.sub(r"\s+\[default: (.*)]", r" Default: \1.", flag.help)
            meaning += f" Default: {flag.default}." if flag.default and not flag.required else ""
            yield names, meaning.replace("gen_<row>", "`gen_<row>`")


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8")
