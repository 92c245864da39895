"""The hours to train or clear: the one hour of a case, or the committed hours of a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.matpower import read_case
from pima_core.formats.study.schema import TrainingSection
from pima_core.market.hour import Hour
from pima_core.scenarios import Sampling


class DayOptions(BaseModel):
    """What a user may give beside a case or study. Whatever is None is left to the study, or to the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    farms: tuple[str, ...] | None = None
    shed_penalty: float | None = Field(None, gt=0)  # $/MWh
    curtail_penalty: float | None = Field(None, ge=0)  # $/MWh
    dc_lines: bool | None = None
    hours: tuple[int, ...] | None = None
    day: date | None = None  # another operating day than the study's own


@dataclass(frozen=True, eq=False)
class Day:
    """The hours of a case or study, with the settings that the study gives for them."""

    source: str  # the location of the case or study
    name: str  # the study's name, or the case file's stem
    hours: Mapping[int | None, Hour]  # in order; hours since local midnight, or the one key None for a case
    sampling: Sampling = field(default_factory=Sampling)
    training: TrainingSection = field(default_factory=TrainingSection)
    starts: Mapping[int, datetime] = field(default_factory=dict)  # local time at which each hour of a study begins
    coordinates: Floats | None = None  # (buses, 2) latitude and longitude; NaN where unknown
    commitment: Mapping[str, float] = field(default_factory=dict)  # cost, bound, gap, seconds; empty unless solved
    notices: tuple[str, ...] = ()  # what was ignored or assumed


def load_day(
    source: str,
    options: DayOptions | None = None,
    progress: Callable[[str, int, int | None], None] | None = None,
    confine: Callable[[str], object] | None = None,
) -> Day:
    """Read CASE.m or STUDY.toml from a folder or S3. `confine` sees each location before it is read, and may raise."""
    options = options or DayOptions()
    if confine:
        confine(source)
    if options.hours is not None or options.day is not None:
        raise InputError(source, "a case is a single hour; only a study has hours and days to choose from")
    case = read_case(Path(source))
    hour = Hour.of(case, **options.model_dump(exclude_none=True))
    return Day(source, Path(source).stem, {None: hour}, notices=case.notices)
