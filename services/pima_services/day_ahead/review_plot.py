"""One picture of a trained model: how it learned, what it gets wrong, and what that does to prices."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pima_core.learning.accuracy import GROUPS, Accuracy

COLOURS = ("#0072b2", "#e69f00")
CONSEQUENTIAL_LMP_ERROR = 0.1  # $/MWh, as in the paper's Figure 3


def review_plot(title: str, curves: Mapping[str, Sequence[float]], compared: Mapping[str, Accuracy]) -> bytes:
    """A PNG. Fixed margins and linear axes halve the time that it takes to draw."""
    figure = Figure(figsize=(12, 3.8), dpi=90)
    loss, mistakes, prices = figure.subplots(1, 3)
    figure.subplots_adjust(left=0.07, right=0.98, top=0.8, bottom=0.15, wspace=0.3)
    figure.suptitle(title, parse_math=False)
    _plot_loss(loss, curves)
    _plot_mistakes(mistakes, compared)
    _plot_prices(prices, compared)
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def _plot_loss(axes: Axes, curves: Mapping[str, Sequence[float]]) -> None:
    axes.set(title="Training", xlabel="epoch", ylabel="loss, equation (10)")
    if not curves["train_loss"]:
        axes.text(0.5, 0.5, "no epoch was run", ha="center", transform=axes.transAxes)
        return
    epochs = np.arange(len(curves["train_loss"])) + 1
    axes.plot(epochs, curves["train_loss"], color="0.6", label="training samples")
    axes.plot(epochs, curves["held_out_loss"], color=COLOURS[0], label="held-out samples")
    axes.set_ylim(0, axes.get_ylim()[1] * 1.3)  # room for the legend
    axes.legend(loc="upper right", frameon=False)


def _plot_mistakes(axes: Axes, compared: Mapping[str, Accuracy]) -> None:
    width = 0.8 / len(compared)
    for place, (name, accuracy) in enumerate(compared.items()):
        shares = [100 * accuracy.mistakes[group].share for group in GROUPS]
        centres = np.arange(len(GROUPS)) - 0.4 + (place + 0.5) * width
        bars = axes.bar(centres, shares, width, color=COLOURS[place], label=name)
        axes.bar_label(bars, fmt="%.2g", fontsize=8, rotation=90, padding=2)
    axes.set(title="Misclassified", ylabel="% of the group", xticks=range(len(GROUPS)), xticklabels=GROUPS)
    axes.set_ylim(0, max(axes.get_ylim()[1] * 1.6, 1))
    axes.legend(loc="upper right", frameon=False)


def _plot_prices(axes: Axes, compared: Mapping[str, Accuracy]) -> None:
    for colour, accuracy in zip(COLOURS, compared.values(), strict=False):
        errors = np.sort(accuracy.lmp_error)[::-1]
        axes.plot(np.linspace(0, 100, len(errors)), errors, color=colour)
    axes.axhline(CONSEQUENTIAL_LMP_ERROR, color="0.6", linestyle=":", label="consequential above 0.1 $/MWh")
    axes.set(title="LMP error before repair", xlabel="% of buses, worst first", ylabel="mean error, $/MWh")
    axes.set_ylim(0, axes.get_ylim()[1] * 1.2)
    axes.legend(loc="upper right", frameon=False)
