"""What is said of a comparison, in the terminal and in its report."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from pima_core.analysis.comparison import Change, LimitChange
from pima_core.analysis.events import EVENTS
from pima_core.analysis.measures import MEASURES
from pima_core.analysis.what_if import WhatIf
from pima_core.wording import counted
from pima_services.report.figures import enough_digits, money
from pima_services.report.links import on_map
from pima_services.report.names import Names

CENT = 0.005  # a smaller change is none
ROUNDING = 1e-9  # a smaller share of a figure is the solver's rounding


class ChangeRow(NamedTuple):
    label: str
    change: Change
    digits: int
    address: str = ""  # on the map, of a bus

    @property
    def shown(self) -> tuple[float, ...]:
        return self.change.run, self.change.other, self.change.mean, self.change.low, self.change.high


def run_names(what_if: WhatIf) -> tuple[str, str]:
    """The runs' folders, with as much of the path as tells them apart."""
    ours, theirs = (re.split(r"[/\\]", run.name) for run in (what_if.run, what_if.other))
    kept = next((count for count in range(1, len(ours) + 1) if ours[-count:] != theirs[-count:]), 1)
    return "/".join(ours[-kept:]), "/".join(theirs[-kept:])


def sides(what_if: WhatIf) -> list[str]:
    """The headings of the two runs' columns."""
    before, after = run_names(what_if)
    return [f"Before ({before})", f"After ({after})"]


def warnings_of(what_if: WhatIf) -> list[str]:
    """With the runs' names in place of RUN and OTHER."""
    runs = run_names(what_if)
    return [re.sub(r"\b(RUN|OTHER)\b", lambda word: runs[word[0] == "OTHER"], each) for each in what_if.warnings]


def headline(what_if: WhatIf) -> str:
    changes, (before, after) = what_if.changes, run_names(what_if)
    is_day = len(changes.intervals) > 1 and not changes.several_days
    scenario = "day" if is_day and (changes.intervals[0].minutes == 60 or changes.hours >= 23) else "scenario"
    lines = [
        f"{after} against {before}, over "
        f"{counted(changes.scenarios, ('paired ' if what_if.paired else 'unpaired ') + scenario)}.",
        f"Cost {verdict(changes.measures['cost'], what_if.period)}.",
    ]
    if abs(changes.measures["production_cost"].mean - changes.measures["cost"].mean) >= CENT:
        lines.append(f"Without penalties and bids, it {verdict(changes.measures['production_cost'], what_if.period)}.")
    lines += [f"{EVENTS[event]}: {text}." for event, text in rare_events(what_if).items()]
    return "\n".join(lines)


def rare_events(what_if: WhatIf) -> dict[str, str]:
    """Those that happen in either run."""
    counts = {event: what_if.changes.scenarios_with(event) for event in what_if.changes.events}
    return {
        event: f"{counted(before, 'scenario')} before, {after:,} after"
        for event, (before, after) in counts.items()
        if before or after
    }


def movement(change: Change, unit: str) -> str:
    """`falls by $471 a day`, with the `unit` "a day"."""
    if max(abs(change.low), abs(change.high)) < CENT or (math.isnan(change.low) and abs(change.mean) < CENT):
        return "does not change"
    if not (change.is_clear or math.isnan(change.low)):
        return "shows no clear change"
    return f"{'rises' if change.mean > 0 else 'falls'} by {money(abs(change.mean))} {unit}"


def interval(change: Change) -> str:
    if math.isnan(change.low):
        return "one scenario gives no interval"
    return f"95% interval of the change: {money(change.low)} to {money(change.high)}"


def verdict(change: Change, unit: str) -> str:
    moves = movement(change, unit)
    return moves if moves == "does not change" else f"{moves} ({interval(change)})"


def total_rows(what_if: WhatIf) -> dict[str, list[ChangeRow]]:
    """The market's totals, the chances of rare events and the positions' profits, by the titles of their tables."""
    changes = what_if.changes
    return {
        f"Mean {what_if.period}": [
            _row(f"{MEASURES[name].title} ({MEASURES[name].unit})", change, MEASURES[name].unit)
            for name, change in changes.measures.items()
        ],
        "Chance at any time (%)": [
            _row(EVENTS[event], Change(*(100 * share for share in change)), "%")
            for event, change in changes.events.items()
        ],
        f"Profit {what_if.period} ($)": [_row(name, change) for name, change in changes.positions.items()],
    }


def zone_rows(what_if: WhatIf, names: Names) -> list[ChangeRow]:
    return [ChangeRow(names.zone(area), change, 2) for area, change in what_if.changes.zones.items()]


def bus_rows(what_if: WhatIf, names: Names) -> list[ChangeRow]:
    return [ChangeRow(names.bus(bus), change, 2, on_map(bus=bus)) for bus, change in what_if.changes.buses.items()]


def limit_rows(what_if: WhatIf) -> list[LimitChange]:
    """Those that bind in either run, changed or not: the greatest change first, then the one that binds most."""
    binding = [each for each in what_if.changes.limits if each.run or each.other]
    return sorted(binding, key=lambda each: (-round(abs(each.other - each.run), 2), -each.other))


def movers(rows: Sequence[ChangeRow], most: int) -> dict[str, tuple[int, list[ChangeRow]]]:
    """For prices that fall and that rise: at how many places, and the `most` greatest."""
    moved = {
        "falls": [row for row in rows if row.change.mean <= -CENT],
        "rises": [row for row in rows if row.change.mean >= CENT],
    }
    return {way: (len(each), greatest(each, most)) for way, each in moved.items()}


def greatest(rows: Sequence[ChangeRow], most: int) -> list[ChangeRow]:
    """Of places whose prices agree to the cent, as those of a spur do, the first stands for all."""
    distinct: dict[tuple[float, ...], ChangeRow] = {}
    for row in rows:
        if abs(row.change.mean) >= CENT:
            distinct.setdefault((round(row.change.run, 2), round(row.change.other, 2)), row)
    return sorted(distinct.values(), key=lambda row: -abs(row.change.mean))[:most]


def digits_of(change: Change, unit: str = "$") -> int:
    """Enough that neither run's figure nor the change reads as 0, unless it is."""
    negligible = max(ROUNDING * abs(change.run), 1e-5 if "$" in unit else 1e-9)
    usual = 2 if unit in ("$/MWh", "%") or negligible < abs(change.mean) < 10 else 0
    needed = enough_digits(change.run, change.other, change.mean, negligible=negligible)
    return usual if unit == "$/MWh" and needed <= 3 else max(usual, needed)


def _row(label: str, change: Change, unit: str = "$") -> ChangeRow:
    return ChangeRow(label, change, digits_of(change, unit))
