"""The idle units, ranked by how much committing each would cut a span's expected cost and its chance of a shortage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pima_core.analysis.distributions import mean_of
from pima_core.analysis.events import change_in_chance
from pima_core.errors import InputError
from pima_core.formats.tables.table import listed
from pima_core.intervals import Interval
from pima_core.market.labels import generator_labels
from pima_core.progress import Progress, silent
from pima_core.results.answers import Answers
from pima_core.risk.estimates import Estimate
from pima_core.simulation.idle_units import Candidate, IdleUnits
from pima_core.simulation.recommitted import Recommitted
from pima_core.simulation.shortlist import identical, promise
from pima_core.simulation.trials import Trial, try_units
from pima_core.wording import counted

TOP = 10
_CHANGES = ("cost", "chance", "shed_chance", "mwh")
_COLUMNS = (
    *("generator", "name", "mw", "start", "end"),
    *(f"{name}_change{end}" for name in _CHANGES for end in ("", "_low", "_high")),
    *("chance", "may_fail", "hours_owed", "identical"),
)


@dataclass(frozen=True, eq=False)
class Ranking:
    table: pa.Table  # a row for each unit that was tried, with the greatest saving first
    notices: tuple[str, ...]  # which units were tried
    warnings: tuple[str, ...]


def rank_units(
    run: Answers,
    intervals: Sequence[Interval],
    units: str | Sequence[str] | None = None,
    top: int | None = None,
    progress: Progress = silent,
) -> Ranking:
    """Tries the `units` that are named, or else the `top` kinds that promise most."""
    if top is not None and (top < 1 or units is not None):
        raise InputError("", "give a number from 1 up" if top < 1 else "give units or top, not both", "top")
    idle, notices = IdleUnits(run, intervals), list[str]()
    groups = _shortlist(idle, top or TOP, notices, progress) if units is None else _named(idle, units)
    if not groups:
        return Ranking(pa.table({name: [] for name in _COLUMNS}), ("no idle unit can be committed in the span",), ())
    tried = [Recommitted(idle, group[0]) for group in groups]
    if not (trials := try_units(idle, tried, progress)):
        raise InputError(run.name, "no scenario has all of these hours, and those that a commitment reaches")
    rows = [_row(idle, *each) for each in zip(tried, groups, trials, strict=True)]
    table = pa.Table.from_pylist([dict(zip(_COLUMNS, row, strict=True)) for row in rows])
    order = [("cost_change", "ascending"), ("chance_change", "ascending")]
    return Ranking(table.sort_by(order), tuple(notices), tuple(_warnings(idle, tried, trials)))


def _named(idle: IdleUnits, units: str | Sequence[str]) -> list[list[Candidate]]:
    labels, groups = generator_labels(idle.run.first_hour.case)._replace(source=idle.run.name), {}
    if not (names := [units] if isinstance(units, str) else list(map(str, units))):
        raise InputError("", "name at least one", "units")
    for name in names:
        if (candidate := idle.candidate(row := labels.row(name, "unit"))) is None:
            raise InputError(idle.run.name, idle.why_not(row), f'unit "{name}"')
        groups[row] = [candidate]
    return list(groups.values())


def _shortlist(idle: IdleUnits, top: int, notices: list[str], progress: Progress) -> list[list[Candidate]]:
    candidates = [each for row in range(len(idle.fleet.ramp)) if (each := idle.candidate(row))]
    groups = identical(idle, candidates) if candidates else []
    if len(groups) <= top:
        return groups
    notices.append(
        f"{len(candidates):,} idle units of {len(groups):,} kinds could be committed. Only the {top:,} that promise "
        "most at the run's own prices were tried: raise --top, or name others with --units"
    )
    dollars = promise(idle, [Recommitted(idle, group[0]) for group in groups], progress)
    return [groups[at] for at in np.argsort(-dollars, kind="stable")[:top]]


def _row(idle: IdleUnits, unit: Recommitted, group: Sequence[Candidate], trial: Trial) -> tuple[object, ...]:
    """The values of _COLUMNS."""
    hour, chances = idle.run.markets[unit.added[0]], change_in_chance(trial.events[:2])
    table, cost = hour.case.generators, mean_of(trial.cost)
    return (
        *(f"gen_{unit.row + 1}", table.name[unit.row], float(table.max_mw[unit.row])),
        *(unit.added[0].start, unit.added[-1].shifted(1).start),
        *(_ends(cost, 0) if trial.cost.count else [np.nan] * 3),
        *(*_ends(chances, 0), *_ends(chances, 1), *_ends(mean_of(trial.events), 2)),
        *(float(trial.events.mean[3]), unit.row in hour.uncertain_rows, unit.hours_owed),
        [_name(idle, each.row) for each in group[1:]],
    )


def _ends(estimate: Estimate, at: int) -> list[float]:
    return [float(each[at]) for each in (estimate.value, estimate.low, estimate.high)]


def _name(idle: IdleUnits, row: int) -> str:
    return idle.run.first_hour.case.generators.name[row] or f"gen_{row + 1}"


def _warnings(idle: IdleUnits, tried: Sequence[Recommitted], trials: Sequence[Trial]) -> Iterator[str]:
    def names(units: Sequence[Recommitted]) -> str:
        return listed([_name(idle, each.row) for each in units], 4)

    run, drawn_with = idle.run, idle.run.about.drawn_with or {}
    uncertain = run.first_hour.uncertain_rows
    has_failures = uncertain or drawn_with.get("failure_rate") or drawn_with.get("failures")
    if has_failures and (certain := [each for each in tried if each.row not in uncertain]):
        yield f"the run drew no failures for {names(certain)}: a unit that cannot fail may seem worth too much"
    if owing := [each for each in tried if each.hours_owed]:
        yield f"the minimum time on of {names(owing)} lasts beyond the run's end, and those hours are not costed"
    if run.units is None:
        yield (
            "this run keeps no table of units, so start-up costs, ramps and minimum times are the case's or the "
            "fuel's defaults, and a unit starts at once"
        )
        if unseen := [each for each in tried if not idle.on[:, each.row].any()]:
            yield f"the run cannot tell an idle unit from a retired one: check that {names(unseen)} can run"
    if left_out := max(each.events.count - each.cost.count for each in trials):
        yield f"costs leave out up to {counted(left_out, 'scenario')} in which some interval has no dispatch"
