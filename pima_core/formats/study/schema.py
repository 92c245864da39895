"""The keys of STUDY.toml, with their types and defaults."""

from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from pima_core.formats.study.key_types import FileName, Names, Section, TimeZone, one_or_many
from pima_core.formats.study.series_keys import (
    AvailabilitySection,
    ColumnsSection,
    FuelSection,
    LoadSection,
    WindSection,
)
from pima_core.intervals import MOST_DAYS, Interval, days_from, parse_hours
from pima_core.market.hour import CURTAIL_PENALTY, SHED_PENALTY
from pima_core.market.ramps import RAMP_PRICE
from pima_core.optimization.commitment.problem import NODES
from pima_core.optimization.optimum import SOLVERS
from pima_core.scenarios.options import SamplingOptions

FORMAT_VERSION = 1  # keys may be added within a version


Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _split_at_commas(given: object) -> object:
    """One text may list several, as a flag does. A name with a comma in it goes in a list."""
    return [name.strip() for name in given.split(",") if name.strip()] if isinstance(given, str) else given


def _hours(given: object) -> object:
    return parse_hours(given) if isinstance(given, str) else one_or_many(given)


def divides_an_hour(minutes: int) -> int:
    if minutes < 1 or 60 % minutes:
        raise ValueError(f"{minutes} minutes do not divide an hour: choose 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2 or 1")
    return minutes


def _solver(name: str) -> str:
    if name not in SOLVERS:
        raise ValueError(f'"{name}" is not a solver; choose among {", ".join(SOLVERS)}')
    return name


class PenaltiesSection(Section):
    shed: float = Field(default=SHED_PENALTY, ge=0, description="$/MWh of load shed")
    curtail: float = Field(default=CURTAIL_PENALTY, ge=0, description="$/MWh of wind curtailed")
    ramp: float = Field(default=RAMP_PRICE, gt=0, description="$/MWh by which a ramp is exceeded")


class OffersSection(Section):
    file: FileName = Field(description="A table of `time`, `generator`, `mw` and `price`, with a row for each step")
    actual: FileName | None = Field(default=None, description="The offers that came; for `--actuals`")
    mw: Literal["total", "step"] | None = Field(
        default=None, description='`"total"` if `mw` is the output at which a step ends, `"step"` if it is its width'
    )


class OutagesSection(Section):
    file: FileName = Field(description="A table of `element`, `start`, `end` and, for a derate, the `mw` that remain")
    actual: FileName | None = Field(default=None, description="The outages that came; for `--actuals`")


class EmissionsSection(Section):
    price: float = Field(default=0.0, ge=0, description="$ for each tonne of CO2, which units add to their costs")


class PeakSection(Section):
    """The intervals that count as on-peak."""

    hours: Annotated[tuple[int, ...], BeforeValidator(_hours)] = Field(
        default=tuple(range(7, 23)), description='The hours on the clock at which they begin, such as `"7-22"`'
    )
    weekdays: Annotated[tuple[Weekday, ...], BeforeValidator(one_or_many)] = Field(
        default=get_args(Weekday)[:5], description="The days of the week that have them"
    )
    holidays: Annotated[tuple[date, ...], BeforeValidator(one_or_many)] = Field(
        default=(), description="Dates that are off-peak all day"
    )

    def includes(self, interval: Interval) -> bool:
        start = interval.start
        if start is None or start.date() in self.holidays:
            return False
        return start.hour in self.hours and get_args(Weekday)[start.weekday()] in self.weekdays


class CommitmentSection(Section):
    method: Literal["optimal", "merit order"] = Field(
        default="optimal", description='With `"merit order"` nothing is solved: all units are on, and free from 0 MW'
    )
    schedule: FileName | None = Field(default=None, description="The operator's schedule. With it, nothing is solved")
    units: FileName | None = Field(default=None, description="A table of unit data")
    reserve: float = Field(default=0.05, ge=0, le=1, description="Spinning reserve, as a share of each island's load")
    reserve_mw: float = Field(default=0.0, ge=0, description="The least reserve, shared among islands by load")
    reserve_penalty: float = Field(default=1000.0, gt=0, description="$/MWh of missing reserve")
    gap: float = Field(default=0.01, ge=1e-6, lt=1, description="Stop once proven within this share of the optimum")
    nodes: int = Field(
        default=NODES, ge=1, le=10**9, description="Of branch and bound, after which a day's best schedule is used"
    )
    time_limit: float | None = Field(
        default=None, gt=0, description="Seconds, after which it is used too. The schedule then depends on the machine"
    )
    look_ahead: int = Field(
        default=12, ge=0, le=23, description="Hours of the next day that each day's commitment sees"
    )


class RealTimeSection(Section):
    step: Annotated[int, AfterValidator(divides_an_hour)] = Field(
        default=60, description="The minutes of an interval: 60, or any divisor of it"
    )
    interpolate: bool = Field(
        default=False, description="Hourly load, wind, sun and fixed output change evenly, in place of holding"
    )
    quick_starts: bool = Field(default=True, description="Idle units with `start_minutes` may start in a scenario")
    quick_start_minutes: float = Field(default=120.0, ge=0, description="The longest `start_minutes` that is quick")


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


class StudyFile(Section):
    """The descriptions make up docs/reference.md."""

    version: int = Field(default=FORMAT_VERSION, ge=1, description="Of this format. A newer one is refused")
    name: str | None = Field(
        default=None, min_length=1, max_length=100, description="Names the models; by default the case's"
    )
    case: FileName = Field(description="The grid. Its units in service may be committed")
    costs: FileName | None = Field(default=None, description="A table of costs, for a PSS/E case")
    market: FileName | None = Field(default=None, description="A market file")
    day: date = Field(ge=date(1900, 1, 1), le=date(2999, 12, 31), description="The first operating day")
    last_day: date | None = Field(default=None, le=date(2999, 12, 31), description="The last; by default `day`")
    timezone: TimeZone = Field(description="The market's zone")
    date_order: Literal["mdy", "dmy"] | None = Field(default=None, description='"mdy" or "dmy", where dates fit both')
    farms: Annotated[Names, BeforeValidator(_split_at_commas)] | None = Field(
        default=None, description="As `--farms`. A farm that is named is put in service"
    )
    dc_lines: bool = Field(default=False, description="Dispatch the case's DC lines")
    ramps: bool = Field(default=False, description="Bound each interval by the dispatch before it, in both markets")
    batteries: FileName | None = Field(default=None, description="A table of batteries; by default a PyPSA case's own")
    coordinates: FileName | None = Field(default=None, description="Of the buses, for maps and correlation by distance")
    load: LoadSection | None = None
    wind: WindSection | None = None
    solar: WindSection | None = None
    availability: Annotated[tuple[AvailabilitySection, ...], BeforeValidator(one_or_many)] = ()
    fixed: Annotated[tuple[ColumnsSection, ...], BeforeValidator(one_or_many)] = ()
    limits: Annotated[tuple[ColumnsSection, ...], BeforeValidator(one_or_many)] = ()
    offers: Annotated[tuple[OffersSection, ...], BeforeValidator(one_or_many)] = ()
    inflow: Annotated[tuple[ColumnsSection, ...], BeforeValidator(one_or_many)] = ()
    fuel: FuelSection | None = None
    outages: OutagesSection | None = None
    emissions: EmissionsSection = EmissionsSection()
    peak: PeakSection = PeakSection()
    penalties: PenaltiesSection = PenaltiesSection()
    commitment: CommitmentSection = CommitmentSection()
    real_time: RealTimeSection = RealTimeSection()
    sampling: SamplingOptions = SamplingOptions()
    training: TrainingSection = TrainingSection()

    @field_validator("last_day")
    @classmethod
    def _not_before_the_first(cls, last: date | None, keys: ValidationInfo) -> date | None:
        if last and (first := keys.data.get("day")) and not 0 <= (last - first).days < MOST_DAYS:
            raise ValueError(f"it is before day, {first}" if last < first else f"a study has up to {MOST_DAYS:,} days")
        return last

    @property
    def days(self) -> list[date]:
        return days_from(self.day, self.last_day or self.day)
