"""The scenarios of a request: checked before any work starts, counted by hour, and cut into shards."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pima_core.errors import InputError
from pima_core.formats.coordinates import read_coordinates
from pima_core.formats.scenario_file import Clock, ScenarioFile, check_scenarios
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import NOTHING_TO_DRAW
from pima_core.simulation.sources import clock_of, for_file
from pima_core.simulation.span import Span
from pima_services.case_files import Confine, StoredFiles
from pima_services.progress import Progress
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.shards import Drawn, Shard, Stored, cut, cut_at_row_groups
from pima_services.storage import LocalPath, Location

LARGEST_ROW_GROUP = 1 << 21  # twice what pandas and pyarrow write by default
MOST_SHARDS = 1_000_000


@dataclass(frozen=True, eq=False)
class Workload:
    """What there is to clear."""

    span: Span  # only the intervals that have scenarios, with any uncertain loads and units as inputs
    counts: Mapping[Interval, int]
    shards: Sequence[Shard]
    digest: str  # changes when the scenarios do
    sampling: dict[str, Any] | None = None  # the options with which they are drawn, for the plan
    scenario_file: str | None = None
    like: str | None = None  # the run that they are taken from
    from_start_only: bool = False  # the file cannot be entered midway: CSV, or Parquet in huge row groups
    held: bool = False  # each row of the file serves every interval of its hour
    actuals: bool = False  # its one scenario is what came
    follows: int = 0  # if not zero, each shard starts from the state that the shard so many before it leaves

    @property
    def scenarios(self) -> int:
        return sum(self.counts.values())


def drawn_workload(request: ClearRequest, count: int, span: Span, confine: Confine) -> Workload:
    """`count` scenarios of every interval, one interval after another."""
    check_shard_count(count * len(span.hours), request.shard_size)
    options, files = request.sampling.over(span.sampling), StoredFiles(confine)
    span, sampling = span.uncertain(options, files.open)
    stated = {"description": str(sampling), "seed": sampling.seed} | span.sampling.model_dump(exclude_none=True)
    if request.sampling.coordinates:  # the report's map can use them too
        with files.open(request.sampling.coordinates) as file:
            span = replace(span, coordinates=read_coordinates(file, request.sampling.coordinates))
    span = span if span.first_hour.inputs else replace(span, notices=(*span.notices, NOTHING_TO_DRAW))
    shards = _drawn_shards(span, sampling, count, request.shard_size)
    return Workload(span, dict.fromkeys(span.hours, count), shards, sampling.digest, stated)


def actual_workload(span: Span) -> Workload:
    """The span's hours are those that came, so each one's scenario is what it expects."""
    return Workload(span, dict.fromkeys(span.hours, 1), _drawn_shards(span, None, 1, 1), "actuals", actuals=True)


def _drawn_shards(span: Span, sampling: Sampling | None, count: int, size: int) -> list[Shard]:
    cuts = cut(range(count), size)
    return [Drawn(sampling, {key: place * count}, rows) for place, key in enumerate(span.hours) for rows in cuts]


def file_workload(
    request: ClearRequest,
    file: Location,
    span: Span,
    progress: Progress,
    on_worker: Callable[[Callable[[], ScenarioFile]], ScenarioFile] | None,
    *,
    values: bool,
) -> Workload:
    """The rows of a scenario file. With `on_worker` none of them comes here.

    Then, or without `values`, a Parquet file's MW are checked only as they are cleared.
    """
    version = file.stat().version
    every_hour, clock = request.options.hours is None and span.every_interval, clock_of(span)
    check = partial(_check, file, span.first_hour, span.every_interval if every_hour else None, clock)
    with ThreadPoolExecutor(1) as beside:
        digest = beside.submit(_checksum, file) if isinstance(file, LocalPath) else None
        found = (
            on_worker(check) if on_worker else check(values=values, progress=partial(progress, "Checking scenarios"))
        )
    check_shard_count(found.count, request.shard_size)
    span, counts = for_file(span, found, str(file))
    from_start_only = not found.row_groups or max(found.row_groups) > LARGEST_ROW_GROUP
    size = request.shard_size
    shards = cut(range(found.count), size) if from_start_only else cut_at_row_groups(found.row_groups, size)
    return Workload(
        span,
        counts,
        tuple(Stored(file, version, rows, clock=clock) for rows in shards),
        digest.result() if digest else version,
        scenario_file=str(file),
        from_start_only=from_start_only,
        held=found.hourly,
    )


def check_shard_count(scenarios: int, shard_size: int) -> None:
    if scenarios > MOST_SHARDS * shard_size:
        cause = f"{scenarios:,} scenarios make more than {MOST_SHARDS:,} shards of {shard_size:,}"
        raise InputError("", f"{cause}: split them among several runs")


def _check(
    file: Location,
    hour: Hour,
    intervals: Sequence[Interval] | None,
    clock: Clock | None,
    values: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> ScenarioFile:
    with file.open() as stream:
        return check_scenarios(stream, hour, str(file), intervals, values, progress, clock)


def _checksum(file: Location) -> str:
    """Of the content, so that a run can resume from a copy of its file. S3 keeps one for each object."""
    size, checksum = 0, 0
    with file.open() as stream:
        while chunk := stream.read(1 << 20):
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
    return f"{size}-{checksum:08x}"
