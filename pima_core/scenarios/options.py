"""How a user asks for scenarios: the same options on the command line, in a request and in a study."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import BinaryIO, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.limits import opened
from pima_core.market.hour import Hour
from pima_core.scenarios.correlation import by_distance
from pima_core.scenarios.history import fit_errors
from pima_core.scenarios.sampling import Sampling

OpenFile = Callable[[str], AbstractContextManager[BinaryIO]]

NOTHING_TO_DRAW = "there are no wind farms, so every scenario is the same: name them with --farms"
_FILES = ("nameplate", "correlation", "coordinates", "forecast_history", "actual_history")
_RIVALS = (("correlation", "correlation_km"), ("noise", "forecast_history"), ("noise", "actual_history"))
_PLAIN = {"noise", "seed", "sobol", "load_noise", "load_correlation"}
_HISTORY_MARGIN = 1.25  # a forecast this far above all of a farm's history means that they do not belong together


class SamplingOptions(BaseModel):
    """What to draw. None means "not given", so that flags can be laid over a study's options."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    noise: float | None = Field(default=None, ge=0, le=10)
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    sobol: bool | None = None
    bounded: bool | None = None
    nameplate: str | None = None
    correlation: str | None = None
    correlation_km: float | None = Field(default=None, gt=0)
    coordinates: str | None = None
    forecast_history: str | None = None
    actual_history: str | None = None
    history_time_zone: str | None = None
    load_noise: float | None = Field(default=None, ge=0, le=1)
    load_correlation: float | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="after")
    def _refuse_rivals(self) -> Self:
        for one, other in _RIVALS:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give {one} or {other}, not both")
        return self

    def over(self, defaults: "SamplingOptions") -> Self:
        """These options, with `defaults` for those that are neither given nor ruled out by one that is."""
        given = self.model_dump(exclude_none=True)
        ruled_out = {name for pair in _RIVALS if given.keys() & pair for name in pair}
        return self.model_validate(defaults.model_dump(exclude_none=True, exclude=ruled_out) | given)

    def with_files(self, locate: Callable[[str], str]) -> Self:
        """The same options with every file's location passed through `locate`, to anchor or confine it."""
        return self.model_copy(update={key: locate(given) for key in _FILES if (given := getattr(self, key))})

    def prepare(self, hour: Hour) -> Hour:
        """The hour, with every area that has load as an input if load is uncertain."""
        if not self.load_noise or hour.load_areas:
            return hour
        buses = hour.case.buses
        return hour.with_load_areas(area for area in np.unique(buses.area) if buses.load[buses.area == area].sum() > 0)

    def resolve(self, hour: Hour, open_file: OpenFile = opened) -> Sampling:
        """Read the files. The result serves every hour that has this hour's farms."""
        sampling = Sampling(**self.model_dump(include=_PLAIN, exclude_none=True))
        if not hour.farms:
            return sampling
        if self.forecast_history or self.actual_history:
            sampling = self._fitted(sampling, hour, open_file)
        if self.correlation or self.correlation_km:
            sampling = replace(sampling, correlation=_stored(self._correlation(hour, open_file)))
        if self.bounded or (self.nameplate and self.bounded is None):
            sampling = replace(sampling, capacity=tuple(self._nameplates(hour, open_file).tolist()))
        return sampling

    def _fitted(self, sampling: Sampling, hour: Hour, open_file: OpenFile) -> Sampling:
        from pima_core.formats.timeseries import read_series
        from pima_core.scenarios.farm_files import paired_history

        if not (self.forecast_history and self.actual_history):
            raise InputError("", "a fit needs both forecast_history and actual_history")
        with open_file(self.forecast_history) as forecasts, open_file(self.actual_history) as actuals:
            forecast, actual = paired_history(
                read_series(forecasts, self.forecast_history, self.history_time_zone),
                read_series(actuals, self.actual_history, self.history_time_zone),
                hour,
            )
        highest = np.maximum(forecast, actual).max(axis=0, initial=0)
        _refuse_forecasts_above(highest, hour, self.actual_history, "highest output", _HISTORY_MARGIN)
        errors, correlation = fit_errors(forecast, actual)
        capacity = np.minimum(highest, hour.nameplate)
        return replace(sampling, errors=errors, correlation=_stored(correlation), capacity=tuple(capacity.tolist()))

    def _correlation(self, hour: Hour, open_file: OpenFile) -> Floats:
        from pima_core.scenarios.farm_files import read_correlation, read_farm_points

        if self.correlation:
            with open_file(self.correlation) as file:
                return read_correlation(file, self.correlation, hour)
        if not (self.coordinates and self.correlation_km):
            raise InputError("", "correlation by distance needs coordinates: a table of bus, lat and lon")
        with open_file(self.coordinates) as file:
            return by_distance(read_farm_points(file, self.coordinates, hour), self.correlation_km)

    def _nameplates(self, hour: Hour, open_file: OpenFile) -> Floats:
        from pima_core.scenarios.farm_files import read_nameplates

        source, nameplates = self.nameplate or hour.case.source, hour.nameplate
        if self.nameplate:
            with open_file(source) as file:
                nameplates = read_nameplates(file, source, hour)
        if not np.isfinite(nameplates).all():
            raise InputError(source, "it does not state the farms' capacities: give them with --nameplate FILE")
        _refuse_forecasts_above(nameplates, hour, source, "nameplate", margin=1 + 1e-6)
        return nameplates


def _refuse_forecasts_above(capacity: Floats, hour: Hour, source: str, what: str, margin: float) -> None:
    for farm in np.flatnonzero(hour.forecast > margin * capacity):
        cause = f"its {what}, {capacity[farm]:g} MW, is below its forecast of {hour.forecast[farm]:g} MW"
        raise InputError(source, cause, hour.farms[farm])


def _stored(correlation: Floats) -> tuple[tuple[float, ...], ...]:
    """Rounded, so that last-digit differences between machines do not make two samplings differ."""
    return tuple(map(tuple, correlation.round(6).tolist()))
