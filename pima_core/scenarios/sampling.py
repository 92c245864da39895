"""Scenarios drawn around an hour's forecast."""

import datetime as dt
import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.grid.fleet import SOLAR_FUELS
from pima_core.intervals import HOUR, ONE_DAY, Interval, midnight
from pima_core.market.hour import Hour
from pima_core.scenarios.correlation import conditioned, correlate, mixing_matrix
from pima_core.scenarios.failures import HOURS_A_DAY, REPAIR_HOURS, Exposure, UnitRisk, available_mw
from pima_core.scenarios.history import SCORES, FarmErrors, quantile_table, scores_of, wind_at_scores
from pima_core.scenarios.normals import BLOCK, Stream, block_generator, random_block, sobol_block
from pima_core.scenarios.persistence import bridge, weights_from_days_before, weights_of_draws

FORMAT_VERSION = 1
_FARMS, _LOAD, _UNITS, _SHUFFLE, _WITHIN_HOUR = range(5)  # independent streams
_STREAMS_A_DAY = 1024
_SEEDS = 2**63  # users' seeds are below this
_LATER_FIELDS = (
    "hour_correlation",
    "solar_noise",
    "failures",
    "repair_hours",
    "first_day",
    "day",
    "zone",
    "minute",
    "step",
    "origin",
    "growth_hours",
)


@dataclass(frozen=True)
class Sampling:
    """An endless, reproducible sequence of scenarios. By default equation (12), clipped at zero."""

    noise: float = 0.15  # standard deviation of a farm's error, as a share of its forecast
    seed: int = 0
    sobol: bool = False
    load_noise: float = 0.0  # the same for the load of each of the hour's load areas
    load_correlation: float = 0.0  # between any two areas
    capacity: tuple[float, ...] | None = None  # (farms,) MW that no draw exceeds
    correlation: tuple[tuple[float, ...], ...] | None = field(default=None, repr=False)  # (farms, farms)
    errors: tuple[FarmErrors, ...] | None = field(default=None, repr=False)  # fitted; they replace `noise`
    hour_key: int | None = None
    training: bool = False
    hour_correlation: float = 0.0  # between an input's errors in one hour of a study and in the next
    solar_noise: float | None = None  # for solar farms, in place of `noise`; `errors` are then the other farms'
    failures: tuple[UnitRisk, ...] = field(default=(), repr=False)  # of the hour's uncertain units

    repair_hours: float = REPAIR_HOURS  # that a failure lasts, though never less than the rest of its day
    first_day: dt.date | None = None  # of the study, if later days are drawn. Each day has draws of its own
    day: int = 0  # since the first, as `at` sets it
    zone: str = ""  # likewise, for a later day
    minute: int = 0  # of the hour, at which the interval begins
    step: int = 60  # the interval's minutes
    origin: int | None = None  # seconds since 1970 at which all is known: no error has grown, and no unit has failed
    growth_hours: float = 0.0  # after which errors have 93% of their full size; 0 if they have all of it at once

    def __post_init__(self) -> None:
        for name in ("noise", "load_noise", "seed"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError("", f"{getattr(self, name)} is not a number from zero up", name)
        if not 0 <= self.hour_correlation <= 1:
            raise InputError("", f"{self.hour_correlation} is not between 0 and 1", "hour_correlation")

    def __str__(self) -> str:
        traits = {
            "errors fitted to history" if self.errors else f"{self.noise * 100:g}% noise": True,
            f"{(self.solar_noise or 0) * 100:g}% solar noise": self.solar_noise is not None,
            "correlated between farms": self.correlation is not None,
            f"correlation {self.hour_correlation:g} from hour to hour": self.hour_correlation > 0,
            f"errors that grow over {self.growth_hours:g} hours": self.origin is not None and self.growth_hours > 0,
            "bounded by capacity": self.capacity is not None,
            f"{self.load_noise * 100:g}% load noise": self.load_noise > 0,
            f"{len(self.failures):,} unit{'s' * (len(self.failures) != 1)} that may fail": bool(self.failures),
            "Sobol points": self.sobol,
            f"seed {self.seed}": True,
        }
        return ", ".join(trait for trait, holds in traits.items() if holds)

    def for_hour(self, key: int | None) -> Self:
        """The draws of this hour of a study. A lone case has the key None."""
        return replace(self, hour_key=key)

    def at(self, interval: Interval) -> Self:
        """The draws of one interval."""
        day = (interval.day - self.first_day).days if interval.day and self.first_day else 0
        zone = interval.zone if day or self.origin is not None else ""
        return replace(self, hour_key=interval.hour, day=day, zone=zone, minute=interval.minute, step=interval.minutes)

    def for_training(self) -> Self:
        """The same distribution, from a stream that no cleared scenario comes from. A model sees one hour only."""
        return replace(
            self, training=True, hour_correlation=0.0, first_day=self.first_day if self.day else None, origin=None
        )

    def draw(self, hour: Hour, start: int, stop: int) -> Floats:
        """Scenarios `start` to `stop` as (scenarios, hour.inputs), the same however the range is cut.

        What the hour before leaves, outputs and charges, is as expected.
        """
        columns, expected = hour.input_columns, hour.expected
        farms, loads = len(hour.farm_rows), expected[columns.loads]
        noisy, noise = self._noise_of_farms(hour)
        table = quantile_table(self.errors, hour.forecast[~noisy]) if self.errors else None
        inputs = np.empty((stop - start, len(expected)))
        inputs[:, columns.units.start :] = expected[columns.units.start :]
        for block, rows, places in _blocks(start, stop):
            drawn = inputs[places]
            of_farms, of_loads = self._normals(block, rows, farms, len(loads))
            drawn[:, columns.farms] = self._farms(hour.forecast, noise, noisy, table, self._correlated(of_farms))
            if len(loads):
                drawn[:, columns.loads] = self._load(loads, of_loads)
            if self.failures and hour.uncertain_rows:
                drawn[:, columns.units] = self._units(hour, block, rows)
        if (share := self._share_of_errors()) < 1:
            grown = slice(columns.loads.stop)
            inputs[:, grown] = expected[grown] + share * (inputs[:, grown] - expected[grown])
        return hour.within_farm_limits(inputs)

    def draw_missing(self, hour: Hour, start: int, stop: int, known: Floats) -> Floats:
        """`known` (scenarios, hour.inputs), with draws in its columns of NaN: the inputs that a changed study adds.

        They come from a stream of their own, and a new farm's errors follow those of the farms it is correlated with.
        """
        missing, farms = np.asarray(np.isnan(known).any(axis=0)), hour.input_columns.farms
        apart = replace(self, seed=self.seed + _SEEDS)
        inputs = np.where(missing, apart.draw(hour, start, stop), known)
        if not (self.correlation and missing[farms].any()):
            return inputs
        noisy, noise = self._noise_of_farms(hour)
        table = quantile_table(self.errors, hour.forecast[~noisy]) if self.errors else None
        curves = _perturb(np.tile(SCORES[:, None], len(noisy)), hour.forecast, noise)
        if table is not None:
            curves[:, ~noisy] = table.T
        curves = curves.clip(0, self.capacity)
        told = np.flatnonzero(~missing[farms] & (curves[-1] > curves[0]))  # a farm that never varies tells nothing
        seen = np.array([scores_of(known[:, farm], curves[:, farm]) for farm in told]).reshape(len(told), len(known)).T
        blocks = [apart._normals(block, rows, len(noisy), 0)[0] for block, rows, _ in _blocks(start, stop)]
        normals = conditioned(self._correlated(np.concatenate(blocks)), np.array(self.correlation), told, seen)
        drawn = self._farms(hour.forecast, noise, noisy, table, normals)
        inputs[:, farms] = np.where(missing[farms], drawn, known[:, farms])
        return inputs

    def to_json(self) -> str:
        """What the digests of runs and of training samples are made from, so it must not change."""
        unused = [name for name in _LATER_FIELDS if getattr(self, name) == getattr(Sampling, name)]
        stated = {name: value for name, value in asdict(self).items() if name not in unused}
        return json.dumps({"version": FORMAT_VERSION, **stated}, default=str)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.to_json().encode()).hexdigest()

    def _stream(self, day: int, key: int | None) -> Stream:
        """Of an hour of a day, or of the whole day for the key None. The hour before a day's first is -1."""
        of_hour = 0 if key is None else key + 1 if key >= 0 else _STREAMS_A_DAY - 1
        return int(self.training), of_hour + _STREAMS_A_DAY * day

    def _hours_of(self, day: int) -> int:
        """How many one of the days before has."""
        assert self.first_day is not None
        date = self.first_day + day * ONE_DAY
        return (midnight(date + ONE_DAY, self.zone) - midnight(date, self.zone)) // HOUR

    def _origin_on(self, day: int) -> float:
        """The hours from that day's midnight to the origin. Negative on later days, and 0 without an origin."""
        if self.origin is None or self.first_day is None or not self.zone:
            return 0.0
        return (self.origin - midnight(self.first_day + day * ONE_DAY, self.zone)) / HOUR

    def _share_of_errors(self) -> float:
        """Of their full size, in the middle of the interval. They grow as those of a first-order Markov process do."""
        if self.origin is None or self.hour_key is None or not self.growth_hours:
            return 1.0
        ahead = self.hour_key + (self.minute + self.step / 2) / 60 - self._origin_on(self.day)
        return math.sqrt(-math.expm1(-2 * ahead / self.growth_hours))

    def _noise_of_farms(self, hour: Hour) -> tuple[Bools, Floats]:
        """(farms,) which follow equation (12), not fitted errors, and with what noise."""
        own = np.zeros(len(hour.farm_rows), dtype=bool) if self.solar_noise is None else is_solar(hour)
        return own | (not self.errors), np.where(own, self.solar_noise or 0.0, self.noise)

    def _normals(self, block: int, rows: slice, farms: int, loads: int) -> tuple[Floats, Floats]:
        """Draws for the farms and for the loads, independent of each other."""
        shape = block, rows.start, rows.stop, farms, loads
        if not (self.noise or self.solar_noise or self.errors or self.load_noise):
            return np.zeros((rows.stop - rows.start, farms)), np.zeros((rows.stop - rows.start, loads))
        if self.minute:
            within = _within_the_hour(replace(self, minute=0), *shape)[self.minute // self.step - 1]
            return within[:, :farms].copy(), within[:, farms:].copy()
        if self.hour_key is None or not self.hour_correlation:
            return self._independent_normals(self.day, self.hour_key, *shape)
        weights = weights_of_draws(self.hour_key, self.hour_correlation)
        sums = self._summed({(self.day, key): weight for key, weight in weights.items()}, *shape)
        if self.day:
            for total, carried in zip(sums, _carried_through_midnight(self.for_hour(0), *shape), strict=True):
                total += self.hour_correlation ** (self.hour_key + 1) * carried
        return sums

    def _summed(
        self, weights: dict[tuple[int, int], float], block: int, start: int, stop: int, farms: int, loads: int
    ) -> tuple[Floats, Floats]:
        """Of the independent draws of these days and hours."""
        sums = np.zeros((stop - start, farms)), np.zeros((stop - start, loads))
        for (day, key), weight in weights.items():
            for total, normals in zip(
                sums, self._independent_normals(day, key, block, start, stop, farms, loads), strict=True
            ):
                normals *= weight
                total += normals
        return sums

    def _independent_normals(
        self, day: int, key: int | None, block: int, start: int, stop: int, farms: int, loads: int
    ) -> tuple[Floats, Floats]:
        stream, rows = self._stream(day, key), slice(start, stop)
        if self.sobol and farms + loads:
            points = sobol_block(self.seed, stream, block, farms + loads)
            if self.hour_correlation and key is not None:
                # Two scramblings of one sequence depend on each other point by point, unless they are shuffled.
                points = block_generator(self.seed, (*stream, _SHUFFLE), block).permutation(points)
            return points[rows, :farms], points[rows, farms:]
        of_farms = random_block(self.seed, (*stream, _FARMS), block, farms, rows.stop)[rows]
        if not loads:
            return of_farms, of_farms[:, :0]
        return of_farms, random_block(self.seed, (*stream, _LOAD), block, loads, rows.stop)[rows]

    def _correlated(self, normals: Floats) -> Floats:
        return correlate(normals, _mixing(self.correlation)) if self.correlation else normals

    def _farms(self, forecast: Floats, noise: Floats, noisy: Bools, table: Floats | None, normals: Floats) -> Floats:
        if table is None:
            available = _perturb(normals, forecast, noise)
        elif noisy.any():
            fitted = wind_at_scores(table, normals[:, ~noisy])
            available = _perturb(normals, forecast, noise)
            available[:, ~noisy] = fitted
        else:
            available = wind_at_scores(table, normals)
        return available.clip(0, self.capacity, out=available)

    def _units(self, hour: Hour, block: int, rows: slice) -> Floats:
        """Each generator has its own row of draws, so a unit fails in the same scenarios whichever others may."""
        units, known = hour.uncertain_rows, {risk.row: risk for risk in self.failures}
        risks = np.array([known.get(row) or UnitRisk(row, 0.0) for row in units])

        def draws(day: int) -> NDArray[np.float32]:
            return _uniforms(self.seed, (*self._stream(day, None), _UNITS), block, units)[:, rows]

        earlier, since = [], self.hour_key or 0
        for day in range(self.day - 1, -1, -1):
            since += (hours := self._hours_of(day))
            if (repaired := math.floor(since - self.repair_hours)) >= min(hours, HOURS_A_DAY) - 1:
                break
            if (origin := self._origin_on(day)) < hours:
                earlier.append(Exposure(draws(day), hours, max(repaired + 1, origin)))
        ends = HOURS_A_DAY if self.hour_key is None else self.hour_key + (self.minute + self.step) / 60
        today = Exposure(draws(self.day), ends, self._origin_on(self.day))
        return available_mw(risks, hour.expected[hour.input_columns.units], [today, *earlier]).T

    def _load(self, forecast: Floats, normals: Floats) -> Floats:
        return _perturb(
            correlate(normals, _load_mixing(len(forecast), self.load_correlation)), forecast, self.load_noise
        ).clip(0)


@lru_cache(maxsize=4)
def _mixing(correlation: tuple[tuple[float, ...], ...]) -> Floats:
    return mixing_matrix(correlation)


@lru_cache(maxsize=4)
def _load_mixing(areas: int, correlation: float) -> Floats:
    return mixing_matrix(np.where(np.eye(areas), 1, correlation))


@lru_cache(maxsize=16)
def _uniforms(seed: int, stream: Stream, block: int, units: tuple[int, ...]) -> NDArray[np.float32]:
    return block_generator(seed, stream, block).random((max(units) + 1, BLOCK), dtype=np.float32)[list(units)]


@lru_cache(maxsize=64)
def _carried_through_midnight(sampling: Sampling, *shape: int) -> tuple[Floats, Floats]:
    """What all hours of a day inherit from the days before, but for a factor."""
    return sampling._summed(
        weights_from_days_before(sampling.day, sampling._hours_of, sampling.hour_correlation), *shape
    )


@lru_cache(maxsize=32)
def _within_the_hour(sampling: Sampling, block: int, start: int, stop: int, farms: int, loads: int) -> Floats:
    """(later intervals of the hour, scenarios, farms + loads): from the hour's own draw towards that of the next."""
    assert sampling.hour_key is not None
    is_last = sampling.hour_key + 1 == sampling._hours_of(sampling.day)
    after = replace(sampling, day=sampling.day + is_last, hour_key=0 if is_last else sampling.hour_key + 1)
    first, last = (np.hstack(each._normals(block, slice(start, stop), farms, loads)) for each in (sampling, after))
    stream, count = (*sampling._stream(sampling.day, sampling.hour_key), _WITHIN_HOUR), 60 // sampling.step - 1
    fresh = random_block(sampling.seed, stream, block, count * (farms + loads), stop)[start:]
    return bridge(first, last, fresh.reshape(stop - start, count, -1).transpose(1, 0, 2), sampling.hour_correlation)


def is_solar(hour: Hour) -> Bools:
    """(farms,) by their fuel. The other farms are wind."""
    return np.array([hour.case.generators.fuel[row] in SOLAR_FUELS for row in hour.farm_rows], dtype=bool)


def _blocks(start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
    """Each block that holds some of these scenarios: its number, its rows that do, and their places from `start`."""
    for first in range(start - start % BLOCK, stop, BLOCK):
        low, high = max(start, first), min(stop, first + BLOCK)
        yield first // BLOCK, slice(low - first, high - first), slice(low - start, high - start)


def _perturb(normals: Floats, forecast: Floats, noise: float | Floats) -> Floats:
    """Equation (12), w = w⁰ (1 + η ξ), in the place of ξ."""
    normals *= noise * forecast
    normals += forecast
    return normals
