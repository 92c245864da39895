"""The lines of a comparison: how long each limit binds in each run, and which branches get a ring on the map."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pima_core.analysis.comparison import LimitChange
from pima_core.market.hour import Hour
from pima_services.report.edits import EditGroup
from pima_services.report.figures import number
from pima_services.report.map_data import MapLine
from pima_services.report.names import LimitNames, Names, branch_rows
from pima_services.report.traits import BRANCHES

MOST_RINGS = 20  # more would hide the prices
LIMITS_OF_A_LINE = 4  # listed beside the map


class LimitRow(NamedTuple):
    label: str
    line: str  # its branch or interface, as in an address; "" if it has none on the map
    before: float  # hours in which it binds
    after: float
    is_reserve: bool

    @property
    def change(self) -> float:
        return self.after - self.before


def placed_limits(limits: Sequence[LimitChange], before: Hour, after: Hour, names: Names) -> list[LimitRow]:
    """The one that binds most in either run comes first.

    Limits are known by their branches' rows. One whose row is another branch after the change is not put on the map.
    """
    ends = [BRANCHES.keys(hour) for hour in (before, after)]
    limit_names = LimitNames(names, after)

    def placed(limit: LimitChange) -> tuple[str, str]:
        if limit.limit.startswith("branch_"):
            row = branch_rows(limit.limit)[0]
            if row >= len(ends[1]) or (limit.run and ends[0][row] != ends[1][row]):
                return limit.name, ""
        return limit_names.placed(limit.limit, limit.name)

    rows = [LimitRow(*placed(each), each.run, each.other, each.limit.startswith("reserve_")) for each in limits]
    return sorted(rows, key=lambda row: (-max(row.before, row.after), -row.after))


def map_lines(limits: Sequence[LimitRow], edits: Sequence[EditGroup]) -> list[MapLine]:
    """The lines that were changed or that bind, with rings on the changed branches.

    If those are more than MOST_RINGS, only the ones whose binding changes most keep theirs.
    """
    changed = _changes_by_line(edits)
    binding: dict[str, list[LimitRow]] = defaultdict(list)
    for limit in sorted(limits, key=lambda limit: -abs(limit.change)):
        if limit.line:
            binding[limit.line].append(limit)
    ringed = [key for key in changed if key.isdigit()]
    if len(ringed) > MOST_RINGS:
        ringed = [key for key in binding if key in changed and key.isdigit()][:MOST_RINGS]
    return [
        MapLine(key, _summary(changed[key], bool(binding[key])), _facts(binding[key]), float(key in ringed))
        for key in dict.fromkeys([*ringed, *binding, *changed])
    ]


def changed_branches(edits: Sequence[EditGroup]) -> int:
    return sum(key.isdigit() for key in _changes_by_line(edits))


def _changes_by_line(edits: Sequence[EditGroup]) -> dict[str, list[str]]:
    changed: dict[str, list[str]] = defaultdict(list)
    for edit in (edit for group in edits for edit in group.edits if "line" in edit.place):
        changed[str(edit.place["line"])].append(edit.text)
    return changed


def _summary(changes: list[str], binds: bool) -> str:
    text = f"Changed: {'; '.join(changes)}" if changes else "Not changed"
    return text if binds else f"{text}. It binds in neither run"


def _facts(limits: list[LimitRow]) -> list[tuple[str, str]]:
    return [
        (
            f"Hours binding{''.join(limit.label.partition(' for the loss of ')[1:])}",
            f"{number(limit.before, 2)} → {number(limit.after, 2)}",
        )
        for limit in limits[:LIMITS_OF_A_LINE]
    ]
