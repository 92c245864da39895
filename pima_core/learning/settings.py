"""How a classifier is trained."""

from dataclasses import dataclass

SAMPLES = 20_000  # by default: see docs/performance.md for what fewer and more buy


@dataclass(frozen=True)
class TrainingSettings:
    """The defaults make the Engine fastest."""

    seed: int = 0
    width: int = 32  # of each hidden layer
    depth: int = 2
    held_out: float = 0.05  # share of the samples that only decides when to stop
    batch: int = 256  # samples, at most
    max_epochs: int = 500
    max_steps: int = 6000  # of the optimiser; with many samples this ends the training first
    patience: int = 200  # epochs without a better held-out loss
    learning_rate: float = 0.02  # at first; it falls to zero at the last epoch
    weight_decay: float = 0.3  # an L2 penalty, without which a few hundred samples are learned by heart
    rarest: float = 0.0005  # a label that differs from its usual value in a smaller share of the samples is a constant
    net_loads: bool = False  # take the paper's inputs, in place of the scenario's columns over their deviations
    load_flows: bool = True  # among those, equation (9)
    weighted_loss: bool = False  # equation (10)


PAPER = TrainingSettings(
    width=30, depth=3, held_out=0.1, batch=1000, weight_decay=3.0, rarest=0.0, net_loads=True, weighted_loss=True
)
