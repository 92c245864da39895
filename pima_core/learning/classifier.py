"""A trained classifier: plain arrays, which need no torch to run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.packing import Schema

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Classifier:
    """Predicts which limits bind in a scenario of one hour. Get one from `train`.

    The paper's inputs are linear in the scenario, so the first layer is folded down to the scenario's own columns.
    Outputs that never varied in training are constants. `learning.labels` numbers the outputs.
    """

    fingerprint: str  # of its hour
    forecast: Floats  # (inputs,) MW: the middle of its samples
    first_weight: Floats  # (width, inputs), on MW above the forecast
    hidden_weight: Floats  # (further hidden layers, width, width)
    bias: Floats  # (hidden layers, width)
    output_weight: Floats  # (labels, width)
    output_bias: Floats  # (labels,)
    labels: Ints  # of the outputs, rising
    always: Ints  # labels that bound in every sample

    @property
    def layers(self) -> list[tuple[Floats, Floats]]:
        """Weights and biases, from the inputs to the outputs."""
        hidden = zip([self.first_weight, *self.hidden_weight], self.bias, strict=True)
        return [*hidden, (self.output_weight, self.output_bias)]

    def predict(self, inputs: Floats) -> Bools:
        """(scenarios, labels): whether the sigmoid of each output is above one half."""
        *hidden, (weight, bias) = self.layers
        signal = inputs - self.forecast
        for layer_weight, layer_bias in hidden:
            signal = np.maximum(signal @ layer_weight.T + layer_bias, 0.0)
        return np.greater(signal @ weight.T + bias, 0.0)

    def to_bytes(self) -> bytes:
        """A safetensors file."""
        return SCHEMA.pack(self)

    @classmethod
    def from_bytes(cls, data: bytes, source: str = "stored classifier") -> Self:
        return SCHEMA.unpack(cls, data, source)

    def __repr__(self) -> str:
        return f"Classifier({len(self.forecast)} inputs, {len(self.labels)} outputs, hour {self.fingerprint[:12]})"


SCHEMA = Schema(
    "classifier",
    FORMAT_VERSION,
    {Classifier: "fingerprint forecast first_weight hidden_weight bias output_weight output_bias labels always"},
)
