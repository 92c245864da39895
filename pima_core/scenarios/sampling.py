"""Scenarios drawn around an hour's forecast."""

import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.scenarios.correlation import correlate, mixing_matrix
from pima_core.scenarios.history import FarmErrors, quantile_table, wind_at_scores
from pima_core.scenarios.normals import BLOCK, random_block, sobol_block

FORMAT_VERSION = 1
_WIND, _LOAD = 0, 1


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

    def __post_init__(self) -> None:
        for name in ("noise", "load_noise", "seed"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError("", f"{getattr(self, name)} is not a number from zero up", name)

    def __str__(self) -> str:
        traits = {
            "errors fitted to history" if self.errors else f"{self.noise * 100:g}% noise": True,
            "correlated between farms": self.correlation is not None,
            "bounded by capacity": self.capacity is not None,
            f"{self.load_noise * 100:g}% load noise": self.load_noise > 0,
            "Sobol points": self.sobol,
            f"seed {self.seed}": True,
        }
        return ", ".join(trait for trait, holds in traits.items() if holds)

    def for_hour(self, key: int | None) -> Self:
        """The same distribution, drawn independently for this hour of a study. A lone case has the key None."""
        return replace(self, hour_key=key)

    def for_training(self) -> Self:
        """The same distribution, from a stream that no cleared scenario comes from."""
        return replace(self, training=True)

    def draw(self, hour: Hour, start: int, stop: int) -> Floats:
        """Scenarios `start` to `stop` as (scenarios, hour.inputs) MW, the same however the range is cut."""
        farms, loads = len(hour.farm_rows), hour.expected[len(hour.farm_rows) :]
        table = quantile_table(self.errors, hour.forecast) if self.errors else None
        inputs = np.empty((stop - start, len(hour.expected)))
        for first in range(start - start % BLOCK, stop, BLOCK):
            low, high = max(start, first), min(stop, first + BLOCK)
            wind, load = (z[low - first : high - first] for z in self._normals(first // BLOCK, farms, len(loads)))
            inputs[low - start : high - start, :farms] = self._wind(hour.forecast, table, wind)
            if len(loads):
                inputs[low - start : high - start, farms:] = self._load(loads, load)
        return inputs

    def to_json(self) -> str:
        """What the digests of runs and of training samples are made from, so it must not change."""
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})

    @cached_property
    def _mixing(self) -> Floats | None:
        return mixing_matrix(self.correlation) if self.correlation else None

    def _normals(self, block: int, farms: int, loads: int) -> tuple[Floats, Floats]:
        """Independent draws for the farms and for the loads."""
        stream = (int(self.training), 0 if self.hour_key is None else self.hour_key + 1)
        if self.sobol and farms + loads:
            points = sobol_block(self.seed, stream, block, farms + loads)
            return points[:, :farms], points[:, farms:]
        wind = random_block(self.seed, (*stream, _WIND), block, farms)
        return wind, random_block(self.seed, (*stream, _LOAD), block, loads) if loads else np.empty((BLOCK, 0))

    def _wind(self, forecast: Floats, table: Floats | None, normals: Floats) -> Floats:
        if self._mixing is not None:
            normals = correlate(normals, self._mixing)
        wind = _perturb(normals, forecast, self.noise) if table is None else wind_at_scores(table, normals)
        return wind.clip(0, self.capacity, out=wind)

    def _load(self, forecast: Floats, normals: Floats) -> Floats:
        mixing = mixing_matrix(np.where(np.eye(len(forecast)), 1, self.load_correlation))
        return _perturb(correlate(normals, mixing), forecast, self.load_noise).clip(0)


def _perturb(normals: Floats, forecast: Floats, noise: float) -> Floats:
    """Equation (12), w = w⁰ (1 + η ξ), in the place of ξ."""
    normals *= noise * forecast
    normals += forecast
    return normals
