"""The neural network and its loss, in torch."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from pima_core.arrays import Floats


class Network(nn.Module):
    """Hidden layers of ReLUs. It returns logits: the paper's sigmoid is in the loss and in the threshold."""

    def __init__(self, features: int, hidden: list[int], base_rate: Floats, seed: int) -> None:
        super().__init__()
        random = np.random.default_rng(seed)  # torch's own generator is shared between threads
        sizes = list(pairwise([features, *hidden, len(base_rate)]))
        weights = [random.normal(0, np.sqrt(1 / max(before, 1)), (after, before)) for before, after in sizes]
        biases = [*(np.zeros(width) for width in hidden), np.log(base_rate / (1 - base_rate))]
        self.weights = nn.ParameterList(torch.tensor(weight, dtype=torch.float32) for weight in weights)
        self.biases = nn.ParameterList(torch.tensor(bias, dtype=torch.float32) for bias in biases)

    def forward(self, signal: Tensor) -> Tensor:
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            signal = nn.functional.linear(signal.relu() if layer else signal, weight, bias)
        return signal

    def arrays(self) -> tuple[list[Floats], list[Floats]]:
        """Copies of the weights and of the biases."""
        weights, biases = ([each.detach().double().numpy() for each in group] for group in (self.weights, self.biases))
        return weights, biases


def weighted_loss(logits: Tensor, binds: Tensor, weight: Tensor) -> Tensor:
    """Equation (10), as a mean."""
    return nn.functional.binary_cross_entropy_with_logits(logits, binds, weight)


def loss_gradient(logits: Tensor, binds: Tensor, weight: Tensor) -> Tensor:
    """Of `weighted_loss`, by each logit. A step needs no more, and the loss itself is slow to compute."""
    return logits.detach().clamp(min=-30).sigmoid_().sub_(binds).mul_(weight / logits.numel())
