"""The scenarios of an earlier run, for a changed case or study: `pima clear --like`."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.scenario_file import Scenarios
from pima_core.formats.tables.table import listed
from pima_core.market.hour import Hour
from pima_core.market.terms import area_load
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import SamplingOptions
from pima_services.case_files import Confine, opener
from pima_services.day_ahead.day import Day, DayOptions, Hours, is_study
from pima_services.day_ahead.what_if import earlier_rows
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.shards import rows_in_hour
from pima_services.realtime.workload import Workload
from pima_services.runs import layout
from pima_services.runs.run import Run, open_run, read_parquet
from pima_services.storage import Location, locate


class InputSources(NamedTuple):
    """Where the inputs of a changed hour come from."""

    columns: tuple[str | None, ...]  # of the earlier run; None for an input that is drawn
    scale: Floats  # the new forecast over the old, so that each keeps its relative error


class Part(NamedTuple):
    file: Location
    first: int  # position in the new run
    rows: Mapping[int | None, range]  # for each hour that is cleared, its rows' numbers within that hour


@dataclass(frozen=True)
class Reused:
    """A shard: parts of the earlier run, from which the worker reads the inputs."""

    parts: tuple[Part, ...]
    sources: Mapping[int | None, InputSources]
    sampling: Sampling

    @property
    def keys(self) -> tuple[int | None, ...]:
        return tuple(self.sources)

    def batches(self, hours: Hours) -> Iterator[Scenarios]:
        hour = hours[self.keys[0]]
        names = {name for each in self.sources.values() for name in each.columns if name}
        for part in self.parts:
            table = read_parquet(part.file, ["scenario", *["hour"] * (None not in part.rows), *names])
            keys = None if None in part.rows else table["hour"].to_numpy().astype(np.int64)
            if keys is not None and not (chosen := np.isin(keys, np.array(list(part.rows)))).all():
                table, keys = table.filter(chosen), keys[chosen]
            inputs = np.empty((len(table), len(hour.inputs)))
            batch = Scenarios(part.first, table["scenario"].combine_chunks(), keys, inputs, hour.load_areas)
            for key, numbers in part.rows.items():
                rows = rows_in_hour(batch, key)
                inputs[rows] = self._inputs(
                    table if len(rows) == len(table) else table.take(rows), hours[key], key, numbers
                )
            yield batch

    def _inputs(self, table: pa.Table, hour: Hour, key: int | None, numbers: range) -> Floats:
        columns, scale = self.sources[key]
        known = np.full((len(columns), len(table)), np.nan)
        for place, name in enumerate(columns):
            if name:
                known[place] = table[name].to_numpy() * scale[place]
        if all(columns):
            return known.T
        return self.sampling.for_hour(key).draw_missing(hour, numbers.start, numbers.stop, known.T)


def open_earlier_run(request: ClearRequest, like: str, confine: Confine) -> tuple[Run, DayOptions]:
    """The run, and the request's options with the run's hours unless it chooses among them."""
    confine(like)
    out, place = locate(request.out), locate(like)
    if out.contains(place) or place.contains(out):
        raise InputError(request.out, "the run that --like reads is there: choose another location")
    for name in (layout.MANIFEST, layout.PLAN):
        confine(str(place / name))
    run = open_run(place)
    named = [record.file for record in run.plan.hours] + [part.file for part in run.manifest.parts]
    for name in [*named, *filter(None, [run.plan.coordinates_file])]:
        confine(str(place / name))
    if (run.hours == [None]) == is_study(request.source):
        kinds = ("a case", "a study") if is_study(request.source) else ("a study", "a case")
        raise InputError(request.source, f"{like} is the run of {kinds[0]}, and this is {kinds[1]}")
    hours = tuple(key for key in run.hours if key is not None)
    if hours and (absent := set(request.options.hours or ()) - set(hours)):
        raise InputError(like, f"there is no hour {min(absent)}; this run has hours {', '.join(map(str, hours))}")
    return run, request.options.model_copy(update={"hours": request.options.hours or hours or None})


def reused_workload(request: ClearRequest, run: Run, day: Day, confine: Confine) -> Workload:
    """Every input that the run has is kept, under the same scenario id. Only the others are drawn."""
    options = request.sampling.over(_sampling_of(run, day.sampling))
    prepared, sampling = options.for_hours(day.hours, opener(confine))
    rows = earlier_rows(next(iter(prepared.values())).case, run.hour(next(iter(prepared))).case).tolist()
    hours = {key: _with_earlier_inputs(hour, run.hour(key), rows) for key, hour in prepared.items()}
    sources = {key: _sources(hour, run.hour(key), rows) for key, hour in hours.items()}

    # The seed follows the run, so that a farm added to this run in turn gets other errors than one added here.
    identity = hashlib.sha256(f"{run.plan.scenario_digest} {sampling.to_json()}".encode())
    sampling = replace(sampling, seed=int.from_bytes(identity.digest()[:7]))
    identity.update(repr([(each.columns, each.scale.tolist()) for each in sources.values()]).encode())

    parts = list(_parts(run, hours))
    shards = [
        Reused(group, {key: sources[key] for key in group[0].rows}, sampling)
        for group in _groups(parts, request.shard_size)
    ]
    return Workload(
        replace(
            day,
            hours=hours,
            sampling=options,
            coordinates=day.coordinates or run.coordinates(),
            commitment=run.plan.commitment,
        ),
        {record.hour: record.scenarios for record in run.plan.hours if record.hour in hours},
        shards,
        identity.hexdigest(),
        run.plan.sampling,
        scenario_file=run.plan.scenario_file,
        like=str(run.location),
        notices=tuple(_notices(next(iter(hours.values())).inputs, list(sources.values()))),
    )


def _sampling_of(run: Run, study: SamplingOptions) -> SamplingOptions:
    """The run's options over the study's. Load and units that a scenario file left certain stay so."""
    if run.plan.sampling is None:
        return study.model_copy(update=dict.fromkeys(("load_noise", "failure_rate", "failures")))
    stated = {name: value for name, value in run.plan.sampling.items() if name in SamplingOptions.model_fields}
    return SamplingOptions.model_validate(stated).over(study)


def _with_earlier_inputs(hour: Hour, earlier: Hour, rows: list[int]) -> Hour:
    """What was uncertain stays so, where it still exists."""
    areas = [area for area in earlier.load_areas if area_load(hour.case, area) > 0]
    live, later = hour.case.buses.in_service[hour.case.generators.bus], {old: row for row, old in enumerate(rows)}
    kept = [later[old] for old in earlier.uncertain_rows if old in later]
    units = dict.fromkeys(row for row in (*kept, *hour.uncertain_rows) if live[row] and row not in hour.farm_rows)
    return hour.with_load_areas([*areas, *hour.load_areas]).with_units(f"gen_{row + 1}" for row in units)


def _sources(hour: Hour, earlier: Hour, rows: list[int]) -> InputSources:
    old_names = [
        *(f"gen_{rows[row] + 1}" if rows[row] in earlier.farm_rows else None for row in hour.farm_rows),
        *(f"load_{area}" if area in earlier.load_areas else None for area in hour.load_areas),
        *(f"gen_{rows[row] + 1}" if rows[row] in earlier.uncertain_rows else None for row in hour.uncertain_rows),
    ]
    forecasts = dict(zip(earlier.inputs, earlier.expected.tolist(), strict=True))
    old = np.array([forecasts[name] if name else np.nan for name in old_names])
    unchanged = np.isclose(old, hour.expected, rtol=1e-9, atol=0)
    kept = unchanged | (old > 0)  # a forecast of zero leaves no relative error to keep
    scale = np.divide(hour.expected, old, out=np.ones(len(old)), where=kept & ~unchanged)
    return InputSources(tuple(name if is_kept else None for name, is_kept in zip(old_names, kept, strict=True)), scale)


def _notices(names: list[str], sources: list[InputSources]) -> Iterator[str]:
    if drawn := [name for place, name in enumerate(names) if not all(each.columns[place] for each in sources)]:
        yield f"these inputs are new, and are drawn: {listed(drawn)}"
    if scaled := [name for place, name in enumerate(names) if any(each.scale[place] != 1 for each in sources)]:
        yield f"these inputs have another forecast, and the run's MW are scaled with it: {listed(scaled)}"


def _parts(run: Run, hours: Hours) -> Iterator[Part]:
    """Those that hold any of the hours."""
    seen = Counter[int | None]()
    for record in run.manifest.parts:
        file, counts = run.location / record.file, {run.hours[0]: record.scenarios}
        if len(run.hours) > 1:
            keys, sizes = np.unique(read_parquet(file, ["hour"])["hour"].to_numpy(), return_counts=True)
            counts = {key: size for key, size in zip(keys.tolist(), sizes.tolist(), strict=True) if key in hours}
        if counts:
            yield Part(file, seen.total(), {key: range(seen[key], seen[key] + size) for key, size in counts.items()})
            seen.update(counts)


def _groups(parts: list[Part], shard_size: int) -> Iterator[tuple[Part, ...]]:
    """Consecutive parts of the same hours, until they fill a shard."""
    group: list[Part] = []
    for part in parts:
        if group and (part.rows.keys() != group[0].rows.keys() or part.first - group[0].first >= shard_size):
            yield tuple(group)
            group = []
        group.append(part)
    yield tuple(group)
