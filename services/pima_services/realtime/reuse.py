"""Shards that read their scenarios from the parts of an earlier run: `pima clear --like`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.instants import seconds_of
from pima_core.formats.scenario_file import Scenarios
from pima_core.intervals import Interval, paired
from pima_core.remembered import OnDemand
from pima_core.scenarios import Sampling
from pima_core.simulation.loading import is_study
from pima_core.simulation.reuse import InputSources, Reuse, sampling_like
from pima_core.simulation.span import Hours, Span
from pima_services.case_files import Confine, StoredFiles
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.workload import Workload, actual_workload
from pima_services.runs import layout
from pima_services.runs.run import Run, open_run, read_parquet
from pima_services.storage import Location, locate


class Part(NamedTuple):
    file: Location
    first: int  # position in the new run
    rows: Mapping[Interval, range]  # for each interval that is cleared, its rows' numbers within that interval


@dataclass(frozen=True)
class Reused:
    """A shard: parts of the earlier run, from which the worker reads the inputs."""

    parts: tuple[Part, ...]
    sources: Mapping[Interval, InputSources]
    partners: Mapping[Interval, Interval]
    sampling: Sampling
    by_time: bool  # else the run is one day of hours, and is paired by them

    @property
    def keys(self) -> tuple[Interval, ...]:
        return tuple(self.sources)

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        names = {name for each in self.sources.values() for name in each.columns if name}
        label = [] if self.keys[0].start is None else ["time" if self.by_time else "hour"]
        for part in self.parts:
            table = read_parquet(part.file, ["scenario", *label, *names])
            times = np.zeros(len(table), dtype=np.int64)
            if label:
                stored = seconds_of(table["time"]) if self.by_time else table["hour"].to_numpy()
                partners = {each: self.partners[each] for each in part.rows}
                begins = {
                    theirs.begins if self.by_time else theirs.hour: each.begins for each, theirs in partners.items()
                }
                keys, key_of = np.unique(stored, return_inverse=True)
                chosen = np.array([key in begins for key in keys.tolist()])[key_of]
                table, times = (
                    table.filter(chosen),
                    np.array([begins.get(key, 0) for key in keys.tolist()])[key_of][chosen],
                )
            columns = {name: table[name].to_numpy() for name in names}
            inputs = np.empty((len(table), len(self.sources[self.keys[0]].columns)))
            batch = Scenarios(part.first, table["scenario"].combine_chunks(), None, inputs, (), times=times)
            for interval, rows in batch.rows_by_interval(part.rows):
                own = {name: column[rows] for name, column in columns.items()}
                sampling, numbers = self.sampling.at(interval), part.rows[interval]
                inputs[rows] = self.sources[interval].inputs(own.__getitem__, hours[interval], sampling, numbers)
            yield batch


def open_earlier_run(request: ClearRequest, like: str, confine: Confine) -> Run:
    confine(like)
    out, place = locate(request.out), locate(like)
    if out.contains(place) or place.contains(out):
        raise InputError(request.out, "the run that --like reads is there: choose another location")
    for name in (layout.MANIFEST, layout.PLAN):
        confine(str(place / name))
    run = open_run(place)
    for name in sorted(run.plan.market_files | {part.file for part in run.manifest.parts}):
        confine(str(place / name))
    if bool(run.days) != is_study(request.source):
        kinds = ("a case", "a study") if is_study(request.source) else ("a study", "a case")
        raise InputError(request.source, f"{like} is the run of {kinds[0]}, and this is {kinds[1]}")
    if run.days:
        run.chosen(hours=request.options.hours)  # which refuses an hour that the run lacks
        if request.options.step not in (None, step := run.intervals[0].minutes):
            raise InputError(like, f"its scenarios have a step of {step} minutes, which --like keeps: leave out --step")
    if run.plan.actuals and (given := request.sampling.model_dump(exclude_none=True)):
        raise InputError(like, "it is a run of the actuals, so nothing is drawn", ", ".join(given))
    return run


def reused_workload(request: ClearRequest, run: Run, span: Span, confine: Confine) -> tuple[Workload, Hours]:
    """Every input that the run has is kept, under the same id. Also returns its hours, by the new intervals.

    A run of the actuals has no errors to keep: the span then holds what came, as its own files tell it.
    """
    span = replace(span, coordinates=span.coordinates or run.coordinates(), commitment=run.plan.commitment)
    if run.plan.actuals:
        partners = paired(list(span.hours), run.intervals)
        earlier = OnDemand(partners, lambda interval: run.markets[partners[interval]])
        return replace(actual_workload(span), like=str(run.location)), earlier
    options = request.sampling.over(sampling_like(run.plan.sampling, span.sampling))
    reuse = Reuse.of(span, run.markets, run.plan.scenario_digest, options, StoredFiles(confine).open)
    shards = [
        Reused(
            group,
            {key: reuse.sources[key] for key in group[0].rows},
            {key: reuse.partners[key] for key in group[0].rows},
            reuse.sampling,
            run.plan.by_time,
        )
        for group in _groups(list(_parts(run, reuse.partners)), request.shard_size)
    ]
    workload = Workload(
        reuse.span,
        {interval: run.about.counts[partner] for interval, partner in reuse.partners.items()},
        shards,
        reuse.digest,
        run.plan.sampling,
        scenario_file=run.plan.scenario_file,
        like=str(run.location),
    )
    return workload, reuse.earlier


def _parts(run: Run, partners: Mapping[Interval, Interval]) -> Iterator[Part]:
    """Those that hold any of the intervals."""
    seen, position, ours = Counter[Interval](), 0, {theirs.begins: each for each, theirs in partners.items()}
    for part, record in zip(run.parts, run.manifest.parts, strict=True):
        counts = dict.fromkeys(partners, record.scenarios)
        if len(run.intervals) > 1:
            times, sizes = np.unique(seconds_of(part.read([])["time"]), return_counts=True)
            counts = {ours[key]: size for key, size in zip(times.tolist(), sizes.tolist(), strict=True) if key in ours}
        if counts:
            yield Part(part.file, position, {key: range(seen[key], seen[key] + size) for key, size in counts.items()})
            seen.update(counts)
            position += sum(counts.values())


def _groups(parts: list[Part], shard_size: int) -> Iterator[tuple[Part, ...]]:
    """Consecutive parts of the same intervals, until they fill a shard."""
    group: list[Part] = []
    for part in parts:
        if group and (part.rows.keys() != group[0].rows.keys() or part.first - group[0].first >= shard_size):
            yield tuple(group)
            group = []
        group.append(part)
    yield tuple(group)
