"""The two records of a run: the plan, written before any scenario, and the manifest, written last."""

import json
from datetime import datetime
from functools import cached_property
from typing import Any, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pima_core.errors import InputError
from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import CASE, Interval, go_by_time
from pima_services.runs.summary import ClearSummary

# Version 2 has one day, stores each hour whole, and has no `time` in its files. In version 1, moreover, every
# number in `binding_branch` is a branch.
VERSION: Final = 3


class HourRecord(BaseModel):
    """One interval of a run."""

    model_config = ConfigDict(frozen=True)

    hour: int | None  # hours since local midnight; None for a case
    start: datetime | None  # local time, with its offset
    scenarios: int
    minutes: int = 60
    fingerprint: str | None  # of its Hour; None in a run that goes by time
    file: str  # the Hour whole, or a day of what differs from `Plan.base_file`
    model: str | None  # name/version in the registry
    model_file: str | None  # its weights, so that a resumed run goes on with the same model


class DayAheadRecord(BaseModel):
    """One day of the day-ahead market."""

    model_config = ConfigDict(frozen=True)

    begins: tuple[int, ...]  # its hours, in seconds since 1970
    base_file: str  # these two are as in real time
    file: str
    answers_file: str  # a row for each hour, with the columns of a part


class Plan(BaseModel):
    """What a run is to hold. Whoever publishes the plan owns the location."""

    model_config = ConfigDict(frozen=True)

    format: Literal["pima-run"] = "pima-run"
    version: int = VERSION
    pima_version: str
    created: datetime
    name: str  # of the study or case
    source: str
    time_zone: str | None
    scenario_file: str | None
    sampling: dict[str, Any] | None  # the options with which scenarios were drawn, if they were
    scenarios: int
    hours: tuple[HourRecord, ...]
    coordinates_file: str | None
    shard_size: int
    scenario_digest: str  # changes with the scenario file's content, or with the way scenarios are drawn
    use_model: bool
    statistics: bool
    commitment: dict[str, float]  # gap and seconds, and for a lone day cost and bound; empty unless it was solved
    notices: tuple[str, ...]  # what was ignored, assumed or unavailable
    like: str | None = None  # the run whose scenarios and commitment were reused
    warnings: tuple[str, ...] = ()  # those of the notices that may make the results mislead
    base_file: str | None = None  # the first Hour, whole
    market_digest: str | None = None  # changes with any interval's market
    peak: PeakSection = PeakSection()
    actuals: bool = False  # its one scenario is what came
    day_ahead: tuple[DayAheadRecord, ...] = ()  # none if that market is each of `hours` at its forecast
    units_file: str | None = None  # the units' minimum times, ramps and start-up costs
    state_file: str | None = None  # the table of the present state from which it began

    @cached_property
    def records(self) -> dict[Interval, HourRecord]:
        """`hours`, by their intervals."""
        zone = self.time_zone or ""
        return {
            Interval(int(each.start.timestamp()), each.minutes, zone) if each.start else CASE: each
            for each in self.hours
        }

    @cached_property
    def by_time(self) -> bool:
        """Whether it has several days, or intervals shorter than an hour."""
        return go_by_time(list(self.records))

    @property
    def market_files(self) -> set[str]:
        ahead = [name for each in self.day_ahead for name in (each.base_file, each.file, each.answers_file)]
        others = [self.coordinates_file, self.base_file, self.units_file]
        return {*(record.file for record in self.hours), *ahead, *filter(None, others)}

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=None if self.by_time else 1).encode()

    @classmethod
    def from_bytes(cls, data: bytes, source: str) -> Self:
        try:
            fields = json.loads(data)
            if fields["format"] == "pima-run" and fields["version"] > VERSION:
                cause = f"this run has format version {fields['version']} and this pima reads up to {VERSION}"
                raise InputError(source, f"{cause}; upgrade pima to open it")
            return cls.model_validate(fields)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, ValidationError) as error:
            raise InputError(source, "this is not the record of a pima run, or it is damaged") from error


class PartRecord(BaseModel):
    """One Parquet file of consecutive scenarios."""

    model_config = ConfigDict(frozen=True)

    file: str
    scenarios: int
    first: int | None = None  # the `Interval.begins` of its first and last rows, where those are in order of time
    last: int | None = None


class Manifest(Plan):
    """A finished run: its plan, and what came of it."""

    parts: tuple[PartRecord, ...]  # in input order
    statistics_tables: tuple[str, ...]  # that are stored: by interval for one day, and by period for several
    summary: ClearSummary
