"""Training a classifier on certified answers."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InfeasibleError, InputError
from pima_core.learning.classifier import Classifier
from pima_core.learning.features import feature_map
from pima_core.learning.labels import labels_of
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.optimization.optimum import solve_scenarios
from pima_core.scenarios import Sampling


@dataclass(frozen=True)
class TrainingSettings:
    seed: int = 0
    held_out: float = 0.1  # share of the samples that only decides when to stop
    max_epochs: int = 500
    patience: int = 200  # epochs without a better held-out loss
    learning_rate: float = 0.02  # at first; it falls to zero at `max_epochs`
    weight_decay: float = 3.0  # an L2 penalty, without which a few hundred samples are learned by heart
    load_flows: bool = True  # among the inputs, equation (9)
    weighted_loss: bool = True  # equation (10)


@dataclass(frozen=True, eq=False)
class Training:
    classifier: Classifier
    curves: dict[str, list[float]]  # by epoch
    held_out: Result


def train(hour: Hour, noise: float = 0.15, samples: int = 1000, seed: int = 0) -> Classifier:
    """Draw scenarios by equation (12), solve them exactly, and train the hour's classifier on them."""
    if samples < 2:
        raise InputError("", f"training needs at least 2, not {samples}", "samples")
    inputs = Sampling(noise=noise, seed=seed).for_training().draw(hour, 0, samples)
    return fit(solve_scenarios(hour, inputs), TrainingSettings(seed=seed)).classifier


def fit(truth: Result, settings: TrainingSettings) -> Training:
    """Train on the feasible samples, and keep the epoch with the best held-out loss."""
    from pima_core.learning.descent import descend

    hour, feasible = truth.hour, truth[truth.feasible]
    if len(feasible) < 2:
        raise InfeasibleError(
            f"{hour.case.source}: {len(feasible)} of {len(truth)} samples are feasible, too few to train"
        )
    seen = int(np.clip(round(len(feasible) * (1 - settings.held_out)), 1, len(feasible) - 1))
    binds, magnitude = labels_of(feasible)
    always = binds[:seen].all(axis=0)
    varying = np.flatnonzero(binds[:seen].any(axis=0) & ~always)
    deviations = feasible.inputs - hour.expected
    to_features = feature_map(hour, deviations[:seen], settings.load_flows)

    weight = loss_weights(magnitude[varying]) if settings.weighted_loss else np.ones(len(varying))
    weights, biases, curves = descend(deviations @ to_features.T, binds[:, varying], weight, seen, settings)
    classifier = Classifier(
        fingerprint=hour.fingerprint,
        forecast=hour.expected,
        first_weight=weights[0] @ to_features,
        hidden_weight=np.stack(weights[1:-1]),
        bias=np.stack(biases[:-1]),
        output_weight=weights[-1],
        output_bias=biases[-1],
        labels=varying,
        always=np.flatnonzero(always),
    )
    return Training(classifier, curves, feasible[seen:])


def loss_weights(magnitude: Floats) -> Floats:
    """The weights of equation (10), scaled to a mean of one.

    None is less than the mean magnitude: labels with small multipliers, and ties with none, would not be learned.
    """
    if not magnitude.any():
        return np.ones(len(magnitude))
    floored: Floats = np.maximum(magnitude, magnitude.mean())
    return floored / float(floored.mean())
