"""Scenarios drawn around an hour's forecast."""

import json
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from pima_core.arrays import Floats
from pima_core.scenarios.normals import BLOCK, random_block

if TYPE_CHECKING:
    from pima_core.market.hour import Hour


@dataclass(frozen=True)
class Sampling:
    """An endless, reproducible sequence of scenarios. By default equation (12), clipped at zero."""

    noise: float = 0.15
    seed: int = 0
    hour_key: int | None = None
    training: bool = False

    def for_hour(self, key: int | None) -> Self:
        """The same distribution, drawn independently for this hour of a study. A lone case has the key None."""
        return replace(self, hour_key=key)

    def for_training(self) -> Self:
        """The same distribution, from a stream that no cleared scenario comes from."""
        return replace(self, training=True)

    def draw(self, hour: "Hour", start: int, stop: int) -> Floats:
        """Scenarios `start` to `stop` as (scenarios, hour.inputs) MW, the same however the range is cut."""
        stream = (int(self.training), 0 if self.hour_key is None else self.hour_key + 1)
        farms = len(hour.farms)
        inputs = np.tile(hour.expected, (stop - start, 1))
        for first in range(start - start % BLOCK, stop, BLOCK):
            low, high = max(start, first), min(stop, first + BLOCK)
            normals = random_block(self.seed, stream, first // BLOCK, farms)[low - first : high - first]
            inputs[low - start : high - start, :farms] *= np.maximum(1 + self.noise * normals, 0)
        return inputs

    def to_json(self) -> str:
        return json.dumps({"version": 1, **asdict(self)})

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        del fields["version"]
        return cls(**fields)
