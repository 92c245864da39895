"""The sections of STUDY.toml that name a time series."""

from pydantic import Field

from pima_core.formats.study.key_types import FileName, Names, Section


class LoadSection(Section):
    file: FileName
    areas: dict[int, Names] = Field(default_factory=dict)  # the zones that make up each of the case's areas
    scale: float = Field(default=1.0, gt=0)


class WindSection(Section):
    file: FileName
    total: str | None = None  # the column with all farms' sum; None for a column per farm
    exclude: Names = ()  # farms that get no share of the total
    scale: float = Field(default=1.0, ge=0)


class AvailabilitySection(Section):
    file: FileName
    columns: Names | None = None  # each a fuel or a generator; None for all of the file's
