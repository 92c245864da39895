"""Clearing a run's own draws again from a span's start: as they were, and with each of some units committed."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pima_core.analysis.distributions import moments_of
from pima_core.analysis.events import beyond_rounding, in_trouble, lacking_mw
from pima_core.analysis.measures import MEASURES
from pima_core.analysis.over_days import Ids, SpanSums, scenario_count
from pima_core.arrays import Floats
from pima_core.intervals import Interval, by_day
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.progress import Progress
from pima_core.results.by_day import read_days
from pima_core.risk.moments import Moments
from pima_core.simulation.idle_units import IdleUnits
from pima_core.simulation.recommitted import Recommitted
from pima_core.simulation.simulator import Simulator, State, has_state, state_after

_COST, _EITHER, _SHED, _MWH = range(4)


class Trial(NamedTuple):
    """The moments of what committing a unit changes in a scenario."""

    cost: Moments  # $; of the scenarios that have a dispatch throughout, with the unit and without
    events: Moments  # the events "either" and "shed"; the MWh lacking; and "either" itself, with the unit


def try_units(idle: IdleUnits, units: Sequence[Recommitted], progress: Progress) -> list[Trial]:
    """Events count within the span, and costs over each unit's `intervals`."""
    run, span, longest = idle.run, set(idle.span), max((each.intervals for each in units), key=len)
    read = [*_lead_in(idle), *longest]
    days = by_day(read)
    base, replayed, others = _Sequence(len(days)), _Sequence(len(days)), [_Sequence(len(days)) for _ in units]
    sums, found = [SpanSums(len(days)) for _ in units], [list[Trial]() for _ in units]
    done, total = 0, scenario_count(run, read) * (len(longest) + sum(len(each.intervals) for each in units))

    def cleared(sequence: _Sequence, market: Callable[[Interval], Hour], own: dict[Interval, Result]) -> Floats:
        """(intervals, scenarios, figures)."""
        nonlocal done
        figures = np.zeros((len(own), len(batch), 4))
        for place, (interval, stored) in enumerate(own.items()):
            progress("Clearing with each unit", done, total)
            drawn = stored.inputs[:, stored.hour.input_columns.drawn]
            figures[place] = _figures(sequence.simulator.clear(market(interval), drawn), interval, interval in span)
            done += len(batch)
        sequence.keep(batch.ids)
        return figures

    for (batch,) in read_days([run], [read]):
        stored = {key: result for key, result in batch.results.items() if key >= longest[0]}
        replayed.resume(batch.ids)
        for key in sorted(batch.results.keys() - stored.keys()):
            replayed.simulator.state = state_after(batch.results[key], replayed.simulator.state)
        replayed.keep(batch.ids)
        begins, start = longest[0] in stored, replayed.simulator.state
        base.resume(batch.ids, begins, start)
        before = cleared(base, run.markets.__getitem__, stored)
        for unit, sequence, summed, trials in zip(units, others, sums, found, strict=True):
            sequence.resume(batch.ids, begins, unit.state(start))
            after = cleared(sequence, unit.hour, {key: stored[key] for key in stored if key <= unit.intervals[-1]})
            ids, whole = summed.add(batch.ids, np.hstack([before[: len(after)].sum(axis=0), after.sum(axis=0)]))
            if len(ids):
                trials[:] = [_pooled([*trials, _trial(whole, unit.start_saved)])]
    return [trial for trials in found for trial in trials]


class _Sequence:
    """A simulator that takes one batch of scenarios after another. Over several days, it keeps each one's state."""

    def __init__(self, days: int) -> None:
        self.simulator, self._days, self._kept = Simulator(), days, dict[str, tuple[Floats, ...]]()

    def resume(self, ids: Ids, begins: bool = False, start: State | None = None) -> None:
        """From where these scenarios were left, or from `start` if the sequence `begins`."""
        known = next((self._kept[name] for name in ids if name in self._kept), None)
        if begins or known is None:
            self.simulator.state = start if begins else None
        else:  # a scenario that missed a day gets no sum, so any state serves for it
            rows: Iterator[tuple[Floats, ...]] = (self._kept.get(name, known) for name in ids)
            self.simulator.state = State(*map(np.array, zip(*rows, strict=True)))

    def keep(self, ids: Ids) -> None:
        if self._days > 1 and (state := self.simulator.state) is not None:
            self._kept.update(zip(ids, zip(*state, strict=True), strict=True))


def _lead_in(idle: IdleUnits) -> list[Interval]:
    """The run's intervals from which the state at the span's start follows. Quick starts remember longest."""
    hour, start = idle.run.first_hour, idle.span[0]
    earlier = [each for each in idle.run.intervals if each < start] if has_state(hour) else []
    quick = hour.quick_starts
    minutes = 2 * (np.maximum(quick.min_up, quick.min_down) + quick.delay).max() if quick else 0
    return earlier[-1 - int(minutes // start.minutes) :]


def _figures(result: Result, interval: Interval, in_span: bool) -> Floats:
    events = np.array([in_trouble(result), beyond_rounding(result.shed_mw), interval.length * lacking_mw(result)])
    return np.column_stack([MEASURES["cost"].over(result, interval.length), *(in_span * events)])


def _trial(sums: Floats, saved: float) -> Trial:
    """From (scenarios, figures without the unit and then with it)."""
    before, after = np.split(sums.copy(), 2, axis=1)
    for figures in before, after:
        figures[:, [_EITHER, _SHED]] = figures[:, [_EITHER, _SHED]] > 0
    change = after - before
    cost = change[np.isfinite(change[:, _COST]), _COST, None] - saved
    events = np.column_stack([change[:, [_EITHER, _SHED, _MWH]], after[:, _EITHER]])
    return Trial(moments_of(cost) if len(cost) else Moments(0, *np.zeros((3, 1))), moments_of(events))


def _pooled(trials: Sequence[Trial]) -> Trial:
    return Trial(*(Moments.pooled(parts) for parts in zip(*trials, strict=True)))
