"""The keys of STUDY.toml, with their types and defaults."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pima_core.formats.study.key_types import FileName, Names, Section, TimeZone, one_or_many
from pima_core.formats.study.series_keys import AvailabilitySection, LoadSection, WindSection
from pima_core.market.hour import CURTAIL_PENALTY, SHED_PENALTY
from pima_core.market.ramps import RAMP_PRICE
from pima_core.optimization.optimum import SOLVERS
from pima_core.scenarios.options import SamplingOptions

FORMAT_VERSION = 1


def _solver(name: str) -> str:
    if name not in SOLVERS:
        raise ValueError(f'"{name}" is not a solver; choose among {", ".join(SOLVERS)}')
    return name


class PenaltiesSection(Section):
    shed: float = Field(default=SHED_PENALTY, ge=0)  # $/MWh
    curtail: float = Field(default=CURTAIL_PENALTY, ge=0)  # $/MWh
    ramp: float = Field(default=RAMP_PRICE, gt=0)  # $/MWh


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
    costs: FileName | None = None
    market: FileName | None = None
    day: date = Field(ge=date(1900, 1, 1), le=date(2999, 12, 31))
    timezone: TimeZone
    date_order: Literal["mdy", "dmy"] | None = None
    farms: Names | None = None
    dc_lines: bool = False
    ramps: bool = False
    batteries: FileName | None = None
    coordinates: FileName | None = None
    load: LoadSection | None = None
    wind: WindSection | None = None
    solar: WindSection | None = None
    availability: Annotated[tuple[AvailabilitySection, ...], BeforeValidator(one_or_many)] = ()
    penalties: PenaltiesSection = PenaltiesSection()
    commitment: CommitmentSection = CommitmentSection()
    sampling: SamplingOptions = SamplingOptions()
    training: TrainingSection = TrainingSection()
