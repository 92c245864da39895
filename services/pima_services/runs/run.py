"""Reading a stored run."""

import os
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pima_core.analysis.results import Results
from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.instants import seconds_of, time_column
from pima_core.grid.fleet import Startable
from pima_core.intervals import Interval
from pima_core.market.certified import CHOICES
from pima_core.market.hour import Hour
from pima_core.remembered import OnDemand, Remembered
from pima_core.results.answers import About
from pima_core.results.codec import LABELS, coordinates_from_table
from pima_core.results.day_ahead import DayAhead
from pima_services.runs import layout
from pima_services.runs.manifest import Manifest, PartRecord, Plan
from pima_services.runs.markets import UNITS, stored_markets
from pima_services.storage import Location, locate

REPAIR = "repeat the command that made the run, with --resume"


def open_run(location: str | os.PathLike[str] | Location, *, unfinished: bool = False) -> "Run":
    """Open the run in a folder or under an s3:// prefix. One that has not finished opens only if `unfinished`."""
    place = location if isinstance(location, Location) else locate(os.fspath(location))
    if (manifest := place / layout.MANIFEST).exists():
        return Run(place, Manifest.from_bytes(manifest.read(), str(manifest)))
    if not (plan := place / layout.PLAN).exists():
        raise InputError(str(place), "there is no run here")
    run = Run(place, Plan.from_bytes(plan.read(), str(plan)))
    if not unfinished:
        advice = "finish it with `pima clear ... --resume`, or read what there is with --unfinished"
        raise InputError(str(place), f"this run is unfinished: {advice}")
    return run


@dataclass(frozen=True, eq=False, repr=False)
class Run(Results):
    """Cleared scenarios in a folder or on S3, and all that is needed to expand them."""

    location: Location
    plan: Plan  # a Manifest once the run has finished

    def __repr__(self) -> str:
        return f"Run({str(self.location)!r}, {self.plan.scenarios} scenarios{'' if self.finished else ', unfinished'})"

    @property
    def finished(self) -> bool:
        return isinstance(self.plan, Manifest)

    @property
    def manifest(self) -> Manifest:
        if not isinstance(self.plan, Manifest):
            raise InputError(str(self.location), "this run is unfinished, so it has no summary or statistics yet")
        return self.plan

    @property
    def name(self) -> str:
        return str(self.location)

    @cached_property
    def markets(self) -> Mapping[Interval, Hour]:
        return stored_markets(
            {each: record.file for each, record in self.plan.records.items()}, self.plan.base_file, self._read
        )

    @cached_property
    def day_ahead(self) -> DayAhead:
        if not (days := self.plan.day_ahead):
            return DayAhead.of_real_time(self.name, self.markets)
        zone = self.plan.time_zone or ""
        records = {Interval(begins, 60, zone): day for day in days for begins in day.begins}
        markets = stored_markets({hour: day.file for hour, day in records.items()}, days[0].base_file, self._read)
        files = {hour.day: self.location / day.answers_file for hour, day in records.items()}
        return DayAhead(self.name, markets, OnDemand(files, lambda day: read_parquet(files[day])))

    @cached_property
    def units(self) -> Startable | None:
        return UNITS.unpack(Startable, *self._read(self.plan.units_file)) if self.plan.units_file else None

    def _read(self, name: str) -> tuple[bytes, str]:
        return (self.location / name).read(), str(self.location / name)

    @cached_property
    def about(self) -> About:
        plan = self.plan
        warnings = plan.warnings if plan.version >= 3 else plan.notices
        counts = {interval: record.scenarios for interval, record in plan.records.items()}
        return About(plan.name, counts, plan.peak, warnings, plan.sampling, plan.scenario_digest)

    @cached_property
    def parts(self) -> list["StoredPart"]:
        if isinstance(self.plan, Manifest):
            return [StoredPart(self, self.location / part.file, part) for part in self.plan.parts]
        files = (entry.location for entry in (self.location / layout.PARTS).files())
        return [StoredPart(self, file, None) for file in files if file.name.endswith(".parquet")]

    @property
    def has_statistics(self) -> bool:
        return self.finished and self.plan.statistics

    def stored_statistics(self, name: str) -> pa.Table | None:
        if name not in self.manifest.statistics_tables:
            return None
        return self.with_times(read_parquet(self.location / layout.statistics_file(name)))

    def coordinates(self) -> Coordinates | None:
        file = self.plan.coordinates_file
        return None if file is None else coordinates_from_table(read_parquet(self.location / file))

    def with_times(self, table: pa.Table) -> pa.Table:
        """Before version 3, files have `hour` alone."""
        if "time" in table.column_names or "hour" not in table.column_names:
            return table
        places = pc.index_in(table["hour"], pa.array(self.hours, table["hour"].type))
        return table.add_column(table.column_names.index("hour") + 1, "time", time_column(self.intervals).take(places))

    def _open(self, address: str) -> BinaryIO:
        return locate(address).open()

    @cached_property
    def last_read(self) -> Remembered[Location, pa.Table]:
        """A part of several days is asked for once for each of its intervals."""
        return Remembered(1)


@dataclass(frozen=True, eq=False)
class StoredPart:
    run: Run
    file: Location
    record: PartRecord | None  # None in an unfinished run

    def read(self, columns: list[str] | None = None) -> pa.Table:
        if columns is None and self.run.plan.by_time:
            return self.run.last_read.get(self.file, lambda: self._read(None))
        labels = LABELS[: 1 if not self.run.days else 2 if self.run.plan.version < 3 else 3]
        lacking = CHOICES if self.run.plan.version < 3 else {}
        return self._read(None if columns is None else [*labels, *(each for each in columns if each not in lacking)])

    @cached_property
    def times(self) -> frozenset[int]:
        record, intervals = self.record, self.run.intervals
        if record is None or record.first is None or record.last is None:
            return frozenset(seconds_of(self.read([])["time"].unique()).tolist())
        first, last = (
            bisect_left(intervals, begins, key=lambda each: each.begins) for begins in (record.first, record.last)
        )
        return frozenset(interval.begins for interval in intervals[first : last + 1])

    def _read(self, columns: list[str] | None) -> pa.Table:
        table = read_parquet(self.file, columns)
        if self.record and self.record.scenarios != len(table):
            raise InputError(
                str(self.file), f"has {len(table):,} scenarios where the manifest says {self.record.scenarios:,}"
            )
        return self.run.with_times(table)


def read_parquet(file: Location, columns: list[str] | None = None) -> pa.Table:
    with file.open() as stream:
        try:
            return pq.ParquetFile(stream, pre_buffer=True, page_checksum_verification=True).read(
                columns, use_threads=False
            )
        except (pa.ArrowException, OSError) as error:
            raise InputError(str(file), f"this file of the run is damaged ({error}): {REPAIR}") from error
