"""`[outages]`: branches and units that are out, or derated, from a start until an end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.cells import known_columns
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.instants import read_instants
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.schema import OutagesSection
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.holding import FOREVER
from pima_core.formats.timeseries.stamps import proven_order
from pima_core.grid.case import Case
from pima_core.grid.network import network_of
from pima_core.grid.outages import cut_off
from pima_core.market.labels import branch_labels

_COLUMNS = {  # each column, and its other headings
    "element": ("name", "equipment", "generator", "unit", "branch"),
    "start": ("from", "begin", "start time", "start date"),
    "end": ("until", "to", "end time", "end date"),
    "mw": ("available mw", "remaining mw"),
}


class Remaining(NamedTuple):
    """MW that outages leave each element: zero if it is out, and inf if it has no outage."""

    generators: Floats
    branches: Floats


class _Entry(NamedTuple):
    is_branch: bool
    row: int
    mw: float
    numbers: slice  # of the intervals that it touches
    table: Table
    line: int


@dataclass(frozen=True, eq=False)
class OutageCalendar:
    """The intervals fall into a few stretches, in each of which the same outages hold."""

    stretch: Ints  # (intervals,) position in `remaining`
    remaining: tuple[Remaining, ...]

    def at(self, number: int) -> Remaining:
        return self.remaining[int(self.stretch[number])]


def read_outages(files: StudyFiles, section: OutagesSection, case: Case) -> OutageCalendar:
    """An outage holds in every interval that it touches. A unit that the outage of branches cuts off is out too."""
    key, name = files.chosen("outages", section.file, section.actual)
    headings = [*_COLUMNS, *(other for others in _COLUMNS.values() for other in others)]
    tables = [files.table(key, name, headings, day) for day in files.days_by_file(name)]
    entries = [entry for table in tables for entry in _entries(files, table, case)]
    edges = sorted(
        {0, *(end for each in entries for end in (each.numbers.start, each.numbers.stop))} - {len(files.intervals)}
    )
    remaining = []
    for first in edges:
        holding = [each for each in entries if each.numbers.start <= first < each.numbers.stop]
        remaining.append(_remaining(holding, case, str(files.intervals[first])))
    return OutageCalendar(np.searchsorted(edges, np.arange(len(files.intervals)), "right") - 1, tuple(remaining))


def _entries(files: StudyFiles, table: Table, case: Case) -> list[_Entry]:
    column, study = known_columns(table, _COLUMNS, required=("element", "start", "end")), files.study
    if unused := [heading for heading in table.columns if heading not in column.values()]:
        files.note(table.source, f"these columns are not used: {listed(unused)}")
    times = [cell for name in ("start", "end") for cell in table.text(column[name], allow_empty=True)]
    order = study.date_order or proven_order(times)
    start, end = (
        read_instants(table, column[name], study.timezone, order, empty)
        for name, empty in (("start", 0), ("end", FOREVER))
    )
    for line in np.flatnonzero(end <= start).tolist():
        when = (
            "before it starts"
            if end[line] < start[line]
            else "as it starts; a date alone is the midnight that begins it"
        )
        raise table.error(line, column["end"], f"the outage ends {when}")
    mw = table.numbers(column["mw"], empty=0.0, minimum=0) if "mw" in column else np.zeros(len(table))
    begins = np.array([each.begins for each in files.intervals])
    firsts, stops = (begins + 60 * files.intervals[0].minutes).searchsorted(start, "right"), begins.searchsorted(end)
    entries = []
    for line, (is_branch, row) in enumerate(_elements(table, column["element"], case)):
        entries.append(_Entry(is_branch, row, mw[line], slice(int(firsts[line]), int(stops[line])), table, line))
    return entries


def _elements(table: Table, column: str, case: Case) -> list[tuple[bool, int]]:
    """For each row: whether it is of a branch, and the element's row in the case."""
    known: dict[str, dict[tuple[bool, int], str]] = {}
    for key, row in generator_rows(case).items():
        known[key] = {(False, row): f"gen_{row + 1}"}
    branches = branch_labels(case)
    for row, (label, name) in enumerate(zip(branches.labels, branches.names, strict=True)):
        for spelling in filter(None, (label, name)):
            known.setdefault(name_key(spelling), {})[True, row] = label
    elements: list[tuple[bool, int]] = []
    for line, name in enumerate(table.text(column)):
        found = known.get(name_key(name), {})
        if len(found) > 1:
            raise table.error(line, column, f"{quoted(name)} fits {listed(list(found.values()))}: give a label")
        if not found:
            names = filter(None, (*case.generators.name, *case.branches.name))
            advice = suggestion(name, names) or "; give its name, or a label such as gen_3 or branch_17"
            raise table.error(line, column, f"{quoted(name)} is not one generator or branch of {case.source}{advice}")
        elements += found
    return elements


def _remaining(holding: Sequence[_Entry], case: Case, when: str) -> Remaining:
    remaining = Remaining(np.full(len(case.generators), np.inf), np.full(len(case.branches), np.inf))
    for entry in holding:
        remaining[entry.is_branch][entry.row] = min(remaining[entry.is_branch][entry.row], entry.mw)
    lost = [entry for entry in holding if entry.is_branch and entry.mw == 0]
    if not lost:
        return remaining
    branches = replace(case.branches, in_service=case.branches.in_service & (remaining.branches > 0))
    later = network_of(replace(case, branches=branches))
    apart = cut_off(network_of(case).island, later.island, np.maximum(case.buses.load, 1e-6))
    if (loaded := apart & (case.buses.load > 0)).any():
        ends = np.column_stack([case.branches.from_bus, case.branches.to_bus])
        blamed = [entry for entry in lost if apart[ends[entry.row]].any()]
        buses = listed([f"bus {number}" for number in case.buses.number[loaded]])
        others = listed([f"branch_{entry.row + 1}" for entry in blamed[:-1]])
        cause = f"from {when}, the outage of branch_{blamed[-1].row + 1}{f', with that of {others},' if others else ''}"
        raise blamed[-1].table.error(blamed[-1].line, "", f"{cause} cuts off the load at {buses}")
    remaining.generators[apart[case.generators.bus]] = 0.0
    return remaining
