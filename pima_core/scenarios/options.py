"""How a user asks for scenarios: the same options on the command line, in a request and in a study."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import reduce
from typing import Annotated, Any, BinaryIO, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.limits import opened
from pima_core.market.hour import MOST_MW, Hour
from pima_core.remembered import Key, OnDemand
from pima_core.scenarios.correlation import by_distance
from pima_core.scenarios.failures import UnitRisk
from pima_core.scenarios.history import fit_errors, fit_persistence
from pima_core.scenarios.sampling import Sampling, is_solar

OpenFile = Callable[[str], AbstractContextManager[BinaryIO]]

NOTHING_TO_DRAW = "there are no wind farms, so every scenario is the same: name them with --farms"
_FILES = ("nameplate", "correlation", "coordinates", "forecast_history", "actual_history", "failures")
_RIVALS = (("correlation", "correlation_km"), ("noise", "forecast_history"), ("noise", "actual_history"))
_PLAIN = {"noise", "solar_noise", "seed", "sobol", "load_noise", "load_correlation", "repair_hours", "growth_hours"}
_HISTORY_MARGIN = 1.25  # a forecast this far above all of a farm's history means that they do not belong together


def _correlation_or_fit(given: object) -> object:
    if given is None or given == "fit":
        return given
    with suppress(ValueError):
        if isinstance(given, str | int | float) and not isinstance(given, bool) and 0 <= float(given) <= 1:
            return float(given)
    raise ValueError('must be a number from 0 to 1, or "fit" to take it from the history')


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
    hour_correlation: Annotated[float | Literal["fit"] | None, BeforeValidator(_correlation_or_fit)] = None
    solar_noise: float | None = Field(default=None, ge=0, le=10)
    failure_rate: float | None = Field(default=None, ge=0, le=1)
    failures: str | None = None
    repair_hours: float | None = Field(default=None, ge=0, le=8784)
    growth_hours: float | None = Field(default=None, ge=0, le=8784)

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

    def for_hours(
        self,
        hours: Mapping[Key, Hour],
        open_file: OpenFile = opened,
        certain_rows: Collection[int] = (),
        idle_rows: Collection[int] = (),
    ) -> tuple[Mapping[Key, Hour], Sampling]:
        """The hours with all that is uncertain among their inputs, which are the same in each, and their sampler.

        The uncertain areas are those that have load in every hour, and the uncertain units those that may fail and
        run in any or are `idle_rows`, but for `certain_rows`. Hours that have such inputs already keep their own.
        """
        first = next(iter(hours.values()))
        sampling, inputs = self.resolve(first, open_file), dict[str, Any]()
        if self.load_noise and not first.load_areas:
            areas, area_of = np.unique(first.case.buses.area, return_inverse=True)
            least = reduce(np.minimum, (np.bincount(area_of, hour.case.buses.load) for hour in hours.values()))
            inputs["load_areas"] = tuple(areas[least > 0].tolist())
        if sampling.failures and not first.uncertain_rows:
            running = {*_running_units(hours.values()), *idle_rows} - set(certain_rows)
            sampling = replace(sampling, failures=tuple(risk for risk in sampling.failures if risk.row in running))
            inputs["uncertain_rows"] = first.with_units(
                f"gen_{risk.row + 1}" for risk in sampling.failures
            ).uncertain_rows
        return OnDemand(hours, lambda key: replace(hours[key], **inputs)) if inputs else hours, sampling

    def resolve(self, hour: Hour, open_file: OpenFile = opened) -> Sampling:
        """Read the files. The result serves every hour that has this hour's farms."""
        sampling = Sampling(**self.model_dump(include=_PLAIN, exclude_none=True))
        sampling = replace(sampling, failures=self._unit_risks(hour, open_file))
        if self.hour_correlation != "fit":
            sampling = replace(sampling, hour_correlation=self.hour_correlation or 0.0)
        elif not (hour.farms and (self.forecast_history or self.actual_history)):
            raise InputError("", "a fit needs farms, forecast_history and actual_history", "hour_correlation")
        if self.solar_noise is not None and not is_solar(hour).any():
            raise InputError("", "no farm's fuel is solar: add them, as in --farms wind,solar", "solar_noise")
        if not hour.farms:
            return sampling
        if self.forecast_history or self.actual_history:
            sampling = self._fitted(sampling, hour, open_file)
        if self.correlation or self.correlation_km:
            sampling = replace(sampling, correlation=_stored(self._correlation(hour, open_file)))
        if self.bounded or (self.nameplate and self.bounded is None):
            sampling = replace(sampling, capacity=tuple(self._nameplates(hour, open_file).tolist()))
        return sampling

    def _unit_risks(self, hour: Hour, open_file: OpenFile) -> tuple[UnitRisk, ...]:
        risks = np.tile([self.failure_rate or 0.0, 0.0, 0.0], (len(hour.case.generators), 1))
        if self.failures:
            from pima_core.scenarios.failure_table import read_failures

            with open_file(self.failures) as file:
                risks = read_failures(file, self.failures, hour, self.failure_rate or 0.0)
        rows = np.setdiff1d(np.flatnonzero(risks[:, :2].any(axis=1)), hour.farm_rows)
        return tuple(UnitRisk(row, *risks[row].tolist()) for row in rows.tolist())

    def _with_own_noise(self, hour: Hour) -> Bools:
        """(farms,) the solar farms, if they are drawn apart from the wind."""
        return is_solar(hour) & (self.solar_noise is not None)

    def _fitted(self, sampling: Sampling, hour: Hour, open_file: OpenFile) -> Sampling:
        from pima_core.formats.timeseries import read_series
        from pima_core.scenarios.farm_files import paired_history

        if not (self.forecast_history and self.actual_history):
            raise InputError("", "a fit needs both forecast_history and actual_history")
        fitted = ~self._with_own_noise(hour)
        if not fitted.any():
            raise InputError("", "every farm is solar: give solar_noise or a history, not both")
        wind = replace(hour, farm_rows=hour.farm_rows[fitted], nameplate=hour.nameplate[fitted])
        with open_file(self.forecast_history) as forecasts, open_file(self.actual_history) as actuals:
            hours, forecast, actual = paired_history(
                read_series(forecasts, self.forecast_history, self.history_time_zone),
                read_series(actuals, self.actual_history, self.history_time_zone),
                wind,
            )
        highest = np.maximum(forecast, actual).max(axis=0, initial=0)
        _refuse_forecasts_above(highest, wind, self.actual_history, "highest output", _HISTORY_MARGIN)
        if self.hour_correlation == "fit":
            if (persistence := fit_persistence(hours, forecast, actual)) is None:
                raise InputError(self.actual_history, "too few of its hours are consecutive to fit hour_correlation")
            sampling = replace(sampling, hour_correlation=persistence)
        correlation, capacity = np.eye(len(fitted)), hour.nameplate.copy()
        errors, correlation[np.ix_(fitted, fitted)] = fit_errors(forecast, actual)
        capacity[fitted] = np.minimum(highest, wind.nameplate)
        return replace(sampling, errors=errors, correlation=_stored(correlation), capacity=tuple(capacity.tolist()))

    def _correlation(self, hour: Hour, open_file: OpenFile) -> Floats:
        from pima_core.scenarios.farm_files import read_correlation, read_farm_points

        if self.correlation:
            with open_file(self.correlation) as file:
                return read_correlation(file, self.correlation, hour)
        if not (self.coordinates and self.correlation_km):
            raise InputError("", "correlation by distance needs coordinates: a table of bus, lat and lon")
        with open_file(self.coordinates) as file:
            points, solar = read_farm_points(file, self.coordinates, hour), self._with_own_noise(hour)
        return np.where(solar[:, None] == solar, by_distance(points, self.correlation_km), 0.0)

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


def _running_units(hours: Iterable[Hour]) -> list[int]:
    """Those that are on in some hour, and have a finite Pmax above zero."""
    running, max_mw = set[int](), np.array(-np.inf)
    for hour in hours:
        running.update(hour.unit_rows.tolist())
        max_mw = np.maximum(max_mw, hour.case.generators.max_mw)
    return [row for row in running if 0 < max_mw[row] < MOST_MW]


def _refuse_forecasts_above(capacity: Floats, hour: Hour, source: str, what: str, margin: float) -> None:
    for farm in np.flatnonzero(hour.forecast > margin * capacity):
        cause = f"its {what}, {capacity[farm]:g} MW, is below its forecast of {hour.forecast[farm]:g} MW"
        raise InputError(source, cause, hour.farms[farm])


def _stored(correlation: Floats) -> tuple[tuple[float, ...], ...]:
    """Rounded, so that last-digit differences between machines do not make two samplings differ."""
    return tuple(map(tuple, correlation.round(6).tolist()))
