"""Training a classifier on certified answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats
from pima_core.errors import InfeasibleError, InputError
from pima_core.learning.classifier import Classifier
from pima_core.learning.features import feature_map, standardising_map
from pima_core.learning.labels import labels_of
from pima_core.learning.settings import SAMPLES as SAMPLES
from pima_core.learning.settings import TrainingSettings as TrainingSettings
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.market.scenario_array import as_scenarios
from pima_core.optimization.optimum import solve_scenarios
from pima_core.scenarios import Sampling


@dataclass(frozen=True, eq=False)
class Training:
    classifier: Classifier
    curves: dict[str, list[float]]  # by epoch
    held_out: Result


def train(
    hour: Hour, noise: float = 0.15, samples: int = SAMPLES, seed: int = 0, *, scenarios: ArrayLike | None = None
) -> Classifier:
    """Solve `scenarios` exactly, or else `samples` drawn by equation (12), and train the hour's classifier on them."""
    inputs = None if scenarios is None else as_scenarios(hour, scenarios)
    count = samples if inputs is None else len(inputs)
    if count < 2:
        raise InputError("", f"training needs at least 2, not {count}", "samples" if inputs is None else "scenarios")
    if inputs is None:
        inputs = Sampling(noise=noise, seed=seed).for_training().draw(hour, 0, samples)
    else:
        inputs = np.random.default_rng(seed).permutation(inputs)  # the last are held out, and a user's may be sorted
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
    labels = labels_of(feasible)
    share = labels.binds[:seen].mean(axis=0)
    learned = np.minimum(share, 1 - share) > settings.rarest

    deviations = feasible.inputs - hour.expected
    if settings.net_loads:
        to_features, centre = feature_map(hour, deviations[:seen], settings.load_flows), 0 * hour.expected
    else:
        to_features, centre = standardising_map(deviations[:seen]), deviations[:seen].mean(axis=0)
    weight = loss_weights(labels.magnitude[learned] * settings.weighted_loss)
    weights, biases, curves = descend(
        (deviations - centre) @ to_features.T, labels.binds[:, learned], weight, seen, settings
    )
    classifier = Classifier(
        fingerprint=hour.fingerprint,
        forecast=hour.expected + centre,
        first_weight=weights[0] @ to_features,
        hidden_weight=np.reshape(weights[1:-1], (-1, settings.width, settings.width)),
        bias=np.stack(biases[:-1]),
        output_weight=weights[-1],
        output_bias=biases[-1],
        labels=labels.varying[learned],
        always=np.union1d(labels.always, labels.varying[~learned & (share > 0.5)]),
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
