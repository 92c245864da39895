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
    """A file, and whatever about it is not to be told from its content."""

    file: FileName = Field(description="The time series")
    actual: FileName | None = Field(default=None, description="What came, laid out as `file` is; for `--actuals`")
    made_up: bool = Field(default=False, description="Every run says that the file is a placeholder")
    time: Names = Field(default=(), description='The columns of times, such as `["Day", "HE"]`')
    timezone: Annotated[str, AfterValidator(_clock)] | None = Field(
        default=None, description='Of stamps without an offset, such as `"EST"` or `"Europe/Oslo"`'
    )
    date_order: DateOrder | None = Field(default=None, description='`"mdy"` or `"dmy"`')
    stamps: Edge | None = Field(default=None, description='`"beginning"` or `"ending"`')
    step: float | None = Field(default=None, ge=1 / 60, le=1440, description="The minutes that a row covers")
    unit: Annotated[str, AfterValidator(_unit)] | None = Field(default=None, description='Such as `"kW"` or `"GWh"`')
    names: Names = Field(default=(), description="The columns that tell apart a long table's rows of one time")
    values: str | None = Field(default=None, description="A long table's column of power")
    where: dict[str, Annotated[str, BeforeValidator(_cell)]] = Field(
        default_factory=dict, description='Only these rows, such as `{ Model = "E" }`'
    )

    def layout(self, section: str) -> Layout:
        keys = SeriesSection.model_fields.keys() - {"file", "actual", "made_up", "date_order"}
        return Layout(section=section, **{key: getattr(self, key) for key in keys})


class LoadSection(SeriesSection):
    areas: dict[int, Names] = Field(default_factory=dict, description="The zones that make up each of the case's areas")
    scale: float = Field(default=1.0, gt=0, description="Multiplies the values")


class WindSection(SeriesSection):
    """Also for solar farms."""

    total: Annotated[str | tuple[str, ...], PlainValidator(_one_or_more_names)] | None = Field(
        default=None, description="The column or columns to share among the farms by Pmax"
    )
    exclude: Names = Field(default=(), description="Farms that get no share of the total")
    scale: float = Field(default=1.0, ge=0, description="Multiplies the values")


class AvailabilitySection(SeriesSection):
    columns: Names | None = Field(default=None, description="The fuels and generators to read; else all")


class ColumnsSection(SeriesSection):
    """For fixed output, limits and inflow."""

    columns: Names | None = Field(default=None, description="The columns to read; else all")


class FuelSection(SeriesSection):
    assumed: dict[str, Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict, description="The $/MMBtu that the case's costs assume, by fuel, such as `{ ng = 3.0 }`"
    )
