"""Gradient descent with early stopping."""

from typing import TYPE_CHECKING, Any

import torch

from pima_core.arrays import Bools, Floats
from pima_core.learning.network import Network, weighted_loss

if TYPE_CHECKING:
    from pima_core.learning.training import TrainingSettings

MOST_IN_BATCH = 1000


def descend(
    features: Floats, binds: Bools, weight: Floats, seen: int, settings: "TrainingSettings"
) -> tuple[list[Floats], list[Floats], dict[str, list[float]]]:
    """Train on the first `seen` samples. Returns the weights and biases that did best on the rest, and the curves."""
    network = Network(features.shape[1], binds[:seen].mean(axis=0), settings.seed)
    curves: dict[str, list[float]] = {"train_loss": [], "held_out_loss": [], "held_out_accuracy": []}
    best, best_epoch = network.arrays(), 0
    if binds.shape[1] == 0:
        return *best, curves

    inputs, targets, weights = (torch.tensor(each, dtype=torch.float32) for each in (features, binds, weight))
    batches = list(zip(*(each[:seen].chunk(-(-seen // MOST_IN_BATCH)) for each in (inputs, targets)), strict=True))
    # The penalty is set against the sum of the losses, of which `weighted_loss` is the mean: more data, less penalty.
    penalised: dict[str, Any] = {
        "params": network.weights,
        "weight_decay": settings.weight_decay / targets[:seen].numel(),
    }
    optimiser = torch.optim.Adam(
        [penalised, {"params": network.biases}], settings.learning_rate, (0.9, 0.99), fused=True
    )
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, max(settings.max_epochs, 1))
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # faster at this size, and the same result on any number of cores
    try:
        for epoch in range(settings.max_epochs):
            total = 0.0
            for batch_inputs, batch_targets in batches:
                optimiser.zero_grad()
                loss = weighted_loss(network(batch_inputs), batch_targets, weights)
                loss.backward()  # type: ignore[no-untyped-call]
                optimiser.step()
                total += loss.item()
            schedule.step()
            with torch.no_grad():
                logits = network(inputs[seen:])
                curves["train_loss"].append(total / len(batches))
                curves["held_out_loss"].append(weighted_loss(logits, targets[seen:], weights).item())
                curves["held_out_accuracy"].append(((logits > 0) == targets[seen:]).float().mean().item())
            if curves["held_out_loss"][epoch] <= curves["held_out_loss"][best_epoch]:
                best, best_epoch = network.arrays(), epoch
            elif epoch - best_epoch >= settings.patience:
                break
    finally:
        torch.set_num_threads(threads)
    return *best, curves
