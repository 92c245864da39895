"""`[outages]`: branches and units that are out, or derated, from a start until an end."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.cells import heading_of, known_columns
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.instants import ZONE_HEADINGS, read_both_ways, with_whole_times
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.schema import OutagesSection
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.clock import HOUR
from pima_core.formats.timeseries.holding import FOREVER
from pima_core.formats.timeseries.labels.wording import edge_in, span_named, words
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
    entries: list[_Entry] = []
    going_on: list[_Entry] = []
    stop = 0
    for day, intervals in files.days_by_file(name).items():  # each file serves its own days, whichever are chosen
        table, start, stop = files.table(key, name, headings, day), stop, stop + len(intervals)
        own = [each for each in _entries(files, table, case) if each.numbers.start < stop and start < each.numbers.stop]
        for each in (each for each in going_on if each[:2] not in [other[:2] for other in own]):
            cause = f"the outage is taken to end before {day}, since {table.source} does not list it"
            files.warnings.append(str(each.table.error(each.line, "", cause)))
        going_on = [each for each in own if each.numbers.stop > stop]
        entries += [
            each._replace(numbers=slice(max(each.numbers.start, start), min(each.numbers.stop, stop))) for each in own
        ]
    if not entries:
        files.note(table.source, "no outage falls within these days")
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
    used = {*column.values(), table.find(*ZONE_HEADINGS)}
    for name in ("start", "end"):
        date, clock = table.find(name, f"{name} date"), heading_of(table, f"{name} time")
        column[name] = clock if date and clock else column[name]  # its heading may name the zone
        table, used = with_whole_times(table, column[name], date, clock), used | {date, clock}
    _check_unused(files, table, [heading for heading in table.columns if heading not in used], "mw" in column)
    times = [cell for name in ("start", "end") for cell in table.text(column[name], allow_empty=True)]
    order = study.date_order or proven_order(times)
    (start, start_again), (end, end_again) = (
        read_both_ways(table, column[name], study.timezone, order, empty)
        for name, empty in (("start", 0), ("end", FOREVER))
    )
    # A time that the clocks skip is the moment at which they do. One that comes twice is the first that fits.
    is_skipped = (start_again < start) | (end_again < end)
    start, end = (
        np.where(start_again < start, _on_the_hour(start, files), start),
        np.where(end_again < end, _on_the_hour(end, files), end),
    )
    end = np.where((end <= start) & (end_again > end), end_again, end)
    for line in np.flatnonzero((end < start) | ((end == start) & ~is_skipped)).tolist():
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


def _on_the_hour(times: Ints, files: StudyFiles) -> Ints:
    return times - (times - files.intervals[0].begins) % HOUR


def _check_unused(files: StudyFiles, table: Table, unused: list[str], has_mw: bool) -> None:
    """Refuse a column without which the outages would be others."""
    for heading in unused:
        if edge_in(heading) and span_named(heading) in ("hour", "minute", "period"):
            cause = "give the time of day in start and end, as in 2018-08-28 17:00, or in start time and end time"
            raise InputError(table.source, cause, f"column {heading}")
        if not has_mw and re.search(r"\bmw\b|derat", " ".join(words(heading))):
            cause = "only a column mw derates: add it, with the MW that remain, or empty where an element is wholly out"
            raise InputError(table.source, cause, f"column {heading}")
    if unused:
        files.note(table.source, f"these columns are not used: {listed(unused)}")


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
