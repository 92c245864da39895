"""The keys of STUDY.toml, with their types and defaults."""

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class TrainingSection(Section):
    samples: int = Field(1000, ge=10)
    seed: int = Field(0, ge=0)
    solver: str = "ese"
    held_out: float | None = Field(None, gt=0, lt=1)  # None: the trainer's own default, here and below
    max_epochs: int | None = Field(None, ge=1)
