"""The comparison of two stored runs, with what may make it mislead."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pima_core.analysis.comparison import Change, Comparison, Hours, compare
from pima_core.analysis.profits import Portfolio
from pima_core.arrays import Bools, Ints
from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.tables.table import listed
from pima_core.market.hour import Hour
from pima_services.analysis.runs import Keys, chosen_hours, made_up, paired_days, scenario_count
from pima_services.day_ahead.what_if import NEW, earlier_rows, side_effects
from pima_services.progress import Progress, silent
from pima_services.runs.run import Run
from pima_services.wording import counted

_ADVICE = "clear OTHER with --like RUN"


@dataclass(frozen=True, eq=False)
class WhatIf:
    run: Run
    other: Run
    changes: Comparison
    warnings: tuple[str, ...]

    @property
    def paired(self) -> bool:
        return not self.changes.differing_inputs

    @property
    def hour(self) -> Hour:
        """One of OTHER's, for its grid."""
        return self.other.hour(next(iter(self.changes.hours)))

    @property
    def period(self) -> str:
        hours = len(self.changes.hours)
        return "an hour" if hours == 1 else "a day" if hours >= 23 else f"in {hours} hours"

    def coordinates(self) -> Coordinates | None:
        return self.other.coordinates() or self.run.coordinates()

    def document(self) -> dict[str, object]:
        changes = self.changes
        return {
            "run": str(self.run.location),
            "other": str(self.other.location),
            "scenarios": changes.days,
            "paired": self.paired,
            **_named("", changes.measures),
            "hours": [{"hour": key, **_named("", each)} for key, each in changes.hours.items() if key is not None],
            "zones": _named("zone_", changes.zones),
            "buses": _named("bus_", changes.buses),
            "positions": _named("", changes.positions),
            "limits": [each._asdict() for each in changes.limits],
            "warnings": self.warnings,
        }


def common_hours(run: Run, other: Run, hours: Sequence[int] | None) -> Keys:
    keys = [key for key in chosen_hours(run, hours) if key in chosen_hours(other, hours)]
    if not keys:
        kinds = ["is a case's" if each.hours == [None] else f"has the hours {each.hours}" for each in (run, other)]
        raise InputError("", f"the runs have no hour in common: {run.location} {kinds[0]}, {other.location} {kinds[1]}")
    return keys


def compare_runs(
    run: Run, other: Run, keys: Keys, portfolios: Sequence[Portfolio] = (), progress: Progress = silent
) -> WhatIf:
    """Over the scenarios that both runs have in these hours. `portfolios` are none, or one for each run."""
    ours, theirs = ({key: each.hour(key) for key in keys} for each in (run, other))
    rows = earlier_rows(theirs[keys[0]].case, ours[keys[0]].case)
    changes = compare((ours, theirs), paired_days([run, other], keys, progress), rows, portfolios)
    warnings = [*_about_pairing(changes), *_about_scenarios(run, other, keys, changes)]
    warnings += [*_about_commitment(ours, theirs, rows), *side_effects(theirs[keys[0]], ours[keys[0]])]
    if portfolios and ((rows != NEW) & (rows != np.arange(len(rows)))).any():
        warnings.append("generators have changed rows, so a position's gen_<row> may be another unit in each run")
    if run.hours != other.hours:
        warnings.append(f"the runs have different hours; compared: {', '.join(map(str, keys))}")
    warnings += [*made_up(run), *made_up(other)]
    return WhatIf(run, other, changes, tuple(dict.fromkeys(warnings)))


def _about_pairing(changes: Comparison) -> Iterator[str]:
    if differing := changes.differing_inputs:
        yield (
            f"the runs are not paired: their scenarios differ in {len(differing)} of {changes.shared_inputs} inputs "
            f"({listed(differing, 3)}). Unless that is the change, the differences are partly chance: {_ADVICE}"
        )


def _about_scenarios(run: Run, other: Run, keys: Keys, changes: Comparison) -> Iterator[str]:
    if any(changes.infeasible):
        yield (
            f"some hour has no dispatch in {counted(changes.infeasible[0], 'scenario')} of RUN and "
            f"{changes.infeasible[1]:,} of OTHER. They are left out, and they may be where the change matters most"
        )
    counts = [scenario_count(each, keys) for each in (run, other)]
    if counts[0] != counts[1] or changes.days + sum(changes.infeasible) < counts[0]:
        yield f"RUN has {counts[0]:,} scenarios and OTHER {counts[1]:,}: the {changes.days:,} in both are compared"


def _about_commitment(ours: Hours, theirs: Hours, rows: Ints) -> Iterator[str]:
    """A unit that is new, or off all day in OTHER, is taken to be the change."""

    def committed(hours: Hours) -> Bools:
        on = np.array([hour.case.generators.in_service for hour in hours.values()])
        for row, hour in zip(on, hours.values(), strict=True):
            row[list(hour.fast_start_rows)] = False
        return on

    before, after = committed(ours)[:, rows], committed(theirs)
    differs = (before != after) & (rows != NEW)
    if None not in ours and (switched := int(np.count_nonzero(differs))) and (differs & after.any(axis=0)).any():
        yield (
            f"the commitments differ in {counted(switched, 'unit-hour')}. Start-up costs are not counted, and a "
            f"commitment is only optimal within its gap, which can outweigh the change. To keep it, {_ADVICE}"
        )


def _named(prefix: str, changes: Mapping[str, Change] | Mapping[int, Change]) -> dict[str, dict[str, float]]:
    return {f"{prefix}{key}": change._asdict() for key, change in changes.items()}
