"""The scenarios of a request: checked before any work starts, counted by hour, and cut into shards."""

import hashlib
import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pima_core.errors import InputError
from pima_core.formats.coordinates import read_coordinates
from pima_core.formats.scenario_file import ScenarioFile, check_scenarios
from pima_core.market.hour import Hour
from pima_core.scenarios.options import NOTHING_TO_DRAW
from pima_services.case_files import Confine, opener
from pima_services.day_ahead.day import Day
from pima_services.progress import Progress
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.shards import Drawn, Shard, Stored, cut, cut_at_row_groups
from pima_services.storage import LocalPath, Location

LARGEST_ROW_GROUP = 1 << 21  # twice what pandas and pyarrow write by default
MOST_SHARDS = 1_000_000


@dataclass(frozen=True, eq=False)
class Workload:
    """What there is to clear."""

    day: Day  # only the hours that have scenarios, with any uncertain loads and units as inputs
    counts: Mapping[int | None, int]
    shards: Sequence[Shard]
    digest: str  # changes when the scenarios do
    sampling: dict[str, Any] | None = None  # the options with which they are drawn, for the plan
    scenario_file: str | None = None
    like: str | None = None  # the run that they are taken from
    from_start_only: bool = False  # the file cannot be entered midway: CSV, or Parquet in huge row groups
    notices: tuple[str, ...] = ()

    @property
    def scenarios(self) -> int:
        return sum(self.counts.values())

    @property
    def any_hour(self) -> Hour:
        """All hours have the same grid and the same inputs."""
        return next(iter(self.day.hours.values()))


def drawn_workload(request: ClearRequest, count: int, day: Day, confine: Confine) -> Workload:
    """`count` scenarios of every hour, hour after hour."""
    check_shard_count(count * len(day.hours), request.shard_size)
    options = request.sampling.over(day.sampling)
    hours, sampling = options.for_hours(day.hours, opener(confine))
    shards = tuple(
        Drawn(sampling, {key: place * count}, rows)
        for place, key in enumerate(hours)
        for rows in cut(range(count), request.shard_size)
    )
    digest = hashlib.sha256(sampling.to_json().encode()).hexdigest()
    stated = {"description": str(sampling), "seed": sampling.seed} | options.model_dump(exclude_none=True)
    if request.sampling.coordinates:  # the report's map can use them too
        with opener(confine)(request.sampling.coordinates) as file:
            day = replace(day, coordinates=read_coordinates(file, request.sampling.coordinates))
    notices = () if next(iter(hours.values())).inputs else (NOTHING_TO_DRAW,)
    day = replace(day, hours=hours, sampling=options)
    return Workload(day, dict.fromkeys(hours, count), shards, digest, stated, notices=notices)


def file_workload(
    request: ClearRequest,
    file: Location,
    day: Day,
    progress: Progress,
    on_worker: Callable[[Callable[[], ScenarioFile]], ScenarioFile] | None,
    *,
    values: bool,
) -> Workload:
    """The rows of a scenario file. With `on_worker` none of them comes here.

    Then, or without `values`, a Parquet file's MW are checked only as they are cleared.
    """
    version = file.stat().version
    every_hour = request.options.hours is None and None not in day.hours
    check = partial(_check, file, next(iter(day.hours.values())), list(day.hours) if every_hour else None)
    with ThreadPoolExecutor(1) as beside:
        digest = beside.submit(_checksum, file) if isinstance(file, LocalPath) else None
        found = (
            on_worker(check) if on_worker else check(values=values, progress=partial(progress, "Checking scenarios"))
        )
    check_shard_count(found.count, request.shard_size)
    counts = _counts_by_hour(found, day, str(file))
    hours = {key: day.hours[key].with_load_areas(found.load_areas).with_units(found.units) for key in counts}
    from_start_only = not found.row_groups or max(found.row_groups) > LARGEST_ROW_GROUP
    size = request.shard_size
    shards = cut(range(found.count), size) if from_start_only else cut_at_row_groups(found.row_groups, size)
    return Workload(
        replace(day, hours=hours),
        counts,
        tuple(Stored(file, version, rows) for rows in shards),
        digest.result() if digest else version,
        scenario_file=str(file),
        from_start_only=from_start_only,
        notices=tuple(found.notices),
    )


def check_shard_count(scenarios: int, shard_size: int) -> None:
    if scenarios > MOST_SHARDS * shard_size:
        cause = f"{scenarios:,} scenarios make more than {MOST_SHARDS:,} shards of {shard_size:,}"
        raise InputError("", f"{cause}: split them among several runs")


def _check(
    file: Location,
    hour: Hour,
    hours: list[int | None] | None,
    values: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> ScenarioFile:
    with file.open() as stream:
        return check_scenarios(stream, hour, str(file), hours, values, progress)


def _checksum(file: Location) -> str:
    """Of the content, so that a run can resume from a copy of its file. S3 keeps one for each object."""
    size, checksum = 0, 0
    with file.open() as stream:
        while chunk := stream.read(1 << 20):
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
    return f"{size}-{checksum:08x}"


def _counts_by_hour(found: ScenarioFile, day: Day, source: str) -> dict[int | None, int]:
    """How many of the file's scenarios each hour of the day gets, for the hours that get any."""
    in_file = found.count_by_hour
    if None in day.hours or None in in_file:
        if len(in_file) > 1:
            raise InputError(source, f"holds {len(in_file)} hours, but a case is a single hour", "column hour")
        if len(day.hours) > 1:
            raise InputError(source, "has no hour column: add one, or choose one hour of the study with --hours")
        return dict.fromkeys(day.hours, found.count)
    counts = {key: in_file[key] for key in day.hours if key in in_file}
    if not counts:
        raise InputError(source, f"has no scenario in the chosen hours, only in {', '.join(map(str, in_file))}")
    return counts
