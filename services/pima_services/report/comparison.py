"""The report of a comparison: what was changed, the findings, a map of price changes, and tables."""

import math
from collections.abc import Sequence

from pima_core.analysis.comparison import Comparison
from pima_core.analysis.events import EVENTS
from pima_core.analysis.what_if import WhatIf
from pima_core.formats.coordinates import Coordinates
from pima_core.wording import counted
from pima_services.report import comparison_words as words
from pima_services.report.comparison_lines import LimitRow, changed_branches, map_lines, placed_limits
from pima_services.report.edits import edits_between
from pima_services.report.figures import number, percent, significant
from pima_services.report.findings import Finding
from pima_services.report.links import Link, line_title, on_map
from pima_services.report.map_data import grid_data
from pima_services.report.names import Names
from pima_services.report.rendering import MAP_SCRIPTS, STYLES, render_page

BUSES_SHOWN = 6  # of those whose price falls, and of those whose price rises
CHANGED_LIMITS_SHOWN = 4  # however seldom they bind


def render_comparison(what_if: WhatIf, coordinates: Coordinates | None = None) -> str:
    """One HTML document, to be saved as UTF-8. `coordinates` replace those in the runs."""
    changes, coordinates = what_if.changes, coordinates or what_if.coordinates()
    before, after = next(what_if.markets())
    earlier, names = (Names.of(hour.case, coordinates) for hour in (before, after))
    edits = edits_between(
        what_if.markets(), Names(earlier.buses | names.buses, names.zones), changes.intervals[0].minutes
    )
    limits = placed_limits(words.limit_rows(what_if), before, after, names)
    lines = map_lines(limits, edits)
    sides = words.sides(what_if)
    most_changed = sorted(limits, key=lambda limit: -abs(limit.change))[:CHANGED_LIMITS_SHOWN]
    return render_page(
        "comparison.html",
        (*STYLES, "comparison.css"),
        (*MAP_SCRIPTS, "comparison.js"),
        what_if=what_if,
        runs=words.run_names(what_if),
        sides=sides,
        warnings=words.warnings_of(what_if),
        edits=edits,
        same_inputs=not edits and all(ours.fingerprint == theirs.fingerprint for ours, theirs in what_if.markets()),
        findings=[*_findings(what_if), *_rare_events(what_if), _congestion(limits, changes)],
        digits_of=words.digits_of,
        totals=words.total_rows(what_if),
        zones=sorted(words.zone_rows(what_if, names), key=lambda row: -abs(row.change.mean)),
        movers=words.movers(words.bus_rows(what_if, names), BUSES_SHOWN),
        limits=limits,
        most_changed=[limit.label for limit in most_changed if limit.change],
        changed_branches=changed_branches(edits),
        rings=sum(bool(line.ring) for line in lines),
        data={
            "grid": grid_data(after, coordinates, names),
            "sides": sides,
            "changes": [_rounded(changes.buses.get(bus)) for bus in after.case.buses.number.tolist()],
            "lines": [line._asdict() for line in lines],
        },
    )


def _findings(what_if: WhatIf) -> list[Finding]:
    measures = what_if.changes.measures
    topics = {
        "Cost, with penalties": (measures["cost"], what_if.period),
        "Production cost": (measures["production_cost"], what_if.period),
        "Price to load": (measures["lmp"], "per MWh"),
    }
    return [
        Finding(topic, words.movement(change, unit), f"{words.interval(change)}.")
        for topic, (change, unit) in topics.items()
    ]


def _rare_events(what_if: WhatIf) -> list[Finding]:
    findings = []
    for event, counts in words.rare_events(what_if).items():
        change = what_if.changes.events[event]
        low, high = (number(100 * end, 2) for end in (change.low, change.high))
        text = f"The chance goes from {percent(change.run)} to {percent(change.other)}. "
        findings.append(Finding(EVENTS[event], counts, f"{text}95% interval of the change: {low} to {high} points."))
    return findings


def _congestion(limits: Sequence[LimitRow], changes: Comparison) -> Finding:
    """What still binds, whether or not it has changed."""
    flows = [limit for limit in limits if not limit.is_reserve]
    before, after = sum(limit.before > 0 for limit in flows), sum(limit.after > 0 for limit in flows)
    if not after:
        return Finding("Congestion", "No limit binds", f"Before the change, {counted(before, 'limit')} did.")
    most = max(flows, key=lambda limit: limit.after)
    if changes.hours == len(changes.intervals) == 1:
        how_long = f"in {percent(most.after)} of scenarios, against {percent(most.before)} before"
    else:
        hours = significant(round(changes.hours, 2))
        how_long = f"in {number(most.after, 2)} of the {hours} hours, against {number(most.before, 2)} before"
    text = f"Before the change, {before:,} did. The one that binds most is {most.label}: {how_long}."
    links = (Link(f"{line_title(most.line)} on the map", on_map(line=most.line)),) if most.line else ()
    return Finding("Congestion", f"{counted(after, 'limit binds', 'limits bind')} after the change", text, links=links)


def _rounded(change: tuple[float, ...] | None) -> list[float | None] | None:
    return None if change is None else [None if math.isnan(value) else round(value, 5) for value in change]
