"""Gradient descent with early stopping."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor
from torch.optim.adam import adam

from pima_core.arrays import Bools, Floats
from pima_core.learning.network import Network, loss_gradient, weighted_loss
from pima_core.learning.settings import TrainingSettings

CURVE_SAMPLES = 1000  # on which the training loss is measured
LABELS_AT_FULL_STEPS = 700  # a network with more outputs takes fewer steps, and so no more time


class _Adam:
    """torch's Adam as a function. Its optimiser classes import a compiler, which takes longer than training does."""

    def __init__(self, parameters: Iterable[Tensor], penalty: float) -> None:
        self._parameters, self._penalty = list(parameters), penalty
        self._means, self._squares = ([torch.zeros_like(each) for each in self._parameters] for _ in range(2))
        self._steps = [torch.zeros(()) for _ in self._parameters]

    def step(self, rate: float) -> None:
        gradients = [each.grad for each in self._parameters if each.grad is not None]
        with torch.no_grad():
            adam(
                self._parameters, gradients, self._means, self._squares, [], self._steps, fused=True, amsgrad=False,
                beta1=0.9, beta2=0.99, lr=rate, weight_decay=self._penalty, eps=1e-8, maximize=False,
            )  # fmt: skip


def descend(
    features: Floats, binds: Bools, weight: Floats, seen: int, settings: TrainingSettings
) -> tuple[list[Floats], list[Floats], dict[str, list[float]]]:
    """Train on the first `seen` samples. Returns the weights and biases that did best on the rest, and the curves."""
    network = Network(features.shape[1], [settings.width] * settings.depth, binds[:seen].mean(axis=0), settings.seed)
    curves: dict[str, list[float]] = {"train_loss": [], "held_out_loss": [], "held_out_accuracy": []}
    best, best_epoch = network.arrays(), 0
    if binds.shape[1] == 0:
        return *best, curves

    inputs, targets, weights = (
        torch.from_numpy(each.astype("float32", order="C")) for each in (features, binds, weight)
    )
    batches = list(zip(*(each[:seen].chunk(-(-seen // settings.batch)) for each in (inputs, targets)), strict=True))
    steps = min(settings.max_steps, settings.max_steps * LABELS_AT_FULL_STEPS // binds.shape[1] + 1)
    epochs = min(settings.max_epochs, -(-steps // len(batches)))
    # The penalty is set against the sum of the losses, of which `weighted_loss` is the mean: more data, less penalty.
    optimisers = _Adam(network.weights, settings.weight_decay / targets[:seen].numel()), _Adam(network.biases, 0.0)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # faster at this size, and the same result on any number of cores
    try:
        for epoch in range(epochs):
            rate = settings.learning_rate * (1 + math.cos(math.pi * epoch / epochs)) / 2
            for batch_inputs, batch_targets in batches:
                network.zero_grad()
                logits = network(batch_inputs)
                logits.backward(loss_gradient(logits, batch_targets, weights))
                for optimiser in optimisers:
                    optimiser.step(rate)
            with torch.no_grad():
                logits = network(inputs[seen:])
                some = slice(min(seen, CURVE_SAMPLES))
                curves["train_loss"].append(weighted_loss(network(inputs[some]), targets[some], weights).item())
                curves["held_out_loss"].append(weighted_loss(logits, targets[seen:], weights).item())
                curves["held_out_accuracy"].append(((logits > 0) == targets[seen:]).float().mean().item())
            if curves["held_out_loss"][epoch] <= curves["held_out_loss"][best_epoch]:
                best, best_epoch = network.arrays(), epoch
            elif epoch - best_epoch >= settings.patience:
                break
    finally:
        torch.set_num_threads(threads)
    return *best, curves
