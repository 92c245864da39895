"""The comparison of two runs, with what may make it mislead."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pima_core.analysis.comparison import Change, Comparison, compare
from pima_core.analysis.over_days import inherited_warnings, paired_days, period_of, scenario_count
from pima_core.analysis.pairing import NEW, earlier_rows, side_effects
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.tables.table import listed
from pima_core.intervals import Days, Hours, Interval, days_in_words, paired
from pima_core.market.hour import Hour
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.wording import counted

TABLES = ("summary", "events", "steps", "zones", "buses", "limits", "positions")
_ADVICE = "clear OTHER with --like RUN"
Partners = Mapping[Interval, Interval]  # RUN's intervals, each with OTHER's


@dataclass(frozen=True, eq=False)
class WhatIf:
    run: Answers
    other: Answers
    partners: Partners
    changes: Comparison
    warnings: tuple[str, ...]

    @property
    def paired(self) -> bool:
        return not self.changes.differing_inputs

    @property
    def hour(self) -> Hour:
        """One of OTHER's, for its grid."""
        return self.other.markets[next(iter(self.partners.values()))]

    @property
    def period(self) -> str:
        return period_of(self.changes.intervals)

    def markets(self) -> Iterator[tuple[Hour, Hour]]:
        """RUN's and OTHER's, in each interval."""
        return ((self.run.markets[ours], self.other.markets[theirs]) for ours, theirs in self.partners.items())

    def coordinates(self) -> Coordinates | None:
        return self.other.coordinates() or self.run.coordinates()

    def document(self) -> dict[str, object]:
        changes = self.changes
        steps = [
            {"hour": key.hour, "day": key.day, **_named("", each)} for key, each in changes.steps.items() if key.start
        ]
        return {
            "run": self.run.name,
            "other": self.other.name,
            "scenarios": changes.scenarios,
            "paired": self.paired,
            **_named("", changes.measures),
            "events": {each.pop("event"): each for each in self.table("events").to_pylist()},
            "hours": [] if changes.several_days else steps,
            "days": [{key: step[key] for key in step if key != "hour"} for step in steps if changes.several_days],
            "zones": _named("zone_", changes.zones),
            "buses": _named("bus_", changes.buses),
            "positions": _named("", changes.positions),
            "limits": [each._asdict() for each in changes.limits],
            "warnings": self.warnings,
        }

    def table(self, name: str) -> pa.Table:
        """One of TABLES. It begins with the columns that tell its rows apart, and ends with the fields of Change."""
        changes, step = self.changes, "day" if self.changes.several_days else "hour"
        if name not in TABLES:
            raise InputError("table", f'"{name}" is not one of {", ".join(TABLES)}')
        if name == "limits":
            return pa.table(
                {
                    field: [getattr(each, field) for each in changes.limits]
                    for field in ("limit", "name", "run", "other")
                }
            )
        if name == "events":
            counts = ("run_scenarios", "other_scenarios")
            return pa.Table.from_pylist(
                [
                    {"event": event, **each._asdict(), **dict(zip(counts, changes.scenarios_with(event), strict=True))}
                    for event, each in changes.events.items()
                ]
            )
        if name == "steps":
            by_step = [(getattr(key, step), *item) for key, each in changes.steps.items() for item in each.items()]
            return pa.Table.from_pylist(
                [{step: at, "measure": measure, **each._asdict()} for at, measure, each in by_step]
            )
        groups: dict[str, tuple[str, Mapping[str, Change] | Mapping[int, Change]]] = {
            "summary": ("measure", changes.measures),
            "zones": ("area", changes.zones),
            "buses": ("bus", changes.buses),
            "positions": ("position", changes.positions),
        }
        heading, group = groups[name]
        return pa.table(
            {heading: list(group)}
            | {field: [getattr(each, field) for each in group.values()] for field in Change._fields}
        )


def common_intervals(run: Answers, other: Answers, days: Days | None = None, hours: Hours | None = None) -> Partners:
    partners = paired(run.chosen(days, hours), other.chosen(days, hours))
    steps = run.intervals[0].minutes, other.intervals[0].minutes
    if run.days and other.days and steps[0] != steps[1]:
        cause = f"the runs have different steps: {steps[0]} minutes in {run.name}, and {steps[1]} in {other.name}"
        raise InputError("", f"{cause}. Clear both with the same --step")
    if not partners:
        kinds = [
            f"has {days_in_words(each.days)}, hours {each.hours}" if each.days else "is a case's"
            for each in (run, other)
        ]
        raise InputError("", f"the runs have no hour in common: {run.name} {kinds[0]}, {other.name} {kinds[1]}")
    return partners


def compare_runs(
    run: Answers, other: Answers, partners: Partners, portfolios: Sequence[Portfolio] = (), progress: Progress = silent
) -> WhatIf:
    """Over the scenarios that both runs have in these intervals. `portfolios` are none, or one for each run."""
    intervals = list(partners), list(partners.values())
    firsts = run.markets[intervals[0][0]], other.markets[intervals[1][0]]
    rows = earlier_rows(firsts[1].case, firsts[0].case)
    starts = run.units is not None and other.units is not None
    changes = compare(intervals[0], firsts, paired_days([run, other], intervals, progress), rows, portfolios, starts)
    counts = scenario_count(run, intervals[0]), scenario_count(other, intervals[1])
    warnings = [*_about_pairing(changes), *_about_scenarios(counts, changes)]
    warnings += [*_about_commitment(run, other, partners, rows, starts), *side_effects(firsts[1], firsts[0])]
    if portfolios and ((rows != NEW) & (rows != np.arange(len(rows)))).any():
        warnings.append("generators have changed rows, so a position's gen_<row> may be another unit in each run")
    warnings += [*_about_times(run, other, intervals[0]), *inherited_warnings(run), *inherited_warnings(other)]
    return WhatIf(run, other, partners, changes, tuple(dict.fromkeys(warnings)))


def _about_times(run: Answers, other: Answers, compared: Sequence[Interval]) -> Iterator[str]:
    """Two lone days are set side by side whatever their dates. Of longer runs, only the shared days can differ."""
    days, are_lone = sorted({key.day for key in compared if key.day}), len(run.days) <= 1 and len(other.days) <= 1
    if not are_lone and run.days != other.days:
        yield f"the runs have different days; compared: {days_in_words(days)}"
    ours, theirs = (each.intervals if are_lone else each.chosen(days) for each in (run, other))
    if {key.hour for key in ours} != {key.hour for key in theirs}:
        hours = sorted({key.hour or 0 for key in compared})
        yield f"the runs have different hours; compared: {', '.join(map(str, hours))}"
    elif not len(ours) == len(theirs) == len(paired(ours, theirs)):
        yield f"the runs begin or end at different times; compared: {compared[0]} to {compared[-1].shifted(1)}"


def _about_pairing(changes: Comparison) -> Iterator[str]:
    if differing := changes.differing_inputs:
        yield (
            f"the runs are not paired: their scenarios differ in {len(differing)} of {changes.shared_inputs} inputs "
            f"({listed(differing, 3)}). Unless that is the change, the differences are partly chance: {_ADVICE}"
        )


def _about_scenarios(counts: tuple[int, int], changes: Comparison) -> Iterator[str]:
    if any(changes.infeasible):
        yield (
            f"some hour has no dispatch in {counted(changes.infeasible[0], 'scenario')} of RUN and "
            f"{changes.infeasible[1]:,} of OTHER. They are left out, and they may be where the change matters most"
        )
    if counts[0] != counts[1] or changes.scenarios + sum(changes.infeasible) < counts[0]:
        yield f"RUN has {counts[0]:,} scenarios and OTHER {counts[1]:,}: the {changes.scenarios:,} in both are compared"


def _about_commitment(run: Answers, other: Answers, partners: Partners, rows: Ints, starts: bool) -> Iterator[str]:
    """A unit that is new, off throughout in OTHER, or out in either, is taken to be the change."""
    states = []
    for ours, theirs in ((run.markets[key], other.markets[partner]) for key, partner in partners.items()):
        can_run = (ours.case.generators.max_mw[rows] != 0) & (theirs.case.generators.max_mw != 0)
        states.append([ours.committed[rows], theirs.committed, can_run])
    before, after, available = np.transpose(states, (1, 0, 2))
    differs = (before != after) & (rows != NEW) & available
    if run.days and (switched := int(np.count_nonzero(differs))) and (differs & after.any(axis=0)).any():
        hours = round(switched * next(iter(partners)).length, 2)
        amount = counted(int(hours), "unit-hour") if hours.is_integer() else f"{hours:,} unit-hours"
        uncounted = "" if starts else "Start-up costs are not counted, since a run of an earlier version lacks them. "
        yield (
            f"the commitments differ in {amount}. {uncounted}A commitment is only optimal within its gap, which can "
            f"outweigh the change. Unless that is the change, {_ADVICE}"
        )


def _named(prefix: str, changes: Mapping[str, Change] | Mapping[int, Change]) -> dict[str, dict[str, float]]:
    return {f"{prefix}{key}": change._asdict() for key, change in changes.items()}
