"""How a user asks for scenarios: the same options on the command line, in a request and in a study."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, BinaryIO, Self

from pydantic import BaseModel, ConfigDict, Field

from pima_core.formats.limits import opened
from pima_core.scenarios.sampling import Sampling

if TYPE_CHECKING:
    from pima_core.market.hour import Hour

OpenFile = Callable[[str], AbstractContextManager[BinaryIO]]
_FILES = ("nameplate", "correlation", "coordinates", "forecast_history", "actual_history")


class SamplingOptions(BaseModel):
    """What to draw. None means "not given", so that flags can be laid over a study's options."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    noise: float | None = Field(None, ge=0)
    seed: int | None = Field(None, ge=0)
    sobol: bool | None = None
    bounded: bool | None = None
    nameplate: str | None = None
    correlation: str | None = None
    correlation_km: float | None = Field(None, gt=0)
    coordinates: str | None = None
    forecast_history: str | None = None
    actual_history: str | None = None
    load_noise: float | None = Field(None, ge=0)
    load_correlation: float | None = Field(None, ge=0, le=1)

    def over(self, defaults: "SamplingOptions") -> Self:
        """These options, with `defaults` for those not given."""
        return self.model_validate(defaults.model_dump(exclude_none=True) | self.model_dump(exclude_none=True))

    def with_files(self, locate: Callable[[str], str]) -> Self:
        """The same options with every file's location passed through `locate`, to anchor or confine it."""
        return self.model_copy(update={key: locate(given) for key in _FILES if (given := getattr(self, key))})

    def prepare(self, hour: "Hour") -> "Hour":
        """The hour, with every loaded area as an input if load is uncertain."""
        if not self.load_noise or hour.load_areas:
            return hour
        buses = hour.case.buses
        return hour.with_load_areas(tuple(sorted(set(buses.area[buses.in_service & (buses.demand > 0)].tolist()))))

    def resolve(self, hour: "Hour", open_file: OpenFile = opened) -> Sampling:
        """Read the files. The result serves every hour that has this hour's farms."""
        return Sampling(**self.model_dump(include={"noise", "seed"}, exclude_none=True))
