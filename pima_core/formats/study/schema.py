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
    shed: float = Field(default=SHED_PENALTY, ge=0, description="$/MWh of load shed")
    curtail: float = Field(default=CURTAIL_PENALTY, ge=0, description="$/MWh of wind curtailed")
    ramp: float = Field(default=RAMP_PRICE, gt=0, description="$/MWh by which a ramp is exceeded")


class CommitmentSection(Section):
    schedule: FileName | None = Field(default=None, description="The operator's schedule. With it, nothing is solved")
    units: FileName | None = Field(default=None, description="A table of unit data")
    reserve: float = Field(default=0.05, ge=0, le=1, description="Spinning reserve, as a share of each island's load")
    reserve_mw: float = Field(default=0.0, ge=0, description="The least reserve, shared among islands by load")
    reserve_penalty: float = Field(default=1000.0, gt=0, description="$/MWh of missing reserve")
    gap: float = Field(default=0.01, ge=1e-6, lt=1, description="Stop once proven within this share of the optimum")
    time_limit: float = Field(default=600.0, gt=0, description="Seconds, after which the best schedule is used")


class TrainingSection(Section):
    samples: int | None = Field(
        default=None, ge=10, le=1_000_000, description="For each hour: 20,000, or 1,000 with a general solver"
    )
    seed: int = Field(default=0, ge=0, description="Of the samples and the first weights")
    solver: Annotated[str, AfterValidator(_solver)] = Field(
        default=SOLVERS[0], description=f"One of {', '.join(SOLVERS)}"
    )
    held_out: float | None = Field(default=None, gt=0, lt=1, description="Share of the samples that is not trained on")
    max_epochs: int | None = Field(default=None, ge=0, description="Fewer, once the held-out loss stops falling")


class Study(Section):
    """The descriptions make up docs/reference.md."""

    version: int = Field(default=FORMAT_VERSION, ge=1, description="Of this format. A newer one is refused")
    name: str | None = Field(
        default=None, min_length=1, max_length=100, description="Names the models; by default the case's"
    )
    case: FileName = Field(description="The grid. Its units in service may be committed")
    costs: FileName | None = Field(default=None, description="A table of costs, for a PSS/E case")
    market: FileName | None = Field(default=None, description="A market file")
    day: date = Field(ge=date(1900, 1, 1), le=date(2999, 12, 31), description="The operating day")
    timezone: TimeZone = Field(description="The market's zone")
    date_order: Literal["mdy", "dmy"] | None = Field(default=None, description='"mdy" or "dmy", where dates fit both')
    farms: Names | None = Field(default=None, description="As `--farms`. A farm that is named is put in service")
    dc_lines: bool = Field(default=False, description="Dispatch the case's DC lines")
    ramps: bool = Field(default=False, description="Bound each hour by the dispatch before it")
    batteries: FileName | None = Field(default=None, description="A table of batteries; by default a PyPSA case's own")
    coordinates: FileName | None = Field(default=None, description="Of the buses, for maps and correlation by distance")
    load: LoadSection | None = None
    wind: WindSection | None = None
    solar: WindSection | None = None
    availability: Annotated[tuple[AvailabilitySection, ...], BeforeValidator(one_or_many)] = ()
    penalties: PenaltiesSection = PenaltiesSection()
    commitment: CommitmentSection = CommitmentSection()
    sampling: SamplingOptions = SamplingOptions()
    training: TrainingSection = TrainingSection()
