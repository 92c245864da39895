"""The keys of STUDY.toml, with their types and defaults."""

from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pima_core.formats.study.spelling import suggestion
from pima_core.market.hour import CURTAIL_PENALTY, SHED_PENALTY
from pima_core.optimization.optimum import SOLVERS
from pima_core.scenarios.options import SamplingOptions

FORMAT_VERSION = 1


def _file_name(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("a backslash in double quotes is an escape: write the path with / or in 'single quotes'")
    if not text.strip():
        raise ValueError("must name a file")
    return text.strip().replace("\\", "/")


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        advice = suggestion(name, available_timezones()) or '; write one such as "America/New_York"'
        raise ValueError(f'"{name}" is not a time zone{advice}') from None
    return name


def _solver(name: str) -> str:
    if name not in SOLVERS:
        raise ValueError(f'"{name}" is not a solver; choose among {", ".join(SOLVERS)}')
    return name


def _listed(value: Any) -> tuple[Any, ...]:
    """One value may stand for a list of one."""
    return tuple(value) if isinstance(value, list | tuple) else (value,)


FileName = Annotated[str, AfterValidator(_file_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class LoadSection(Section):
    file: FileName
    areas: dict[int, Names] = {}  # the file's zones that make up each of the case's areas
    scale: float = Field(default=1.0, gt=0)


class WindSection(Section):
    file: FileName
    total: str | None = None  # the column with all farms' sum; None for a column per farm
    exclude: Names = ()  # farms that get no share of the total
    scale: float = Field(default=1.0, ge=0)


class AvailabilitySection(Section):
    file: FileName
    columns: Names | None = None  # each a fuel or a generator; None for all of the file's


class PenaltiesSection(Section):
    shed: float = Field(default=SHED_PENALTY, ge=0)  # $/MWh
    curtail: float = Field(default=CURTAIL_PENALTY, ge=0)  # $/MWh


class CommitmentSection(Section):
    schedule: FileName | None = None
    units: FileName | None = None
    reserve: float = Field(default=0.05, ge=0, le=1)  # share of load
    reserve_mw: float = Field(default=0.0, ge=0)
    reserve_penalty: float = Field(default=1000.0, gt=0)  # $ per MW short, per hour
    gap: float = Field(default=0.01, ge=1e-6, lt=1)
    time_limit: float = Field(default=600.0, gt=0)  # seconds


class TrainingSection(Section):
    samples: int = Field(default=1000, ge=10, le=1_000_000)
    seed: int = Field(default=0, ge=0)
    solver: Annotated[str, AfterValidator(_solver)] = SOLVERS[0]
    held_out: float | None = Field(default=None, gt=0, lt=1)  # None: the trainer's own default, here and below
    max_epochs: int | None = Field(default=None, ge=0)


class Study(Section):
    version: int = Field(default=FORMAT_VERSION, ge=1)
    name: str | None = Field(default=None, min_length=1, max_length=100)
    case: FileName
    day: date = Field(ge=date(1900, 1, 1), le=date(2999, 12, 31))
    timezone: Annotated[str, AfterValidator(_time_zone)]
    date_order: Literal["mdy", "dmy"] | None = None
    farms: Names | None = None
    dc_lines: bool = False
    coordinates: FileName | None = None
    load: LoadSection | None = None
    wind: WindSection | None = None
    availability: Annotated[tuple[AvailabilitySection, ...], BeforeValidator(_listed)] = ()
    penalties: PenaltiesSection = PenaltiesSection()
    commitment: CommitmentSection = CommitmentSection()
    sampling: SamplingOptions = SamplingOptions()
    training: TrainingSection = TrainingSection()
