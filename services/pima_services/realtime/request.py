"""What to clear, and where the run goes."""

from collections.abc import Callable
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.options import SpanOptions


class ClearRequest(BaseModel):
    """One `pima clear`. Locations are paths or s3:// addresses."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: str = Field(min_length=1, description="CASE.m or STUDY.toml")
    out: str = Field(min_length=1, description="The folder or prefix of the run")
    scenarios: str | None = Field(default=None, min_length=1, description="A scenario file")
    sample: int | None = Field(
        default=None, ge=1, le=10**11, description="Scenarios to draw for each hour, instead of a file"
    )
    like: str | None = Field(
        default=None, min_length=1, description="A run whose scenarios and commitment are reused, instead of either"
    )
    actuals: bool = Field(default=False, description="Clear the one scenario that came, instead of any of these")
    sampling: SamplingOptions = Field(
        default=SamplingOptions(), description="How to draw them, over the study's options"
    )
    options: SpanOptions = SpanOptions()
    use_model: bool = Field(default=True, description="Use each hour's champion, and train one where there is none")
    statistics: bool = True
    resume: bool = Field(default=False, description="Finish the run at `out` if it is this same one, or start it")
    overwrite: bool = Field(default=False, description="Delete the run at `out` first")
    workers: int | None = Field(default=None, ge=0, description="Ray workers; 0 for none, null to let the work decide")
    shard_size: int = Field(default=262_144, ge=1, le=1_048_576, description="Scenarios that a worker takes at a time")

    def with_files(self, convert: Callable[[str], str]) -> Self:
        """The same request with every location passed through `convert`, to anchor or confine it."""
        files = {key: convert(given) for key in ("source", "out", "scenarios", "like") if (given := getattr(self, key))}
        nested = {"options": self.options.with_files(convert), "sampling": self.sampling.with_files(convert)}
        return self.model_copy(update=files | nested)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.scenarios, self.sample, self.like, self.actuals or None].count(None) != 3:
            raise ValueError(
                "give either scenarios (a file) or sample (a number to draw), and not both; or else like or actuals"
            )
        if (self.scenarios or self.actuals) and (given := self.sampling.model_dump(exclude_none=True)):
            raise ValueError(f"{', '.join(given)}: only for drawn scenarios, not for a scenario file or the actuals")
        if self.resume and self.overwrite:
            raise ValueError("give resume or overwrite, and not both")
        return self
