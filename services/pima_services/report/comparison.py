"""The report of a comparison: its findings, a map of price changes, and tables."""

import math

import numpy as np

from pima_core.formats.coordinates import Coordinates
from pima_services.analysis.what_if import WhatIf
from pima_services.report.chart_data import grid_data
from pima_services.report.comparison_words import change_rows, interval, limit_rows, movement
from pima_services.report.drawing import projected, schematic
from pima_services.report.names import Names
from pima_services.report.page import STYLES, render_page

ROWS = 12


def render_comparison(what_if: WhatIf, coordinates: Coordinates | None = None) -> str:
    """One HTML document, to be saved as UTF-8. `coordinates` replace those in the runs."""
    hour, changes, coordinates = what_if.hour, what_if.changes, coordinates or what_if.coordinates()
    numbers, names = hour.case.buses.number, Names.of(hour.case, coordinates)
    degrees = coordinates.of_buses(numbers) if coordinates else np.full((1, 2), np.nan)
    geographic = not np.isnan(degrees[:, 0]).all()
    findings = {
        "Cost, with penalties": (changes.measures["cost"], what_if.period),
        "Production cost": (changes.measures["production_cost"], what_if.period),
        "Price to load": (changes.measures["lmp"], "per MWh"),
    }
    return render_page(
        "comparison.html",
        (*STYLES, "comparison.css"),
        ("chart.js", "map.js", "comparison.js"),
        what_if=what_if,
        findings=[(topic, movement(*found), interval(found[0])) for topic, found in findings.items()],
        tables=change_rows(what_if, names, ROWS),
        limits=limit_rows(what_if)[: 5 * ROWS],
        starts={record.hour: record.start for record in what_if.run.plan.hours},
        geographic=geographic,
        data={
            "grid": grid_data(hour, projected(degrees) if geographic else schematic(hour)),
            "numbers": numbers.tolist(),
            "names": list(names.buses.values()),
            "changes": [_rounded(changes.buses.get(number)) for number in numbers.tolist()],
            "lines": _changed_lines(what_if),
        },
    )


def _rounded(change: tuple[float, ...] | None) -> list[float | None] | None:
    return None if change is None else [None if math.isnan(value) else round(value, 5) for value in change]


def _changed_lines(what_if: WhatIf) -> list[dict[str, object]]:
    """The branches that the change adds or alters, and those that it takes out of service."""
    ours, theirs = what_if.run.hour(next(iter(what_if.changes.hours))), what_if.hour
    before, after = (
        np.column_stack([hour.case.buses.number[hour.network.ends], lines.in_service, lines.rating, lines.reactance])
        for hour, lines in ((ours, ours.case.branches), (theirs, theirs.case.branches))
    )
    known = set(map(tuple, before.tolist()))
    return [
        {"branch": row, "probability": 1, "description": f"Changed: {theirs.limits.name(row)}"}
        for row, values in enumerate(map(tuple, after.tolist()))
        if values not in known or (len(before) == len(after) and values != tuple(before[row]))
    ]
