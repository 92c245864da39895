"""What a caller asks of the day-ahead pipeline, and what it gets back. Both go to and from JSON."""

from collections.abc import Callable
from datetime import date
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.options import SpanOptions


class TrainRequest(BaseModel):
    """Train a model for each hour of a case or study. Whatever is None is left to the study, or to the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: str = Field(min_length=1, description="CASE.m or STUDY.toml, as a path or an s3:// address")
    options: SpanOptions = SpanOptions()
    sampling: SamplingOptions = Field(default=SamplingOptions(), description="Its seed also seeds the training")
    samples: int | None = Field(
        default=None, ge=10, le=1_000_000, description="For each hour, the held-out ones included"
    )
    solver: str | None = Field(default=None, description="The solver that finds the ground truth")
    max_epochs: int | None = Field(default=None, ge=0)
    force: bool = Field(default=False, description="Also train the hours that have a model from the same inputs")
    workers: int | None = Field(default=None, ge=0, description="Ray workers; 0 for none, null to let the work decide")

    def with_files(self, convert: Callable[[str], str]) -> Self:
        """The same request with every location passed through `convert`, to anchor or confine it."""
        nested = {"options": self.options.with_files(convert), "sampling": self.sampling.with_files(convert)}
        return self.model_copy(update=nested | {"source": convert(self.source)})


class TrainedHour(BaseModel):
    """The registered model that came of one hour."""

    hour: int | None  # None for a case
    day: date | None = None  # likewise
    model: str
    version: int
    reused: bool  # an earlier run had already trained it from the same inputs
    champion: int | None  # the version that clears this hour now
    verdict: str  # why this version is, or is not, the champion
    metrics: dict[str, float]  # on held-out scenarios


class TrainSummary(BaseModel):
    """A finished day-ahead run."""

    name: str
    hours: list[TrainedHour]
    run_id: str | None  # the MLflow run of the last day that was trained; None if there was nothing to train
    tracking_uri: str  # without credentials
    commitment: dict[str, float]  # gap and seconds, and for a lone day cost and bound; empty unless it was solved
    notices: list[str]
    seconds: float
