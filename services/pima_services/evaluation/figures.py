"""The paper's Figure 3 (errors by noise) and Figure 4 (where the errors are)."""

import io
from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from pima_core.arrays import Bools, Floats, Ints
from pima_core.learning.accuracy import Mistakes
from pima_services.evaluation import paper
from pima_services.evaluation.trials import Finding

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7")  # Okabe and Ito's
MISSED, FALSE_ALARM = "#c1121f", "#f4a100"  # red and orange, as in the paper
LMP_FLOOR, DISPATCH_FLOOR = 1e-4, 1e-5  # $/MWh and per unit: a logarithmic scale has to end somewhere
PANELS = (
    ("lmp_error_max", "(a) Mean LMP error at the worst bus", "$/MWh", LMP_FLOOR),
    ("dispatch_error_max_pu", "(b) Mean dispatch error at the worst free unit", "per unit", DISPATCH_FLOOR),
    ("buses_within_threshold", f"(c) Buses within {paper.LMP_THRESHOLD} $/MWh", "% of buses", None),
    ("free_units_within_threshold", f"(d) Free units within {paper.DISPATCH_THRESHOLD} per unit", "% of units", None),
)


def errors_by_noise(findings: Sequence[Finding]) -> bytes:
    """Figure 3, as a PNG."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    names = list(dict.fromkeys(finding.trial.name for finding in findings))
    for axes, (measure, title, unit, floor) in zip(figure.subplots(2, 2).flat, PANELS, strict=True):
        for name, marker, (dashes, colour) in zip(
            names, cycle("os^vDP"), cycle(product(("-", "--", ":", "-."), COLOURS)), strict=False
        ):
            own = [finding for finding in findings if finding.trial.name == name]
            values = np.array([finding.figures()[measure] for finding in own])
            noises = [100 * finding.trial.noise for finding in own]
            shown = 100 * values if floor is None else np.maximum(values, floor)
            axes.plot(noises, shown, linestyle=dashes, marker=marker, color=colour, label=_plain(name))
        axes.set(title=title, xlabel="noise, %", xticks=noises, yscale="linear" if floor is None else "log")
        axes.set_ylabel(unit if floor is None else f"{unit} (drawn at {floor:g} if less)")
        axes.grid(color="0.92")
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=min(len(names), 6), frameon=False)
    figure.suptitle("Errors of the method as published, before any repair")
    return _png(figure)


def error_maps(findings: Sequence[Finding], places: Floats) -> bytes:
    """Figure 4 for one hour, as a PNG. `places` are (buses, 2) longitude and latitude, NaN where unknown."""
    figure = Figure(figsize=(3.1 * len(findings) + 1.4, 5.9), layout="constrained")
    grid = figure.subplots(2, len(findings), squeeze=False)
    lmp_scale = _scale(10 * LMP_FLOOR, [finding.figures()["lmp_error_max"] for finding in findings])
    dispatch_scale = _scale(10 * DISPATCH_FLOOR, [finding.figures()["dispatch_error_max_pu"] for finding in findings])
    for (top, bottom), finding in zip(grid.T, findings, strict=True):
        top.set_title(f"{100 * finding.trial.noise:g}% noise")
        for axes in (top, bottom):
            _draw_network(axes, finding, places)
        _draw_prices(top, finding, places, lmp_scale)
        _draw_dispatch(bottom, finding, places, dispatch_scale)
    for row, unit in zip(grid, ("mean LMP error, $/MWh", "mean dispatch error, per unit"), strict=True):
        figure.colorbar(row[-1].collections[1], ax=row, label=unit, shrink=0.85, extend="min")
    figure.legend(handles=_legend(), loc="outside lower center", ncols=min(2 * len(findings), 6), frameon=False)
    figure.suptitle(f"{_plain(findings[0].trial.name)}: where the method as published errs")
    return _png(figure)


def _draw_network(axes: Axes, finding: Finding, places: Floats) -> None:
    lines = np.flatnonzero(finding.trial.hour.network.in_service)
    axes.add_collection(LineCollection(_segments(finding, places, lines), colors="0.85", linewidths=0.4, zorder=0))
    axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(places[:, 1]))), 0.1))
    axes.set_axis_off()


def _draw_prices(axes: Axes, finding: Finding, places: Floats, scale: LogNorm) -> None:
    _draw_errors(axes, places, finding.accuracy.lmp_error, scale, size=7)
    lines, farms = finding.accuracy.mistakes["lines"], finding.accuracy.mistakes["wind"]
    at_generator = places[finding.trial.hour.case.generators.bus]
    for colour, wrong_lines, wrong_farms in zip((MISSED, FALSE_ALARM), _wrong(lines), _wrong(farms), strict=True):
        segments = _segments(finding, places, lines.rows[wrong_lines])
        axes.add_collection(LineCollection(segments, colors=colour, linewidths=2, zorder=3))
        middles = np.reshape(segments, (-1, 2, 2)).mean(axis=1)  # a short line would not be seen
        _mark(axes, middles, s=22, marker="x", color=colour, zorder=3)
        _mark(axes, at_generator[farms.rows[wrong_farms]], s=70, marker="*", color=colour, zorder=4)


def _draw_dispatch(axes: Axes, finding: Finding, places: Floats, scale: LogNorm) -> None:
    case, units = finding.trial.hour.case, finding.accuracy.mistakes["generators"]
    at_unit = places[case.generators.bus[units.rows]]
    error = finding.accuracy.dispatch_error[units.rows] / case.base_mva
    _draw_errors(axes, at_unit, error, scale, size=24)
    for marker, colour, wrong in zip("v^", (MISSED, FALSE_ALARM), _wrong(units), strict=True):
        consequential = at_unit[wrong & (error > paper.MAPPED_DISPATCH_THRESHOLD)]
        _mark(axes, consequential, s=80, marker=marker, facecolors="none", edgecolors=colour, zorder=3)


def _draw_errors(axes: Axes, places: Floats, errors: Floats, scale: LogNorm, size: float) -> None:
    """The largest go on top."""
    order = np.argsort(errors)
    shown = np.maximum(errors[order], scale.vmin or 0)
    _mark(axes, places[order], c=shown, s=size, cmap="GnBu", norm=scale, linewidths=0)


def _mark(axes: Axes, places: Floats, **style: Any) -> None:
    axes.scatter(places[:, 0], places[:, 1], **style)


def _wrong(mistakes: Mistakes) -> tuple[Bools, Bools]:
    """The elements that are ever misclassified: mostly as false negatives, and mostly as false positives."""
    missed, false_alarms = mistakes.false_negatives, mistakes.false_positives
    return (missed > 0) & (missed >= false_alarms), false_alarms > missed


def _segments(finding: Finding, places: Floats, rows: Ints) -> list[Floats]:
    branches = finding.trial.hour.case.branches
    return list(np.stack([places[branches.from_bus[rows]], places[branches.to_bus[rows]]], axis=1))


def _scale(floor: float, largest: Sequence[float]) -> LogNorm:
    return LogNorm(floor, max(*largest, 100 * floor))


def _legend() -> list[Line2D]:
    kinds: tuple[tuple[str, str, Any], ...] = (("line", "xx", "full"), ("farm", "**", "full"), ("unit", "v^", "none"))
    return [
        Line2D([], [], linestyle="", marker=marker, color=colour, fillstyle=fill, label=f"{kind}: false {sign}")
        for kind, markers, fill in kinds
        for marker, colour, sign in zip(markers, (MISSED, FALSE_ALARM), ("negative", "positive"), strict=True)
    ]


def _plain(name: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return name.replace("$", r"\$")


def _png(figure: Figure) -> bytes:
    """With a palette, which makes it a third of the size."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(packed, "png", optimize=True)
    return packed.getvalue()
