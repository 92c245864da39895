"""The sections of STUDY.toml that name a time series."""

import datetime as dt
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from pima_core.formats.study.key_types import FileName, Names, Section, time_zone
from pima_core.formats.timeseries import Layout
from pima_core.formats.timeseries.labels.units import NAMES, unit_named
from pima_core.formats.timeseries.labels.zones import zone_named
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.stamps import DateOrder


def _clock(name: str) -> str:
    """A file may also keep to one offset all year."""
    return name if zone_named(name, dt.UTC) else time_zone(name)


def _unit(name: str) -> str:
    if unit_named(name) is None:
        raise ValueError(f'"{name}" is not a unit; choose among {", ".join(NAMES)}')
    return name


def _cell(value: object) -> object:
    return str(value) if isinstance(value, int) else value


def _one_or_more_names(value: object) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(name, str) for name in value):
        return tuple(value)
    raise ValueError("must be text in quotes, or a list of such")


class SeriesSection(Section):
    """A file, and whatever about it is not to be told from its content. `Layout` explains the keys."""

    file: FileName
    made_up: bool = False  # a placeholder, of which every run says so
    time: Names = ()
    timezone: Annotated[str, AfterValidator(_clock)] | None = None
    date_order: DateOrder | None = None
    stamps: Edge | None = None
    step: float | None = Field(default=None, ge=1 / 60, le=1440)
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    names: Names = ()
    values: str | None = None
    where: dict[str, Annotated[str, BeforeValidator(_cell)]] = Field(default_factory=dict)

    def layout(self, section: str) -> Layout:
        keys = SeriesSection.model_fields.keys() - {"file", "made_up", "date_order"}
        return Layout(section=section, **{key: getattr(self, key) for key in keys})


class LoadSection(SeriesSection):
    areas: dict[int, Names] = Field(default_factory=dict)  # the zones that make up each of the case's areas
    scale: float = Field(default=1.0, gt=0)


class WindSection(SeriesSection):
    """Also for solar farms."""

    # the column with all farms' sum, or the columns that add up to it; None for a column per farm
    total: Annotated[str | tuple[str, ...], PlainValidator(_one_or_more_names)] | None = None
    exclude: Names = ()  # farms that get no share of the total
    scale: float = Field(default=1.0, ge=0)


class AvailabilitySection(SeriesSection):
    columns: Names | None = None  # each a fuel or a generator; None for all of the file's
